"""Which of a run's cases stand for the thesis's device, Yorktown.

A device may run under several noise models. A row's `noise` key joins its model's layers by "+".
"""

import pandas as pd

from qfusion.devices.layers import NONE, has_calibrated_zz
from qfusion.studies.amplitude import published
from qfusion.studies.verdicts import where


def select_fullest_noise(rows: pd.DataFrame) -> pd.DataFrame:
    """Of one device's rows, select those of a single `noise` key.

    A key with the device's couplings is preferred, and then the one with the most layers.
    """
    if rows.empty:
        return rows
    fullest = max(
        sorted(set(rows["noise"])), key=lambda key: (has_calibrated_zz(key), key.count("+"))
    )
    return where(rows, noise=fullest)


def select_thesis_device(rows: pd.DataFrame) -> pd.DataFrame:
    """Select the rows of the fullest noise model of Yorktown. There may be none."""
    return select_fullest_noise(where(rows, backend=published.DEVICE, origin="noise model"))


def select_leading_device(rows: pd.DataFrame) -> pd.DataFrame:
    """Select the rows of the device that the figures show: Yorktown, or else the first noisy one.

    If all rows are noiseless, there are none.
    """
    noisy = rows[rows["noise"] != NONE]
    backends = list(noisy["backend"].unique())
    if not backends:
        return noisy
    return where(noisy, backend=published.DEVICE if published.DEVICE in backends else backends[0])
