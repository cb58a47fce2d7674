"""A statement as plain Cypher for the server to try, and the server's rows in gql's columns."""

from dataclasses import dataclass
from typing import Any

from gql.binder.counts import PlainCount, plain_count
from gql.binder.statements import ResultLayout
from gql.connectors.neo.attempts import ServerRows
from gql.connectors.neo.parameters import NotSendable, for_the_driver
from gql.executor.control import Control
from gql.executor.expressions.composites import MapValue
from gql.executor.operators.answer import Answer
from gql.language.literals import Literals, name_of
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


def _largest_first(union: Any, counting: PlainCount, source: Source) -> str:
    _, items, order, *_ = counting.returned.children
    expression, alias = counting.count.children
    (start, end), place = source.span(union), source.span(order or items)[1]
    largest = f"{',' if order else ' ORDER BY'} {alias or source.of(expression)} DESC"
    return source.text[start:place] + largest * bool(counting.keys) + source.text[place:end]


@dataclass(frozen=True)
class PlainCypher:
    text: str
    parameters: dict[str, Any]
    count_place: int | None
    """Of a count that gql puts after its keys."""
    layout: ResultLayout

    @classmethod
    def of(cls, statement: Statement, options: Options) -> "PlainCypher | None":
        """None for gql's own statements, and where the options ask for gql's own way."""
        source, layout = statement.text, statement.bound.layout
        tree = statement.tree.children[1] if statement.bound.wrapper else statement.tree
        seeded = options.approximate and options.seed is not None
        if tree.data != "rows" or options.scheme or options.samples or seeded:
            return None
        union, literals = tree.children[1], Literals(source, statement.parameters)
        try:
            used = {
                name_of(each.children[0]): _for_the_driver(literals.value(each))
                for each in union.find_data("parameter")
            }
        except NotSendable:
            return None
        if not (counting := layout.is_count and plain_count(union)):
            return cls(source.of(union), used, None, layout)
        items = counting.returned.children[1].children
        place = next(i for i, item in enumerate(items) if item is counting.count)
        return cls(_largest_first(union, counting, source), used, place, layout)

    def result(self, answer: ServerRows, control: Control) -> Result:
        names = self.layout.names
        places = list(range(len(answer.names)))
        if self.count_place is not None:
            places.append(places.pop(self.count_place))
        elif sorted(names) == sorted(answer.names):
            places = list(map(answer.names.index, names))
        columns = [ResultColumn([_shown(row[place]) for row in answer.rows]) for place in places]
        with control.finishing():
            return laid_out(
                self.layout, len(answer.rows), columns, Answer([], scheme=SCHEME), control
            )


def _shown(value: Any) -> Any:
    if isinstance(value, dict):
        return type(value)({key: _shown(each) for key, each in value.items()})
    return list(map(_shown, value)) if type(value) is tuple else to_python(value)
