"""A finished run, in the caller's nodes and order."""

import json
from collections.abc import Hashable
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._messages import errors_in_keywords


def _own_nodes(names: list[str]) -> dict[str, Hashable]:
    """A file's nodes: whole numbers if all its names are, as they would be in NetworkX."""
    try:
        numbers = list(map(int, names))
    except ValueError:
        numbers = []
    return dict(zip(names, numbers if list(map(str, numbers)) == names else names, strict=True))


class Result:
    """The weights that a run was for, with their figures. In a notebook it shows its table and plots."""

    def __init__(self, finished: _core.Finished, nodes: dict[str, Hashable] | None = None) -> None:
        self._finished = finished
        self._callers_nodes = nodes

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What result.json holds, with the rules that the result is compared with."""
        return dict(json.loads(self._finished.summary()))

    def _figure(self, name: str) -> float | None:
        value = self.summary["weightings"][self._finished.weighting()].get(name)
        return None if value is None else float(value)

    @property
    def mse(self) -> float | None:
        """The mean squared error at the target time or round; `None` if it is not finite."""
        return self._figure("mse")

    @property
    def lower_bound(self) -> float | None:
        """No feasible weights bring the objective below this; `None` where there is no proof."""
        return self._figure("lower_bound")

    @property
    def gap(self) -> float | None:
        """The relative distance between the objective and its bound; `None` where there is no proof."""
        return self._figure("gap")

    @cached_property
    def _order(self) -> tuple[list[Hashable], NDArray[np.intp]]:
        """The nodes that were kept, and each one's place among them in the engine's order."""
        names = self._finished.names()
        if not names:
            raise ValueError("the training diverged, so there are no weights; see summary['failures']")
        nodes, kept = self._callers_nodes or _own_nodes(names), set(names)
        places = {name: place for place, name in enumerate(name for name in nodes if name in kept)}
        return [nodes[name] for name in places], np.array([places[name] for name in names], dtype=np.intp)

    @property
    def nodes(self) -> list[Hashable]:
        """The caller's own nodes, in the caller's order."""
        return list(self._order[0])

    @cached_property
    def _ends(self) -> NDArray[np.intp]:
        return self._order[1][np.frombuffer(self._finished.ends(), np.uint32).reshape(-1, 2)]

    @cached_property
    def matrices(self) -> list[Any]:
        """A SciPy sparse array for each round of a schedule, or just `[matrix]`."""
        from scipy import sparse

        (first, second), places = self._ends.T, self._order[1]
        where = np.concatenate([first, second, places]), np.concatenate([second, first, places])
        rounds = np.frombuffer(self._finished.entries()).reshape(-1, len(first) + len(places))
        return [sparse.csr_array((np.concatenate([row[: len(first)], row]), where)) for row in rounds]

    @property
    def _is_schedule(self) -> bool:
        return len(self._finished.weights()) > 8 * len(self._ends)

    @property
    def matrix(self) -> Any:
        """A SciPy sparse array in the order of `nodes`: W with rounds, else the Laplacian L.

        For a schedule it is the list of `matrices`.
        """
        return self.matrices if self._is_schedule else self.matrices[0]

    @cached_property
    def weights(self) -> dict[tuple[Hashable, Hashable], Any]:
        """`{(u, v): weight}` with each edge once. For a schedule, a weight is a list with one for each round."""
        rounds = np.frombuffer(self._finished.weights()).reshape(-1, len(self._ends))
        values, nodes = (rounds.T if self._is_schedule else rounds[0]).tolist(), self._order[0]
        return {(nodes[u], nodes[v]): value for (u, v), value in zip(self._ends.tolist(), values, strict=True)}

    def to_networkx(self) -> Any:
        """An undirected NetworkX graph with `weights` as the edge attribute `weight`."""
        import networkx

        graph = networkx.Graph()
        graph.add_nodes_from(self.nodes)
        graph.add_weighted_edges_from((u, v, weight) for (u, v), weight in self.weights.items())
        return graph

    def save(self, path: str | PathLike[str] | None = None, *, force: bool = False) -> Path:
        """Writes a run folder, by default a new one under runs/, and returns its path.

        A folder that holds a run is replaced only with `force`.
        """
        with errors_in_keywords():
            return self._finished.save(path, force)

    def __repr__(self) -> str:
        return self._finished.text()

    def _repr_html_(self) -> str:
        return self._finished.html()
