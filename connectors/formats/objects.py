"""Graphs that are already in memory: data frames, Arrow tables, arrays, NetworkX, igraph and SciPy."""

import sys
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from gql.connectors.assembly import EdgeTable, NodeTable, Table
from gql.connectors.columns import Column
from gql.connectors.errors import Notify, SourceError
from gql.connectors.formats.arrow import id_column, typed_column
from gql.connectors.formats.elements import Elements, column_of_values
from gql.connectors.tables.matrices import matrix_tables
from gql.connectors.tables.raw import RawTable
from gql.connectors.values import EXACT_IN_A_FLOAT, from_python


def _comes_from(value: Any, package: str) -> bool:
    return any(base.__module__.startswith(package) for base in type(value).__mro__)


def _arrow_of_series(series: Any, name: Any, notify: Notify) -> Any:
    # Arrow would keep the two numbers of an interval, and the one of a period.
    if str(getattr(series.dtype, "categories", series).dtype).startswith(("interval", "period")):
        series = series.astype(object).map(str, na_action="ignore")
    try:
        return pa.array(series, from_pandas=True)
    except MemoryError:
        raise
    except (pa.ArrowException, OverflowError, TypeError):
        series = series.astype(object)
    texts = pa.array(series.map(str, na_action="ignore"), pa.string(), from_pandas=True)
    if series.dropna().map(type).eq(int).all():
        with suppress(pa.ArrowInvalid):
            return texts.cast(pa.decimal256(76))
    notify(f"the data frame's column {name} mixes types, so it is read as text")
    return texts


def _raw_of_pandas(frame: Any, place: str, for_nodes: bool, notify: Notify) -> RawTable:
    """An index without a name may hold nodes' ids, or name the rows of a matrix."""
    index, names = None, list(map(str, frame.columns))
    if any(name is not None for name in frame.index.names):
        levels = [name for name in frame.index.names if name not in frame.columns]
        frame = frame.reset_index(levels) if levels else frame
        names = list(map(str, frame.columns))
    elif frame.index.nlevels > 1:
        frame = frame.reset_index() if len(names) < 2 else frame
        names = list(map(str, frame.columns))
    elif for_nodes:
        index = _arrow_of_series(frame.index.to_series(), "index", notify)
    elif (
        len(frame) == len(names)
        and set(frame.index) == set(frame.columns)
        and names != list(map(str, range(len(names))))
    ):
        frame, names = frame.reset_index(allow_duplicates=True), ["", *names]
    columns = [_arrow_of_series(series, name, notify) for name, series in frame.items()]
    return replace(RawTable.of_arrow(pa.table(columns, names=names), place), index=index)


def _networkx_tables(graph: Any) -> list[Table]:
    def values(data: dict[Any, Any]) -> dict[Any, Any]:
        return {name: from_python(value) for name, value in data.items()}

    names = {node: from_python(node) for node in graph}
    # Ids are matched by their spelling where types are mixed, and 1 is not '1' to NetworkX.
    if len({str(name) for name in names.values()}) < len(names):
        names = {node: repr(node) for node in graph}
    elements = Elements("the NetworkX graph")
    for node, data in graph.nodes(data=True):
        labels = data.get("labels")
        listed = (
            [labels]
            if isinstance(labels, str)
            else labels
            if isinstance(labels, list | tuple | set)
            else None
        )
        elements.add_node(names[node], listed, values(data))
    for source, target, data in graph.edges(data=True):
        elements.add_edge(names[source], names[target], data.get("type"), values(data))
    return [
        replace(table, is_of_a_whole_graph=True) if isinstance(table, NodeTable) else table
        for table in elements.tables()
    ]


def _attributes(elements: Any) -> dict[str, Column]:
    """Those of igraph's vertices or edges."""
    found = {}
    for name in elements.attribute_names():
        values = elements[name]
        is_plain = set(map(type, values)) <= {str, bool, float, type(None)}
        found[str(name)] = column_of_values(values if is_plain else list(map(from_python, values)))
    return found


