"""The code of one node, for simulators and robots. It takes the same steps as `node.h`, and needs no engine."""

import math
import struct
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

_COUNTER_LIMIT = 2**32
# Push-sum trusts a weight while it is this share of the totals that it came from: floats, or doubles.
_LEAST_SHARES = {True: 2e-4, False: 1e-10}


class Message(NamedTuple):
    """What a node sends in one round."""

    # Says which weights it is for, and unless the protocol broadcasts, which node.
    tag: int
    round: int
    values: tuple[float, ...]

    def pack(self, *, double: bool = False) -> bytes:
        """The bytes that `nc_unpack` in `node.h` reads. `double` is for nodes whose NC_REAL is double."""
        return struct.pack(f"<II{len(self.values)}{'d' if double else 'f'}", self.tag, self.round, *self.values)

    @classmethod
    def unpack(cls, data: bytes, *, double: bool = False) -> "Message":
        """The message that `nc_pack` wrote. Raises ValueError if `data` is too short.

        A radio's padding becomes further values, which a node ignores.
        """
        count = (len(data) - 8) // (8 if double else 4)
        if count < 1:
            raise ValueError(f"{len(data)} bytes are no message; pass one whole datagram")
        tag, number, *values = struct.unpack_from(f"<II{count}{'d' if double else 'f'}", data)
        return cls(tag, number, tuple(values))


@dataclass(frozen=True)
class Link:
    """One end of an edge."""

    # The neighbour's position in `nc_names`.
    id: int
    # On the neighbour's messages: one weight, or one for each round of a schedule.
    weights: Sequence[float]


@dataclass(frozen=True)
class Row:
    """All that one node needs to know of the network."""

    protocol: str
    id: int
    links: dict[Hashable, Link]
    # The sum of the weights that the neighbours put on this node.
    given: float
    parameters: Sequence[float]
    is_schedule: bool
    tag: int


@dataclass(frozen=True)
class _Round:
    """What a protocol sees at the end of a round."""

    weights: dict[Hashable, float]
    inbox: dict[Hashable, tuple[float, ...]]
    parameter: float
    given: float


class _Momentum:
    """With β = 0 this is the plain x ← Wx."""

    broadcasts = True

    def __init__(self, reading: float, neighbours: Sequence[Hashable]) -> None:
        self.value = self.earlier = reading

    def send(self, neighbour: Hashable) -> tuple[float, ...]:
        return (self.value,)

    def end_round(self, this: _Round) -> None:
        change = this.parameter * (self.value - self.earlier)
        for neighbour, (theirs,) in this.inbox.items():
            change += this.weights[neighbour] * (theirs - self.value)
        self.earlier = self.value
        self.value += change


class _Admm:
    broadcasts = False

    def __init__(self, reading: float, neighbours: Sequence[Hashable]) -> None:
        self.value = self.reading = reading
        self.duals = dict.fromkeys(neighbours, reading)

    def send(self, neighbour: Hashable) -> tuple[float, ...]:
        return (2 * self.value - self.duals[neighbour],)

    def end_round(self, this: _Round) -> None:
        for neighbour, (theirs,) in this.inbox.items():
            self.duals[neighbour] += this.parameter * (theirs - self.duals[neighbour])
        weighted = sum(this.weights[neighbour] * dual for neighbour, dual in self.duals.items())
        self.value = (self.reading + weighted) / (1 + this.given)


class _PushSum:
    broadcasts = True

    def __init__(self, reading: float, neighbours: Sequence[Hashable]) -> None:
        self.value = reading
        self.pair = [reading, 1.0]
        self.total = [reading, 1.0]
        self.last_heard: dict[Hashable, tuple[float, ...]] = dict.fromkeys(neighbours, (0.0, 0.0))

    def send(self, neighbour: Hashable) -> tuple[float, ...]:
        return tuple(self.total)

    def end_round(self, this: _Round) -> None:
        for part in range(2):
            self.pair[part] *= 1 - this.given
            for neighbour, total in this.inbox.items():
                self.pair[part] += this.weights[neighbour] * (total[part] - self.last_heard[neighbour][part])
            self.total[part] += self.pair[part]
        self.last_heard.update(this.inbox)
        # A node whose weight has sunk into the rounding of the totals keeps its last good value.
        rounding = sum(
            _LEAST_SHARES[_is_float(total)] * this.weights[neighbour] * total
            for neighbour, (_, total) in self.last_heard.items()
        )
        if self.pair[1] > rounding + 1e-30:
            self.value = self.pair[0] / self.pair[1]


