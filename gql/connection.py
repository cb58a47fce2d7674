"""`connect` and the PEP 249 connection."""

import logging
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any, Self

from gql import errors
from gql.connectors.files import Files
from gql.connectors.graph_sets import GraphSet
from gql.connectors.inputs import Input
from gql.connectors.options import ReadOptions
from gql.connectors.store import snapshot
from gql.connectors.watching import Watch, relayed
from gql.cursor import Cursor
from gql.engine import Engine, Settings
from gql.executor.control import Progress, unwatched
from gql.handle import Handle
from gql.sources.opening import (
    age_in_seconds,
    column_of,
    default_graph,
    file_inputs,
    is_neo4j,
    members_of,
    names_of,
    types_of,
)
from gql.sources.source import GraphSource, WholeSource
from gql.statements.failures import translated


class Connection(Handle):
    """An open graph. It keeps auxiliary subgraphs and samples from one query to the next."""

    Warning, Error, InterfaceError = errors.Warning, errors.Error, errors.InterfaceError
    DatabaseError, DataError = errors.DatabaseError, errors.DataError
    OperationalError, IntegrityError = errors.OperationalError, errors.IntegrityError
    InternalError, ProgrammingError = errors.InternalError, errors.ProgrammingError
    NotSupportedError = errors.NotSupportedError

    def cursor(self) -> Cursor[Self]:
        return Cursor(self)

    def execute(
        self,
        operation: str,
        parameters: Mapping[str, Any] | None = None,
        *,
        plain: bool | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> Cursor[Self]:
        """Run a statement on a new cursor, and return that."""
        return self.cursor().execute(operation, parameters, plain=plain, progress=progress)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the graph to a snapshot that `connect` and `-g` open."""
        target = _replaceable(path)
        with self._taking_turn() as engine:
            engine.with_graph(lambda graph: snapshot.save(graph, target), "--save")

    def commit(self) -> None:
        """gql only reads, so this merely checks that the connection is open."""
        _ = self._engine

    rollback = commit

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _replaceable(path: str | os.PathLike[str]) -> Path:
    target = Path(path)
    if (
        target.exists()
        and not snapshot.is_snapshot(target)
        and (not target.is_file() or target.stat().st_size)
    ):
        raise errors.OperationalError(
            f"{target} exists and is not a snapshot, so it is not replaced"
        )
    return target


def connect(
    graph: Any = None,
    *,
    graphs: Any = None,
    nodes: Any = None,
    relationships: Any = None,
    columns: str | Sequence[str] | None = None,
    node_columns: str | Sequence[str] | None = None,
    source: str | int | None = None,
    target: str | int | None = None,
    id: str | int | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    read_as: str | None = None,
    bipartite: bool | None = None,
    auth: Any = None,
    user: str | None = None,
    password: str | Callable[[], str] | None = None,
    impersonated_user: str | None = None,
    database: str | None = None,
    projection: str | None = None,
    stale_ok: bool = False,
    max_age: float | str | timedelta | None = None,
    append_only: str | Iterable[str] | None = None,
    local: bool = False,
    refresh: bool = False,
    save: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    threads: int | None = None,
    timeout: float | None = None,
    read_timeout: float | None = None,
    cluster: Any = None,
    partitioned: bool = False,
    plain: bool = False,
    progress: Callable[[Progress], None] | None = None,
    notify: Callable[[str], None] | None = None,
    summarize: Callable[[str], None] | None = None,
) -> Connection:
    """Open a graph: a file, a folder, a snapshot, a Neo4j address or driver, or a Python object.

    `graphs` takes a list or a dict of several instead, and keeps their nodes apart.
    The other keywords mirror the command's flags. `progress` is called as a query advances. `notify`
    gets notices, such as what was guessed about a file; by default they go to the logger `gql`.
    `summarize` gets the line that says what was read of files or objects.
    """
    notify = notify or logging.getLogger("gql").warning
    progress = progress or unwatched
    settings = Settings(seed, threads, timeout, read_timeout, cluster, notify, progress, plain)
    watch, notify, oldest = Watch(read_timeout), relayed(notify), age_in_seconds(max_age)
    if graphs is not None:
        if partitioned or any(each is not None for each in (graph, nodes, relationships)):
            raise errors.InterfaceError("graphs= is the whole source, and cannot be partitioned")
    elif graph is None and relationships is None:
        graph = default_graph()
    if partitioned and (cluster is None or is_neo4j(graph)):
        raise errors.InterfaceError(
            "--partitioned reads files on a cluster, so it needs files and --cluster"
        )
    with translated():
        origin: GraphSource
        whole: Files | None = None
        if is_neo4j(graph):
            from gql.connectors.neo.database import Database
            from gql.connectors.neo.projection import Projection
            from gql.connectors.neo.server import Server
            from gql.connectors.neo.snapshot_cache import Freshness
            from gql.sources.database import DatabaseSource

            if nodes is not None or relationships is not None:
                raise errors.InterfaceError("a Neo4j database is a whole graph; it takes no files")
            if bipartite:
                raise errors.InterfaceError("--bipartite is for tables; a database's nodes differ")
            server = Server(graph, auth, user, password, database, watch, impersonated_user)
            report = relayed(progress)

            def on_read(done: float, relationships_read: int) -> None:
                report(Progress(done, None, relationships_read))

            reading = (
                Freshness.of(refresh, stale_ok, oldest, types_of(append_only)),
                notify,
                on_read,
            )
            if projection:
                origin = WholeSource(Projection(server, projection, *reading))
            else:
                origin = DatabaseSource(Database(server, *reading), watch, local)
        elif projection:
            raise errors.InterfaceError(
                "--projection is a Cypher query, so it needs a Neo4j address"
            )
        else:
            options = ReadOptions(
                columns=names_of(columns),
                node_columns=names_of(node_columns),
                source=column_of(source),
                target=column_of(target),
                id=column_of(id),
                delimiter=delimiter,
                encoding=encoding,
                header=header,
                decimal=decimal,
                date_order=date_order,
                sheet=sheet,
                read_as=read_as,
                bipartite=bipartite,
            )

            def opened(inputs: list[Input]) -> Files:
                files = Files(inputs, options, notify, refresh, watch)
                if any(each is not None for each in (graph, graphs, relationships)):
                    # A program may take any notice for a fault, so a clean file gives none.
                    files.summarize = relayed(summarize or logging.getLogger("gql").info)
                    files.notifies_guesses = summarize is None
                return files

            if graphs is not None:
                members = {name: opened(each) for name, each in members_of(graphs, notify).items()}
                origin = WholeSource(GraphSet(members, notify))
            elif partitioned:
                from gql.sources.partitions import PartitionSource

                origin = PartitionSource(
                    opened(file_inputs(graph, nodes, relationships, notify)), settings.notify
                )
            else:
                whole = opened(file_inputs(graph, nodes, relationships, notify))
                whole.destination = None if save is None else _replaceable(save)
                origin = WholeSource(whole)
    connection = Connection(engine := Engine(origin, settings, watch))
    try:
        engine.open()
        if save is not None and not (whole and whole.is_saved):
            connection.save(save)
    except BaseException:
        connection.close()
        raise
    return connection
