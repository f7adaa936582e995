"""One config, run once for each set of overrides."""

import re
import shutil

import pandas as pd
import pytest
import yaml
from helpers import assert_same_contents, cli, qfusion
from mock_ibm import paid

from qfusion import read_table
from qfusion.inference.result import format_estimate
from qfusion.pipeline.config import parse_config
from qfusion.pipeline.scenarios import apply_overrides

QUESTION = {"name": "turn", "circuit": "a.qasm", "objective": 0, "shots": 400, "max_power": 1}
CONFIG = {
    "studies": ["questions"],
    "backends": ["lab.yaml"],
    "noise": {"idle": False},
    "figures": {"dpi": 50},
    "questions": [QUESTION],
    "scenarios": {
        "weak": {"noise": {"over_rotation": 0.01}},
        "strong-0.2": {"noise": {"over_rotation": 0.2}, "own": {"hidden": "<b>mine</b>"}},
    },
}


def prepare(folder, config):
    (folder / "config").mkdir(parents=True, exist_ok=True)
    (folder / "config/config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    (folder / "a.qasm").write_text('OPENQASM 2.0; include "qelib1.inc"; qreg q[1]; ry(1.0) q[0];')
    (folder / "lab.yaml").write_text("{qubits: 1, readout_error: 0.02}")
    return folder


def tables_in(results):
    paths = [path for path in results.rglob("part.parquet") if "leftovers" not in path.parts]
    return {str(path.relative_to(results)): pd.read_parquet(path) for path in paths}


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = prepare(tmp_path_factory.mktemp("scenarios"), CONFIG)
    said = qfusion(folder, "run")
    assert said.index("Scenario weak") < said.index("Scenario strong-0.2")
    return folder


def test_a_scenario_equals_a_run_of_its_own_config(first_run, tmp_path):
    alone = apply_overrides(CONFIG, CONFIG["scenarios"]["strong-0.2"])
    assert alone["noise"] == {"idle": False, "over_rotation": 0.2}
    qfusion(prepare(tmp_path, alone), "run")
    scenario = first_run / "results/scenarios/strong-0.2"
    assert_same_contents(tables_in(scenario), tables_in(tmp_path / "results"))


def test_two_strengths_of_one_noise_stand_side_by_side(first_run):
    rows = read_table("questions/answers", first_run / "results")
    assert list(rows["scenario"]) == ["weak", "strong-0.2"]
    assert rows["noise"].nunique() == 1
    assert rows["value"].nunique() == 2
    page = (first_run / "results/report.html").read_text("utf-8")
    for row in rows.itertuples():
        assert format_estimate(row.value, row.low, row.high, row.level) in page
    assert 'href="scenarios/weak/report.html"' in page
    assert "over_rotation: 0.2" in page
    assert "mine" not in page
    assert (first_run / "results/reference/scenarios/weak/questions/answers.csv").is_file()


def test_an_edit_reruns_one_scenario_and_a_removed_one_is_set_aside(first_run, tmp_path, capsys):
    folder = shutil.copytree(first_run, tmp_path / "copy", copy_function=shutil.copy)
    shutil.rmtree(folder / ".snakemake")
    assert "Nothing to be done" in qfusion(folder, "run", "questions")
    planned = qfusion(folder, "run", "--dry-run", "--config", "scenarios.weak.seed=5")
    rules = re.findall(r"(?m)^(scenario_\S+) +\d+$", planned)
    assert "scenario_weak__questions_answer" in rules
    assert not any("strong" in rule for rule in rules)

    prepare(folder, CONFIG | {"scenarios": {"weak": CONFIG["scenarios"]["weak"]}})
    qfusion(folder, "run")
    assert list(read_table("questions/answers", folder / "results")["scenario"]) == ["weak"]
    assert not tables_in(folder / "results/scenarios/strong-0.2")
    assert "strong-0.2/leftovers" in cli(capsys, "prune", folder / "results").out

    prepare(folder, apply_overrides(CONFIG, {}))
    qfusion(folder, "run")
    assert "scenario" not in read_table("questions/answers", folder / "results")
    assert not tables_in(folder / "results/scenarios")


def test_scenarios_that_share_a_hardware_request_pay_once(tmp_path, service):
    study = {"qubits": [2], "powers": [0, 1], "points": 8, "shots": 100, "analyses": []}
    study |= {"variants": ["standard"], "reshot": {"shots": 40, "repeats": 2}}
    config = CONFIG | {
        "studies": ["questions", "amplitude"],
        "backends": ["ibm_mock"],
        "amplitude": study,
        "hardware": {"submit": True, "max_shots": 400 + 2 * 8 * 100},
        "scenarios": {"first": None, "second": {"seed": 7}},
    }
    tables = ("questions/answers", "amplitude/estimates")
    prepare(tmp_path, config)
    qfusion(
        tmp_path,
        "run",
        "--cores",
        "2",
        "--until",
        *(
            f"scenario_{name}__{rule}"
            for name in config["scenarios"]
            for rule in ("questions_collect", "amplitude_estimate")
        ),
    )
    assert paid() == 2000
    for table, column in zip(tables, ("value", "amplitude"), strict=True):
        first, second = (rows[column] for _, rows in read_table(table).groupby("scenario"))
        assert list(first) == list(second)


@pytest.mark.parametrize(
    ("scenarios", "cause"),
    [
        ({"a": {"noise": {"zz": 1}}}, "scenario a: config key noise.zz: unknown key"),
        ({"a": {"backends": ["absent.yaml"]}}, "scenario a: config key backends"),
        ({"a": {"scenarios": {"b": {}}}}, "a has scenarios of its own"),
        ({"../up": {}}, "is no name"),
        ({"a": {}, "A": {}}, "listed twice"),
        ({0.1: {}}, "must stand in quotes"),
        ({"a": 5}, "scenarios"),
        (["a", "b"], "expected names"),
        ({f"s{n}": {} for n in range(33)}, "the limit is 32"),
    ],
)
def test_a_bad_scenario_is_named(scenarios, cause):
    with pytest.raises(ValueError, match=cause):
        parse_config({"scenarios": scenarios})
