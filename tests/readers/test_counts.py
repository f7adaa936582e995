import json
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import SMOKE, cli, qfusion, shared_data
from hypothesis import given
from hypothesis import strategies as st
from ibm_quantum_schemas.common import CompressedTensorModel
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, SamplerPubResult
from qiskit.result import Result
from qiskit_ibm_runtime import RuntimeDecoder, RuntimeEncoder

from qfusion.errors import InputError
from qfusion.pipeline.config import parse_config
from qfusion.readers.results.result_files import read_results


def saved(tmp_path, data, name="job.json"):
    (tmp_path / name).write_text(json.dumps(data, cls=RuntimeEncoder))
    return tmp_path / name


def test_public_jobs():
    old = next(shared_data("jobs").glob("ibmq_manila*"))
    (run,) = read_results(old)
    assert (run.registers, run.counts["00000"], run.counts["10100"]) == ({"cr": 5}, 7143, 6)
    assert run.counts == Result.from_dict(json.loads(old.read_text())).get_counts()
    new = next(shared_data("jobs").glob("samplerv2*"))
    theirs = json.loads(new.read_text(), cls=RuntimeDecoder)[0].data.meas.get_counts()
    assert read_results(new)[0].counts == theirs
    (run,) = read_results(next(shared_data("amplitude/kingston").glob("*g0*k1*")))
    assert sum(n for bits, n in run.counts.items() if bits[0] == "1") == 1861
    runs = read_results(next(shared_data("grover").glob("*.json")))
    assert (len(runs), runs[0].counts["0110"]) == (4, 253)


@given(st.lists(st.integers(1, 130), min_size=1, max_size=3), st.sampled_from([(), (3,), (2, 2)]))
def test_sampler_results_in_three_encodings(tmp_path, widths, shape):
    rng = np.random.default_rng(0)
    bits = {f"r{n}": rng.random((*shape, 20, width)) < 0.1 for n, width in enumerate(widths)}
    arrays = {name: BitArray.from_bool_array(b, order="little") for name, b in bits.items()}
    pub = SamplerPubResult(DataBin(**arrays, shape=shape))
    tensors = {
        name: CompressedTensorModel.from_numpy(b).model_dump(mode="json")
        for name, b in bits.items()
    }
    samples = {
        name: {
            "num_bits": a.num_bits,
            "samples": np.reshape(
                [hex(int(s, 2)) for s in a.get_bitstrings()], (*shape, 20)
            ).tolist(),
        }
        for name, a in arrays.items()
    }
    for data in (
        PrimitiveResult([pub] * 2),
        {"data": [{"results": tensors}] * 2},
        {"results": [{"data": samples}] * 2},
    ):
        runs = read_results(saved(tmp_path, data))
        for run, place in zip(runs, [*np.ndindex(shape)] * 2, strict=True):
            assert run.counts == pub.join_data().get_counts(place)
            assert all(run.register(name) == a.get_counts(place) for name, a in arrays.items())


def test_hex_keys_of_127_bits_and_two_registers(tmp_path, capsys):
    header = {"memory_slots": 127, "creg_sizes": [["low", 2], ["high", 125]]}
    data = {"results": [{"header": header, "data": {"counts": {hex(2**126 + 1): 3, "0x1": 4}}}]}
    rows = json.loads(cli(capsys, "counts", saved(tmp_path, data), "--format", "json").out)
    assert [tuple(row.values()) for row in rows] == [
        (0, "low", "01", 7),
        (0, "high", "0" * 125, 4),
        (0, "high", "1" + "0" * 124, 3),
    ]


def test_plain_dictionaries(tmp_path):
    runs = read_results(saved(tmp_path, [{"01 1": 5, "10 0": 2.0}, {"0b1": 1, "0b10": 2}]))
    assert [run.counts for run in runs] == [{"011": 5, "100": 2}, {"01": 1, "10": 2}]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (
            {"id": "d1", "backend": "ibm_x", "program": {"id": "sampler"}, "params": {"pubs": []}},
            "-result.json",
        ),
        ({"00": 0.5, "11": 0.5}, "whole number"),
        ({"0": 5, "11": 3}, "leading zeros"),
        ({"counts": {"00": 5, "3": 1}}, "neither a bit string"),
        ({"counts": {"00": 5}, "shots": 6}, "add up to 5"),
        ([{"0": 1}, {"0": -1}], "circuit 1: the count"),
        ({"quasi_dists": [{"0": 1}]}, "not counts"),
        (
            {"__type__": "settings", "__module__": "this", "__class__": "s", "__value__": {}},
            "holds no counts",
        ),
    ],
)
def test_bad_files(tmp_path, capsys, data, message):
    assert message in cli(capsys, "counts", saved(tmp_path, data), status=2).err
    assert "this" not in sys.modules


def manifest(tmp_path, t):
    rng, files = np.random.default_rng(0), []
    for m in range(3):
        hits = rng.binomial(500, 0.5 - 0.4 * np.cos((2 * m + 1) * t)).tolist()
        record = {
            "backend": {"name": "ibmqx2"},
            "timestamp": "2020-04-01T10:00:00",
            "parameters": {"t": t.tolist()},
            "counts": [{"01": n, "10": 500 - n} for n in hits],
        }
        files.append({"m": m, "file": str(saved(tmp_path, record, f"m{m}.json"))})
    return [
        {
            "backend": "ibmqx2",
            "date": "2020-04-01",
            "qubits": 2,
            "origin": "simulation",
            "files": files,
        }
    ]


def test_a_manifest_feeds_the_study(tmp_path):
    imports = manifest(tmp_path, np.linspace(0, 2 * np.pi, 16, endpoint=False))
    mine = saved(tmp_path, {"backends": ["ideal"], "amplitude": {"imports": imports}}, "mine.json")
    qfusion(tmp_path, "run", "amplitude", *SMOKE, mine)
    seen = pd.read_parquet(tmp_path / "results/amplitude/visibility").query("backend == 'ibmqx2'")
    np.testing.assert_allclose(seen["visibility"], [0.8] * 3, atol=0.05)
    assert set(seen["origin"]) == {"imported, simulation"}


def test_a_manifest_with_another_sweep_says_what_to_set(tmp_path):
    study = {"powers": [0, 1, 2], "imports": manifest(tmp_path, np.linspace(0, 3, 16))}
    with pytest.raises(
        InputError, match=r"imports\[0\]: .* set points to 16 and sweep to \[0, 3.2\]"
    ):
        parse_config({"amplitude": study})
