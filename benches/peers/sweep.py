"""Races a sweep of 32 settings against JAX with `vmap`. `make bench` calls it.

usage: sweep.py PROGRAM

Both sides train the same settings for the same iterations, and all settings share their noise.
Ours is the whole command, with its run folders. JAX's time leaves out the compilation.
"""

import itertools
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import networkx as nx
import optax

ALPHAS = [0.1, 0.2, 0.3, 0.4]
PENALTIES = [25, 30, 35, 40, 45, 50, 55, 60]
ITERATIONS, STEPS, LEARNING_RATE = 500, 250, 0.01
# The graph, the target time and the batch size of each experiment.
EXPERIMENTS = {"petersen": (nx.petersen_graph(), 4.0, 25), "karate": (nx.karate_club_graph(), 2.0, 50)}


def our_seconds(program: str, name: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [program, "sweep", name, "--device=cpu", "--quiet", f"--out={folder}"]
        command += ["--vary", "dynamics.alpha=" + ",".join(map(str, ALPHAS))]
        command += ["--vary", "training.penalties=" + ",".join(map(str, PENALTIES))]
        for setting in [f"training.iterations={ITERATIONS}", "training.rounding=project", "output.figures=[]"]:
            command += ["--set", setting]
        started = time.perf_counter()
        subprocess.run(command, check=True)
        return time.perf_counter() - started


def paper_loss(name: str) -> Callable[..., Any]:
    """The loss of Problem A, for one setting."""
    graph, target_time, batch = EXPERIMENTS[name]
    adjacency = jnp.asarray(nx.to_numpy_array(graph, weight=None))
    identity, step = jnp.eye(len(graph)), target_time / STEPS

    def loss(laplacian: Any, alpha: Any, penalty: Any, initial: Any, normals: Any) -> Any:
        transition = (identity - step * laplacian).T
        final, _ = jax.lax.scan(lambda states, z: (states @ transition + alpha * step**0.5 * z, None), initial, normals)
        violations = [
            laplacian - laplacian.T,
            laplacian.sum(1),
            laplacian.diagonal() - adjacency.sum(1),
            laplacian * (1 - identity - adjacency),
        ]
        error = ((final - initial.mean(1)[:, None]) ** 2).sum() / batch
        return error + penalty * sum((violation**2).sum() for violation in violations)

    return loss


def jax_seconds(name: str) -> float:
    graph, _, batch = EXPERIMENTS[name]
    alphas, penalties = jnp.asarray(list(itertools.product(ALPHAS, PENALTIES))).T
    gradients = jax.vmap(jax.grad(paper_loss(name)), in_axes=(0, 0, 0, None, None))
    adam = optax.adam(LEARNING_RATE)

    def iterate(laplacians: Any, moments: Any, key: Any) -> Any:
        key, for_noise = jax.random.split(key)
        normals = jax.random.normal(for_noise, (STEPS + 1, batch, len(graph)))
        update, moments = adam.update(gradients(laplacians, alphas, penalties, normals[0], normals[1:]), moments)
        return optax.apply_updates(laplacians, update), moments, key

    compiled = jax.jit(iterate)
    zeros = jnp.zeros((len(alphas), len(graph), len(graph)))
    state = jax.block_until_ready(compiled(zeros, adam.init(zeros), jax.random.key(1)))
    started = time.perf_counter()
    for _ in range(ITERATIONS):
        state = compiled(*state)
    jax.block_until_ready(state)
    return time.perf_counter() - started


def main() -> None:
    print(
        f"\n32 settings, {ITERATIONS} iterations each\n\n| experiment | ours, s | JAX, s | ratio |\n|---|---|---|---|"
    )
    for name in EXPERIMENTS:
        ours, theirs = our_seconds(sys.argv[1], name), jax_seconds(name)
        print(f"| {name} | {ours:.1f} | {theirs:.1f} | {theirs / ours:.1f} |", flush=True)


if __name__ == "__main__":
    main()
