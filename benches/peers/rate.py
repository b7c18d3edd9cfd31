"""The fastest mixing W ≥ 0 by mixingmatrix and by CVXPY with SCS, to the program's own accuracy."""

import time
from dataclasses import dataclass
from typing import Any

import cvxpy
import mixingmatrix
import networkx
import numpy as np

# On 1 − rate, from the program's proven bound.
ACCURACY = 1e-3
PATIENCE_SECONDS = 40.0


@dataclass
class Network:
    nodes: int
    edges: list[list[int]]
    bound: float

    def incidence(self) -> Any:
        return networkx.incidence_matrix(
            networkx.Graph(self.edges), range(self.nodes), list(map(tuple, self.edges)), oriented=True
        )

    def is_close(self, rate: float) -> bool:
        assert rate > self.bound - 1e-9, "a peer beat the proven bound"
        return (rate - self.bound) / (1 - rate) <= ACCURACY

    def rate(self, weights: Any) -> float:
        """Of `weights`, once they are made feasible."""
        weights, incidence = np.maximum(weights, 0), self.incidence().toarray()
        weights /= max(1, (abs(incidence) @ weights).max())
        return float(abs(1 - np.linalg.eigvalsh(incidence * weights @ incidence.T)[1:]).max())


def by_mixingmatrix(network: Network) -> float | None:
    """It is stopped as soon as its rate is close enough, which it could not know by itself."""
    started = time.perf_counter()
    solution = mixingmatrix.solve(
        networkx.Graph(network.edges),
        method="admm",
        tol=1e-9,
        max_iter=10**7,
        time_limit=PATIENCE_SECONDS,
        callback=lambda _, __, rate: not (network.bound <= rate < 1 and network.is_close(rate)),
    )
    seconds = time.perf_counter() - started
    return seconds if network.is_close(solution.slem) else None


def by_scs(network: Network) -> float | None:
    """The solver's own time, at the loosest tolerance that gives the accuracy."""
    n, incidence = network.nodes, network.incidence()
    weights, rate = cvxpy.Variable(len(network.edges), nonneg=True), cvxpy.Variable()
    deviation = np.eye(n) - 1 / n - incidence @ cvxpy.diag(weights) @ incidence.T
    limits = [deviation << rate * np.eye(n), deviation >> -rate * np.eye(n), abs(incidence) @ weights <= 1]
    problem = cvxpy.Problem(cvxpy.Minimize(rate), limits)
    for tolerance in [1e-3, 1e-4, 1e-5, 1e-6, 1e-7]:
        problem.solve("SCS", warm_start=False, eps_abs=tolerance, eps_rel=tolerance, time_limit_secs=PATIENCE_SECONDS)
        seconds = float(problem.solver_stats.solve_time)
        if network.is_close(network.rate(weights.value)):
            return seconds
        if seconds >= PATIENCE_SECONDS:
            break
    return None
