"""The arrays of a result, the variants, and the objective, against NumPy and SciPy."""

import networkx as nx
import numpy as np
import pytest
from scipy import integrate, linalg, optimize

import noisy_consensus as nc

# Named so that the caller's order is not the engine's.
GRAPH = nx.Graph([(4, 2), (2, 0), (0, 4), (0, 3), (3, 1), (1, 2)])
NOISE = [0.1, 0.6, 0.0, 0.3, 0.2]
FACTOR = np.array([[2, 0], [1, 1], [0, -3], [0.5, 0], [-1, 2]])
VARIANT = {"link_noise": 0.2, "node_noise": NOISE, "initial_covariance": FACTOR @ FACTOR.T}


def second_moment(laplacians, time, start=FACTOR @ FACTOR.T):
    centring = np.eye(5) - 1 / 5
    moment = centring @ start @ centring
    for laplacian in laplacians:
        heard = laplacian - np.diag(np.diag(laplacian))
        noise = np.diag(np.square(NOISE) + 0.2**2 * (heard**2).sum(axis=1))

        def slope(_, flat, laplacian=laplacian, noise=noise):
            pulled = laplacian @ flat.reshape(5, 5)
            return (noise - pulled - pulled.T).ravel()

        span = (0, time / len(laplacians))
        moment = integrate.solve_ivp(slope, span, moment.ravel(), rtol=1e-10, atol=1e-12).y[:, -1].reshape(5, 5)
    return moment


def test_a_variants_result_holds_what_its_matrices_do(tmp_path):
    found = nc.optimize(GRAPH, asymmetric=True, pieces=2, time=1, quiet=True, **VARIANT)
    expected = second_moment([matrix.toarray() for matrix in found.matrices], 1)
    assert found.lower_bound is None and len(found.weights) == 12
    assert found.matrices[1][found.nodes.index(2), found.nodes.index(4)] == -found.weights[4, 2][1]
    for result in found, nc.load(found.save(tmp_path / "run")), nc.analyze(found, quiet=True):
        order = [result.nodes.index(node) for node in found.nodes]
        assert result.covariance(1)[np.ix_(order, order)] == pytest.approx(expected, abs=1e-7)
        assert result.mse_at([1, 0])[0] == pytest.approx(result.mse) == pytest.approx(np.trace(expected))
    assert found.losses[-1] == pytest.approx(found.mse, rel=0.01)


def test_the_papers_arrays():
    found = nc.analyze(GRAPH, alpha=0.3)
    laplacian = found.matrix.toarray()
    theorem = integrate.quad_vec(lambda s: 0.09 * linalg.expm(-2 * laplacian * s), 0, 0.7)[0]
    assert found.covariance(0.7, noise_only=True) == pytest.approx(theorem)
    assert found.mse_at(0.7) == pytest.approx(np.trace(theorem + linalg.expm(-1.4 * laplacian)) - 1)
    assert found.mse_at([[0, 2]]).tolist() == [[pytest.approx(4), pytest.approx(found.mse)]]
    assert found.losses.size == 0
    with pytest.raises(ValueError, match="the time is -1"):
        found.mse_at([-1])


def test_arrays_in_rounds_and_sampled_ones():
    lossy = nc.analyze(GRAPH, rounds=4, loss=0.3, quiet=True)
    assert lossy.mse_at([4])[0] == pytest.approx(lossy.mse)
    with pytest.warns(nc.Notice, match="estimated"):
        assert np.trace(lossy.covariance()) == pytest.approx(lossy.mse, rel=0.1)


def test_the_loss_is_its_error_and_its_penalties(tmp_path):
    found = nc.run("petersen", set={"training.iterations": 50, "training.rounding": "project"}, quiet=True)
    # At the zero matrix, each of the ten degrees misses 3, at the strength 10.
    assert found.loss_penalties[0] == pytest.approx(900) and found.loss_errors[0] == pytest.approx(12.6, rel=0.3)
    loaded = nc.load(found.save(tmp_path / "run"))
    assert loaded.loss_penalties == pytest.approx(found.loss_penalties, rel=1e-5) and len(loaded.losses) == 50


