"""Runs circuits on IBM devices so that none is paid for twice. docs/hardware.md gives the rules.

The *ledger* (`store/ledger.py`) is a folder that keeps every job and its result. A circuit becomes
a PUB (`pubs.py`), whose id is looked up there (`lookup.py`). PUBs that it lacks are packed into
jobs (`orders.py`), checked against the user's caps (`permission.py`) and sent (`submitting.py`).
`collecting.py` stores their results, and `account.py` asks IBM about devices and jobs.
"""
