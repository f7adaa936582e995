"""The report's claims, judged on this run's tables. Errors are in millihartree."""

from collections.abc import Iterator

import pandas as pd

from qfusion.store.claims import Claim, judged, mean_of, where, within

MODEL = "The report's noise model, with exact expectations."


def claims(curves: pd.DataFrame, methods: pd.DataFrame) -> Iterator[Claim]:
    methods = where(methods, backend="singh").assign(size=lambda rows: 1e3 * rows["error"].abs())
    worst = 1e3 * where(curves, origin="noiseless simulation")["error"].abs().max()
    yield judged(
        "Noiseless VQE finds the ground state, as its largest error in mHa",
        0,
        worst,
        worst < 1e-3,
        "Rule: below 0.001, for every ansatz and optimiser. Noiseless simulation.",
    )

    def at_report(signalling: int, extrapolation: str) -> float:
        return mean_of(
            methods, "size", distance=0.7, signalling=signalling, extrapolation=extrapolation
        )

    for extrapolation, meaning in (
        ("linear_to_zero", "r = 0"),
        ("linear_to_readout", "r = 300 ns"),
    ):
        claim = f"Error at 0.7 Å, extrapolated linearly to {meaning}, in mHa"
        yield within(claim, 1.13, at_report(0, extrapolation), 0.565, f"That is 50%. {MODEL}")
    bare = at_report(0, "none")
    for name, mitigated in (
        ("Signalling", at_report(1, "none")),
        ("Extrapolation to r = 0", at_report(0, "linear_to_zero")),
    ):
        note = f"Rule: above 1; {bare:.2f} mHa against {mitigated:.2f}. {MODEL}"
        yield judged(
            f"{name} lowers the error at 0.7 Å, as the ratio",
            1,
            bare / mitigated,
            bare > mitigated,
            note,
        )
    worst = (
        where(methods, signalling=1, extrapolation="richardson_stretched")["size"]
        .astype(float)
        .max()
    )
    claim = (
        "Signalling with stretched Richardson extrapolation: the largest error at any "
        "distance, in mHa"
    )
    yield judged(claim, 1.13, worst, worst < 0.5, f"Rule: below 0.5. {MODEL}", win="improved")
