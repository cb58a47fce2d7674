"""EXPLAIN and PROFILE, as rows of a section, an item, a detail and a time."""

import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from gql.answers import answer
from gql.language.cypher import filter_text, shape_text
from gql.language.statements import Statement
from gql.results import Result
from planner.choice import Choice
from planner.query import Count, Frequent, Motifs, Query, Sample
from planner.session import Session, seed_of
from planner.statements.explanation import Explanation, explain
from planner.statements.groups import group_choice

COLUMNS = ("section", "item", "detail", "seconds")
Line = tuple[str, str, str, float | None]


def explanation_of(query: Count, session: Session, survey: bool = True) -> Explanation:
    if query.patterns[0].keys:
        choice = group_choice(query, session)[0]
    else:
        context = session.context(query.patterns, query.options)
        choice = (
            Choice(context, query.options, seed_of(query.options)) if context.problems else None
        )
    return explain(choice, survey) if choice else Explanation()


def plan_lines(plan: Explanation) -> list[Line]:
    lines: list[Line] = []
    for part in plan.subgraphs:
        kind = "relationships" if part.on_edges else "nodes"
        test = " AND ".join(sorted(map(filter_text, part.filters)))
        size = f"{part.size:,} of {part.out_of:,} {kind}" if test else f"{part.size:,} {kind}"
        lines.append(("subgraph", f"{part.role}: {test}" if test else part.role, size, None))
    lines += [("candidate", c.scheme, c.detail, c.seconds) for c in plan.candidates]
    lines.append(("choice", plan.chosen.scheme, plan.chosen.detail, plan.chosen.seconds))
    return lines + [
        ("error-latency", f"{error * 100:g}%", p.scheme, p.seconds) for error, p in plan.latencies
    ]


def _planned(query: Query, session: Session) -> list[Line]:
    if isinstance(query, Frequent):
        return [
            (
                "choice",
                "enumerate",
                "grow frequent shapes edge by edge; find one match for each node",
                None,
            )
        ]
    if isinstance(query, Sample):
        lines = _planned(Count((query.pattern,), replace(query.options, approximate=True)), session)
        method = (
            "list the matches if that is cheap, else draw walks and reject to make them uniform"
        )
        return [
            *(line for line in lines if line[0] in ("pattern", "subgraph")),
            ("choice", "sample", method, None),
        ]
    if isinstance(query, Motifs):
        plans = [
            explanation_of(Count((p,), query.options), session, survey=False)
            for p in query.patterns
        ]
        lines = [line for line in plan_lines(plans[0]) if line[0] == "subgraph"]
        shapes = zip(query.patterns, plans, strict=True)
        return lines + [
            ("choice", p.chosen.scheme, f"{shape_text(s)}: {p.chosen.detail}", p.chosen.seconds)
            for s, p in shapes
        ]
    shown: list[Line] = [
        ("pattern", shape_text(p), f"{p.size} nodes, {len(p.edges)} edges", None)
        for p in query.patterns
    ]
    return shown + plan_lines(explanation_of(query, session))


def _happened(result: Result, predicted: float | None, seconds: float) -> list[Line]:
    choices = {id(c.choice): c for c in result.counts if c.choice and c.chosen}.values()
    phases: Any = Counter()
    lines: list[Line] = []
    for counted in choices:
        assert counted.choice and counted.chosen
        phases.update(counted.choice.seconds)
        lines += [("actual", "change of plan", change, None) for change in counted.choice.changes]
        if counted.chosen.run:
            tally = counted.chosen.evidence.tally
            rate = f"{tally.hits / tally.samples:.2%} of {int(tally.samples):,} samples"
            lines.append(("actual", "hit rate", rate, None))
    timed: list[Line] = [("phase", phase, "", float(spent)) for phase, spent in phases.items()]
    timed.append(("phase", "predicates and planning", "", max(seconds - sum(phases.values()), 0.0)))
    lines += [("time", "predicted", "", predicted), ("time", "actual", "", seconds)]
    shown = result.rows[0]._asdict() if len(result.rows) == 1 else {"rows": len(result.rows)}
    return (
        timed
        + lines
        + [
            ("result", column, str(value), None)
            for column, value in shown.items()
            if column != "seconds"
        ]
    )


def explain_statement(statement: Statement, begin: Callable[[bool], Session]) -> Result:
    """`begin` starts a query, with the statement's time budget or without."""
    assert not isinstance(statement.query, str)
    if statement.wrapper == "explain":
        return Result.of(COLUMNS, _planned(statement.query, begin(False)))
    # The plan is made in a session of its own, so that the run starts as cold as it would have.
    lines = _planned(statement.query, begin(False).fork())
    predicted = sum(line[3] or 0.0 for line in lines if line[0] == "choice") or None
    started = time.perf_counter()
    result = answer(statement, begin(True))
    lines += _happened(result, predicted, time.perf_counter() - started)
    return replace(Result.of(COLUMNS, lines), converged=result.converged)
