"""Converts a call of `estimate` that `ledgers.py` has found in an old ledger to a run of today.

The *ledger* is the folder of paid jobs ("The ledger" in docs/hardware.md). A *PUB* is what IBM's
Sampler runs: a circuit with parameters (the *template*), rows of angles, and the shots of each row.
A row makes the template one *twirl*: a random version with the same outcomes, except that it reads
some bits inverted. Those bits are its *flips*.

A `Run` holds a `Record` and the compiled templates. The record is plain data: the request, and a
list of `Round`. A round lists a `Planned` circuit for each row of its PUBs, and later their counts.

The executor builds PUBs anew from the run, and pays for any whose id the ledger lacks. It makes one
PUB of a round's circuits with the same template and shots. The id (`hardware/pubs.py`) digests:

- the backend, the date and the options for IBM's Sampler;
- the record's `salt`, which tells a run from others and must be the old call's name;
- the round's number, and the template's name and gates;
- the rows of angles in their order, and the shots of a row.

So a change to any of these makes users pay again. The `Planned` names, roles, powers and flips, the
model, the prior and the probe are not in the id. A mistake in those spoils only the analysis.

The old circuit "m3" was the power Q³A: the user's circuit A, and three Grover iterations Q.
"mirror_m3" was its *round trip*, Q³A and then its inverse, which should read all zeros.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from qiskit import QuantumCircuit

from qfusion.circuits.suppression.twirling import Instances
from qfusion.engine.design.experiment import Experiment
from qfusion.engine.design.powers_alone import PREDICTED_POWERS, PowersAlone
from qfusion.engine.driver import OpenRound, execute_rounds
from qfusion.engine.records.legacy.old_rows import SplitPub, recover_twirls
from qfusion.engine.records.legacy.round_trips import Expectation, predict_losses
from qfusion.engine.records.record import Planned, Record, Round
from qfusion.engine.records.request import Request
from qfusion.engine.runs import Run
from qfusion.errors import InputError
from qfusion.execution.hardware.executor import LedgerExecutor
from qfusion.execution.tasks import group_by
from qfusion.inference.response import fit_decay
from qfusion.inference.shapes import POWER, ROUND_TRIP
from qfusion.planning.goal import Stop
from qfusion.readers.settings import Hardware
from qfusion.store.keys import Keys, seed_for


@dataclass(frozen=True)
class OldCall:
    """A call that was paid for, at least in part."""

    name: str
    """The digest of its request, after which its files in the ledger are named."""
    date: str
    rounds: Sequence[Sequence[SplitPub]]
    """The PUBs of each round."""
    is_done: bool
    """Whether all its jobs are done, and it had planned no further round."""

    def convert(self, request: Request, experiment: Experiment, settings: Hardware) -> Run:
        """Return the call as a run, which has its counts if the call is done."""
        # The old release ran no circuits that measure the noise, apart from a round trip. So the
        # model is "decay": power m keeps the share V·exp(−κm) of its signal, its *visibility*.
        # `PowersAlone` predicts V and κ from the calibration, and the prior holds that prediction.
        powers = PowersAlone(experiment)
        record = Record(request, salt=self.name, model="decay", prior=powers.prior)
        run = Run(record, experiment=experiment)
        for pubs in self.rounds:
            round_, templates = _convert_round(record, powers, pubs)
            run.add_round(round_, templates)
        if self.is_done:
            self._copy_counts(run, settings)
            # Today's analysis might not find the width reached, and must not pay to reach it.
            if request.goal.width:
                run.end(Stop("an earlier release stopped here."))
        return run

    def _copy_counts(self, run: Run, settings: Hardware) -> None:
        """Give the run its counts from the ledger. No job is sent, whatever the settings allow."""
        keys: Keys = {"backend": run.record.request.device, "date": self.date}
        executor = LedgerExecutor({self.name: keys}, settings.model_copy(update={"submit": False}))
        try:
            for number in range(len(self.rounds)):
                execute_rounds([OpenRound(run, run.build_batch(number))], executor)
        except InputError as error:
            raise InputError(
                f"{settings.ledger}: an earlier release paid for this call on {self.date}, but its "
                "counts cannot be found again. Read them with that release, or give another seed "
                f"to start anew. The cause: {error}"
            ) from None


def _convert_round(
    record: Record, powers: PowersAlone, pubs: Sequence[SplitPub]
) -> tuple[Round, list[Instances]]:
    """Return the plan and the templates of the round that follows those in `record`."""
    request = record.request
    round_number = len(record.rounds)
    earlier_count = len(record.circuits)
    circuits: list[Planned] = []
    templates: list[Instances] = []
    probe = None
    for name, circuit_pubs in group_by(pubs, lambda parts: parts[0].circuit.name).items():
        seed = seed_for(request.seed or 0, "twirl", {"circuit": name, "round": round_number})
        instances, rows = recover_twirls(circuit_pubs, seed if request.twirl else None)
        role = ROUND_TRIP if "mirror" in name else POWER
        power = int(name.rpartition("m")[2])
        bit_count = instances.template.num_clbits
        for instance, shots in rows:
            circuit = Planned(
                name=f"c{earlier_count + len(circuits):04}_{name}",
                role=role,
                power=power,
                shots=shots,
                template=len(templates),
                instance=instance,
                # Only an export needs the device qubits, to list them and to read users' results.
                qubits=(),
                bits=list(range(bit_count)),
                flips=f"{instances.masks[instance]:0{bit_count}b}",
            )
            circuits.append(circuit)
        templates.append(instances)
        if role == ROUND_TRIP:
            probe = _predict_round_trip(powers, instances.template)
    return Round(circuits, probe=probe), templates


def _predict_round_trip(powers: PowersAlone, round_trip: QuantumCircuit) -> Expectation:
    """Return the round's *probe*: what the calibration predicts of a round trip's errors, and of κ.

    The analysis later scales this κ by the ratio of the measured errors to the predicted ones.
    """
    # m = 0 is left out, because it may run on other qubits than the deeper powers.
    _, decay = fit_decay(PREDICTED_POWERS[1:], powers.prediction.visibility[1:])
    experiment = powers.experiment
    return predict_losses(round_trip, experiment.calibration, experiment.layers.calibrated, decay)
