"""Puts a result's pictures and tables together. All text from data or queries is escaped."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from gql.engine import Engine
from gql.errors import Error
from gql.executor.checks import FIRST_EDGE
from gql.explaining import COLUMNS, explanation_of, plan_lines
from gql.language.cypher import Writer, opening_query
from gql.output import readable
from gql.pipeline_lines import step_lines
from gql.pipeline_rows import sampled_rows
from gql.planner.clauses import Pipeline
from gql.planner.conditions.expressions import TRUE, Expr, variables, walk
from gql.planner.query import Count, Motifs, Options, Pattern, Sample
from gql.report import charts
from gql.report.drawings import escaped, pattern_svg
from gql.results import Result

_EXAMPLES, _MOST_DRAWN, _MOST_ROWS = 6, 24, 1000
_SECONDS_FOR_EXAMPLES = 3.0


def _titled(title: str, content: str) -> str:
    return f"<div><h2>{title}</h2>{content}</div>" if content else ""


def _beside(*parts: str) -> str:
    return f'<div class="beside">{"".join(parts)}</div>'


def _conjuncts(expr: Expr) -> list[Expr]:
    return (
        [p for part in expr.args for p in _conjuncts(part)]
        if expr.op == "and"
        else [expr] * (expr != TRUE)
    )


def _quantified(expr: Expr, pattern: Pattern) -> str:
    """A quantifier in words, if it is one whose test reads a single element."""
    if expr.op != "count" or any(len(variables(test)) != 1 for test in expr.args):
        return ""
    (low, high), size = expr.value, len(expr.args)
    amount = (
        f"exactly {low}"
        if low == high
        else f"at least {low}"
        if high == size
        else f"at most {high}"
    )
    test = Writer(["v"] * pattern.size, ["e"] * len(pattern.edges)).write(expr.args[0])
    return f"{amount} of its {size} {'edges' if min(variables(expr)) >= FIRST_EDGE else 'nodes'}: {test}"


def _pattern(pattern: Pattern) -> str:
    """The pattern, with each short test beside its element and the other conditions below."""
    links = [f"r{number + 1}" for number in range(len(pattern.edges))]
    notes, below, named = (
        dict[int, list[str]](),
        ["no other edges among its nodes"] * pattern.induced,
        set[int](),
    )
    for part in _conjuncts(pattern.condition):
        used, words = variables(part), _quantified(part, pattern)
        if len(used) == 1 and not words and all(piece.op != "exists" for piece in walk(part)):
            notes.setdefault(min(used), []).append(
                Writer([""] * pattern.size, [""] * len(links)).write(part).lstrip(".")
            )
        else:
            below.append(words or Writer(pattern.names, links).write(part))
            named |= set() if words else used
    on_nodes = [", ".join(notes.get(node, ())) for node in range(pattern.size)]
    on_edges = [
        " ".join([link] * (FIRST_EDGE + i in named) + notes.get(FIRST_EDGE + i, []))
        for i, link in enumerate(links)
    ]
    drawing = pattern_svg(pattern.size, pattern.edges, 230, pattern.names, on_nodes, on_edges)
    return drawing + "".join(f'<p class="soft">{escaped(line)}</p>' for line in below)


def _convergence(result: Result) -> str:
    counted = result.counts[0]
    if (
        not counted.choice
        or not counted.chosen
        or not counted.chosen.run
        or counted.estimate.error is None
    ):
        return ""
    earlier = [
        counted.choice.target.estimate(tally)
        for tally in counted.chosen.evidence.trace
        if tally.live
    ]
    steps = [estimate for estimate in earlier if estimate.samples < counted.estimate.samples]
    return charts.convergence_svg([*steps, counted.estimate])


def _table(result: Result, shapes: Sequence[Pattern] = ()) -> str:
    headings, cells, numeric, closing = readable.table(result)
    classes = [' class="number"' * right for right in numeric]
    largest = max((counted.estimate.high for counted in result.counts), default=0)
    bar_heading = ("<th>logarithmic scale</th>" if shapes else "<th></th>") * bool(result.counts)
    rows = [
        "<th></th>" * bool(shapes)
        + "".join(f"<th{c}>{escaped(h)}</th>" for h, c in zip(headings, classes, strict=True))
        + bar_heading
    ]
    for index, row in enumerate(cells[:_MOST_ROWS]):
        shape = (
            f"<td>{pattern_svg(shapes[index].size, shapes[index].edges, 44)}</td>" if shapes else ""
        )
        bar = (
            f"<td>{charts.bar_svg(result.counts[index].estimate, largest, bool(shapes))}</td>"
            if result.counts
            else ""
        )
        rows.append(
            shape
            + "".join(f"<td{c}>{escaped(text)}</td>" for text, c in zip(row, classes, strict=True))
            + bar
        )
    closing += f" (the first {_MOST_ROWS:,} are shown)" * (len(cells) > _MOST_ROWS)
    return (
        f'<div class="scrolls"><table>{"".join(f"<tr>{row}</tr>" for row in rows)}</table></div>'
        f'<p class="soft">{escaped(closing)}</p>'
    )


def _matches(pattern: Pattern, rows: Sequence[Sequence[Any]], by_element_id: bool) -> str:
    def figure(ids: Sequence[Any]) -> str:
        shown = [str(name).rpartition(":")[2] if by_element_id else str(name) for name in ids]
        drawing = pattern_svg(pattern.size, pattern.edges, 160, node_notes=shown)
        cypher = escaped(opening_query(pattern, ids, by_element_id))
        return f"<figure>{drawing}<pre>{cypher}</pre></figure>"

    figures = "".join(figure(row[: pattern.size]) for row in rows[:_MOST_DRAWN])
    return _titled(
        "Matches at random, each with Cypher for Neo4j Browser",
        figures and f'<div class="matches">{figures}</div>',
    )


def _answer(result: Result) -> str:
    """What the result alone can show, without running anything."""
    query = result.query
    parts = [
        f"<pre>{escaped(result.text.strip())}</pre>",
        *(f'<p class="soft">warning: {escaped(w)}</p>' for w in result.warnings),
    ]
    if lines := readable.summary(result):
        parts += [
            f'<p class="headline">{lines[0]}</p>',
            *(f'<p class="soft">{line}</p>' for line in lines[1:]),
        ]
    else:
        parts.append(_table(result, query.patterns if isinstance(query, Motifs) else ()))
    if isinstance(query, Count):
        converging = _convergence(result) if lines else ""
        parts.append(
            _beside(
                _titled("The pattern", _pattern(query.patterns[-1])),
                _titled("The estimate in its interval", converging),
            )
        )
    if isinstance(query, Sample):
        parts.append(_matches(query.pattern, result.rows, result.by_element_id))
    return "".join(parts)


def _background(result: Result, engine: Engine) -> str:
    """The plan and some matches, which take a little more work. What does not finish is left out."""
    query, parts = result.query, []
    if isinstance(query, Pipeline):
        steps = Result.of(("step", "detail"), step_lines(query.root))
        return _titled("The steps", _table(steps))
    # What the server answered, gql has not read.
    if not isinstance(query, Count) or (engine.reads_in_parts and result.needs is None):
        return ""
    with contextlib.suppress(Error):
        plan = engine.with_session(
            lambda session: explanation_of(query, session.fork()), behind=result
        )
        latencies = [(error, prediction.seconds or 0.0) for error, prediction in plan.latencies]
        lines = [line for line in plan_lines(plan) if line[0] != "error-latency"]
        parts.append(_titled("The plan, with predicted times", _table(Result.of(COLUMNS, lines))))
        parts.append(
            _titled("Error-latency profile", charts.latency_svg(latencies) if latencies else "")
        )
    pattern = query.patterns[-1]._replace(keys=())
    shape = pattern._replace(rows=False)
    with contextlib.suppress(Error):
        sample = Sample(shape, _EXAMPLES, replace(Options(), seed=query.options.seed))
        rows = engine.with_session(
            lambda session: sampled_rows(sample, session), _SECONDS_FOR_EXAMPLES, result
        )
        parts.append(_matches(pattern, rows, result.by_element_id))
    return "".join(parts)


def _style() -> str:
    return f"<style>{(Path(__file__).parent / 'style.css').read_text(encoding='utf-8')}</style>"


def fragment(shown: str) -> str:
    """A section, for a notebook."""
    return f'{_style()}<div class="gql">{shown}</div>'


def section(result: Result, engine: Engine) -> str:
    return f"<section>{_answer(result)}{_background(result, engine)}</section>"


def assemble(sections: Sequence[str]) -> str:
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8"><title>gql report</title>'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        '<meta http-equiv="Content-Security-Policy" content="default-src \'none\';'
        " style-src 'unsafe-inline'; img-src data:\">"
        f'<link rel="icon" href="data:,">{_style()}</head><body'
        f' class="gql">{"".join(sections)}</body></html>\n'
    )
