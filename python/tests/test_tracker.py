"""The tracker from Python: its nodes against the engine's lag, against C byte for byte, and as processes."""

import ctypes
import subprocess
import xml.dom.minidom

import networkx as nx
import numpy as np
import pytest
import tracking
from processes import HERE, Firmware

import noisy_consensus as nc

QUICK = {"training.iterations": 30, "output.figures": []}
LOSS = 0.2
WRAPPER = """
#include "tracker.h"
static nc_tracker nodes[NC_NODES];
int start(const char *name) { return nc_tracker_start(&nodes[nc_id(name)], nc_id(name)); }
int tick(int id, const float *readings, unsigned char *packet) { return nc_tracker_tick(&nodes[id], readings, packet); }
int hear(int id, const unsigned char *packet, int size) { return nc_tracker_hear(&nodes[id], packet, size); }
"""


@pytest.fixture(scope="module")
def found():
    return nc.optimize(
        "house", protocol="tracker", loss=LOSS, quantities=2, range=(-990, 1030), export="c", set=QUICK, quiet=True
    )


def exchange(nodes, readings, generator):
    packets = [node.tick(reading) for node, reading in zip(nodes, readings, strict=True)]
    for node in nodes:
        for packet in packets:
            if generator.random() >= LOSS:
                node.hear(packet)


def test_nodes_have_the_lag_that_is_reported(found):
    generator, nodes = np.random.default_rng(1), [found.node(name) for name in found.nodes]
    errors = []
    for readings in generator.normal(size=(6000, 5, 2)).cumsum(axis=0):
        exchange(nodes, readings, generator)
        errors.append(((np.array([node.average for node in nodes]) - readings.mean(axis=0)) ** 2).sum(axis=0))
    assert found.mse is None and np.mean(errors) == pytest.approx(found.lag, rel=0.06)
    assert nc.analyze(found, quiet=True).lag == pytest.approx(found.lag) == nc.load(found.save()).lag


def test_python_and_c_send_the_same_bytes(found):
    run = found.save().resolve()
    (run / "wrapper.c").write_text(WRAPPER)
    command = ["cc", "-shared", "-fPIC", "-ffp-contract=off", "wrapper.c", "-o", "wrapper.so"]
    subprocess.run(command, cwd=run, check=True, timeout=60)
    library, generator = ctypes.CDLL(str(run / "wrapper.so")), np.random.default_rng(2)
    nodes = [found.node(name) for name in found.nodes]
    assert all(library.start(str(name).encode()) for name in found.nodes)
    buffer = ctypes.create_string_buffer(found.summary["weightings"]["optimized"]["packet_bytes"])
    for step in range(1500):
        sender = generator.integers(5).item()
        readings = np.float32([generator.normal(20), np.nan if step % 7 == 0 else generator.normal(20)])
        readings[0] += 2000 * (step % 13 == 0)
        size = library.tick(sender, readings.ctypes, buffer)
        packet = nodes[sender].tick(readings)
        assert packet == buffer.raw[:size]
        # For a while node 0 is deaf, so that links go down and come up.
        for receiver in range(400 < step < 800, 5):
            sent = {0: packet[:-1], 1: packet + b"\xff" * 5, 2: packet[:-1] + b"\x50"}.get(step % 11, packet)
            assert nodes[receiver].hear(sent) == library.hear(receiver, sent, len(sent))
    assert all(node.links > 0 for node in nodes)


def test_a_first_reading_states_the_quantities():
    found = nc.optimize(nx.cycle_graph("abc"), protocol="tracker", set=QUICK, quiet=True)
    assert isinstance(found.node("a", 1.0).average, float) and isinstance(found.node("a"), nc.Tracker)
    vector = found.node("a", np.arange(3.0))
    np.testing.assert_array_equal(vector.average, [0, 1, 2])
    assert not found.node("b", 1.0).hear(vector.tick())
    with pytest.raises(ValueError, match="quantities=2"):
        vector.tick([1.0, 2.0])


def test_processes_follow_a_change_a_death_and_a_return(tmp_path):
    links = HERE.parent / "orchard-links.csv"
    found = nc.optimize(links, protocol="tracker", delivery_column="pdr", export="c", set=QUICK, quiet=True)
    firmware = Firmware.build(found.save() / "tracker.h", "tracker.c", tmp_path)
    story = tracking.play(firmware, period=0.008)
    assert len(set(story.averages)) == 3 and all(story.worst_error(phase) < 0.01 for phase in range(4))
    lines = [line for _, line in story.lives]
    xml.dom.minidom.parseString(tracking.drawing.svg(tracking.PHASES, lines[1], lines, [], "<a&b>"))
