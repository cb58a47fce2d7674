"""`FREQUENT PATTERNS` by minimum node image. Each graph node needs one match, never all of them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

from gql.executor.control import Progress, Stopped
from gql.executor.expressions.nodes import (
    TRUE,
    Call,
    Edge,
    Pattern,
    Property,
    Variable,
    const,
    normal_form,
)
from gql.executor.operators import cells
from gql.executor.operators.batch import Batch
from gql.executor.operators.execution import Execution
from gql.executor.structs import Ints
from gql.planner.errors import OutOfTime
from gql.planner.logical.censuses import MiningQuestion
from gql.planner.matching.scans import MatchOperator
from gql.planner.matching.scopes import CountedPart, Numbered
from gql.planner.matching.session import Session, session_of
from gql.planner.options import Options
from gql.planner.patterns.analysis import analyze
from gql.planner.patterns.formulas import NO_FILTERS, Filters, Predicate
from gql.planner.patterns.problem import Problem
from gql.planner.schemes.first_matches import layout_from, matched_roots
from gql.planner.shapes.growing import Shape
from gql.planner.shapes.motifs import LabelledShape, SizedConditions, conditions_in


@dataclass(frozen=True, eq=False)
class FrequentPatterns(MatchOperator):
    """Gives each frequent shape and its support.

    `patterns` has the condition for each number of nodes and of edges.
    """

    question: MiningQuestion
    names: tuple[Variable, Variable]

    @property
    def conditions(self) -> SizedConditions:
        return conditions_in(self.patterns)

    @property
    def most_edges(self) -> int:
        return max(len(each.edges) for each in self.patterns)

    def produce(self, run: Execution) -> Iterator[Batch]:
        found, finished = list[tuple[LabelledShape, int]](), 0
        try:
            for rows in _levels(self, session_of(run)):
                found, finished = found + rows, finished + 1
        except (Stopped, OutOfTime, KeyboardInterrupt) as stop:
            if not finished:
                raise
            run.control.note_stop(stop)
            run.control.finish()
            warning = (
                f"the statement ended before the patterns of {finished + 1} edges were known. Those"
                f" of up to {finished} are complete."
            )
            run.log.add_intervals = lambda answer, _: replace(
                answer, met_its_bound=False, warnings=[warning]
            )
        columns = (cells.column_from([row[place] for row in found]) for place in (0, 1))
        yield Batch(len(found), dict(zip(self.names, columns, strict=True)))


Images = list[Ints]


class _Labels(NamedTuple):
    """The values of a property that enough elements have. Without a property, there is one label."""

    properties: list[dict[str, Any]]
    tests: list[Filters]


@dataclass
class _Miner:
    query: FrequentPatterns
    session: Session
    groups: Numbered

    def __post_init__(self) -> None:
        self.subgraphs, question = self.session.subgraphs, self.query.question
        probes = [self._analyzed(size, (), count) for size, count in self.query.conditions]
        probes = [probe for probe in probes if not probe.is_empty]
        # What every element of every shape must pass can only shrink supports as shapes grow.
        self.node_filters = _shared([f for probe in probes for f in probe.node_filters])
        self.edge_filters = _shared([f for probe in probes for f in probe.edge_filters])
        total = len(self.groups) if question.group else self.subgraphs.statistics.node_count
        self.least = max(math.ceil(question.support * (total if question.is_share else 1)), 1)
        self.nodes = self._labels(question.label, self.least) if probes else _Labels([], [])
        # One relationship gives an undirected edge two images.
        self.edges = self._labels(question.edge_label, -(-self.least // 2))

    def _labels(self, key: Property | None, least: int) -> _Labels:
        if key is None:
            return _Labels([{}], [NO_FILTERS])
        numbered = Numbered.of(self.session, key)
        sizes = np.bincount(numbered.numbers, minlength=len(numbered))[: len(numbered)]
        values = list(
            numbered.values.decoded(numbered.values.codes_at(np.flatnonzero(sizes >= least)))
        )
        tests = (
            normal_form(Call("=", (key, const(each))))
            for each in self.session.control.paced(values)
        )
        return _Labels(
            [{key.name: each} for each in values], [frozenset([Predicate(each)]) for each in tests]
        )

    def support(self, image: Ints) -> int:
        return (
            len(np.unique(self.groups.numbers[image])) if self.query.question.group else len(image)
        )

    def described(self, shape: Shape) -> LabelledShape:
        of_nodes = tuple(self.nodes.properties[label] for label in shape.labels)
        return LabelledShape(
            shape.edges, of_nodes, tuple(self.edges.properties[link[2]] for link in shape.links)
        )

    def _analyzed(self, size: int, edges: tuple[Edge, ...], edge_count: int) -> Problem:
        if not edges:
            pairs = [*combinations(range(size), 2), *combinations(reversed(range(size)), 2)]
            edges = tuple(
                Edge(*pair, self.query.question.is_directed) for pair in pairs[:edge_count]
            )
        condition = self.query.conditions[size, edge_count]
        pattern = Pattern(("",) * size, edges, condition)
        if condition != TRUE:
            self.session.context([pattern], Options())  # It raises if a test fails on a match.
        return analyze(pattern, self.subgraphs)

    def _problem(self, shape: Shape, whole_condition: bool) -> Problem:
        size, count = len(shape.labels), len(shape.links)
        if whole_condition:
            problem = self._analyzed(size, shape.edges, count)
        else:
            pattern = Pattern(("",) * size, shape.edges, TRUE)
            problem = Problem(
                pattern,
                self.subgraphs,
                (self.node_filters,) * size,
                (self.edge_filters,) * count,
                (),
                (),
            )
        nodes = zip(problem.node_filters, shape.labels, strict=True)
        edges = zip(problem.edge_filters, shape.links, strict=True)
        return replace(
            problem,
            node_filters=tuple(filters | self.nodes.tests[label] for filters, label in nodes),
            edge_filters=tuple(filters | self.edges.tests[link[2]] for filters, link in edges),
            each_binding=True,
        )

    def _image(self, problem: Problem, root: int, candidates: Images) -> Ints:
        """The candidates for `root` that take part in some match."""
        layout = layout_from(problem, root, list(map(len, candidates)))
        roots = candidates[root]
        if layout.root_filters - self.node_filters - frozenset().union(*self.nodes.tests):
            roots = roots[self.subgraphs.masks.mask(layout.root_filters, False)[roots] > 0]
        return matched_roots(layout, roots, self.session.workers)

    def images(
        self, shape: Shape, candidates: Images, whole_condition: bool = False
    ) -> Images | None:
        """Each node's image, or None as soon as one is too small."""
        self.session.control.check()
        problem, symmetries, done = (
            self._problem(shape, whole_condition),
            shape.colored(),
            dict[int, Ints](),
        )
        if problem.is_empty:
            return None
        for root in sorted(range(problem.size), key=lambda a: len(candidates[a])):
            twin = next((other for other in done if symmetries.maps([root], [other])), None)
            if self.support(candidates[root]) < self.least:
                return None
            done[root] = self._image(problem, root, candidates) if twin is None else done[twin]
            if self.support(done[root]) < self.least:
                return None
        return [done[root] for root in range(problem.size)]

    def single_edges(self) -> dict[Shape, Images]:
        """Read from the degrees in each label's view."""
        masks = self.subgraphs.masks
        everyone = np.arange(self.subgraphs.statistics.node_count, dtype=np.int32)
        each = (self.node_filters | test for test in self.nodes.tests)
        members = [
            everyone[masks.mask(filters, False) > 0] if filters else everyone for filters in each
        ]
        is_directed, sides = self.query.question.is_directed, {}
        for far, label, end in product(
            range(len(members)), range(len(self.edges.tests)), range(1 + is_directed)
        ):
            self.session.control.check()
            problem = self._problem(Shape((far, far), ((0, 1, label),), is_directed), False)
            view = self.subgraphs.views.view(problem.spec(end, 1 - end))
            reaches = view.ends > view.starts
            for near, nodes in self.session.control.paced(enumerate(members)):
                if self.support(image := nodes[reaches[nodes]]) >= self.least:
                    sides[near, far, label, end] = image
        found = {}
        for (a, b, label, end), image in sides.items():
            if end == 0 and (other := sides.get((b, a, label, int(is_directed)))) is not None:
                shape, order = Shape((a, b), ((0, 1, label),), is_directed).canonical()
                found[shape] = [(image, other)[place] for place in order]
        return found


