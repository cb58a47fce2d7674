"""Binds calls of functions."""

from collections.abc import Sequence
from typing import Any

from gql.binder.aggregates import AGGREGATES, bind_aggregate
from gql.binder.scopes import Binder
from gql.binder.subqueries import shortest_paths
from gql.binder.times import TIME_FUNCTIONS, TimeCall
from gql.connectors.catalog import CypherDialect
from gql.executor.expressions.functions import MORE_FUNCTIONS
from gql.executor.expressions.nodes import ELEMENTS, Call, Expr, Variable, const
from gql.executor.expressions.operators import FUNCTIONS
from gql.executor.expressions.rewriting import kind_in_text
from gql.language.literals import name_of
from gql.language.outline import outline_of
from gql.language.source import suggestion

# The kinds in the text that each can take.
_OF_THE_GRAPH = {
    **dict.fromkeys(("type", "startNode", "endNode"), ("edge",)),
    **dict.fromkeys(("nodes", "relationships", "length"), ("path",)),
    **dict.fromkeys(("id", "elementId", "keys", "properties"), ELEMENTS),
    "labels": ("node",),
}
_OTHER_NAMES = {
    "lower": "toLower",
    "upper": "toUpper",
    "char_length": "size",
    "character_length": "size",
}
# Neo4j has these, so they are no misspellings of the functions that gql has.
_NEO4J_ONLY = (
    "ceiling collect_list cosh coth distance file linenumber ln normalize path_length"
    " percentile_cont percentile_disc point property_exists randomuuid sinh stdev_pop"
    " stdev_samp tanh valuetype vector_dimension_count vector_distance vector_norm local_time"
    " local_datetime zoned_time zoned_datetime duration_between format cardinality uuid"
)
_NAMES = {name.lower(): name for name in (*FUNCTIONS, *_OF_THE_GRAPH, "exists")} | _OTHER_NAMES


def _unknown(
    binder: Binder, place: Any, name: str, known: Sequence[str], trees: Sequence[Any]
) -> Expr:
    hint = "" if name.lower() in _NEO4J_ONLY.split() else suggestion(name, known)
    values = [] if binder.checker.foreign is None else [binder.value(each) for each in trees]
    return binder.foreign(place, f"the function {name}()", values, hint)


def _converted(binder: Binder, tree: Any, name: str, value: Expr) -> Expr:
    """Newer releases of Neo4j convert more values."""
    catalog, is_of_items = binder.checker.catalog, name.endswith("List")
    dialect = (
        catalog.dialect(outline_of(binder.source.text).preamble) if catalog else CypherDialect()
    )
    if dialect.reads_literals and name.startswith(("toInteger", "toFloat")):
        value = binder.apply("as literal", [value], tree)
    if dialect.prints_lists and name.startswith("toString"):
        value = binder.apply("items printed" if is_of_items else "printed", [value], tree)
    return binder.apply(name, [value], tree)


def _of_the_graph(binder: Binder, tree: Any, name: str, argument: Expr) -> Expr:
    kind, catalog = kind_in_text(argument), binder.checker.catalog
    if kind and kind not in _OF_THE_GRAPH[name]:
        raise binder.source.error(tree, f"{name}() cannot take this argument")
    if name == "elementId" and kind and catalog:
        text = Call("toString", (Call("id", (argument,)),))
        return Call("+", (const(catalog.id_prefix(kind == "edge")), text))
    return binder.apply(name, [argument], tree)


def call(binder: Binder, tree: Any, token: Any, *arguments: Any) -> Expr:
    if (written := name_of(token).lower()) in AGGREGATES:
        return bind_aggregate(binder, tree, written, arguments, False)
    if written in TIME_FUNCTIONS:
        return TimeCall(binder, tree, written).bound(arguments)
    if written in ("shortestpath", "allshortestpaths") and [a.data for a in arguments] == [
        "path_condition"
    ]:
        return shortest_paths(binder, token, arguments[0])
    if written == "rand" and not arguments:
        if binder.draws is None:
            advice = "It can stand in the WITH, RETURN, ORDER BY or WHERE of rows"
            raise binder.source.unsupported(token, "rand() here", advice)
        binder.draws.append(Variable.new("rand()"))
        return binder.draws[-1]
    if not (name := _NAMES.get(written)):
        known = [*_NAMES.values(), *(name for name, _ in AGGREGATES.values())]
        return _unknown(binder, token, token, known, arguments)
    counts = MORE_FUNCTIONS[name].arguments if name in MORE_FUNCTIONS else range(1, 2)
    if len(arguments) not in counts and not (name == "coalesce" and arguments):
        raise binder.source.unsupported(tree, f"{token}() with {len(arguments)} arguments")
    values = [binder.value(argument) for argument in arguments]
    if name == "exists":
        if arguments[0].data != "path_condition":
            raise binder.source.unsupported(tree, "exists() of a value", "Use IS NOT NULL")
        return values[0]
    if name == "size" and (arguments[0].data == "path_condition" or kind_in_text(values[0])):
        raise binder.source.error(
            tree, "size() takes a list or a string. Use length() or COUNT { … }"
        )
    if name in _OF_THE_GRAPH:
        return _of_the_graph(binder, tree, name, values[0])
    if name.startswith(("toInteger", "toFloat", "toString")):
        return _converted(binder, tree, name, values[0])
    return binder.apply(name, values, tree)


def aggregate_call(binder: Binder, tree: Any, token: Any, word: Any, *arguments: Any) -> Expr:
    """With a star, or with DISTINCT."""
    if (name := name_of(token).lower()) not in AGGREGATES:
        hint = suggestion(name, [spelling for spelling, _ in AGGREGATES.values()])
        hint = f". {hint}" if hint and name not in _NAMES else ""
        raise binder.source.error(
            tree, f"{token}() is no aggregate, so it cannot take {word}{hint}"
        )
    return bind_aggregate(binder, tree, name, arguments, word != "*")


def dotted_call(binder: Binder, tree: Any, owner: Any, token: Any, *arguments: Any) -> Expr:
    name = "".join(f"{binder.source.of(owner)}.{token}".split()).replace("`", "")
    if name.lower() not in TIME_FUNCTIONS:
        return _unknown(binder, tree, name, list(TIME_FUNCTIONS.values()), arguments)
    return TimeCall(binder, tree, name.lower()).bound(arguments)
