"""Protocols from Python, and their nodes against NumPy and against C nodes on real sockets."""

import pickle
import struct
import subprocess
import sys
from pathlib import Path

import averaging
import networkx as nx
import numpy as np
import pytest
from processes import HERE, Firmware

import noisy_consensus as nc
from noisy_consensus._engine import PROTOCOLS

EXAMPLES = HERE.parent
# The engine's own list, so that a new protocol cannot be missed. The tracker has test_tracker.py.
CASES = [{"protocol": name} for name in PROTOCOLS if name != "tracker"]
CASES += [{"protocol": name, "schedule": True} for name in ["plain", "momentum"]]
QUICK = {"training.iterations": 10, "output.figures": []}


def played(found, readings, rounds, arrives=lambda *_: True):
    nodes = {name: found.node(name, reading) for name, reading in readings.items()}
    for number in range(rounds):
        for sender, node in nodes.items():
            for receiver in node.neighbours:
                if arrives(number, sender, receiver):
                    assert nodes[receiver].receive(sender, node.send(receiver))
        for node in nodes.values():
            node.end_round()
    return np.array([node.value for node in nodes.values()])


@pytest.mark.parametrize("keywords", CASES, ids=str)
def test_nodes_leave_the_error_that_the_engine_computes(keywords):
    found = nc.optimize(nx.grid_2d_graph(2, 4), rounds=3, set=QUICK, **keywords)
    impulses = [played(found, dict(zip(found.nodes, row, strict=True)), 3) for row in np.eye(8)]
    assert ((np.array(impulses) - 1 / 8) ** 2).sum() == pytest.approx(found.mse, rel=1e-9)
    loaded = nc.load(found.save())
    assert (loaded.protocol, loaded.momentum, loaded.relaxation) == (found.protocol, found.momentum, found.relaxation)
    assert list(loaded.weights.values()) == list(found.weights.values())


@pytest.mark.parametrize("keywords", CASES, ids=str)
def test_c_nodes_on_sockets_do_what_python_nodes_do_on_the_same_losses(keywords):
    links = EXAMPLES / "orchard-links.csv"
    found = nc.optimize(links, rounds=4, delivery_column="pdr", export="c", set=QUICK, **keywords)
    network = Firmware.build(found.save() / "node.h", "node.c", Path.cwd())
    readings = {name: float(place * place % 7) for place, name in enumerate(network.names)}
    outcomes = [own[0] for own in averaging.average(network, [[reading] for reading in readings.values()], period=0.02)]

    # On a slow machine more messages miss their round, and the Python nodes then lose the same ones.
    def arrives(number, sender, receiver):
        return (number, network.names.index(sender)) in outcomes[network.names.index(receiver)].heard

    assert any(outcome.heard for outcome in outcomes)
    expected = played(found, readings, 4, arrives)
    np.testing.assert_allclose([outcome.value for outcome in outcomes], expected, atol=1e-4)
    # The node `gate` has the id 0, so its messages carry the bare tag.
    neighbour = found.node(found.node("gate", 0).neighbours[0], 0)
    assert f"{neighbour.send('gate').tag:#010x}" in network.header


def test_a_node_ignores_harmful_messages_and_packs_as_c_does():
    found = nc.optimize("house", rounds=3, protocol="admm", set=QUICK)
    node, other = found.node(1, 2.0), found.node(2, 5.0)
    message = other.send(1)
    meant_for_another = other.send(next(name for name in other.neighbours if name != 1))
    for harmful in [message._replace(round=2), message._replace(values=(np.nan,)), meant_for_another]:
        assert not node.receive(2, harmful)
    assert not node.receive("stranger", message)
    assert message.pack() == struct.pack("<IIf", message.tag, 0, 5.0)
    assert node.receive(2, nc.Message.unpack(message.pack())) and not node.receive(2, message)
    with pytest.raises(ValueError, match="add rounds=K"):
        nc.analyze("house").node(1, 0.0)


@pytest.mark.parametrize("keywords", CASES, ids=str)
def test_a_message_one_round_early_is_kept_and_a_late_node_catches_up(keywords):
    found = nc.optimize("path:2", rounds=3, loss=0.2, set=QUICK, quiet=True, **keywords)
    fast, slow = found.node(1, 1014.0, centre=1013), found.node(2, 1010.0, centre=1013)
    assert slow.receive(1, fast.send(2))
    for _ in range(3):
        assert fast.receive(2, slow.send(1))
        fast.end_round()
        assert slow.receive(1, fast.send(2))
        slow.end_round()
    np.testing.assert_allclose([fast.value, slow.value], played(found, {1: 1014.0, 2: 1010.0}, 3))
    late = found.node(2, 0.0)
    assert not late.receive(1, fast.send(2)) and late.catch_up(1, fast.send(2))
    assert late.round == 3 and late.receive(1, fast.send(2))


def test_push_sum_through_floats_stays_among_the_readings_when_a_node_is_dead():
    found = nc.optimize("house", rounds=10, loss=0.2, protocol="push-sum", set=QUICK, quiet=True)
    nodes = {name: found.node(name, 20.0 + name) for name in found.nodes[1:]}
    for _ in range(300):
        for sender, node in nodes.items():
            for receiver in nodes.keys() & node.neighbours:
                nodes[receiver].receive(sender, nc.Message.unpack(node.send(receiver).pack()))
        for node in nodes.values():
            node.end_round()
    assert all(22 < node.value < 25 for node in nodes.values())


def test_a_pickled_node_runs_without_an_engine():
    found = nc.optimize("house", rounds=3, protocol="push-sum", set=QUICK)
    code = (
        "import pickle, subprocess, sys; subprocess.Popen = None; node = pickle.load(sys.stdin.buffer);"
        "node.end_round(); print(node.value, node.round)"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], input=pickle.dumps(found.node(1, 2.0)), capture_output=True, check=True
    )
    assert done.stdout == b"2.0 1\n"


def test_each_protocols_matrix_means_what_is_stated():
    graph, start = nx.path_graph(5), np.arange(5.0) ** 2
    readings = dict(enumerate(start))
    momentum, admm, push_sum = (
        nc.optimize(graph, rounds=2, loss=0.1, protocol=name, set=QUICK) for name in ["momentum", "admm", "push-sum"]
    )
    first = momentum.matrix @ start
    np.testing.assert_allclose(
        momentum.matrix @ first + momentum.momentum * (first - start), played(momentum, readings, 2)
    )
    np.testing.assert_allclose(
        (push_sum.matrix @ start) / (push_sum.matrix @ np.ones(5)), played(push_sum, readings, 1)
    )
    assert push_sum.weights[1, 0] == push_sum.matrix[0, 1] != push_sum.weights[0, 1]
    assert 0 < admm.relaxation < 1 and admm.momentum is None
    assert not admm.matrix.diagonal().any() and admm.matrix[0, 1] == admm.weights[0, 1]
    for found in [momentum, push_sum]:
        np.testing.assert_array_equal(nx.to_numpy_array(found.to_networkx(directed=True)).T, found.matrix.toarray())


def test_a_keyword_beats_set_and_says_so():
    with pytest.warns(nc.Notice, match="given twice"):
        assert nc.analyze("house", alpha=0.1, set={"dynamics.alpha": 0.2}).summary["dynamics"]["alpha"] == 0.1
