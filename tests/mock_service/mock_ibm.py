"""IBM's HTTP interface, answered in this process, so that tests drive the runtime's real client.

Its state is in the folder MOCK_IBM, and outlives any process. `configure` sets its faults. Jobs are
simulated by Aer from what was really sent. No IP socket can be opened while it is installed.
"""

import json
import os
import socket
import uuid
from copy import deepcopy
from functools import cache
from pathlib import Path
from urllib.parse import parse_qs, urlparse

import numpy as np
import requests

TOKEN = "not-a-real-token-0123456789"
ENVIRONMENT = {
    "QISKIT_IBM_TOKEN": TOKEN,
    "QISKIT_IBM_URL": "https://mock.invalid",
    "QISKIT_IBM_CHANNEL": "ibm_quantum_platform",
    "USAGE_DATA_OPT_OUT": "True",
}
CRNS = [f"crn:v1:bluemix:public:quantum-computing:us-east:a/0:{name}::" for name in ("1", "2")]
DEFAULTS = {
    "instances": 1,
    "usage": {"usage_limit_seconds": 100_000},
    "configuration": {},
    "dead_link": None,
    "noisy": False,
    "status": "Completed",
    "copies": 1,
    "billed_seconds": None,
    "unlisted_requests": 0,
    "errors": {},
    "offline": False,
}


def folder():
    return Path(os.environ["MOCK_IBM"])


def _stored(name):
    path = folder() / name
    return json.loads(path.read_text()) if path.exists() else {}


def _update(name, **changes):
    draft = folder() / f"{uuid.uuid4().hex}.draft"
    draft.write_text(json.dumps(_stored(name) | changes))
    draft.replace(folder() / name)


def configure(**changes):
    """`errors` maps "METHOD last-part-of-the-path" to an HTTP status, or to "lost" for a request
    that is carried out and never answered."""
    assert changes.keys() <= DEFAULTS.keys()
    _update("settings.json", **changes)


def setting(name):
    return _stored("settings.json").get(name, DEFAULTS[name])


def jobs():
    """The oldest first."""
    return [_stored(path.name) for path in sorted(folder().glob("*.job"))]


def asked_for(part):
    """The instance through which a device's `properties` or `configuration` were last fetched."""
    return _stored("asked.json")[part]


def change(job, **changes):
    _update(f"{job['id']}.job", **changes)


def paid():
    return sum(job["shots"] for job in jobs())


def program_of(params):
    """The circuits and options of a job, as the runtime's own converters decode them."""
    from qiskit_ibm_runtime.quantum_program.params_converters import (
        QUANTUM_PROGRAM_PARAMS_CONVERTERS,
    )

    converter = QUANTUM_PROGRAM_PARAMS_CONVERTERS[params["schema_version"]]
    return converter.decoder(converter.model.model_validate(params))


@cache
def _device_file(kind):
    from qiskit_ibm_runtime.fake_provider import FakeManilaV2

    return json.loads(Path(FakeManilaV2.dirname, f"{kind}_manila.json").read_text())


@cache
def _simulator(noisy):
    from qiskit_aer import AerSimulator
    from qiskit_ibm_runtime.fake_provider import FakeManilaV2

    return AerSimulator.from_backend(FakeManilaV2()) if noisy else AerSimulator()


def _result(program, seed):
    from ibm_quantum_schemas.common.tensor import CompressedTensorModel
    from qiskit_aer.primitives import SamplerV2
    from qiskit_ibm_runtime.fake_provider.executor.broadcast_sample import broadcast_sample

    data, rng = [], np.random.default_rng(seed)
    for item in program.items:
        if hasattr(item, "samplex"):
            item.samplex.finalize()
            arrays = broadcast_sample(item.samplex, item.samplex_arguments, item.shape, rng)
            values = arrays.pop("parameter_values")
        else:
            arrays, values = {}, item.circuit_arguments
        sampler = SamplerV2.from_backend(_simulator(setting("noisy")), seed=rng.integers(2**31))
        (run,) = sampler.run([(item.circuit, values)], shots=program.shots).result()
        arrays |= {name: bits.to_bool_array(order="little") for name, bits in run.data.items()}
        tensors = {n: CompressedTensorModel.from_numpy(a).model_dump() for n, a in arrays.items()}
        data.append({"results": tensors, "metadata": {}})
    return {"schema_version": "v2.0", "data": data, "metadata": {"chunk_timing": []}}


def _create(sent, crn):
    program, _ = program_of(sent["params"])
    shots = program.shots * sum(int(np.prod(item.shape)) for item in program.items)
    if shots > 10**7 or not 0 < sent.get("cost", 1) <= 10_800:
        return 400, {"errors": [{"message": "above the limits of a job"}]}
    for _ in range(setting("copies")):
        name = f"job{len(jobs()):03}"
        fields = {
            "tags": sent.get("tags", []),
            "backend": sent["backend"],
            "status": setting("status"),
        }
        _update(f"{name}.job", id=name, crn=crn, sent=sent, shots=shots, **fields)
    return 200, {"id": name, "backend": sent["backend"]}


