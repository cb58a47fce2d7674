"""Binds patterns: numbers their nodes and edges, once for each choice of variable lengths."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

from gql.executor.checks import MAX_EDGES
from gql.executor.plans import MAX_NODES
from gql.language.literals import Literals, name_of
from gql.language.named_patterns import NODE_NAMES, PATTERNS, signature
from gql.language.source import nearest
from gql.planner.conditions.expressions import Expr, edge, node
from gql.planner.cutset.cuts import components
from gql.planner.query import Edge, Pattern

MAX_LENGTH_CHOICES = 64


class Path(NamedTuple):
    nodes: list[Expr]
    edges: list[Expr]


Meaning = Expr | Path


class Decoration(NamedTuple):
    """What is written inside an element's brackets, in the clause that holds it."""

    element: Expr
    labels: Any
    properties: Any
    where: Any
    clause: int


@dataclass
class Skeleton:
    """A pattern without its conditions. `scopes[i]` holds the variables that clause i can see."""

    names: list[str] = field(default_factory=list)
    edges: list[Edge] = field(default_factory=list)
    scopes: list[dict[str, Meaning]] = field(default_factory=list)
    decorations: list[Decoration] = field(default_factory=list)

    def pattern(self, **more: Any) -> Pattern:
        """An edge without a name of its own is called by its ends."""
        scope, names = self.scopes[-1].items(), self.names
        own = {m.value: name for name, m in scope if isinstance(m, Expr) and m.op == "edge"}
        edge_names = tuple(
            own.get(number) or f"({names[a]})--{'>' * directed}({names[b]})"
            for number, (a, b, directed, _) in enumerate(self.edges)
        )
        return Pattern(tuple(names), tuple(self.edges), edge_names=edge_names, **more)

    @classmethod
    def plain(cls, pairs: Any, size: int = 1) -> "Skeleton":
        edges = [Edge(*pair) for pair in pairs]
        names = list(NODE_NAMES[: max([size, *(max(e[:2]) + 1 for e in edges)])])
        return cls(names, edges, [{name: node(number) for number, name in enumerate(names)}])


def _named(tree: Any, literals: Literals) -> Skeleton:
    token, *given = tree.children
    name, source = name_of(token).lower(), literals.source
    if name not in PATTERNS:
        raise source.error(
            token, f"unknown pattern {token}. {nearest(name, map(signature, PATTERNS))}"
        )
    named, arguments = PATTERNS[name], [argument for argument in given if argument is not None]
    if len(arguments) != len(named.parameters):
        raise source.error(tree, f"this pattern is written {signature(name)}")
    sizes = [
        literals.whole(argument, f"the size of a {name}", named.least, 2**63)
        for argument in arguments
    ]
    if sum(sizes) + named.extra_nodes > MAX_NODES:
        raise source.error(
            tree,
            f"this pattern has {sum(sizes) + named.extra_nodes:,} nodes, and the limit is {MAX_NODES}",
        )
    return Skeleton.plain(named.edges(*sizes))


def _lengths(link: Any, literals: Literals, may_vary: bool) -> range:
    length = link.children[1] and link.children[1].children[2]
    if length is None:
        return range(1, 2)
    least, rest = length.children
    most = rest.children[0] if rest else least
    if most is None:
        raise literals.source.unsupported(
            length, "unbounded variable lengths", "Give a bound, as in *1..3"
        )
    if max(len(most), len(least or "")) > 3 or int(most) >= MAX_NODES:
        raise literals.source.error(length, f"this length passes the limit of {MAX_NODES} nodes")
    lengths = range(int(least or 1), int(most) + 1)
    if len(lengths) != 1 and not may_vary:
        raise literals.source.error(
            length,
            "a shape has a fixed length, as in *2. For variable lengths, use MATCH … RETURN count(*)",
        )
    return lengths


