"""For each line `STEP FOLDER`: submit and collect in a child that dies at that step."""

import os
import signal
import sys

import test_hardware as t


def attempt(step, folder):
    steps = iter(range(step, -1, -1))

    def deadly(function):
        def call(*arguments, **options):
            next(steps) or os.kill(os.getpid(), signal.SIGKILL)
            result = function(*arguments, **options)
            next(steps) or os.kill(os.getpid(), signal.SIGKILL)
            return result

        return call

    os.dup2(2, 1)
    os.chdir(folder)
    os.environ["STANDIN"] = folder
    os.link, t.standin.Job.update = deadly(os.link), deadly(t.standin.Job.update)
    t.submitting.MAX_EXECUTIONS = 600
    t.submit(t.wanted(), t.paying())
    t.collect(t.wanted(), t.paying())


for line in sys.stdin:
    step, folder = line.rstrip("\n").split(" ", 1)
    if not os.fork():
        attempt(int(step), folder)
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
