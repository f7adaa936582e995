"""The manual's tables of results, from results/reference. Each has a marker of its name there."""

from pathlib import Path

import pandas as pd

from qfusion import markdown
from qfusion.verdicts import where

REFERENCE = Path(__file__).parents[1] / "results/reference"
METHODS = ("direct", "ideal", "shared", "oracle", "direct_rescaled", "best")


def _read(name: str) -> pd.DataFrame:
    return pd.read_csv(REFERENCE / f"{name}.csv")


def _short(value: float) -> str:
    if pd.isna(value):
        return ""
    return f"{value:.2g}" if 0.01 <= value < 100 else f"{value:.1e}".replace("e-0", "e-")


def _headline() -> str:
    rows = where(_read("amplitude/verdict"), backend="fake_yorktown", noise="gates+readout")
    labels = {
        "thesis_mse": "Fusion as in the thesis",
        "direct_mse": "No fusion, with the noise corrected",
        "fused_mse": "**qfusion's best**",
    }
    return markdown.table(
        ["Qubits", *rows["qubits"]],
        [(label, *map(_short, rows[column])) for column, label in labels.items()],
    )


def _accuracy() -> str:
    rows, accuracy = [], _read("amplitude/accuracy")
    for case in _read("amplitude/verdict").itertuples():
        own = where(accuracy, backend=case.backend, noise=case.noise, qubits=case.qubits, shots=600)
        mse = own.set_index("method")["mse"][list(METHODS)]
        device = case.backend.removeprefix("fake_").title() + ", no idle noise" * (
            "idle" not in case.noise
        )
        rows.append((device, case.qubits, *map(_short, [*mse, case.queries_mse])))
    header = ["Noise model", "Qubits", *(f"`{name}`" for name in METHODS), "At equal queries"]
    return markdown.table(header, rows)


def _claims(study: str) -> str:
    rows = where(_read("claims"), study=study)
    return markdown.table(
        ["Claim", "Published", "Ours", "Verdict"],
        [
            (c.claim, f"{c.published:.4g}", f"{c.measured:.4g}", c.verdict)
            for c in rows.itertuples()
        ],
    )


def _ladders() -> str:
    return markdown.table(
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
    return markdown.table(header, _read("grover/torino")[columns].round(3).itertuples(index=False))


def _vqe_methods() -> str:
    rows = []
    for (signalling, name), own in _read("vqe/methods").groupby(["signalling", "extrapolation"]):
        near = where(own, distance=0.7).iloc[0]
        errors = (1e3 * abs(near["error"]), 1e3 * own["error"].abs().max())
        shots = _short(near["shots_needed"]).replace("e+0", "e")
        rows.append((("no", "yes")[signalling], f"`{name}`", *(f"{e:.3g}" for e in errors), shots))
    header = ["Signalling", "Extrapolation", "mHa at 0.7 Å", "mHa at worst", "Shots at 0.7 Å"]
    return markdown.table(header, rows)


def result_tables() -> dict[str, str]:
    return {
        "headline": _headline(),
        "accuracy": _accuracy(),
        "ladders": _ladders(),
        "torino": _torino(),
        "vqe methods": _vqe_methods(),
        **{f"{study} claims": _claims(study) for study in _read("claims")["study"].unique()},
    }