@pytest.mark.parametrize("model", [{}, {"rounds": 6, "loss": 0.2}, {"delay": 0.1, **VARIANT}])
def test_the_kept_paths_are_the_samples(model):
    found = nc.simulate(GRAPH, samples=30, keep_paths=30, quiet=True, **model)
    assert found.paths.shape == (30, len(found.times), 5)
    errors = found.paths - found.paths[:, :1].mean(axis=2, keepdims=True)
    assert (errors**2).sum(axis=2).mean(axis=0) == pytest.approx(found.simulated_mse, rel=1e-5)


def test_given_initial_values_have_their_own_error():
    found = nc.simulate(GRAPH, initial=[5, 0, 0, 0, 1], keep_paths=2)
    assert found.paths[1, 0] == pytest.approx([5, 0, 0, 0, 1])
    assert found.mse_at([0, 2]) == pytest.approx([18.8, found.mse])
    assert nc.simulate("house", initial=[5, 0, 0, 0, 0]).mse == pytest.approx(0.2802, abs=5e-5)


def test_the_matrix_of_one_way_links_has_their_error():
    found = nc.optimize(nx.cycle_graph(6, nx.DiGraph), rounds=10, quiet=True)
    left = np.linalg.matrix_power(found.matrix.toarray(), 10) - 1 / 6
    assert (left**2).sum() == pytest.approx(found.mse)
    ring = nc.analyze(nx.cycle_graph(6, nx.DiGraph), directed=True)
    assert ring.mse == pytest.approx(0.694, abs=5e-4) and len(ring.weights) == 6


@pytest.mark.parametrize("model", [{}, {"delay": 0.1, **VARIANT}, {"asymmetric": True, "pieces": 2, **VARIANT}])
def test_the_objective_has_the_value_of_analyze_and_its_gradient(model):
    f = nc.objective(GRAPH, **model)
    assert f(f.weights)[0] == pytest.approx(nc.analyze(GRAPH, quiet=True, **model).mse)
    weights = np.random.default_rng(1).uniform(-0.1, 2, len(f.weights))
    assert f(weights)[1] == pytest.approx(optimize.approx_fprime(weights, lambda w: f(w)[0], 1e-7), abs=1e-4)
    with pytest.raises(ValueError, match="shape"):
        f(weights[1:])


def test_scipy_reaches_the_proven_optimum_through_the_objective():
    f, other = nc.objective(GRAPH), nc.objective("house")
    budget = optimize.LinearConstraint(np.ones((1, 6)), 6, 6)
    other(other.weights)
    found = optimize.minimize(f, f.weights, jac=True, bounds=[(0, None)] * 6, constraints=budget, tol=1e-12)
    proven = nc.optimize(GRAPH)
    assert found.fun == pytest.approx(proven.mse, rel=1e-5)
    assert dict(zip(f.edges, found.x, strict=True)) == pytest.approx(proven.weights, abs=0.02)


def test_a_keyword_is_suggested_only_if_it_is_close():
    for keyword, hint in [("learning_rate", "training.learning_rate"), ("alpa", "`alpha`"), ("banana", "flags")]:
        with pytest.raises(ValueError, match=hint):
            nc.optimize("house", **{keyword: 1})


def test_the_objective_of_a_large_network_comes_from_sparse_factors():
    f = nc.objective("grid:80,80")
    value, gradient = f(f.weights)
    path = 2 - 2 * np.cos(np.pi * np.arange(80) / 80)
    eigenvalues = (path[:, None] + path).ravel()[1:]

    def mse(scale):
        decay = np.exp(-4 * scale * eigenvalues)
        return 0.18 + np.sum(decay + 0.09 * (1 - decay) / (2 * scale * eigenvalues))

    assert value == pytest.approx(mse(1), rel=1e-8)
    assert gradient.sum() == pytest.approx((mse(1 + 1e-5) - mse(1 - 1e-5)) / 2e-5, rel=1e-6)
    with pytest.raises(ValueError, match="weights ≥ 0"):
        f(-f.weights)


def test_an_unknown_key_is_answered_with_a_key_and_not_with_a_keyword():
    with pytest.raises(ValueError, match=r"the nearest is `dynamics\.alpha`"):
        nc.analyze("house", set={"alpha": 0.1})
    with pytest.raises(ValueError, match=r"training\.iterations"):
        nc.optimize("house", iterations=10)
