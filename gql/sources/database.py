"""The source for Neo4j: it reads what a statement needs, unless the server answers first."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from gql.binder.statements import RowStyle, bind
from gql.connectors.catalog import Catalog, GraphCatalog
from gql.connectors.graph import Graph
from gql.connectors.needs import Needs, PropertyKey
from gql.connectors.neo.database import Database
from gql.connectors.neo.names import DatabaseCatalog
from gql.connectors.neo.parts.request import Pending, Request
from gql.connectors.neo.schema import property_kinds
from gql.connectors.watching import Watch
from gql.errors import Error
from gql.executor.control import Control
from gql.explain.reads import read_lines
from gql.language.source import Source
from gql.planner.auxiliary.subgraphs import SharedGraph, WholeGraph
from gql.planner.logical.operators import SampleShapes
from gql.planner.options import Options
from gql.results.result import PLAN_COLUMNS, Line, Result
from gql.sources.on_server import SCHEME, for_a_try
from gql.sources.passing_on import RefusedStatement
from gql.sources.server_choice import allowed_seconds
from gql.sources.server_tries import ServerTries
from gql.sources.source import GraphSource, Scanned
from gql.statements import shows
from gql.statements.needs import with_servers_tests
from gql.statements.prepared import Kinds, Statement


def _without_a_value(request: Request, graph: Graph) -> set[PropertyKey]:
    """The named properties of which the graph shows no sign."""

    def is_seen(wanted: PropertyKey) -> bool:
        named = graph.edge_properties if wanted.on_edges else graph.node_properties
        if wanted not in request.delegated:
            return wanted.name in named
        return any(
            test.column in named
            and (not test.on_presence or False in named[test.column].dictionary)
            for test in dict(request.needs.tests)[wanted]
        )

    return {p for p in request.needs.properties if p.name in request.keys and not is_seen(p)}


def _unplanned(may_try: bool, pending: list[Pending]) -> Result:
    lines: list[Line] = read_lines(pending)
    if may_try:
        seconds = allowed_seconds(sum(each.seconds for each in pending))
        detail = "the server tries it first, and for longer if its own plan looks cheap"
        lines.append(("candidate", SCHEME, detail, seconds))
    detail = "gql plans once it has read these parts. PROFILE reads them."
    return Result.of(PLAN_COLUMNS, [*lines, ("choice", "unknown", detail, None)])


def _needs_of(statement: Statement, options: Options) -> Needs:
    draws = options.approximate or isinstance(statement.plan.root, SampleShapes)
    return replace(statement.needs, is_seeded=draws and options.seed is not None)


class DatabaseSource(GraphSource):
    def __init__(self, database: Database, watch: Watch, local: bool) -> None:
        """If `local`, the server never answers a statement."""
        super().__init__()
        self.database, self.has_a_server = database, not local
        self._tries = ServerTries(database, watch)
        self._last_catalog: DatabaseCatalog | None = None

    def catalog(self) -> Catalog:
        started = time.perf_counter()
        self._last_catalog = self.database.catalog()
        self._tries.note_look(time.perf_counter() - started)
        return self._last_catalog

    def _shared(self, graph: Graph) -> SharedGraph:
        self.graphs = [
            each for each in self.graphs if each.graph and self.database.keeps(each.graph)
        ]
        if not (found := next((each for each in self.graphs if each.graph is graph), None)):
            self.graphs.append(found := WholeGraph(graph))
        return found

    def scan(self, needs: Needs | None, catalog: Catalog) -> SharedGraph:
        assert isinstance(catalog, DatabaseCatalog)
        if needs is None:
            return WholeGraph(self.database.graph())
        return self._shared(self.database.read(self.database.request(needs, catalog))[0])

    def schema(self, catalog: Catalog) -> Result:
        assert isinstance(catalog, DatabaseCatalog)
        inventory = catalog.inventories[0]
        kinds = [self.database.visiting(partial(property_kinds, side)) for side in (False, True)]
        sizes = inventory.nodes, inventory.relationships
        return shows.schema_rows(sizes, inventory.labels, inventory.types, *kinds)

    def _from_the_server(
        self,
        statement: Statement,
        options: Options,
        pending: Callable[[], list[Pending]],
        control: Control,
    ) -> Result | None:
        assert self._last_catalog
        if not (result := self._tries.result(statement, options, pending, control)):
            return None
        width = len(result.layout.names)
        has_found = any(any(row[:width]) for row in result.rows)
        kinds = {} if has_found else self._sampled_kinds(statement)
        return replace(result, warnings=statement.warnings(kinds, self._last_catalog))

    def try_query(
        self, bound_to: Callable[[Catalog], tuple[Statement, Options]], control: Control
    ) -> Result | None:
        """It goes by the last look. A name that was unknown then has to wait for a new one."""
        if not (catalog := self._last_catalog):
            return None
        statement, options = bound_to(catalog)

        def pending() -> list[Pending]:
            return list(self.database.request(statement.needs, catalog, offline=True).pending())

        if statement.bound.warnings:
            return None
        return self._from_the_server(statement, options, pending, control)

    def pass_on(
        self,
        text: Source,
        parameters: Mapping[str, Any],
        style: RowStyle,
        refusal: Error,
        control: Control,
    ) -> Result | None:
        if not self.has_a_server:
            return None
        return RefusedStatement(text, parameters, style, refusal).answered_by(
            self.database, control
        )

    def note_run(self, statement: Statement, seconds: float) -> None:
        if self.has_a_server and not statement.bound.wrapper:
            self._tries.note_local_run(statement, seconds)

    def scan_for(
        self, statement: Statement, catalog: Catalog, options: Options, control: Control
    ) -> Scanned | Result:
        assert isinstance(catalog, DatabaseCatalog)
        with control.loading():
            request = self.database.request(_needs_of(statement, options), catalog)
            pending = list(request.pending())
        if any(each.state != "cached" for each in pending):
            if statement.bound.wrapper == "explain":
                may_try = self.has_a_server and for_a_try(statement, options) is not None
                return replace(
                    _unplanned(may_try, pending), warnings=statement.warnings({}, catalog)
                )
            # The look may have shown that the copy costs more than it seemed to.
            may_try = self.has_a_server and not statement.bound.wrapper
            if result := may_try and self._from_the_server(
                statement, options, lambda: pending, control
            ):
                return result
        return self._read(statement, request, catalog)._replace(reads=read_lines(pending))

    def _read(self, statement: Statement, request: Request, catalog: DatabaseCatalog) -> Scanned:
        graph, request = self.database.read(request)
        bound, needs, local = statement.bound, request.needs, GraphCatalog(graph)
        doubtful = [p for p in _without_a_value(request, graph) if p in bound.properties]
        if absent := self.database.absent(request.reading, doubtful):
            checked = replace(catalog, absent=absent)
            style = RowStyle(bound.layout.is_whole, bound.layout.is_native)
            bound = bind(statement.tree, statement.text, statement.parameters, checked, style)
        bound = replace(bound, plan=with_servers_tests(statement.plan, request.delegated))
        fetched = {p for p in needs.properties - request.delegated if p.name in request.keys}
        kinds: Kinds = {each: local.load(*each) for each in fetched}
        if any(key.domain.where for key in request.coverage.structure) and not all(kinds.values()):
            kinds = {**self._sampled_kinds(statement), **{p: k for p, k in kinds.items() if k}}
        statement = replace(statement, bound=bound)
        return Scanned(self._shared(graph), local, statement, kinds, (), needs)

    def _sampled_kinds(self, statement: Statement) -> Kinds:
        """Enough to say why nothing matched, where a constant is of the wrong type."""
        compared = {PropertyKey(each.name, each.on_edges) for each in statement.bound.comparisons}
        return self.database.sampled_kinds(statement.needs, compared)

    def close(self) -> None:
        self.graphs = []
        self.database.close()
