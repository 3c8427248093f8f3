"""Install irm and the test tools in a virtual environment, and run the tests.

Arguments go to pytest.
"""

import subprocess
import sys

from environment import ROOT, python_with

if __name__ == "__main__":
    sys.exit(subprocess.call([python_with("test"), "-m", "pytest", *sys.argv[1:]], cwd=ROOT))
