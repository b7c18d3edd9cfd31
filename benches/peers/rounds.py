"""Times the program beside its peers for consensus in rounds. `make bench` calls it.

usage: rounds.py [rate [GRAPH…] | links [FILE]]
"""

import json
import math
import sys
import timeit
from collections.abc import Callable
from statistics import median
from typing import Any

import lossy
import rate
from compare import Program

GRAPHS = ["geometric:50,0.28", "geometric:100,0.2", "geometric:200,0.14", "watts-strogatz:200,4,0.5"]
REPEATS = 3
# Each side takes the first of these numbers of iterations that brings it to the goal.
LADDER = [10, 14, 20, 28, 40, 56, 80, 112, 160, 224, 320, 448, 640]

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


def race(ask: Ask, links: lossy.Links, protocol: str) -> str:
    """A row of the table. All weights are judged by the program, on paths that no training saw."""
    link_noise = 0 if protocol == "push-sum" else 0.05
    job = {"arcs": links.arcs(), "rounds": lossy.ROUNDS, "link_noise": link_noise, "protocol": protocol}
    peer = lossy.PEERS[protocol](links, link_noise)

    def program(**more: Any) -> Any:
        return ask("links", json.dumps(job | more))

    goal = max(1.01 * program()["mse"], 1e-6)

    def ours(**more: Any) -> tuple[float, int]:
        iterations = next(count for count in LADDER if program(iterations=count, **more)["mse"] <= goal)
        return median(program(iterations=iterations, **more)["seconds"] for _ in range(REPEATS)), iterations

    def theirs() -> tuple[float, int]:
        for iterations in LADDER:
            compiled = peer.training(iterations)
            if program(row=compiled().tolist())["mse"] <= goal:
                return median(timeit.repeat(compiled, number=1, repeat=REPEATS)), iterations
        return math.inf, LADDER[-1]

    (own, own_steps), (jax, jax_steps) = ours(), theirs()
    row = f"| `{protocol}` | {goal:.3g} | {own:.2f} ({own_steps}) | {jax:.2f} ({jax_steps}) | {jax / own:.1f}× |"
    if protocol == "plain":
        own, own_steps = ours(optimizer="lbfgs")
        row += f"\n| the same with L-BFGS | | {own:.2f} ({own_steps}) | | {jax / own:.1f}× |"
    return row


def compare_links(ask: Ask, path: str) -> None:
    print("\nSeconds to the same MSE (iterations)\n")
    print("| protocol | MSE | ours | JAX, compiled | JAX over ours |\n|---|---|---|---|---|")
    for protocol in lossy.PEERS:
        print(race(ask, lossy.Links.read(path), protocol), flush=True)


def main() -> None:
    part, *subjects = sys.argv[1:] or ["all"]
    ask = Program().ask
    if part in ["all", "rate"]:
        compare_rate(ask, subjects or GRAPHS)
    if part in ["all", "links"]:
        compare_links(ask, subjects[0] if subjects else "examples/orchard-links.csv")


if __name__ == "__main__":
    main()
