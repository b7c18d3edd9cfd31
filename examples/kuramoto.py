"""Trains the weights of a nonlinear coupling by deep unfolding, in plain PyTorch.

The nodes are Kuramoto oscillators that should agree on a phase: dxᵢ = Σⱼ wᵢⱼ sin(xⱼ − xᵢ) dt + α dbᵢ.
For small differences that is the paper's model. To train dynamics of your own, change `coupling` or `error`.

Run it with `python examples/kuramoto.py`, after `pip install torch` beside this package.
"""

import math

import torch

import noisy_consensus as nc

# Over a longer time, the error comes from rare slips by a whole turn, which a path's gradient does not see.
GRAPH, ALPHA, TIME, STEPS = "karate", 0.3, 0.5, 50

linear = nc.objective(GRAPH, alpha=ALPHA, time=TIME)
optimum = nc.optimize(GRAPH, alpha=ALPHA, time=TIME, quiet=True)

# Row e has −1 and 1 at the ends of edge e.
incidence = torch.zeros(len(linear.edges), len(optimum.nodes))
for row, (u, v) in enumerate(linear.edges):
    incidence[row, optimum.nodes.index(u)] = -1.0
    incidence[row, optimum.nodes.index(v)] = 1.0


def coupling(difference: torch.Tensor) -> torch.Tensor:
    return torch.sin(difference)


def error(weights: torch.Tensor, paths: int, seed: int, scale: float = 1.0) -> torch.Tensor:
    """The MSE on the circle after the Euler–Maruyama recursion. A small `scale` shrinks the start and the noise."""
    random = torch.Generator().manual_seed(seed)
    step = TIME / STEPS
    phases = scale * torch.randn(paths, len(optimum.nodes), generator=random)
    average = phases.mean(dim=1, keepdim=True)
    for _ in range(STEPS):
        pull = (weights * coupling(phases @ incidence.T)) @ incidence
        noise = scale * ALPHA * math.sqrt(step) * torch.randn(phases.shape, generator=random)
        phases = phases - step * pull + noise
    # The chord between two phases does not count whole turns. For small differences it is their distance.
    chords = 2 * torch.sin((phases - average) / 2)
    return (chords / scale).square().sum(dim=1).mean()


def train(start: torch.Tensor, iterations: int = 100) -> torch.Tensor:
    """A softmax keeps the weights positive, and their sum on the budget."""
    logits = (start + 0.01).log().requires_grad_()
    adam = torch.optim.Adam([logits], lr=0.02)
    for iteration in range(iterations):
        adam.zero_grad()
        error(start.sum() * logits.softmax(dim=0), paths=256, seed=iteration).backward()
        adam.step()
    return start.sum() * logits.detach().softmax(dim=0)


def main() -> None:
    start = torch.tensor([optimum.weights[edge] for edge in linear.edges])

    # In the linear limit the paths must give the closed form, up to sampling and the steps' length.
    sampled, formula = float(error(start, paths=4000, seed=1000, scale=1e-3)), linear(start.tolist())[0]
    print(f"linear limit: {sampled:.3f} from paths, and {formula:.3f} by the formula")
    assert abs(sampled / formula - 1) < 0.06

    trained = train(start)
    before, after = (float(error(weights, paths=4000, seed=1001)) for weights in (start, trained))
    print(f"sampled Kuramoto MSE: {before:.3f} with the linear optimum, and {after:.3f} after training")
    assert after < before

    # Back to the package: the trained weights become a row beside the optimum, under the linear model.
    mine = dict(zip(linear.edges, trained.tolist(), strict=True))
    both = nc.optimize(GRAPH, alpha=ALPHA, time=TIME, compare={"kuramoto": mine}, quiet=True)
    rows = both.summary["weightings"]
    print(f"linear MSE: {rows['optimized']['mse']:.3f} at the optimum, and {rows['kuramoto']['mse']:.3f} with ours")
    assert rows["kuramoto"]["mse"] >= rows["optimized"]["lower_bound"]


if __name__ == "__main__":
    main()
