"""Install irm and the test tools in a virtual environment, and run the tests on all cores.

Arguments go to pytest. With `-n 0` the tests run in one process.
"""

import os
import subprocess
import sys

from environment import ROOT, python_with

# A file's tests stay in one process, so that the runs and servers which they share are made once.
_ON_ALL_CORES = ["-n", "logical", "--dist", "loadfile"]

if __name__ == "__main__":
    command = [python_with("test"), "-m", "pytest", *_ON_ALL_CORES, *sys.argv[1:]]
    one_thread_each = {"OPENBLAS_NUM_THREADS": "1"} | dict(os.environ)
    keeps_bytecode = {"PYTHONDONTWRITEBYTECODE": ""}  # or each test's process compiles irm again
    sys.exit(subprocess.call(command, cwd=ROOT, env=one_thread_each | keeps_bytecode))
