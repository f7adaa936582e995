"""What every job does around its work: take back a leftover that still holds, or leave a stamp.

A *stamp* records a job's *recipe*, which is the digest of its settings and code, and the digests
of its inputs and outputs. *Leftovers* are outputs that an earlier run has set aside.
"Reruns" in docs/architecture.md has the whole scheme.
"""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from qfusion.store.leftovers import LEFTOVERS, take_back
from qfusion.store.manifest import MANIFEST
from qfusion.store.stamps import Stamp, digest_files, locate_stamp, read_stamp, write_stamp


def make_outputs(
    work: Callable[[], None], recipe: str, inputs: Sequence[Path], outputs: Sequence[Path]
) -> None:
    """Bring a job's outputs into being, and vouch for them with a stamp.

    The work is skipped if the leftovers hold outputs of the same recipe and inputs.
    Outside a results folder, as when a script is called by hand, only the work is done.
    """
    results = next((path for path in outputs[0].parents if (path / MANIFEST).is_file()), None)
    if results is None:
        work()
        return
    output_names = [os.path.relpath(path, results) for path in outputs]
    input_digests = digest_files(results, (os.path.relpath(path, results) for path in inputs))
    leftover = Stamp(recipe, input_digests, digest_files(results / LEFTOVERS, output_names))
    stamp = read_stamp(locate_stamp(results, output_names))
    if stamp is not None and stamp.matches(leftover):
        take_back(results, output_names)
        print("Taken back from the leftovers, which were made from the same recipe and inputs.")
        return
    work()
    write_stamp(results, Stamp(recipe, input_digests, digest_files(results, output_names)))
    # A new file replaces the old one of its name, wherever that waited meanwhile.
    for name in output_names:
        (results / LEFTOVERS / name).unlink(missing_ok=True)
