"""From a table of links to running nodes: one process for each, which talk UDP on the loopback address.

It trains weights, exports node.h, compiles node.c with it, and prints the measured error beside the predicted one.
"""

import argparse
import ast
import csv
import json
import os
import random
import re
import socket
import statistics
import subprocess
import tempfile
import time
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
# The time that the processes get to start, and to end.
START_SECONDS = 0.5
GRACE_SECONDS = 60


@dataclass
class Outcome:
    """One node after one averaging."""

    value: float
    # The round and the sender of each message that counted.
    heard: set[tuple[int, int]]
    missed: int


@dataclass
class Network:
    """A run folder with node.h, and the node program that was compiled from it."""

    program: Path
    names: list[str]
    rounds: int
    # chances[sender][receiver]
    chances: list[list[float]]

    @classmethod
    def build(cls, run: Path) -> "Network":
        compiler = os.environ.get("CC", "cc")
        subprocess.run([compiler, "-std=c99", "-O2", "-I", run, HERE / "node.c", "-o", run / "node"], check=True)
        listed = (run / "node.h").read_text().split("nc_names[NC_NODES] = {")[1].split("\n};")[0]
        names = [ast.literal_eval(f"b{literal}").decode() for literal in re.findall(r'"[^"]*"', listed)]
        chances = [[0.0] * len(names) for _ in names]
        with open(run / "links-optimized.csv", newline="", encoding="utf-8") as file:
            for row in csv.DictReader(file):
                chances[names.index(row["source"])][names.index(row["target"])] = float(row["delivery"])
        rounds = json.loads((run / "result.json").read_text())["dynamics"]["rounds"]
        return cls(run / "node", names, rounds, chances)

    def average(self, readings: list[list[float]], period: float) -> list[list[Outcome]]:
        """For each node, its outcome of each averaging. `readings` has the same shape."""
        with ExitStack() as stack:
            radios = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in self.names]
            for radio in radios:
                radio.bind(("127.0.0.1", 0))
            ports = [radio.getsockname()[1] for radio in radios]
            start = time.clock_gettime(time.CLOCK_MONOTONIC) + START_SECONDS
            processes, logs = [], []
            for node, radio in enumerate(radios):
                links = [number for link in zip(ports, self.chances[node], strict=True) for number in link]
                orders = stack.enter_context(tempfile.TemporaryFile("w+"))
                print(node, radio.fileno(), start, period, node, *links, *readings[node], file=orders)
                orders.seek(0)
                logs.append(stack.enter_context(tempfile.TemporaryFile("w+")))
                process = subprocess.Popen([self.program], stdin=orders, stdout=logs[-1], pass_fds=[radio.fileno()])
                processes.append(stack.enter_context(process))
                stack.callback(process.kill)
            for process, log in zip(processes, logs, strict=True):
                if process.wait(len(readings[0]) * self.rounds * period + GRACE_SECONDS) != 0:
                    raise SystemExit("error: a node has failed")
                log.seek(0)
            return [[_outcome(line) for line in log] for log in logs]


def _outcome(line: str) -> Outcome:
    *messages, missed, value = line.split()
    heard = {(int(number), int(sender)) for number, sender in (message.split(":") for message in messages)}
    return Outcome(float(value), heard, int(missed))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", help="the path of noisy-consensus")
    parser.add_argument("--links", default=HERE.parent / "orchard-links.csv", help="a table with the column pdr")
    parser.add_argument("--protocol", default="admm")
    parser.add_argument("--rounds", default="8")
    parser.add_argument("--averagings", type=int, default=200)
    parser.add_argument("--period", type=float, default=0.008, help="the seconds of a round")
    given = parser.parse_args()
    if given.averagings < 2:
        parser.error("a standard error needs --averagings 2 or more")

    with tempfile.TemporaryDirectory() as run:
        flags = ["--rounds", given.rounds, "--protocol", given.protocol, "--delivery-column", "pdr", "--export", "c"]
        command = [given.program, "optimize", given.links, *flags, "--out", run, "--json", "--quiet"]
        trained = subprocess.run(command, stdout=subprocess.PIPE, check=False)
        if trained.returncode != 0:
            raise SystemExit(trained.returncode)
        predicted = json.loads(trained.stdout)["weightings"]["optimized"]
        network = Network.build(Path(run))
        seconds = given.averagings * network.rounds * given.period
        print(
            f"{len(network.names)} processes run {predicted['protocol']} {given.averagings} times, in {seconds:.0f} s"
        )
        generator = random.Random(1)
        readings = [[generator.gauss(0, 1) for _ in range(given.averagings)] for _ in network.names]
        outcomes = network.average(readings, given.period)

    errors = []
    for averaging in range(given.averagings):
        truth = statistics.fmean(own[averaging] for own in readings)
        errors.append(sum((own[averaging].value - truth) ** 2 for own in outcomes))
    standard_error = statistics.stdev(errors) / len(errors) ** 0.5
    estimate = f" ± {predicted['mse_standard_error']:.2g}" if predicted["estimated"] else ""
    print(f"predicted MSE  {predicted['mse']:.4g}{estimate}")
    print(f"measured MSE   {statistics.fmean(errors):.4g} ± {standard_error:.2g} (one standard error)")
    print(f"messages that missed their round: {sum(outcome.missed for own in outcomes for outcome in own)}")


if __name__ == "__main__":
    main()
