"""Checking a calibration from outside, and filling its gaps.

Every assumption leaves a note on its value. "Gaps and faults" in docs/devices.md lists them.
Values are in SI units, and are filed under a property and its qubits, such as ("t1", (3,)) or
("cx_error", (3, 4)). A *link* is a pair with a two-qubit gate. A *pulse* is one sx or x gate.
"""

from dataclasses import replace
from statistics import median

from qfusion.devices.calibration import COUPLING, MAX_DEVICE_QUBITS, Calibration, Key, Qubits
from qfusion.devices.couplings import STRONGEST_COUPLING
from qfusion.devices.unstated import NONE_GIVEN
from qfusion.errors import InputError

# Seconds, for files that give no lengths: round figures near those of IBM's bundled snapshots.
TYPICAL_LENGTHS = {"sx": 35.6e-9, "readout": 4e-6, "cx": 400e-9, "ecr": 660e-9, "cz": 68e-9}
TYPICAL_LENGTH_REASON = "a typical length"
# The gates from which a missing error of sx is taken, the best first. Each has the share of its
# error that belongs to one pulse: u3 is two pulses.
PULSE_SHARE_OF = {"sx": 1, "u2": 1, "u3": 0.5, "x": 1, "id": 1}
# Seconds. A T1 this long stands for no decay.
ENDLESS_T1 = 1.0
# The error that marks a qubit or link as dead.
DEAD = 1


def complete_calibration(calibration: Calibration, source: str) -> Calibration:
    """Return a copy with its gaps filled, or raise an `InputError` that names the `source`."""
    _check_values(calibration, f"{source}, {calibration.date}")
    filler = _GapFiller(calibration)
    filler.derive_readout_errors()
    filler.fill_coherence()
    filler.fill_readout()
    if not filler.has_old_pulses():
        filler.fill_pulses()
    filler.fill_links()
    return note_impossible_t2(replace(calibration, values=filler.values, notes=filler.notes))


def note_impossible_t2(calibration: Calibration) -> Calibration:
    """Return a copy with a note on each T2 above its physical limit. The reported value stays."""
    notes = dict(calibration.notes)
    for qubit in range(calibration.num_qubits):
        _, usable_t2 = calibration.coherence(qubit)
        if calibration.values.get(("t2", (qubit,)), 0) > usable_t2:
            notes["t2", (qubit,)] = "above 2·T1, which is used in its place"
    return replace(calibration, notes=notes)


def _check_values(calibration: Calibration, place: str) -> None:
    if calibration.is_ideal:
        raise InputError(f"{place}: holds no values")
    if calibration.num_qubits > MAX_DEVICE_QUBITS:
        raise InputError(
            f"{place}: {calibration.num_qubits} qubits; the limit is {MAX_DEVICE_QUBITS}"
        )
    described = {qubits[0] for _, qubits in calibration.values if len(qubits) == 1}
    for (name, qubits), value in calibration.values.items():
        where = f"{place}: {name} of {'-'.join(map(str, qubits))}"
        lowest, highest = _limits_of(name)
        if not lowest <= value <= highest or min(qubits) < 0:
            raise InputError(
                f"{where} is {value:g} in SI units; it must be from {lowest:.2g} to {highest:.2g}"
            )
        if name == COUPLING and len(set(qubits)) != 2:
            raise InputError(f"{where}: a coupling belongs to two qubits, such as 3-4")
        if name == COUPLING and calibration.values.get((name, qubits[::-1]), value) != value:
            raise InputError(f"{where} differs from that of {qubits[1]}-{qubits[0]}; give one")
        if not described.issuperset(qubits):
            raise InputError(f"{where} names a qubit that is not described; is the file cut short?")


def _limits_of(name: str) -> tuple[float, float]:
    """Return the lowest and the highest value that a property may have, in SI units."""
    if name == COUPLING:
        return -STRONGEST_COUPLING, STRONGEST_COUPLING
    if name == "frequency":
        return 0, 1e12
    if name.endswith("error") or name.startswith("prob"):
        # Some snapshots round the error of a dead part to just above 1.
        return 0, 1.001
    # What is left are times: T1, T2 and lengths, of at most a second.
    return 0, 1


