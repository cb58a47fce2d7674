"""Plans each logical operator for what the operators above it need."""

from dataclasses import replace

from gql.executor.expressions.nodes import (
    Variable,
    free,
)
from gql.executor.operators.execution import Operator
from gql.executor.operators.joins import CorrelatedJoin
from gql.executor.operators.ordering import LimitExec, ShortestExec, SortExec
from gql.executor.operators.streaming import (
    ArgumentExec,
    DrawExec,
    ProduceResults,
    Spool,
    UnionExec,
    UnwindExec,
)
from gql.planner.errors import PlanError
from gql.planner.logical import operators as logical
from gql.planner.logical.operators import (
    Apply,
    LogicalPlan,
    Match,
    Operation,
    Return,
    Shapes,
    TakeCensus,
    defined_in,
)
from gql.planner.matching.session import Session
from gql.planner.options import Options
from gql.planner.physical.aggregates import plan_aggregate
from gql.planner.physical.context import Demand, Place
from gql.planner.physical.joins import BranchPlanner
from gql.planner.physical.parallel import in_parallel
from gql.planner.physical.sampling import with_sampling
from gql.planner.physical.shapes import plan_census, plan_shapes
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


def physical_plan(plan: LogicalPlan, session: Session) -> ProduceResults:
    """The tree of operators. Only the scheme for each pattern is left to be chosen as it runs."""
    root, options = plan.root, plan.options
    must_sample = bool(options.scheme and not SCHEMES[options.scheme].exact)
    is_exact = not must_sample and options.samples is None
    exactly = Options(seed=options.seed, scheme=options.scheme if is_exact else None)
    place = Place(session, exactly, _plan)
    if isinstance(root, TakeCensus):
        return plan_census(root, options)
    if isinstance(root, Shapes):
        return plan_shapes(root, options, place)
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
