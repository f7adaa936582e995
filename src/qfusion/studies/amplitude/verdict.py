"""Whether fusion works on each device and width."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from qfusion.store.claims import where
from qfusion.studies.amplitude.tables import COMPARISON


def verdicts(
    errors: pd.DataFrame, accuracy: pd.DataFrame, schedule: str
) -> Iterator[dict[str, Any]]:
    """It works if it beats m = 0 alone, at equal shots, by two standard errors.

    Where all methods were compared, that is `best` against `direct_rescaled`. Elsewhere the counts
    allow only the study's last model against an uncorrected m = 0, which is an easier test.
    """
    errors = errors[errors["variant"] != "shortcut"]
    errors = errors[errors["date"] == errors.groupby("backend")["date"].transform("max")]
    noisy = errors[errors["backend"] != "ideal"]
    cases = pd.concat([errors if noisy.empty else noisy, accuracy])[
        list(COMPARISON)
    ].drop_duplicates()
    for keys in cases.to_dict("records"):
        compared = where(accuracy, **keys)
        if len(compared):
            rows = compared[compared["shots"] == compared["shots"].min()].set_index("method")
            thesis, best, direct = (rows.loc[name] for name in ("ideal", "best", "direct_rescaled"))
            alone = where(compared, method="direct_rescaled", queries=best["queries"])
            at_equal_queries = alone["mse"].mean()
            methods = "best against direct_rescaled"
        else:
            rows = where(errors, schedule=schedule, **keys)
            rows = where(rows, variant="tuned" if "tuned" in set(rows["variant"]) else "standard")
            last, alone = (
                where(rows, set=rows["set"].max()).set_index("model"),
                where(rows, powers="0"),
            )
            best = last.loc[
                next(name for name in ("shared", "decay", "ideal") if name in last.index)
            ]
            thesis, direct = (
                own.reindex(["ideal"]).iloc[0] for own in (last, alone.set_index("model"))
            )
            at_equal_queries = math.nan
            methods = f"{best.name} against uncorrected m = 0"
        margin = 2 * math.hypot(best["mse_error"], direct["mse_error"])
        verdict = "works" if best["mse"] < direct["mse"] - margin else "no gain"
        yield keys | {
            "shots": best["shots"],
            "thesis_mse": thesis["mse"],
            "fused_mse": best["mse"],
            "direct_mse": direct["mse"],
            "queries_mse": at_equal_queries,
            "methods": methods,
            "verdict": "untested" if math.isnan(margin) else verdict,
            "origin": best["origin"],
        }
