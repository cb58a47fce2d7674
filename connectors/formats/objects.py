"""Graphs that are already in memory: data frames, Arrow tables, NetworkX and SciPy."""

from typing import Any

import pyarrow as pa

from gql.connectors.assembly import EdgeTable, Table
from gql.connectors.errors import Notify, SourceError
from gql.connectors.formats.arrow import id_column, typed_column
from gql.connectors.formats.elements import Elements
from gql.connectors.formats.research import matrix_tables
from gql.connectors.options import ReadOptions
from gql.connectors.text.delimited import RawTable
from gql.connectors.text.names import find_id
from gql.connectors.text.roles import interpret
from gql.connectors.values import from_python


def _comes_from(value: Any, package: str) -> bool:
    return any(base.__module__.startswith(package) for base in type(value).__mro__)


def table_of_arrow(table: Any, place: str) -> RawTable:
    names = [str(name) for name in table.column_names]
    return RawTable(place, names, list(table.columns), lambda row: f"{place}, row {row + 1}")


def _arrow_of_pandas(frame: Any, for_nodes: bool, notify: Notify) -> Any:
    named = any(name is not None for name in frame.index.names)
    if named or (
        for_nodes
        and find_id([str(name) for name in frame.columns]) is None
        and frame.index.dtype == object
    ):
        frame = frame.reset_index()
    columns = []
    for name, series in frame.items():
        try:
            columns.append(pa.array(series, from_pandas=True))
        except (pa.ArrowException, OverflowError):
            notify(f"the data frame's column {name} mixes types, so it is read as text")
            columns.append(
                pa.array(series.map(str, na_action="ignore"), pa.string(), from_pandas=True)
            )
    return pa.table(columns, names=[str(name) for name in frame.columns])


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
    return elements.tables()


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


def read_object(value: Any, for_nodes: bool, options: ReadOptions, notify: Notify) -> list[Table]:
    if _comes_from(value, "networkx"):
        return _networkx_tables(value)
    if _comes_from(value, "scipy.sparse"):
        return _sparse_tables(value)
    if _comes_from(value, "pandas") and hasattr(value, "columns"):
        value = _arrow_of_pandas(value, for_nodes, notify)
    if not hasattr(value, "__arrow_c_stream__") and not isinstance(value, dict):
        raise SourceError(
            f"cannot read a graph from a {type(value).__name__}. Pass a path, a Neo4j address or"
            " driver, a data frame, an Arrow table, a NetworkX graph or a SciPy sparse matrix."
        )
    try:
        table = pa.table(value)
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise SourceError(
            f"cannot read a table from this {type(value).__name__}: {error}"
        ) from None
    raw = table_of_arrow(table, "the table of nodes" if for_nodes else "the table of edges")
    return interpret(raw, for_nodes, options, notify)
