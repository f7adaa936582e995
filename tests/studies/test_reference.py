"""The committed results meet the project's targets, and the study's own code gives them."""

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, T, exact, skip_if_quick

from qfusion.circuits.problem.amplification import Problem, build_x_rotation
from qfusion.engine.design.compiling import make_compiler
from qfusion.engine.inputs.exact import hit_rates
from qfusion.planning.powers.fixed import plan_schedule
from qfusion.readers.calibrations.sources import load
from qfusion.studies.amplitude.accuracy import Trial
from qfusion.studies.amplitude.config import Amplitude

PERFECT_DIRECT = 0.5 / 600


def meets_the_targets(rows, qubits):
    mse = rows[rows["shots"] == 600].set_index("method")["mse"]
    assert mse["shared"] <= 1.25 * mse["oracle"]
    assert mse["shared"] * (100 if qubits < 5 else 20) <= mse["ideal"]
    assert mse["best"] < (PERFECT_DIRECT if qubits < 5 else 2e-3)
    assert mse["best"] <= mse["direct_rescaled"]


@pytest.mark.parametrize("qubits", range(2, 6))
def test_the_committed_accuracy_table(qubits):
    table = pd.read_csv(ROOT / "results/reference/amplitude/accuracy.csv")
    assert len(table.groupby(["backend", "noise"])) == 4
    meets_the_targets(
        table[(table["noise"] == "gates+readout") & (table["qubits"] == qubits)], qubits
    )


def test_the_committed_repair_survives_the_couplings():
    table = pd.read_csv(ROOT / "results/reference/amplitude/accuracy.csv")
    coupled = table[table["noise"].str.endswith("calibrated_zz") & (table["shots"] == 600)]
    mse = coupled.pivot(index="qubits", columns="method", values="mse")
    coverage = coupled.pivot(index="qubits", columns="method", values="coverage")
    assert (coverage["best"] >= 0.9).all()
    assert (50 * mse["best"] < mse["ideal"]).all()
    assert (5 * mse["best"] < mse["direct_rescaled"])[[2, 3]].all()
    # Twirling is what holds the coverage.
    assert coverage["tuned"].min() < 0.8


@pytest.mark.parametrize("qubits", [3, 5])
def test_fresh_shots_meet_the_targets_too(qubits):
    skip_if_quick()
    problem, rates = Problem(build_x_rotation(qubits)), {}
    for variant in ("standard", "tuned"):
        compiler = make_compiler(
            problem, load("fake_yorktown"), seed=7, **Amplitude().choose_build(variant)
        )
        rates[variant] = pd.DataFrame(
            {
                m: hit_rates(problem, circuit, exact(circuit, "fake_yorktown", "gates+readout"))
                for m, circuit in compiler.compile(range(5)).items()
            }
        )
    visibility = np.array(
        [-4 * np.mean(rates["tuned"][m] * np.cos((2 * m + 1) * T)) for m in range(5)]
    )
    found = plan_schedule(np.arange(5), visibility, 600, "shots")
    planned = pd.DataFrame(
        {"m": found.schedule.powers, "shots": found.schedule.shots, "visibility": found.visibility}
    )
    settings = {"seed": 7, "shots": 600, "repeats": 45, "floor": 0.5, "level": 0.95}
    settings["twirled"] = False
    trial = Trial(rates, {"tuned": planned}, np.sin(T / 2) ** 2, {"problem": "thesis"}, **settings)
    meets_the_targets(pd.DataFrame(row for row, _ in trial.score_methods()), qubits)
