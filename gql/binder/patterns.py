"""Binds patterns: numbers their nodes and edges, once for each choice of variable lengths."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

from gql.binder.lengths import link_count, span_of, turn_choices
from gql.binder.skeletons import Decoration, Repeat, Scope, Skeleton
from gql.executor.checks import MAX_EDGES
from gql.executor.expressions.nodes import Call, Edge, Element, Expr, Variable, edge, node
from gql.executor.expressions.rewriting import folded, rewritten_parts
from gql.executor.plans import MAX_NODES
from gql.language.literals import Literals, name_of
from gql.language.named_patterns import PATTERNS, signature
from gql.language.source import Source, nearest
from gql.planner.shapes.names import spare_names


def _named(tree: Any, literals: Literals) -> Skeleton:
    token, *arguments = tree.children
    name, source = name_of(token).lower(), literals.source
    if name not in PATTERNS:
        raise source.error(
            token, f"unknown pattern {token}. {nearest(name, map(signature, PATTERNS))}"
        )
    named = PATTERNS[name]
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


def _names_in(part: Any) -> Iterator[Any]:
    if part.data == "group":
        yield from (token for each in part.children[:-2] for token in _names_in(each))
    elif (
        token := (part.children[1] or part).children[0] if part.data == "link" else part.children[0]
    ):
        yield from [token] * (token.type == "NAME")


class _Builder:
    def __init__(self, source: Source, turns: dict[int, int | None]) -> None:
        """A part whose turns are None becomes a `Repeat`."""
        self.source, self.turns, self.made = source, turns, Skeleton()
        self.variables: Scope = {}
        self.same: list[tuple[int, int]] = []
        self.clause = 0
        self.path: tuple[list[Expr], list[Expr]] = [], []
        """Lists of the present path's nodes, and of its relationships."""

    def _declare(self, token: Any, meaning: Expr, local: Scope | None = None) -> None:
        if token is None:
            return
        earlier = (self.variables if local is None else local).setdefault(name_of(token), meaning)
        if earlier.op == meaning.op == "edge":
            self.made.alike += [(earlier, meaning)] * (earlier != meaning)
        elif earlier is not meaning:
            raise self.source.error(token, f"{token} already names something else")

    def _new_node(self, place: Any) -> Element:
        if len(self.made.names) - len(self.same) >= 4 * MAX_NODES:
            raise self.source.error(place, f"the pattern passes the limit of {MAX_NODES} nodes")
        self.made.names.append("")
        return node(len(self.made.names) - 1)

    def _node(self, tree: Any, at: Element | None, local: Scope | None) -> Element:
        """With `at`, it stands right beside that node, and so is the same."""
        token, labels, properties, where = tree.children
        element = (
            (self.variables if local is None else local).get(name_of(token)) if token else None
        )
        if not isinstance(element, Element) or element.op != "node":
            element = at or self._new_node(tree)
            self._declare(token, element, local)
            if token and local is None:
                self.made.names[element.number] = self.made.names[element.number] or name_of(token)
        elif at:
            self.same.append((at.number, element.number))
        self.made.decorations.append(
            Decoration(element, labels, properties, where, self.clause, local)
        )
        return element

    def _edge(self, link: Any, start: Element, end: Element, local: Scope | None) -> Element:
        left, details, right, _ = link.children
        _, labels, _, properties, where = details.children if details else [None] * 5
        if len(self.made.edges) >= MAX_EDGES:
            raise self.source.error(link, f"the pattern passes the limit of {MAX_EDGES} edges")
        element, ends = edge(len(self.made.edges)), (start.number, end.number)
        ends = ends[::-1] if left and not right else ends
        self.made.edges.append(Edge(*ends, bool(left) != bool(right), self.clause))
        self.made.decorations.append(
            Decoration(element, labels, properties, where, self.clause, local)
        )
        for listed, each in zip(self.path, (end, element), strict=True):
            listed.append(Call("list", (each,)))
        self._declare(next(_names_in(link), None), element, local)
        return element

    def once(self, part: Any, start: Element, end: Element | None, local: Scope | None) -> Element:
        """One turn of a link or a bracketed pattern. Returns its last node."""
        if part.data == "link":
            self._edge(part, start, end := end or self._new_node(part), local)
            return end
        last = self._parts(part.children[:-2], start, local)
        if where := part.children[-2]:
            self.made.decorations.append(Decoration(last, None, None, where, self.clause, local))
        return last

    def _repeat(
        self, part: Any, start: Element, end: Element | None, local: Scope | None
    ) -> Element:
        if id(part) not in self.turns:
            return self.once(part, start, end, local)
        if not link_count(part):
            raise self.source.error(part, "a quantified pattern needs a relationship")
        tokens = {name_of(token): token for token in _names_in(part)}
        if (count := self.turns[id(part)]) is None:
            end, span = end or self._new_node(part), span_of(part) or (0, None)
            lists = {name: Variable.new(name) for name in tokens}
            repeat = Repeat(
                part, start, end, *span, self.clause, Variable.new(), Variable.new(), lists
            )
            self.made.repeats.append(repeat)
            self.path[0].append(repeat.nodes)
            self.path[1].append(repeat.edges)
            meanings: Scope = dict(lists)
        else:
            scopes: list[Scope] = [{} for _ in range(count)]
            for scope in scopes:
                start = self.once(part, start, end if scope is scopes[-1] else None, scope)
            self.same += [(start.number, end.number)] if end and end != start else []
            meanings = {
                name: folded(Call("list", tuple(s[name] for s in scopes))) for name in tokens
            }
        for name, meaning in meanings.items():
            self._declare(tokens[name], meaning)
        return end or start

    def _parts(self, parts: Sequence[Any], at: Element | None, local: Scope | None) -> Element:
        for previous, part in zip([None, *parts], parts, strict=False):
            first = at is None
            if part.data == "link":
                continue
            if part.data == "group":
                at = at or self._new_node(part)
                self.path[0].extend([Call("list", (at,))] * first)
                at = self._repeat(part, at, None, local)
            elif at and previous and previous.data == "link":
                at = self._repeat(previous, at, self._node(part, None, local), local)
            elif previous and previous.data != "group":
                raise self.source.error(part, "two nodes need a relationship between them")
            else:
                at = self._node(part, at, local)
                self.path[0].extend([Call("list", (at,))] * first)
        assert at is not None
        return at

    def whole_path(self) -> Expr:
        def joined(lists: list[Expr]) -> Expr:
            found, *others = lists or [folded(Call("list"))]
            for each in others:
                found = folded(Call("+", (found, each)))
            return found

        return Call("path", tuple(map(joined, self.path)))

    def add_path(self, name: Any, parts: Sequence[Any]) -> None:
        self.path = [], []
        self._parts(parts, None, None)
        self._declare(name, self.whole_path() if name else Call("path"))

    def finish(self, scopes: list[Scope], place: Any) -> Skeleton:
        """Merge the nodes that a length of 0 makes one."""
        made, into = self.made, list(range(len(self.made.names)))
        for a, b in self.same:
            into = [into[a] if number == into[b] else number for number in into]
        kept = sorted(set(into))
        number = [kept.index(old) for old in into]

        renumbered: dict[Expr, Expr] = {node(old): node(new) for old, new in enumerate(number)}

        def moved(meaning: Expr) -> Expr:
            if not self.same:
                return meaning
            return rewritten_parts(meaning, renumbered.get)

        def all_moved(scope: Scope | None) -> Scope:
            return {name: moved(meaning) for name, meaning in (scope or {}).items()}

        spare = spare_names(self.variables)
        skeleton = Skeleton(
            [made.names[old] or next(spare) for old in kept],
            [e._replace(source=number[e.source], target=number[e.target]) for e in made.edges],
            list(map(all_moved, scopes)),
            [
                d._replace(element=moved(d.element), local=all_moved(d.local))
                for d in made.decorations
            ]
            if self.same
            else made.decorations,
            [r._replace(start=moved(r.start), end=moved(r.end)) for r in made.repeats],
            made.alike,
        )
        if len(kept) > MAX_NODES and max(map(len, skeleton.pieces)) > MAX_NODES:
            raise self.source.error(place, f"the pattern passes the limit of {MAX_NODES} nodes")
        return skeleton


