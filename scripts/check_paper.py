#!/usr/bin/env python3
"""Sets the tables and figures of each kind of run in IEEEtran, and fails on a warning or an overfull box.

usage: check_paper.py PROGRAM [FOLDER]

It needs pdflatex with IEEEtran and booktabs. With a FOLDER, the runs and paper.pdf are kept there.
"""

import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

QUICK = "--set training.iterations=300 --set training.penalties=auto --set training.rounding=project"
FILES = {
    "greek.csv": "source,target\nΑθήνα,Πάτρα\nΠάτρα,Zürich\nZürich,a_b & 5%\na_b & 5%,Αθήνα\nΑθήνα,Zürich\n",
    "mine.csv": "source,target,weight\n1,2,0.5\n1,3,1\n2,4,1\n3,4,1.5\n3,5,1\n4,5,1\n",
    "analysis.toml": "task = 'analyze'\ngraph = { source = 'karate', connected = true }\noutput.figures = []\n",
    "labels.toml": r"""
        graph.source = "house"
        problem.compare = ["mine.csv", "connectivity"]
        table = { digits = 3, labels = { MSE = '$e^2(t_{\max})$' } }
        [figure.mse]
        title = 'A title that is far too long for one line of a column, with $\lambda_2 \ge 10^{-3}$ in it'
        y_label = 'the mean squared error of all nodes, $\Sigma e_i^2$, at each time'
        labels = { mine = 'our method, $\kappa = 2$', connectivity = 'the fastest weights' }
    """,
}
# Each run's name, style and command. The first four are those of the tutorial, with a shorter training.
RUNS = [
    ("node-noise", "column", f"run karate --alpha 0.1 {QUICK}"),
    ("link-noise", "column", f"run karate --alpha 0.1 --link-noise 0.14 {QUICK}"),
    ("sweep", "column", f"sweep karate --vary dynamics.link_noise=0.05:0.2:4 {QUICK}"),
    ("comparison", "column", "plot node-noise link-noise"),
    ("two-keys", "column", "sweep labels.toml --vary dynamics.alpha=0.00001,0.3 --vary problem.objective=mse,amse"),
    ("sizes", "column", 'sweep analysis.toml --seeds 3 --vary \'graph.source=cycle:9,cycle:30,"ba:9,2","ba:30,2"\''),
    ("labels", "column", "run labels.toml"),
    ("house", "page", f"run house {QUICK}"),
    ("names", "column", "optimize greek.csv --set output.figures=laplacian,constraints,heatmap,network"),
    ("analysis", "column", "analyze petersen --set output.figures=laplacian"),
    ("simulation", "column", "simulate karate --samples 100"),
    ("directions", "column", "optimize house --asymmetric --pieces 2 --set output.figures=network,heatmap"),
    ("steady", "column", "optimize karate --objective steady --leaders 1,34 --link-noise 0.1"),
    ("links", "column", "select karate --add 5"),
    ("leaders", "column", "select karate --add-leaders 3"),
    ("rounds", "column", "optimize karate --rounds 10"),
    ("protocols", "page", "optimize house --rounds 8 --loss 0.2 --protocol all"),
    ("tracker", "column", "optimize house --protocol tracker --loss 0.2"),
]


def floats(folder: Path, name: str, style: str) -> str:
    """The run's table and figures, each at its own size."""
    star = "*" if style == "page" else ""
    parts = [("table", rf"\input{{{name}/table.tex}}")]
    parts += [("figure", rf"\includegraphics{{{name}/plots/{pdf.name}}}") for pdf in folder.glob(f"{name}/plots/*.pdf")]
    return "".join(
        f"\\begin{{{kind}{star}}}[!t]\\centering\n\\caption{{{name}}}\n{content}\n\\end{{{kind}{star}}}\n"
        for kind, content in parts
    )


def faults(program: Path, folder: Path) -> list[str]:
    for name, text in FILES.items():
        (folder / name).write_text(text, encoding="utf-8")
    body = ""
    for name, style, command in RUNS:
        words = [*shlex.split(command), "--style", style, "--figure-format", "pdf", "--out", name, "--quiet"]
        if subprocess.call([program, *words], cwd=folder) != 0:
            return [f"`{command}` failed"]
        # Text keeps LaTeX from warning of pages that hold only floats.
        body += floats(folder, name, style) + "Text.\n\\clearpage\n"
    preamble = "\\documentclass[journal]{IEEEtran}\n\\usepackage{booktabs,graphicx}\n"
    (folder / "paper.tex").write_text(f"{preamble}\\begin{{document}}\n{body}\\end{{document}}\n", encoding="utf-8")
    status = subprocess.call(["pdflatex", "-interaction=nonstopmode", "paper"], cwd=folder, stdout=subprocess.DEVNULL)
    lines = (folder / "paper.log").read_text(errors="replace").splitlines()
    found = [line for line in lines if re.search("^!|Overfull|[Ww]arning[: ]|Missing character", line)]
    # How this document's floats fall onto its pages says nothing of the floats themselves.
    found = [line for line in found if "contains only floats" not in line and not line.startswith("Package:")]
    return found or (["pdflatex failed"] if status else [])


def main() -> None:
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[2] if len(sys.argv) == 3 else scratch)
        folder.mkdir(exist_ok=True)
        found = faults(Path(sys.argv[1]).resolve(), folder)
    if found:
        sys.exit("\n".join(found))
    print(f"The tables and figures of {len(RUNS)} runs are set without a warning.")


if __name__ == "__main__":
    main()
