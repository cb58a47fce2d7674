"""The folders of KONECT, the Open Graph Benchmark and TUDataset: a file for each property."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pyarrow.compute as pc

from gql.connectors.assembly import EdgeTable, NodeTable, Table
from gql.connectors.columns import Column
from gql.connectors.errors import SourceError
from gql.connectors.formats.arrow import integer_column
from gql.connectors.formats.document import Document
from gql.connectors.formats.lines.matrix_market import read_konect
from gql.connectors.formats.lines.words import Words, lines_of
from gql.connectors.limits import MAX_ELEMENTS, MAX_PROPERTIES, require_room
from gql.connectors.tables.matrices import numbered
from gql.connectors.text.delimited import read_rows
from gql.connectors.text.dialect import Dialect

Documents = Mapping[str, Callable[[], Document]]


def _konect_values(document: Document, count: int) -> dict[str, Column]:
    """A value on each line, or a table with the entity's number first."""
    if document.starts(rb"ent dat\.", b"%"):
        words = Words.of(document, b"%", quotes=True)
        names, body = (
            words.part(1, words.widths[0]).texts.tolist(),
            words.part(words.widths[0], len(words)),
        )
        owners = body.column(0).integers(1, MAX_ELEMENTS, "a node")[body.rows] - 1
        kept = np.flatnonzero(
            (body.positions > 0) & (body.positions <= len(names)) & (owners < count)
        )
        keys = Column.coded(None, [name.removeprefix("dat.") for name in names]).values
        values = body.take(kept).unquoted()
        return document.properties(
            count, owners[kept], keys.take(body.positions[kept] - 1), *values
        )
    lines, name = lines_of(document, b"%"), document.place.rpartition(".")[2]
    if len(lines) != count:
        document.notify(
            f"{document.place} is left out: it has {len(lines):,} values, not {count:,}"
        )
        return {}
    return {name: document.typed(name, lines.unquoted()[0].arrow())}


def read_konect_folder(files: Documents) -> list[Table]:
    """`out.` has the edges, `ent.` a property of nodes, and `rel.` one of edges."""
    kinds = {name: PurePosixPath(name).name.partition(".")[0] for name in files}
    main, *_ = (files[name]() for name in files if kinds[name] == "out")
    (edges,) = read_konect(main)
    assert isinstance(edges, EdgeTable)
    ends = edges.sources, edges.targets
    if any(end.kind != "integer" or end.values.min(initial=1) < 1 for end in ends):
        raise SourceError(f"{main.place}: KONECT numbers its nodes from 1")
    tops = [int(end.values.max(initial=0)) for end in ends]
    sides = {"left": tops[0], "right": tops[1]} if edges.source_space else {"": max(tops)}
    meta = b"".join(files[name]().data for name in files if kinds[name] == "meta").decode()
    entities = re.findall(r"[\w-]+", "".join(re.findall(r"(?m)^entity-names:(.*)", meta)[:1]))
    described: dict[str, dict[str, Column]] = {side: {} for side in sides}
    for name in files:
        if kinds[name] == "rel":
            edges.properties |= _konect_values(files[name](), len(edges.sources))
        elif kinds[name] == "ent":
            document, parts = files[name](), name.split(".")
            count = len(lines_of(document, b"%")) - document.starts(rb"ent dat\.", b"%")
            named = [
                side for side, entity in zip(sides, entities, strict=False) if entity in parts[-2:]
            ]
            fitting = [side for side in sides if len(sides) == 1 or sides[side] == count]
            if len(found := named or fitting) != 1:
                document.notify(
                    f"{document.place} is left out: it could describe either kind of node"
                )
                continue
            if not described[found[0]]:  # The last nodes may have no edges.
                sides[found[0]] = max(sides[found[0]], count)
            require_room(sides[found[0]], 0, document.place)
            described[found[0]] |= _konect_values(document, sides[found[0]])
    require_room(sum(sides.values()), 0, main.place)
    ids = {side: numbered(count, 1) for side, count in sides.items()}
    nodes = [NodeTable(main.place, ids[s], described[s] | {"id": ids[s]}, space=s) for s in sides]
    return [*nodes, replace(edges, read_as="as a KONECT folder")]


def _counts(document: Document, skipped: int = 0) -> Any:
    words = Words.of(document, separators=b",")
    return words.part(skipped, len(words)).integers(0, MAX_ELEMENTS, "a count")


def _listed_values(document: Document, name: str, count: int) -> dict[str, Column]:
    """A file of several columns gives feat_0, feat_1 and so on."""
    width = document.data.partition(b"\n")[0].count(b",") + 1
    if width > MAX_PROPERTIES:
        document.fail(1, f"the limit is {MAX_PROPERTIES:,} properties")
    raw = read_rows(document.data, Dialect(",", width), document.place, document.notify)
    if raw.row_count != count:
        raise SourceError(f"{document.place}: expected {count:,} rows but found {raw.row_count:,}")
    names = [name] if width == 1 else [f"{name}_{column}" for column in range(width)]
    return {
        name: document.typed(name, pc.utf8_trim_whitespace(texts))
        for name, texts in zip(names, raw.columns, strict=True)
    }


