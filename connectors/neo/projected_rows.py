"""Reads the rows of a projection one record at a time, which works for any query."""

from typing import Any

from neo4j.graph import Node, Relationship

from gql.connectors.assembly import Table
from gql.connectors.formats.elements import Elements
from gql.connectors.neo.parts.gathering import OnProgress
from gql.connectors.neo.projected_batches import PLACE, batched_tables, ends_among
from gql.connectors.neo.records import from_driver
from gql.connectors.neo.visits import Visit
from gql.connectors.watching import checkpoint

_BETWEEN_REPORTS = 20_000


def _values(items: Any) -> dict[str, Any]:
    return {name: from_driver(value) for name, value in items}


def _streamed(query: str, visit: Visit, on_progress: OnProgress) -> list[Table]:
    elements, seen = Elements(PLACE), set[str]()

    def end(value: Any) -> Any:
        if not isinstance(value, Node):
            return from_driver(value)
        if value.element_id not in seen:
            seen.add(value.element_id)
            elements.add_node(value.element_id, sorted(value.labels), _values(value.items()))
        return value.element_id

    with visit.result(query) as result:
        names = list(result.keys())
        source, target = ends_among(names)
        for number, record in enumerate(result):
            checkpoint()
            if not number % _BETWEEN_REPORTS:
                on_progress(0.0, number)
            others = {name: record[i] for i, name in enumerate(names) if i not in (source, target)}
            for name, value in list(others.items()):
                if isinstance(value, Relationship):
                    others = {"type": others.pop(name).type, **dict(value.items()), **others}
                elif isinstance(value, Node):
                    others[name] = value.element_id
            ends = end(record[source]), end(record[target])
            elements.add_edge(*ends, others.get("type"), _values(others.items()))
    return elements.tables()


def projected_tables(query: str, visit: Visit, on_progress: OnProgress) -> list[Table]:
    """Its ends are nodes, or any values as ids."""
    batched = batched_tables(query, visit, on_progress)
    return batched or visit.retried(lambda: _streamed(query, visit, on_progress))
