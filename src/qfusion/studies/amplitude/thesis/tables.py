"""The tables that answer the thesis's own. docs/amplitude.md explains what they show.

`last_qubit.py`, `mechanism.py` and `first_harmonic.py` make their rows. Every MSE is in ⟨Z⟩,
against the true cos t.

A `Table` gives its name, its description, the keys in its files' paths, and its columns.
store/schema.py explains the other arguments.
"""

from qfusion.store.schema import ORIGIN, Table, integer, real, text
from qfusion.studies.amplitude.tables import CASE, ERROR_COLUMNS, FIT_COLUMNS, POINT_COLUMNS

_QUBITS = {"qubits": integer("Width of A")}
_SET = {"set": integer("j: the shots are split evenly over the powers 0 to j")}
_REPEAT = {"repeat": integer("An independent experiment")}
_CURVE = {**_SET, **_REPEAT, **POINT_COLUMNS, "z": real("The fused ⟨Z⟩")}
_SUMMARY = {
    **_SET,
    **{name: ERROR_COLUMNS[name] for name in ("mse", "mse_error", "repeats")},
    "swing": real("Standard deviation of the fused curve along t; that of cos t is 0.71"),
    "shape": text("That of most repeats: `flat`, `cosine`, `steps` or `distorted`"),
}
_NO_DEVICE = {"origin": text("`synthetic counts`")}

LAST_QUBIT_CURVES = Table(
    "amplitude/last_qubit_curves",
    "The thesis's fusion of each set, on the last qubit, which is the one that the thesis fused.",
    CASE,
    {**_CURVE, "origin": ORIGIN},
    index=("set", "repeat", "point"),
    sampled=True,
    tolerances={"z": 1e-6},
)
LAST_QUBIT_FITS = Table(
    "amplitude/last_qubit_fits",
    "A cosine fitted to the first repeat of each of those curves.",
    CASE,
    {**_SET, **FIT_COLUMNS, "origin": ORIGIN},
    index=("set",),
    sampled=True,
    tolerances={"*": 1e-6},
)
LAST_QUBIT = Table(
    "amplitude/last_qubit",
    "The error and the shape of the thesis's fusion on the last qubit, over all repeats.",
    CASE,
    {**_SUMMARY, "origin": ORIGIN},
    index=("set",),
    sampled=True,
    tolerances={"*": 1e-6},
)
MECHANISM_CURVES = Table(
    "amplitude/mechanism_curves",
    "The thesis's own curve of set 0, fused with powers that have no signal.",
    (),
    {**_QUBITS, **_CURVE, **_NO_DEVICE},
    index=("qubits", "set", "repeat", "point"),
    sampled=True,
    tolerances={"z": 1e-6},
)
MECHANISM = Table(
    "amplitude/mechanism",
    "The error and the shape that fusion gives if the powers from 1 on have no signal.",
    (),
    {
        **_QUBITS,
        **_SUMMARY,
        "published_mse": real("The thesis's MSE for this set"),
        "published_shape": text("The shape of the thesis's curve for this set"),
        "signal": real("The amplitude of the thesis's curve of set 0"),
        "threshold": real("The |⟨Z⟩| at m = 0 from which the estimate leaves 0; empty for set 0"),
        **_NO_DEVICE,
    },
    index=("qubits", "set"),
    sampled=True,
    tolerances={"*": 1e-6},
)
FIRST_HARMONIC = Table(
    "amplitude/first_harmonic",
    "Exact sweeps under the device's own ZZ couplings, with one thing varied at a time.",
    ("backend", "date", "problem"),
    {
        "group": text(
            "What is varied: nothing in `model`; else `noise`, `size`, `links`, `draws`, "
            "`modelling` or `layout`"
        ),
        "variation": text("How it is varied"),
        **_QUBITS,
        "m": integer("Grover power"),
        "first": real("Amplitude of harmonic 1; at m = 0 it is the fit's p2"),
        "expected": real("Amplitude of harmonic 2m+1"),
        "origin": ORIGIN,
    },
    index=("group", "variation", "qubits", "m"),
)
