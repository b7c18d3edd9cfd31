"""Times this program beside its peers in one run. `make bench` calls it.

usage: compare.py [training | resistance [GRAPH…]]
"""

import json
import multiprocessing
import subprocess
import sys
import time
from importlib.metadata import version
from statistics import median
from typing import Any

import numpy as np

import resistance

ROUNDS = 5
GRAPHS = ["karate", "geometric:54,0.21", "ba:77,3", "ba:105,4"]
# An interior-point solver needs minutes and gigabytes on the larger graphs.
SOLVER_PATIENCE_SECONDS = 90


class Program:
    """The Rust side, which answers each request with a line of JSON."""

    def __init__(self) -> None:
        command = ["scripts/in-package", "cargo", "bench", "--quiet", "--bench", "speed", "--", "serve-peers"]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def ask(self, request: str, subject: str) -> Any:
        print(request, subject, file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())


def compare_training(program: Program) -> None:
    import torch
    import training

    def milliseconds(peer, threads: int) -> float:
        torch.set_num_threads(threads)
        started = time.perf_counter()
        peer.run()
        return 1e3 * (time.perf_counter() - started) / peer.iterations

    print(f"\nOne training iteration in ms (times ours): the median of {ROUNDS} rounds in turn\n")
    print("| experiment | ours |", " | ".join(peer.name for peer in training.PEERS), "|\n|---|---|---|---|---|")
    thread_counts = sorted({1, torch.get_num_threads()})
    for name in ["petersen", "karate", "ba"]:
        case = training.Case(**program.ask("sample", name))
        peers = [make(case) for make in training.PEERS]
        for peer in peers:
            loss, gradient = peer.check()
            assert abs(loss / case.loss - 1) < 1e-4, f"{peer.name} computes another loss"
            error = np.linalg.norm(gradient - case.gradient) / np.linalg.norm(case.gradient)
            assert error < 1e-4, f"{peer.name} computes another gradient"
            peer.run()
        # Each peer gets the thread count that suits it best.
        threads = [min(thread_counts, key=lambda count: milliseconds(peer, count)) for peer in peers]
        rounds = [
            [1e3 * program.ask("iteration", name), *map(milliseconds, peers, threads)] for _ in range(ROUNDS)
        ]
        ours, *theirs = map(median, zip(*rounds))
        print(f"| {name} | {ours:.2f} |", *(f"{ms:.1f} ({ms / ours:.1f}×) |" for ms in theirs), flush=True)


def compare_resistance(program: Program, graphs: list[str]) -> None:
    print("\nThe least Σ1/λ to 1e-5, solve time in seconds (times ours)\n")
    print("| graph | nodes | edges | ours | SCS | Clarabel |\n|---|---|---|---|---|---|")
    for graph in graphs:
        answers = [program.ask("resistance", graph) for _ in range(2 * ROUNDS + 1)]
        ours = median(answer["seconds"] for answer in answers)
        network = resistance.Network(*(answers[0][key] for key in ["nodes", "edges", "bound"]))
        cells = []
        for solver in resistance.TOLERANCES:
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                task = pool.apply_async(resistance.solve_seconds, (network, solver))
                try:
                    seconds = task.get(SOLVER_PATIENCE_SECONDS)
                    cells.append(f"{seconds:.3g} ({seconds / ours:.0f}×) |")
                except multiprocessing.TimeoutError:
                    cells.append(f"stopped at {SOLVER_PATIENCE_SECONDS} s |")
        name = graph.rsplit("/")[-1]
        print(f"| {name} | {network.nodes} | {len(network.edges)} | {ours:.4f} |", *cells, flush=True)


def main() -> None:
    part, *graphs = sys.argv[1:] or ["all"]
    print(", ".join(f"{name} {version(name)}" for name in ["torch", "jax", "torchsde", "cvxpy", "scs", "clarabel"]))
    program = Program()
    if part in ["all", "training"]:
        compare_training(program)
    if part in ["all", "resistance"]:
        compare_resistance(program, graphs or GRAPHS)


if __name__ == "__main__":
    main()
