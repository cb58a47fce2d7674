"""The source for `--partitioned`: the workers read the files, and this process never does whole."""

from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from gql.connectors.catalog import Catalog
from gql.connectors.errors import Notify
from gql.connectors.files import Files
from gql.connectors.inputs import STANDARD_INPUT
from gql.connectors.needs import Needs
from gql.connectors.notices import Caution
from gql.connectors.shared_files import SharedFiles
from gql.errors import NotSupportedError
from gql.executor.cluster.homes import Homes
from gql.executor.control import Control
from gql.executor.workers import Threads, Workers
from gql.planner.auxiliary.subgraphs import SharedGraph
from gql.planner.errors import refuse_partitioned
from gql.planner.logical.operators import CountShapes, TakeCensus
from gql.planner.options import Options
from gql.planner.partitioned.remote import PartitionedGraph, Partitions
from gql.results.result import Result
from gql.sources.source import GraphSource, Scanned
from gql.statements.prepared import Statement


class PartitionSource(GraphSource):
    def __init__(self, files: Files, notify: Notify) -> None:
        super().__init__()
        if not all(item.paths and str(item.paths[0]) != STANDARD_INPUT for item in files.inputs):
            raise NotSupportedError("--partitioned needs files that every worker can open")
        self._files, self._notify, self._closing = files, notify, ExitStack()

    def workers(self, scheduler: Any, threads: Threads) -> Workers:
        self._closing.callback(scheduler.close)
        given, homes = self._files, Homes(scheduler)
        inputs = [replace(i, content=[path.resolve() for path in i.paths]) for i in given.inputs]

        def caution(notice: str) -> None:
            self._notify(Caution(notice))

        for item in inputs:
            for notice in item.notices:
                caution(notice)
        files = SharedFiles(inputs, given.options, homes.count).surveyed(caution, given.summarize)
        self._partitions = given.watch.run("the partitions", lambda: Partitions(homes, files))
        self.graphs = [graph := PartitionedGraph(self._partitions)]
        return graph.workers

    def catalog(self) -> Catalog:
        return self._partitions.catalog

    def scan(self, needs: Needs | None, catalog: Catalog) -> SharedGraph:
        return self.graphs[0]

    def scan_for(
        self, statement: Statement, catalog: Catalog, options: Options, control: Control
    ) -> Scanned | Result:
        if wrapper := statement.bound.wrapper:
            refuse_partitioned(wrapper.upper())
        root = statement.plan.root
        if isinstance(root, TakeCensus) and not root.question.is_plain_motifs:
            refuse_partitioned("a census with DIRECTED, TEMPORAL, BY, SUBGRAPH, PER or AGAINST")
        if not isinstance(root, CountShapes | TakeCensus):
            refuse_partitioned("MATCH … RETURN, SAMPLE or FREQUENT, unlike COUNT,")
        return super().scan_for(statement, catalog, options, control)

    def close(self) -> None:
        self.graphs = []
        self._closing.close()
