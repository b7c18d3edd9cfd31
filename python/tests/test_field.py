"""Results on other links: records, dead links and nodes that are cut off."""

import datetime

import networkx as nx
import pandas as pd
import pytest

import noisy_consensus as nc

QUICK = {"training.iterations": 10, "output.figures": []}
GRID = nx.grid_2d_graph(2, 3)


def measured(graph, pdr=0.8):
    return pd.DataFrame(list(graph.to_directed().edges), columns=["from", "to"]).assign(pdr=pdr)


@pytest.mark.parametrize("protocol", ["plain", "momentum", "admm"])
def test_a_result_is_judged_again_and_on_other_links(protocol):
    found = nc.optimize(measured(GRID), rounds=5, delivery_column="pdr", protocol=protocol, set=QUICK, quiet=True)
    again = nc.analyze(found, quiet=True)
    assert (again.mse, again.nodes) == (pytest.approx(found.mse), found.nodes)
    assert nc.analyze(nc.load(found.save()), quiet=True).mse == pytest.approx(found.mse)

    worst = found.summary["weightings"]["optimized"]["robustness"]["one_link_dead"]
    later = GRID.copy()
    later.remove_edges_from([edge for edge in GRID.edges if set(map(str, edge)) == set(worst["link"])])
    judged = nc.analyze(found, links=measured(later), delivery_column="pdr", quiet=True)
    assert judged.mse == pytest.approx(worst["mse"])


def test_a_node_that_is_cut_off_is_named_without_a_file():
    found = nc.optimize(GRID, rounds=5, loss=0.2, set=QUICK, quiet=True)
    later = nx.restricted_view(GRID, [(0, 0)], [])
    with pytest.warns(nc.Notice) as notices:
        judged = nc.analyze(found, links=measured(later), delivery_column="pdr")
    assert judged.summary["cut_off"] == ["(0, 0)"]
    assert any(str(notice.message).startswith("the links: the links cut off") for notice in notices)


def test_a_table_with_times_is_a_record():
    times = pd.date_range("2020-05-01", periods=3, freq="h")
    record = pd.concat(measured(GRID, pdr).assign(time=time) for time, pdr in zip(times, [0.2, 0.9, 0.9], strict=True))
    keywords = {"rounds": 5, "delivery_column": "pdr", "time_column": "time", "quiet": True}
    late = nc.analyze(record, from_=datetime.datetime(2020, 5, 1, 1), **keywords)
    assert late.summary["dynamics"]["links"]["loss"] == pytest.approx(0.1)
    assert late.summary["weightings"]["metropolis"]["robustness"]["replayed"]["mse"] > 2 * late.mse


def test_counts_that_were_taken_for_w_get_the_remedy_first_and_no_file_is_named():
    with pytest.warns(nc.Notice) as notices:
        nc.analyze(nx.karate_club_graph(), rounds=20)
    assert str(notices[0].message).startswith("use unweighted=True")
    with pytest.raises(ValueError, match="^the graph: the network is not connected"):
        nc.analyze([(1, 2), (3, 4)])
