"""Hands a bound statement to the planner, and lays its answer out as rows."""

import time
from dataclasses import replace

from gql.language.catalog import NODE_NAMES
from gql.language.cypher import literal, name, paths, shape_text
from gql.language.statements import Statement
from gql.results import COUNT_COLUMNS, Result
from planner.query import Count, Edge, Frequent, Motifs, Sample
from planner.session import Counted, Session


def _count_rows(statement: Statement, counts: list[Counted], seconds: float) -> Result:
    keys, rows = statement.key_names, []
    for counted in counts:
        e = counted.estimate
        values = (e.count, e.low, e.high, e.error, e.confidence, e.exact, e.converged)
        rows.append((*counted.keys, *values, counted.scheme, e.samples, seconds))
    result = Result.of((*keys, statement.count_name, *COUNT_COLUMNS[1:]), rows)
    return replace(
        result, counts=counts, converged=all(c.estimate.converged or not c.covered for c in counts)
    )


def answer(statement: Statement, session: Session) -> Result:
    """The statements beyond a single count load their modules only when they are used."""
    query, started = statement.query, time.perf_counter()
    if isinstance(query, Sample):
        from planner.statements.examples import sample_matches

        return Result.of(query.pattern.names, sample_matches(query, session))
    if isinstance(query, Frequent):
        from planner.statements.frequent import find_frequent

        rows = []
        for labels, pairs, support in find_frequent(query, session):
            details = [f" {{{name(query.label)}: {literal(label)}}}" for label in labels]
            rows.append(
                (paths([Edge(*pair) for pair in pairs], NODE_NAMES, details=details), support)
            )
        return Result.of(("pattern", "support"), rows)
    if isinstance(query, Motifs):
        from planner.statements.motifs import count_motifs

        counts = [replace(c, keys=(shape_text(c.keys[0]),)) for c in count_motifs(query, session)]
    else:
        assert isinstance(query, Count)
        if statement.key_names:
            from planner.statements.groups import count_groups

            counts = count_groups(query, session)
        else:
            counts = [session.count(query.patterns, query.options)][: query.limit]
    return _count_rows(statement, counts, time.perf_counter() - started)