def _shared(filters: list[Filters]) -> Filters:
    return reduce(frozenset.intersection, filters) if filters else NO_FILTERS


def _candidates(shape: Shape, smaller: dict[Shape, Images]) -> Images | None:
    """What all the shapes with one edge less allow, or None if one of them is not frequent."""
    allowed: list[list[Ints]] = [[] for _ in shape.labels]
    for part, kept in shape.shrunk():
        form, order = part.canonical()
        if form not in smaller:
            return None
        for place, image in zip(order, smaller[form], strict=True):
            allowed[kept[place]].append(image)
    return [
        reduce(lambda a, b: a if a is b else np.intersect1d(a, b, True), images)
        for images in allowed
    ]


def _levels(query: FrequentPatterns, whole: Session) -> Iterator[list[tuple[LabelledShape, int]]]:
    """The rows for each number of edges, with the largest support first."""
    part = CountedPart(whole, group=query.question.group)
    session, miner = part.session, _Miner(query, part.session, part.groups)
    level = edges = miner.single_edges()
    for size in range(1, query.most_edges + 1):
        if size > 1:
            bigger = (each for shape in level for single in edges for each in shape.grown(single))
            grown = sorted({shape.canonical()[0] for shape in session.control.paced(bigger, 256)})
            smaller, level = level, {}
            for done, shape in enumerate(grown):
                session.control.check()
                candidates = _candidates(shape, smaller)
                if images := candidates and miner.images(shape, candidates):
                    level[shape] = images
                session.control.on_progress(
                    Progress((size - 1 + done / len(grown)) / query.most_edges)
                )
        found = []
        for shape, images in level.items():
            conditioned = query.conditions[len(shape.labels), size] != TRUE
            if final := miner.images(shape, images, True) if conditioned else images:
                found.append((miner.described(shape), min(map(miner.support, final))))
        yield sorted(found, key=lambda row: -row[1])
