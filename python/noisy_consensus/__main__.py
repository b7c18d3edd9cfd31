"""The `noisy-consensus` command."""

import sys

from . import _core


def main() -> int:
    """Runs the command line, and returns its exit status."""
    program = "noisy-consensus" if __name__ == "__main__" else sys.argv[0]
    return _core.main([program, *sys.argv[1:]], [sys.executable, "-m", "noisy_consensus"])


if __name__ == "__main__":
    sys.exit(main())
