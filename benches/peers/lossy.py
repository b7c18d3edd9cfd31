"""Training fixed weights through the moment recursion, as a researcher would in PyTorch and in JAX.

Both take the program's steps: Adam on ln MSE from Metropolis's weights along a cosine, in float64.
"""

import csv
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
import torch

ROUNDS, LINK_NOISE = 30, 0.05


@dataclass
class Links:
    # chances[i, j] is the chance that i hears j.
    chances: Any

    @classmethod
    def read(cls, path: str) -> "Links":
        with open(path, newline="") as file:
            rows = list(csv.reader(file))[1:]
        index = {name: place for place, name in enumerate(dict.fromkeys(name for row in rows for name in row[:2]))}
        chances = np.zeros((len(index), len(index)))
        for source, target, chance in rows:
            chances[index[target], index[source]] = float(chance)
        return cls(chances)

    def ends(self) -> Any:
        return np.nonzero(np.triu(self.chances + self.chances.T))

    def arcs(self) -> list[tuple[int, int, float, float]]:
        return [(int(u), int(v), self.chances[v, u], self.chances[u, v]) for u, v in zip(*self.ends(), strict=True)]

    def metropolis(self) -> Any:
        first, second = self.ends()
        neighbours = np.bincount(np.concatenate([first, second]))
        return 1 / (1 + np.maximum(neighbours[first], neighbours[second]))


def one_round(library: Any, chances: Any, upper: Any) -> Callable[[Any], Any]:
    """The map P ← M P Mᵀ + diag(…) for the parameters in the `upper` triangle."""
    parameters = upper + upper.T
    sums = parameters.sum(1)
    weights = parameters / library.maximum(sums[:, None], sums[None, :]).clip(min=1)
    heard = chances * weights
    mean = heard + library.diag(1 - heard.sum(1))
    spread, noise = heard * weights * (1 - chances), LINK_NOISE**2 * (heard * weights).sum(1)
    spread_sums = spread.sum(1)

    def advance(moment: Any) -> Any:
        own = moment.diagonal()
        return mean @ moment @ mean.T + library.diag(
            noise + spread_sums * own + spread @ own - 2 * (spread * moment).sum(1)
        )

    return advance


def in_pytorch(links: Links, rate: float, iterations: int) -> Callable[[], float]:
    chances, ends, n = torch.tensor(links.chances), tuple(map(torch.tensor, links.ends())), len(links.chances)

    def run() -> float:
        parameters = torch.tensor(links.metropolis(), requires_grad=True)
        adam, lowest = torch.optim.Adam([parameters], eps=1e-12, fused=True), math.inf
        for iteration in range(iterations):
            adam.param_groups[0]["lr"] = rate * (1 + math.cos(math.pi * iteration / iterations)) / 2
            advance = one_round(torch, chances, torch.zeros_like(chances).index_put(ends, parameters))
            moment = torch.eye(n, dtype=torch.float64) - 1 / n
            for _ in range(ROUNDS):
                moment = advance(moment)
            adam.zero_grad()
            torch.autograd.backward(moment.trace().log())
            adam.step()
            parameters.data.clamp_(min=0)
            lowest = min(lowest, moment.trace().item())
        return lowest

    return run


def in_jax(links: Links, rate: float, iterations: int) -> Callable[[], float]:
    """The whole training is one compiled program."""
    chances, ends, n = links.chances, links.ends(), len(links.chances)
    adam = optax.adam(optax.cosine_decay_schedule(rate, iterations), eps=1e-12)

    def log_mse(parameters: Any) -> Any:
        advance = one_round(jnp, chances, jnp.zeros((n, n)).at[ends].set(parameters))
        moment, _ = jax.lax.scan(lambda moment, _: (advance(moment), None), jnp.eye(n) - 1 / n, length=ROUNDS)
        return jnp.log(moment.trace())

    def step(carried: Any, _: None) -> Any:
        parameters, state = carried
        value, gradient = jax.value_and_grad(log_mse)(parameters)
        change, state = adam.update(gradient, state)
        return (jnp.maximum(parameters + change, 0), state), value

    def whole(start: Any) -> Any:
        return jnp.exp(jax.lax.scan(step, (start, adam.init(start)), length=iterations)[1].min())

    compiled = jax.jit(whole)

    def run() -> float:
        with jax.enable_x64():
            return float(compiled(jnp.asarray(links.metropolis())))

    return run
