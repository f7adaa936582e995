"""The server that imports the libraries once, and then forks a process for each job.

`run_job_server` starts this file as a program. That lives as long as its parent holds its standard
input open. Jobs find its Unix socket in the environment variable QFUSION_WARM.

For each job, `client.py` connects and sends two messages:

1. The length of its request, together with the descriptors of its standard output and error.
2. The request: the script with its arguments, the working directory and the environment.

The reply is one byte, the script's exit status. No reply means that the job was killed.
"""

import gc
import marshal
import os
import runpy
import select
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

from qfusion.memory import RARE_COLLECTIONS
from qfusion.pipeline.warm.preload import preload

# A fork would lose the threads of any larger pool.
ONE_THREAD = {f"{pool}_NUM_THREADS": "1" for pool in ("OMP", "OPENBLAS", "MKL", "RAYON")}
# The C library then reuses freed memory, in place of asking the system for it again and again.
KEPT_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**28)}
# What `STAGE` in pipeline/workflow.py sets for each job. The server needs it before its imports.
STAGE_VARIABLES = {"QISKIT_PARALLEL": "FALSE", "MPLBACKEND": "agg"}
# The path of a Unix socket cannot be much longer than this, in bytes.
LONGEST_ADDRESS = 100
# Clients wait in the socket's queue while the server is still importing.
MOST_WAITING_CLIENTS = 1024
# The size of the number that gives a request's length. The client has the same constant.
LENGTH_BYTES = 8
STDOUT = 1
STDERR = 2


@contextmanager
def run_job_server() -> Iterator[None]:
    """Offer a server to the jobs that start inside the block, where the system allows one."""
    # Only this user can enter the folder, and so reach the socket.
    with tempfile.TemporaryDirectory(prefix="qfusion-") as folder:
        address = os.path.join(folder, "socket")
        if sys.platform != "linux" or len(os.fsencode(address)) > LONGEST_ADDRESS:
            yield
            return
        server = _start_server(address)
        os.environ["QFUSION_WARM"] = address
        with server:
            try:
                yield
            finally:
                os.environ.pop("QFUSION_WARM", None)
                server.kill()


def _start_server(address: str) -> subprocess.Popen[bytes]:
    """Open the socket and hand it to a new server, so that jobs can connect at once."""
    # The user's own settings override KEPT_MEMORY, but not the others.
    environment = {**KEPT_MEMORY, **os.environ, **ONE_THREAD, **STAGE_VARIABLES}
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(address)
        listener.listen(MOST_WAITING_CLIENTS)
        return subprocess.Popen(
            [sys.executable, "-P", __file__, str(listener.fileno())],
            stdin=subprocess.PIPE,
            pass_fds=[listener.fileno()],
            env=environment,
        )


def _serve(listener: socket.socket) -> None:
    """Fork a process for each client, until the parent closes our standard input."""
    # Ctrl-C ends the server without a traceback, and the system clears away the finished forks.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    # What is imported stays for good, so neither the server nor a fork searches it for garbage.
    gc.disable()
    preload()
    gc.freeze()
    gc.set_threshold(RARE_COLLECTIONS)
    gc.enable()

    while True:
        readable, _, _ = select.select([listener, sys.stdin], [], [])
        if sys.stdin in readable:
            return
        client, _ = listener.accept()
        is_fork = os.fork() == 0
        if is_fork:
            _answer_client(client, listener)
        client.close()


def _answer_client(client: socket.socket, listener: socket.socket) -> NoReturn:
    """Run one job in this forked process, send its exit status, and end the process."""
    try:
        listener.close()
        # A job must be able to wait for programs of its own.
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        _adopt_request(client)
        threading.Thread(target=_exit_with_client, args=[client], daemon=True).start()
        status = _run_script(sys.argv[0])
        client.send(bytes([status]))
    finally:
        # Whatever has happened, a fork must not return into the server's loop.
        os._exit(0)


def _adopt_request(client: socket.socket) -> None:
    """Take on the client's arguments, output, working directory and environment."""
    length, descriptors, _, _ = socket.recv_fds(client, LENGTH_BYTES, maxfds=2)
    request = client.recv(int.from_bytes(length), socket.MSG_WAITALL)
    sys.argv, folder, environment = marshal.loads(request)
    stdout, stderr = descriptors
    os.dup2(stdout, STDOUT)
    os.dup2(stderr, STDERR)
    os.chdir(folder)
    os.environ.update(environment)


def _exit_with_client(client: socket.socket) -> NoReturn:
    """End this process when the client ends, as it does when Snakemake cancels the job."""
    # The client sends nothing more, so this returns only when its socket closes.
    client.recv(1)
    os._exit(1)


def _run_script(script: str) -> int:
    """Run a script as the main program, and return the exit status that Python would give."""
    try:
        runpy.run_path(script, run_name="__main__")
    except SystemExit as stop:
        if isinstance(stop.code, int):
            return stop.code
        return 0 if stop.code is None else 1
    except Exception:
        traceback.print_exc()
        return 1
    finally:
        sys.stdout.flush()
        sys.stderr.flush()
    return 0


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])))
