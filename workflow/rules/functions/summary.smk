# What the rules of summary.smk call. The Snakefile defines CONFIG and TARGETS.


def list_summaries_if_target(study: str, wildcards: Wildcards) -> list[str]:
    """List the report and the claims if the study is a target of this run, which ends with them.

    A user's own rule may take `rules.STUDY.input` as its input, and then needs neither.
    """
    if not TARGETS.includes(study):
        return []
    # The studies that the config lists have been checked while the rules were read.
    if study not in CONFIG.studies:
        call_or_exit(CONFIG.check, study)
    return [*rules.html_report.output, *rules.claims.output]


def list_calibration_files(studies: Iterable[str]) -> list[str]:
    """List the file of each calibration that these studies use."""
    days = CONFIG.list_used_calibrations(studies)
    return list_parts(CALIBRATION, [{"backend": day.backend, "date": day.date} for day in days])
