"""A stand-in for IBM's service. Its queue is the folder STANDIN, so it outlives any process.

Jobs are run by the runtime's real Sampler in local mode. A file in that folder switches on the
fault of its name.
"""

import json
import os
import uuid
from pathlib import Path

from qiskit.primitives import PrimitiveResult
from qiskit_ibm_runtime import RuntimeDecoder, RuntimeEncoder
from qiskit_ibm_runtime.executor_sampler import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

TOKEN = "not-a-real-token-0123456789"


def folder():
    return Path(os.environ["STANDIN"])


def fault(name):
    return (folder() / name).exists()


def queue():
    return [Job(path.stem) for path in sorted(folder().glob("*.job"))]


class Job:
    def __init__(self, name):
        self.path = folder() / f"{name}.job"

    def __getitem__(self, key):
        return json.loads(self.path.read_text())[key]

    def update(self, **changes):
        known = json.loads(self.path.read_text()) if self.path.exists() else {}
        draft = self.path.with_suffix(".draft")
        draft.write_text(json.dumps(known | changes))
        draft.replace(self.path)

    def job_id(self):
        return self.path.stem

    def status(self):
        return self["status"]

    def cancel(self):
        self.update(status="CANCELLED")

    def error_message(self):
        return f"the fridge is warm, says {TOKEN}"

    def result(self):
        result = json.loads(self["result"], cls=RuntimeDecoder)
        # Like the real client's, it carries metadata that the runtime cannot encode.
        return PrimitiveResult(list(result), {"executor": object()})

    def properties(self):
        return None if fault("no_properties") else FakeManilaV2().properties()


class Backend(FakeManilaV2):
    def properties(self, refresh=False, datetime=None):
        return super().properties(refresh)


class Service:
    def __init__(self):
        if fault("offline"):
            raise ConnectionError(f"no route for {TOKEN}")

    @staticmethod
    def saved_accounts():
        return {"default": {"token": TOKEN}}

    def backend(self, name):
        return Backend()

    def job(self, name):
        return Job(name)

    def jobs(self, limit=10, job_tags=()):
        if fault("slow_index"):
            (folder() / "slow_index").unlink()
            return []
        return [job for job in queue() if set(job_tags) <= set(job["tags"])][:limit]


class Sampler:
    def __init__(self, mode, options):
        self.real = SamplerV2(mode=mode, options=options)

    def run(self, pubs, shots):
        result = self.real.run(pubs, shots=shots).result()
        for _ in range(1 + fault("retried_post")):
            job = Job(uuid.uuid4().hex[:12])
            job.update(
                tags=self.real.options.environment.job_tags,
                status="QUEUED" if fault("queued") else "DONE",
                shots=sum(pub.data.c.size * shots for pub in result),
                result=json.dumps(PrimitiveResult(list(result)), cls=RuntimeEncoder),
            )
        if fault("lost_answer"):
            raise TimeoutError("the answer never came")
        return job
