"""One sampler for all the shapes of a size.

A sample is a uniform homomorphism of one of the trees of that size. If its nodes differ, they span
a connected subgraph. The chance of meeting a given subgraph depends only on how many copies of each
tree its shape holds, so each shape's hits are binomial, and no sample can be worth too much.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gql.executor.census.layouts import KeyTable, SimpleGraph, TreeDraw, TreeDraws
from gql.executor.census.listing import key_width
from gql.executor.census.shapes import code_of, in_every_order, joined_pairs, merged_by_shape
from gql.executor.control import Control
from gql.executor.estimates import Target
from gql.executor.expressions.nodes import Edge
from gql.executor.grouping import sum_by_key
from gql.executor.kernels.censuses.subgraphs import ROOM, draw_subgraphs
from gql.executor.plans import Table
from gql.executor.preparation import tables
from gql.executor.structs import ABSENT, Bytes, Floats, Longs
from gql.executor.views import View
from gql.executor.workers import Workers

BATCH_SAMPLES = 1 << 13
Pairs = Sequence[tuple[int, int]]
Branches = tuple["Branches", ...]
"""A rooted tree, as the sorted trees of its root's children."""


def _branches(pairs: Pairs, root: int, parent: int = -1) -> Branches:
    children = (a + b - root for a, b in pairs if root in (a, b) and parent not in (a, b))
    return tuple(sorted(_branches(pairs, child, root) for child in children))


def _node_count(tree: Branches) -> int:
    return 1 + sum(map(_node_count, tree))


def _from_its_centroid(pairs: Pairs) -> Branches:
    """Its branches are then small, and the trees share their tables."""
    each = (_branches(pairs, root) for root in range(len(pairs) + 1))
    return min(each, key=lambda tree: max(map(_node_count, tree)))


class SpanningTrees:
    """The trees of one size, and their homomorphisms into one graph."""

    def __init__(
        self, graph: SimpleGraph, trees: Sequence[Pairs], threads: Workers, control: Control
    ) -> None:
        self.size, self._threads, self._control = len(trees[0]) + 1, threads, control
        self._view = View(graph.adjacency.starts, graph.adjacency.ends, graph.adjacency.neighbors)
        self._tables: dict[Branches, Table] = {}
        rooted = list(map(_from_its_centroid, trees))
        self._roots = {tree: self._at_each_node(tree) for tree in rooted}
        self.totals = np.array([self._roots[tree].sum() for tree in rooted])
        codes = np.array([code_of(Edge(*pair) for pair in pairs) for pairs in trees])
        self._copies = [np.unique(row) for row in joined_pairs(in_every_order(codes, self.size))]
        self._symmetries = np.array(
            [math.factorial(self.size) // len(each) for each in self._copies]
        )
        self._chances: dict[int, float] = {}

    def _table(self, branch: Branches) -> Table:
        if branch not in self._tables:
            self._control.check()
            weights = self._at_each_node(branch) if branch else ABSENT
            blank = tables.blank_table(self._view, weights, 0)
            self._tables[branch] = tables.filled(blank, self._threads, self._control)
        return self._tables[branch]

    def _at_each_node(self, tree: Branches) -> Floats:
        return np.prod([self._table(branch).totals for branch in tree], axis=0)

    @property
    def most_subgraphs(self) -> float:
        """A sure bound on the number of connected subgraphs, since each holds a tree."""
        return float(np.sum(self.totals / self._symmetries))

    @cached_property
    def draws(self) -> TreeDraws:
        """The graph must have an edge."""
        found = []
        for tree, weights in self._roots.items():
            nodes, parents = [tree], []
            for parent, branches in enumerate(nodes):
                nodes += branches
                parents += [parent] * len(branches)
            steps = list(map(self._table, nodes[1:]))
            found.append(TreeDraw(tables.weighted(weights, evenness=0), np.array(parents), steps))
        return TreeDraws(found)

    def chances(self, codes: Longs) -> Floats:
        """For each shape, the chance that one sample meets a given subgraph of that shape."""
        joined, places = np.unique(joined_pairs(codes), return_inverse=True)
        for pairs in set(joined.tolist()) - self._chances.keys():
            held = np.array([np.count_nonzero(each & ~pairs == 0) for each in self._copies])
            self._chances[pairs] = float(np.mean(held * self._symmetries / self.totals))
        return np.array([self._chances[pairs] for pairs in joined.tolist()])[places]


class HitIntervals(NamedTuple):
    """For each shape, its estimate, the ends of its interval, and the larger relative half-width."""

    counts: Floats
    lows: Floats
    highs: Floats
    errors: Floats

    @classmethod
    def of(cls, hits: Any, worth: Floats, target: Target) -> "HitIntervals":
        """Byar's limits for a Poisson count, which are wider than those for a binomial one."""
        some, more = np.maximum(hits, 1), hits + 1
        low = hits * np.maximum(1 - 1 / (9 * some) - target.z / (3 * some**0.5), 0) ** 3
        high = more * (1 - 1 / (9 * more) + target.z / (3 * more**0.5)) ** 3
        errors = np.where(hits > 0, high / some - 1, np.inf)
        return cls(hits * worth, low * worth, high * worth, errors)


@dataclass(eq=False)
class TreeSampling:
    """One seeded stream of samples, and how often it has met each canonical key."""

    graph: SimpleGraph
    trees: SpanningTrees
    seed: int
    samples: int = 0
    rows: Longs = field(init=False)

    def __post_init__(self) -> None:
        self._width, self._draws = key_width(self.graph, self.trees.size), self.trees.draws
        self.rows = np.zeros((0, self._width + 1), np.int64)

    def perform(self, part: tuple[int, int], _: Bytes) -> Longs:
        table, size = KeyTable(self._width, BATCH_SAMPLES), self.trees.size
        room = np.zeros(ROOM, np.int64)
        draw_subgraphs(self.graph, size, self._draws, self.seed, *part, table, room)
        return merged_by_shape(table.rows[: table.filled[0]], size)

    def advance(self, until: int, threads: Workers, control: Control) -> None:
        """If the time runs out, the batches that are done count. Only a last batch may be short."""
        firsts = range(self.samples, until, BATCH_SAMPLES)
        parts = [(first // BATCH_SAMPLES, min(until - first, BATCH_SAMPLES)) for first in firsts]
        found = [self.rows]
        try:
            for (_, samples), rows in zip(parts, threads.run(self, parts, control), strict=True):
                found.append(rows)
                self.samples += samples
        finally:
            self.rows = sum_by_key(np.concatenate(found))