def _igraph_tables(graph: Any) -> list[Table]:
    """A vertex's id is its `name` if all have their own, and else its index."""
    place, count = "the igraph graph", graph.vcount()
    of_nodes, of_edges = _attributes(graph.vs), _attributes(graph.es)
    ids = Column("integer", None, np.arange(count))
    if (names := of_nodes.get("name")) and names.kind in ("string", "integer"):
        ids = names if len({*graph.vs["name"]} - {None}) == count else ids
    sources, targets = np.array(graph.get_edgelist(), np.int64).reshape(-1, 2).T
    types = of_edges.get("type")
    types = types if types and types.kind == "string" else None
    return [
        NodeTable(place, ids, of_nodes, is_of_a_whole_graph=True),
        EdgeTable(place, ids.take(sources), ids.take(targets), of_edges, types),
    ]


def _columns_of_array(array: Any) -> dict[str, Any]:
    """An edge is a row of two ends and any weight, or else a column of two."""
    if array.dtype.names:
        return {name: array[name] for name in array.dtype.names}
    array = np.asarray(array)
    if array.ndim == 2 and len(array) == 2 and array.shape[1] > 3:
        array = array.T
    is_square = array.ndim == 2 and len(array) == array.shape[1]
    if (
        array.ndim != 2
        or array.shape[1] not in (2, 3)
        or (is_square and np.isin(array, (0, 1)).all())
    ):
        raise SourceError(
            f"an array of shape {array.shape} is not clearly a list of edges, which has the columns"
            " source, target and perhaps weight. Pass an adjacency matrix as scipy.sparse.coo_array(…)."
        )
    ends = array[:, :2]
    if (
        ends.dtype.kind == "f"
        and (np.abs(ends) < EXACT_IN_A_FLOAT).all()
        and (ends == np.floor(ends)).all()
    ):
        ends = ends.astype(np.int64)
    return dict(zip(("source", "target", "weight"), [*ends.T, *array.T[2:]], strict=False))


def _sparse_tables(matrix: Any) -> list[Table]:
    entries = matrix.tocoo(copy=True)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    if entries.ndim != 2 or entries.dtype.kind not in "biuf":
        raise SourceError("a sparse matrix must have two dimensions and real entries")
    ends = [id_column(pa.array(end), False) for end in (entries.row, entries.col)]
    weights = {"weight": typed_column(pa.array(entries.data))}
    return matrix_tables(
        EdgeTable("the sparse matrix", ends[0], ends[1], weights), entries.shape, 0
    )


def read_object(value: Any, for_nodes: bool, notify: Notify) -> list[Table] | RawTable:
    place = "the table of nodes" if for_nodes else "the table of edges"
    if _comes_from(value, "networkx"):
        return _networkx_tables(value)
    if _comes_from(value, "igraph") and hasattr(value, "get_edgelist"):
        return _igraph_tables(value)
    if isinstance(value, np.ndarray) and (value.dtype.names or not for_nodes):
        value = _columns_of_array(value)
    if _comes_from(value, "scipy.sparse"):
        return _sparse_tables(value)
    if _comes_from(value, "pandas") and hasattr(value, "columns"):
        return _raw_of_pandas(value, place, for_nodes, notify)
    if _comes_from(value, "polars.dataframe"):  # Arrow has no integers of 128 bits.
        polars = sys.modules["polars"]
        long = [name for name, kind in value.schema.items() if str(kind).endswith("Int128")]
        value = value.cast(dict.fromkeys(long, polars.Decimal(38, 0))) if long else value
    if not hasattr(value, "__arrow_c_stream__") and not isinstance(value, dict):
        raise SourceError(
            f"cannot read a graph from a {type(value).__name__}. Pass a path, a Neo4j address or"
            " driver, a data frame, an Arrow table, an array of edges, a NetworkX or igraph graph,"
            " or a SciPy sparse matrix."
        )
    try:
        table = pa.table(
            {str(k): v for k, v in value.items()} if isinstance(value, dict) else value
        )
    except MemoryError:
        raise
    except (pa.ArrowException, TypeError, ValueError, OverflowError) as error:
        raise SourceError(
            f"cannot read a table from this {type(value).__name__}: {error}"
        ) from None
    return RawTable.of_arrow(table, place)
