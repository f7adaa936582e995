"""Turn IQM's set of quality metrics, or of calibrated settings, into a calibration.

A set is a list of *observations*. Each has a value, a unit, and a name under `dut_field`, such as
`characterization.model.QB1.t1_time` (DUT is the device under test). The name's *locus* is its qubit
or its pair of qubits. QB1 is qubit 0.

    {"observations": [
        {"dut_field": "characterization.model.QB1.t1_time", "value": 40, "unit": "us"}]}

This gives the property ("t1", (0,)) the value 4e-5. A fidelity F gives the error 1 − F.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qfusion.devices.calibration import Calibration, Key
from qfusion.errors import InputError
from qfusion.readers.calibrations.cells import (
    UNITS,
    infer_device_name,
    make_safe_name,
    parse_quantity,
)
from qfusion.readers.dates import find_day_in_name, parse_day
from qfusion.store.keys import UNDATED

# An observation's name, without its locus, and the property that it gives. Of several for one
# property, the later in this list counts. `ssro` is single-shot readout, `rb` and `irb` are plain
# and interleaved randomised benchmarking, and `prx` is IQM's one-qubit gate.
OBSERVATIONS = {
    r"characterization\.model\.t1_time": "t1",
    r"characterization\.model\.t2_time": "t2",
    r"characterization\.model\.t2_echo_time": "t2",
    r"metrics\.ssro\.measure_fidelity\.\w+\.fidelity": "readout_error",
    r"metrics\.ssro\.measure\.\w+\.fidelity": "readout_error",
    r"metrics\.ssro\.measure\.\w+\.error_0_to_1": "prob_meas1_prep0",
    r"metrics\.ssro\.measure\.\w+\.error_1_to_0": "prob_meas0_prep1",
    r"metrics\.rb\.prx\.\w+\.fidelity": "sx_error",
    r"metrics\.irb\.cz\.\w+\.fidelity": "cz_error",
    r"gates\.prx\.\w+\.duration": "sx_length",
    r"gates\.cz\.\w+\.duration": "cz_length",
    r"gates\.measure\.\w+\.duration": "readout_length",
}
# .QB1 or .QB1__QB2
LOCUS = re.compile(r"\.QB(\d{1,4})(?:__QB(\d{1,4}))?(?=\.)")


def read_iqm_observations(data: Any, path: Path) -> Calibration:
    """Make a calibration from a file's parsed JSON. `path` supplies a missing name or date."""
    try:
        if data.get("invalid"):
            raise ValueError("IQM has marked the whole set as invalid")
        timestamp = data.get("created_timestamp")
        day = parse_day(timestamp) if timestamp else find_day_in_name(path.name)
        observations = [entry for entry in data["observations"] if not entry.get("invalid")]
        values = _collect_values(observations)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: cannot read IQM's observations: {error}") from None
    name = make_safe_name(str(data.get("dut_label") or infer_device_name(path)))
    return Calibration(name, day or UNDATED, values)


def _collect_values(observations: list[Mapping[str, Any]]) -> dict[Key, float]:
    """Return the properties in SI units. A link gets its value in both directions."""
    values: dict[Key, float] = {}
    for pattern, property_name in OBSERVATIONS.items():
        for observation in observations:
            # What follows a colon only qualifies the name.
            name = observation["dut_field"].partition(":")[0]
            locus = LOCUS.search(name)
            if not locus or observation["value"] is None:
                continue
            if not re.fullmatch(pattern, LOCUS.sub("", name)):
                continue
            unit = (observation.get("unit") or "").strip().lower()
            value = parse_quantity(observation["value"], UNITS[unit])
            if name.endswith("fidelity"):
                value = 1 - value
            qubits = tuple(int(number) - 1 for number in locus.groups() if number)
            values[property_name, qubits] = value
            values[property_name, qubits[::-1]] = value
    return dict(sorted(values.items()))
