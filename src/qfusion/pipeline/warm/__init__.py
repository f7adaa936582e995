"""Jobs without start-up time.

Importing Qiskit, pandas, SciPy and Matplotlib takes longer than most jobs do. On Linux, a local
run imports them once in a server that forks a fresh process for each job. A job
without a server just starts Python, with the same results.

Every job starts `client.py`, which asks `server.py` to run its script. `preload.py` lists what the
server does ahead of the jobs.
"""
