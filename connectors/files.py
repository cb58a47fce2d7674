"""A graph made of files or Python objects, read once and then opened from the cache."""

import os
import re
import sys
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import xxhash

from gql.connectors.assembly import NodeTable, Table, assemble
from gql.connectors.columns import Column
from gql.connectors.errors import Notify, SourceError, Unreachable
from gql.connectors.graph import Graph
from gql.connectors.options import ReadOptions
from gql.connectors.store import cache, snapshot
from gql.connectors.watching import Watch, checkpoint

# Raise it when a reader's result changes, so that cached graphs are read anew.
READER_REVISION = 1
STANDARD_INPUT = "-"
_NOT_DATA = re.compile(r"(?i)[._].*|(readme|licen[cs]e|meta\.).*|.*\.(md|crc|gql|html|png|pdf)")
_HEADER_FILE = re.compile(r"(?i)(.+?)[-_.]header\..*")
# A file changed this recently could change again without a new timestamp.
_SETTLING_NANOS = 2 * 10**9


@dataclass(frozen=True)
class Input:
    """One table: files to join end to end, or an object. Its role may be left to its content."""

    content: Any
    for_nodes: bool | None
    names: tuple[str, ...] = ()
    """Labels for all its nodes, or the type of its relationships."""

    @property
    def paths(self) -> list[Path]:
        return self.content if isinstance(self.content, list) else []


def _folder_inputs(folder: Path, for_nodes: bool | None, names: tuple[str, ...]) -> list[Input]:
    files = [p for p in sorted(folder.iterdir()) if p.is_file() and not _NOT_DATA.fullmatch(p.name)]
    files = [path for path in files if path.stat().st_size]
    if not files:
        raise SourceError(f"{folder}: the folder holds no data files")
    headers = {found[1]: [path] for path in files if (found := _HEADER_FILE.fullmatch(path.name))}
    groups = list(headers.values())
    for path in files:
        if not _HEADER_FILE.fullmatch(path.name):
            stem = max((s for s in headers if path.name.startswith(s)), key=len, default=None)
            if stem:
                headers[stem].append(path)
            else:
                groups.append([path])
    return [Input(group, for_nodes or None, names) for group in groups]


def inputs_of(given: Any, for_nodes: bool, named: bool) -> list[Input]:
    """The inputs for one argument. If `named`, it may start with `Label:Label=` or `TYPE=`."""
    names: tuple[str, ...] = ()
    if isinstance(given, tuple):
        prefix, given = given
        names = tuple(prefix.split(":")) if for_nodes else (prefix,)
    if not isinstance(given, str | os.PathLike):
        return [Input(given, for_nodes, names)]
    text = os.fspath(given)
    if named and "=" in text and not names and not os.path.exists(text):
        return inputs_of(tuple(text.split("=", 1)), for_nodes, False)
    if text == STANDARD_INPUT:
        return [Input([Path(text)], for_nodes, names)]
    parts = [text] if os.path.exists(text) else text.split(",")
    paths = [Path(os.path.expanduser(part)) for part in parts]
    for path in paths:
        if not text or not os.path.exists(path):
            raise Unreachable(f"{path if len(paths) > 1 else text}: no such file or folder")
    if paths[0].is_dir():
        return _folder_inputs(paths[0], for_nodes, names)
    return [Input(paths, for_nodes, names)]


def _read_bytes(path: Path) -> bytes:
    from gql.connectors.text.decoding import require_room_for_text

    if str(path) == STANDARD_INPUT:
        return sys.stdin.buffer.read()
    require_room_for_text(path.stat().st_size, str(path))
    return path.read_bytes()


def with_names(table: Table, names: tuple[str, ...]) -> Table:
    if not names:
        return table
    if not isinstance(table, NodeTable):
        return replace(table, types=table.types or Column.constant(names[0], len(table.sources)))
    own = table.labels or Column.constant(None, len(table.ids))
    lists = [tuple(dict.fromkeys([*names, *(labels or ())])) for labels in own.dictionary]
    return replace(table, labels=Column.coded(own.codes.astype("i4") + 1, lists))


def read_tables(inputs: list[Input], options: ReadOptions, notify: Notify) -> Iterator[Table]:
    from gql.connectors.formats.detection import FileReader
    from gql.connectors.formats.objects import read_object

    reader = FileReader(options, notify)
    for item in inputs:
        checkpoint()
        if item.paths:
            place = "+".join(map(str, item.paths))
            place = "standard input" if place == STANDARD_INPUT else place
            tables = reader.read([_read_bytes(path) for path in item.paths], place, item.for_nodes)
        else:
            tables = read_object(item.content, bool(item.for_nodes), options, notify)
        yield from (with_names(table, item.names) for table in tables)


@dataclass
class Files:
    """Opens a snapshot, or reads inputs into a graph. A changed file is read anew."""

    inputs: list[Input]
    options: ReadOptions
    notify: Notify
    refresh: bool = False
    watch: Watch = field(default_factory=Watch)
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
            return snapshot.load(saved[0])
        if not all(stamps) or not all(item.paths for item in self.inputs):
            return self._read()
        roles = [(item.for_nodes, item.names, len(item.paths)) for item in self.inputs]
        key = [
            READER_REVISION,
            roles,
            asdict(self.options),
            [str(path.resolve()) for path in paths],
        ]
        graph = None if self.refresh else cache.fetch(key, snapshot.load)
        if (
            graph
            and graph.facts.get("stamps") == stamps
            and _same_content(paths, graph.facts["digests"])
        ):
            for notice in graph.facts["notices"]:
                self.notify(notice)
            return graph
        now = time.time_ns()
        digests = [
            _digest(p) if now - s[2] < _SETTLING_NANOS else None
            for p, s in zip(paths, stamps, strict=True)
        ]
        fresh = self._read()
        fresh.facts |= {"stamps": stamps, "digests": digests}
        cache.store(key, lambda path: snapshot.save(fresh, path, durable=False), self.notify)
        return fresh

    def _read(self) -> Graph:
        notices: list[str] = []

        def notify(notice: str) -> None:
            notices.append(notice)
            self.notify(notice)

        tables = list(read_tables(self.inputs, self.options, notify))
        checkpoint()
        graph = assemble(tables, notify)
        if not graph.topology.relationship_count:
            notify("the graph has no relationships")
        graph.facts["notices"] = notices
        return graph

    def close(self) -> None:
        self._graph = None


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
