"""`conda_job.py VERSION SCRIPT [ARGUMENTS]`: run a script in the Python of a conda environment.

The environment holds qfusion's libraries, but not qfusion, whose code lies beside this file.
The folder above it may be the caller's site-packages, so it must not join Python's path.
"""

import runpy
import sys
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path


def import_qfusion(version: str) -> None:
    """Import the package that holds this file. It has no metadata here to give its version."""
    spec = spec_from_file_location("qfusion", Path(__file__).parents[1] / "__init__.py")
    assert spec is not None
    assert spec.loader is not None
    package = module_from_spec(spec)
    sys.modules["qfusion"] = package
    spec.loader.exec_module(package)
    vars(package)["__version__"] = version


if __name__ == "__main__":
    import_qfusion(version=sys.argv[1])
    # The script sees only its own name and arguments.
    sys.argv = sys.argv[2:]
    runpy.run_path(sys.argv[0], run_name="__main__")
