"""`client.py SCRIPT [ARGUMENTS]`: run a script in the warm server, or else in a new Python.

Every job starts here, so it imports next to nothing, and nothing of qfusion. `server.py` describes
the messages between the two.
"""

import marshal
import os
import socket
import sys

STDOUT = 1
STDERR = 2
# The size of the number that gives a request's length. The server has the same constant.
LENGTH_BYTES = 8


def main() -> int:
    script_and_arguments = sys.argv[1:]
    address = os.environ.get("QFUSION_WARM")
    # The server's libraries were loaded for one thread.
    if address and os.environ.get("OMP_NUM_THREADS") == "1":
        with socket.socket(socket.AF_UNIX) as server:
            is_connected = server.connect_ex(address) == 0
            if is_connected:
                return run_in_server(server, script_and_arguments)
    # This call does not return: the script's Python replaces this process.
    os.execv(sys.executable, [sys.executable, "-P", *script_and_arguments])


def run_in_server(server: socket.socket, script_and_arguments: list[str]) -> int:
    """Have the server run a script with this process's output, and return its exit status."""
    request = marshal.dumps((script_and_arguments, os.getcwd(), dict(os.environ)))
    socket.send_fds(server, [len(request).to_bytes(LENGTH_BYTES)], [STDOUT, STDERR])
    server.sendall(request)
    reply = server.recv(1)
    if not reply:
        print("The job's process was killed; it may have run out of memory.", file=sys.stderr)
        return 1
    return reply[0]


if __name__ == "__main__":
    sys.exit(main())
