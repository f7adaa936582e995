import json
import re
import shutil
import zipfile
from html import escape

import pandas as pd
import pytest
from helpers import ROOT, SMOKE, qfusion

from qfusion.pipeline.config import parse_config
from qfusion.pipeline.report.answers import tabulate_suite
from qfusion.pipeline.report.page import Report
from qfusion.pipeline.report.scenario_page import Scenario, render_comparison

CAPTIONS = {
    path.stem: path.read_text("utf-8").strip() for path in (ROOT / "workflow/report").glob("*.rst")
}
AUTHORS = {
    "amplitude": ["Nitsenko"],
    "grover": ["Blomkvist Karlsson", "Strömberg"],
    "budget": ["Aseguinolaza", "Sobrino", "Jornet-Somoza", "Borge"],
    "vqe": ["Singh"],
    "classifier": ["Alam", "Ash-Saki", "Ghosh"],
}
PLAIN = {
    "backend": "fake_yorktown",
    "date": "2021-03-15",
    "noise": "gates+readout+idle",
    "origin": "noise model",
}
COUPLED = PLAIN | {"noise": "gates+readout+idle+calibrated_zz"}
HARDWARE = {"backend": "ibm_x", "date": "2026-01-01", "noise": "hardware", "origin": "hardware"}
VERDICT = {
    "qubits": 3,
    "shots": 600,
    "fused_mse": 1e-4,
    "direct_mse": 7e-4,
    "methods": "best against direct_rescaled",
    "verdict": "works",
    "queries_verdict": "no gain",
}


def make_report(tables=None, studies=("amplitude",), figures=(), calibrations=(), **config):
    return Report(
        tables={name: pd.DataFrame(rows) for name, rows in (tables or {}).items()},
        meanings={},
        figures=figures,
        captions=CAPTIONS,
        titles={study: study.title() for study in studies},
        config=parse_config({}).model_dump(mode="json") | config,
        versions={},
        calibrations=calibrations,
    )


def make_figures(folder, *names):
    """Write stand-ins for figures of the amplitude study, each with other bytes."""
    paths = [folder / "amplitude/figures" / f"{name}.png" for name in names]
    for path in paths:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(path.relative_to(folder).as_posix())
    return paths


def make_harmonics(coupled, uncoupled, draws=(0.8, 1.2, 2.5), modelling=(0.03, 6.0)):
    variations = [("model", "all noise", coupled), ("noise", "no couplings", uncoupled)]
    variations += [("draws", f"draw {ratio}", ratio) for ratio in draws]
    variations += [("modelling", f"choice {ratio}", ratio) for ratio in modelling]
    rows = []
    for group, variation, ratio in variations:
        keys = PLAIN | {"group": group, "variation": variation, "qubits": 3}
        rows.append(keys | {"m": 2, "first": 0.1 * ratio, "expected": 0.1})
        rows.append(keys | {"m": 0, "first": 0.7, "expected": 0.7})
    return {"amplitude/first_harmonic": rows}


def make_sets(case, alone, fused, qubits=3):
    keys = case | {"qubits": qubits, "mse_error": 0.001}
    return [
        keys | {"set": 0, "mse": alone, "shape": "cosine"},
        keys | {"set": 4, "mse": fused, "shape": "flat"},
    ]


def list_sections(page):
    return re.findall(r'<section id="([^"]+)"', page)


def cut_section(page, anchor):
    """Return a section up to its first subsection."""
    return re.split("</?section", page.partition(f'<section id="{anchor}">')[2])[0]


def drop_folds(page):
    return re.sub(r"(?s)<details>.*?</details>", "", page)


def assert_well_formed(page):
    """Check that the contents list each section, that links resolve, and that none is empty."""
    contents = page.partition("<nav>")[2].partition("</nav>")[0]
    sections = list_sections(page)
    assert re.findall(r'href="#([^"]+)"', contents) == sections
    assert len(set(sections)) == len(sections)
    assert set(re.findall(r'href="#([^"]+)"', page)) <= set(sections)
    assert not re.search(r"</h\d>\s*</(section|header)>|<ul></ul>", page)
    assert not re.search(r"\bnan\b|\{\{|\b1 qubits|`", re.sub(r'data:[^"]+', "", page))


@pytest.fixture(scope="module")
def page(finished):
    return (finished / "results/report.html").read_text(encoding="utf-8")


