"""Plans each logical operator for what the operators above it need."""

from collections.abc import Sequence
from dataclasses import replace

from gql.executor.expressions.nodes import (
    Element,
    Expr,
    Pattern,
    Variable,
    free,
    substitute,
)
from gql.executor.operators.execution import Operator
from gql.executor.operators.joins import CorrelatedJoin
from gql.executor.operators.ordering import LimitExec, ShortestExec, SortExec
from gql.executor.operators.streaming import (
    ArgumentExec,
    DrawExec,
    ProduceResults,
    ProjectExec,
    Spool,
    UnionExec,
    UnwindExec,
)
from gql.planner.errors import PlanError
from gql.planner.logical import operators as logical
from gql.planner.logical.censuses import Per, Subject
from gql.planner.logical.operators import (
    Apply,
    CountShapes,
    LogicalPlan,
    Match,
    MineShapes,
    Operation,
    Return,
    SampleShapes,
    Shapes,
    TakeCensus,
    defined_in,
)
from gql.planner.matching.scans import PatternCount
from gql.planner.matching.session import Session
from gql.planner.options import Options
from gql.planner.physical.aggregates import plan_aggregate
from gql.planner.physical.context import Demand, Place
from gql.planner.physical.joins import BranchPlanner
from gql.planner.physical.parallel import in_parallel
from gql.planner.physical.sampling import with_sampling
from gql.planner.schemes import SCHEMES


def _plan_match(match: Match, demand: Demand, place: Place) -> Operator:
    (below,), shared, bound = match.inputs, None, frozenset[Variable]()
    if not place.is_start(below):
        given = defined_in(below) | (place.parameters or set())
        bound = demand.plus(*match.expressions).columns & given
        shared = _plan(below, demand.passed_on(bound), place)
    if len(match.branches) == 1:
        return BranchPlanner(match.branches[0], demand, place).plan(shared, bound)
    inner = place.for_rows_of(shared) if shared else place
    each = (
        BranchPlanner(branch, demand, inner).plan(shared and ArgumentExec((), bound), bound)
        for branch in match.branches
    )
    union = UnionExec(tuple(each), demand.columns)
    return Spool((shared, union), demand.columns) if shared else union


def _plan_apply(apply: Apply, demand: Demand, place: Place) -> Operator:
    results = demand.columns.intersection(apply.results)
    outer = demand.passed_on(demand.columns - results).plus(*apply.parameters)
    left = _plan(apply.inputs[0], outer, place)
    inner = replace(place.for_rows_of(left), parameters=frozenset(apply.parameters))
    right = _plan(apply.inputs[1], Demand(results, demand.counted), inner)
    return CorrelatedJoin((left, right), demand.columns, apply.parameters, apply.optional)


def _plan(operation: Operation, demand: Demand, place: Place) -> Operator:
    columns = demand.columns

    def below(*defined: Variable) -> Operator:
        own = demand.passed_on(columns.difference(defined)).plus(*operation.expressions)
        own = own._replace(streams=False) if isinstance(operation, logical.Sort) else own
        return _plan(operation.inputs[0], own, place)

    match operation:
        case logical.Argument():
            return ArgumentExec((), columns)
        case logical.Match():
            return _plan_match(operation, demand, place)
        case logical.Apply():
            return _plan_apply(operation, demand, place)
        case logical.Aggregate():
            return plan_aggregate(operation, demand, place)
        case logical.Filter(_, condition):
            return place.filtered(below(), [condition], columns)
        case logical.Project(_, definitions):
            return place.projected(below(*dict(definitions)), definitions, columns)
        case logical.Unwind(_, items, variable):
            rows = below(variable)
            return UnwindExec((rows,), columns, place.after(rows).planned(items), variable)
        case logical.Sort(_, criteria):
            planned = place.after(rows := below()).planned
            order = tuple((planned(expr), descends) for expr, descends in criteria)
            return SortExec((rows,), columns, order, demand.most)
        case logical.Draw((source,), variable):
            rows = _plan(source, Demand(columns - {variable}, streams=True), place)
            return DrawExec((rows,), columns, variable, place.options.seed)
        case logical.Shortest((source,), ends, length, count, keeps_ties):
            rows = _plan(source, Demand(columns).plus(*operation.expressions), place)
            return ShortestExec((rows,), columns, ends, length, count, keeps_ties)
        case logical.Limit((source,), skip, limit):
            if limit is None or place.parameters is not None:
                rows = _plan(source, Demand(columns, streams=demand.streams), place)
            else:
                rows = _plan(source, Demand(columns, streams=True, most=skip + limit), place)
            return LimitExec((rows,), columns, skip, limit)
    assert isinstance(operation, logical.Union)
    return UnionExec(tuple(_plan(each, demand, place) for each in operation.inputs), columns)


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


def _plan_census(root: TakeCensus, options: Options) -> ProduceResults:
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


def _plan_shapes(root: Shapes, options: Options, place: Place) -> ProduceResults:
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


def physical_plan(plan: LogicalPlan, session: Session) -> ProduceResults:
    """The tree of operators. Only the scheme for each pattern is left to be chosen as it runs."""
    root, options = plan.root, plan.options
    must_sample = bool(options.scheme and not SCHEMES[options.scheme].exact)
    is_exact = not must_sample and options.samples is None
    exactly = Options(seed=options.seed, scheme=options.scheme if is_exact else None)
    place = Place(session, exactly, _plan)
    if isinstance(root, TakeCensus):
        return _plan_census(root, options)
    if isinstance(root, Shapes):
        return _plan_shapes(root, options, place)
    assert isinstance(root, Return)
    with session.control.grace_if(options.approximate):
        below = _plan(root.inputs[0], Demand(free(*root.values), streams=True), place)
        found = ProduceResults(
            (below,), frozenset(), tuple(map(place.after(below).planned, root.values))
        )
        if options.approximate and not exactly.scheme:
            found = with_sampling(found, root, options, place)
    if must_sample and (found.why_exact or not options.approximate):
        reason = found.why_exact or "it does not say APPROX"
        raise PlanError(
            f"USING {options.scheme} does not apply: this statement is always exact, since {reason}"
        )
    return replace(found, inputs=tuple(map(in_parallel, found.inputs)))
