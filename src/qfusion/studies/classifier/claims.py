"""The paper's claims, judged on this run's tables."""

import math
from collections.abc import Iterator

import pandas as pd

from qfusion.store.claims import Claim, judged, where
from qfusion.studies.classifier.evaluation import paired

TTN, IRIS = ("ttn1", "ttn2"), ("iris4", "iris6")


def claims(daily: pd.DataFrame, trained: pd.DataFrame) -> Iterator[Claim]:
    source = f"Noise model of {daily['backend'].iloc[0]}"

    def change(
        networks: tuple[str, ...], quantity: str, of: str, over: str, setting: str
    ) -> dict[str, float]:
        rows = where(daily[daily["network"].isin(networks)], setting=setting, tested=1)
        if set(rows["network"]) != set(networks):
            return dict.fromkeys(("change", "low", "high"), math.nan)
        means = rows.pivot_table(quantity, "start", "method")
        return {name: 100 * value for name, value in paired(means[of], means[over]).items()}

    for claim, published, *how in (
        (
            "Parity, TTN: app03's ratio of correct to incorrect outputs is above app02's by, in %",
            21.91,
            TTN,
            "ratio",
            "app03",
            "app02",
        ),
        (
            "Iris: app03's ratio of correct to incorrect outputs is above app02's by, in %",
            42.5,
            IRIS,
            "ratio",
            "app03",
            "app02",
        ),
        (
            "Parity, 1-layer TTN: app02's cost is above app03's by, in %",
            23.53,
            ("ttn1",),
            "cost",
            "app02",
            "app03",
        ),
        (
            "Iris, 6 layers: app02's cost is above app03's by, in %",
            21.7,
            ("iris6",),
            "cost",
            "app02",
            "app03",
        ),
    ):
        found, later = (change(*how, setting) for setting in ("in_sample", "held_out"))  # type: ignore[call-arg, arg-type]
        note = (
            f"Rule: inside our 95% interval over starts, {found['low']:.1f} to "
            f"{found['high']:.1f}. "
            f"Held out: {later['change']:.1f} ({later['low']:.1f} to "
            f"{later['high']:.1f}). {source}."
        )
        yield judged(
            claim, published, found["change"], found["low"] <= published <= found["high"], note
        )

    noiseless = where(trained, method="app02", setting="held_out")
    for name, least, rows in (
        ("parity", 1.0, noiseless[~noiseless["network"].isin(IRIS)]),
        ("held-out iris samples", 0.98, noiseless[noiseless["network"].isin(IRIS)]),
    ):
        accuracy = rows["noiseless_accuracy"].astype(float).mean()
        note = f"Rule: at least {least:g}, over all starts and networks. Noiseless simulation."
        yield judged(
            f"Noiseless training classifies {name}, as its accuracy",
            1,
            accuracy,
            accuracy >= least,
            note,
        )
