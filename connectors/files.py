"""A graph made of files or Python objects, read once and then opened from the cache."""

import time
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import xxhash

from gql.connectors.assembly import (
    EdgeBuilder,
    EdgeTable,
    NodeTable,
    Table,
    assemble,
    build_in_memory,
)
from gql.connectors.errors import Notify, SourceError, Unreachable, unheard
from gql.connectors.external.sizes import are_large
from gql.connectors.graph import Graph
from gql.connectors.inputs import STANDARD_INPUT, Input
from gql.connectors.notices import Caution, summary_of
from gql.connectors.options import ColumnNumber, ReadOptions
from gql.connectors.store import cache, container, snapshot
from gql.connectors.tables.vocabulary import is_stand_in
from gql.connectors.watching import Watch, checkpoint

# Raise it when a reader's result changes, so that cached graphs are read anew.
READER_REVISION = 5
# A file changed this recently could change again without a new timestamp.
_SETTLING_NANOS = 2 * 10**9


def read_tables(
    inputs: list[Input], options: ReadOptions, notify: Notify, reader_of: Any = None
) -> tuple[list[Table], str]:
    """The tables, and any remark on how their equal ids were read."""
    # A cached graph opens without Arrow.
    from gql.connectors.reading import GraphReader
    from gql.connectors.tables.id_spaces import with_id_spaces

    reader = (reader_of or GraphReader)(options, notify)
    # Relationships first, so that the text of node files is not held while they are read.
    for item in sorted(inputs, key=lambda each: bool(each.for_nodes)):
        reader.add(item)
    return with_id_spaces(reader.tables(), options.bipartite, notify)


@dataclass
class Files:
    """Opens a snapshot, or reads inputs into a graph. A changed file is read anew."""

    inputs: list[Input]
    options: ReadOptions
    notify: Notify
    refresh: bool = False
    watch: Watch = field(default_factory=Watch)
    summarize: Notify = unheard
    """Gets the line that says what was read."""
    notifies_guesses: bool = False
    """Whether that line is a notice instead where the ends were guessed."""
    destination: Path | None = None
    """Where the graph will be saved. A large one is built there, and not in the cache."""
    is_saved: bool = field(default=False, init=False)
    """Whether that was done."""
    _graph: Graph | None = field(default=None, init=False)
    _stamps: Any = field(default=None, init=False)

    def graph(self) -> Graph:
        paths = [path for item in self.inputs for path in item.paths]
        try:
            stamps = [_stamp(path) for path in paths]
            # An open connection outlives its files; it keeps the graph that it has.
            if self._graph is None or (stamps != self._stamps and all(stamps)):
                place = ", ".join(map(str, paths[:3])) or "the graph"
                self._graph = self.watch.run(place, lambda: self._open(paths, stamps))
                self._stamps = stamps
        except OSError as error:
            raise Unreachable(f"{error.filename}: {error.strerror}") from None
        return self._graph

    def _open(self, paths: list[Path], stamps: list[Any]) -> Graph:
        if saved := [path for path in paths if snapshot.is_snapshot(path)]:
            if len(self.inputs) > 1:
                raise SourceError(f"{saved[0]} is a whole graph; it takes no other files")
            if self.options.bipartite:
                raise SourceError(f"{saved[0]} is a whole graph; --bipartite is for its tables")
            return snapshot.load(saved[0])
        if not all(stamps) or not all(item.paths for item in self.inputs):
            return self._read()
        roles = [(vars(replace(item, content=None)), len(item.paths)) for item in self.inputs]
        key = [
            READER_REVISION,
            roles,
            asdict(self.options),
            [name for name, given in vars(self.options).items() if isinstance(given, ColumnNumber)],
            [str(path.resolve()) for path in paths],
        ]
        graph = None if self.refresh else cache.fetch(key, snapshot.load)
        if (
            graph
            and graph.facts.get("stamps") == stamps
            and _same_content(paths, graph.facts["digests"])
        ):
            for notice in graph.facts["notices"]:
                self.notify(Caution(notice))
            return self._announced(graph)
        now = time.time_ns()
        digests = [
            _digest(p) if now - s[2] < _SETTLING_NANOS else None
            for p, s in zip(paths, stamps, strict=True)
        ]
        if are_large(paths):
            return self._read_large(key, {"stamps": stamps, "digests": digests})
        fresh = self._read()
        fresh.facts |= {"stamps": stamps, "digests": digests}
        cache.store(key, lambda path: snapshot.save(fresh, path, durable=False), self.notify)
        return fresh

    def _read_large(self, key: Any, facts: dict[str, Any]) -> Graph:
        """Build the snapshot through temporary files beside it, and map it."""
        from gql.connectors.external.building import workspace, write_edges
        from gql.connectors.external.reader import SpoolingReader

        saves = self.destination is not None and not self.is_saved
        path = self.destination if self.destination and saves else cache.place_for(key)
        with container.growing(path, durable=saves) as out, workspace(path.parent) as work:
            graph = self._read(partial(SpoolingReader, work=work), partial(write_edges, work, out))
            graph.facts |= facts
            out.finish(*snapshot.layout_of(graph))
        graph, self.is_saved = snapshot.load(path, verify=False), self.is_saved or saves
        if not saves and not cache.make_room_for(key):
            self.notify("the graph is larger than GQL_CACHE_LIMIT, so it is not kept. Use --save.")
        return graph

    def _read(self, reader_of: Any = None, build: EdgeBuilder = build_in_memory) -> Graph:
        notices: list[str] = []

        def notify(notice: str) -> None:
            notices.append(notice)
            self.notify(Caution(notice))

        tables, remark = read_tables(self.inputs, self.options, notify, reader_of)
        checkpoint()
        graph = assemble(tables, notify, build)
        # A database's export has only the properties that the database has.
        listed = [table for table in tables if isinstance(table, NodeTable)]
        if not any(table.read_as or table.labels and table.labels.known_count for table in listed):
            graph.node_properties = {"id": graph.ids, **graph.node_properties}
        if not graph.topology.relationship_count:
            notify("the graph has no relationships")
        guessed = any(table.guessed for table in tables if not isinstance(table, NodeTable))
        graph.facts |= {
            "notices": notices,
            "summary": summary_of(graph, tables) + f"; {remark}" * bool(remark),
            "guessed": guessed or (bool(remark) and any(map(_has_names, tables))),
        }
        return self._announced(graph)

    def _announced(self, graph: Graph) -> Graph:
        is_notice = self.notifies_guesses and graph.facts["guessed"]
        (self.notify if is_notice else self.summarize)(graph.facts["summary"])
        return graph

    def close(self) -> None:
        self._graph = None


def _has_names(table: Table) -> bool:
    """A plain list of edges is no guess, though its ends could be of two kinds."""
    return isinstance(table, EdgeTable) and not all(map(is_stand_in, table.end_names))


def _stamp(path: Path) -> list[int] | None:
    """What changes with a regular file's content. A pipe has none, and is read only once."""
    if str(path) == STANDARD_INPUT or not path.is_file():
        return None
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]


def _digest(path: Path) -> str:
    digest = xxhash.xxh3_128()
    with path.open("rb") as file:
        while chunk := file.read(1 << 20):
            digest.update(chunk)
    return digest.hexdigest()


def _same_content(paths: list[Path], digests: list[str | None]) -> bool:
    return all(d is None or d == _digest(path) for path, d in zip(paths, digests, strict=True))