def _is_float(value: float) -> bool:
    """Whether `value` may have come through a message in float."""
    return (math.frexp(value)[0] * 2**24).is_integer()


_STATES: dict[str, type[_Momentum | _Admm | _PushSum]] = {
    "plain": _Momentum,
    "momentum": _Momentum,
    "admm": _Admm,
    "push-sum": _PushSum,
}


class Node:
    """One node of a result, from `Result.node`. In each round: `send`, `receive`, and then `end_round`."""

    def __init__(self, row: Row, reading: float, centre: float = 0.0) -> None:
        if not math.isfinite(reading):
            raise ValueError(f"the reading is {reading}; give a finite number")
        self._row = row
        self._state = _STATES[row.protocol](reading - centre, list(row.links))
        self._centre = centre
        # For this round, and for the next.
        self._inboxes: list[dict[Hashable, tuple[float, ...]]] = [{}, {}]
        self._rounds_done = 0

    @property
    def neighbours(self) -> list[Hashable]:
        """The nodes that it sends to and hears from."""
        return list(self._row.links)

    @property
    def value(self) -> float:
        """Its estimate of the average."""
        return self._state.value + self._centre

    @property
    def round(self) -> int:
        """The number of the current round, from 0."""
        return self._rounds_done % _COUNTER_LIMIT

    @property
    def broadcasts(self) -> bool:
        """Whether its message is the same for every neighbour."""
        return self._state.broadcasts

    def _tag_for(self, receiver: int) -> int:
        return (self._row.tag + (0 if self.broadcasts else receiver)) % _COUNTER_LIMIT

    def send(self, neighbour: Hashable) -> Message:
        """This round's message to `neighbour`."""
        if neighbour not in self._row.links:
            raise ValueError(f"{neighbour!r} is no neighbour of this node; take one of its `neighbours`")
        return Message(self._tag_for(self._row.links[neighbour].id), self.round, self._state.send(neighbour))

    def _trusts(self, sender: Hashable, message: Message) -> bool:
        if sender not in self._row.links or message.tag != self._tag_for(self._row.id):
            return False
        values = self._unpadded(sender, message)
        return len(values) == len(self._state.send(sender)) and all(map(math.isfinite, values))

    def _unpadded(self, sender: Hashable, message: Message) -> tuple[float, ...]:
        return tuple(message.values[: len(self._state.send(sender))])

    def receive(self, sender: Hashable, message: Message) -> bool:
        """Takes a message, and says whether it counts. One that is a round early is kept for that round.

        One that is earlier, late, repeated, from a stranger, for other weights, or not finite is ignored.
        """
        ahead = (message.round - self.round) % _COUNTER_LIMIT
        if ahead > 1 or not self._trusts(sender, message) or sender in self._inboxes[ahead]:
            return False
        self._inboxes[ahead][sender] = self._unpadded(sender, message)
        return True

    def catch_up(self, sender: Hashable, message: Message) -> bool:
        """For a node that has booted late: moves on to the round of `message`, and says whether it has.

        The rounds between count as lost. Pass the message to `receive` afterwards.
        """
        ahead = (message.round - self.round) % _COUNTER_LIMIT
        if not 0 < ahead < _COUNTER_LIMIT // 2 or not self._trusts(sender, message):
            return False
        self._inboxes = [{}, {}]
        self._rounds_done += ahead
        return True

    def end_round(self) -> None:
        """Computes the next value from the messages that have come. After a schedule, the value stays."""
        row = self._row
        heard = self._inboxes.pop(0)
        index = self._rounds_done if row.is_schedule else 0
        if index < len(row.parameters):
            weights = {neighbour: link.weights[index] for neighbour, link in row.links.items()}
            # In the order of the links, so that the order of arrival does not change the rounding.
            inbox = {neighbour: heard[neighbour] for neighbour in row.links if neighbour in heard}
            self._state.end_round(_Round(weights, inbox, row.parameters[index], row.given))
        self._inboxes.append({})
        self._rounds_done += 1
