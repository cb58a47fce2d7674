"""A graph as statements share it, and as one statement builds on it."""

import secrets
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import partial

from gql.connectors.graph import Graph
from gql.connectors.store.tables import KeptTables
from gql.executor.control import Control
from gql.executor.expressions.nodes import Expr
from gql.executor.workers import Workers
from gql.planner.auxiliary.cache import Memory
from gql.planner.auxiliary.masks import Masks, WholeMasks
from gql.planner.auxiliary.sorted_views import SortedViews
from gql.planner.auxiliary.statistics import Statistics, WholeStatistics
from gql.planner.auxiliary.subqueries import BindingsOf, nodes_that_start
from gql.planner.auxiliary.views import Views
from gql.planner.auxiliary.whole_views import WholeViews
from gql.planner.errors import refuse_partitioned

# For each relationship, enough to keep the sorted adjacency of a query on times and amounts.
_SORTED_BYTES = 160


@dataclass(eq=False)
class Subgraphs:
    """One statement's masks and views. They come from the cache, or go into it."""

    statistics: Statistics
    memory: Memory
    masks: Masks
    views: Views
    threads: Workers
    """This process's own, on which set-up runs."""
    pilot_workers: Workers
    """The same threads, unless the graph is partitioned: then only the cluster can walk it."""
    sorted_views: SortedViews | None = None
    """A partitioned graph has none."""

    @property
    def control(self) -> Control:
        return self.memory.control

    @property
    def whole(self) -> WholeViews:
        """For what needs the graph's pairs and relationships in this process."""
        if not isinstance(self.views, WholeViews):
            refuse_partitioned("this pattern")
        return self.views


class SharedGraph(ABC):
    """What all the statements on one graph have in common, apart from the cache."""

    graph: Graph | None = None
    """None if it is partitioned."""

    def __init__(self, statistics: Statistics, wanted_bytes: int) -> None:
        vars(statistics)  # Threads share its cached properties; see `Column`.
        self.statistics, self.wanted_bytes = statistics, wanted_bytes
        self.pool_seed = secrets.randbits(61) << 1
        self.failing = set[Expr]()

    @abstractmethod
    def subgraphs(self, memory: Memory, threads: Workers, bindings_of: BindingsOf) -> Subgraphs: ...


class WholeGraph(SharedGraph):
    graph: Graph

    def __init__(self, graph: Graph, is_derived: bool = False) -> None:
        """No tables are stored for a graph that a statement has derived from another."""
        topology = graph.topology
        super().__init__(WholeStatistics(topology), _SORTED_BYTES * topology.relationship_count)
        self.graph, self._kept = graph, KeptTables(graph, is_wanted=not is_derived)

    def subgraphs(self, memory: Memory, threads: Workers, bindings_of: BindingsOf) -> Subgraphs:
        statistics, topology = self.statistics, self.graph.topology
        starts_of = partial(nodes_that_start, bindings_of, statistics.node_count)
        masks = WholeMasks(self.graph, statistics, memory, self.failing, threads, starts_of)
        views = WholeViews(topology, statistics, memory, masks, threads, bindings_of, self._kept)
        sorted_views = SortedViews(topology, masks, memory, threads, self._kept)
        return Subgraphs(statistics, memory, masks, views, threads, threads, sorted_views)
