"""Times the installed Python package. `make bench` calls it."""

import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from statistics import median

import networkx
import numpy as np
import pandas
from scipy import sparse

import noisy_consensus as nc

EDGES, NODES = 1_000_000, 200_000


def seconds(call: Callable[[], object]) -> float:
    started = time.perf_counter()
    call()
    return time.perf_counter() - started


def read_only(graph: object) -> None:
    """These keywords contradict each other, which is found once the network has been read."""
    try:
        nc.optimize(graph, objective="connectivity", problem="a", degree_sum=1)
    except ValueError as error:
        assert "Problem A" in str(error), error


def in_a_new_process() -> list[float]:
    """The seconds of the import, and of the first call."""
    code = (
        "from time import perf_counter as now; start = now(); import noisy_consensus as nc; imported = now();"
        "nc.optimize('karate'); print(imported - start, now() - imported)"
    )
    return list(
        map(float, subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.split())
    )


def main() -> None:
    warnings.simplefilter("ignore", nc.Notice)
    karate = networkx.karate_club_graph()
    print("| call | seconds |\n|---|---|")
    imports, first_calls = zip(*(in_a_new_process() for _ in range(5)), strict=True)
    print(f"| the import | {median(imports):.3f} |\n| the first call | {median(first_calls):.3f} |")
    for keywords in [{}, {"rounds": 20}]:
        _, *later = (seconds(partial(nc.optimize, karate, **keywords)) for _ in range(10))
        print(f"| Karate, {keywords} | {median(later):.3f} |")
    objective = nc.objective("karate")
    calls = [seconds(partial(objective, objective.weights)) for _ in range(200)]
    print(f"| a value and gradient of nc.objective on Karate | {median(calls):.4f} |")
    sources = np.arange(EDGES) % NODES
    targets = (sources + 1 + np.arange(EDGES) // NODES) % NODES
    for graph in [
        sparse.coo_array((np.full(EDGES, 0.5), (sources, targets))),
        np.stack([sources, targets], 1),
        pandas.DataFrame({"source": sources, "target": targets, "weight": 0.5}),
    ]:
        print(f"| a million edges in a {type(graph).__name__} | {seconds(partial(read_only, graph)):.2f} |")


if __name__ == "__main__":
    main()
