"""Binds reading clauses, one after another, to logical operators."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

from lark import Tree

from gql.binder.matching import bound_match
from gql.binder.scopes import Binder
from gql.binder.selectors import (
    UNNAMED_PATH,
    Selector,
    as_pattern,
    as_search,
    ends_and_length,
    selected_in,
    selector_of,
)
from gql.binder.skeletons import Scope
from gql.executor.expressions.nodes import Call, Constant, Expr, Variable, const, free, negation
from gql.executor.expressions.rewriting import kind_in_text, rewritten_parts
from gql.executor.operators.accumulators import AggregateCall
from gql.language.literals import name_of
from gql.planner.logical.operators import (
    Aggregate,
    Apply,
    Argument,
    Draw,
    Filter,
    Limit,
    Match,
    Operation,
    Project,
    Shortest,
    Sort,
    Union,
    Unwind,
    mentioned,
)


def column_name(item: Any, binder: Binder) -> str:
    tree, alias = item.children
    if alias or tree.data == "variable":
        return name_of(alias or tree.children[0])
    return binder.source.of(tree)


def _calls_rand(where: Any) -> bool:
    calls = where.find_data("call") if where else ()
    return any(call.children[0].lower() == "rand" for call in calls)


@dataclass
class Clauses:
    """Each `_name` method binds the clause of that name. A name stands for a variable or a constant."""

    binder: Binder
    imported: Scope = field(default_factory=dict)
    """What stays in sight through every WITH."""
    root: Operation = Argument(())
    returned: Scope | None = None

    def _see(self, scope: Scope) -> None:
        self.binder = replace(self.binder, scope={**self.imported, **scope})

    def _add(self, scope: Scope, place: Any) -> None:
        for name in scope.keys() & self.binder.scope.keys():
            raise self.binder.source.error(place, f"{name} already names something else")
        self._see(self.binder.scope | scope)

    def bind(self, clauses: Sequence[Any]) -> "Clauses":
        for is_match, run in groupby(clauses, lambda clause: clause.data == "match"):
            trees = list(run)
            for tree in trees[:1] if is_match else trees:
                if self.returned is not None and tree.data != "next":
                    raise self.binder.source.error(tree, "RETURN must be the last clause")
                if is_match:
                    self.match(*zip(*(each.children for each in trees), strict=True))
                else:
                    getattr(self, f"_{tree.data}")(tree, *tree.children)
        return self

    def match(self, patterns: Sequence[Any], wheres: Sequence[Any]) -> None:
        def binds_whole(clause: tuple[Any, Any]) -> bool:
            return not (selected_in(clause[0]) or _calls_rand(clause[1]))

        for is_plain, run in groupby(zip(patterns, wheres, strict=True), binds_whole):
            clauses = list(run)
            if is_plain:
                self._plain_match(*zip(*clauses, strict=True))
            for clause in () if is_plain else clauses:
                self._match_in_steps(*clause)

    def _plain_match(self, patterns: Sequence[Any], wheres: Sequence[Any]) -> None:
        self.root, scope = bound_match(self.root, self.binder, patterns, wheres)
        self._add(scope, patterns[-1])

    def _match_in_steps(self, pattern: Any, where: Any) -> None:
        """Its plain paths come first, since they may bind the ends of shortest ones."""
        selected, chooses = selected_in(pattern), False
        if not selected:
            self._plain_match([pattern], [None])
        elif others := [path for path in pattern.children if path.data == "path"]:
            self._plain_match([Tree("pattern", others, pattern.meta)], [None])
        for path in selected:
            selector = selector_of(path, self.binder)
            chooses = selector.is_function and path is selected[-1]
            self._select(path, selector, where if chooses else None)
        if where and not chooses:
            self._filter(where, where)

    def _select(self, path: Any, selector: Selector, where: Any) -> None:
        match, scope = bound_match(self.root, self.binder, [pattern := as_pattern(path)], [where])
        whole = scope[name_of(pattern.children[0].children[0])]
        forms = (match.unexpanded,) if match.unexpanded else match.branches
        if len(forms) == 1 and (found := as_search(forms[0], selector)):
            self.root = Match((self.root,), (found,))
        else:
            first, last, length = ends_and_length(whole)
            paths: Operation = Match((Argument(()),), match.branches)
            if selector.is_function:
                is_empty, is_cycle = Call("=", (length, const(0))), Call("=", (first, last))
                paths = Filter((paths,), Call("or", (is_empty, negation(is_cycle))))
            self._join(Shortest((paths,), (first, last), length, *selector[:2]), scope, False)
        self._add(
            {name: each for name, each in scope.items() if name != UNNAMED_PATH.strip("`")}, path
        )

    def _join(self, inner: Operation, results: Scope, optional: bool) -> None:
        outer, given = free(*self.binder.scope.values()), free(*results.values())
        parameters = tuple(sorted(outer & (mentioned(inner) | given)))
        self.root = Apply((self.root, inner), parameters, tuple(sorted(given)), optional)

    def _optional(self, tree: Any, pattern: Any, where: Any) -> None:
        inner, outer = Clauses(self.binder), self.binder.scope
        inner.match([pattern], [where])
        scope = {name: each for name, each in inner.binder.scope.items() if name not in outer}
        self._join(inner.root, scope, True)
        self._add(scope, tree)

    def _unwind(self, _: Any, items: Any, token: Any) -> None:
        variable = Variable.new(name_of(token))
        self.root = Unwind((self.root,), self.binder.value(items), variable)
        self._add({variable.name: variable}, token)

    def _call(self, tree: Any, imports: Any, body: Any) -> None:
        binder, tokens = self.binder, imports.children if imports else []
        names = binder.scope if tokens == ["*"] else {name_of(t): binder.named(t) for t in tokens}
        inner, returned = united(body, binder, names, importing=imports is None)
        if returned is None:
            raise binder.source.error(body, "the clauses in CALL { } must end with RETURN")
        # Under new variables, since an optional result may be null where its source is not.
        results = {name: Variable.new(name, kind_in_text(e)) for name, e in returned.items()}
        for name, variable in results.items():
            binder.aggregated.note(variable, returned[name])
        inner = Project((inner,), tuple((results[name], e) for name, e in returned.items()))
        self._join(inner, dict(results), tree.data == "optional_call")
        self._add(dict(results), tree)

    _optional_call = _call

    def _with_(self, tree: Any, *parts: Any) -> None:
        for item in parts[1].children:
            if item != "*" and not item.children[1] and item.children[0].data != "variable":
                raise self.binder.source.error(item, "a value in WITH needs a name: add AS and one")
        self._see(self._projected(*parts))

    def _return_(self, tree: Any, *parts: Any) -> None:
        self.returned = self._projected(*parts)
        if not self.returned:
            raise self.binder.source.error(tree, "RETURN * has no variables to return")

    def _next(self, tree: Any) -> None:
        if self.returned is None:
            raise self.binder.source.unsupported(tree, "NEXT after any clause but RETURN")
        self._see(self.returned)
        self.returned = None

    def _let(self, _: Any, *definitions: Any) -> None:
        binder, values = replace(self.binder, draws=[]), dict[str, Expr]()
        for token, expression in (each.children for each in definitions):
            if name_of(token) in values or name_of(token) in binder.scope:
                raise binder.source.error(token, f"{name_of(token)} already names something else")
            values[name_of(token)] = binder.value(expression)
        self._draw(binder)
        self._see(binder.scope | self._named(values))

    def _items(self, items: Any, binder: Binder) -> Scope:
        found = dict(sorted(binder.scope.items())) if items.children[0] == "*" else {}
        everything = set(found)
        for item in items.children[items.children[0] == "*" :]:
            name = column_name(item, binder)
            if name in found and name not in everything:
                raise binder.source.error(item, "two result columns have the same name")
            found[name] = binder.value(item.children[0])
        return found

    def _draw(self, binder: Binder) -> None:
        for variable in binder.draws or ():
            self.root = Draw((self.root,), variable)

    def _filter(self, _: Any, where: Any) -> None:
        condition = (binder := replace(self.binder, draws=[])).truth(where)
        self._draw(binder)
        self.root = Filter((self.root,), condition)

    def _named(self, values: Scope) -> Scope:
        """Gives a variable to each value that is not one yet, or a constant."""
        fresh = {
            name: Variable.new(name, kind_in_text(expr))
            for name, expr in values.items()
            if expr.op not in ("var", "const")
        }
        for name, variable in fresh.items():
            self.binder.aggregated.note(variable, values[name])
        if fresh:
            self.root = Project((self.root,), tuple((v, values[name]) for name, v in fresh.items()))
        return values | dict(fresh.items())

    def _projected(
        self, distinct: Any, items: Any, order: Any, skip: Any, limit: Any, where: Any = None
    ) -> Scope:
        totals: dict[AggregateCall, Variable] = {}
        binder = replace(self.binder, totals=totals, ungrouped=self.binder.scope, draws=[])
        values = self._items(items, binder)
        self._draw(binder)
        grouped, later = (
            bool(totals or distinct),
            [s.children[0] for s in order.children] if order else [],
        )
        if not grouped:
            values = self._named(values)
        binder = replace(binder, scope=binder.scope | values, totals=totals or None, draws=[])
        criteria = list(map(binder.value, later))
        condition = where and replace(binder, totals=None).truth(where)
        if grouped:
            summary = _Grouping(
                binder, values, totals, free(*self.imported.values(), *binder.draws or ())
            )
            self.root = Aggregate((self.root,), summary.keys, {v: t for t, v in totals.items()})
            computed = {name: summary.after(expr, items) for name, expr in values.items()}
            values = self._named(computed)
            criteria = [summary.after(e, tree) for e, tree in zip(criteria, later, strict=True)]
            condition = condition and summary.after(condition, where)
        self._draw(binder)
        if order:
            descending = ((s.children[1] or "").lower().startswith("desc") for s in order.children)
            self.root = Sort((self.root,), tuple(zip(criteria, descending, strict=True)))
        if skip or limit:
            first, most = self.binder.amount(skip, "SKIP"), self.binder.amount(limit, "LIMIT")
            self.root = Limit((self.root,), first or 0, most)
        if condition:
            self.root = Filter((self.root,), condition)
        return values


@dataclass
class _Grouping:
    """The items without an aggregate are the keys, and the others may only use those."""

    binder: Binder
    values: Scope
    totals: dict[AggregateCall, Variable]
    imported: frozenset[Variable]

    def __post_init__(self) -> None:
        self._variables = {
            expr: expr if isinstance(expr, Variable) else Variable.new(name, kind_in_text(expr))
            for name, expr in self.values.items()
            if free(expr).isdisjoint(self.totals.values())
        }
        self.keys = tuple((variable, expr) for expr, variable in self._variables.items())
        for variable, expr in self.keys:
            self.binder.aggregated.note(variable, expr)

    def _key(self, part: Expr) -> Expr | None:
        is_key = not isinstance(part, Constant) and part in self._variables
        return self._variables[part] if is_key else None

    def after(self, expr: Expr, place: Any) -> Expr:
        found = rewritten_parts(expr, self._key)
        for lost in free(found) - {
            *self._variables.values(),
            *self.totals.values(),
            *self.imported,
        }:
            raise self.binder.source.error(
                place,
                f"{lost.name} is not a key of this aggregate or DISTINCT, so it has no one value",
            )
        return found


def _after_its_union(tree: Any, binder: Binder) -> Any:
    """NEXT takes the rows of a whole UNION before it, which therefore becomes a subquery."""
    *earlier, last = tree.children
    for part in earlier[::2]:
        for clause in (each for each in part.children if each.data == "next"):
            raise binder.source.unsupported(clause, "a UNION after NEXT")
    words = [clause.data for clause in last.children]
    if not earlier or "next" not in words:
        return tree
    place = words.index("next")
    body = Tree("union", [*earlier, Tree("clauses", last.children[:place])], tree.meta)
    call = Tree("call", [Tree("imports", ["*"]), body], tree.meta)
    return Tree("union", [Tree("clauses", [call, *last.children[place + 1 :]])], tree.meta)


def united(
    tree: Any, binder: Binder, imported: Scope, importing: bool = False
) -> tuple[Operation, Scope | None]:
    """The plan of a query and its columns. If `importing`, a first WITH sees the binder's scope."""
    parts, tree = [], _after_its_union(tree, binder)
    for part in tree.children[::2]:
        sees = binder.scope if importing and part.children[0].data == "with_" else imported
        inner = replace(binder, scope=sees, totals=None)
        parts.append(Clauses(inner, imported).bind(part.children))
    first, *others = parts
    if not others:
        return first.root, first.returned
    words = {"all" in word.lower() for word in tree.children[1::2]}
    if len(words) > 1:
        raise binder.source.error(tree.children[-2], "UNION and UNION ALL cannot be mixed")
    if any((part.returned or {}).keys() != (first.returned or {}).keys() for part in others):
        raise binder.source.error(
            tree.children[1], "the parts of a UNION must return the same names"
        )
    columns = {name: Variable.new(name) for name in first.returned or ()}
    inputs = []
    for part in parts:
        definitions = tuple((columns[name], expr) for name, expr in (part.returned or {}).items())
        inputs.append(Project((part.root,), definitions))
        for definition in definitions:
            binder.aggregated.note(*definition)
    root: Operation = Union(tuple(inputs))
    if words == {False} and columns:
        root = Aggregate((root,), tuple((each, each) for each in columns.values()), {})
    return root, dict(columns.items()) or None
