"""Install irm in a virtual environment, run the demo, and say which file to open."""

import subprocess
import sys

from environment import python_with

if __name__ == "__main__":
    sys.exit(subprocess.call([python_with(), "-m", "irm", "demo", *sys.argv[1:]]))
