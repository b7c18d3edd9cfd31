"""Trackers, each on its own clock: their readings change, then one is killed, and then it comes back."""

import random
import statistics
import subprocess
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import drawing
from drawing import Line
from processes import Firmware, Fleet

PHASES = ("boot", "new readings", "one node is killed", "it comes back")
# The periods of two nodes differ by up to twice this share.
CLOCK_ERROR = 0.01
# The ticks that a phase has beyond the patience.
SETTLING_TICKS = 100


@dataclass
class Story:
    phase_seconds: float
    victim: int
    # For each phase: the true average of the living nodes.
    averages: list[float]
    # For each life of each node: its id, and its value at each tick.
    lives: list[tuple[int, Line]]

    def worst_error(self, phase: int) -> float:
        """At the end of `phase`."""
        end = (phase + 0.98) * self.phase_seconds
        alive = [line for _, line in self.lives if line and line[0][0] < end < line[-1][0]]
        latest = [max(point for point in line if point[0] <= end)[1] for line in alive]
        return max(abs(value - self.averages[phase]) for value in latest)


def _links(firmware: Firmware) -> list[list[int]]:
    """Each link's two ids and its patience."""
    listed = subprocess.run([firmware.program, "links"], stdout=subprocess.PIPE, text=True, check=True, timeout=60)
    return [list(map(int, line.split())) for line in listed.stdout.splitlines()]


def _victim(nodes: int, links: list[list[int]]) -> int:
    """The node with the most links among those that the others can do without."""

    def is_spare(victim: int) -> bool:
        reached = {(victim + 1) % nodes}
        while more := {v for u, v, _ in links if u in reached and v != victim} - reached:
            reached |= more
        return len(reached) == nodes - 1

    by_links = sorted(range(nodes), key=lambda node: -sum(link[0] == node for link in links))
    return next(filter(is_spare, by_links))


def _line(printed: list[str]) -> Line:
    return [(float(line.split()[0]), float(line.split()[1])) for line in printed if line.endswith("\n")]


def play(firmware: Firmware, period: float) -> Story:
    nodes, links = range(len(firmware.names)), _links(firmware)
    victim = _victim(len(nodes), links)
    phase = period * (max(link[2] for link in links) + SETTLING_TICKS + len(nodes))
    generator = random.Random(1)
    first = [generator.gauss(20, 1) for _ in nodes]
    later = [generator.gauss(22, 1) for _ in nodes]
    # Far enough out that its death shows.
    later[victim] = 28
    periods = [period * generator.uniform(1 - CLOCK_ERROR, 1 + CLOCK_ERROR) for _ in nodes]
    orders = [[phase, first[node], len(PHASES) * phase, later[node]] for node in nodes]

    with ExitStack() as stack:
        fleet = Fleet(firmware, stack)
        processes = [fleet.boot(node, 0, periods[node], orders[node]) for node in nodes]
        fleet.sleep_until(2 * phase)
        lives = [(victim, _line(processes[victim].lines(0, kill=True)))]
        fleet.sleep_until(3 * phase)
        processes[victim] = fleet.boot(victim, 0, periods[victim], orders[victim])
        lives += [(node, _line(process.lines(phase))) for node, process in enumerate(processes)]
    survivors = [reading for node, reading in enumerate(later) if node != victim]
    return Story(phase, victim, [statistics.fmean(readings) for readings in (first, later, survivors, later)], lives)


def show(firmware: Firmware, period: float, figure: Path) -> None:
    print(f"{len(firmware.names)} processes run the tracker")
    story = play(firmware, period)
    for phase, name in enumerate(PHASES):
        print(
            f"  {name:20} the average is {story.averages[phase]:.4f}; the worst node ends {story.worst_error(phase):.1g} off"
        )
    truth = [
        (story.phase_seconds * (phase + end), average) for phase, average in enumerate(story.averages) for end in (0, 1)
    ]
    others = [line for node, line in story.lives if node != story.victim]
    victim = [line for node, line in story.lives if node == story.victim]
    figure.parent.mkdir(parents=True, exist_ok=True)
    figure.write_text(drawing.svg(PHASES, truth, others, victim, firmware.names[story.victim]), encoding="utf-8")
    print(f"Figure: {figure}")
