"""The start-up work that the server does once, so that the jobs that it forks need not.

None of it may start a thread pool, since a forked process loses all threads but one.
"""

import io
from importlib import import_module

MODULES = (
    "matplotlib.pyplot",
    "pandas",
    "pyarrow.pandas_compat",
    "pyarrow.parquet",
    "qfusion.engine.api.estimate",
    "qfusion.readers.circuits.qasm3",
    "qfusion.store.job",
    "qfusion.store.plotting",
    "qiskit_aer",
    "scipy.optimize.elementwise",
    "scipy.special",
)


def preload() -> None:
    """Import the slow modules, and fill the caches that their first use would fill."""
    for name in MODULES:
        import_module(name)

    from matplotlib.figure import Figure
    from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePluginManager

    from qfusion.store.plotting import use_style
    from qfusion.store.provenance import describe_processor, installed_versions

    # Every job records these two, which remember their answers.
    installed_versions()
    describe_processor()
    # Before its first circuit Qiskit imports every plug-in, and so all of IBM's runtime.
    PassManagerStagePluginManager()
    # Matplotlib sets up its fonts, its parser of formulas and its image writer on first use.
    use_style()
    figure = Figure(figsize=(1, 1))
    figure.add_subplot().set_title("$x$")
    figure.savefig(io.BytesIO())
