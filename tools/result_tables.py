"""The manual's tables of results, from results/reference. Each has a marker of its name there."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd
import thesis_tables

from qfusion.inference.prior import FITTED
from qfusion.inference.references import measured_model
from qfusion.inference.references.channel import ChannelNoise
from qfusion.pipeline.report.answers import tabulate_suite
from qfusion.store import markdown
from qfusion.studies.amplitude import days
from qfusion.studies.verdicts import RESTS_ON, where

REFERENCE = Path(__file__).parents[1] / "results/reference"
COUPLED = "gates+readout+idle+calibrated_zz"
NOISE_NAMES = {COUPLED: ", with couplings", "gates+readout": ", no idle noise"}
GAINS = ("gain at equal seconds", "gain at equal shots", "gain at equal queries")
METHODS = ("direct", "ideal", "shared", "oracle", "direct_rescaled", "best")


def _read(name: str) -> pd.DataFrame:
    return pd.read_csv(REFERENCE / f"{name}.csv")


def _short(value: float) -> str:
    if pd.isna(value):
        return ""
    return f"{value:.2g}" if 0.01 <= value < 100 else f"{value:.1e}".replace("e-0", "e-")


def _errors_under_couplings(labels: dict[str, str], with_coverage: tuple[str, ...]) -> str:
    """Give each method's MSE on Yorktown with its couplings, and for some their coverage."""
    accuracy = where(_read("amplitude/accuracy"), backend="fake_yorktown", noise=COUPLED, shots=600)
    lines = []
    for method, label in labels.items():
        rows = where(accuracy, method=method).sort_values("qubits")
        cells = [_short(mse) for mse in rows["mse"]]
        if method in with_coverage:
            cells = [f"{cell} ({c:.0%})" for cell, c in zip(cells, rows["coverage"], strict=True)]
        lines.append((label, *cells))
    return markdown.format_table(["Qubits", *sorted(set(accuracy["qubits"]))], lines)


def _headline() -> str:
    labels = {
        "ideal": "Fusion as in the thesis",
        "direct_rescaled": "No fusion, with the noise corrected",
        "best": "**Our fusion** (coverage)",
    }
    return _errors_under_couplings(labels, with_coverage=("best",))


def _twirling() -> str:
    labels = {"tuned": "`tuned`: not twirled", "best": "`best`: twirled"}
    return _errors_under_couplings(labels, with_coverage=("tuned", "best"))


def _gain_headline() -> str:
    table = tabulate_suite(where(_read("amplitude/suite"), backend="fake_kingston"))
    columns = ["our error", "best m = 0", *GAINS]
    return markdown.format_table(
        ["Qubits", *map(str.capitalize, columns), "Coverage"],
        [
            (row["qubits"], *(f"{row[name]:.2g}" for name in columns), f"{row['coverage']:.0%}")
            for row in table.to_dict("records")
        ],
    )


def _by_width(table: pd.DataFrame) -> str:
    def shown(name: str, value: float) -> str:
        if "coverage" in name:
            return f"{round(value, 10):.0%}"
        return f"{value:.0f}" if value >= 10 else f"{value:.2g}"

    return markdown.format_table(
        ["Noise model", "Qubits", *(name[0].upper() + name[1:] for name in table)],
        [
            (backend.removeprefix("fake_").title(), qubits, *map(shown, table, row))
            for (backend, qubits), row in table.iterrows()
        ],
    )


def _suite() -> str:
    rows = _read("amplitude/suite")
    table = tabulate_suite(rows).set_index(["backend", "qubits"])
    gates = where(rows, method="fused").groupby(["backend", "qubits"])["iteration_gates"]
    table.insert(0, "CZ or CX in Q", gates.median().round())
    return _by_width(table)


def _baselines() -> str:
    rows, columns = _read("amplitude/suite"), {}
    for method in ("expert", "corrected", "raw"):
        own = where(rows, method=method, equal="shots").groupby(["backend", "qubits"])
        columns[f"{method} error"] = own["median_error"].median()
        columns[f"{method} coverage"] = own["coverage"].mean()
    for equal, name in {"shots": "perfect device", "queries": "the same at equal queries"}.items():
        own = where(rows, method="raw", equal=equal).groupby(["backend", "qubits"])
        columns[name] = own["perfect_error"].median()
    return _by_width(pd.DataFrame(columns))


def _accuracy() -> str:
    rows, accuracy = [], _read("amplitude/accuracy")
    for case in _read("amplitude/verdict").itertuples():
        own = where(accuracy, backend=case.backend, noise=case.noise, qubits=case.qubits, shots=600)
        mse = own.set_index("method")["mse"][list(METHODS)]
        device = case.backend.removeprefix("fake_").title() + NOISE_NAMES.get(case.noise, "")
        rows.append((device, case.qubits, *map(_short, [*mse, case.queries_mse])))
    header = ["Noise model", "Qubits", *(f"`{name}`" for name in METHODS), "At equal queries"]
    return markdown.format_table(header, rows)


def _claims(study: str) -> str:
    rows = where(_read("claims"), study=study)

    def verdict(claim: Any) -> str:
        _, is_guessed, guess = claim.note.partition(RESTS_ON)
        return f"{claim.verdict}; rests on{guess.rstrip('.')}" if is_guessed else claim.verdict

    return markdown.format_table(
        ["Claim", "Kind", "Stated", "Ours", "Verdict"],
        [
            (c.claim, c.kind, f"{c.published:.4g}", f"{c.measured:.4g}", verdict(c))
            for c in rows.itertuples()
        ],
    )


