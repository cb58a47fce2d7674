"""Reads the rows of a projection as long lists.

Cypher cannot cut one run's rows into lists without holding them all. So the query runs once for
each batch, which keeps the rows of some sources, where that costs less than single records do.
"""

import re
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from neo4j.graph import Entity, Node, Relationship

from gql.connectors.assembly import EdgeTable, NodeTable, Table
from gql.connectors.columns import Column, concatenate
from gql.connectors.errors import SourceError
from gql.connectors.limits import require_room
from gql.connectors.neo.causes import OverLimit, Rejected, Undecodable
from gql.connectors.neo.inventory import inventory_of
from gql.connectors.neo.parts import decoding
from gql.connectors.neo.parts.assembling import aligned
from gql.connectors.neo.parts.batches import BATCH_BYTES, NUMBER_BYTES
from gql.connectors.neo.parts.gathering import OnProgress
from gql.connectors.neo.parts.keys import LABELS, Domain, Field
from gql.connectors.neo.parts.part import Ids, distinct, joined
from gql.connectors.neo.parts.reader import whole_fetch
from gql.connectors.neo.parts.survey import Survey
from gql.connectors.neo.quoting import quoted_name
from gql.connectors.neo.visits import SESSIONS, Visit
from gql.connectors.tables.names import find_ends
from gql.connectors.texts import Texts, arrow_text, to_arrow

PLACE = "the projection"
_FIRST_ROWS = 50
_SECONDS_FOR_A_RECORD, _SECONDS_FOR_AN_ELEMENT = 25e-6, 8e-6
# Each batch runs the whole query, so they are this many times as large where the server allows it.
_LARGER, _SAMPLES_FOR_A_BATCH = 5, 100
# With these, two runs of a query need not give the same rows.
_VARYING = re.compile(r"(?i)\b(rand|randomUUID|timestamp|LIMIT|SKIP)\b|\b\w*(date|time)\(\s*\)")


def ends_among(names: Sequence[str]) -> tuple[int, int]:
    if len(names) < 2:
        raise SourceError(f"{PLACE} must return a source and a target, then any properties")
    return find_ends(names) or (0, 1)


def _kind(values: Sequence[Any]) -> str:
    return next(
        (k.__name__ for k in (Node, Relationship) if any(isinstance(v, k) for v in values)), ""
    )


def _column(values: list[Any], known: list[bool]) -> Column:
    """From the values that are not null, and whether each row has one."""
    if any(issubclass(kind, Entity) for kind in set(map(type, values))):
        raise Undecodable("a column has elements that its first rows lack")
    present = decoding.plain_column(values, driver_times=True)
    codes = np.zeros(len(known), present.codes.dtype)
    codes[np.array(known, bool)] = present.codes
    return Column(present.kind, codes, present.values)


