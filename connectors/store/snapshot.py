"""Saves a graph or some columns in a snapshot file, and opens it again."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from gql.connectors.columns import ARRAY_KINDS, TEMPORAL_UNITS, Column
from gql.connectors.errors import Unreachable
from gql.connectors.graph import Graph, Topology
from gql.connectors.store import container
from gql.connectors.texts import Texts

Arrays = list[NDArray[Any]]
Loaded = TypeVar("Loaded")


def is_snapshot(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) == container.MAGIC[:4]


def _add(array: NDArray[Any], arrays: Arrays) -> int:
    arrays.append(array)
    return len(arrays) - 1


def _describe(column: Column, arrays: Arrays) -> dict[str, Any]:
    return {
        "kind": column.kind,
        "doubt": column.doubt,
        "codes": None if column.coding is None else _add(column.coding, arrays),
        "values": [_add(part, arrays) for part in column.value_arrays],
    }


def _require(holds: Any, what: str) -> None:
    if not holds:
        raise ValueError(what)


def _within(array: NDArray[Any], end: int) -> bool:
    return not len(array) or array.view(f"u{array.itemsize}").max() < end


def _rising(offsets: NDArray[Any], end: int) -> bool:
    return bool(offsets[0] == 0 and offsets[-1] == end and (offsets[1:] >= offsets[:-1]).all())


def _unchecked_column(entry: dict[str, Any], arrays: Arrays, _: int = 0) -> Column:
    """Version 1 gave every column its codes."""
    kind, parts = entry["kind"], [arrays[i] for i in entry["values"]]
    values = Texts(*parts) if kind in ("string", "mixed") else parts[0]
    return Column(
        kind, None if entry["codes"] is None else arrays[entry["codes"]], values, entry["doubt"]
    )


def _column(entry: dict[str, Any], arrays: Arrays, length: int) -> Column:
    column = _unchecked_column(entry, arrays)
    kind, codes, values = column.kind, column.coding, column.values
    if isinstance(values, Texts):
        _require(_rising(values.offsets, len(values.data)), "a column's text is out of order")
    else:
        _require(values.dtype == (np.int64 if kind in TEMPORAL_UNITS else ARRAY_KINDS[kind]), kind)
    fits = codes is None or (codes.dtype.kind in "iu" and _within(codes, len(values) + 1))
    _require(fits and len(column) == length, "a column's codes are out of range")
    return column


def _check(graph: Topology) -> None:
    """Kernels trust every index, so each is held to its range here."""
    nodes, pairs, count = graph.node_count, graph.pair_count, graph.relationship_count
    layout = {
        "offsets": (np.int64, nodes + 1, 2 * pairs),
        "pair_offsets": (np.int64, nodes + 1, pairs),
        "member_starts": (np.int32, pairs + nodes + 1, count),
        "neighbors": (np.int32, 2 * pairs, nodes),
        "pair_low": (np.int32, pairs, nodes),
        "pair_high": (np.int32, pairs, nodes),
        "members": (np.int32, count, count),
        "pair_of": (np.int32, count, pairs + nodes),
        "ascending": (np.uint8, count, 2),
        "density": (np.int32, nodes, nodes),
    }
    for name, (dtype, length, end) in layout.items():
        array = getattr(graph, name)
        in_range = _rising if name.endswith(("offsets", "starts")) else _within
        holds = array.dtype == dtype and len(array) == length and in_range(array, end)
        _require(holds, f"{name} is out of range")
    degrees = np.diff(graph.offsets)
    rising = (degrees[1:] >= degrees[:-1]).all() and (np.diff(graph.pair_offsets) <= degrees).all()
    _require(rising, "its nodes are not in the order of their degrees")


def _opened(
    path: Path, build: Callable[[dict[str, Any], Arrays], Loaded], verify: bool = True
) -> Loaded:
    try:
        return build(*container.read(path, verify))
    except OSError as error:
        raise Unreachable(f"{path}: {error.strerror}") from None
    except (ValueError, LookupError, TypeError) as error:
        raise container.Damaged(path, str(error)) from None


def layout_of(graph: Graph) -> tuple[dict[str, Any], Arrays]:
    """A snapshot's header, and the arrays that it refers to by their numbers."""
    arrays: Arrays = []
    content = {
        "topology": {name: _add(array, arrays) for name, array in graph.topology.arrays().items()},
        "ids": _describe(graph.ids, arrays),
        "labels": _describe(graph.labels, arrays),
        "types": _describe(graph.types, arrays),
        "node_properties": {n: _describe(c, arrays) for n, c in graph.node_properties.items()},
        "edge_properties": {n: _describe(c, arrays) for n, c in graph.edge_properties.items()},
        "facts": graph.facts,
    }
    if graph.relationship_ids is not None:
        content["relationship_ids"] = _describe(graph.relationship_ids, arrays)
    return content, arrays


def save(graph: Graph, path: Path, durable: bool = True) -> None:
    container.write(path, *layout_of(graph), durable)


def _graph(content: dict[str, Any], arrays: Arrays, verify: bool) -> Graph:
    topology = Topology(**{name: arrays[index] for name, index in content["topology"].items()})
    if verify:
        _check(topology)
    nodes, edges = topology.node_count, topology.relationship_count
    column = _column if verify else _unchecked_column
    return Graph(
        topology,
        column(content["ids"], arrays, nodes),
        column(content["labels"], arrays, nodes),
        column(content["types"], arrays, edges),
        {name: column(c, arrays, nodes) for name, c in content["node_properties"].items()},
        {name: column(c, arrays, edges) for name, c in content["edge_properties"].items()},
        content["facts"],
        column(ids, arrays, edges) if (ids := content.get("relationship_ids")) else None,
    )


def load(path: Path, verify: bool = True) -> Graph:
    """Only a file that this process has just written may go without being verified."""
    return _opened(path, partial(_graph, verify=verify), verify)


def save_columns(columns: list[Column], note: Any, path: Path) -> None:
    """For the cache. The note must fit in JSON."""
    arrays: Arrays = []
    described = [[_describe(column, arrays), len(column)] for column in columns]
    container.write(path, {"columns": described, "note": note}, arrays, False)


def load_columns(path: Path) -> tuple[list[Column], Any]:
    def build(content: dict[str, Any], arrays: Arrays) -> tuple[list[Column], Any]:
        return [_column(entry, arrays, size) for entry, size in content["columns"]], content["note"]

    return _opened(path, build)
