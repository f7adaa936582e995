"""Keys name a file of results: they make its path and its random seed.

The file results/amplitude/counts/backend=fake_belem/m=2/part.parquet belongs to the table
`amplitude/counts`, and has the keys {"backend": "fake_belem", "m": 2}.
"""

import hashlib
import json
from collections.abc import Mapping
from pathlib import PurePath

Keys = dict[str, str | int]

# Every key, with the pattern of its values. The patterns keep values safe as folder names.
PATTERNS = {
    "backend": r"[A-Za-z0-9_.-]+",
    "date": r"\d{4}-\d{2}-\d{2}",
    "qubits": r"\d+",
    "m": r"\d+",
    "problem": r"[a-z][a-z0-9_]*",
    "variant": r"[a-z]+",
    "network": r"[a-z]+\d",
    "name": r"[A-Za-z][A-Za-z0-9_-]*",
    "noise": r"[a-z_+]+",
    "batch": r"\d+",
}
# The `date` of the perfect device `ideal`, and of any source that gives no date.
UNDATED = "1970-01-01"
INTEGER_KEYS = frozenset({"qubits", "m", "batch"})
# Beside its keys, a path under `results/` has the study, the table and the file's name.
PARTS_BESIDE_KEYS = 3


def keys_of(path: PurePath) -> Keys:
    """Return the keys in the `key=value` folders directly above a file, the outermost first."""
    innermost_first: list[tuple[str, str | int]] = []
    for folder in reversed(path.parts[:-1]):
        if "=" not in folder:
            break
        key, value = folder.split("=", maxsplit=1)
        innermost_first.append((key, int(value) if key in INTEGER_KEYS else value))
    return dict(reversed(innermost_first))


def table_of(path: PurePath) -> str:
    """Return the name of a file's table, `STUDY/TABLE`: the two folders above its keys."""
    folders = path.parts[:-1]
    above_keys = folders[: len(folders) - len(keys_of(path))]
    return "/".join(above_keys[-2:])


def seed_for(master: int, purpose: str, keys: Mapping[str, str | int]) -> int:
    """Derive a seed from the master seed, the purpose and the keys, and from nothing else.

    So the order of jobs cannot change a result. The seed has 63 bits, and fits a signed integer.
    """
    text = json.dumps([master, purpose, {key: str(keys[key]) for key in sorted(keys)}])
    first_64_bits = int.from_bytes(hashlib.sha256(text.encode()).digest()[:8])
    return first_64_bits >> 1