class _GapFiller:
    """A working copy of a calibration's values and notes.

    A value that is there is never replaced. So of several rules for one gap, the first wins.
    """

    def __init__(self, calibration: Calibration) -> None:
        # A coherence time of 0 is how some files write a missing one.
        self.values = {
            (name, qubits): value
            for (name, qubits), value in calibration.values.items()
            if value != 0 or name not in ("t1", "t2")
        }
        self.notes = dict(calibration.notes)
        # Each qubit is held as a tuple of one, as it stands in a key.
        self.qubits: list[Qubits] = [(qubit,) for qubit in range(calibration.num_qubits)]
        self.listed_qubits = {qubits for _, qubits in calibration.values if len(qubits) == 1}

    def assume(self, key: Key, value: float, reason: str) -> None:
        """Set a value with a note, unless there is one already."""
        if key not in self.values:
            self.values[key] = value
            self.notes[key] = f"assumed: {reason}"

    def assume_median(self, name: str, places: list[Qubits]) -> None:
        """Give the qubits or links that lack a property the median of the working ones, if any."""
        stated = [self.values[name, place] for place in places if (name, place) in self.values]
        working = [value for value in stated if value < DEAD]
        if not working:
            return
        middle = median(working)
        for place in places:
            # A median of 0.0 is stored as the integer 0. A digest tells the two apart.
            self.assume((name, place), middle or 0, "the median of the others")

    def fill(self, name: str, places: list[Qubits], default: float, reason: str) -> None:
        """Fill a property's gaps with its median, or with the default if it has none."""
        self.assume_median(name, places)
        for place in places:
            self.assume((name, place), default, reason)

    def fill_coherence(self) -> None:
        self.fill("t1", self.qubits, ENDLESS_T1, "no decay, as no T1 is given")
        self.assume_median("t2", self.qubits)
        for qubit in self.qubits:
            self.assume(("t2", qubit), self.values["t1", qubit], "equal to T1")

    def derive_readout_errors(self) -> None:
        """Set the readout errors that follow from what is stated of the same qubit."""
        for qubit in self.qubits:
            if qubit not in self.listed_qubits:
                self.assume(("readout_error", qubit), DEAD, "dead, since the qubit is not listed")
            one_as_zero = self.values.get(("prob_meas0_prep1", qubit))
            zero_as_one = self.values.get(("prob_meas1_prep0", qubit))
            if one_as_zero is not None and zero_as_one is not None:
                mean_error = (one_as_zero + zero_as_one) / 2
                self.assume(("readout_error", qubit), mean_error, "the mean of its two rates")

    def fill_readout(self) -> None:
        self.fill("readout_error", self.qubits, 0, NONE_GIVEN)
        self.fill("readout_length", self.qubits, TYPICAL_LENGTHS["readout"], TYPICAL_LENGTH_REASON)

    def has_old_pulses(self) -> bool:
        """Say whether every qubit has the lengths of u2 and u3, which then serve in place of sx."""
        names = ("u2_length", "u3_length")
        return all((name, qubit) in self.values for name in names for qubit in self.qubits)

    def fill_pulses(self) -> None:
        """Give every qubit the gates sx, x and rz."""
        for gate, share in PULSE_SHARE_OF.items():
            for qubit in self.qubits:
                error = self.values.get((f"{gate}_error", qubit))
                if error is not None:
                    pulse_error = error * share if error < DEAD else DEAD
                    self.assume(("sx_error", qubit), pulse_error, f"from {gate}_error")
        self.fill("sx_error", self.qubits, 0, NONE_GIVEN)
        self.fill("sx_length", self.qubits, TYPICAL_LENGTHS["sx"], TYPICAL_LENGTH_REASON)
        for qubit in self.qubits:
            # An rz plays no pulse, so its error of 0 is no assumption.
            self.values.setdefault(("rz_error", qubit), 0.0)
            self.assume(("x_error", qubit), self.values["sx_error", qubit], "as for sx")
            self.assume(("x_length", qubit), self.values["sx_length", qubit], "as for sx")

    def fill_links(self) -> None:
        for gate in ("cx", "cz", "ecr"):
            error_name = f"{gate}_error"
            length_name = f"{gate}_length"
            names = (error_name, length_name)
            links = sorted({qubits for name, qubits in self.values if name in names})
            for link in links:
                # Only a CZ is the same gate in both directions.
                if gate == "cz":
                    self._assume_as_reversed(error_name, link)
                    self._assume_as_reversed(length_name, link)
                self.assume((error_name, link), DEAD, "dead, since no error is given")
            self.fill(length_name, links, TYPICAL_LENGTHS[gate], TYPICAL_LENGTH_REASON)

    def _assume_as_reversed(self, name: str, link: Qubits) -> None:
        value = self.values.get((name, link[::-1]))
        if value is not None:
            self.assume((name, link), value, "as in the other direction")
