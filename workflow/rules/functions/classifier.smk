# What the rules of classifier.smk call.


def choose_classifier_sizes(wildcards: Wildcards) -> dict[str, Any]:
    """Return the setting `sizes`: those of the coherent errors in `classifier.noise`."""
    return {"sizes": CLASSIFIER.noise.sizes(wildcards.noise)}


def list_trained_networks(wildcards: Wildcards) -> list[str]:
    """List the files with one network's trained weights and its training curves."""
    cases = [case for case in CLASSIFIER_JOBS.trained if case["network"] == wildcards.network]
    return list_parts(classifier_tables.TRAINED, cases) + list_parts(
        classifier_tables.TRAINING, cases
    )
