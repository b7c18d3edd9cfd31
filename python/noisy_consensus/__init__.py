"""The best weights for average consensus on your network, with a proof wherever one exists.

>>> import noisy_consensus as nc
>>> found = nc.optimize("karate", rounds=20)
>>> found.matrix.shape
(34, 34)

Keywords are the command line's flags, with underscores: `noisy-consensus optimize --help` lists them.
"""

# The import of torch comes first, since it loads the libraries that the extension needs.
from . import _libtorch  # noqa: F401

# isort: split
from ._commands import analyze, load, optimize, run, simulate
from ._core import __version__
from ._messages import Notice, StoppedShort
from ._result import Result

__all__ = ["Notice", "Result", "StoppedShort", "__version__", "analyze", "load", "optimize", "run", "simulate"]
