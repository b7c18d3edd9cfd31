"""Every kind of graph gives the same network, in the caller's nodes."""

import io
from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import noisy_consensus as nc

EDGES = [(0, 1, 2.0), (1, 2, 0.5), (2, 3, 1.0), (3, 0, 3.0), (3, 4, 1.5)]
GRAPH = nx.Graph((u, v, {"weight": weight}) for u, v, weight in EDGES)
ADJACENCY = nx.to_numpy_array(GRAPH)
LAPLACIAN = np.diag(ADJACENCY.sum(1)) - ADJACENCY


@pytest.mark.parametrize(
    "graph",
    [
        GRAPH,
        nx.DiGraph(GRAPH),
        nx.MultiGraph(GRAPH),
        ADJACENCY,
        LAPLACIAN,
        sparse.csr_array(ADJACENCY),
        sparse.lil_matrix(ADJACENCY),
        pd.DataFrame(EDGES, columns=["source", "target", "weight"]),
        pd.DataFrame(EDGES, columns=["source", "target", "weight"])[["weight", "source", "target"]],
        pd.DataFrame(EDGES),
        pd.DataFrame(ADJACENCY),
        EDGES,
        ((u, v, {"weight": weight}) for u, v, weight in EDGES),
        np.array(EDGES),
    ],
    ids=lambda graph: type(graph).__name__,
)
def test_each_kind_gives_the_same_laplacian(graph):
    found = nc.analyze(graph)
    assert found.nodes == [0, 1, 2, 3, 4]
    np.testing.assert_allclose(found.matrix.toarray(), LAPLACIAN)


@pytest.mark.parametrize("as_table", [False, True])
def test_nodes_are_any_hashables_in_the_callers_order(as_table):
    nodes = [9, 7, "7", (1, 2), " 7", "", "=x", "'=x", "#a,b", "é", "e\u0301", frozenset([1]), 2.5, 'say "a"\n']
    edges = [(u, v, float(place)) for place, (u, v) in enumerate(pairwise(nodes), 1)]
    found = nc.analyze(pd.DataFrame(edges, columns=["source", "target", "weight"]) if as_table else edges)
    assert found.nodes == nodes
    assert found.weights == {(u, v): weight for u, v, weight in edges}
    np.testing.assert_array_equal(-found.matrix.diagonal(1), range(1, len(nodes)))
    assert list(found.to_networkx()) == nodes


def test_numbered_nodes_keep_the_callers_order_and_values():
    found = nc.optimize([(5, 3), (3, 1), (1, 5)], degrees=[2, 3, 4])
    assert found.nodes == [5, 3, 1]
    np.testing.assert_allclose(found.matrix.diagonal(), [2, 3, 4])
    assert nc.optimize([(5, 3), (3, 1), (1, 5)], degrees={1: 4, 3: 3, 5: 2}).weights == found.weights


def test_a_node_without_edges_is_refused_or_left_out():
    graph = nx.path_graph("abc")
    graph.add_node("alone")
    with pytest.raises(ValueError, match="`alone`.*largest_component=True"):
        nc.analyze(graph)
    with pytest.warns(nc.Notice, match="kept the largest"):
        assert nc.analyze(graph, largest_component=True).nodes == ["a", "b", "c"]


def test_an_attribute_gives_the_delivery_of_its_direction():
    graph = nx.DiGraph([("a", "b", {"pdr": 0.9, "weight": 0.5}), ("b", "a", {"pdr": np.float32(0.25), "weight": 0.5})])
    # In one round, a node that hears the other has no error, and one that does not has 1/2.
    assert nc.analyze(graph, rounds=1, delivery_column="pdr").mse == pytest.approx((0.1 + 0.75) / 2)


def test_a_path_and_a_generator(tmp_path):
    (tmp_path / "karate").write_text("a b\nb c\n")
    assert nc.analyze(tmp_path / "karate").nodes == ["a", "b", "c"]
    assert nc.analyze("cycle:4").nodes == [1, 2, 3, 4]