def _described(job):
    state = {"status": job["status"], "reason": f"the fridge is warm, says {TOKEN}"}
    shown = {name: job[name] for name in ("id", "backend", "tags", "status")}
    return shown | {
        "state": state,
        "program": {"id": "executor"},
        "created": "2026-01-05T00:00:00Z",
    }


def _about_job(job, part):
    if part == "cancel":
        change(job, status="Cancelled")
        return 204, ""
    if part == "results" and job["status"] == "Completed":
        if "result" not in job:
            params = job["sent"]["params"]
            kept = {n: params["quantum_program"][n] for n in ("passthrough_data", "semantic_role")}
            job["result"] = json.dumps(_result(program_of(params)[0], int(job["id"][3:])) | kept)
            change(job, result=job["result"])
        return 200, job["result"]
    if part == "metrics":
        usage = {"status": "pending"}
        if job["status"] == "Completed" and setting("billed_seconds"):
            usage = {"status": "completed", "qpu_charge_time_seconds": setting("billed_seconds")}
        return 200, {"timestamps": {"running": "2026-01-05T00:00:00Z"}, "usage": usage}
    return 200, "" if part == "results" else _described(job)


def _about_device(name, part):
    if part == "configuration":
        return _device_file("conf") | {"backend_name": name} | setting("configuration")
    if part == "status":
        return {"state": True, "status": "active", "length_queue": 0}
    properties = deepcopy(_device_file("props"))
    for gate in properties["gates"]:
        if sorted(gate["qubits"]) == setting("dead_link"):
            next(p for p in gate["parameters"] if p["name"] == "gate_error")["value"] = 1
    return properties


def answer(method, path, query, body, crn):
    own = {job["id"]: job for job in jobs() if job["crn"] == crn and job["status"] != "Deleted"}
    match path:
        case ["backends"]:
            # The manual's examples name the second. Both have the files of a 5-qubit device.
            names = ("ibm_mock", "ibm_kingston")
            return 200, {"devices": [{"name": n, "status": {"name": "online"}} for n in names]}
        case ["backends", name, part]:
            _update("asked.json", **{part: crn})
            return 200, _about_device(name, part)
        case ["instances", "usage"]:
            return 200, setting("usage")
        case ["jobs"] if method == "POST":
            return _create(json.loads(body), crn)
        case ["jobs"]:
            if late := setting("unlisted_requests"):
                configure(unlisted_requests=late - 1)
            tagged = [job for job in own.values() if set(query["tags"]) <= set(job["tags"])]
            listed = [_described(job) for job in tagged if not late]
            return 200, {"jobs": listed, "count": len(listed)}
        case ["jobs", name, *part] if name in own:
            return _about_job(own[name], "".join(part))
    return 404, {"errors": [{"message": "not found"}]}


def send(adapter, request, **options):
    url = urlparse(request.url)
    assert url.hostname.endswith(".invalid"), url.hostname
    path = url.path.removeprefix("/api/v1/").split("/")
    fault = setting("errors").get(f"{request.method} {path[-1]}")
    if setting("offline"):
        raise requests.ConnectionError(f"no route for {TOKEN}")
    status, content = fault, {"errors": [{"message": "refused"}]}
    if not isinstance(fault, int):
        crn = request.headers["Service-CRN"]
        status, content = answer(request.method, path, parse_qs(url.query), request.body, crn)
    if fault == "lost":
        raise requests.ReadTimeout("the answer never came")
    response = requests.Response()
    response.status_code, response.request, response.url = status, request, request.url
    response._content = (content if isinstance(content, str) else json.dumps(content)).encode()
    return response


def _instances(account):
    if setting("offline"):
        raise requests.ConnectionError(f"no route for {TOKEN}")
    return [
        {"crn": crn, "name": name, "plan": "open", "tags": [], "pricing_type": "free"}
        for crn, name in zip(CRNS[: setting("instances")], ("first", "second"), strict=False)
    ]


def install(patch=setattr):
    from qiskit_ibm_runtime.accounts.account import Account
    from qiskit_ibm_runtime.api.auth import CloudAuth

    def connect(self, address, real=socket.socket.connect):
        assert self.family == socket.AF_UNIX, "a test tried to open an IP connection"
        return real(self, address)

    def resolve(*arguments, **options):
        raise AssertionError("a test tried to look up a host")

    patch(socket.socket, "connect", connect)
    patch(socket, "getaddrinfo", resolve)
    patch(requests.adapters.HTTPAdapter, "send", lambda *a, **options: send(*a, **options))
    patch(CloudAuth, "get_headers", lambda auth: {"Service-CRN": auth.crn})
    patch(Account, "list_instances", _instances)
