import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Two test processes share two cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A smoke run of all five studies: the one that ./check made, or else a new one."""
    if made := os.environ.get("QFUSION_SMOKE"):
        return Path(made)
    from helpers import SMOKE, qfusion

    folder = tmp_path_factory.mktemp("smoke")
    qfusion(folder, "run", *SMOKE, "--cores", "2")
    return folder


@pytest.fixture
def service(tmp_path, monkeypatch):
    """Work in an empty folder, with the stand-in in place of IBM. Gives the stand-in's folder."""
    import qiskit_ibm_runtime
    import standin

    from qfusion.devices import live

    (tmp_path / "service").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("STANDIN", str(tmp_path / "service"))
    monkeypatch.setattr(qiskit_ibm_runtime, "QiskitRuntimeService", standin.Service)
    monkeypatch.setattr(qiskit_ibm_runtime, "Sampler", standin.Sampler)
    live.service.cache_clear()
    yield tmp_path / "service"
    live.service.cache_clear()
