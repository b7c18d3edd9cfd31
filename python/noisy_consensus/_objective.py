"""The MSE as a function of the weights, for an optimizer of your own."""

import uuid
import warnings
from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _request, _worker
from ._messages import Notice, errors_in_keywords, in_keywords
from ._result import own_nodes


class Objective:
    """Gives the MSE of any weights, and its gradient. Make one with `objective`."""

    edges: list[tuple[Hashable, Hashable]]
    """The edge of each weight. Where each direction has its own, (u, v) is the weight that v gives to u."""

    weights: NDArray[np.float64]
    """The graph's own weights, in the order of `edges`. With pieces, one piece follows the other."""

    pieces: int
    """In how many equal spans of time the weights differ."""

    def __init__(self, request: _request.Request, is_quiet: bool) -> None:
        self._arguments = {"id": uuid.uuid4().hex, **request.arguments}
        self._files = request.files
        head, (weights,) = self._call(b"")
        nodes = request.network.nodes or own_nodes(head["names"])
        self.edges = [(nodes[head["names"][u]], nodes[head["names"][v]]) for u, v in head["edges"]]
        self.weights = np.frombuffer(weights).copy()
        self.pieces = head["pieces"]
        for notice in [] if is_quiet else request.network.notices + head["notices"]:
            warnings.warn(in_keywords(notice), Notice, stacklevel=3)

    def _call(self, weights: bytes) -> _worker.Answer:
        with errors_in_keywords():
            return _worker.call("objective", self._arguments, [weights, *self._files])

    def __call__(self, weights: ArrayLike) -> tuple[float, NDArray[np.float64]]:
        """The MSE of `weights`, which may have any sign, and its gradient in their shape."""
        given = np.asarray(weights, dtype=float)
        count = self.pieces * len(self.edges)
        if given.shape not in ((count,), (self.pieces, len(self.edges))):
            raise ValueError(f"the weights have the shape {given.shape}; give {count} of them, as in `weights`")
        if not np.isfinite(given).all():
            raise ValueError("the weights must be finite numbers")
        numbers = np.frombuffer(self._call(given.tobytes()).blobs[0])
        return float(numbers[0]), numbers[1:].reshape(given.shape).copy()


def objective(graph: Any, **keywords: Any) -> Objective:
    """The MSE at the target time as a function f of the weights, under the paper's model or any variant.

    `f(w)` gives the value and the gradient, as `scipy.optimize.minimize(f, f.weights, jac=True)` takes them. No
    budget and no sign is imposed, so give those to your optimizer. The keywords are those of `analyze`.
    With `objective="steady"`, `"time-average"` or `"worst-node"`, f gives that in the place of the MSE.
    """
    is_quiet = keywords.pop("quiet", False)
    with errors_in_keywords():
        request = _request.prepare("analyze", graph, keywords)
    return Objective(request, is_quiet)
