"""The connected pieces of a pattern, and the form in which kernels take their conditions."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

from gql.executor.expressions.nodes import (
    Call,
    Edge,
    Element,
    Exists,
    Expr,
    Pattern,
    Quantified,
    Subquery,
    Variable,
    conjunction,
    edge,
    free,
    negation,
    node,
)
from gql.executor.expressions.rewriting import defined, fits_kernels, rewritten_parts
from gql.planner.logical.extent import implied
from gql.planner.logical.operators import Argument, Branch, Match, Operation, PatternRelationship
from gql.planner.shapes.components import components_of
from gql.planner.shapes.names import edge_name, spare_names


class Piece(NamedTuple):
    """A connected pattern of fixed size, and the element that each of its variables stands for."""

    pattern: Pattern
    elements: Mapping[Variable, Element]

    def in_kernels(self, expr: Expr) -> Expr | None:
        """The expression over the piece's elements, if kernels can evaluate it."""
        if not free(expr) <= self.elements.keys():
            return None
        return for_kernels(defined(expr, self.elements), self.pattern)


def _piece(
    nodes: Sequence[Variable], relationships: Sequence[PatternRelationship], taken: set[str]
) -> Piece:
    spare, names = spare_names(taken), list[str]()
    for each in nodes:
        names.append(each.name if each.name and each.name not in names else next(spare))
    elements = {variable: node(number) for number, variable in enumerate(nodes)}
    edges, edge_names = [], []
    for number, (variable, source, target, directed, clause) in enumerate(relationships):
        a, b = elements[source].number, elements[target].number
        elements[variable] = edge(number)
        edges.append(Edge(a, b, directed, clause))
        edge_names.append(variable.name or edge_name(names[a], names[b], directed))
    pattern = Pattern(tuple(names), tuple(edges), rows=True, edge_names=tuple(edge_names))
    return Piece(pattern, elements)


def pieces_of(branch: Branch) -> list[Piece]:
    numbers = {variable: number for number, variable in enumerate(branch.nodes)}
    pairs = [(numbers[each.source], numbers[each.target]) for each in branch.relationships]
    taken = {each.name for each in free(*branch.nodes, *branch.conditions)}
    return [
        _piece(
            [branch.nodes[number] for number in part],
            [each for each in branch.relationships if numbers[each.source] in part],
            taken,
        )
        for part in components_of(len(numbers), pairs)
    ]


def _differ(a: Variable, b: Variable) -> Expr:
    """Of two relationships or lists of them, the lists last."""
    if a.kind != "edge":
        item = Variable.new("", "edge")
        return Quantified((a, _differ(item, b)), item, "and")
    return negation(Call("=" if b.kind == "edge" else "IN", (a, b)))


def _types(variables: Sequence[Variable], branch: Branch) -> frozenset[str] | None:
    """The only types that these relationships can have, if the conditions list them."""
    known = implied(conjunction(branch.conditions))
    if not all(each in known and known[each].labels for each in variables):
        return None
    return frozenset().union(*(frozenset.intersection(*known[each].labels) for each in variables))


def uniqueness_conditions(branch: Branch, pieces: Sequence[Piece]) -> Iterator[Expr]:
    """That the relationships of a clause differ, where the kernels do not see to it."""
    if len(pieces) == 1 and not branch.traversals:
        return
    piece_of = {variable: piece for piece in pieces for variable in piece.elements}
    takers: list[tuple[Variable, int, object, frozenset[str] | None]] = [
        (each.variable, each.clause, piece_of[each.variable], _types([each.variable], branch))
        for each in branch.relationships
    ]
    for each in branch.traversals:
        listed, of_a_step = each.repetition.lists[0]
        takers.append((listed, each.clause, each, _types(of_a_step, each.step)))
    for (a, a_clause, a_part, these), (b, b_clause, b_part, those) in combinations(takers, 2):
        may_meet = these is None or those is None or these & those
        if a_clause == b_clause and a_part is not b_part and may_meet:
            yield _differ(a, b)


def without_relationship(branch: Branch, given: PatternRelationship) -> Branch:
    """What is left to match when a relationship and its ends are bound already."""
    others = tuple(each for each in branch.relationships if each != given)
    takers = [(each.variable, each.clause, _types([each.variable], branch)) for each in others]
    for each in branch.traversals:
        listed, of_a_step = each.repetition.lists[0]
        takers.append((listed, each.clause, _types(of_a_step, each.step)))
    own = _types([given.variable], branch)
    differing = [
        _differ(given.variable, taker)
        for taker, clause, types in takers
        if clause == given.clause and (own is None or types is None or own & types)
    ]
    joined = {end for each in others for end in (each.source, each.target)}
    nodes = (each for each in branch.nodes if each in joined or each not in given[1:3])
    conditions = *branch.conditions, *differing
    return branch._replace(nodes=tuple(nodes), relationships=others, conditions=conditions)


def _semi_join(query: Subquery[Operation], branch: Branch) -> Expr | None:
    """A pattern that only names one or two outer nodes is answered once for the whole graph."""
    piece, *others = pieces_of(branch)
    if others or branch.traversals:
        return None
    keys, conditions = [], list(branch.conditions)
    for parameter in query.parameters:
        # Where a length of 0 makes two outer nodes one, the second only equals the first.
        same = [each for each in conditions if each.op == "=" and each.args[0] == parameter]
        if parameter not in piece.elements and same:
            conditions.remove(same[0])
            keys.append(defined(same[0].args[1], piece.elements))
        else:
            keys.append(defined(parameter, piece.elements))
    condition = piece.in_kernels(conjunction(conditions))
    if not condition or any(each.op != "node" for each in (*keys, *query.args)):
        return None
    return Exists(query.args, piece.pattern._replace(condition=condition, keys=tuple(keys)))


def for_kernels(expr: Expr, pattern: Pattern) -> Expr | None:
    """An expression over the pattern's elements as kernels take it, or None if they cannot."""

    def translated(part: Expr) -> Expr | None:
        match part:
            case Call("startNode" | "endNode" as end, (Element("edge", number),)):
                source, target, directed, _ = pattern.edges[number]
                return node(source if end == "startNode" else target) if directed else None
            case Subquery(arguments, "exists", Match((Argument(),), branches)):
                outer = part._replace(args=tuple(rewritten_parts(a, translated) for a in arguments))
                found = [join for each in branches if (join := _semi_join(outer, each))]
                if 0 < len(arguments) <= 2 and len(found) == len(branches):
                    return Call("or", tuple(found)) if found[1:] else found[0]
        return None

    if fits_kernels(expr):
        return expr
    return found if fits_kernels(found := rewritten_parts(expr, translated)) else None