def one_turn(repeat: Repeat, source: Source) -> tuple[Skeleton, Expr]:
    """The skeleton of one of its steps, and the path through that."""
    builder = _Builder(source, {})
    builder.path[0].append(Call("list", (start := builder._new_node(repeat.tree),)))
    builder.once(repeat.tree, start, None, None)
    skeleton = builder.finish([{**builder.variables, "": builder.whole_path()}], repeat.tree)
    return skeleton, skeleton.scopes[0].pop("")


def skeletons(
    patterns: Sequence[Any], literals: Literals, may_vary: bool, written_out: bool = True
) -> Iterator[Skeleton]:
    """The skeleton of the clauses' patterns under each choice of the lengths that are written out."""
    for path in (
        q for p in patterns for q in p.children if getattr(q, "data", "") == "selected_path"
    ):
        raise literals.source.error(
            path, "a shape has no shortest paths. MATCH … RETURN takes them"
        )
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
    choices = turn_choices(
        [parts for paths in clauses for _, parts in paths], literals.source, may_vary, written_out
    )
    for turns in product(*choices.values()):
        builder, scopes = _Builder(literals.source, dict(zip(choices, turns, strict=True))), []
        for builder.clause, paths in enumerate(clauses):
            for name, parts in paths:
                builder.add_path(name, parts)
            scopes.append(dict(builder.variables))
        yield builder.finish(scopes, patterns[-1])


def shape_of(pattern: Any, literals: Literals) -> Skeleton:
    (skeleton,) = skeletons([pattern], literals, may_vary=False)
    first, *others = (skeleton.names[piece[0]] for piece in skeleton.pieces)
    if others:
        raise literals.source.error(
            pattern, f"the pattern is not connected: nothing joins ({first}) to ({others[0]})"
        )
    return skeleton
