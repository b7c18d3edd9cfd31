"""The commands: keywords become settings, and the engine does the rest."""

import os
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from . import _progress, _request, _worker
from ._messages import Notice, StoppedShort, errors_in_keywords, in_keywords
from ._result import Result
from ._sweep import Sweep


def optimize(graph: Any, **keywords: Any) -> Result:
    """Finds the best weights for `graph`, with a bound that proves it wherever one exists.

    `graph` is a NetworkX graph, a SciPy sparse matrix, a NumPy array, a torch tensor, a pandas table of
    edges, a list of edges, a path or a generator's name. The keywords are the flags of
    `noisy-consensus optimize`, such as `rounds=20`, `loss=0.3` or `protocol="admm"`; `set={key: value}` sets
    any config key, and `quiet=True` hides progress and notices.

    `leaders` is a list of nodes, or a dict of their gains. `link_noise` may be a dict by edge, or the name of an
    attribute. `compare` lists further rows: rules, objectives, paths, or weights such as `{"mine": {(u, v): 0.5}}`.

    Raises ValueError for bad input. Warns with `Notice` of what was assumed, and with `StoppedShort` if
    the gap that was asked for was not reached.
    """
    return _execute("optimize", graph, keywords)


def analyze(graph: Any, **keywords: Any) -> Result:
    """Evaluates the weights that `graph` has; with `rounds` and no weights, the usual rules. See `optimize`.

    `graph` may be a `Result`. With `links`, a file or any graph with deliveries, its weights are evaluated on
    those measurements.
    """
    return _execute("analyze", graph, keywords)


def simulate(graph: Any, **keywords: Any) -> Result:
    """Runs the recursion on sampled paths. See `optimize`.

    The result's `simulated_mse` is their mean error at its `times`. With `keep_paths=N`, its `paths` holds the
    nodes' values on the first N of them.
    """
    return _execute("simulate", graph, keywords)


def select(graph: Any, **keywords: Any) -> Result:
    """Chooses which links to `add` to `graph`, or which to `keep`, with a bound on the best choice. See `optimize`.

    `add` and `keep` are a number or a percentage such as "10%". `candidates` and `fixed` are a path, a NetworkX
    graph, a pandas table or a list of edges. The result's `chosen` lists the chosen links, and the result
    itself can go to `optimize`.

    With `add_leaders=K` it chooses nodes to make leaders instead, and `chosen` lists those.
    """
    return _execute("select", graph, keywords)


def run(config: str | os.PathLike[str] | Mapping[str, Any], **keywords: Any) -> Result:
    """Runs a TOML file, a dict of the same shape, or one of the paper's experiments by its name.

    Keywords are laid over it. In a dict, `graph.source` may be any graph that `optimize` takes.
    """
    return _carry_out(lambda: _request.of_config(config, keywords), keywords, 3)


def load(folder: str | os.PathLike[str]) -> Any:
    """The `Result` in a run folder, or the `Sweep` in a sweep's.

    A result's nodes are whole numbers if all their names are, and else text.
    """
    with errors_in_keywords():
        answer = _worker.call("load", {}, [os.fsencode(folder)])
    return Sweep(Path(folder), answer.head) if "sweep" in answer.head else Result(answer)


def _execute(command: str, graph: Any, keywords: dict[str, Any]) -> Result:
    return _carry_out(lambda: _request.prepare(command, graph, keywords), keywords, 4)


def _carry_out(prepare: Callable[[], _request.Request], keywords: dict[str, Any], depth: int) -> Result:
    """The user's own call is `depth` frames above the warnings."""
    is_quiet, line = keywords.pop("quiet", False), _progress.ProgressLine()
    with errors_in_keywords():
        request = prepare()
        watcher = line if _progress.is_watched() and not is_quiet else None
        try:
            finished = _worker.call("run", request.arguments, request.files, watcher)
        finally:
            line.clear()
    network = request.network
    result = Result(finished, network.nodes)
    for notice in [] if is_quiet else network.notices + result.summary["notices"]:
        warnings.warn(in_keywords(notice), Notice, stacklevel=depth)
    for failure in result.summary["failures"]:
        warnings.warn(in_keywords(failure), StoppedShort, stacklevel=depth)
    return result
