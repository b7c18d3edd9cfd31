"""From a result's weights to what one node knows of them, as in the tables of the C headers."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._node import Link, Node, Row
from ._tracker import Tracker, TrackerLink


@dataclass(frozen=True)
class Deployment:
    """The weights in the engine's order of the nodes, which is that of `nc_names`."""

    nodes: Sequence[Hashable]
    ends: NDArray[np.uint32]
    # For each round and edge: the weight from its first node to its second, and that of the way back.
    weights: NDArray[np.float64]
    # The edges that carry messages.
    used: Sequence[int]
    # For the tracker: each edge's.
    patience: Sequence[int]
    # The result's entry in result.json.
    weighting: dict[str, Any]
    tag: int
    # For the tracker: NC_LEAK, and the least and the largest true reading if they were given.
    leak: float
    true_range: Sequence[float] | None

    @cached_property
    def _ids(self) -> dict[Hashable, int]:
        return {node: position for position, node in enumerate(self.nodes)}

    @cached_property
    def _links(self) -> list[list[tuple[int, int]]]:
        """For each node: its edges, each with the side on which the node stands."""
        links: list[list[tuple[int, int]]] = [[] for _ in self.nodes]
        for edge in self.used:
            for side in range(2):
                links[self.ends[edge, side]].append((edge, side))
        return links

    def node(self, name: Hashable, reading: ArrayLike | None, centre: float | None) -> Node | Tracker:
        if centre is None:
            centre = sum(self.true_range or [0.0]) / 2
        if name not in self._ids:
            raise ValueError(f"{name!r} is no node of this result; take one of its `nodes`")
        if not np.isfinite(centre):
            raise ValueError(f"the centre is {centre}; give a typical reading")
        if self.weighting["protocol"] == "tracker":
            return self._tracker(self._ids[name], reading, centre)
        if reading is None or np.size(reading) != 1:
            raise ValueError('a node in rounds starts from one reading; give it, or take protocol="tracker"')
        return Node(self._row(self._ids[name]), float(np.asarray(reading).item()), centre)

    def _row(self, own: int) -> Row:
        links, given = {}, 0.0
        for edge, side in self._links[own]:
            other = int(self.ends[edge, 1 - side])
            links[self.nodes[other]] = Link(other, self.weights[:, edge, 1 - side].tolist())
            given += float(self.weights[0, edge, side])
        parameters = self.weighting.get("parameter", {"values": [0.0] * len(self.weights)})["values"]
        is_schedule = bool(self.weighting.get("schedule"))
        return Row(self.weighting["protocol"], own, links, given, parameters, is_schedule, self.tag)

    def _tracker(self, own: int, reading: ArrayLike | None, centre: float) -> Tracker:
        links = []
        for edge, side in self._links[own]:
            other = int(self.ends[edge, 1 - side])
            theirs = self._links[other]
            place = theirs.index((edge, 1 - side))
            links.append(TrackerLink(other, len(theirs), place, self.patience[edge], float(self.weights[0, edge, 0])))
        quantities = self.weighting["quantities"]
        # The weights are the same for any number of quantities, so a first reading may state it.
        if quantities == 1 and reading is not None:
            quantities = max(1, np.size(reading))
        tracker = Tracker(own, links, self.weighting["parameter"]["values"][0], self.tag, quantities, centre, self.leak)
        tracker._limit(len(self.nodes), self.true_range)
        if reading is not None:
            tracker.tick(reading)
        return tracker
