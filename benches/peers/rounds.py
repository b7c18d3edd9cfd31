"""Times the program beside its peers for consensus in rounds. `make bench` calls it.

usage: rounds.py [rate [GRAPH…] | links [FILE]]
"""

import json
import sys
import time
from collections.abc import Callable
from statistics import median
from typing import Any

import lossy
import rate
import torch
from compare import Program

GRAPHS = ["geometric:50,0.28", "geometric:100,0.2", "geometric:200,0.14", "watts-strogatz:200,4,0.5"]
REPEATS = 3

Ask = Callable[[str, str], Any]


def compare_rate(ask: Ask, graphs: list[str]) -> None:
    print("\nThe least rate for W ≥ 0, to 1e-3 of 1 − rate: solve time in seconds (times ours)\n")
    print("| graph | nodes | edges | ours | mixingmatrix | SCS |\n|---|---|---|---|---|---|")
    for graph in graphs:
        answers = [ask("rate", graph) for _ in range(REPEATS)]
        ours = median(answer["seconds"] for answer in answers)
        network = rate.Network(*(answers[0][key] for key in ["nodes", "edges", "bound"]))
        times = [rate.by_mixingmatrix(network), rate.by_scs(network)]
        cells = (f"{s:.3g} ({s / ours:.0f}×) |" if s else f"over {rate.PATIENCE_SECONDS / ours:.0f}× |" for s in times)
        print(f"| `{graph}` | {network.nodes} | {len(network.edges)} | {ours:.3f} |", *cells, flush=True)


def compare_links(ask: Ask, path: str) -> None:
    links = lossy.Links.read(path)
    request = json.dumps({"arcs": links.arcs(), "rounds": lossy.ROUNDS, "link_noise": lossy.LINK_NOISE})
    ours = ask("links", request)
    peers = [make(links, ours["learning_rate"], len(ours["losses"])) for make in [lossy.in_pytorch, lossy.in_jax]]

    def seconds(peer: Callable[[], float]) -> float:
        started = time.perf_counter()
        assert abs(peer() / min(ours["losses"]) - 1) < 1e-3, "a peer ends at another loss"
        return time.perf_counter() - started

    # One thread suits PyTorch best on matrices of this size.
    torch.set_num_threads(1)
    first = list(map(seconds, peers))
    own, *theirs = map(
        median, zip(*([ask("links", request)["seconds"], *map(seconds, peers)] for _ in range(REPEATS)), strict=True)
    )
    print(f"\nSeconds to the loss {min(ours['losses']):.5f} (times ours)\n")
    print("| ours | PyTorch | JAX, with compiling | JAX, compiled |\n|---|---|---|---|")
    print(f"| {own:.2f} |", *(f"{s:.2f} ({s / own:.1f}×) |" for s in [theirs[0], first[1], theirs[1]]))


def main() -> None:
    part, *subjects = sys.argv[1:] or ["all"]
    ask = Program().ask
    if part in ["all", "rate"]:
        compare_rate(ask, subjects or GRAPHS)
    if part in ["all", "links"]:
        compare_links(ask, subjects[0] if subjects else "examples/orchard-links.csv")


if __name__ == "__main__":
    main()
