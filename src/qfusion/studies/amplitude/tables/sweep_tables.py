"""The tables that lead from the circuits to the measured sweeps and their spectra.

A sweep is ⟨Z⟩ = 1 − 2·P(good) along the parameter t of A, at one Grover power m.

A is the state preparation, and Q one Grover iteration. docs/amplitude.md#method lists the stages.
A `Table` gives its name, its description, the keys in its files' paths, and its columns.
store/schema.py explains the other arguments.
"""

from qfusion.execution.tables import define_execution_tables
from qfusion.store.schema import ORIGIN, Table, integer, real, text
from qfusion.studies.amplitude.tables.keys_and_columns import (
    BUILD_AND_POWER,
    CASE_AND_POWER,
    POINT_COLUMNS,
    PROBLEM,
)

PREPARATIONS = Table(
    "amplitude/preparations",
    "A, with the objective qubits and the good outcome in its metadata.",
    PROBLEM,
    file="circuit.qpy",
)
CIRCUITS = Table(
    "amplitude/circuits",
    "Q^m A with its measurements.",
    ("qubits", "m", "problem"),
    file="circuit.qpy",
)

TRUTH = Table(
    "amplitude/truth",
    "The sweep, and the amplitude at each point from a statevector. No estimator reads it.",
    PROBLEM,
    {**POINT_COLUMNS, "amplitude": real("Probability of a good outcome at m = 0")},
    index=("point",),
)
DEPTHS = Table(
    "amplitude/depths",
    "The size of each compiled circuit.",
    BUILD_AND_POWER,
    {
        "depth": integer("Layers of instructions, measurement included"),
        "pulse_depth": integer("The same without virtual Z rotations"),
        "two_qubit_gates": integer("Number of two-qubit gates"),
        "duration": real("Seconds, readout included; empty on `ideal`"),
        "initial_layout": text("Device qubits on which qubit 0, 1, … start"),
        "final_layout": text("Device qubits from which qubit 0, 1, … are read"),
        "total_error": real("The bound of the error-budget study"),
        "predicted_visibility": real("From the calibration, with gate, readout and idle noise"),
        "thesis_depth": real("The thesis's depth, in u1, u2, u3 and CX on Yorktown"),
        "comparable_depth": real("Ours in those gates; empty where the thesis gives none"),
    },
    added=(("comparable_depth",),),
)
EXECUTION = define_execution_tables("amplitude", BUILD_AND_POWER)
COMPILED = EXECUTION.compiled
COUNTS = EXECUTION.counts
PROBABILITIES = EXECUTION.probabilities
EXPECTATION = Table(
    "amplitude/expectation",
    "⟨Z⟩ along the sweep.",
    CASE_AND_POWER,
    {
        **POINT_COLUMNS,
        "shots": integer("Shots taken"),
        "hits": integer("Good outcomes"),
        "z": real("1 − 2·hits/shots"),
        "z_error": real("Its standard error"),
        "z_ideal": real("The exact, noiseless value"),
        "origin": ORIGIN,
    },
    index=("point",),
    sampled=True,
)
SPECTRA = Table(
    "amplitude/spectra",
    "⟨Z⟩ as Σ amplitude·cos(harmonic·t + phase).",
    CASE_AND_POWER,
    {
        "harmonic": integer("Cycles over the sweep"),
        "amplitude": real("Measured amplitude"),
        "phase": real("Measured phase, in radians"),
        "floor": real("Root mean square amplitude that shot noise alone gives"),
        "ideal_amplitude": real("Amplitude of the noiseless curve"),
        "origin": ORIGIN,
    },
    index=("harmonic",),
    sampled=True,
)
VISIBILITY = Table(
    "amplitude/visibility",
    "How much of the signal survives, and where the rest goes.",
    CASE_AND_POWER,
    {
        "harmonic": integer("The noiseless curve's strongest harmonic: 2m+1; 0 without a sweep"),
        "visibility": real("Measured over noiseless amplitude at that harmonic"),
        "visibility_error": real("Its standard error"),
        "phase_shift": real("Measured less noiseless phase at that harmonic"),
        "offset": real("Mean of ⟨Z⟩ that the signal does not explain"),
        "leaked_power": real("Mean square in other harmonics, less shot noise; may dip below 0"),
        "strongest_other": integer("The other harmonic with the most leaked power"),
        "strongest_other_amplitude": real("Its amplitude"),
        "floor": real("The shot-noise floor of one harmonic"),
        "origin": ORIGIN,
    },
    sampled=True,
)
