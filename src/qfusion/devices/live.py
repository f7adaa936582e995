"""The user's IBM account: opening it, fetching calibrations, and keeping its token out of messages.

The account is opened only if a device is named `ibm_…`. See docs/hardware.md.
"""

import datetime as dt
import json
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from http import HTTPStatus
from pathlib import Path
from typing import Any

from qfusion.errors import InputError
from qfusion.store.files import create, read_json

# The tokens of the saved accounts, which `service` collects for `redact`.
_saved_tokens: set[str] = set()
# Any other credential: "Bearer X", or "token" or "api_key" with = or : and X. Group 1 precedes X.
_CREDENTIAL = re.compile(
    r"(bearer\s+|(?:api_?key|token)['\"]?\s*[=:]\s*['\"]?)[\w.~+/=-]{8,}", re.IGNORECASE
)


def today() -> str:
    """Return the date in UTC, as YYYY-MM-DD."""
    return dt.datetime.now(dt.UTC).date().isoformat()


def redact(text: str) -> str:
    """Replace the account's token, and whatever looks like a credential, by asterisks."""
    for token in {*_saved_tokens, os.environ.get("QISKIT_IBM_TOKEN")}:
        if token:
            text = text.replace(token, "***")
    return _CREDENTIAL.sub(r"\1***", text)


def say(text: str) -> None:
    """Tell the user of something that is paid for.

    It goes to stderr, so that no log level hides it and it never mixes into a command's table.
    """
    print(redact(text), file=sys.stderr, flush=True)


def status_of(error: BaseException | None) -> int | None:
    """Return the HTTP status behind an error of IBM's client, or behind its causes."""
    while error is not None:
        response = getattr(error, "response", None)
        status = getattr(response, "status_code", None)
        if status:
            return int(status)
        error = error.__cause__ or error.__context__
    return None


def is_refusal(error: Exception) -> bool:
    """Say whether the service surely did not do what was asked.

    That holds for a status 4xx, except a timeout or a conflict, after which it may have.
    """
    status = status_of(error)
    if status is None or status in (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.CONFLICT):
        return False
    return 400 <= status < 500


@contextmanager
def explain_failure_to(action: str) -> Iterator[None]:
    """Turn whatever IBM's client raises into an `InputError` "cannot ACTION: …" without tokens."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(redact(f"cannot {action}: {type(error).__name__}: {error}")) from None


@cache
def service(instance: str | None = None) -> Any:
    """Return the `QiskitRuntimeService` of the saved account, or of its environment variables."""
    from qiskit_ibm_runtime import QiskitRuntimeService

    with explain_failure_to("open your IBM account"):
        for account in QiskitRuntimeService.saved_accounts().values():
            _saved_tokens.add(account.get("token") or "")
        return QiskitRuntimeService(instance=instance)


def as_json(properties: Any) -> str:
    """Return a backend's `properties()` as JSON text, with its dates as strings."""
    return json.dumps(properties.to_dict(), default=str)


def fetch_properties(backend: str, date: str, ledger: Path | None, instance: str | None) -> Any:
    """Return the last calibration of that day (UTC), as the JSON data of IBM's `properties()`.

    `ledger` is the folder that keeps what IBM has answered. If there is one, the first answer is
    stored there, and later runs read it back.
    """
    if ledger is None:
        return json.loads(_download_properties(backend, date, instance))
    path = ledger / backend / date / "calibration.json"
    if not path.exists():
        create(path, _download_properties(backend, date, instance).encode())
    return read_json(path)


def _download_properties(backend: str, date: str, instance: str | None) -> str:
    if date > today():
        raise InputError(f"{backend}: {date} lies in the future")
    end_of_day = dt.datetime.combine(dt.date.fromisoformat(date), dt.time.max, dt.UTC)
    with explain_failure_to(f"fetch the calibration of {backend}"):
        device = service().backend(backend, instance=instance)
        is_today = date == today()
        properties = device.properties() if is_today else device.properties(datetime=end_of_day)
    if properties is None:
        raise InputError(f"IBM has no calibration of {backend} for {date}")
    return as_json(properties)
