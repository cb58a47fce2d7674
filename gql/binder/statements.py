"""Binds a statement's syntax tree to a logical plan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from lark import Tree

from gql.binder.censuses import CensusBinder, comparison_names, count_names, key_names
from gql.binder.clauses import united
from gql.binder.counts import plain_count
from gql.binder.expressions import ExpressionBinder
from gql.binder.names import Comparison, NameChecker
from gql.binder.parameters import OpenParameters
from gql.binder.patterns import shape_of
from gql.binder.samples import SampleBinder
from gql.binder.scopes import Binder
from gql.binder.skeletons import Skeleton
from gql.connectors.catalog import Catalog, has_long_numbers
from gql.executor.expressions.nodes import (
    Pattern,
    conjunction,
    conjuncts_of,
    constant_of,
)
from gql.language.literals import Literals, name_of
from gql.language.parser import parse
from gql.language.source import Source, nearest
from gql.planner.logical.operators import (
    CountShapes,
    LogicalPlan,
    Return,
    TakeCensus,
)
from gql.planner.logical.pieces import for_kernels
from gql.planner.options import Options
from gql.planner.rules import with_normal_subqueries
from gql.planner.schemes import SCHEMES

MAX_EXAMPLES = 1_000_000
_SECONDS = {"mil": 0.001, "sec": 1.0, "min": 60.0}


class RowStyle(NamedTuple):
    """How a client wants its rows."""

    is_plain: bool = False
    """Whether the rows form is to give plain rows, whatever it aggregates."""
    is_native: bool = False
    """Whether values keep gql's own types, and all elements are whole and have a `number`."""


USUAL_ROWS = RowStyle()


class ResultLayout(NamedTuple):
    """A statement's columns, which follow from its text alone."""

    names: Sequence[str] = ()
    """Its own."""
    bounded: Sequence[int] = ()
    """The places of those that are followed by an interval."""
    is_plain: bool = False
    """Whether it has no other columns, unless it `is_approximate`."""
    is_count: bool = False
    """Whether its own are some keys and then one count."""
    is_whole: bool = False
    """Whether it gives plain rows, in which nodes, relationships and paths are whole."""
    is_approximate: bool = False
    """Whether plain rows are followed by their intervals, their error, and whether they converged."""
    is_native: bool = False
    compared: Sequence[str] = ()
    """The last columns, which compare counts with those of rewired graphs."""

    @property
    def has_whole_elements(self) -> bool:
        return self.is_whole or self.is_native

    @property
    def can_stream(self) -> bool:
        return self.is_whole and not self.bounded


@dataclass
class BoundStatement:
    """`plan` is the word after SHOW for a SHOW statement. `wrapper` is explain or profile."""

    plan: LogicalPlan | str
    layout: ResultLayout = ResultLayout()
    wrapper: str | None = None
    warnings: list[str] = field(default_factory=list)
    comparisons: list[Comparison] = field(default_factory=list)
    properties: set[tuple[str, bool]] = field(default_factory=set)
    """Those that it names on a node or a relationship."""
    spellings: dict[tuple[str, bool], str] = field(default_factory=dict)
    reads_the_clock: bool = False
    parameters: dict[str, bool] = field(default_factory=dict)
    """Those that it uses, each with whether the plan holds for any value of its type."""
    selects_a_node: bool = False
    """Whether an open parameter must equal a node's value."""


