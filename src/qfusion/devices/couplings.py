"""The static ZZ coupling of each link, as a calibration holds it.

The coupling ζ of two qubits is (E₁₁ − E₁₀ − E₀₁ + E₀₀)/h: the hertz by which the frequency of one
rises while the other is in |1⟩. docs/devices.md#zz-coupling gives the source of the sign.
"""

import logging
from collections.abc import Collection, Iterable
from dataclasses import replace

from qfusion.devices.calibration import COUPLING, Calibration, Qubits

LOG = logging.getLogger("qfusion")
# IBM's properties name the coupling of qubits 7 and 17 `zz_717`.
IBM_PREFIX = "zz_"
LISTED_AS_ZERO = "listed as 0, which may mean that it was not measured"
# Hertz. It is also the most that `noise.zz_khz` takes.
STRONGEST_COUPLING = 1e7


def with_ibm_couplings(
    calibration: Calibration, listed: Iterable[tuple[str, float]]
) -> Calibration:
    """Add the couplings that IBM's properties list, each as its name and its value in hertz.

    IBM lists −ζ, so the sign is reversed here.
    A name that fits several pairs of qubits is not guessed: each pair gets 0, with a note.
    So does an impossible value, which must not stop the many runs that use no coupling.
    """
    links = {tuple(sorted(qubits)) for _, qubits in calibration.values if len(qubits) == 2}
    values = dict(calibration.values)
    notes = dict(calibration.notes)
    for name, hertz in listed:
        pairs = _pairs_named(name, links, calibration.num_qubits)
        if not pairs:
            LOG.warning(
                "%s: %.40s names no two qubits, and is left out.", calibration.backend, name
            )
        for pair in pairs:
            key = (COUPLING, pair)
            if len(pairs) > 1:
                values[key] = 0.0
                notes[key] = f"assumed: 0, since the name {name} fits several pairs of qubits"
            elif hertz == 0:
                values[key] = 0.0
                notes[key] = LISTED_AS_ZERO
            elif abs(hertz) <= STRONGEST_COUPLING:
                values[key] = -hertz
            else:
                values[key] = 0.0
                notes[key] = f"assumed: 0, since the listed {hertz:.3g} Hz is no plausible coupling"
    return replace(calibration, values=values, notes=notes)


def _pairs_named(name: str, links: Collection[Qubits], num_qubits: int) -> list[Qubits]:
    """Return the likeliest pairs (low, high) that a name such as `zz_717` can stand for.

    IBM writes the lower qubit first, and names links. A link without a calibrated gate is not
    among `links`, so other pairs count if no link fits.
    """
    digits = name.removeprefix(IBM_PREFIX)
    splits = [(digits[:cut], digits[cut:].removeprefix("_")) for cut in range(1, len(digits))]
    numbers = {str(qubit): qubit for qubit in range(num_qubits)}
    written = [(numbers[a], numbers[b]) for a, b in splits if a in numbers and b in numbers]
    ascending: list[Qubits] = [(a, b) for a, b in written if a < b]
    descending: list[Qubits] = [(b, a) for a, b in written if a > b]
    for candidates in (ascending, descending):
        if linked := [pair for pair in candidates if pair in links]:
            return linked
    return ascending or descending


def describe_missing_couplings(calibration: Calibration) -> str | None:
    """Say in a sentence which links `zz_khz: calibration` leaves uncoupled, if there are any."""
    stated = [link for link in calibration.links if calibration.couplings.get(link)]
    if not stated:
        return f"{calibration.backend} states no ZZ coupling, so the simulation has none."
    if len(stated) < len(calibration.links):
        return (
            f"{calibration.backend} states a ZZ coupling for {len(stated)} of its "
            f"{len(calibration.links)} links, so the simulation has none on the others."
        )
    return None
