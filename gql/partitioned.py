"""The engine for `--partitioned`: the workers read the files, and this process never does whole."""

from dataclasses import dataclass, replace

from connectors.files import STANDARD_INPUT, Files
from connectors.graph import Graph
from connectors.shards import SharedFiles
from connectors.watching import Watch
from executor.cluster.homes import Homes
from gql.engine import Engine, Settings
from gql.errors import NotSupportedError
from gql.language.source import Source
from gql.language.statements import Statement
from gql.results import Result
from planner.partitioned.local import refuse
from planner.partitioned.remote import PartitionedSession, Partitions
from planner.query import Count, Motifs
from planner.session import Session


@dataclass
class _Outline:
    partitions: Partitions

    def graph(self) -> Graph:
        return self.partitions.graph

    def close(self) -> None:
        self.partitions.homes.link.close()


class PartitionedEngine(Engine):
    def __init__(self, files: Files, settings: Settings, watch: Watch) -> None:
        super().__init__(files, settings, watch)
        self._files = files

    def _join_cluster(self) -> None:
        given = self._files.inputs
        if not all(item.paths and str(item.paths[0]) != STANDARD_INPUT for item in given):
            raise NotSupportedError("--partitioned needs files that every worker can open")
        inputs = [replace(item, content=[path.resolve() for path in item.paths]) for item in given]
        link = self._link()
        try:
            homes = Homes(link)
            files = SharedFiles(inputs, self._files.options, homes.count)
            for item in inputs:
                next(files.pieces(item, self.settings.notify), None)
            self._partitions = self.watch.run("the partitions", lambda: Partitions(homes, files))
        except BaseException:
            link.close()
            raise
        self.source = _Outline(self._partitions)

    def _new_session(self, graph: Graph) -> Session:
        return PartitionedSession(self._partitions)

    def require_whole_graph(self, purpose: str) -> None:
        refuse(purpose)

    def _answer(self, statement: Statement, graph: Graph, source: Source) -> Result:
        query = statement.query
        if statement.wrapper or not (
            isinstance(query, Count | Motifs) or query in ("patterns", "schemes")
        ):
            name = (
                f"SHOW {query}"
                if isinstance(query, str)
                else statement.wrapper or type(query).__name__
            )
            refuse(name.upper())
        return super()._answer(statement, graph, source)