@dataclass
class _Batches:
    query: str
    visit: Visit
    names: list[str]
    first_rows: list[Any]

    def __post_init__(self) -> None:
        self.ends, self.inventory = ends_among(self.names), inventory_of(self.visit)
        self.kinds = [_kind([row[i] for row in self.first_rows]) for i in range(len(self.names))]
        self.start = f"CALL {{ {self.query}\n}}"

    def _keys(self, variable: str) -> list[str]:
        query = f"{self.start} UNWIND keys({variable}) AS key RETURN DISTINCT key"
        return sorted(key for (key,) in self.visit.rows(query))

    def _properties(self) -> dict[str, tuple[str, bool]]:
        """Each one's Cypher, and whether that gives nodes. A relationship lends its own."""
        found: dict[str, tuple[str, bool]] = {}
        for place, (name, kind) in enumerate(zip(self.names, self.kinds, strict=True)):
            variable = quoted_name(name)
            if kind == "Relationship":
                own = {
                    key: (f"{variable}.{quoted_name(key)}", False) for key in self._keys(variable)
                }
                found = {"type": (f"type({variable})", False)} | own | found
            elif place not in self.ends:
                found[name] = (f"id({variable})", True) if kind else (variable, False)
        return found

    def _shown(self, ids: Ids) -> Column:
        import pyarrow as pa
        import pyarrow.compute as pc

        prefix, nothing = arrow_text(self.inventory.id_prefix), arrow_text("")
        spelled = pc.binary_join_element_wise(
            prefix, to_arrow(ids).cast(pa.large_string()), nothing
        )
        return Column("string", None, Texts.of_arrow(spelled))

    def _as_element_ids(self, column: Column) -> Column:
        if column.kind != "integer":
            return column
        return Column("string", column.coding, self._shown(column.values).values)

    def _read(self, ids: Ids, field: Field) -> Column:
        fetch = whole_fetch(Survey(self.visit, self.inventory, Domain("ends"), ids), [field], {})
        found = self.visit.in_parallel(partial(fetch.fetcher.fetch, each) for each in fetch.batches)
        parts = fetch.finished([pieces for _, some in found for pieces in some])
        return aligned([parts[field]], ids)

    def _nodes(self, ids: Ids) -> NodeTable:
        query = "MATCH (x) WHERE id(x) IN $ids UNWIND keys(x) AS key RETURN DISTINCT key"
        stretches = np.array_split(ids, len(ids) * NUMBER_BYTES // BATCH_BYTES + 1)
        keys = {key for each in stretches for (key,) in self.visit.rows(query, ids=each.tolist())}
        properties = {key: self._read(ids, Field("property", key)) for key in sorted(keys)}
        labels = self._read(ids, LABELS)
        labels = Column.coded(labels.coding, [tuple(sorted(own)) for own in labels.dictionary[1:]])
        return NodeTable(PLACE, self._shown(ids), properties, labels)

    def _batch_counts(self, width: int) -> list[int]:
        """The numbers of batches to try in turn. None, where batches would not pay."""
        started = time.perf_counter()
        ((self.size,),) = self.visit.rows(f"{self.start} RETURN count(*)")
        run = (time.perf_counter() - started) / (SESSIONS - 1)
        require_room(0, self.size, PLACE)
        texts = sum(len(str(v)) for row in self.first_rows for v in row if type(v) in (str, list))
        held = self.size * (2 * NUMBER_BYTES * width + texts / len(self.first_rows))
        record = _SECONDS_FOR_A_RECORD + _SECONDS_FOR_AN_ELEMENT * sum(map(bool, self.kinds))
        most = 1 if _VARYING.search(self.query) else max(self.size * record / run, 1)
        counts = {int(held / (times * BATCH_BYTES) + 1) | 1 for times in (_LARGER, 1)}
        return sorted(count for count in counts if count <= most)

    def _batch_of_a_row(self, source: str, count: int) -> tuple[str, list[str]]:
        """Numbers go by their remainder, and texts by their place among bounds from a sample."""
        if count == 1:
            return "0", []
        if self.kinds[self.ends[0]] or type(self.first_rows[0][self.ends[0]]) is not str:
            return "toInteger(abs(coalesce(v0, 0) % $count))", []
        sample = self.visit.rows(
            f"{self.start} WITH {source} AS text WHERE rand() < $share AND text STARTS WITH ''"
            " RETURN text ORDER BY text",
            share=_SAMPLES_FOR_A_BATCH * count / max(self.size, 1),
        )
        bounds = [sample[i * len(sample) // count][0] for i in range(1, count) if sample]
        return "size([bound IN $bounds WHERE bound <= v0])", bounds

    def _columns(self, cyphers: list[str], count: int, on_progress: OnProgress) -> list[Column]:
        items = ", ".join(f"{cypher} AS v{i}" for i, cypher in enumerate(cyphers))
        lists = ", ".join(f"collect(v{i}), collect(v{i} IS NOT NULL)" for i in range(len(cyphers)))
        own, bounds = self._batch_of_a_row(cyphers[0], count)
        query = f"{self.start} WITH {items} WHERE coalesce({own}, 0) = $batch RETURN {lists}"
        ask = partial(self.visit.rows, query, count=count, bounds=bounds)
        batches, read = {}, 0
        for place, (row,) in self.visit.in_parallel(partial(ask, batch=i) for i in range(count)):
            batches[place] = [_column(*row[i : i + 2]) for i in range(0, len(row), 2)]
            read += len(row[1])
            on_progress(len(batches) / count, read)
        return [concatenate([batches[b][i] for b in range(count)]) for i in range(len(cyphers))]

    def tables(self, on_progress: OnProgress) -> list[Table] | None:
        if any(self.kinds[place] == "Relationship" for place in self.ends):
            return None
        properties = self._properties()
        ends = [
            (f"id({quoted_name(self.names[i])})", True)
            if self.kinds[i]
            else (quoted_name(self.names[i]), False)
            for i in self.ends
        ]
        columns = [*ends, *properties.values()]
        for count in self._batch_counts(len(columns)):
            with suppress(OverLimit):
                found = self._columns([cypher for cypher, _ in columns], count, on_progress)
                break
        else:
            return None
        nodes = [
            c.values
            for c, (_, is_node) in zip(found, ends, strict=False)
            if is_node and len(c.values)
        ]
        found = [
            self._as_element_ids(c) if n else c for c, (_, n) in zip(found, columns, strict=True)
        ]
        named = dict(zip(properties, found[2:], strict=True))
        types = named.get("type")
        if types and types.kind != "string":
            types = Column.coded(types.coding, list(map(str, types.dictionary[1:])))
        edges = EdgeTable(PLACE, found[0], found[1], named, types)
        return [self._nodes(distinct(joined(nodes))), edges] if nodes else [edges]


def batched_tables(query: str, visit: Visit, on_progress: OnProgress) -> list[Table] | None:
    """None if the query does not lend itself to batches."""
    query = query.strip().rstrip(";")
    with suppress(Rejected, OverLimit, Undecodable):

        def first(text: str) -> tuple[list[str], list[Any]]:
            with visit.result(text) as result:
                return list(result.keys()), result.values()

        names = visit.retried(partial(first, f"EXPLAIN {query}"))[0]
        ends_among(names)
        returned = ", ".join(map(quoted_name, names))
        rows = visit.rows(f"CALL {{ {query}\n}} RETURN {returned} LIMIT {_FIRST_ROWS}")
        return _Batches(query, visit, names, rows).tables(on_progress) if rows else None
    return None