@dataclass
class _Statements:
    """Each `_name` method binds the rule of that name."""

    literals: Literals
    checker: NameChecker
    plain: bool
    """Whether the rows form is to give plain rows, whatever it aggregates."""
    opening: OpenParameters | None

    def __post_init__(self) -> None:
        self.source = self.literals.source

    def _percentage(self, amount: Any, what: str) -> float:
        value = self.literals.number(amount, what)
        if not 1e-9 < value < 100 - 1e-9:
            raise self.source.error(amount, f"{what} must be above 0% and below 100%, not {value}%")
        return value / 100

    def _option(self, option: Any) -> Any:
        given = option.children[0]
        if option.data in ("error", "confidence"):
            return self._percentage(
                given, "the error bound" if option.data == "error" else "the confidence"
            )
        if option.data == "seconds":
            if (seconds := self.literals.number(given, "a time budget")) <= 0:
                raise self.source.error(given, "a time budget must be above 0")
            return seconds * _SECONDS[option.children[1][:3].lower()]
        if option.data == "scheme":
            if (name := name_of(given).lower()) not in SCHEMES:
                raise self.source.error(given, f"unknown scheme {given}. {nearest(name, SCHEMES)}")
            return name
        return self.literals.whole(
            given, option.data.upper(), 1 if option.data == "samples" else -(2**63), 2**63
        )

    def _options(self, mode: Any, tree: Any, counts: bool = True) -> Options:
        given: dict[str, Any] = {}
        for option in tree.children:
            if option.data in given:
                raise self.source.error(option, "this option is given twice")
            given[option.data] = value = self._option(option)
            samples = option.data == "samples" or (
                option.data == "scheme" and not SCHEMES[value].exact
            )
            if samples and counts and (mode or "").upper() != "APPROX":
                raise self.source.error(
                    option, "this asks for sampling, so the query must start with APPROX"
                )
        return Options((mode or "").upper() == "APPROX", **given)

    def _binder(self, skeleton: Skeleton) -> Binder:
        return ExpressionBinder(skeleton, self.literals, self.checker, {}, opening=self.opening)

    def _pattern(self, skeleton: Skeleton, wheres: Sequence[Any], place: Any = None) -> Pattern:
        pattern, condition = skeleton.pattern(), self._binder(skeleton).condition(wheres)
        if not (found := for_kernels(with_normal_subqueries(condition), pattern)):
            raise self.source.unsupported(
                wheres[0] or place,
                "maps, subqueries, comprehensions or elements as values in a condition on shapes",
                "MATCH … RETURN count(*) does",
            )
        return pattern._replace(condition=conjunction(conjuncts_of(found)))

    @property
    def _censuses(self) -> CensusBinder:
        return CensusBinder(self._binder(Skeleton()), self._pattern)

    def _census(self, root: TakeCensus, options: Options) -> BoundStatement:
        question = root.question
        names = [*key_names(question), *count_names(question)]
        layout = (
            ResultLayout(names, is_plain=True)
            if question.is_of_orbits
            else ResultLayout(names, [len(names) - 1], is_count=True)
        )
        return BoundStatement(
            LogicalPlan(root, options), layout._replace(compared=comparison_names(question))
        )

    def _shapes(
        self, mode: Any, induced: Any, tree: Any, where: Any, census: Any, given: Any
    ) -> BoundStatement:
        skeleton = shape_of(tree, self.literals)
        pattern = self._pattern(skeleton, [where], tree)._replace(induced=bool(induced))
        options = self._options(mode, given)
        if census.children:
            names = [name if name in skeleton.scopes[-1] else "" for name in skeleton.names]
            return self._census(self._censuses.of_pattern(pattern, names, census), options)
        layout = ResultLayout(["count"], [0], is_count=True)
        return BoundStatement(LogicalPlan(CountShapes((), (pattern,)), options), layout)

    def _sample(
        self,
        amount: Any,
        induced: Any,
        tree: Any,
        where: Any,
        further: Any,
        returned: Any,
        options: Any,
    ) -> BoundStatement:
        size = self.literals.whole(amount, "the number of matches", 0, MAX_EXAMPLES)
        clauses = [Tree("match", [tree, where], tree.meta), *further.children]
        root, names = SampleBinder(
            self._binder, self._pattern, size, bool(induced), clauses, returned
        ).bound()
        layout = ResultLayout(names, is_plain=True)
        return BoundStatement(LogicalPlan(root, self._options(None, options, False)), layout)

    def _motifs(self, mode: Any, *parts: Any) -> BoundStatement:
        options = self._options(mode, parts[-1])
        return self._census(self._censuses.motifs(options.approximate, *parts[:-1]), options)

    def _temporal(self, mode: Any, *parts: Any) -> BoundStatement:
        return self._census(self._censuses.temporal(*parts[:-1]), self._options(mode, parts[-1]))

    def _frequent(self, directed: Any, _: Any, *parts: Any) -> BoundStatement:
        plan = LogicalPlan(
            self._censuses.frequent(directed, *parts[:-1]), self._options(None, parts[-1])
        )
        return BoundStatement(plan, ResultLayout(["pattern", "support"], is_plain=True))

    def _show(self, what: Any) -> BoundStatement:
        return BoundStatement(what.lower())

    def _rows(self, mode: Any, union: Any, given: Any) -> BoundStatement:
        self.checker.strict = False
        counting, binder = None if self.plain else plain_count(union), self._binder(Skeleton())
        root, returned = united(counting.with_an_order(union) if counting else union, binder, {})
        last = union.children[-1].children[-1]
        if returned is None:
            is_one_match = last.data == "match" and len(union.children[0].children) == 1
            advice = ", such as RETURN count(*). To count shapes, write COUNT MATCH" * is_one_match
            raise self.source.error(last, f"the query must end with RETURN{advice}")
        values = tuple(returned.values())
        bounded = tuple(i for i, each in enumerate(values) if binder.aggregated.is_number(each))
        layout, options = ResultLayout(list(returned), bounded), self._options(mode, given)
        if self.plain or not binder.aggregated.anything:
            bounded = bounded if options.approximate else ()
            layout = ResultLayout(
                list(returned),
                bounded,
                is_plain=True,
                is_whole=True,
                is_approximate=options.approximate,
            )
        elif counting:
            layout = ResultLayout(
                counting.names(binder), bounded := (len(values) - 1,), is_count=True
            )
        plan = LogicalPlan(Return((root,), values, bounded), options)
        return BoundStatement(plan, layout)


