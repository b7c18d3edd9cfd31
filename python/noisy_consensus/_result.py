"""A finished run, in the caller's nodes and order."""

import copy
import csv
import io
import os
import warnings
from collections.abc import Hashable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _graphs, _worker
from ._deployment import Deployment
from ._messages import Notice, errors_in_keywords


def own_nodes(names: list[str]) -> dict[str, Hashable]:
    """A file's nodes: whole numbers if all its names are, as they would be in NetworkX."""
    try:
        numbers = list(map(int, names))
    except ValueError:
        numbers = []
    return dict(zip(names, numbers if list(map(str, numbers)) == names else names, strict=True))


class Result:
    """The weights that a run was for, with their figures. In a notebook it shows its table and plots."""

    def __init__(self, finished: _worker.Answer, nodes: dict[str, Hashable] | None = None) -> None:
        self._head = finished.head
        self._ends_blob, self._weights_blob, *self._origin_blobs = finished.blobs
        self._callers_nodes = nodes

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What result.json holds, with the rules that the result is compared with."""
        return dict(copy.deepcopy(self._head["summary"]))

    @property
    def _weighting(self) -> dict[str, Any]:
        return dict(self._head["summary"]["weightings"][self._head["weighting"]])

    def _figure(self, name: str) -> float | None:
        value = self._weighting.get(name)
        return None if value is None else float(value)

    @property
    def mse(self) -> float | None:
        """The mean squared error at the target time or round; `None` if it is not finite.

        It is for random initial values, unless `simulate` was given `initial`.
        """
        return self._figure("mse")

    @property
    def lag(self) -> float | None:
        """The figure of the protocol `tracker`, which has no MSE: the age of an exact average that errs as much."""
        return self._figure("lag")

    @property
    def objective_value(self) -> float | None:
        """The objective in its own units, to which the bounds and the gap refer; `None` if it is not finite."""
        return self._figure("objective_value")

    @property
    def advice(self) -> dict[str, Any] | None:
        """After a training that failed or fell short: its `cause`, and as `set` the keys that mend it."""
        return copy.deepcopy(self._weighting.get("advice"))

    @property
    def lower_bound(self) -> float | None:
        """No feasible weights bring the objective below this; `None` where there is no proof.

        Feasible weights meet the budget, and are ≥ 0 unless `signed=True` was given.
        """
        return self._figure("lower_bound")

    @property
    def upper_bound(self) -> float | None:
        """The same for the objective `connectivity`, which is maximized: nothing feasible brings λ₂ above this."""
        return self._figure("upper_bound")

    @property
    def chosen(self) -> list[Any]:
        """The links or the leaders that `select` chose, without the fixed ones."""
        selection = self._head["summary"].get("selection")
        if selection is None:
            raise ValueError("this result chose no links; call select() for that")
        if "added_leaders" in self._weighting:
            nodes = self._callers_nodes or own_nodes(self._head["names"])
            return [nodes[name] for name in self._weighting["added_leaders"]]
        return list(self.weights)[selection["fixed"] :]

    @property
    def gap(self) -> float | None:
        """The relative distance between the objective and its bound; `None` where there is no proof."""
        return self._figure("gap")

    @property
    def protocol(self) -> str:
        """The protocol that the weights are for. Of `protocol="all"`, the best one."""
        return str(self._weighting["protocol"])

    def _parameter(self, name: str) -> Any:
        parameter = self._weighting.get("parameter")
        if parameter is None or parameter["name"] != name:
            return None
        return list(parameter["values"]) if self._is_schedule else parameter["values"][0]

    @property
    def momentum(self) -> Any:
        """β of the protocol `momentum`, or `None`. For a schedule, a list with one for each round."""
        return self._parameter("momentum")

    @property
    def relaxation(self) -> Any:
        """θ of the protocols `admm` and `tracker`, or `None`."""
        return self._parameter("relaxation")

    @cached_property
    def _order(self) -> tuple[list[Hashable], NDArray[np.intp]]:
        """The nodes that were kept, and each one's place among them in the engine's order."""
        names = self._head["names"]
        if not names:
            raise ValueError("the training diverged, so there are no weights; see summary['failures']")
        nodes, kept = self._callers_nodes or own_nodes(names), set(names)
        places = {name: place for place, name in enumerate(name for name in nodes if name in kept)}
        return [nodes[name] for name in places], np.array([places[name] for name in names], dtype=np.intp)

    @property
    def nodes(self) -> list[Hashable]:
        """The caller's own nodes, in the caller's order."""
        return list(self._order[0])

    @property
    def _engines_ends(self) -> NDArray[np.uint32]:
        return np.frombuffer(self._ends_blob, np.uint32).reshape(-1, 2)

    @cached_property
    def _ends(self) -> NDArray[np.intp]:
        return self._order[1][self._engines_ends]

    @property
    def _by_direction(self) -> NDArray[np.float64]:
        """For each round and edge: the weight from its first node to its second, and that of the way back."""
        return np.frombuffer(self._weights_blob).reshape(-1, len(self._ends), 2)

    @property
    def _is_schedule(self) -> bool:
        return len(self._by_direction) > 1

    def _matrix_of(self, weights: NDArray[np.float64]) -> Any:
        from scipy import sparse

        count = len(self._order[0])
        senders, receivers = self._ends.ravel(), self._ends[:, ::-1].ravel()
        off_diagonal = weights.flatten()
        if self.protocol in ("plain", "momentum"):
            # A node adds nothing for a neighbour that it never hears.
            off_diagonal[self._head["silent"]] = 0.0
        given = np.bincount(senders if self.protocol == "push-sum" else receivers, off_diagonal, count)
        if "rounds" not in self._head["summary"]["dynamics"]:
            off_diagonal, diagonal = 0.0 - off_diagonal, given
        elif self.relaxation is not None:
            return sparse.csr_array((off_diagonal, (receivers, senders)), shape=(count, count))
        else:
            diagonal = 1 - given
        places = np.concatenate([receivers, np.arange(count)]), np.concatenate([senders, np.arange(count)])
        return sparse.csr_array((np.concatenate([off_diagonal, diagonal]), places))

    @cached_property
    def matrices(self) -> list[Any]:
        """A SciPy sparse array for each round of a schedule, or just `[matrix]`."""
        return [self._matrix_of(weights) for weights in self._by_direction]

    @property
    def matrix(self) -> Any:
        """A SciPy sparse array in the order of `nodes`. For a schedule or pieces it is the list of `matrices`.

        Without rounds it is the Laplacian L. For `plain` it is the W of x ← Wx, and for `momentum` that of
        x ← Wx + β(x − the x before). For `admm` it holds the weights, with nothing on the diagonal. For
        `push-sum` its entry (i, j) is the share of j's pair that goes to i, so its columns sum to 1.

        A direction that never delivers has no entry in W, so on one-way links W is not symmetric.
        """
        return self.matrices if self._is_schedule else self.matrices[0]

    @property
    def _is_directed(self) -> bool:
        return bool(self._head["is_directed"])

    @cached_property
    def weights(self) -> dict[tuple[Hashable, Hashable], Any]:
        """`{(u, v): weight}` with each edge once. For a schedule, a weight is a list with one for each round.

        The same holds for weights in pieces. Where each direction has its own weight, (u, v) is the one that v
        gives to what it hears from u. For `push-sum` it is the share of u's pair that is meant for v.
        """
        nodes, weights = self._order[0], {}
        absent = set() if "rounds" in self._head["summary"]["dynamics"] else set(self._head["silent"])
        for side in range(2 if self._is_directed else 1):
            rounds = self._by_direction[:, :, side]
            values = (rounds.T if self._is_schedule else rounds[0]).tolist()
            for edge, (ends, value) in enumerate(zip(self._ends.tolist(), values, strict=True)):
                if 2 * edge + side not in absent:
                    weights[nodes[ends[side]], nodes[ends[1 - side]]] = value
        return weights

    def _array(self, **wanted: Any) -> NDArray[np.float64]:
        if not self._head["names"]:
            raise ValueError("the training diverged, so there are no weights; see summary['failures']")
        with errors_in_keywords():
            answer = _worker.call("array", {"origin": self._head["origin"], "wanted": wanted}, self._origin_blobs)
        if not answer.head["is_exact"]:
            warnings.warn("no formula holds here, so these values are estimated from samples", Notice, stacklevel=3)
        return np.frombuffer(answer.blobs[0]).copy()

    def mse_at(self, times: ArrayLike) -> NDArray[np.float64]:
        """The MSE of the weights at these times or rounds, in their shape.

        After the target time, the last piece goes on. Values that are only estimated come with a `Notice`.
        """
        given = np.asarray(times, dtype=float)
        if not np.isfinite(given).all():
            raise ValueError("the times must be finite numbers")
        return self._array(array="mse", times=given.ravel().tolist()).reshape(given.shape)

    def covariance(self, time: float | None = None, *, noise_only: bool = False) -> NDArray[np.float64]:
        """The covariance of the error x − γ1 at `time`, by default the target, in the order of `nodes`.

        It is over the noise and the random initial values, so its trace is the MSE. With `noise_only`, or after
        `simulate(initial=…)`, it is over the noise alone: the Σ(t) of the paper's Theorem 1.
        """
        time = self._head["summary"]["dynamics"]["time"] if time is None else float(time)
        if not np.isfinite(time):
            raise ValueError("the time must be a finite number")
        order = np.argsort(self._order[1])
        entries = self._array(array="covariance", time=time, noise_only=bool(noise_only))
        return entries.reshape(len(order), -1)[np.ix_(order, order)]

    def _file(self, name: str) -> bytes | None:
        blobs = _worker.call("file", {"origin": self._head["origin"], "name": name}, self._origin_blobs).blobs
        return blobs[0] if blobs else None

    def _table(self, name: str) -> list[dict[str, str]]:
        return list(csv.DictReader(io.StringIO((self._file(name) or b"").decode())))

    @cached_property
    def _losses_and_penalties(self) -> list[NDArray[np.float64]]:
        if "losses" in self._head:
            losses, penalties = self._head["losses"]
            return [np.array(losses, dtype=float), np.array(penalties or [0] * len(losses), dtype=float)]
        rows = [row for row in self._table("loss.csv") if row["series"] == self._head["weighting"]]
        return [np.array([float(row.get(name) or "nan") for row in rows]) for name in ("loss", "penalties")]

    @property
    def losses(self) -> NDArray[np.float64]:
        """The training's loss in each iteration; empty if nothing was trained.

        A result that was loaded has them only if its run drew the figure `loss`.
        """
        return self._losses_and_penalties[0].copy()

    @property
    def loss_penalties(self) -> NDArray[np.float64]:
        """The penalties' part of each of the `losses`. Only Algorithm 1 has any."""
        return self._losses_and_penalties[1].copy()

    @property
    def loss_errors(self) -> NDArray[np.float64]:
        """The error's part of each of the `losses`."""
        return self.losses - self.loss_penalties

    def _simulated(self, column: str) -> NDArray[np.float64]:
        rows = self._table("simulation.csv")
        if not rows:
            raise ValueError("this result holds no simulation; call simulate() for one")
        return np.array([float(row[column] or "nan") for row in rows])

    @property
    def times(self) -> NDArray[np.float64]:
        """The times or rounds at which a simulation has looked at its paths."""
        return self._simulated("time")

    @property
    def simulated_mse(self) -> NDArray[np.float64]:
        """The mean of ‖x − γ1‖² over all the simulation's samples, at each of its `times`."""
        return self._simulated("mse")

    @cached_property
    def paths(self) -> NDArray[np.float64]:
        """The nodes' values on the paths that a simulation kept, as paths × `times` × `nodes`."""
        content = self._file("paths.npy")
        if content is None:
            raise ValueError("no paths were kept; call simulate() with keep_paths=N")
        values: NDArray[np.float64] = np.load(io.BytesIO(content))
        return values[:, :, np.argsort(self._order[1])]

    def to_networkx(self, *, directed: bool = False) -> Any:
        """A NetworkX graph with `weights` as the edge attribute `weight`. For `push-sum` it is directed.

        With `directed` it is the graph of `matrix`, as BlueFog takes it: the edge from u to v has the weight
        that v puts on u's value, and each node has a loop. A schedule gives a list of them.
        """
        import networkx

        if directed:
            if "rounds" not in self._head["summary"]["dynamics"] or self.relaxation is not None:
                raise ValueError("these weights are no mixing matrix; give rounds=K, and another protocol than admm")
            graphs = [self._graph_of(matrix.tocoo(), networkx.DiGraph()) for matrix in self.matrices]
            return graphs if self._is_schedule else graphs[0]
        graph = networkx.DiGraph() if self._is_directed else networkx.Graph()
        graph.add_nodes_from(self.nodes)
        graph.add_weighted_edges_from((u, v, weight) for (u, v), weight in self.weights.items())
        return graph

    def _graph_of(self, matrix: Any, graph: Any) -> Any:
        nodes = self.nodes
        graph.add_nodes_from(nodes)
        for receiver, sender, weight in zip(matrix.row, matrix.col, matrix.data.tolist(), strict=True):
            if weight != 0 or sender == receiver:
                graph.add_edge(nodes[sender], nodes[receiver], weight=weight)
        return graph

    @cached_property
    def _deployment(self) -> Deployment:
        nodes, places = self._order
        return Deployment(
            nodes=[nodes[place] for place in places.tolist()],
            ends=self._engines_ends,
            weights=self._by_direction,
            used=self._head["used"],
            patience=self._head["patience"],
            weighting=self._weighting,
            tag=self._head["tag"],
            leak=self._head.get("leak") or 0.0,
            true_range=self._head["summary"]["dynamics"].get("range"),
        )

    def node(self, name: Hashable, reading: ArrayLike | None = None, *, centre: float | None = None) -> Any:
        """The node `name` with its `reading`: a `Node` at the start of the rounds, or a `Tracker`.

        It runs in plain Python. A tracker may get its reading later. `centre` is the C headers' NC_CENTRE:
        by default the middle of a tracker's `range`, or else 0.
        """
        if "rounds" not in self._head["summary"]["dynamics"]:
            raise ValueError('only consensus in rounds has code for its nodes; add rounds=K, or protocol="tracker"')
        return self._deployment.node(name, reading, centre)

    def _as_network(self, keywords: dict[str, Any]) -> _graphs.Network:
        """The weights as a file, with the settings that they were found for as defaults for `keywords`.

        Beside other `links`, only the rounds and the noise carry over, since those have their own losses.
        """
        nodes, places = self._order
        named = {name: nodes[place] for name, place in zip(self._head["names"], places.tolist(), strict=True)}
        arguments = {"origin": self._head["origin"], "keeps_links": keywords.get("links") is None}
        answer = _worker.call("weights", arguments, self._origin_blobs)
        in_order = {name: named[name] for name in self._callers_nodes or own_nodes(list(named)) if name in named}
        carried = answer.head["keywords"]
        place_of = {name: place for place, name in enumerate(answer.head["names"])}
        order = [place_of[name] for name in in_order]
        if answer.head["node_noise"] is not None and keywords.get("alpha") is None:
            carried["node_noise"] = np.array(answer.head["node_noise"])[order]
        if keywords.get("node_noise") is not None:
            carried["alpha"] = None
        if "initial_covariance" in answer.head and keywords.get("initial") is None:
            entries = np.array(answer.head["initial_covariance"])
            is_full = len(entries) > len(order)
            square = entries.reshape(len(order), -1)
            carried["initial_covariance"] = square[np.ix_(order, order)] if is_full else entries[order]
        if gains := {named[leader["node"]]: leader["gain"] for leader in answer.head["leaders"]}:
            carried["leaders"] = gains if any(gains.values()) else list(gains)
        if "link_noise" in answer.head:
            ends = [named[name] for name in answer.head["names"]]
            carried["link_noise"] = {(ends[u], ends[v]): sigma for (u, v), sigma in answer.head["link_noise"]}
        return _graphs.Network("<graph>.csv", answer.blobs[0], in_order, carried)

    def save(self, path: str | os.PathLike[str] | None = None, *, force: bool = False) -> Path:
        """Writes a run folder, by default a new one under runs/, and returns its path.

        A folder that holds a run is replaced only with `force`.
        """
        arguments = {"origin": self._head["origin"], "name": self._head["summary"]["name"], "force": bool(force)}
        target = b"" if path is None else os.fsencode(Path(path))
        with errors_in_keywords():
            return Path(os.fsdecode(_worker.call("save", arguments, [target, *self._origin_blobs]).blobs[0]))

    def __repr__(self) -> str:
        return str(self._head["text"])

    def _repr_html_(self) -> str:
        return str(_worker.call("html", {"origin": self._head["origin"]}, self._origin_blobs).head["html"])
