import re
import shutil
import zipfile

import pandas as pd
from helpers import ROOT, SMOKE, qfusion

from qfusion.pipeline.config import parse_config
from qfusion.pipeline.report.answers import suite_table
from qfusion.pipeline.report.page import Report


def test_the_page_is_whole_and_agrees_with_the_tables(finished):
    page = (finished / "results/report.html").read_text(encoding="utf-8")
    assert not re.search(r'(src|href)="(?!data:|#)|<script|<link', page)
    assert page.count("<img") == len(list(finished.glob("results/*/figures/**/*.png")))
    (verdict,) = pd.read_parquet(finished / "results/amplitude/verdict").itertuples()
    assert f"{verdict.direct_mse / verdict.fused_mse:.2g} times less" in page.partition("<nav>")[0]
    claims = pd.read_csv(finished / "results/claims.csv")
    assert all(
        claim.split(",")[0][:25].replace("'", "&#x27;") in page
        for claim in claims.dropna(subset="measured")["claim"]
    )
    assert "Table 3.10: MSE" in " ".join(claims["claim"])
    assert not re.search(
        r"Table 3.10: MSE|\{\{|\de\+0\d times|\b1 qubits", re.sub(r"data:\S+", "", page)
    )
    assert "synthetic_ibmqx4<td>synthetic" in page
    assert "`" not in page
    unfolded = re.sub(r"(?s)<details>.*?</details>", "", page)
    assert "its spectrum" in unfolded
    sections = {text.partition('"')[0]: text for text in unfolded.split('<h2 id="')}
    assert all("<img" in sections[study] for study in parse_config({}).studies)


def test_a_gain_is_the_ratio_of_the_errors_beside_it():
    table = suite_table(pd.read_csv(ROOT / "results/reference/amplitude/suite.csv"))
    for suffix in ("", " at equal queries"):
        ratios = table[f"best m = 0{suffix}"] / table["our error"]
        assert list(table[f"gain{suffix}"]) == [float(f"{ratio:.2g}") for ratio in ratios]


def test_a_loss_is_said_plainly_and_text_stays_text():
    verdict = {"backend": "<b>x", "date": "2020-01-01", "noise": "hardware", "origin": "hardware"}
    rows = [
        verdict
        | {
            "qubits": 5,
            "verdict": "no gain",
            "fused_mse": 2.0,
            "direct_mse": 1.0,
            "queries_verdict": "no gain",
            "methods": "shared on planned against uncorrected m = 0",
            "shots": 600,
        }
    ]
    config = parse_config({}).model_dump(mode="json") | {"path": "<script>"}
    page = Report({"amplitude/verdict": pd.DataFrame(rows)}, {}, [], {}, {}, config, {}, []).html()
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
