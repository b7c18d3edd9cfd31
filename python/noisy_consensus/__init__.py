"""The best weights for average consensus on your network, with a proof wherever one exists.

>>> import noisy_consensus as nc
>>> found = nc.optimize("karate", rounds=20)
>>> found.matrix.shape
(34, 34)

Keywords are the command line's flags, with underscores: `noisy-consensus optimize --help` lists them.
"""

from ._commands import analyze, load, optimize, run, select, simulate
from ._engine import VERSION
from ._messages import Notice, StoppedShort
from ._node import Message, Node
from ._objective import Objective, objective
from ._result import Result
from ._sweep import Sweep, sweep
from ._tracker import Tracker

__version__ = VERSION
__all__ = [
    "Message",
    "Node",
    "Notice",
    "Objective",
    "Result",
    "StoppedShort",
    "Sweep",
    "Tracker",
    "__version__",
    "analyze",
    "load",
    "objective",
    "optimize",
    "run",
    "select",
    "simulate",
    "sweep",
]
