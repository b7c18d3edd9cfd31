"""A caller's graph as a file in memory, so that it is read by the same rules as any other."""

import csv
import io
import json
import os
import sys
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from . import _worker

_ACCEPTED = (
    "give a NetworkX graph, a SciPy sparse matrix, a NumPy array, a torch tensor, a pandas table of edges, "
    "a list of edges, a path or a generator's name"
)
_SAMPLED_ROWS = 200


@dataclass
class Network:
    """What `graph.source` is set to, and how its nodes' names lead back to the caller's nodes."""

    source: str
    content: bytes | None = None
    # In the caller's order. `None` where the file's own names and order stand.
    nodes: dict[str, Hashable] | None = None
    keywords: dict[str, object] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    # The ends of each link, by their names, with its value of an attribute. `None` if it has no such attribute.
    attribute: Callable[[str], list[tuple[str, str, Any]] | None] = lambda _: None

    @cached_property
    def _names(self) -> dict[Hashable, str]:
        return {node: name for name, node in (self.nodes or {}).items()}

    def name_of(self, node: Hashable) -> str:
        return self._names.get(node, str(node))

    def has(self, node: object) -> bool:
        return isinstance(node, Hashable) and node in self._names

    def table_of(self, values: Mapping[Hashable, float]) -> bytes:
        """A CSV file of node values."""
        return as_csv(("node", "value"), ((self.name_of(node), value) for node, value in values.items()))


