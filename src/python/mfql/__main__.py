"""``python -m mfql`` is the mfql tool, for a machine without .NET."""

import os
import subprocess
import sys

from ._engine import executable

if __name__ == "__main__":
    command = [executable(), *sys.argv[1:]]
    if os.name == "posix":
        os.execv(command[0], command)
    sys.exit(subprocess.call(command))
