"""Training each protocol on lossy links as a researcher would in JAX: Adam on ln MSE, compiled as one program.

`plain` and `momentum` follow the exact second moment, and the other two 48 sampled paths, all in float64.
"""

import csv
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

jax.config.update("jax_enable_x64", True)

ROUNDS = 30
PATHS = 48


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

    def directions(self) -> tuple[Any, Any, Any]:
        """The senders, the receivers and the chances: first along each edge, and then back."""
        first, second = self.ends()
        senders, receivers = np.concatenate([first, second]), np.concatenate([second, first])
        return senders, receivers, self.chances[receivers, senders]

    def metropolis(self) -> Any:
        first, second = self.ends()
        neighbours = np.bincount(np.concatenate([first, second]))
        return 1 / (1 + np.maximum(neighbours[first], neighbours[second]))


@dataclass
class Peer:
    start: Any
    learning_rate: float
    # From the free variables to the weights, followed by any parameter.
    row: Callable[[Any], Any]
    # From a row and a random key to its MSE.
    mse: Callable[[Any, Any], Any]
    floor: float = -np.inf

    def training(self, iterations: int) -> Callable[[], Any]:
        """It returns the trained row."""
        adam = optax.adam(optax.cosine_decay_schedule(self.learning_rate, iterations), eps=1e-12)

        def step(carried: Any, key: Any) -> Any:
            variables, state = carried
            gradient = jax.grad(lambda free: jnp.log(self.mse(self.row(free), key)))(variables)
            change, state = adam.update(gradient, state)
            return (jnp.maximum(variables + change, self.floor), state), None

        def whole(start: Any) -> Any:
            keys = jax.random.split(jax.random.key(1), iterations)
            return self.row(jax.lax.scan(step, (start, adam.init(start)), keys)[0][0])

        compiled = jax.jit(whole)
        return lambda: np.asarray(compiled(jnp.asarray(self.start)))


def _round_of(links: Links, weights: Any, link_noise: float) -> tuple[Any, Callable[[Any], Any]]:
    """E[W], and what a round adds to the second moment of x."""
    upper = jnp.zeros(links.chances.shape).at[links.ends()].set(weights)
    symmetric = upper + upper.T
    heard = links.chances * symmetric
    spread = heard * symmetric * (1 - links.chances)
    noise, spread_sums = link_noise**2 * (heard * symmetric).sum(1), spread.sum(1)

    def added(moment: Any) -> Any:
        own = moment.diagonal()
        return jnp.diag(noise + spread_sums * own + spread @ own - 2 * (spread * moment).sum(1))

    return heard + jnp.diag(1 - heard.sum(1)), added


def _after_rounds(advance: Callable[[Any, Any], Any], start: Any, inputs: Any = None) -> Any:
    return jax.lax.scan(lambda state, each: (advance(state, each), None), start, inputs, length=ROUNDS)[0]


def plain(links: Links, link_noise: float) -> Peer:
    (first, second), nodes = links.ends(), len(links.chances)

    def row(free: Any) -> Any:
        sums = jnp.zeros(nodes).at[first].add(free).at[second].add(free)
        return free / jnp.maximum(sums[first], sums[second]).clip(min=1)

    def mse(weights: Any, _: Any) -> Any:
        mean, added = _round_of(links, weights, link_noise)
        return _after_rounds(
            lambda moment, _: mean @ moment @ mean.T + added(moment), jnp.eye(nodes) - 1 / nodes
        ).trace()

    return Peer(links.metropolis(), 0.25 * links.metropolis().mean(), row, mse, floor=0)


def momentum(links: Links, link_noise: float) -> Peer:
    nodes = len(links.chances)

    def mse(row: Any, _: Any) -> Any:
        (mean, added), beta = _round_of(links, row[:-1], link_noise), row[-1]
        ahead = mean + beta * jnp.eye(nodes)

        def advance(moments: Any, _: Any) -> Any:
            now, across, before = moments
            next_across = ahead @ now - beta * across.T
            return next_across @ ahead.T - beta * (ahead @ across - beta * before) + added(now), next_across, now

        return _after_rounds(advance, (jnp.eye(nodes) - 1 / nodes,) * 3)[0].trace()

    return Peer(np.append(links.metropolis(), 0.5), 0.25 * links.metropolis().mean(), lambda free: free, mse)


def _draws(links: Links, key: Any) -> tuple[Any, Any]:
    """Centred readings, and for each round whether each message arrives."""
    chances = links.directions()[2]
    for_readings, for_losses = jax.random.split(key)
    readings = jax.random.normal(for_readings, (len(links.chances), PATHS))
    numbers = jax.random.uniform(for_losses, (ROUNDS, len(chances), PATHS), jnp.float32)
    return readings - readings.mean(0), numbers < chances[:, None]


def admm(links: Links, link_noise: float) -> Peer:
    senders, receivers, chances = links.directions()
    edges, two_way = len(chances) // 2, chances.reshape(2, -1).all(0)

    def mse(row: Any, key: Any) -> Any:
        weights, relaxation = jnp.tile(row[:-1], 2)[:, None], row[-1]
        readings, arrived = _draws(links, key)
        noise = link_noise * jax.random.normal(jax.random.fold_in(key, 2), arrived.shape, jnp.float32)
        scales = 1 / jnp.ones((len(readings), 1)).at[receivers].add(weights)

        def advance(state: Any, fates: Any) -> Any:
            values, duals = state
            messages = 2 * values[senders] - jnp.roll(duals, edges, 0) + fates[1]
            duals = duals + fates[0] * relaxation * (messages - duals)
            return readings.at[receivers].add(weights * duals) * scales, duals

        return (_after_rounds(advance, (readings, readings[receivers]), (arrived, noise))[0] ** 2).sum() / PATHS

    def row(free: Any) -> Any:
        return jnp.append(jnp.exp(free[:-1]) * two_way, jax.nn.sigmoid(free[-1]))

    return Peer(np.zeros(edges + 1), 0.1, row, mse)


def push_sum(links: Links, _: float) -> Peer:
    (senders, receivers, chances), nodes = links.directions(), len(links.chances)

    def row(free: Any) -> Any:
        sizes = jnp.exp(free) * (chances > 0)
        return sizes / jnp.ones(nodes).at[senders].add(sizes)[senders]

    def mse(shares: Any, key: Any) -> Any:
        readings, arrived = _draws(links, key)
        kept = jnp.ones(nodes).at[senders].add(-shares)[:, None, None]

        def advance(state: Any, has_arrived: Any) -> Any:
            pairs, owed = state
            owed = owed + shares[:, None, None] * pairs[senders]
            paid = owed * has_arrived[:, None]
            return (kept * pairs).at[receivers].add(paid), owed - paid

        start = jnp.stack([readings, jnp.ones_like(readings)], 1), jnp.zeros((len(senders), 2, PATHS))
        pairs = _after_rounds(advance, start, arrived)[0]
        return ((pairs[:, 0] / pairs[:, 1]) ** 2).sum() / PATHS

    return Peer(np.zeros(len(senders)), 0.1, row, mse)


PEERS = {"plain": plain, "momentum": momentum, "admm": admm, "push-sum": push_sum}
