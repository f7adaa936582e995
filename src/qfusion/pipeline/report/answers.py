"""What a run found, in sentences and small tables."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import pandas as pd

from qfusion.inference.result import written
from qfusion.store.plotting import source_of
from qfusion.studies.amplitude.gains import best_direct
from qfusion.studies.verdicts import PAPERS_OWN, where

Tables = Mapping[str, pd.DataFrame]
# The points of a sweep that its first table shows, at most.
MOST_POINTS = 12
# The answers to questions that a run ends with, at most.
MOST_ANSWERS = 24
VERDICTS = {
    "no gain": "gains nothing",
    "inconclusive": "shows no significant gain",
    "untested": "is untested",
}


class Answer(NamedTuple):
    sentence: str
    source: str


def best_estimates(tables: Tables) -> pd.DataFrame:
    """On each device's last day, from its best circuits. Noisy devices come first."""
    rows = tables["amplitude/estimates"].reset_index(drop=True)
    rows = rows[rows["date"] == rows.groupby("backend")["date"].transform("max")]
    has_tuned = (
        (rows["variant"] == "tuned").groupby([rows["backend"], rows["noise"]]).transform("any")
    )
    rows = rows[(rows["variant"] == "tuned") | ~has_tuned]
    return rows.sort_values("backend", key=lambda names: names == "ideal", kind="stable")


def amplitudes(tables: Tables, level: float) -> Iterator[Answer]:
    """Of a user's own problem."""
    for _, rows in best_estimates(tables).groupby(["backend", "noise"], sort=False):
        first = rows.iloc[0]
        if len(rows) == 1:
            value = written(first["amplitude"], first["low"], first["high"], level)
            sentence = f"The amplitude of {first['problem']} is {value}; fit {first['fit']}."
        else:
            fits = ", ".join(f"{count} {fit}" for fit, count in rows["fit"].value_counts().items())
            sentence = (
                f"The amplitude of {first['problem']} runs from {rows['amplitude'].min():.4f} to "
                f"{rows['amplitude'].max():.4f} over {len(rows)} points. The median "
                f"{100 * level:g}% interval is {(rows['high'] - rows['low']).median():.2g} wide. "
                f"Fits: {fits}."
            )
        cost = f"{first['shots']:,} shots" + " a point" * (len(rows) > 1)
        yield Answer(sentence, f"{source_of(first)}; {cost}, {first['variant']} circuits")