class _Ogb:
    def __init__(self, files: Documents) -> None:
        root = next(p.parent for p in map(PurePosixPath, files) if p.name.startswith("num-node-"))
        self.files = {
            re.sub(r"\.csv(\.gz)?$", "", str(PurePosixPath(name).relative_to(root))): read
            for name, read in files.items()
            if re.search(r"\.csv(\.gz)?$", name)
        }
        self.counted = next(
            self.files[name]() for name in self.files if name.startswith("num-node-")
        )

    def document(self, name: str) -> Document:
        if name not in self.files:
            raise SourceError(f"{self.counted.place}: {name}.csv.gz is missing beside it")
        return self.files[name]()

    def properties(self, pattern: str, count: int) -> dict[str, Column]:
        found = ((re.fullmatch(pattern, name), read) for name, read in self.files.items())
        return {
            k: v
            for match, read in found
            if match
            for k, v in _listed_values(read(), match[1], count).items()
        }

    def nodes(self, kind: str, count: int) -> NodeTable:
        require_room(count, 0, self.counted.place)
        ids, folder = numbered(count, 0), rf"node-\w+/{re.escape(kind)}/" if kind else ""
        own = self.properties(rf"{folder}node[-_]([\w-]+)", count) | {"id": ids}
        return NodeTable(
            self.counted.place, ids, own, Column.constant((kind,) if kind else None, count), kind
        )

    def edges(self, folder: str, sides: tuple[Any, Any]) -> EdgeTable:
        """`sides` have each graph's number of nodes, at the source and at the target."""
        words = Words.of(document := self.document(f"{folder}edge"), separators=b", ")
        words.column(0).refuse(words.widths != 2, "expected two nodes")
        counts = _counts(self.document(f"{folder}num-edge-list"))
        if counts.sum() != len(words.firsts) or any(len(side) != len(counts) for side in sides):
            raise SourceError(
                f"{document.place}: it has {len(words.firsts):,} edges, unlike num-edge-list"
            )
        graphs, ends = np.repeat(np.arange(len(counts)), counts), []
        for column, side in zip(map(words.column, (0, 1)), sides, strict=True):
            numbers = column.integers(0, MAX_ELEMENTS, "a node")
            column.refuse(numbers >= side[graphs], "the graph has no such node")
            ends.append(integer_column(numbers + (np.cumsum(side) - side)[graphs]))
        own = self.properties(rf"{re.escape(folder)}edge[-_]([\w-]+)", len(graphs))
        return EdgeTable(document.place, ends[0], ends[1], own, read_as="as an OGB folder")


def read_ogb(files: Documents) -> list[Table]:
    """A set of graphs becomes one, whose nodes say which `graph` they are in."""
    folder = _Ogb(files)
    if "num-node-list" in folder.files:
        counts = _counts(folder.counted)
        nodes = folder.nodes("", int(counts.sum()))
        if len(counts) > 1:
            nodes.properties["graph"] = integer_column(np.repeat(np.arange(len(counts)), counts))
        return [nodes, folder.edges("", (counts, counts))]
    kinds = folder.counted.head.partition(b"\n")[0].decode(errors="replace").split(",")
    numbers = _counts(folder.counted, len(kinds))
    if len(numbers) % len(kinds):
        folder.counted.fail(2, "expected a count for each kind of node")
    sizes = dict(zip(kinds, numbers.reshape(-1, len(kinds)).T, strict=True))
    tables: list[Table] = [folder.nodes(kind, int(size.sum())) for kind, size in sizes.items()]
    for name in folder.files:
        if found := re.fullmatch(r"(relations/(.+?)___(.+)___(.+?)/)edge", name):
            if not {found[2], found[4]} <= sizes.keys():
                raise SourceError(
                    f"{folder.counted.place}: it does not count the nodes of {found[1]}"
                )
            edges = folder.edges(found[1], (sizes[found[2]], sizes[found[4]]))
            types = Column.constant(found[3], len(edges.sources))
            tables.append(replace(edges, types=types, source_space=found[2], target_space=found[4]))
    return tables


def read_tudataset(files: Documents) -> list[Table]:
    """A set of graphs becomes one. Nodes say which `graph` they are in, and have its values too."""
    parts = {
        found[1]: read
        for name, read in files.items()
        if (found := re.search(r"_(A|(?:node|edge|graph)_[a-z]+)\.txt$", name))
    }

    def properties(owner: str, count: int, prefix: str = "") -> dict[str, Column]:
        found: dict[str, Column] = {}
        for part, name in ((f"{owner}_labels", "label"), (f"{owner}_attributes", "attribute")):
            found |= _listed_values(parts[part](), prefix + name, count) if part in parts else {}
        return found

    indicator, pairs = parts["graph_indicator"](), parts["A"]()
    graphs = Words.of(indicator).integers(1, MAX_ELEMENTS, "a graph's number")
    words = Words.of(pairs, separators=b",;\t ")
    words.column(0).refuse(words.widths != 2, "expected two nodes")
    ends = [integer_column(words.column(end).integers(1, len(graphs), "a node")) for end in (0, 1)]
    ids, of_graphs = numbered(len(graphs), 1), properties("graph", graphs.max(initial=0), "graph_")
    own = {"id": ids, "graph": integer_column(graphs), **properties("node", len(graphs))}
    own |= {name: column.take(graphs - 1) for name, column in of_graphs.items()}
    of_edges = properties("edge", len(words.firsts))
    return [
        NodeTable(indicator.place, ids, own),
        EdgeTable(pairs.place, ends[0], ends[1], of_edges, read_as="as a TUDataset folder"),
    ]


COLLECTIONS = {"KONECT": read_konect_folder, "OGB": read_ogb, "TUDataset": read_tudataset}
