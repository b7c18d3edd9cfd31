import networkx as nx
import pandas as pd
import pytest

import noisy_consensus as nc


def config():
    training = {"iterations": 20, "rounding": "project"}
    return {"graph": {"source": nx.house_graph()}, "training": training, "output": {"figures": []}}


def test_a_sweep_gives_rows_and_is_loaded_again(tmp_path):
    vary = {"dynamics.alpha": [0.1, 0.3], "training.learning_rate": "log:0.01:0.04:3"}
    study = nc.sweep(config(), vary, seeds=2, out=tmp_path / "study")
    table = pd.DataFrame(study.runs)
    assert len(table) == 12 and sorted(set(table["training.learning_rate"])) == [0.01, 0.02, 0.04]
    assert table["feasible"].dtype == bool and table["gain"].dtype == float

    row = study.runs[-1]
    alone = nc.run(config(), alpha=0.3, seed=2, set={"training.learning_rate": 0.04}, quiet=True)
    assert row["mse"] == pytest.approx(alone.mse, rel=1e-4)
    assert nc.load(study.folder / "runs" / row["run"]).mse == row["mse"]
    assert nc.load(study.folder).runs == study.runs and "<table>" in study._repr_html_()
    assert nc.sweep(config(), vary, seeds=2, out=study.folder).runs == study.runs


def test_bad_input_is_a_value_error(tmp_path):
    with pytest.raises(ValueError, match="training.learning_rate"):
        nc.sweep(config(), {"training.learning_rat": [0.1]}, out=tmp_path)
