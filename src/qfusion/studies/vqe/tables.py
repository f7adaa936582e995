"""The tables of the VQE study, whose terms docs/vqe.md explains.

Energies are in hartree. An error is an energy less the exact one, from full configuration
interaction (FCI).

Each `Table` gives its name, its description, the keys in its files' paths, and its columns.
store/schema.py explains the other arguments.
"""

from qfusion.execution.tables import define_execution_tables
from qfusion.store.claims import claims_table
from qfusion.store.schema import ORIGIN, Table, integer, real, text

# The keys of what is compiled, and of what is then run under some noise or on hardware.
DEVICE = ("backend", "date")
CASE = (*DEVICE, "noise")
# The Pauli terms of the Hamiltonian.
TERMS = ("II", "ZI", "IZ", "ZZ", "XX", "YY")
# Claims and figures give energies in millihartree.
MHA_PER_HARTREE = 1e3

# Groups of columns that several tables share.
_DISTANCE = {"distance": real("Bond length in ångström")}
_ENERGY = {"energy": real("Nuclear repulsion included"), "error": real("Less the FCI energy")}
_SIGNALLING = {"signalling": integer("1 if shots of the wrong parity are discarded")}
_METHOD = {**_SIGNALLING, "extrapolation": text("`none`, or how and to where; see docs/vqe.md")}

HAMILTONIAN = Table(
    "vqe/hamiltonian",
    "H₂ in STO-3G on two qubits, from PySCF. Qubit 0 is the right letter.",
    (),
    {
        **_DISTANCE,
        **{term: real("Coefficient") for term in TERMS},
        "fci": real("PySCF's own FCI energy"),
        "open_shell": real("The energy of one electron in each orbital, for the other encoding"),
    },
    added=(("open_shell",),),
    index=("distance",),
)
CURVES = Table(
    "vqe/curves",
    "Each ansatz and optimiser along the dissociation curve, with exact expectations.",
    CASE,
    {
        **_DISTANCE,
        "ansatz": text("`hardware`, `six` or `conserving`"),
        "optimiser": text("`nelder_mead` or `gradient`"),
        **_ENERGY,
        "theta": real("The converged swap angle of `conserving`"),
        "phi": real("Its converged phase"),
        "concurrence": real("Of the prepared state"),
        "origin": ORIGIN,
    },
    index=("distance", "ansatz", "optimiser", "origin"),
    tolerances={"*": 1e-07, "theta": 0.001, "phi": 0.001, "concurrence": 0.001},
)
LANDSCAPE = Table(
    "vqe/landscape",
    "The energy over both angles of `conserving`, at the distance nearest to 0.7 Å.",
    CASE,
    {**_DISTANCE, "theta": real("Swap angle"), "phi": real("Phase"), **_ENERGY, "origin": ORIGIN},
    index=("theta", "phi"),
)
RELAXATION = Table(
    "vqe/relaxation",
    "The error as T1 is varied and pure dephasing is held.",
    CASE,
    {
        **_DISTANCE,
        **_SIGNALLING,
        "t1": real("Seconds; the mean of both qubits"),
        **_ENERGY,
        "origin": ORIGIN,
    },
    index=("distance", "signalling", "t1"),
    tolerances={"*": 1e-07},
)
LENGTHS = Table(
    "vqe/lengths",
    "The energy of each lengthened circuit, with exact expectations.",
    CASE,
    {
        **_DISTANCE,
        **_SIGNALLING,
        "wait": real("Seconds added after each gate"),
        "stretch": real("The factor on every gate's and the readout's time"),
        "length": real("Seconds, the readout included"),
        **_ENERGY,
        "origin": ORIGIN,
    },
    index=("distance", "signalling", "wait", "stretch"),
    tolerances={"*": 1e-07},
)
METHODS = Table(
    "vqe/methods",
    "Each way of mitigating, with exact expectations.",
    CASE,
    {
        **_DISTANCE,
        **_METHOD,
        **_ENERGY,
        "kept": real("Share of shots that pass the check, without waits"),
        "shots_needed": real(
            "In all, to be within 1.6 mHa 95% of the time; empty if the bias is larger"
        ),
        "origin": ORIGIN,
    },
    index=("distance", "signalling", "extrapolation"),
    tolerances={"*": 1e-07},
)
ENCODINGS = Table(
    "vqe/encodings",
    "The bare methods at the distance nearest to 0.7 Å, if |00⟩ and |11⟩ are open-shell states.",
    CASE,
    {**_DISTANCE, "extrapolation": _METHOD["extrapolation"], **_ENERGY, "origin": ORIGIN},
    index=("extrapolation",),
    tolerances={"*": 1e-07},
)
RUNS = Table(
    "vqe/runs",
    "The circuits that are sampled, with their converged angles bound.",
    DEVICE,
    {
        "circuit": text("The circuit's name"),
        **_DISTANCE,
        **_SIGNALLING,
        "level": integer("Index of its wait, stretch or fold"),
        "basis": text("`Z`, `X`, `Y`, or `bell` for XX and parity together"),
    },
    index=("circuit",),
)
# The compiled circuits and their counts, which the shared execute stage reads and writes.
EXECUTION = define_execution_tables("vqe", DEVICE)
SAMPLED = Table(
    "vqe/sampled",
    "Each way of mitigating, from counts.",
    CASE,
    {
        **_DISTANCE,
        **_METHOD,
        **_ENERGY,
        "standard_error": real("From shot noise alone; it says nothing of the bias"),
        "shots": integer("Over all the circuits that the method uses"),
        "kept": real("Share of shots that pass the check, without waits"),
        "origin": ORIGIN,
    },
    index=("distance", "signalling", "extrapolation"),
    sampled=True,
)
AMPLIFIED = Table(
    "vqe/amplified",
    "The energy by amplification, from counts.",
    CASE,
    {
        **_DISTANCE,
        **_ENERGY,
        "low": real("The low end of its 95% interval, which allows for bias"),
        "high": real("The high end"),
        "fit": text("`good`, `poor` or `unchecked`"),
        "shots": integer("Of all circuits, references included"),
        "queries": integer("Calls of the ansatz or its inverse"),
        "deepest": integer("The highest Grover power"),
        "one_qubit_terms": text("Those whose oracle the compiler reduced to one qubit"),
        "origin": ORIGIN,
    },
    index=("distance",),
    sampled=True,
)
CLAIMS = claims_table("vqe")
