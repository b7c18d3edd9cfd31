#!/usr/bin/env python3
"""Checks the program against a folder of awkward files.

usage: check_inputs.py PROGRAM FOLDER

FOLDER/README.md has tables whose rows start with a file. The last cell says what is right:

- `nodes / edges / Σ1/λ` from `analyze`. Under the heading "Ambiguous" a message that names a flag passes
  too. There and under "refused", so does a refusal that names the format.
- Under "radio links", the MSE of Metropolis's weights after 10 rounds, with the flags in the second cell.
- Under "Mixing matrices", a rate or the words of a refusal, for the command in the second cell.
- Under "no list of links", `nodes / edges`, or a refusal that does not advise --largest-component.
- Under "Deliveries", the MSE of Metropolis's weights, perhaps with further flags; or the words of a message.
- Under "Verdicts", what the checks at the end of this script say.
"""

import json
import math
import re
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Checker:
    program: str
    folder: Path
    # What "the same" in a cell refers to.
    earlier: list[str] = field(default_factory=list)

    def run(self, command: str, name: str, flags: list[str]) -> subprocess.CompletedProcess[str]:
        arguments = [self.program, command, str(self.folder / name), *flags, "--json"]
        return subprocess.run(arguments, capture_output=True, text=True, check=False, timeout=600)

    def network(self, heading: str, cells: list[str]) -> str | None:
        name, _, flags = cells[0].partition(", ")
        run = self.run("analyze", name, flags.strip("`").split())
        nodes, edges, inverse_sum = re.findall(r"[\d.]+", cells[-1])[:3]
        found = run.stderr.strip()
        if run.returncode == 0:
            result = json.loads(run.stdout)
            size = result["graph"]["nodes"], result["graph"]["edges"]
            value = result["weightings"]["original"]["inverse_eigenvalue_sum"] or 0.0
            if size == (int(nodes), int(edges)) and math.isclose(value, float(inverse_sum), rel_tol=1e-5):
                return None
            found = f"{size[0]} / {size[1]} / {value}, not {cells[-1]}"
        if "Ambiguous" in heading and re.search(r"--\w", run.stderr):
            return None
        if (
            ("refused" in heading or "Ambiguous" in heading)
            and run.returncode == 2
            and "which is not read" in run.stderr
        ):
            return None
        return found

    def links(self, cells: list[str]) -> str | None:
        run = self.run("analyze", cells[0], ["--rounds", "10", *cells[1].strip("`").split()])
        if run.returncode != 0:
            return run.stderr.strip()
        mse = json.loads(run.stdout)["weightings"]["metropolis"]["mse"]
        return None if math.isclose(mse, float(cells[-1]), rel_tol=1e-5) else f"{mse}, not {cells[-1]}"

    def mixing(self, cells: list[str]) -> str | None:
        cells = [self.earlier[index] if cell == "the same" else cell for index, cell in enumerate(cells)]
        self.earlier = cells
        command, *flags = cells[1].strip("`").split()
        if re.fullmatch(r"[\d.]+", cells[-1]):
            run = self.run(command, cells[0], [*flags, "--out", "target/check-inputs", "--force"])
            rate = json.loads(run.stdout)["weightings"]["optimized"]["rate"]
            return None if math.isclose(rate, float(cells[-1]), rel_tol=1e-9) else f"{rate}, not {cells[-1]}"
        run = self.run(command, cells[0], flags)
        words = re.findall(r"`\w+`", cells[-1]) or [cells[-1]]
        is_right = run.returncode == 2 and all(word in run.stderr for word in words) and "sum to" not in run.stderr
        return None if is_right else run.stderr.strip() or "it was not refused"

    def no_list(self, cells: list[str]) -> str | None:
        run = self.run("analyze", cells[0], [])
        if run.returncode == 0:
            graph = json.loads(run.stdout)["graph"]
            size = f"{graph['nodes']} / {graph['edges']}"
            return None if size == cells[-1] else f"{size}, not {cells[-1]}"
        helps = re.search("--ends|JSON Lines", run.stderr) and "--largest-component" not in run.stderr
        return None if run.returncode == 2 and helps else run.stderr.strip()

    def deliveries(self, cells: list[str]) -> str | None:
        given = self.earlier if cells[1] == "the same" else _flags(cells[1])
        self.earlier, right = given, cells[-1]
        further = [flag for match in re.findall(r"with (`--[^`]*`)", right) for flag in _flags(match)]
        plain = self.run("analyze", cells[0], given)
        if re.search("advice|warning", right) and further and further[0] not in plain.stderr:
            return f"no word of {further[0]}: {plain.stderr.strip()}"
        if "no such advice" in right and "--delivery-as" in plain.stderr:
            return plain.stderr.strip()
        expected = re.search(r"0\.\d+", right)
        if expected is None:
            words = "perfect link" if "perfect" in right else "is missing"
            return None if words in plain.stderr else plain.stderr.strip()
        run = self.run("analyze", cells[0], given + further)
        if run.returncode != 0:
            return run.stderr.strip()
        mse = json.loads(run.stdout)["weightings"]["metropolis"]["mse"]
        return None if math.isclose(mse, float(expected[0]), rel_tol=1e-5) else f"{mse}, not {expected[0]}"

    def verdict(self, cells: list[str]) -> str | None:
        if cells[1].startswith("the same"):
            words = [*self.earlier, "--set", f"dynamics.rounds={_flags(cells[1])[-1]}"]
        else:
            words = self.earlier = _flags(cells[1])
        command, *flags = words
        folder = Path("target/check-inputs")
        run = self.run(command, cells[0], [*flags, "--out", str(folder), "--force"])
        weightings = json.loads(run.stdout)["weightings"]
        result = weightings.get("optimized") or next(iter(weightings.values()))
        weights = [float(row.split(",")[2]) for row in (folder / result["weights_file"]).read_text().split()[1:]]
        is_right = {
            "unstable-momentum.csv": not result["exact_average"],
            "one-way.csv": "rate on perfect two-way links" in (folder / "report.html").read_text(),
            "many-weak-links.csv": result["mse"] <= 7.8e-7,
            "warehouse.csv": "one dead link" in run.stderr and not any(0 < weight < 1e-3 for weight in weights),
        }[cells[0]]
        return None if is_right else f"not {cells[-1]}"


