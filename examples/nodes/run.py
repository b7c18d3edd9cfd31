"""From a table of links to running nodes: one process for each, which talk UDP on the loopback address.

It trains weights and exports their header, or takes yours. Nodes in rounds then show their measured error
beside the predicted one. Trackers follow readings that change, while one of them dies and comes back.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import averaging
import tracking
from processes import HERE, Firmware


def _exported(given: argparse.Namespace, run: Path) -> Path:
    rounds = [] if given.protocol == "tracker" else ["--rounds", given.rounds]
    flags = [*rounds, "--protocol", given.protocol, "--delivery-column", "pdr", "--export", "c"]
    trained = subprocess.run([given.program, "optimize", given.links, *flags, "--out", run, "--quiet"], check=False)
    if trained.returncode != 0:
        raise SystemExit(trained.returncode)
    return next(run.glob("*.h"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", help="the path of noisy-consensus")
    parser.add_argument("--links", default=HERE.parent / "orchard-links.csv", help="a table with the column pdr")
    parser.add_argument("--protocol", default="admm")
    parser.add_argument("--header", type=Path, help="a node.h or tracker.h to run, on the links of its run folder")
    parser.add_argument("--rounds", default="8")
    parser.add_argument("--averagings", type=int, default=200)
    parser.add_argument("--period", type=float, default=0.008, help="the seconds of a round")
    parser.add_argument("--figure", type=Path, default=Path("runs/tracker.svg"), help="where trackers are drawn")
    given = parser.parse_args()
    if given.averagings < 2 or not given.period > 0:
        parser.error("give --averagings 2 or more, and a --period above 0")
    if given.header and not (given.header.is_file() and b"#define NC_NAMES" in given.header.read_bytes()):
        parser.error(f"{given.header} is no header of this release; export one with --export c")

    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        header = given.header or _exported(given, folder / "run")
        if "nc_tracker_tick" in header.read_text():
            tracking.show(Firmware.build(header, "tracker.c", folder), given.period, given.figure)
        else:
            averaging.show(Firmware.build(header, "node.c", folder), given.averagings, given.period)


if __name__ == "__main__":
    main()