class _Builder:
    def __init__(self, literals: Literals, lengths: dict[int, int]) -> None:
        self.source, self.lengths = literals.source, lengths
        self.names: list[str] = []
        self.edges: list[Edge] = []
        self.variables: dict[str, Meaning] = {}
        self.decorations: list[Decoration] = []
        self.same: list[tuple[int, int]] = []
        self.clause = 0

    def _declare(self, token: Any, meaning: Meaning) -> None:
        if token is not None:
            if name_of(token) in self.variables:
                earlier = self.variables[name_of(token)]
                if (
                    isinstance(earlier, Expr)
                    and isinstance(meaning, Expr)
                    and earlier.op == meaning.op == "edge"
                ):
                    raise self.source.unsupported(
                        token, "a relationship variable that stands twice"
                    )
                raise self.source.error(token, f"{token} already names something else")
            self.variables[name_of(token)] = meaning

    def _new_node(self, place: Any, name: str = "") -> Expr:
        if len(self.names) - len(self.same) >= MAX_NODES + 1:
            raise self.source.error(place, f"the pattern passes the limit of {MAX_NODES} nodes")
        self.names.append(name)
        return node(len(self.names) - 1)

    def _node(self, tree: Any) -> Expr:
        token, *decoration = tree.children
        element = self.variables.get(name_of(token)) if token else None
        if not (isinstance(element, Expr) and element.op == "node"):
            element = self._new_node(tree, name_of(token) if token else "")
            self._declare(token, element)
        self.decorations.append(Decoration(element, *decoration, self.clause))  # type: ignore[call-arg]
        return element

    def _link(self, link: Any, start: Expr, end: Expr, path: Path) -> None:
        left, details, right = link.children
        token, labels, length, properties, where = details.children if details else [None] * 5
        if length and where:
            raise self.source.unsupported(where, "WHERE inside a relationship of variable length")
        first, count = len(path.edges), self.lengths[id(link)]
        if count == 0:
            self.same.append((start.value, end.value))
        for hop in range(count):
            following = end if hop == count - 1 else self._new_node(link)
            ends = (
                (following.value, start.value)
                if left and not right
                else (start.value, following.value)
            )
            if len(self.edges) >= MAX_EDGES:
                raise self.source.error(link, f"the pattern passes the limit of {MAX_EDGES} edges")
            path.edges.append(edge(len(self.edges)))
            path.nodes.append(following)
            self.edges.append(Edge(*ends, bool(left) != bool(right), self.clause))
            self.decorations.append(
                Decoration(path.edges[-1], labels, properties, where, self.clause)
            )
            start = following
        self._declare(token, Expr("list", tuple(path.edges[first:])) if length else path.edges[-1])

    def add_path(self, name: Any, parts: Sequence[Any]) -> None:
        start = self._node(parts[0])
        path = Path([start], [])
        for link, following in zip(parts[1::2], parts[2::2], strict=True):
            end = self._node(following)
            self._link(link, start, end, path)
            start = end
        self._declare(name, path)

    def finish(self, scopes: list[dict[str, Meaning]], place: Any) -> Skeleton:
        """Merge the nodes that a length of 0 makes one, and check that the whole is connected."""
        into = list(range(len(self.names)))
        for a, b in self.same:
            into = [into[a] if number == into[b] else number for number in into]
        kept = sorted(set(into))
        if len(kept) > MAX_NODES:
            raise self.source.error(place, f"the pattern passes the limit of {MAX_NODES} nodes")
        number = [kept.index(old) for old in into]

        def moved(meaning: Any) -> Any:
            if isinstance(meaning, Path):
                return Path([moved(part) for part in meaning.nodes], meaning.edges)
            return node(number[meaning.value]) if meaning.op == "node" else meaning

        edges = [e._replace(source=number[e.source], target=number[e.target]) for e in self.edges]
        spare = (
            name
            for name in [*NODE_NAMES, *(f"n{i}" for i in range(200))]
            if name not in self.variables
        )
        names = [self.names[old] or next(spare) for old in kept]
        joined = [
            {b for e in edges for a, b in (e[:2], e[1::-1]) if a == i} for i in range(len(kept))
        ]
        first, *others = components(set(range(len(kept))), joined)
        if others:
            raise self.source.error(
                place,
                f"the pattern is not connected: nothing joins ({names[min(first)]}) to"
                f" ({names[min(others[0])]})",
            )
        scopes = [{name: moved(meaning) for name, meaning in scope.items()} for scope in scopes]
        return Skeleton(
            names, edges, scopes, [d._replace(element=moved(d.element)) for d in self.decorations]
        )


def skeletons(patterns: Sequence[Any], literals: Literals, may_vary: bool) -> Iterator[Skeleton]:
    """The skeleton of the clauses' patterns under each choice of lengths."""
    if named := [pattern for pattern in patterns if pattern.data == "named"]:
        if len(patterns) > 1:
            raise literals.source.error(named[0], "a named pattern must be the only MATCH clause")
        yield _named(named[0], literals)
        return
    clauses = [
        [(None, p.children)]
        if p.data == "path_condition"
        else [(q.children[0], q.children[1:]) for q in p.children]
        for p in patterns
    ]
    links = [link for paths in clauses for _, parts in paths for link in parts[1::2]]
    choices = [_lengths(link, literals, may_vary) for link in links]
    if math.prod(map(len, choices)) > MAX_LENGTH_CHOICES:
        raise literals.source.error(
            patterns[0],
            f"the variable lengths combine in more than {MAX_LENGTH_CHOICES} ways, which is the limit",
        )
    if not all(choices):
        raise literals.source.error(patterns[0], "a variable length ends before it starts")
    for lengths in product(*choices):
        builder, scopes = _Builder(literals, dict(zip(map(id, links), lengths, strict=True))), []
        for builder.clause, paths in enumerate(clauses):
            for name, parts in paths:
                builder.add_path(name, parts)
            scopes.append(dict(builder.variables))
        yield builder.finish(scopes, patterns[-1])
