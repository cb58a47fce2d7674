"""EXPLAIN, as rows of a section, an item, a detail and a time."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from gql.executor.control import Stopped
from gql.executor.estimation.match_samples import CostlyTail
from gql.executor.expressions.nodes import Pattern
from gql.executor.operators.execution import Execution, Metrics, Operator
from gql.executor.operators.streaming import ProduceResults
from gql.explain.censuses import census_lines, planned_alone
from gql.explain.ranges import adjacency_lines, range_lines
from gql.explain.tree import matches_in, steps_of
from gql.language.cypher import filter_text, shape_text
from gql.planner.census.operator import CensusExec
from gql.planner.choosing.explanation import Explanation, Prediction, explain
from gql.planner.choosing.offering import NOT_APPROXIMATE
from gql.planner.errors import OutOfTime
from gql.planner.logical.operators import LogicalPlan
from gql.planner.matching.estimating import SampledAggregate
from gql.planner.matching.examples import MatchSample
from gql.planner.matching.frequent import FrequentPatterns
from gql.planner.matching.sampled_pipelines import ANCHORS, SampledPipeline
from gql.planner.matching.scans import MatchOperator
from gql.planner.matching.session import Session
from gql.planner.options import Options
from gql.planner.physical.planner import physical_plan
from gql.planner.schemes import LISTING, SCHEMES
from gql.results.result import PLAN_COLUMNS, Line, Result

_CHEAPER, _MUST_BE_EXACT = "exact is cheaper", "this plan is exact"
_FEW_ROWS = "a sample that meets the bound would take about as long"


def explanation_of(match: MatchOperator, session: Session, with_rivals: bool = True) -> Explanation:
    if choice := match.choice(Execution(session)):
        try:
            return explain(choice, with_rivals)
        except CostlyTail:
            return Explanation(chosen=Prediction(LISTING, "what follows the match costs too much"))
    has_no_choice = isinstance(match, SampledAggregate)
    return (
        Explanation(chosen=Prediction(LISTING, "it needs no plan"))
        if has_no_choice
        else Explanation()
    )


def plan_lines(plan: Explanation) -> list[Line]:
    lines: list[Line] = []
    for part in plan.subgraphs:
        kind = "relationships" if part.on_edges else "nodes"
        test = " AND ".join(sorted(map(filter_text, part.filters)))
        size = f"{part.size:,} of {part.out_of:,} {kind}" if test else f"{part.size:,} {kind}"
        lines.append(("subgraph", f"{part.role}: {test}" if test else part.role, size, None))
    for way in plan.routed if plan.takes_ranges else ():
        lines += [("subgraph", *line, None) for line in adjacency_lines(*way)]
    lines = list(dict.fromkeys(lines))
    unused = "" if plan.takes_ranges else " (the choice is quicker without)"
    for way in plan.routed:
        lines += [("range", step + unused, text, None) for step, text in range_lines(*way)]
    lines += [("candidate", c.scheme, c.detail, c.seconds) for c in plan.candidates]
    lines.append(("choice", plan.chosen.scheme, plan.chosen.detail, plan.chosen.seconds))
    return lines + [
        ("error-latency", f"{error * 100:g}%", p.scheme, p.seconds) for error, p in plan.latencies
    ]


def _planned_census(census: CensusExec, whole: Session) -> list[Line]:
    plan = census.planned(whole)
    lines, patterns = census_lines(census, plan, whole), planned_alone(census, plan)
    return lines + (_planned_each(patterns, census.options, plan.part.session) if patterns else [])


def _planned_each(patterns: Sequence[Pattern], options: Options, session: Session) -> list[Line]:
    each = [MatchOperator((), frozenset(), (pattern,), options) for pattern in patterns]
    plans = [explanation_of(each[0], session, with_rivals=False)]
    with suppress(Stopped, OutOfTime):
        for one in each[1:]:
            session.control.check()
            plans.append(explanation_of(one, session, with_rivals=False))
    late = Prediction("unknown", "the time ran out before it was planned")
    chosen = [plan.chosen for plan in plans] + [late] * (len(each) - len(plans))
    return [line for line in plan_lines(plans[0]) if line[0] == "subgraph"] + [
        ("choice", way.scheme, f"{shape_text(shape)}: {way.detail}", way.seconds)
        for shape, way in zip(patterns, chosen, strict=True)
    ]


def _planned_sampling(
    sampled: SampledPipeline, plan: ProduceResults, session: Session
) -> list[Line]:
    forecast = sampled.forecast(Execution(session))
    if not forecast.samples:
        exact = replace(plan, inputs=(sampled.exact,), why_exact=_FEW_ROWS)
        return planned_lines(exact, session)
    detail = f"about {forecast.samples:,} drawn, and each computed exactly"
    return [*step_lines(plan, {}), ("choice", ANCHORS, detail, forecast.seconds)]


def planned_lines(plan: ProduceResults, session: Session) -> list[Line]:
    """The plan's steps, and then what is chosen for them, and why if APPROX does not sample."""
    if isinstance(sampled := plan.inputs[0], SampledPipeline):
        return _planned_sampling(sampled, plan, session)
    lines = [*step_lines(plan, {}), *_planned(plan, session)]
    if not plan.why_exact:
        return lines
    lines = [
        (a, b, detail.replace(NOT_APPROXIMATE, _MUST_BE_EXACT), c) for a, b, detail, c in lines
    ]
    return [
        *lines,
        ("sampling", "ruled out" if plan.is_ruled_out else _CHEAPER, plan.why_exact, None),
    ]


def _planned(plan: ProduceResults, session: Session) -> list[Line]:
    """The choice of a scheme for the first match. Later ones depend on its rows."""
    match = next(iter(matches_in(plan)), None)
    if match is None:
        return [("choice", LISTING, "its operators list the rows, and need no scheme", None)]
    if isinstance(match, FrequentPatterns):
        method = "grow frequent shapes edge by edge; find one match for each node"
        return [("choice", LISTING, method, None)]
    if isinstance(match, CensusExec):
        return _planned_census(match, session)
    lines: list[Line] = [
        ("pattern", shape_text(p), f"{p.size} nodes, {len(p.edges)} edges", None)
        for p in match.patterns
    ]
    if not isinstance(match, MatchSample):
        explanation = explanation_of(match, session)
        lines += plan_lines(explanation)
        if match.options.approximate and SCHEMES[explanation.chosen.scheme].exact:
            lines.append(("sampling", _CHEAPER, "the pilots favour an exact scheme", None))
        return lines
    counting = replace(match, options=replace(match.options, approximate=True))
    lines += [
        e for e in plan_lines(explanation_of(counting, session)) if e[0] in ("subgraph", "range")
    ]
    method = "list the matches if that is cheap, else draw walks and reject to make them uniform"
    return [*lines, ("choice", "sample", method, None)]


def step_lines(plan: ProduceResults, metrics: Mapping[Operator, Metrics]) -> Iterator[Line]:
    for name, detail, operator in steps_of(plan):
        if operator and (own := metrics.get(operator)):
            rows = f"{own.rows:,} row{'' if own.rows == 1 else 's'}"
            yield "step", name, f"{rows}: {detail}" if detail else rows, own.seconds
        else:
            yield "step", name, detail, None


def explained(logical: LogicalPlan, session: Session, reads: Sequence[Line]) -> Result:
    with session.control.grace():
        plan = physical_plan(logical, session)
        return Result.of(PLAN_COLUMNS, [*reads, *planned_lines(plan, session)])
