"""IQM's sets of quality metrics and of calibrated settings, as a calibration. QB1 is qubit 0."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qfusion.devices.calibration import Calibration, Key
from qfusion.errors import InputError
from qfusion.readers.calibrations.cells import UNITS, device_in, quantity, safe_name
from qfusion.readers.dates import date_in, day_of
from qfusion.store.keys import UNDATED

# An observation's name, without its qubits, and the property that it gives. Of several for one
# property, the later in this list counts.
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
LOCUS = re.compile(r"\.QB(\d{1,4})(?:__QB(\d{1,4}))?(?=\.)")


def from_observations(data: Any, path: Path) -> Calibration:
    try:
        if data.get("invalid"):
            raise ValueError("IQM has marked the whole set as invalid")
        stamp = data.get("created_timestamp")
        date = day_of(stamp) if stamp else date_in(path.name) or UNDATED
        values = _values([each for each in data["observations"] if not each.get("invalid")])
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: cannot read IQM's observations: {error}") from None
    return Calibration(safe_name(str(data.get("dut_label") or device_in(path))), date, values)


def _values(observations: list[Mapping[str, Any]]) -> dict[Key, float]:
    values: dict[Key, float] = {}
    for pattern, name in OBSERVATIONS.items():
        for each in observations:
            field = each["dut_field"].partition(":")[0]
            locus = LOCUS.search(field)
            if locus and each["value"] is not None and re.fullmatch(pattern, LOCUS.sub("", field)):
                qubits = tuple(int(number) - 1 for number in locus.groups() if number)
                value = quantity(each["value"], UNITS[(each.get("unit") or "").strip().lower()])
                for way in {qubits, qubits[::-1]}:
                    values[name, way] = 1 - value if field.endswith("fidelity") else value
    return dict(sorted(values.items()))
