"""Thirty sensors average their readings over links that lose 30% of the messages.

Each node uses only its own row of W. The same losses are played with Metropolis's weights and with trained ones.
"""

import networkx as nx
import numpy as np
from numpy.typing import NDArray

import noisy_consensus as nc

ROUNDS, LOSS, TRIALS = 20, 0.3, 4000


def mean_squared_error(mixing: NDArray[np.float64]) -> float:
    random = np.random.default_rng(1)
    values = random.normal(size=(TRIALS, len(mixing)))
    average = values.mean(axis=1, keepdims=True)
    for _ in range(ROUNDS):
        heard = mixing * (random.random((TRIALS, *mixing.shape)) >= LOSS)
        values = values + np.einsum("tij,tj->ti", heard, values) - heard.sum(axis=2) * values
    return float(((values - average) ** 2).sum(axis=1).mean())


def main() -> dict[str, tuple[float, float | None]]:
    graph = nx.random_geometric_graph(30, 0.33, seed=2)
    results = {
        # For a network without weights, `analyze` takes Metropolis's.
        "Metropolis": nc.analyze(graph, rounds=ROUNDS, loss=LOSS),
        "trained": nc.optimize(graph, rounds=ROUNDS, loss=LOSS),
    }
    return {name: (mean_squared_error(found.matrix.toarray()), found.mse) for name, found in results.items()}


if __name__ == "__main__":
    for name, (played, predicted) in main().items():
        print(f"{name:>10}: MSE {played:.3f} when played, {predicted:.3f} predicted")