def test_the_page_opens_offline_and_holds_every_figure_once(finished, page):
    assert_well_formed(page)
    assert not re.search(r'(src|href)="(?!data:|#)|<script|<link', page)
    images = re.findall(r'src="(data:[^"]+)"', page)
    assert len(images) == len(set(images))
    assert len(images) == len(list(finished.glob("results/*/figures/**/*.png")))
    assert "synthetic_ibmqx4<td>synthetic" in cut_section(page, "devices")


def test_it_opens_with_the_question_the_papers_and_the_findings(finished, page):
    opening = page.partition("<nav>")[0]
    assert opening.index("How much of") < opening.index("The papers") < opening.index("Findings")
    assert all(name in opening for names in AUTHORS.values() for name in names)
    assert "All our data in this report are simulated." in opening
    assert escape(CAPTIONS["amplitude_repair"]) in opening

    verdicts = pd.read_parquet(finished / "results/amplitude/verdict")
    (verdict,) = verdicts[verdicts["noise"] == COUPLED["noise"]].itertuples()
    assert f"{verdict.direct_mse / verdict.fused_mse:.2g} times less" in opening

    headline = (finished / "results/headline.txt").read_text(encoding="utf-8")
    topics = re.findall(r'class="finding"><a [^>]+>([^<]+)</a>', opening)
    places = [escape(headline).index(topic) for topic in topics]
    assert places[0] == 0
    assert places == sorted(places)


def test_the_thesis_comes_first_then_the_repair_then_the_other_studies(page):
    order = ["amplitude", "method", "sweeps", "powers", "fusion", "mechanism", "cases"]
    order += ["repair", "repair-sweep", "other-circuits", "bad-days"]
    order += ["other-studies", "grover", "budget", "vqe", "classifier"]
    order += ["devices", "data", "provenance"]
    assert [anchor for anchor in list_sections(page) if anchor in order] == order
    for anchor in ("sweeps", "powers", "fusion", "grover", "budget", "vqe", "classifier"):
        first_caption = re.search("<figcaption>(.*)", drop_folds(cut_section(page, anchor)))[1]
        assert "Figure" in first_caption
    assert "<img" not in drop_folds(cut_section(page, "cases"))


def test_every_claim_with_a_figure_of_ours_is_shown_and_no_other(finished, page):
    claims = pd.read_csv(finished / "results/claims.csv")
    measured = claims.dropna(subset="measured")
    assert "not_testable" in set(measured["verdict"])
    assert len(measured) < len(claims)
    assert page.count('<tr class="rule">') == len(measured)
    for claim in measured.itertuples():
        assert re.search(
            re.escape(escape(claim.claim)) + f"<td>[^<]*<td>{claim.measured:.4g}", page
        )
    assert "Table 3.3: amplitude" in cut_section(page, "sweeps")
    assert "Table 3.8: MSE" in cut_section(page, "fusion")
    assert "other-claims" not in list_sections(page)


def test_the_counterpart_of_figure_3_8_is_unfolded_between_the_powers_and_fusion(tmp_path):
    names = ["thesis_fusion", "thesis_spectrum", "thesis_powers", "sweeps/a", "sweeps/b"]
    page = make_report(make_harmonics(1.6, 0.1), figures=make_figures(tmp_path, *names)).html()
    assert_well_formed(page)
    assert list_sections(page)[:4] == ["amplitude", "powers", "first-harmonic", "fusion"]
    assert re.search("<figcaption>[^<]*Figure 3.8", drop_folds(cut_section(page, "first-harmonic")))
    assert page.count("<img") == 5
    assert drop_folds(page).count("<img") == 3


def test_the_figure_of_the_papers_own_device_is_the_unfolded_one(tmp_path):
    cases = ["ideal", "fake_kingston", "fake_yorktown_idle", "fake_yorktown_idle+calibrated_zz"]
    page = make_report(figures=make_figures(tmp_path, *(f"sweeps/{case}" for case in cases))).html()
    folded = re.findall('alt="([^"]+)"', page.partition("<details>")[2])
    assert folded == ["fake_yorktown_idle", "fake_kingston", "ideal"]


def test_without_counterparts_the_figures_of_a_case_are_unfolded(tmp_path):
    figures = make_figures(tmp_path, "sweeps/a", "fusion/a", "overview", "predicted")
    page = make_report(figures=figures).html()
    assert_well_formed(page)
    assert drop_folds(page).count("<img") == 4


