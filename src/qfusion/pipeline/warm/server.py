"""The server that forks jobs. It lives as long as its parent holds its standard input open."""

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

from qfusion.memory import RARE_COLLECTIONS
from qfusion.pipeline.warm.preload import preload

ONE_THREAD = {f"{pool}_NUM_THREADS": "1" for pool in ("OMP", "OPENBLAS", "MKL", "RAYON")}
# The C library then reuses freed memory, in place of asking the system for it again and again.
KEPT_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**28)}
# The longest path that a Unix socket can have.
LONGEST_ADDRESS = 100


@contextmanager
def serving() -> Iterator[None]:
    """Offer a server to the jobs that start inside the block."""
    # Only this user can enter the folder, and so reach the socket.
    with tempfile.TemporaryDirectory(prefix="qfusion-") as folder:
        address = os.path.join(folder, "socket")
        if sys.platform != "linux" or len(os.fsencode(address)) > LONGEST_ADDRESS:
            yield
            return
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind(address)
            listener.listen(1024)
            server = subprocess.Popen(
                [sys.executable, "-P", __file__, str(listener.fileno())],
                stdin=subprocess.PIPE,
                pass_fds=[listener.fileno()],
                env=KEPT_MEMORY
                | os.environ
                | ONE_THREAD
                | {"QISKIT_PARALLEL": "FALSE", "MPLBACKEND": "agg"},
            )
        os.environ["QFUSION_WARM"] = address
        with server:
            try:
                yield
            finally:
                os.environ.pop("QFUSION_WARM", None)
                server.kill()


def _serve(listener: socket.socket) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    gc.disable()
    preload()
    gc.freeze()
    gc.set_threshold(RARE_COLLECTIONS)
    gc.enable()
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        client, _ = listener.accept()
        if os.fork() == 0:
            try:
                listener.close()
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                client.send(bytes([_run_job(client)]))
            finally:
                os._exit(0)
        client.close()


def _run_job(client: socket.socket) -> int:
    size, (stdout, stderr), *_ = socket.recv_fds(client, 8, 2)
    sys.argv, folder, environment = marshal.loads(
        client.recv(int.from_bytes(size), socket.MSG_WAITALL)
    )
    os.dup2(stdout, 1)
    os.dup2(stderr, 2)
    os.chdir(folder)
    os.environ.update(environment)

    def end_with_client() -> None:
        client.recv(1)
        os._exit(1)

    threading.Thread(target=end_with_client, daemon=True).start()
    try:
        runpy.run_path(sys.argv[0], run_name="__main__")
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    except Exception:
        traceback.print_exc()
        return 1
    finally:
        sys.stdout.flush()
        sys.stderr.flush()
    return 0


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])))
