"""Leaders, a noise for each link, the further objectives, and weights to compare with."""

import networkx as nx
import numpy as np
import pytest

import noisy_consensus as nc

HOUSE = nx.relabel_nodes(nx.house_graph(), lambda node: ("room", node))
NOISE = {edge: 0.1 * place for place, edge in enumerate(HOUSE.edges)}
LEADER = ("room", 0)


def test_the_steady_error_is_that_of_the_grounded_laplacian():
    laplacian = nx.laplacian_matrix(HOUSE).toarray() + np.diag([2.0, 0, 0, 0, 0])
    variances = [0.09 + sum(noise**2 for edge, noise in NOISE.items() if node in edge) for node in HOUSE]
    expected = np.diag(np.linalg.inv(laplacian)) @ variances / 2

    model = {"objective": "steady", "leaders": {LEADER: 2.0}}
    assert nc.analyze(HOUSE, link_noise=NOISE, **model).objective_value == pytest.approx(expected)
    with_attribute = HOUSE.copy()
    nx.set_edge_attributes(with_attribute, NOISE, "sigma")
    assert nc.analyze(with_attribute, link_noise="sigma", **model).objective_value == pytest.approx(expected)


@pytest.mark.parametrize("objective", ["mse", "steady", "time-average", "worst-node"])
def test_each_objective_has_its_value_and_its_gradient(objective):
    model = {"objective": objective, "leaders": [LEADER], "link_noise": NOISE}
    f = nc.objective(HOUSE, **model)
    assert f(f.weights)[0] == pytest.approx(nc.analyze(HOUSE, **model).objective_value, rel=1e-6)
    weights, step = np.linspace(0.5, 1.5, 6), 1e-6 * np.arange(6)
    difference = (f(weights + step)[0] - f(weights - step)[0]) / 2
    assert f(weights)[1] @ step == pytest.approx(difference, rel=1e-4)


def test_weights_without_a_steady_state_have_an_infinite_one():
    f = nc.objective("house", objective="steady", delay=1)
    assert f(f.weights)[0] == np.inf


def test_leaders_are_chosen_among_the_callers_nodes():
    found = nc.select(nx.path_graph("abcde"), add_leaders=1, objective="amse")
    assert (found.chosen, found.gap) == (["c"], 0)


def test_own_weights_become_a_row():
    mine = {edge: 0.5 + 0.2 * place for place, edge in enumerate(HOUSE.edges)}
    rows = nc.optimize(HOUSE, compare=[{"mine": mine}, "connectivity"]).summary["weightings"]
    assert rows["mine"]["mse"] == pytest.approx(nc.analyze([(*edge, weight) for edge, weight in mine.items()]).mse)
    assert rows["connectivity"]["algebraic_connectivity"] > rows["optimized"]["algebraic_connectivity"]


def test_a_list_of_edges_may_be_directed():
    edges = [(0, 1), (1, 2), (2, 0), (0, 2)]
    assert nc.analyze(edges, directed=True).mse == pytest.approx(nc.analyze(nx.DiGraph(edges), directed=True).mse)
