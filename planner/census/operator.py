"""The operator that takes a census, and lays its counts out as columns."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from gql.connectors.columns import Column
from gql.executor.census.layouts import CODE, FIRST_LABEL, GROUP
from gql.executor.census.shapes import canonical_codes, edges_of
from gql.executor.expressions.nodes import Property
from gql.executor.operators import cells
from gql.executor.operators.batch import Batch
from gql.executor.operators.execution import Execution
from gql.executor.structs import Longs
from gql.planner.census.chance import compared
from gql.planner.census.counts import CensusCounter
from gql.planner.census.elements import ElementCounter
from gql.planner.census.families import family_of
from gql.planner.census.graphs import CensusGraph
from gql.planner.census.motifs import MotifCounter
from gql.planner.census.single import PatternCounter
from gql.planner.census.temporal import TEMPORAL_EDGES, TEMPORAL_NAMES, TemporalCounter
from gql.planner.logical.censuses import CensusQuestion, Per, Subject
from gql.planner.matching.scans import MatchOperator
from gql.planner.matching.scopes import CountedPart
from gql.planner.matching.session import Session, session_of
from gql.planner.shapes.lists import ShapeList
from gql.planner.shapes.motifs import conditions_in
from gql.planner.shapes.orbits import TRIADS


class CensusPlan(NamedTuple):
    part: CountedPart
    graph: CensusGraph
    counter: CensusCounter


@dataclass(frozen=True, eq=False)
class CensusExec(MatchOperator):
    """Gives one row for each row of the result, and puts the columns into the answer."""

    question: CensusQuestion

    def planned(self, whole: Session) -> CensusPlan:
        question, conditions = self.question, conditions_in(self.patterns)
        with whole.control.grace_if(self.options.approximate):
            part = CountedPart(
                whole, question.node_test, question.edge_test, question.label, question.group
            )
        graph = CensusGraph(part.session, question.is_directed, conditions)
        counter: CensusCounter
        if question.subject is Subject.TEMPORAL:
            counter = TemporalCounter(question, conditions, part.session)
        elif question.subject is Subject.MOTIFS and not question.is_per_element:
            counter = MotifCounter(question, graph, part)
        elif question.per is Per.GRAPH:
            counter = PatternCounter(self.patterns[0], graph, question.rewirings > 0)
        else:
            counter = ElementCounter(question, self.patterns, part)
        return CensusPlan(part, graph, counter)

    def _shape_columns(self, keys: Longs, part: CountedPart) -> Iterator[Column]:
        """The pattern, and for directed shapes the name."""
        question, size = self.question, self.question.size
        codes, places = np.unique(keys[:, CODE], return_inverse=True)
        listed: dict[int, Any] = {}
        if question.lists_absent_shapes:
            family = family_of(size, question.is_directed)
            listed = dict(zip(family.codes.tolist(), family.shapes, strict=True))
        forms = [
            listed.get(code) or edges_of(code, size, question.is_directed)
            for code in codes.tolist()
        ]
        if isinstance(question.label, Property):
            labels = [part.labels.values.take(each) for each in keys[:, FIRST_LABEL:].T]
            yield Column(
                cells.OBJECT, None, ShapeList(forms, places, (), question.label.name, labels)
            )
        else:
            yield Column(cells.OBJECT, None, ShapeList(forms, places))
        if question.is_directed and size == 3:
            names = dict(zip(family_of(3, True).codes.tolist(), TRIADS, strict=True))
            unlabelled = canonical_codes(codes, 3).tolist()
            yield Column.of([names[code] for code in unlabelled]).take(places)
        elif question.is_directed:
            yield Column.constant(None, len(keys))

    def _key_columns(self, keys: Longs, part: CountedPart) -> list[Column]:
        question = self.question
        if question.is_per_element:
            return [cells.elements("node", part.in_the_whole(nodes)) for nodes in keys.T]
        if question.subject is Subject.TEMPORAL:
            return [
                Column(cells.OBJECT, None, ShapeList(TEMPORAL_EDGES, keys[:, 0], TEMPORAL_NAMES))
            ]
        is_of_motifs = question.subject is Subject.MOTIFS
        columns = list(self._shape_columns(keys, part)) if is_of_motifs else []
        if question.per is Per.VALUE:
            columns.insert(0, part.groups.values.take(keys[:, GROUP if is_of_motifs else 0]))
        return columns

    def produce(self, run: Execution) -> Iterator[Batch]:
        (part, graph, counter), question = self.planned(session_of(run)), self.question
        if question.rewirings:
            counts, moments = compared(
                counter, graph, part.groups.numbers, question.rewirings, self.options
            )
        else:
            counts, moments = counter.count(graph, self.options), None
        run.log.counts += counts.counted
        run.control.finish()
        columns = [*self._key_columns(counts.keys, part), *map(cells.from_array, counts.values)]
        intervals = {len(columns) - 1: ends for ends in counts.precision.intervals.values()}
        answer = replace(counts.precision, columns=columns, intervals=intervals)
        answer.compared = list(moments.columns()) if moments else []
        run.log.add_intervals = lambda *_: answer
        yield Batch(len(counts.keys), {})
