"""What the engine asks of a source, and the source of a graph that is read whole."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from gql.binder.statements import RowStyle
from gql.connectors.catalog import Catalog, GraphCatalog
from gql.connectors.graph import Graph
from gql.connectors.needs import Needs
from gql.errors import Error
from gql.executor.control import Control
from gql.executor.workers import Threads, Workers
from gql.language.source import Source
from gql.planner.auxiliary.subgraphs import SharedGraph, WholeGraph
from gql.planner.errors import refuse_partitioned
from gql.planner.options import Options
from gql.results.result import Line, Result
from gql.statements import shows
from gql.statements.prepared import Kinds, Statement


class Scanned(NamedTuple):
    """What a source has read for a statement."""

    graph: SharedGraph
    catalog: Catalog
    statement: Statement
    """Without the tests that the source has done itself."""
    kinds: Kinds
    reads: Sequence[Line] = ()
    """What EXPLAIN says of the reading."""
    needs: Needs | None = None
    """What was read, if that is only a part."""


class GraphSource(ABC):
    """Files, a database or partitions. The engine calls it for one statement at a time.

    What it has handed out stays as it is, so statements can then run side by side.
    """

    has_a_server = False
    """Whether it may answer statements itself."""

    def __init__(self) -> None:
        self.graphs: list[SharedGraph] = []
        """Those that it still holds."""

    def workers(self, scheduler: Any, threads: Threads) -> Workers:
        """Set up a cluster. Closing the workers closes its scheduler."""
        from gql.executor.cluster.replicated import Replicated

        return Replicated(scheduler, threads)

    @abstractmethod
    def catalog(self) -> Catalog:
        """Look at the source as it is now. The calls that follow hold for this look."""

    @abstractmethod
    def scan(self, needs: Needs | None, catalog: Catalog) -> SharedGraph:
        """A graph with at least what is needed, or with everything."""

    def scan_for(
        self, statement: Statement, catalog: Catalog, options: Options, control: Control
    ) -> Scanned | Result:
        """Read what a statement needs, or give its result if the source can do that sooner."""
        kinds: Kinds = {each: catalog.load(*each) for each in statement.properties}
        return Scanned(self.scan(None, catalog), catalog, statement, kinds)

    def try_query(
        self, bound_to: Callable[[Catalog], tuple[Statement, Options]], control: Control
    ) -> Result | None:
        """A statement's result, if the source has it sooner than a look at its catalog."""
        return None

    def pass_on(
        self,
        text: Source,
        parameters: Mapping[str, Any],
        style: RowStyle,
        refusal: Error,
        control: Control,
    ) -> Result | None:
        """The result of a statement that gql has refused, if the source can run it."""
        return None

    def note_run(self, statement: Statement, seconds: float) -> None:
        """Learn how long gql took for a statement on what `scan_for` gave."""
        return

    def schema(self, catalog: Catalog) -> Result:
        return shows.show_schema(
            self.scan(None, catalog).graph or refuse_partitioned("SHOW SCHEMA")
        )

    @abstractmethod
    def close(self) -> None: ...


class Reader(Protocol):
    def graph(self) -> Graph:
        """The graph as it is now: the same object for as long as the source is unchanged."""

    def close(self) -> None: ...


class WholeSource(GraphSource):
    """Files, a snapshot, Python's objects, or a projection of a database."""

    def __init__(self, reader: Reader) -> None:
        super().__init__()
        self.reader = reader

    def catalog(self) -> Catalog:
        graph = self.reader.graph()
        if not self.graphs or self.graphs[0].graph is not graph:
            self.graphs = [WholeGraph(graph)]
        return GraphCatalog(graph)

    def scan(self, needs: Needs | None, catalog: Catalog) -> SharedGraph:
        return self.graphs[0]

    def close(self) -> None:
        self.graphs = []
        self.reader.close()
