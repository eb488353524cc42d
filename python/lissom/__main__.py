"""The `lissom` command."""

import os
import signal
import sys

from lissom import _core
from lissom._batch import command


def main() -> int:
    if sys.argv[1:2] == ["batch"]:
        return command.main(sys.argv[2:])
    # Python would only note a Ctrl-C. The program catches it itself once it has something to save.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _core.run_program([os.fsencode(argument) for argument in sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