def amplitude_table(tables: Tables) -> pd.DataFrame:
    rows = best_estimates(tables)
    points = rows["point"].max() + 1
    rows = rows[rows["point"] % -(-points // MOST_POINTS) == 0]
    return rows[["backend", *["t"] * int(points > 1), "amplitude", "low", "high", "fit", "shots"]]


def questions(tables: Tables) -> Iterator[Answer]:
    """On each device's last day."""
    rows = tables.get("questions/answers", pd.DataFrame(columns=["backend", "date"]))
    rows = rows[rows["date"] == rows.groupby("backend")["date"].transform("max")]
    for row in rows[:MOST_ANSWERS].to_dict("records"):
        value = written(row["value"], row["low"], row["high"], row["level"])
        decision = f"; threshold: {row['decision']}" * bool(row["decision"])
        sentence = f"{row['name']}: {row['kind']} {value}{decision}; fit {row['fit']}."
        yield Answer(
            f"{sentence} {row['note']}".strip(), f"{source_of(row)}; {row['shots']:,} shots"
        )
    if len(rows) > MOST_ANSWERS:
        yield Answer(
            f"There are {len(rows) - MOST_ANSWERS} more.", "See the table questions/answers"
        )


def suite(tables: Tables) -> Iterator[Answer]:
    for _, rows in tables.get("amplitude/suite", pd.DataFrame(columns=["backend"])).groupby(
        "backend", sort=False
    ):
        table, fused = suite_table(rows), where(rows, method="fused")
        gains = " to ".join(dict.fromkeys(map(_times, table["gain"].agg(["min", "max"]))))
        sentence = (
            f"On generic circuits of {_widths(table)}, fusion is {gains} times as accurate as the "
            f"best use of m = 0 alone. {fused['coverage'].mean():.0%} of its intervals hold the "
            "truth."
        )
        yield Answer(
            sentence, f"{source_of(rows.iloc[0])}; {fused['shots'].iloc[0]:,} shots in all"
        )


def suite_table(rows: pd.DataFrame) -> pd.DataFrame:
    """Medians over the problems of each width. A gain is the column before it over our error."""
    keys, fused = ["backend", "qubits"], where(rows, method="fused")
    table = fused.groupby(keys).agg(
        **{
            "our error": ("median_error", "median"),
            "interval width": ("width", "median"),
            "coverage": ("coverage", "mean"),
        }
    )
    for equal, suffix in {"shots": "", "queries": " at equal queries"}.items():
        table[f"best m = 0{suffix}"] = best_direct(rows, equal).groupby(keys).median()
        table = table.map(_rounded)
        table[f"gain{suffix}"] = table[f"best m = 0{suffix}"] / table["our error"]
    return table.map(_rounded).reset_index()


def _rounded(value: float) -> float:
    """To two digits. A mean such as 0.925 must not go up or down by its last bit."""
    return float(f"{float(f'{value:.10g}'):.2g}")


def verdict_table(rows: pd.DataFrame) -> pd.DataFrame:
    names = {
        "fused_mse": "squared error",
        "direct_mse": "of m = 0 alone",
        "verdict": "at equal shots",
        "queries_verdict": "at equal queries",
    }
    return rows[["backend", "noise", "qubits", *names]].rename(columns=names)


def fusion(tables: Tables) -> Iterator[Answer]:
    """For each device, whether fusion beats m = 0 alone."""
    table = tables.get("amplitude/verdict", pd.DataFrame(columns=["backend", "noise"]))
    for _, rows in table.groupby(["backend", "noise"], sort=False):
        parts = []
        for verdict, own in rows.groupby("verdict", sort=False):
            if verdict == "works":
                ratios = (own["direct_mse"] / own["fused_mse"]).agg(["min", "max"])
                gains = " to ".join(dict.fromkeys(map(_times, ratios)))
                parts.append(
                    f"works on {_widths(own)}, with {gains} times less squared error than m = 0 "
                    "alone"
                )
            else:
                parts.append(f"{VERDICTS[verdict]} on {_widths(own)}")
        sentence = f"At equal shots, fusion {'; it '.join(parts)}."
        if rows["methods"].str.contains("uncorrected").any():
            sentence = (
                f"{sentence[:-1]}; that is the easier test, against an m = 0 with its noise "
                "uncorrected."
            )
        if len(ahead := where(rows, queries_verdict="works")):
            sentence += f" At equal queries it is significantly ahead on {_widths(ahead)}."
        elif (rows["queries_verdict"] != "untested").any():
            sentence += " At equal queries it is not significantly ahead."
        yield Answer(
            sentence, f"{source_of(rows.iloc[0])}; {rows['shots'].iloc[0]:,} shots a point"
        )


def tested_claims(tables: Tables, study: str) -> pd.DataFrame:
    """Without those that this config does not measure."""
    return tables[f"{study}/claims"].dropna(subset="measured")


def tally(tables: Tables, study: str) -> str:
    """Only a paper's own claims count as reproduced."""
    rows = tested_claims(tables, study)
    papers, others = (rows[rows["kind"].isin(PAPERS_OWN) == flag] for flag in (True, False))
    counts = papers["verdict"].value_counts()
    words = {
        "reproduced": "reproduced",
        "differs": "not reproduced",
        "not_testable": "not testable",
    }
    said = ", ".join(
        f"{counts[verdict]} {word}" for verdict, word in words.items() if verdict in counts
    )
    text = (
        f"The paper's claims: {said}." if said else "This config tests none of the paper's claims."
    )
    met = others["verdict"].isin(["reproduced", "improved"]).sum()
    return text + f" Other checks: {met} of {len(others)} met." * bool(len(others))


def _times(ratio: float) -> str:
    return f"{_rounded(ratio):,.10g}"


def _widths(rows: pd.DataFrame) -> str:
    *most, last = map(str, rows["qubits"])
    return (
        (f"{', '.join(most)} and {last}" if most else last)
        + " qubit"
        + "s" * (bool(most) or last != "1")
    )
