"""Fuse each set by maximum likelihood, then score it against the truth."""

from qfusion.store.job import Job, run
from qfusion.studies.amplitude.fusion import fuse_sets, score, with_truth
from qfusion.studies.amplitude.tables import FUSED, FUSION_ERROR, RESHOTS, TRUTH


def main(job: Job) -> None:
    fused = with_truth(fuse_sets(job.read(RESHOTS), **job.settings), job.read(TRUTH))
    job.write(FUSED, fused)
    job.write(FUSION_ERROR, score(fused))


run(main)
