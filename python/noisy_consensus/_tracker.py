"""A node that follows a changing average. It takes the steps of `tracker.h` in float32, and so sends the same bytes."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

_HEAD = struct.Struct("<IH")
_FLOAT = np.dtype("<f4")
# These three are explained in tracker.h.
_NEVER_HEARD = 0xFFFF
_RANGE = 1e15
_LARGEST_NUMBER = 1e30


@dataclass(frozen=True)
class TrackerLink:
    """One end of an edge."""

    # The neighbour's id, the number of its links, and which of those this one is.
    neighbour: int
    their_count: int
    their_place: int
    patience: int
    weight: float


@dataclass
class _Peer:
    link: TrackerLink
    duals: NDArray[np.float32]
    # The ticks since its last packet, and whether that said that it hears this node.
    silence: int = _NEVER_HEARD
    is_heard_back: bool = False

    @property
    def is_heard(self) -> bool:
        return self.silence <= self.link.patience

    @property
    def is_up(self) -> bool:
        return self.is_heard and self.is_heard_back


class Tracker:
    """One node of the protocol `tracker`, from `Result.node`.

    Call `tick` once a period, broadcast what it returns, and give every packet that arrives to `hear`.
    Packets are not authenticated.
    """

    def __init__(
        self,
        own_id: int,
        links: Sequence[TrackerLink],
        relaxation: float,
        tag: int,
        quantities: int,
        centre: float,
        leak: float = 2**-10,
    ) -> None:
        self._leak = np.float32(leak)
        self._nodes = np.float32(2**15)
        self._range = np.float32(_RANGE)
        self._true_readings = (-np.inf, np.inf)
        self._id = own_id
        self._peers = {link.neighbour: _Peer(link, np.zeros(quantities, np.float32)) for link in links}
        self._relaxation = np.float32(relaxation)
        self._centre = np.float32(centre)
        self._tag = ((tag + quantities) % 2**32) ^ int(self._centre.view(np.uint32))
        self._readings = np.zeros(quantities, np.float32)
        self._has_reading = np.zeros(quantities, np.bool_)
        self._values = np.zeros(quantities, np.float32)
        self._is_scalar = quantities == 1

    def _limit(self, nodes: int, true_range: Sequence[float] | None) -> None:
        """Bounds the readings and the numbers that it accepts, as NC_NODES and NC_RANGE do."""
        self._nodes = np.float32(nodes)
        if true_range is not None:
            low, high = true_range
            self._range = np.float32(1.001 * max(high - float(self._centre), float(self._centre) - low))
            self._true_readings = (float(np.float32(low)), float(np.float32(high)))

    @property
    def average(self) -> float | NDArray[np.float64]:
        """Its estimate as of the last tick: a number if the readings are one, and else a vector."""
        averages = self._values.astype(np.float64) + float(self._centre)
        return float(averages[0]) if self._is_scalar else averages

    @property
    def links(self) -> int:
        """The links that are up. With 0 the node is alone, and its average is its own reading."""
        return sum(peer.is_up for peer in self._peers.values())

    def _take(self, readings: ArrayLike) -> None:
        given = np.asarray(readings, np.float64)
        if given.ndim > 1 or given.size != len(self._readings):
            raise ValueError(
                f"the readings have the shape {given.shape}; give {len(self._readings)}, "
                f"or optimize with quantities={given.size}"
            )
        self._is_scalar = given.ndim == 0
        with np.errstate(over="ignore", invalid="ignore"):
            centred = (given.reshape(-1) - float(self._centre)).astype(np.float32)
            narrow = given.reshape(-1).astype(np.float32)
        low, high = self._true_readings
        is_good = (np.abs(centred) <= self._range) & (low <= narrow) & (narrow <= high)
        self._readings[is_good] = centred[is_good]
        self._has_reading |= is_good

    def tick(self, readings: ArrayLike | None = None) -> bytes:
        """The packet to broadcast; empty until every quantity has had a finite reading.

        A reading that is left out or is not finite leaves the last good one in place.
        """
        if readings is not None:
            self._take(readings)
        pull = np.zeros_like(self._readings)
        total = np.float32(1)
        for peer in self._peers.values():
            peer.silence += peer.is_heard
            if peer.is_up:
                pull += np.float32(peer.link.weight) * (peer.duals - self._readings)
                total += np.float32(peer.link.weight)
        self._values = self._readings + pull / total
        for peer in self._peers.values():
            if peer.is_up:
                peer.duals -= self._leak * (peer.duals - self._values)
        return self._packet() if self._has_reading.all() else b""

    def _packet(self) -> bytes:
        peers, values = self._peers.values(), self._values
        heard = np.packbits([peer.is_heard for peer in peers], bitorder="little")
        numbers = [values + (values - peer.duals) if peer.is_up else values for peer in peers]
        return _HEAD.pack(self._tag, self._id) + heard.tobytes() + np.array(numbers, _FLOAT).tobytes()

    def hear(self, packet: bytes) -> bool:
        """Takes a packet, and says whether it counts.

        One that is from a stranger, for other weights, too short or out of range is ignored. Padding does no harm.
        """
        if len(packet) < _HEAD.size:
            return False
        tag, sender = _HEAD.unpack_from(packet)
        if tag != self._tag or sender not in self._peers:
            return False
        peer = self._peers[sender]
        count, place = peer.link.their_count, peer.link.their_place
        first_number = _HEAD.size + (count + 7) // 8
        size = count * len(self._readings)
        if len(packet) < first_number + _FLOAT.itemsize * size:
            return False
        numbers = np.frombuffer(packet, _FLOAT, size, first_number).astype(np.float32).reshape(count, -1)
        largest = self._range * (4 + 2 * self._nodes / np.float32(peer.link.weight))
        if not ((np.abs(numbers) <= _LARGEST_NUMBER).all() and (np.abs(numbers[place]) <= largest).all()):
            return False
        if peer.is_up:
            peer.duals += self._relaxation * (numbers[place] - peer.duals)
        else:
            peer.duals = numbers[place].copy()
        peer.silence = 0
        peer.is_heard_back = bool(packet[_HEAD.size + place // 8] >> place % 8 & 1)
        return True
