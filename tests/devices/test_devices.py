import pytest
from qiskit_ibm_runtime import fake_provider

from qfusion.devices.calibration import Calibration
from qfusion.devices.target import build_target
from qfusion.errors import InputError
from qfusion.readers.calibrations.sources import find_snapshots, load

FAKES = {
    fake.backend_name: fake
    for fake in vars(fake_provider).values()
    if isinstance(fake, type) and hasattr(fake, "props_filename")
}


def test_every_bundled_snapshot_is_found():
    assert set(find_snapshots()) == set(FAKES)


@pytest.mark.filterwarnings("ignore:Properties of fake_nighthawk")
@pytest.mark.parametrize("name", sorted(FAKES))
def test_a_snapshot_reads_as_the_runtime_reads_it(name):
    backend, ours = FAKES[name](), load(name)
    theirs, target = backend.target, build_target(ours)
    assert ours.date == backend.properties().last_update_date.date().isoformat()
    assert ours.num_qubits == theirs.num_qubits
    assert Calibration.from_rows(name, ours.date, ours.rows()) == ours
    for gate in target.operation_names:
        for qubits, found in target[gate].items():
            wanted = theirs[gate][qubits]
            assert found.error == (wanted.error or 0) < 1
            assert found.duration == pytest.approx(wanted.duration or 0, rel=1e-12, abs=0)
    for qubit, wanted in enumerate(theirs.qubit_properties):
        t1, t2 = ours.coherence(qubit)
        assert t2 <= 2 * t1
        assert t1 == pytest.approx(wanted.t1 or float("inf"))


def test_dead_parts_split_a_device():
    values = {("cx_error", (q, q + 1)): 0.01 for q in range(5)}
    values |= {("cx_error", (1, 2)): 1.0, ("sx_error", (5,)): 1.0}
    assert Calibration("x", "2020-01-01", values).islands == [{2, 3, 4}, {0, 1}]


def test_a_misspelt_device_gets_a_hint():
    with pytest.raises(InputError, match="did you mean 'fake_yorktown'"):
        load("yorktown")