@pytest.mark.parametrize(
    ("coupled", "uncoupled", "conclusion"),
    [
        (1.6, 0.1, "enough for the effect, but not proved to be its cause"),
        (0.7, 0.1, "not enough for the effect"),
        (1.6, 1.2, "does not need the couplings"),
    ],
)
def test_the_first_harmonics_finding_follows_its_table(coupled, uncoupled, conclusion):
    report = make_report(make_harmonics(coupled, uncoupled))
    opening = report.html().partition("<nav>")[0]
    for text in (opening, report.headline()):
        assert f"ratio is {coupled:.2f} with" in text
        assert f"{uncoupled:.2f} without" in text
        assert conclusion in text
        assert "2 of 3 random draws of the couplings (range 0.8 to 2.5)" in text
        assert "1 of 2 other modelling choices (range 0.03 to 6)" in text


@pytest.mark.parametrize(
    ("alone", "fused", "outcome"),
    [
        (0.04, 0.2, "worse than m = 0 alone"),
        (0.04, 0.01, "better than m = 0 alone"),
        (0.04, 0.041, "not clearly different from m = 0 alone"),
        (0.53, 0.5, "about as bad as always answering 0"),
    ],
)
def test_the_thesis_fusion_is_judged_with_the_devices_couplings_first(alone, fused, outcome):
    rows = make_sets(PLAIN, 0.03, 0.3, qubits=2) + make_sets(COUPLED, alone, fused)
    report = make_report({"amplitude/last_qubit": rows})
    headline = report.headline()
    assert f"On simulated fake_yorktown, fusing all powers is {outcome} on 3 qubits" in headline
    assert "2 qubits" not in headline
    assert f"Its MSE is {fused}, and that of m = 0 alone is {alone}." in report.html()


def test_the_finding_on_shapes_follows_its_table():
    columns = ["qubits", "set", "shape", "published_shape", "signal", "threshold"]
    rows = [
        (3, 0, "cosine", "cosine", 0.38, None),
        (3, 1, "flat", "flat", 0.38, 0.5),
        (4, 1, "distorted", "steps", 0.86, 0.5),
    ]
    page = make_report({"amplitude/mechanism": pd.DataFrame(rows, columns=columns)}).html()
    assert "in 1 of 2 sets" in page
    assert "On 3 qubits the thesis&#x27;s signal (0.38) stays below" in page
    assert "On 4 qubits the thesis&#x27;s signal (0.86) can pass" in page


def test_the_repair_gives_its_coverage_with_and_without_twirling():
    accuracy = [
        COUPLED | {"qubits": 3, "method": "best", "coverage": 0.96},
        COUPLED | {"qubits": 3, "method": "tuned", "coverage": 0.51},
        PLAIN | {"qubits": 3, "method": "best", "coverage": 0.99},
    ]
    verdicts = [PLAIN | VERDICT | {"direct_mse": 9e-4}, COUPLED | VERDICT]
    page = make_report({"amplitude/verdict": verdicts, "amplitude/accuracy": accuracy}).html()
    opening = page.partition("<nav>")[0]
    assert "fusion works on 3 qubits, with 7 times less" in opening
    assert "96% hold the truth. Without twirling, 51% do." in opening
    assert "9 times less" not in opening
    assert "9 times less" in cut_section(page, "repair-sweep")


def test_a_run_of_the_thesis_estimator_alone_says_nothing_of_a_repair():
    verdict = PLAIN | VERDICT | {"methods": "ideal on linear against corrected m = 0"}
    report = make_report({"amplitude/verdict": [verdict]})
    page = report.html()
    assert_well_formed(page)
    assert list_sections(page) == ["amplitude", "fusion", "data", "provenance"]
    text = page.partition("Data tables</h2>")[0] + report.headline()
    assert not re.search("repair|twirl|harmonic|generic|Singh", text)


def test_a_run_of_one_other_study_names_only_its_paper():
    page = make_report(studies=["vqe"]).html()
    assert_well_formed(page)
    assert list_sections(page) == ["vqe", "provenance"]
    assert "Singh" in page
    assert not re.search("Nitsenko|thesis|Grover", page.partition("Provenance</h2>")[0])


