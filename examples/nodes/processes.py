"""An exported header as processes: one for each node, each with a UDP socket on the loopback address."""

import ast
import csv
import json
import os
import re
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import IO

HERE = Path(__file__).resolve().parent
# The time that the processes get to start, and to end.
START_SECONDS = 0.5
GRACE_SECONDS = 60


@dataclass
class Firmware:
    """A node program, with what its header and its run folder say."""

    program: Path
    header: str
    names: list[str]
    # chances[sender][receiver]
    chances: list[list[float]]

    @classmethod
    def build(cls, header: Path, source: str, folder: Path) -> "Firmware":
        """Compiles `source` with `header`, into `folder`."""
        text = header.read_text()
        (folder / source).with_suffix(".h").write_text(text)
        program = folder / "node"
        compiler = os.environ.get("CC", "cc")
        subprocess.run([compiler, "-std=c99", "-O2", "-I", folder, HERE / source, "-o", program], check=True)
        listed = text.split("#define NC_NAMES")[1].split("\n\n")[0]
        names = [ast.literal_eval(f"b{literal}").decode() for literal in re.findall(r'"[^"]*"', listed)]
        return cls(program, text, names, _chances(header.parent, names))


def _chances(run: Path, names: list[str]) -> list[list[float]]:
    """The links that the run beside a header was for. Without one they are perfect."""
    result = run / "result.json"
    links = json.loads(result.read_text())["dynamics"].get("links") if result.exists() else None
    delivered = 1 - links["loss"] if links else 1.0
    tables = sorted(run.glob("links-*.csv"))
    if not tables:
        return [[delivered] * len(names) for _ in names]
    with open(tables[0], newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    # A --loss beside the measured deliveries shows only in their mean.
    scale = delivered * len(rows) / sum(float(row["delivery"]) for row in rows) if links else 1.0
    ids = {name: place for place, name in enumerate(names)}
    chances = [[0.0] * len(names) for _ in names]
    for row in rows:
        # A name that a spreadsheet would take for a formula has an apostrophe in front.
        sender, receiver = (ids[name if name in ids else name[1:]] for name in (row["source"], row["target"]))
        chances[sender][receiver] = scale * float(row["delivery"])
    return chances


class Fleet:
    """The sockets of all nodes, and the processes that were started on them. `stack` ends them all."""

    def __init__(self, firmware: Firmware, stack: ExitStack) -> None:
        self._firmware = firmware
        self._stack = stack
        self._radios = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in firmware.names]
        for radio in self._radios:
            radio.bind(("127.0.0.1", 0))
        self.zero = time.clock_gettime(time.CLOCK_MONOTONIC) + START_SECONDS

    def boot(self, node: int, delay: float, period: float, orders: Iterable[float]) -> "Process":
        radio = self._radios[node].fileno()
        ports = [other.getsockname()[1] for other in self._radios]
        links = [number for link in zip(ports, self._firmware.chances[node], strict=True) for number in link]
        given = self._stack.enter_context(tempfile.TemporaryFile("w+"))  # noqa: SIM115
        print(node, radio, self.zero + delay, period, node, *links, *orders, file=given)
        given.seek(0)
        log = self._stack.enter_context(tempfile.TemporaryFile("w+"))  # noqa: SIM115
        child = subprocess.Popen([self._firmware.program], stdin=given, stdout=log, pass_fds=[radio])
        self._stack.enter_context(child)
        self._stack.callback(child.kill)
        return Process(child, log)

    def sleep_until(self, seconds: float) -> None:
        time.sleep(max(0.0, self.zero + seconds - time.clock_gettime(time.CLOCK_MONOTONIC)))


@dataclass
class Process:
    child: subprocess.Popen[bytes]
    log: IO[str]

    def lines(self, seconds: float, *, kill: bool = False) -> list[str]:
        """What it has printed, once it has ended. That should take at most so many `seconds`."""
        if kill:
            self.child.kill()
        if self.child.wait(seconds + GRACE_SECONDS) != 0 and not kill:
            raise SystemExit("error: a node has failed")
        self.log.seek(0)
        return list(self.log)
