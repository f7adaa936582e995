import os
import subprocess
import sys
import time

import pytest

from qfusion.pipeline.warm.server import run_job_server
from qfusion.pipeline.workflow import CLIENT

SCRIPT = """
import os, sys, time
print("pandas" in sys.modules, os.getcwd(), os.environ["MARK"], sys.argv[1:], flush=True)
if sys.argv[1] == "raise":
    raise KeyError("on purpose")
if sys.argv[1] == "wait":
    print(os.getpid(), flush=True)
    time.sleep(60)
if sys.argv[1] == "die":
    os.kill(os.getpid(), 9)
sys.exit(3)
"""

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the server is for Linux")


def start(folder, argument):
    (folder / "script.py").write_text(SCRIPT)
    return subprocess.Popen(
        [sys.executable, "-P", "-S", CLIENT, "script.py", argument],
        cwd=folder,
        env={**os.environ, "MARK": "here", "OMP_NUM_THREADS": "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def finish(folder, argument):
    with start(folder, argument) as job:
        return job.communicate()[0], job.returncode


def test_a_job_behaves_the_same_warm_and_cold(tmp_path):
    assert finish(tmp_path, "a b") == (f"False {tmp_path} here ['a b']\n", 3)
    with run_job_server():
        assert finish(tmp_path, "a b") == (f"True {tmp_path} here ['a b']\n", 3)
        for argument, message in (("raise", "KeyError: 'on purpose'"), ("die", "was killed")):
            output, status = finish(tmp_path, argument)
            assert message in output
            assert status == 1


def test_a_job_ends_with_its_client(tmp_path):
    with run_job_server(), start(tmp_path, "wait") as job:
        job.stdout.readline()
        worker = f"/proc/{int(job.stdout.readline())}"
        job.kill()
        for _ in range(1000):
            if not os.path.exists(worker):
                break
            time.sleep(0.01)
        assert not os.path.exists(worker)