def _ladders() -> str:
    return markdown.format_table(
        ["Ladder", "Cost", "Score", "Score at the 99th percentile", "RMS error"],
        [
            (
                r.ladder.title(),
                r.cost,
                f"{r.score:.2f} ± {r.score_error:.2f}",
                f"{r.score_99:.1f}",
                _short(r.rms_error),
            )
            for r in _read("amplitude/ladders").itertuples()
        ],
    )


def _torino() -> str:
    columns = ["optimization_level", "hardware_depth", "depth", "hardware_success", "success"]
    header = ["Optimisation level", "Their depth", "Our depth", "Hardware", "Noise model"]
    return markdown.format_table(
        header, _read("grover/torino")[columns].round(3).itertuples(index=False)
    )


def _vqe_methods(backend: str) -> str:
    rows, sampled = [], where(_read("vqe/sampled"), backend=backend, distance=0.7)
    methods = where(_read("vqe/methods"), backend=backend)
    for (signalling, name), own in methods.groupby(["signalling", "extrapolation"]):
        if backend != "singh" and "_to_" in name:
            continue
        near = where(own, distance=0.7).iloc[0]
        drawn = where(sampled, signalling=signalling, extrapolation=name).iloc[0]
        rows.append(
            (
                ("no", "yes")[signalling],
                f"`{name}`",
                f"{1e3 * near['error']:.3g}",
                f"{1e3 * drawn['error']:.1f} ± {1e3 * drawn['standard_error']:.1f}",
                f"{1e3 * own['error'].abs().max():.3g}",
                _short(near["shots_needed"]).replace("e+0", "e"),
            )
        )
    header = ["Signalling", "Extrapolation", "Exact", "Sampled", "Exact, at worst", "Shots needed"]
    return markdown.format_table(header, rows)


def _vqe_amplified() -> str:
    rows = [
        (
            f"`{row.backend}`",
            f"{row.distance:g}",
            f"{1e3 * row.error:.3f}",
            f"{1e3 * (row.high - row.low):.3f}",
            f"{row.shots:,}",
            f"{row.queries:,}",
            row.one_qubit_terms if isinstance(row.one_qubit_terms, str) else "none",
        )
        for row in _read("vqe/amplified").itertuples()
    ]
    header = ["Noise model", "Distance (Å)", "Error", "Interval width", "Shots", "Queries"]
    return markdown.format_table([*header, "Terms reduced to one qubit"], rows)


def _constants() -> str:
    return markdown.format_table(
        ["Constant", "Value"], [(f"`{n}`", f"{v:.3g}") for n, v in asdict(FITTED).items()]
    )


def _channel() -> str:
    prior = measured_model.FITTED
    rows = zip(ChannelNoise._fields, prior.means, prior.deviations, strict=True)
    cells = [(f"`{name}`", f"{mean:.2g} ± {deviation:.2g}") for name, mean, deviation in rows]
    cells += [(f"`{name}`", f"0 ± {getattr(prior, name):.2g}") for name in ("scatter", "blur")]
    return markdown.format_table(["Unknown", "Prior"], cells)


def _hydrogen() -> str:
    amplified = where(_read("vqe/amplified"), backend="fake_kingston")
    labels = {"backend": "fake_kingston", "signalling": 1, "extrapolation": "linear_folded"}
    sampled = where(_read("vqe/sampled"), **labels)
    rows = {"`qfusion.expectation`": amplified, "Parity checks and extrapolation": sampled}
    return markdown.format_table(
        ["Method", "Largest error, in mHa", "Shots for each length"],
        [
            (name, f"{1e3 * own['error'].abs().max():.2g}", f"{own['shots'].max():,}")
            for name, own in rows.items()
        ],
    )


def _days() -> str:
    rows = _read("amplitude/days")
    scores = {key: days.score_trials(own) for key, own in rows.groupby(["kind", "day"], sort=False)}
    columns = ["our error", "best m = 0", "interval width"]
    return markdown.format_table(
        ["Problems", "Day", *map(str.capitalize, columns), "Coverage"],
        [
            (kind, day, *(f"{row[name]:.2g}" for name in columns), f"{row['coverage']:.0%}")
            for (kind, day), row in scores.items()
        ],
    )


def result_tables() -> dict[str, str]:
    first_harmonic = _read("amplitude/first_harmonic")
    mechanism = _read("amplitude/mechanism")
    return {
        "headline": _headline(),
        "twirling": _twirling(),
        "amplitudes": thesis_tables.tabulate_amplitudes(first_harmonic),
        "first harmonic": thesis_tables.tabulate_first_harmonic(first_harmonic),
        "last qubit": thesis_tables.tabulate_fusion(_read("amplitude/last_qubit"), mechanism),
        "thresholds": thesis_tables.tabulate_thresholds(mechanism),
        "accuracy": _accuracy(),
        "ladders": _ladders(),
        "torino": _torino(),
        "vqe methods": _vqe_methods("singh"),
        "vqe amplified": _vqe_amplified(),
        "vqe kingston": _vqe_methods("fake_kingston"),
        "suite": _suite(),
        "baselines": _baselines(),
        "gain headline": _gain_headline(),
        "hydrogen": _hydrogen(),
        "constants": _constants(),
        "channel": _channel(),
        "days by kind": _days(),
        **{f"{study} claims": _claims(study) for study in _read("claims")["study"].unique()},
    }