def test_counts_from_hardware_come_first_and_are_not_called_simulated():
    report = make_report({"amplitude/verdict": [COUPLED | VERDICT, HARDWARE | VERDICT]})
    headline = report.headline()
    assert headline.index("On ibm_x (hardware)") < headline.index("On simulated fake_yorktown")
    assert "are simulated" not in report.html()


def test_a_device_that_states_no_couplings_is_named(tmp_path):
    (tmp_path / "a.qasm").write_text('OPENQASM 2.0; include "qelib1.inc"; qreg q[1]; ry(1) q[0];')
    config = ["backends=[singh]", "studies=[questions]", "noise={zz_khz: calibration}"]
    config += ["questions=[{name: a, circuit: a.qasm, objective: 0, shots: 1000}]"]
    qfusion(tmp_path, "run", "--config", *config)
    page = (tmp_path / "results/report.html").read_text(encoding="utf-8")
    assert_well_formed(page)
    assert re.search(r'<h1>Answers</h1>\s*<p class="finding">a: amplitude', page)
    assert "singh states no ZZ coupling" in cut_section(page, "devices")


def test_a_gain_is_the_ratio_of_the_errors_beside_it():
    table = tabulate_suite(pd.read_csv(ROOT / "results/reference/amplitude/suite.csv"))
    ratios = table["best m = 0"] / table["our error"]
    assert list(table["gain at equal seconds"]) == [float(f"{ratio:.2g}") for ratio in ratios]


def test_a_loss_is_said_plainly_and_text_stays_text():
    loss = {
        "backend": "<b>x",
        "qubits": 5,
        "verdict": "no gain",
        "methods": "shared on planned against uncorrected m = 0",
    }
    calibration = {"backend": "<b>x", "date": "", "origin": "reported", "remark": "<b>x has none."}
    tables = {"amplitude/verdict": [HARDWARE | VERDICT | loss]}
    page = make_report(tables, calibrations=[calibration], path="<script>").html()
    assert "fusion gains nothing on 5 qubits; that is the easier test" in page
    assert "<b>" not in page
    assert "<script>" not in page


def test_snakemakes_own_report(finished, tmp_path):
    folder = shutil.copytree(finished, tmp_path / "copy")
    qfusion(folder, "run", *SMOKE, "--report", "report.zip")
    page = zipfile.ZipFile(folder / "report.zip").read("report/report.html").decode()
    assert "classifier" in page
    assert "Figure 15" in page
    assert "snakemake.wildcards.backend }}" not in page


def make_scenario(name, points, backend="fake_yorktown", has_plain=True):
    answer = PLAIN | {"backend": backend, "kind": "amplitude", "level": 0.95, "fit": "good"}
    answer |= {"value": 0.5, "low": 0.4, "high": 0.6, "decision": ""}
    rows = [answer | {"name": "plain", "at": float("nan"), "asked": "{}"}] if has_plain else []
    for at in points:
        asked = json.dumps({"sweep": {"$<b>_$": [at]}})
        rows.append(answer | {"name": "curve", "at": at, "asked": asked})
    return Scenario(name, "", {"questions/answers": pd.DataFrame(rows)}, "")


def test_scenarios_are_drawn_together_and_their_points_stand_side_by_side():
    scenarios = [make_scenario("weak", [2.0, 1.00001]), make_scenario("strong", [1.0, 2.0])]
    page = render_comparison(scenarios)
    assert_well_formed(page)
    assert "<b>" not in page
    answers, sweeps = cut_section(page, "answers"), cut_section(page, "sweeps")
    assert answers.count("<img") == sweeps.count("<img") == 1
    assert "<th>at<th>weak<th>strong" in sweeps
    assert "3 rows; fake_yorktown, 2021-03-15, noise model" in sweeps
    cell = "0.50, 95% interval 0.40 to 0.60; fit good"
    assert answers.count(cell) == 2
    points = re.findall(r"<tr><td>([\d.]+)(.*?)(?=<tr>|</table>)", sweeps)
    counts = [(at, cells.count(cell)) for at, cells in points]
    assert counts == [("1", 1), ("1.00001", 1), ("2", 2)]


def test_scenarios_on_other_devices_share_a_figure_and_empty_sections_are_left_out():
    scenarios = [make_scenario(name, [1.0], backend=name, has_plain=False) for name in "ab"]
    page = render_comparison(scenarios)
    assert list_sections(page) == ["sweeps", "findings"]
    assert page.count("<img") == 1
