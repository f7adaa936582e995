"""Refusing to pack what looks like a credential. No message repeats the secret itself."""

import json
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from qfusion.errors import InputError

ACCOUNT_FILE = "qiskit-ibm.json"
_SECRET_WORD = r"(?:token|password|passwd|secret|api[_-]?key|access[_-]?key|credentials?)"
_SECRET_KEY = re.compile(rf"(?i).*{_SECRET_WORD}")
_SECRET_TEXT = re.compile(
    # A quoted value under such a name, a password in an address, or a private key.
    rf"""(?i){_SECRET_WORD}["']?\s*[=:]\s*["'][\w.~+/=-]{{16,}}["']"""
    r"|://[^\s/:@]+:[^\s/@${}]+@"
    r"|-----BEGIN [A-Z ]*PRIVATE KEY-----".encode()
)
# Anything shorter could stand in a file by chance.
SHORTEST_TOKEN = 8


def list_account_tokens() -> set[bytes]:
    """List the tokens with which the runtime would open the user's IBM account."""
    tokens = [os.environ.get("QISKIT_IBM_TOKEN")]
    with suppress(OSError, RuntimeError, ValueError, AttributeError):
        accounts = json.loads((Path.home() / ".qiskit" / ACCOUNT_FILE).read_bytes())
        tokens += [account.get("token") for account in accounts.values()]
    return {str(token).encode() for token in tokens if token and len(str(token)) >= SHORTEST_TOKEN}


def refuse_secret_file(path: Path, content: bytes, tokens: set[bytes]) -> None:
    """Refuse an account file, and any file that holds a token."""
    if path.name == ACCOUNT_FILE or any(token in content for token in tokens):
        raise InputError(f"{path}: holds the token of an IBM account, which no archive may hold")
    if match := _SECRET_TEXT.search(content):
        line = content.count(b"\n", 0, match.start()) + 1
        raise InputError(
            f"{path}, line {line}: this looks like a credential, which no archive may hold. "
            "Take it from an environment variable instead"
        )


def refuse_secret_keys(value: Any, key: str) -> None:
    """Refuse a part of the config that has a text under a name such as `token` or `password`."""
    if isinstance(value, Mapping):
        for name, inner in value.items():
            refuse_secret_keys(inner, f"{key}.{name}")
    elif isinstance(value, list):
        for inner in value:
            refuse_secret_keys(inner, key)
    elif isinstance(value, str) and value and _SECRET_KEY.fullmatch(key):
        raise InputError(
            f"config key {key}: this looks like a credential, which no archive may hold. Take it "
            f"from an environment variable instead, or leave it empty with --config {key}="
        )