def bind(
    tree: Any,
    source: Source,
    parameters: Mapping[str, Any],
    catalog: Catalog | None,
    style: RowStyle = USUAL_ROWS,
    generic: bool = False,
) -> BoundStatement:
    """If `generic`, a statement in the rows form leaves those parameters open that it can."""
    wrapper = None
    if tree.data == "explain":
        wrapper, tree = tree.children[0].lower(), tree.children[1]
    literals = Literals(source, parameters, lambda: has_long_numbers(catalog))
    opening = OpenParameters() if generic and tree.data == "rows" else None
    statements = _Statements(literals, NameChecker(catalog, source), style.is_plain, opening)
    statement: BoundStatement = getattr(statements, f"_{tree.data}")(*tree.children)
    checker = statements.checker
    return replace(
        statement,
        layout=statement.layout._replace(is_native=style.is_native),
        wrapper=wrapper,
        warnings=list(checker.warnings),
        comparisons=list(checker.comparisons),
        properties=checker.properties,
        spellings=checker.spellings,
        reads_the_clock=literals.has_read_the_clock,
        parameters={
            name: bool(opening and opening.uses[name] == n) for name, n in literals.reads.items()
        },
        selects_a_node=bool(opening and opening.selects_a_node),
    )


def layout_of(
    tree: Any, source: Source, parameters: Mapping[str, Any], style: RowStyle
) -> ResultLayout:
    """The columns of a statement in the rows form that only a server can run."""
    checker = NameChecker(None, source, foreign={})
    statements = _Statements(Literals(source, parameters), checker, style.is_plain, None)
    return statements._rows(*tree.children).layout._replace(is_native=style.is_native)


def constant(text: str, parameters: Mapping[str, Any]) -> Any:
    """The value of an expression that names no element, such as `date('2024-05-31')`."""
    source = Source(f"COUNT MATCH () WHERE {text}")
    binder = ExpressionBinder(
        Skeleton(), Literals(source, parameters), NameChecker(None, source), {}
    )
    return constant_of(binder.value(parse(source).children[3]))
