"""The tables of the amplitude study, gathered from a module for each subject.

The catalogue, and so docs/tables.md, lists the tables in the order in which they are imported here.
That is the order of the stages. A new table must be added to these imports.
"""

# ruff: noqa: F401
# isort: skip_file

from qfusion.studies.amplitude.tables.keys_and_columns import (
    THESIS,
    TWIRLED,
    PROBLEM,
    BUILD,
    CASE,
    COMPARISON,
    POINT_COLUMNS,
    ERROR_COLUMNS,
    FIT_COLUMNS,
)
from qfusion.studies.amplitude.tables.sweep_tables import (
    PREPARATIONS,
    CIRCUITS,
    TRUTH,
    DEPTHS,
    EXECUTION,
    COMPILED,
    COUNTS,
    PROBABILITIES,
    EXPECTATION,
    SPECTRA,
    VISIBILITY,
)
from qfusion.studies.amplitude.tables.fusion_tables import (
    PLANS,
    ESTIMATES,
    RESHOTS,
    FUSED,
    FUSION_ERROR,
    DIRECT_ERROR,
    FITS,
    FUSED_FITS,
    THESIS_TABLES,
)
from qfusion.studies.amplitude.tables.analysis_tables import (
    ACCURACY,
    ACCURACY_ESTIMATES,
    SUITE_ESTIMATES,
    SUITE,
    DAYS,
    RIVALS,
    LAYERS,
    SCALING,
    LADDERS,
)
from qfusion.studies.amplitude.tables.verdict_tables import VERDICT, CLAIMS
