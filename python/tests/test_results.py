"""Results against NumPy, and on their way to a folder and back."""

import inspect
import json
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import noisy_consensus as nc

COMMAND = str(Path(sys.executable).with_name("noisy-consensus"))


def command(*arguments):
    return subprocess.run([COMMAND, *arguments], capture_output=True, text=True, check=True).stdout


def error_after(matrices):
    nodes = matrices[0].shape[0]
    errors = np.eye(nodes) - 1 / nodes
    for matrix in matrices:
        errors = matrix @ errors
    return (errors**2).sum()


def test_the_mixing_matrix_gives_its_mse_in_numpy():
    graph = nx.karate_club_graph()
    found = nc.optimize(graph, rounds=20, export="npy")
    matrix = found.matrix.toarray()
    assert matrix.min() >= 0 and (matrix == matrix.T).all()
    assert not matrix[nx.to_numpy_array(graph) + np.eye(34) == 0].any()
    np.testing.assert_allclose(matrix.sum(1), 1, rtol=1e-14)
    assert error_after([matrix] * 20) == pytest.approx(found.mse, rel=1e-10)
    assert found.lower_bound <= found.mse and found.gap <= 1e-5
    assert nc.analyze(found.matrix, rounds=20).mse == pytest.approx(found.mse, rel=1e-10)
    np.testing.assert_allclose(np.load(found.save() / "weights-optimized.npy"), matrix, atol=1e-15)


def test_the_laplacian_gives_its_mse_in_numpy():
    found = nc.optimize("petersen", alpha=np.float64(0.2), time=1, problem="a")
    values = np.linalg.eigvalsh(found.matrix.toarray())[1:]
    assert found.mse == pytest.approx(0.04 + (0.04 * -np.expm1(-2 * values) / (2 * values) + np.exp(-2 * values)).sum())


def test_a_schedule_has_a_matrix_for_each_round_and_no_proof():
    found = nc.optimize("path:9", rounds=4, schedule=True, export="npy", set={"training.iterations": 50})
    assert error_after(found.matrix) == pytest.approx(found.mse, rel=1e-10)
    assert found.lower_bound is None and found.gap is None and len(found.weights[1, 2]) == 4
    folder = found.save("schedule")
    assert error_after(np.load(folder / "weights-optimized.npy")) == pytest.approx(found.mse, rel=1e-10)
    assert nc.load(folder).weights == found.weights


def test_only_save_writes_and_the_command_line_opens_it(tmp_path):
    found = nc.optimize([("b", "a"), ("c", "a"), ("c", "d")], rounds=5, node_noise=[0, 0.1, 0.2, 0])
    assert "<table>" in found._repr_html_() and "<img" in found._repr_html_() and "metropolis" in repr(found)
    assert not any(tmp_path.iterdir())
    found.save("mine")
    with pytest.raises(ValueError, match="force=True"):
        found.save("mine")
    command("plot", "mine")
    assert json.loads(command("run", "mine/config.toml", "--json"))["weightings"]["optimized"]["mse"] == found.mse
    loaded = nc.load(nc.load("mine").save("copy"))
    assert (loaded.nodes, loaded.weights, loaded.mse) == (found.nodes, found.weights, found.mse)


def test_run_takes_a_file_or_a_dict(tmp_path):
    (tmp_path / "mine.toml").write_text("task = 'analyze'\n[graph]\nsource = 'cycle:5'\n")
    from_dict = nc.run({"task": "analyze", "graph": {"source": nx.cycle_graph(5)}, "dynamics": {"alpha": 0.1}})
    assert nc.run(tmp_path / "mine.toml", alpha=0.1).mse == pytest.approx(from_dict.mse)


def test_a_simulation_agrees_with_its_formula():
    (run,) = nc.simulate("house", rounds=5, loss=0.2, samples=5000).summary["simulations"]
    assert abs(run["mse"] - run["formula"]) < 4 * run["standard_error"]


def test_a_solve_that_stops_short_warns_and_keeps_its_weights():
    with pytest.warns(nc.StoppedShort, match="iteration limit"):
        found = nc.optimize("karate", set={"exact.iterations": 2})
    assert found.gap > 1e-5 and len(found.weights) == 78


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"loss": 0.3}, "takes `loss`; add rounds=K"),
        ({"alpha": -1}, "`alpha` is -1"),
        ({"alpha": float("nan")}, "`alpha` is"),
        ({"objective": "rate"}, 'objective="connectivity"'),
        ({"round": 3}, "nearest is `rounds`"),
        ({"samples": 3}, "only simulate"),
        ({"out": "x"}, "save"),
        ({"seed": object()}, "`seed` is a object"),
    ],
)
def test_bad_keywords_are_named_as_keywords(keywords, words):
    with pytest.raises(ValueError, match=words) as raised:
        nc.optimize("house", **keywords)
    assert "--" not in str(raised.value)


def test_the_command_sweeps_and_writes_slurm_scripts():
    sweep = ["sweep", "house", "--vary", "dynamics.alpha=0.1,0.2", "--set", "problem.method=exact", "--json"]
    command(*sweep, "--set", "output.figures=[]", "--out", "local")
    assert Path("local/runs.csv").read_text().count("done") == 4
    command(*sweep, "--out", "cluster", "--slurm")
    assert "-m noisy_consensus" in Path("cluster/array.sbatch").read_text()


def test_every_public_name_has_a_docstring():
    public = [getattr(nc, name) for name in nc.__all__ if name != "__version__"]
    public += [member for name, member in vars(nc.Result).items() if not name.startswith("_")]
    assert all(inspect.getdoc(thing) for thing in public)
