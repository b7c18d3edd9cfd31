"""Every Python example in the manual runs, and so does the notebook."""

import re
import runpy
from pathlib import Path

import nbclient
import nbformat
import pytest

import noisy_consensus as nc

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = {
    page.name: blocks
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    if (blocks := re.findall(r"^```python\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL))
}


@pytest.mark.parametrize("page", EXAMPLES)
def test_the_examples_of_a_page_run_in_order(page):
    names = {}
    for block in EXAMPLES[page]:
        exec(block, names)
    results = [value for value in names.values() if isinstance(value, nc.Result)]
    assert results
    for found in results:
        assert not found.summary["failures"]
        rows = found.summary["weightings"]
        if found.protocol == "tracker":
            assert 0 < found.lag <= rows["untuned"]["lag"]
        else:
            assert (found.lower_bound or 0) <= found.mse < rows["metropolis"]["mse"]


def test_the_pages_with_examples_are_found():
    assert {"README.md", "python.md", "extending.md", "nodes.md"} <= set(EXAMPLES)


def test_the_notebook_runs_and_shows_its_figures(tmp_path):
    notebook = nbformat.read(ROOT / "examples/own_study.ipynb", as_version=4)
    nbformat.validate(notebook)
    nbclient.execute(notebook, cwd=tmp_path, timeout=100)
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in data for data in shown) >= 2
    assert sum("text/html" in data for data in shown) >= 2


def test_trained_weights_beat_metropolis_when_played():
    errors = runpy.run_path(ROOT / "examples/lossy_averaging.py")["main"]()
    for played, predicted in errors.values():
        assert played == pytest.approx(predicted, rel=0.08)
    assert errors["trained"][0] < 0.8 * errors["Metropolis"][0]
