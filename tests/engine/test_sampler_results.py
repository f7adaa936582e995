"""A Sampler's results are those of the circuits that it was sent, or are noticed."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import SMALL_TRUTH, assert_near_truth, small_problem
from qiskit.primitives import DataBin, PrimitiveResult, SamplerPubResult, StatevectorSampler

from qfusion import estimate
from qfusion.errors import InputError

OPTIONS = {"shots": 1600, "max_power": 2, "seed": 1, "circuit_shots": (50, 50)}


class Changing:
    """Qiskit's Sampler, with a change to each job's results."""

    def __init__(self, change=list):
        self.change = change
        self.inner = StatevectorSampler(seed=np.random.default_rng(1))
        self.given = []

    def run(self, pubs):
        self.given.append(self.change(list(self.inner.run(pubs).result())))
        return SimpleNamespace(result=lambda: PrimitiveResult(self.given[-1]))


def drop_labels(results):
    return [SamplerPubResult(result.data) for result in results]


def shuffle_rows(results):
    rng = np.random.default_rng(0)
    return [
        SamplerPubResult(
            DataBin(c=result.data.c[rng.permutation(result.data.size)], shape=result.data.shape),
            result.metadata,
        )
        for result in results
    ]


def ask(sampler, **changes):
    return estimate(small_problem(), 1, sampler=sampler, **OPTIONS | changes)


@pytest.mark.parametrize("twirl", [True, False])
def test_results_in_another_order_are_put_back(twirl):
    plain = ask(Changing(), twirl=twirl)
    found = ask(Changing(lambda results: results[::-1]), twirl=twirl)
    assert_near_truth(found, SMALL_TRUTH, max_width=0.03)
    assert (found.hits, plain.note) == (plain.hits, "")
    assert "another order" in found.note


def test_another_jobs_results_are_refused_and_kept(tmp_path):
    earlier = Changing()
    ask(earlier, good=0)
    sampler = Changing(lambda _: earlier.given[0])
    with pytest.raises(InputError, match="of other circuits"):
        ask(sampler, record=tmp_path)
    kept = json.loads((tmp_path / "round-1/refused-1.json").read_text())["counts"]
    assert sum(sum(row.values()) for result in kept for row in result) == 1600
    assert len(sampler.given) == 1
    assert_near_truth(ask(Changing(), record=tmp_path), SMALL_TRUTH, max_width=0.03)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (shuffle_rows, "twirls of a circuit disagree"),
        (lambda results: results[1:], "results for"),
        (lambda results: [SamplerPubResult(DataBin(meas=r.data.c)) for r in results], "registers"),
    ],
)
def test_results_without_labels_are_refused_by_what_they_show(change, cause, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with pytest.raises(InputError, match=cause):
        ask(Changing(lambda results: drop_labels(change(results))))
    assert list(tmp_path.glob("qfusion-record-*/round-1/refused-1.json"))


def test_what_cannot_be_settled_is_noted():
    assert "twirls of a circuit disagree" in ask(Changing(shuffle_rows)).note
    assert "taken on trust" in ask(Changing(drop_labels), twirl=False).note
    assert not ask(Changing(drop_labels)).note
