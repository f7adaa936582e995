"""Turn the counts of one trained network into correct over incorrect shots, for each input."""

from qfusion.execution.named_circuits import group_by_circuit
from qfusion.store.job import Job, run
from qfusion.studies.classifier import tables
from qfusion.studies.classifier.training import compute_ratio


def main(job: Job) -> None:
    runs = job.read(tables.RUNS)
    count_table = job.read(tables.EXECUTION.counts)
    counts = group_by_circuit(count_table)
    ratios = []
    for row in runs.itertuples():
        outcomes = counts[row.circuit]
        # The answer is ⟨Z⟩, so the label +1 is the outcome 0.
        correct_outcome = "0" if row.label > 0 else "1"
        ratios.append(compute_ratio(outcomes.get(correct_outcome, 0), sum(outcomes.values())))
    job.write(tables.RATIOS, runs.assign(ratio=ratios, origin=count_table["origin"].iloc[0]))


run(main)
