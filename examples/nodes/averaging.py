"""Nodes in rounds: they average many sets of readings, on clocks that differ by up to a third of a round."""

import random
import re
import statistics
from contextlib import ExitStack
from dataclasses import dataclass

from processes import Firmware, Fleet

CLOCK_OFFSET = 1 / 3


@dataclass
class Outcome:
    """One node after one averaging."""

    value: float
    # The round and the sender of each message that counted.
    heard: set[tuple[int, int]]
    missed: int

    @classmethod
    def of(cls, line: str) -> "Outcome":
        *messages, missed, value = line.split()
        heard = {(int(number), int(sender)) for number, sender in (message.split(":") for message in messages)}
        return cls(float(value), heard, int(missed))


def _seconds(firmware: Firmware, averagings: int, period: float) -> float:
    rounds = int(re.findall(r"#define NC_ROUNDS (\d+)", firmware.header)[0])
    return averagings * (rounds + 1) * period


def average(firmware: Firmware, readings: list[list[float]], period: float) -> list[list[Outcome]]:
    """For each node, its outcome of each averaging. `readings` has the same shape."""
    with ExitStack() as stack:
        fleet = Fleet(firmware, stack)
        delays = [CLOCK_OFFSET * period * node / len(readings) for node in range(len(readings))]
        processes = [fleet.boot(node, delays[node], period, own) for node, own in enumerate(readings)]
        seconds = _seconds(firmware, len(readings[0]), period)
        return [[Outcome.of(line) for line in process.lines(seconds)] for process in processes]


def show(firmware: Firmware, averagings: int, period: float) -> None:
    print(
        f"{len(firmware.names)} processes average {averagings} times, in {_seconds(firmware, averagings, period):.0f} s"
    )
    generator = random.Random(1)
    readings = [[generator.gauss(0, 1) for _ in range(averagings)] for _ in firmware.names]
    outcomes = average(firmware, readings, period)
    errors = []
    for averaging in range(averagings):
        truth = statistics.fmean(own[averaging] for own in readings)
        errors.append(sum((own[averaging].value - truth) ** 2 for own in outcomes))
    standard_error = statistics.stdev(errors) / len(errors) ** 0.5
    print(*re.findall(r"The predicted MSE.*", firmware.header))
    print(f"The measured MSE is {statistics.fmean(errors):.4g}, with a standard error of {standard_error:.2g}.")
    print(f"Messages that missed their round: {sum(outcome.missed for own in outcomes for outcome in own)}.")
