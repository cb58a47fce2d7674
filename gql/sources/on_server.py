"""A statement as plain Cypher for the server to try, and the server's rows in gql's columns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from gql.binder.counts import PlainCount, plain_count
from gql.binder.statements import ResultLayout
from gql.connectors.neo.attempts import ServerQuery
from gql.connectors.neo.parameters import NotSendable, for_the_driver
from gql.connectors.neo.records import ServerRows
from gql.executor.control import Control
from gql.executor.expressions.composites import MapValue, from_parameter
from gql.executor.operators.answer import Answer
from gql.language.outline import outline_of
from gql.language.source import Source
from gql.planner.options import Options
from gql.results.result import Result
from gql.results.values import ResultColumn, to_python
from gql.statements.prepared import Statement
from gql.statements.rows import laid_out

SCHEME = "neo4j"


def _for_the_driver(value: Any) -> Any:
    if type(value) is tuple:
        return list(map(_for_the_driver, value))
    if type(value) is MapValue:
        return {key: _for_the_driver(each) for key, each in value.entries.items()}
    return for_the_driver(value)


def sendable_parameter(given: Any) -> Any:
    """As gql would read it, or as it is if gql has no such value."""
    try:
        return _for_the_driver(from_parameter(given))
    except (NotSendable, ValueError):
        return given


def _edits(
    union: Any, counting: PlainCount | None, source: Source
) -> Iterator[tuple[int, int, str]]:
    """The spans that differ in Cypher, and their new text."""
    for parameter in union.find_data("parameter"):
        yield parameter.start_pos, parameter.start_pos + 1, "$"
    if counting and counting.keys:
        _, items, order, *_ = counting.returned.children
        expression, alias = counting.count.children
        end = source.span(order or items)[1]
        yield end, end, f"{',' if order else ' ORDER BY'} {alias or source.of(expression)} DESC"


@dataclass(frozen=True)
class PlainCypher:
    text: str
    count_place: int | None
    """Of a count that gql puts after its keys."""
    layout: ResultLayout

    @classmethod
    def of(cls, source: Source, tree: Any, layout: ResultLayout) -> "PlainCypher":
        """`tree` is that of the statement in the rows form, or of an outline with the same offsets."""
        outline, union = outline_of(source.text), tree.children[1]
        counting = plain_count(union) if layout.is_count else None
        pieces, at = [outline.preamble and f"{outline.preamble} "], outline.start
        for start, end, new in sorted(_edits(union, counting, source)):
            pieces += [source.text[at:start], new]
            at = end
        text = "".join(pieces) + source.text[at : outline.end]
        if not counting:
            return cls(text, None, layout)
        items = counting.returned.children[1].children
        return cls(text, next(i for i, item in enumerate(items) if item is counting.count), layout)

    def query(self, parameters: Mapping[str, Any]) -> ServerQuery:
        return ServerQuery(self.text, dict(parameters), self.layout.is_whole)

    def result(self, answer: ServerRows, control: Control) -> Result:
        layout, places = self.layout, list(range(len(answer.names)))
        if self.count_place is not None:
            places.append(places.pop(self.count_place))
        elif sorted(layout.names) == sorted(answer.names):
            places = list(map(answer.names.index, layout.names))
        elif len(layout.names) != len(places):
            layout = layout._replace(names=answer.names, bounded=())
        shown = (lambda value: value) if layout.is_native else _shown
        columns = [ResultColumn([shown(row[place]) for row in answer.rows]) for place in places]
        with control.finishing():
            return laid_out(layout, len(answer.rows), columns, Answer([], scheme=SCHEME), control)


def for_a_try(statement: Statement, options: Options) -> tuple[PlainCypher, ServerQuery] | None:
    """None for gql's own statements, and where the options ask for gql's own way."""
    tree = statement.tree.children[1] if statement.bound.wrapper else statement.tree
    seeded = options.approximate and options.seed is not None
    if tree.data != "rows" or options.scheme or options.samples or seeded or statement.unread:
        return None
    try:
        used = {
            name: _for_the_driver(from_parameter(v)) for name, v in statement.parameters.items()
        }
    except NotSendable:
        return None
    plain = PlainCypher.of(statement.text, tree, statement.bound.layout)
    return plain, plain.query(used)


def _shown(value: Any) -> Any:
    if isinstance(value, dict):
        return type(value)({key: _shown(each) for key, each in value.items()})
    return list(map(_shown, value)) if type(value) is tuple else to_python(value)
