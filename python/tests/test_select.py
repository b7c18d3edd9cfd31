import networkx as nx
import numpy as np
import pytest

import noisy_consensus as nc


def test_the_chosen_links_are_in_the_callers_nodes(tmp_path):
    graph = nx.relabel_nodes(nx.path_graph(6), lambda node: ("n", node))
    candidates = [(("n", 0), ("n", 2), 1.0), (("n", 0), ("n", 5), 2.0), (("n", 1), ("n", 3), 1.0)]
    found = nc.select(graph, add=1, candidates=candidates, objective="connectivity", quiet=True)
    assert [set(link) for link in found.chosen] == [{("n", 0), ("n", 5)}]
    connectivity = np.linalg.eigvalsh(found.matrix.toarray())[1]
    assert found.upper_bound == pytest.approx(connectivity) and found.gap == 0
    assert found.mse_at([2.0])[0] == pytest.approx(found.mse)
    assert nc.optimize(found, quiet=True).mse < found.mse
    assert len(nc.load(found.save(tmp_path / "run")).chosen) == 1


def test_links_are_kept_beside_the_fixed_ones():
    found = nc.select(nx.complete_graph(5), keep="50%", fixed=[(0, 1), (2, 3)], quiet=True)
    assert len(found.chosen) == 4 and len(found.weights) == 6
    with pytest.raises(ValueError, match="cannot connect"):
        nc.select(nx.complete_graph(5), keep=3)
