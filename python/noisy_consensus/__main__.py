"""The `noisy-consensus` command."""

import os
import sys
from typing import NoReturn

from . import _engine


def main() -> NoReturn:
    """Replaces this process by the engine, so that signals and the exit status are its own."""
    program = "noisy-consensus" if __name__ == "__main__" else sys.argv[0]
    os.execve(_engine.PROGRAM, [program, *sys.argv[1:]], _engine.environment())


if __name__ == "__main__":
    main()
