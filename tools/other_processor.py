"""Run a command as another processor would: `python tools/other_processor.py [--nudged] ./run`.

NumPy, OpenBLAS and the C library get none of their optional vector paths. `--nudged` also moves the
last bit of each inexact function, as tools/last_bits describes.
"""

import os
import platform
import sys
from pathlib import Path

import numpy as np


def environment(*, nudged: bool) -> dict[str, str]:
    optional = np.show_config(mode="dicts")["SIMD Extensions"].get("found", [])
    found = {"NPY_DISABLE_CPU_FEATURES": " ".join(optional)}
    if platform.machine() == "x86_64":
        found |= {"OPENBLAS_CORETYPE": "Nehalem", "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA"}
    return found | (
        {"PYTHONPATH": str(Path(__file__).resolve().with_name("last_bits"))} if nudged else {}
    )


if __name__ == "__main__":
    command = [word for word in sys.argv[1:] if word != "--nudged"]
    if not command:
        sys.exit(__doc__)
    os.execvpe(command[0], command, os.environ | environment(nudged="--nudged" in sys.argv))
