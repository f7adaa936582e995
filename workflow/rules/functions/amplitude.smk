# What the rules of the amplitude study call. amplitude.smk defines AMP and AMP_JOBS.
# A `choose_` function gives a job's settings, and a `list_` function gives files.
# `wildcards` are the keys of one job, or case. Its `variant` is a way to compile, and its plan
# shares the shots among the Grover powers m. docs/amplitude.md#method describes the stages.


def choose_amplitude_build(wildcards: Wildcards) -> dict[str, Any]:
    """Return the settings that say how a variant's circuits are compiled."""
    return {"build": AMP.choose_build(wildcards.variant), **choose_ledger(wildcards)}


def choose_amplitude_planning(wildcards: Wildcards) -> dict[str, Any]:
    """Return the settings that tell a plan which noise to expect."""
    return {"twirl": AMP.twirls(wildcards.variant), **choose_coherent_sizes(wildcards)}


def choose_amplitude_inference(wildcards: Wildcards) -> dict[str, Any]:
    """Return the settings that every estimate of a case takes."""
    twirled = AMP.twirl or (wildcards.noise == HARDWARE and CONFIG.hardware.twirling)
    return {"floor": AMP.floor, "level": AMP.fuse.level, "twirled": twirled}


def choose_amplitude_fusion(wildcards: Wildcards) -> dict[str, Any]:
    """Return the settings with which a case's reshots are fused."""
    settings = AMP.fuse.model_dump() | choose_amplitude_inference(wildcards)
    if "ideal" in AMP.fuse.models and AMP_JOBS.needs_only_thesis_estimator(wildcards):
        settings["models"] = ["ideal"]
    return {"fuse": settings}


def choose_suite_sizes(wildcards: Wildcards) -> dict[str, Any]:
    """Return the setting with the sizes of the suite's own coherent errors."""
    return {"sizes": AMP.suite.noise.sizes(wildcards.noise)}


def list_amplitude_plan(wildcards: Wildcards) -> list[str]:
    """List a case's plan. Imported counts were not compiled here, so they have none."""
    if wildcards.noise == IMPORTED:
        return []
    return list_parts(amp.PLANS, [wildcards])


def list_compared_probabilities(wildcards: Wildcards) -> list[str]:
    """List the exact probabilities of every variant that a comparison of methods runs."""
    variants = AMP.list_compared_variants(wildcards.noise)
    return list_parts(amp.PROBABILITIES, [wildcards], m=AMP.powers, variant=variants)


def list_compared_plans(wildcards: Wildcards) -> list[str]:
    """List the plans that a comparison of methods follows."""
    return list_parts(amp.PLANS, [wildcards], variant=AMP.list_planned_variants(wildcards.noise))


def list_compared_depths() -> list[str]:
    """List the sizes of the circuits behind all comparisons of methods."""
    paths = []
    for comparison in AMP_COMPARISONS:
        variants = AMP.list_compared_variants(comparison["noise"])
        paths += list_parts(amp.DEPTHS, [comparison], m=AMP.powers, variant=variants)
    return paths


def list_amplitude_history(wildcards: Wildcards) -> list[str]:
    """List the visibilities and the fusion errors of one device and noise, on all its days."""
    cases = [
        case
        for case in AMP_ANALYSED
        if case["backend"] == wildcards.backend and case["noise"] == wildcards.noise
    ]
    return [
        *list_parts(amp.VISIBILITY, cases, m=AMP.powers),
        *list_parts(amp.FUSION_ERROR, cases, m=AMP.powers),
    ]
