"""What a study needs to be rerun elsewhere. docs/sharing.md says what users see of it.

`tarball.py` packs a study, with `survey.py` to learn what it reads and `stage.py` to gather that.
`checks.py` refuses a study that would not rerun, and `relocation.py` brings outside files in.
`ledger_copy.py`, `reference_copy.py` and `secrets.py` keep the user's account out.
`wheel.py` and `lock.py` give our code and the versions, to an archive and to `qfusion init` alike.
"""
