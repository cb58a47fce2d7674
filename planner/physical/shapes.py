"""Plans the statements on shapes: COUNT, SAMPLE, FREQUENT and the censuses."""

from collections.abc import Sequence
from dataclasses import replace

from gql.executor.expressions.nodes import (
    Element,
    Expr,
    Pattern,
    Variable,
    substitute,
)
from gql.executor.operators.execution import Operator
from gql.executor.operators.streaming import (
    ProduceResults,
    ProjectExec,
)
from gql.planner.errors import PlanError
from gql.planner.logical.censuses import Per, Subject
from gql.planner.logical.operators import (
    CountShapes,
    MineShapes,
    SampleShapes,
    Shapes,
    TakeCensus,
)
from gql.planner.matching.scans import PatternCount
from gql.planner.options import Options
from gql.planner.physical.context import Place
from gql.planner.schemes import SCHEMES


def _plan_sample(
    root: SampleShapes, options: Options, place: Place
) -> tuple[Operator, tuple[Expr, ...]]:
    from gql.planner.matching.examples import MatchSample, SampleOfAll

    def of_one(pattern: Pattern, items: Sequence[Expr]) -> tuple[Operator, tuple[Expr, ...]]:
        named: dict[Element, Variable] = {}

        def variable_for(element: Element) -> Variable:
            own = pattern.names if element.op == "node" else pattern.edge_names
            return named.setdefault(element, Variable.new(own[element.number], element.op))

        values = tuple(place.planned(substitute(item, variable_for)) for item in items)
        elements = {variable: element for element, variable in named.items()}
        return MatchSample(
            (), frozenset(elements), (pattern,), options, root.size, elements
        ), values

    width = len(root.items) // len(root.patterns)
    each = [of_one(p, root.items[i * width : (i + 1) * width]) for i, p in enumerate(root.patterns)]
    if len(each) == 1:
        return each[0]
    names = tuple(Variable.new() for _ in range(width))
    inputs = (
        ProjectExec((one,), frozenset(names), tuple(zip(names, own, strict=True)))
        for one, own in each
    )
    return SampleOfAll(tuple(inputs), frozenset(names), root.patterns, options, root.size), names


def plan_census(root: TakeCensus, options: Options) -> ProduceResults:
    from gql.planner.census.operator import CensusExec

    question = root.question
    found = ProduceResults(
        (CensusExec((), frozenset(), root.patterns, options, question),), frozenset(), ()
    )
    is_exact = question.is_per_element or (
        question.per is Per.VALUE and question.subject is Subject.PATTERN
    )
    if not (is_exact and options.approximate):
        return found
    reason = f"counts {question.per.value} are never sampled"
    if options.samples or (options.scheme and not SCHEMES[options.scheme].exact):
        raise PlanError(f"this statement is always exact, since {reason}")
    return replace(found, why_exact=reason, is_ruled_out=True)


def plan_shapes(root: Shapes, options: Options, place: Place) -> ProduceResults:
    """The statements beyond a single count load their modules only when they are used."""
    shape, number = names = Variable.new("pattern"), Variable.new("count")
    columns, values = frozenset(names), tuple[Expr, ...](names)
    operator: Operator
    if isinstance(root, CountShapes):
        operator, values = (
            PatternCount((), columns - {shape}, root.patterns, options, (0,)),
            (number,),
        )
    elif isinstance(root, MineShapes):
        from gql.planner.matching.frequent import FrequentPatterns

        operator = FrequentPatterns((), columns, root.patterns, options, root.question, names)
    else:
        assert isinstance(root, SampleShapes)
        operator, values = _plan_sample(root, options, place)
    return ProduceResults((operator,), frozenset(), values)
