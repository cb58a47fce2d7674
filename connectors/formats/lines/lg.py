"""Lines of `v id label` and `e source target label`, as graph miners and matchers take them."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.connectors.assembly import EdgeTable, NodeTable, Table
from gql.connectors.columns import Column
from gql.connectors.formats.document import Document
from gql.connectors.formats.lines.words import Words
from gql.connectors.texts import arrow_text, to_arrow


def is_lg(document: Document) -> bool:
    return document.starts(
        rb"t\s+(#|\S+[ \t]+\d+[ \t\d]*\n\s*v\s)|v\s+\S+[ \t]+\S.*\n\s*[ve]\s+\S+\s+\S", b"#"
    )


def _labels(rows: Words, chosen: Any) -> dict[str, Column]:
    """The chosen words of each row, as one value."""
    counts = np.bincount(rows.rows[chosen], minlength=len(rows.firsts))
    lists = pa.LargeListArray.from_arrays(
        to_arrow(np.append(0, np.cumsum(counts))), rows.take(np.flatnonzero(chosen)).texts.arrow()
    )
    return {"label": rows.document.typed("label", pc.binary_join(lists, arrow_text(" ")))}


def _ends_in_degrees(nodes: Words, edges: Words, counted: bool) -> bool:
    """`counted` if the file starts with `t nodes edges`, as those with degrees do."""
    if not len(nodes) or (nodes.widths != 4).any() or not nodes.column(3).fit(r"\d{1,9}").all():
        return False
    total = nodes.column(3).integers(0, 10**9, "a degree").sum()
    return counted or total == 2 * len(edges.firsts)


def read_lg(document: Document) -> list[Table]:
    words, place = Words.of(document, b"#%"), document.place
    marks = words.column(0)
    marks.refuse(~marks.fit("[tve]"), "expected 'v id label' or 'e id id label'")
    # A last `t # -1` ends the file.
    titles = marks.fit("t") & ~words.take(words.firsts + words.widths - 1).fit("-1")
    marks.refuse(titles & (np.cumsum(titles) > 1), "a second graph starts, and gql reads one")
    nodes, edges = words.rows_where(marks.fit("v")), words.rows_where(marks.fit("e"))
    nodes.require_width(2, "'v id label'")
    edges.require_width(3, "'e id id label'")
    ends = edges.column(1).ids(), edges.column(2).ids()
    table = EdgeTable(place, *ends, _labels(edges, edges.positions > 2))
    if not len(nodes):
        return [table]
    counted = titles[0] and words.widths[0] == 3 and words.texts[1] == str(len(nodes.firsts))
    degrees = _ends_in_degrees(nodes, edges, counted)
    ids = nodes.column(1).ids()
    properties = _labels(nodes, nodes.positions == 2 if degrees else nodes.positions > 1)
    properties |= nodes.numbers_by_row({3: "degree"} if degrees else {})
    return [NodeTable(place, ids, properties | {"id": ids}), table]