def as_csv(header: Iterable[str], rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows([header, *rows])
    return text.getvalue().encode()


def is_a(value: object, module: str, name: str) -> bool:
    """Without importing `module`: if nobody has, `value` cannot come from it."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def convert(graph: Any, keywords: Mapping[str, Any]) -> Network:
    if isinstance(graph, os.PathLike):
        # The folder keeps a file called karate from being taken for the named graph.
        return Network(os.path.join(os.curdir, graph))
    if isinstance(graph, str):
        return Network(graph)
    if is_a(graph, "networkx.classes.reportviews", "OutEdgeView"):
        # `G.edges` stands for the edges with their attributes, and only it knows its graph.
        graph = graph._graph
    if is_a(graph, "networkx", "Graph"):
        return _node_link(graph.nodes, graph.edges(data=True), graph.is_directed())
    if is_a(graph, "pandas", "DataFrame"):
        return _table(graph, keywords)
    if is_a(graph, "scipy.sparse", "sparray") or is_a(graph, "scipy.sparse", "spmatrix"):
        return _matrix(graph, range(graph.shape[0]), keywords)
    if is_a(graph, "torch", "Tensor"):
        return _tensor(graph.detach().cpu(), keywords)
    if isinstance(graph, np.ndarray):
        return _array(_unmasked(graph), keywords)
    if isinstance(graph, Iterable) and not isinstance(graph, Mapping | bytes):
        return _edge_list(graph, keywords)
    raise ValueError(f"a {type(graph).__name__} is no graph; {_ACCEPTED}")


def convert_links(links: Any, keywords: Mapping[str, Any], network: Network) -> Network:
    """Measurements of the links of `network`, under the names that its nodes have."""
    converted = convert(links, keywords)
    if converted.content is None:
        return converted
    names = {node: name for name, node in (network.nodes or {}).items()}
    for name, node in (converted.nodes or {}).items():
        if names.get(node, name) != name:
            raise ValueError(f"the node {node!r} prints like another one; give the nodes names that differ as text")
    converted.source = converted.source.replace("graph", "links")
    return converted


def _unmasked(array: Any) -> Any:
    """A masked entry of a matrix is no link. In a table of edges, its row is left out."""
    if not np.ma.is_masked(array) or array.ndim != 2:
        return np.asarray(array)
    if array.shape[0] == array.shape[1]:
        return array
    is_long = array.shape[0] >= array.shape[1] or array.shape[0] > 3
    is_blank = np.ma.getmaskarray(array).any(axis=1 if is_long else 0)
    return np.asarray(array).compress(~is_blank, axis=0 if is_long else 1)


def _named(nodes: Iterable[Hashable]) -> dict[str, Hashable]:
    listed = list(nodes)
    names = list(map(str, listed))
    # Whole numbers are distinct names as they are.
    if not all(type(node) is int and node >= 0 for node in listed) or len(set(listed)) < len(listed):
        names = _worker.call("node_names", {"labels": names}).head["names"]
    return dict(zip(names, listed, strict=True))


def _attributes(data: Mapping[Any, Any]) -> dict[str, object]:
    def plain(value: Any) -> object:
        value = value.item() if getattr(value, "ndim", None) == 0 else value
        if isinstance(value, Real):
            # JSON has no NaN. As text it reaches the reader, which names its link.
            return float(value) if np.isfinite(float(value)) else str(value)
        return None if value is None else str(value)

    return {str(key): plain(value) for key, value in data.items()}


def _node_link(nodes: Iterable[Hashable], edges: Iterable[tuple[Any, Any, Any]], is_directed: bool) -> Network:
    named = _named(nodes)
    names = {node: name for name, node in named.items()}
    links = [{**_attributes(data), "source": names[u], "target": names[v]} for u, v, data in edges]
    if not links:
        raise ValueError("the network has no edges; it needs at least two nodes and a link between them")
    document = {"directed": is_directed, "nodes": [{"id": name} for name in named], "edges": links}

    def attribute(name: str) -> list[tuple[str, str, Any]] | None:
        stated = [(str(link["source"]), str(link["target"]), link[name]) for link in links if name in link]
        return stated or None

    return Network("<graph>.json", json.dumps(document).encode(), named, attribute=attribute)


def _are_keys(edges: list[tuple[Any, ...]]) -> bool:
    """Whether the third values count each pair's edges from 0, as the keys of a MultiGraph do."""
    counts: Counter[tuple[Hashable, Hashable]] = Counter()
    for u, v, *rest in edges:
        if len(rest) != 1 or type(rest[0]) is not int or rest[0] != counts[u, v]:
            return False
        counts[u, v] += 1
    return True


def _has_both_ways(edges: list[tuple[Any, Any, Any]]) -> bool:
    pairs = {(u, v) for u, v, _ in edges}
    return all((v, u) in pairs for u, v in pairs)


def _edge_list(edges: Iterable[Any], keywords: Mapping[str, Any]) -> Network:
    listed = []
    for edge in edges:
        length = len(edge) if hasattr(edge, "__len__") and not isinstance(edge, str) else 0
        if length not in (2, 3) and not (length == 4 and isinstance(edge[3], Mapping)):
            raise ValueError(
                f"{edge!r} is no edge; give (u, v), (u, v, weight) or (u, v, attributes), or a matrix as a NumPy array"
            )
        listed.append(tuple(edge))
    try:
        nodes = dict.fromkeys(node for edge in listed for node in edge[:2])
    except TypeError as error:
        raise ValueError(f"nodes must be hashable ({error}); use tuples, numbers or text") from None
    has_keys = _are_keys(listed)
    triples = []
    for u, v, *rest in listed:
        data = rest[-1] if rest and not has_keys else {}
        triples.append((u, v, data if isinstance(data, Mapping) else {"weight": data}))
    # A list does not say whether its edges are one-way, so the caller does.
    is_directed = bool(keywords.get("directed")) or (bool(keywords.get("asymmetric")) and _has_both_ways(triples))
    network = _node_link(nodes, triples, is_directed)
    if has_keys:
        network.notices.append("the third values are a MultiGraph's keys, so every weight is 1; pass the graph itself")
    return network


def _matrix(matrix: Any, nodes: Iterable[Hashable], keywords: Mapping[str, Any]) -> Network:
    from scipy import io as scipy_io
    from scipy import sparse

    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind not in "biuf":
        raise ValueError(f"the matrix has shape {matrix.shape} and type {matrix.dtype}; give a square one of reals")
    # Only in a matrix of losses is 0 a link: a perfect one.
    keeps_zeros = keywords.get("delivery_as") == "loss"
    if sparse.issparse(matrix):
        entries = sparse.coo_array(matrix.astype(float))
        entries.sum_duplicates()
        if not keeps_zeros:
            entries.eliminate_zeros()
    else:
        values = np.ma.getdata(matrix).astype(float)
        is_entry = ~np.ma.getmaskarray(matrix) & (keeps_zeros | (values != 0))
        entries = sparse.coo_array((values[is_entry], is_entry.nonzero()), shape=values.shape)
    named, content = _named(nodes), io.BytesIO()
    scipy_io.mmwrite(content, entries, symmetry="general")
    # SciPy's own `comment` makes it many times slower when it is long.
    banner, rest = content.getvalue().split(b"\n", 1)
    names = "".join(f"\n% node {row} {json.dumps(name)}" for row, name in enumerate(named, 1))
    return Network("<graph>.mtx", b"".join([banner, names.encode(), b"\n", rest]), named)


def _tensor(tensor: Any, keywords: Mapping[str, Any]) -> Network:
    if tensor.is_floating_point():
        tensor = tensor.double()
    if tensor.layout == sys.modules["torch"].strided:
        return _array(tensor.numpy(), keywords)
    from scipy import sparse

    entries = tensor.to_sparse_coo().coalesce()
    matrix = sparse.coo_array((entries.values().numpy(), tuple(entries.indices().numpy())), shape=tuple(tensor.shape))
    return _matrix(matrix, range(tensor.shape[0]), keywords)


def _array(array: Any, keywords: Mapping[str, Any]) -> Network:
    if array.ndim != 2:
        raise ValueError(f"the array has shape {array.shape}; give a square matrix, or a row for each edge")
    if array.dtype.kind in "OUS":
        return _edge_list(array.tolist(), keywords)
    is_table = keywords.get("radius") or keywords.get("ends") or keywords.get("format") not in (None, "matrix")
    if array.shape[0] == array.shape[1] and not is_table:
        return _matrix(array, range(len(array)), keywords)
    if keywords.get("radius") and array.shape[1] in (2, 3):
        header = ",".join(["node", *"xyz"[: array.shape[1]]])
        text = io.BytesIO()
        np.savetxt(text, np.c_[np.arange(len(array)), array], fmt="%.17g", delimiter=",", header=header, comments="")
        return Network("<graph>.csv", text.getvalue(), _named(range(len(array))))
    content = io.BytesIO()
    np.save(content, np.ma.filled(array, np.nan) if np.ma.is_masked(array) else array, allow_pickle=False)
    return Network("<graph>.npy", content.getvalue())


def _table(table: Any, keywords: Mapping[str, Any]) -> Network:
    import pandas

    # `read_csv(index_col=0)` makes numbers of the rows' names, and text of the columns'.
    columns = {str(name): name for name in table.columns}
    is_square = len(table) == len(table.columns) and not keywords.get("ends")
    if is_square and set(table.index) == set(table.columns):
        return _matrix(table[table.index].to_numpy(), table.index, keywords)
    if is_square and set(map(str, table.index)) == set(columns):
        return _matrix(table[[columns[str(node)] for node in table.index]].to_numpy(), table.index, keywords)

    def text(rows: Any) -> str:
        return str(rows.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n"))

    if keywords.get("radius"):
        return Network("<graph>.csv", text(table).encode(), keywords={"header": True})
    given = keywords.get("ends")
    wanted = given.split(",") if isinstance(given, str) else given and list(map(str, given))
    if wanted and len(wanted) != 2:
        raise ValueError(f'`ends` is {given!r}; it must be two columns, as in ("from", "to")')
    sample = {"table": text(table.head(_SAMPLED_ROWS)), "ends": wanted or None}
    ends = _worker.call("end_columns", sample).head["columns"]
    codes, nodes = pandas.factorize(np.stack([table.iloc[:, end].to_numpy(dtype=object) for end in ends], 1).ravel())
    if codes.min() < 0:
        raise ValueError(f"row {table.index[codes.argmin() // 2]!r} lacks a node; fill it in, or drop the row")
    named, table = _named(nodes), table.copy(deep=False)
    for side, end in enumerate(ends):
        table.isetitem(end, np.array(list(named), dtype=object)[codes[side::2]])

    def attribute(name: str) -> list[tuple[str, str, Any]] | None:
        sources, targets = (table.iloc[:, end] for end in ends)
        return list(zip(sources, targets, table[name].tolist(), strict=True)) if name in table.columns else None

    return Network("<graph>.csv", text(table).encode(), named, {"header": True}, attribute=attribute)
