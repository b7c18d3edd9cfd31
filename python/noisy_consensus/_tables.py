"""The keywords that give a value to some nodes or to each link, as tables that the engine reads."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from . import _graphs
from ._graphs import Network, as_csv


def _is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def leaders(network: Network, given: Any) -> bytes | None:
    """For nodes, or a dict of their gains. `None` for a path, and for names as the flag takes them."""
    if hasattr(given, "items"):
        return as_csv(("node", "gain"), ((network.name_of(node), gain) for node, gain in given.items()))
    given = given.tolist() if hasattr(given, "tolist") else given
    if network.has(given):
        given = [given]
    if _is_path(given) or not isinstance(given, Iterable) or not (nodes := list(given)):
        return None
    # The empty second column keeps a name with a space in one piece.
    return as_csv(("node", "gain"), ((network.name_of(node), "") for node in nodes))


def gains(network: Network, given: Any) -> bytes | None:
    """`None` for a number or a path."""
    return leaders(network, given) if hasattr(given, "items") else None


def _by_edge(network: Network, keyword: str, values: Any) -> list[tuple[str, str, Any]]:
    rows = []
    for edge, value in values.items():
        if not isinstance(edge, tuple) or len(edge) != 2:
            raise ValueError(f"`{keyword}` has the key {edge!r}; give a dict by edge, as in {{(u, v): 0.1}}")
        rows.append((network.name_of(edge[0]), network.name_of(edge[1]), value))
    return rows


def link_noise(network: Network, given: Any) -> bytes | None:
    """For a dict by edge, a table, or the name of an attribute. `None` for a number or a path."""
    header = ("source", "target", "link_noise")
    if _graphs.is_a(given, "pandas", "DataFrame"):
        return _graphs.convert_links(given, {}, network).content
    if hasattr(given, "items"):
        return as_csv(header, _by_edge(network, "link_noise", given))
    rows = network.attribute(given) if isinstance(given, str) else None
    return None if rows is None else as_csv(header, rows)


def weights(network: Network, given: Any) -> tuple[str, bytes]:
    """The extension and the content of a file with these weights: a result, a dict by edge, or any graph."""
    if hasattr(given, "_as_network"):
        return ".csv", given._as_network({}).content
    if isinstance(given, Mapping):
        rows = _by_edge(network, "compare", given)
        pairs = {row[:2] for row in rows}
        is_directed = any((target, source) in pairs for source, target in pairs)
        return ".csv", as_csv(("source", "target", "directed_weight" if is_directed else "weight"), rows)
    converted = _graphs.convert_links(given, {}, network)
    return os.path.splitext(converted.source)[1], converted.content or b""


def compared(network: Network, given: Any) -> tuple[list[str], list[tuple[str, bytes]]]:
    """The entries of `problem.compare`, and the files in memory that they name.

    `given` is a list of words, paths and weights. Weights get their row's name from a dict around them.
    """
    entries: list[str] = []
    files: list[tuple[str, bytes]] = []
    for item in given if isinstance(given, list | tuple) else given.split(",") if isinstance(given, str) else [given]:
        if _is_path(item):
            entries.append(item if isinstance(item, str) else os.path.join(os.curdir, item))
            continue
        named = {f"given-{len(files) + 1}" if files else "given": item}
        if isinstance(item, Mapping) and all(isinstance(name, str) for name in item):
            named = dict(item)
        for name, own in named.items():
            extension, content = weights(network, own)
            entries.append(f"./{name.replace('/', '-')}{extension}")
            files.append((entries[-1], content))
    return entries, files
