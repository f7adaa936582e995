"""The amplitude study, which docs/amplitude.md describes.

It repeats Nitsenko, "Quantum circuit fusion in the presence of quantum noise on NISQ devices",
which these modules call the thesis, and then goes beyond it.

`config.py` holds the settings, `cases.py` turns them into jobs, and `tables/` defines what the jobs
write. Each job is a script in scripts/amplitude/, which calls the other modules here.
"""
