"""A call's graph and keywords, as the settings and the files that the engine reads."""

import csv
import datetime
import io
import os
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

from . import _graphs, _tables

_NODE_VALUES = ("degrees", "initial", "node_noise", "initial_covariance")
_TABLES = {"leaders": _tables.leaders, "leader_gain": _tables.gains, "link_noise": _tables.link_noise}


@dataclass
class Request:
    """What the engine is sent, and the network that leads back to the caller's nodes."""

    arguments: dict[str, Any]
    files: list[bytes]
    network: _graphs.Network


def flattened(section: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested sections as dotted keys."""
    keys: dict[str, Any] = {}
    for name, value in section.items():
        is_section = isinstance(value, Mapping) and not name.endswith(("leaders", "compare"))
        keys |= flattened(value, f"{prefix}{name}.") if is_section else {f"{prefix}{name}": value}
    return keys


def plain(keyword: str, value: Any) -> Any:
    """`value` as JSON can hold it."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple | range):
        return [plain(keyword, item) for item in value]
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, float) and not abs(value) < float("inf"):
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    raise ValueError(f"`{keyword}` is a {type(value).__name__}; give a number, text, True or False, or a list")


def _matrix_file(network: _graphs.Network, nodes: list[Hashable], rows: list[list[float]]) -> bytes:
    """A CSV file of a matrix whose rows and columns are those of `nodes`."""
    if len(rows) != len(nodes) or any(len(row) != len(nodes) for row in rows):
        raise ValueError(f"`initial_covariance` must have the shape ({len(nodes)}, {len(nodes)}), or ({len(nodes)},)")
    name_of = {node: name for name, node in (network.nodes or {}).items()}
    names = [name_of.get(node, str(node)) for node in nodes]
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_ALL)
    writer.writerow(["node", *names])
    writer.writerows([name, *row] for name, row in zip(names, rows, strict=True))
    return text.getvalue().encode()


def _node_file(network: _graphs.Network, keyword: str, values: Any) -> bytes | None:
    """A file with the `values` by the nodes' names. `None` for a path, and for a list in the engine's order."""
    if hasattr(values, "toarray"):
        values = values.toarray()
    if _graphs.is_a(values, "pandas", "DataFrame"):
        if set(values.index) != set(values.columns):
            raise ValueError(f"`{keyword}` needs the nodes both as its index and as its columns")
        return _matrix_file(network, list(values.index), plain(keyword, values[values.index].to_numpy()))
    if hasattr(values, "items"):
        return network.table_of({node: plain(keyword, value) for node, value in values.items()})
    if not network.nodes or not hasattr(values, "__len__") or isinstance(values, str):
        return None
    nodes, listed = list(network.nodes.values()), plain(keyword, values)
    if keyword == "initial_covariance" and listed and isinstance(listed[0], list):
        return _matrix_file(network, nodes, listed)
    if len(listed) != len(nodes):
        raise ValueError(f"`{keyword}` has {len(listed)} values; give {len(nodes)}, one for each node")
    return network.table_of(dict(zip(nodes, listed, strict=True)))


def _files_for(network: _graphs.Network, keywords: dict[str, Any]) -> list[tuple[str, bytes]]:
    """The files in memory, to which `keywords` are pointed."""
    files = [] if network.content is None else [(network.source, network.content)]
    if keywords.get("links") is not None:
        links = _graphs.convert_links(keywords["links"], keywords, network)
        keywords["links"] = links.source
        keywords.update(links.keywords | keywords)
        files += [] if links.content is None else [(links.source, links.content)]
    for keyword in ("candidates", "fixed"):
        if keywords.get(keyword) is not None:
            links = _graphs.convert_links(keywords[keyword], {}, network)
            keywords[keyword] = links.source if links.content is None else links.source.replace("links", keyword)
            files += [] if links.content is None else [(keywords[keyword], links.content)]
    for keyword in _NODE_VALUES:
        content = _node_file(network, keyword, keywords.get(keyword, network.keywords.get(keyword)))
        if content is not None:
            keywords[keyword] = f"{keyword}.csv"
            files.append((keywords[keyword], content))
    for keyword, table_of in _TABLES.items():
        content = table_of(network, keywords.get(keyword, network.keywords.get(keyword)))
        if content is not None:
            keywords[keyword] = f"{keyword}.csv"
            files.append((keywords[keyword], content))
    if isinstance(keywords.get("link_noise"), str) and keywords["link_noise"] == "link_noise":
        # That column of the network's own file.
        keywords["link_noise"] = network.source
    return files


def _network_of(graph: Any, keywords: dict[str, Any]) -> _graphs.Network:
    if hasattr(graph, "_as_network"):
        network: _graphs.Network = graph._as_network(keywords)
        return network
    # Beside `links`, the keywords for reading a table are about those.
    return _graphs.convert(graph, keywords if keywords.get("links") is None else {})


def prepare(start: object, graph: Any, keywords: dict[str, Any]) -> Request:
    """`start` is a command's name, `{"file": path}`, or "nothing" if `set` holds all settings."""
    keys = keywords.pop("set", None) or {}
    if not isinstance(keys, Mapping):
        raise ValueError('`set` must be a dict of config keys, as in set={"training.batch": 100}')
    keys = flattened(keys)
    if isinstance(keywords.get("delivery_column"), list | tuple):
        keywords["delivery_column"] = ",".join(map(str, keywords["delivery_column"]))
    if _graphs.is_a(keywords.get("device"), "torch", "device"):
        keywords["device"] = str(keywords["device"])
    if "from_" in keywords:
        keywords["from"] = keywords.pop("from_")

    is_command = start in ("optimize", "analyze", "simulate", "select")
    network = _network_of(graph, keywords) if is_command or graph is not None else _graphs.Network("")
    if is_command:
        start = {"command": [start, network.source]}
    elif graph is not None:
        keys["graph.source"] = network.source
    if isinstance(keys.get("dynamics.leaders"), Mapping):
        keywords.setdefault("leaders", keys.pop("dynamics.leaders"))
    compare = keywords.pop("compare", None)
    compare = keys.get("problem.compare") if compare is None else compare
    files = _files_for(network, keywords)
    if compare is not None:
        keys["problem.compare"], compared_files = _tables.compared(network, compare)
        files += compared_files
    request = {
        "start": start,
        "keywords": {name: plain(name, value) for name, value in (network.keywords | keywords).items()},
        "set": {key: plain(key, value) for key, value in keys.items()},
    }
    return Request({"request": request, "files": [name for name, _ in files]}, [data for _, data in files], network)


def of_config(config: str | os.PathLike[str] | Mapping[str, Any], keywords: dict[str, Any]) -> Request:
    """For a TOML file, an experiment's name, or a dict whose `graph.source` may be any graph."""
    if not isinstance(config, Mapping):
        return prepare({"file": os.fspath(config)}, None, keywords)
    keys = flattened(config)
    source = keys.pop("graph.source", None)
    return prepare("nothing", source, {**keywords, "set": keys | dict(keywords.get("set") or {})})
