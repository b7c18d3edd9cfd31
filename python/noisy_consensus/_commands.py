"""The commands: keywords become settings, and the engine does the rest."""

import datetime
import os
import warnings
from collections.abc import Mapping
from typing import Any

from . import _graphs, _progress, _worker
from ._messages import Notice, StoppedShort, errors_in_keywords, in_keywords
from ._result import Result

_NODE_VALUES = ("degrees", "initial", "node_noise")


def optimize(graph: Any, **keywords: Any) -> Result:
    """Finds the best weights for `graph`, with a bound that proves it wherever one exists.

    `graph` is a NetworkX graph, a SciPy sparse matrix, a NumPy array, a torch tensor, a pandas table of
    edges, a list of edges, a path or a generator's name. The keywords are the flags of
    `noisy-consensus optimize`, such as `rounds=20`, `loss=0.3` or `protocol="admm"`; `set={key: value}` sets
    any config key, and `quiet=True` hides progress and notices.

    Raises ValueError for bad input. Warns with `Notice` of what was assumed, and with `StoppedShort` if
    the gap that was asked for was not reached.
    """
    return _execute("optimize", graph, keywords)


def analyze(graph: Any, **keywords: Any) -> Result:
    """Judges the weights that `graph` has; with `rounds` and no weights, the usual rules. See `optimize`.

    `graph` may be a `Result`. With `links`, a file or any graph with deliveries, its weights are judged on
    those measurements.
    """
    return _execute("analyze", graph, keywords)


def simulate(graph: Any, **keywords: Any) -> Result:
    """Runs the recursion on sampled paths. Their MSE is in `summary["simulations"]`. See `optimize`."""
    return _execute("simulate", graph, keywords)


def run(config: str | os.PathLike[str] | Mapping[str, Any], **keywords: Any) -> Result:
    """Runs a TOML file, a dict of the same shape, or one of the paper's experiments by its name.

    Keywords are laid over it. In a dict, `graph.source` may be any graph that `optimize` takes.
    """
    if not isinstance(config, Mapping):
        return _execute({"file": os.fspath(config)}, None, keywords)
    keys = _flattened(config)
    source = keys.pop("graph.source", None)
    return _execute("nothing", source, {**keywords, "set": keys | dict(keywords.get("set") or {})})


def load(folder: str | os.PathLike[str]) -> Result:
    """The result in a run folder. Its nodes are whole numbers if all their names are, and else text."""
    with errors_in_keywords():
        return Result(_worker.call("load", {}, [os.fsencode(folder)]))


def _flattened(section: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for name, value in section.items():
        keys |= _flattened(value, f"{prefix}{name}.") if isinstance(value, Mapping) else {f"{prefix}{name}": value}
    return keys


def _plain(keyword: str, value: Any) -> Any:
    """`value` as JSON can hold it."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple | range):
        return [_plain(keyword, item) for item in value]
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, float) and not abs(value) < float("inf"):
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    raise ValueError(f"`{keyword}` is a {type(value).__name__}; give a number, text, True or False, or a list")


def _files_for(network: _graphs.Network, keywords: dict[str, Any]) -> list[tuple[str, bytes]]:
    """The files in memory, to which `keywords` are pointed."""
    files = [] if network.content is None else [(network.source, network.content)]
    if keywords.get("links") is not None:
        links = _graphs.convert_links(keywords["links"], keywords, network)
        keywords["links"] = links.source
        keywords.update(links.keywords | keywords)
        files += [] if links.content is None else [(links.source, links.content)]
    for keyword in _NODE_VALUES:
        values = keywords.get(keyword)
        if (
            network.nodes
            and hasattr(values, "__len__")
            and not hasattr(values, "items")
            and not isinstance(values, str)
        ):
            listed = _plain(keyword, values)
            if len(listed) != len(network.nodes):
                raise ValueError(f"`{keyword}` has {len(listed)} values; give {len(network.nodes)}, one for each node")
            values = dict(zip(network.nodes.values(), listed, strict=True))
        if values is not None and hasattr(values, "items"):
            keywords[keyword] = f"{keyword}.csv"
            files.append((keywords[keyword], network.table_of({n: _plain(keyword, x) for n, x in values.items()})))
    return files


def _network_of(graph: Any, keywords: dict[str, Any]) -> _graphs.Network:
    if isinstance(graph, Result):
        return graph._as_network(keywords)
    # Beside `links`, the keywords for reading a table are about those.
    return _graphs.convert(graph, keywords if keywords.get("links") is None else {})


def _execute(start: object, graph: Any, keywords: dict[str, Any]) -> Result:
    is_quiet, keys = keywords.pop("quiet", False), keywords.pop("set", None) or {}
    if not isinstance(keys, Mapping):
        raise ValueError('`set` must be a dict of config keys, as in set={"training.batch": 100}')
    if isinstance(keywords.get("delivery_column"), list | tuple):
        keywords["delivery_column"] = ",".join(map(str, keywords["delivery_column"]))
    if _graphs.is_a(keywords.get("device"), "torch", "device"):
        keywords["device"] = str(keywords["device"])
    if "from_" in keywords:
        keywords["from"] = keywords.pop("from_")
    keys, line = _flattened(keys), _progress.ProgressLine()
    with errors_in_keywords():
        is_command = start in ("optimize", "analyze", "simulate")
        network = _network_of(graph, keywords) if is_command or graph is not None else _graphs.Network("")
        if is_command:
            start = {"command": [start, network.source]}
        elif graph is not None:
            keys["graph.source"] = network.source
        files = _files_for(network, keywords)
        request = {
            "start": start,
            "keywords": {name: _plain(name, value) for name, value in (network.keywords | keywords).items()},
            "set": {key: _plain(key, value) for key, value in keys.items()},
        }
        arguments = {"request": request, "files": [name for name, _ in files]}
        watcher = line if _progress.is_watched() and not is_quiet else None
        try:
            finished = _worker.call("run", arguments, [content for _, content in files], watcher)
        finally:
            line.clear()
    result = Result(finished, network.nodes)
    for notice in [] if is_quiet else network.notices + result.summary["notices"]:
        warnings.warn(in_keywords(notice), Notice, stacklevel=3)
    for failure in result.summary["failures"]:
        warnings.warn(in_keywords(failure), StoppedShort, stacklevel=3)
    return result
