"""A small curve for the Estimator, and a stand-in Sampler whose queue can be watched."""

from collections import Counter
from types import SimpleNamespace

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.primitives import SamplerPub, StatevectorSampler

ANGLES = np.array([0.4, 1.1])
OBSERVABLES = ["ZI", "IZ", "XX"]
# The rows are the observables, and the columns the angles.
TRUTH = np.array([np.cos(ANGLES), np.cos(ANGLES), np.sin(ANGLES)])


def make_circuit():
    circuit = QuantumCircuit(2)
    circuit.ry(Parameter("t"), 0)
    circuit.cx(0, 1)
    return circuit


def make_curve(observables=OBSERVABLES, angles=ANGLES):
    return [(make_circuit(), [[label] for label in observables], np.reshape(angles, (-1, 1)))]


class QueuedJob:
    """It runs when its result is first asked for, unless it has been cancelled."""

    def __init__(self, sampler, pubs):
        self.sampler = sampler
        self.pubs = pubs
        self.id = f"job{len(sampler.jobs)}"
        self.state = "QUEUED"
        self.sizes = Counter()
        for pub in map(SamplerPub.coerce, pubs):
            self.sizes[pub.shots] += pub.size
        self.shots = sum(size * circuits for size, circuits in self.sizes.items())

    def job_id(self):
        return self.id

    def status(self):
        return self.state

    def cancel(self):
        self.state = "CANCELLED"

    def result(self):
        self.sampler.note("result")
        if self.state == "CANCELLED":
            raise RuntimeError("the job was cancelled")
        if self.state != "DONE":
            rng = np.random.default_rng(self.sampler.jobs.index(self))
            self.counts = StatevectorSampler(seed=rng).run(self.pubs).result()
            self.state = "DONE"
        return self.counts


class QueueSampler:
    """`on_event` is called with the number of each `run` or `result`, and may raise.

    If it is remote, its backend has a service from which jobs can be fetched again.
    """

    def __init__(self, on_event=None, is_remote=False):
        self.jobs = []
        self.events = []
        self.on_event = on_event
        if is_remote:
            service = SimpleNamespace(job=lambda name: self.jobs[int(name.removeprefix("job"))])
            self.backend = SimpleNamespace(name="queue", service=service, target=_make_target())

    def note(self, event):
        self.events.append(event)
        if self.on_event:
            self.on_event(len(self.events) - 1)

    def run(self, pubs):
        self.note("run")
        self.jobs.append(QueuedJob(self, pubs))
        return self.jobs[-1]

    @property
    def paid_shots(self):
        return sum(job.shots for job in self.jobs if job.state == "DONE")


def _make_target():
    from qiskit.providers.fake_provider import GenericBackendV2

    return GenericBackendV2(2, seed=1).target
