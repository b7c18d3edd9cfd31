#!/usr/bin/env python3
"""Checks the program against a folder of awkward files.

usage: check_inputs.py PROGRAM FOLDER

FOLDER/README.md has tables whose rows start with a file and perhaps its flags, and end with
`nodes / edges / Σ1/λ`. Under the heading "Ambiguous" a message that names a flag passes too, and
under "refused" a refusal that names the format.
"""

import json
import re
import subprocess
import sys
from pathlib import Path


def fault(program: str, folder: Path, heading: str, cells: list[str]) -> str | None:
    name, _, flags = cells[0].partition(", ")
    command = [program, "analyze", str(folder / name), *flags.strip("`").split(), "--json"]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    nodes, edges, inverse_sum = re.findall(r"[\d.]+", cells[-1])[:3]
    found = run.stderr.strip()
    if run.returncode == 0:
        result = json.loads(run.stdout)
        size = result["graph"]["nodes"], result["graph"]["edges"]
        value = result["weightings"]["original"]["inverse_eigenvalue_sum"] or 0.0
        if size == (int(nodes), int(edges)) and abs(value / float(inverse_sum) - 1) < 1e-5:
            return None
        found = f"{size[0]} / {size[1]} / {value}, not {cells[-1]}"
    if "Ambiguous" in heading and re.search(r"--\w", run.stderr):
        return None
    if "refused" in heading and run.returncode == 2 and "which is not read" in run.stderr:
        return None
    return found


def main() -> int:
    program, folder = sys.argv[1], Path(sys.argv[2])
    heading, faults = "", []
    for line in (folder / "README.md").read_text(encoding="utf-8").splitlines():
        cells = [cell.strip() for cell in line.strip("|").split("|")]
        if line.startswith("#"):
            heading = line
        elif line.startswith("|") and re.match(r"\d+ / \d+ / ", cells[-1]):
            faults.append(fault(program, folder, heading, cells))
            print(f"{cells[0]}: {faults[-1] or 'ok'}", flush=True)
    failed = len(faults) - faults.count(None)
    print(f"{len(faults) - failed} passed, {failed} failed")
    return 1 if failed or not faults else 0


if __name__ == "__main__":
    sys.exit(main())