def test_positions_are_linked_within_the_radius():
    found = nc.analyze(np.array([[0, 0], [2, 0], [1, 0.5], [3, 0.1]]), radius=1.2)
    assert {frozenset(edge) for edge in found.weights} == {frozenset(edge) for edge in [(0, 2), (1, 2), (1, 3)]}


@pytest.mark.parametrize(
    ("graph", "words"),
    [
        (7, "is no graph"),
        (None, "is no graph"),
        ([], "no edges"),
        ([(1, 2, 3, 4)], "is no edge"),
        ([([1], 2)], "hashable"),
        ([(1, 2, float("nan"))], "not a finite number"),
        (np.ones(3), "shape"),
        (np.ones((3, 3), complex), "reals"),
        (pd.DataFrame({"source": ["a", None], "target": ["b", "c"]}), "lacks a node"),
        ("karat", "nearest is `karate`"),
    ],
)
def test_a_bad_graph_is_a_value_error(graph, words):
    with pytest.raises(ValueError, match=words):
        nc.analyze(graph)


def test_an_adjacency_table_with_numbered_nodes_keeps_them():
    table = pd.read_csv(io.StringIO(pd.DataFrame(ADJACENCY).to_csv()), index_col=0)
    found = nc.analyze(table)
    assert found.nodes == list(range(5))
    np.testing.assert_allclose(found.matrix.toarray(), LAPLACIAN)


@pytest.mark.parametrize(
    "graph",
    [
        GRAPH.edges,
        list(nx.MultiGraph(GRAPH).edges(keys=True, data=True)),
        np.ma.masked_equal(np.where(ADJACENCY == 0, 7, ADJACENCY), 7),
        np.ma.masked_equal([*EDGES, (0, 2, 7)], 7),
        ADJACENCY + np.diag([np.nan] * 5),
    ],
)
def test_views_masks_and_blank_diagonals_give_the_same_network(graph):
    found = nc.analyze(graph)
    np.testing.assert_allclose(found.matrix.toarray(), LAPLACIAN[np.ix_(found.nodes, found.nodes)])


def test_a_multigraphs_keys_are_no_weights():
    with pytest.warns(nc.Notice) as caught:
        found = nc.analyze(list(nx.MultiGraph([(0, 1), (0, 1), (1, 2)]).edges))
    assert list(found.weights.values()) == [1, 1]
    assert "keys" in str(caught[0].message)


def test_long_ids_stay_apart():
    ids = 2**62 + np.array([[0, 1], [1, 2], [2, 3]])
    assert nc.analyze(ids).nodes == [2**62 + node for node in range(4)]


def test_deliveries_come_from_two_columns_or_from_a_matrix():
    table = pd.DataFrame({"src": [0, 1], "dst": [1, 2], "forth": [0.8, 1.0], "back": [0.4, 0.2]})
    losses = np.array([[0, 0.2, np.nan], [0.6, 0, 0], [1, 0.8, 0]])
    expected = nc.analyze(table, rounds=5, delivery_column=("forth", "back"), quiet=True).mse
    assert nc.analyze(losses, rounds=5, delivery_as="loss", quiet=True).mse == pytest.approx(expected)
    assert expected > nc.analyze("path:3", rounds=5).mse


def test_torch_tensors_are_graphs_and_torch_is_left_as_it_was():
    torch = pytest.importorskip("torch", reason="the tests' environment has no torch")
    state, threads = torch.get_rng_state(), torch.get_num_threads()
    for tensor in [
        torch.tensor(ADJACENCY, dtype=torch.float32, requires_grad=True),
        torch.tensor(ADJACENCY).to_sparse(),
    ]:
        np.testing.assert_allclose(nc.analyze(tensor, device=torch.device("cpu")).matrix.toarray(), LAPLACIAN)
    assert torch.equal(state, torch.get_rng_state()) and torch.get_num_threads() == threads