def _flags(cell: str) -> list[str]:
    """The words between a cell's backticks, where `R` is short for 20 rounds."""
    words = cell.split("`")[1].split()
    return [flag for word in words for flag in (["--rounds", "20"] if word == "R" else [word])]


def main() -> int:
    checker = Checker(sys.argv[1], Path(sys.argv[2]))
    heading = ""
    faults: list[str | None] = []
    for line in (checker.folder / "README.md").read_text(encoding="utf-8").splitlines():
        cells = [cell.strip() for cell in line.strip("|").split("|")]
        if line.startswith("#"):
            heading = line
        is_file = line.startswith("|") and "." in cells[0]
        if is_file and "no list of links" in heading:
            faults.append(checker.no_list(cells))
        elif is_file and heading == "## Deliveries":
            faults.append(checker.deliveries(cells))
        elif is_file and "Verdicts" in heading:
            faults.append(checker.verdict(cells))
        elif line.startswith("|") and re.match(r"\d+ / \d+ / ", cells[-1]):
            faults.append(checker.network(heading, cells))
        elif line.startswith("|") and "radio links" in heading and "." in cells[0]:
            faults.append(checker.links(cells))
        elif line.startswith("|") and "Mixing matrices" in heading and "." in cells[0]:
            faults.append(checker.mixing(cells))
        else:
            continue
        print(f"{cells[0]}: {faults[-1] or 'ok'}", flush=True)
    failed = len(faults) - faults.count(None)
    print(f"{len(faults) - failed} passed, {failed} failed")
    return 1 if failed or not faults else 0


if __name__ == "__main__":
    sys.exit(main())
