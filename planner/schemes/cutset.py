"""`cutset`: its offers of exact counts by decomposition (DecoMine)."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

from gql.executor.expressions.nodes import Expr, normal_form
from gql.planner import cost
from gql.planner.auxiliary.oriented import oriented_view, triangles_of
from gql.planner.auxiliary.views import Spec
from gql.planner.auxiliary.whole_views import TooManyParallel
from gql.planner.cost import Gain
from gql.planner.cutset.cuts import LARGEST_CORE, can_cut
from gql.planner.cutset.folding import UNIT, Fold, Squares, Triangles, folded
from gql.planner.cutset.folds import Folds, within
from gql.planner.cutset.groups import can_group, roots_of
from gql.planner.cutset.quotients import Arc, QuotientNode, QuotientPattern
from gql.planner.cutset.terms import Terms, TooManyTerms, subset_count
from gql.planner.patterns.formulas import NO_FILTERS
from gql.planner.patterns.problem import Problem
from gql.planner.schemes.context import Built, Context, Exact, Offer
from gql.planner.schemes.cutset_sums import (
    MOST_QUOTIENTS,
    counting_of,
    has_shared_parts,
    moduli_for,
    shared_parts,
    summed_groups,
    summed_terms,
)

_MOST_SUBSETS = 600


def _key_forms(problem: Problem) -> list[Expr]:
    return [normal_form(key) for key in problem.pattern.keys]


def refusal(context: Context) -> str | None:
    for problem in context.problems:
        if not problem.only_tests_the_shape:
            return (
                "it cannot take quantifiers under OR, or conditions between elements (but for"
                " a <> b and NOT (a)--(b))"
            )
        if not (problem.clique or can_cut(problem.neighbors)):
            return f"the pattern's cycles span more than {LARGEST_CORE} nodes"
        if problem.variants:
            return "the condition lacks a symmetry of the shape, so matches must be looked at one by one"
        if not problem.pattern.rows and problem.needs_check:
            return "the relationships of a pair must be chosen together here"
        if math.prod(map(subset_count, problem.quotas)) > _MOST_SUBSETS:
            return f"the quantifiers would split it into more than {_MOST_SUBSETS} counts"
        if not can_group(problem, context.outputs_of(problem), len(context.problems) == 1):
            return "it groups by one node only, or by one edge and its ends"
        if problem.pattern.keys and _key_forms(problem) != _key_forms(context.problems[0]):
            return "the keys differ from one length to another"
    return None


def _build(context: Context, rival: float) -> Built | None:
    subgraphs, first = context.subgraphs, context.problems[0]
    rows = first.pattern.rows
    rewriter, counter = shared_parts(context)
    terms: Terms = {}
    symmetry = first.symmetries.group_size
    try:
        for problem in context.problems:
            allowance = min(rival / 3 / cost.REWRITING_A_QUOTIENT + 50, MOST_QUOTIENTS)
            roots = roots_of(problem, context.outputs_of(problem))
            for quotient, sign in rewriter.terms(problem, roots, allowance).items():
                terms[quotient] = terms.get(quotient, 0) + sign
        seen, work, before = set[Any](), 0.0, counter.blocks_planned
        for quotient in terms:
            work += counter.work(quotient, seen)
            planned = counter.blocks_planned - before
            if planned * cost.PLANNING_A_TERM > rival + cost.CUT_PLAN_ALLOWANCE:
                return None
    except (TooManyTerms, TooManyParallel):
        return None
    crude = context.nodes * (
        subgraphs.statistics.max_degree * (subgraphs.statistics.most_parallel if rows else 1)
    ) ** max(len(p.pattern.edges) if rows else p.size - 1 for p in context.problems)
    # Pivoting counts once for all the moduli, so a closer bound would save it nothing.
    serves = crude * len(context.problems) < 2**63 or (first.plain_clique and not context.outputs)
    bound = crude if serves else context.ceiling * symmetry
    # Groups are signed, and those of rows are added up in 64 bits.
    moduli = moduli_for(2 * bound if context.outputs else bound, rows)
    if context.outputs and rows and moduli[1:]:
        return None
    if roots_of(first, context.outputs_of(first))[1:]:
        work += cost.GROUPING_A_PAIR * context.slots

    def run(budget: float) -> Any:
        context.census.begun = True
        slack = budget / max(work, 1.0)
        if context.outputs:
            return summed_groups(context, counter, terms, moduli, slack)
        return summed_terms(context, counter, terms, moduli, slack) // symmetry

    largest = max(terms, key=lambda quotient: len(quotient.nodes), default=None)
    detail = (
        f"{len(terms)} shapes, the largest by {counter.describe(largest)}"
        if largest
        else "no shapes"
    )
    return Built(
        Exact(work * (1 if first.plain_clique else len(moduli)), run),
        detail.replace("1 shapes, the largest", "1 shape,"),
    )


def _folding_work(context: Context, problem: Problem) -> float | None:
    """If a small pattern folds, its shrunken shapes mostly do too, into the same tables."""
    counting = counting_of(context)
    if (
        problem.size > cost.FOLDING_SIZE
        or counting.loops
        or _passing_share(problem) < cost.WORTH_FOLDING
    ):
        return None
    edges = (Arc(*edge[:3], NO_FILTERS) for edge in problem.pattern.edges)
    factors = folded(
        QuotientPattern((QuotientNode(),) * problem.size, tuple(edges)), is_trivial=True
    )
    if factors is None or (problem.pattern.induced and problem.size > 4):
        return None
    folds = Folds(context.subgraphs, counting.rows)
    # Joining two nodes of a longer shape closes a square.
    closed = {Squares(UNIT), Triangles(UNIT, UNIT, UNIT)} if problem.size > 4 else set[Fold]()
    return sum(map(folds.work, {*within(factors), *closed}))


def _triangles(context: Context, spec: Spec, _: float) -> Built:
    subgraphs = context.subgraphs
    count = triangles_of(subgraphs, oriented_view(subgraphs, spec))
    return Built(Exact(0.0, lambda _: count), "one pass over the triangles")


def _open_wedges(context: Context, _: float) -> Built | None:
    """All the wedges, less the triangles."""
    if not (built := _build(context, math.inf)):
        return None
    assert isinstance(built.method, Exact)
    count = built.method.run(math.inf)
    return built._replace(method=Exact(0.0, lambda _: count))


def pass_over_triangles(context: Context) -> Iterator[Offer]:
    """Under a tight bound, counting triangles can take less than sampling them."""
    first, statistics = context.problems[0], context.subgraphs.statistics
    if not (context.is_plain_and_large and first.size == 3 and context.subgraphs.views.can_orient):
        return
    per_pair, per_wedge = cost.COUNTING_TRIANGLES
    work = per_pair * context.slots / 2 + per_wedge * statistics.dense_wedges
    if not context.pays_before_a_pilot(work, cost.TRIANGLE_SAMPLE):
        return
    limits = *first.node_filters, *first.edge_filters, *(e.directed for e in first.pattern.edges)
    if spec := first.plain_clique:
        yield Offer("triangles", work, partial(_triangles, context, spec))
    elif first.pattern.induced and not any(limits) and not refusal(context):
        yield Offer("open wedges", work, partial(_open_wedges, context))


def _counts_needed(problem: Problem) -> float:
    """Each absent edge, and each set of hits, is another count to take away."""
    absent = math.comb(problem.size, 2) - problem.pair_count if problem.pattern.induced else 0
    absent += sum(not link.need.present for link in problem.tested_links)
    return 2.0 ** min(absent, 6) * math.prod(map(subset_count, problem.quotas))


def from_shared_tables(context: Context) -> Iterator[Offer]:
    """Where a census has counted some of the parts, or one exact count folds into tables."""
    first = context.problems[0]
    may_fold = not context.approximate and context.slots > cost.TINY_SLOTS
    if not (context.census.begun or may_fold) or refusal(context):
        return
    is_one_count = not first.plain_clique and _counts_needed(first) == 1
    if context.census.begun or (is_one_count and _folding_work(context, first) is not None):
        yield from offers(context)


def offers(context: Context) -> Iterator[Offer]:
    first, size = context.problems[0], max(problem.size for problem in context.problems)
    if first.plain_clique:
        per_slot = cost.PIVOTING_PER_SLOT if size > 3 else cost.CUT_PER_SLOT
        least = per_slot * context.slots * _passing_share(first)
        yield Offer("cut", cost.CUT_PLAN, partial(_build, context), Gain.PIVOTING, least)
        return
    counts = _counts_needed(first)
    # Twins shrink in few ways, but each other node of a large pattern doubles them.
    unlike = len({frozenset(others) for others in first.neighbors}) * (not first.clique)
    planning = (
        cost.CUT_PLAN
        * 2.0 ** max(min(size - 2, 8), unlike - 4)
        * (1 if has_shared_parts(context) else counts)
    )
    least = cost.CUT_PER_SLOT * context.slots * _passing_share(first)
    if size > 2 and (size > 4 or first.cycles):
        # Some shrunken shape has a cycle, so every wedge is visited.
        visits = 0 if max(map(len, first.neighbors)) == first.pair_count else 3 if size > 4 else 1
        least += visits * context.subgraphs.statistics.wedges * _passing_share(first) ** 2
    if (passes := _folding_work(context, first)) is not None:
        planning, least = planning / cost.FOLDING_PLANS_SOONER, passes * counts**0.5
    # A sparse motif's induced count needs most of the denser ones, which then come free.
    sharers = min(1 + cost.DENSER_MOTIF * (context.census.waiting - 1), cost.MOST_SHARERS)
    yield Offer("cut", planning, partial(_build, context), Gain.EXACT, least, sharers=sharers)


def _passing_share(problem: Problem) -> float:
    share = problem.subgraphs.masks.share
    edges = max((share(filters, True) for filters in problem.edge_filters), default=1)
    return edges * max(share(filters, False) for filters in problem.node_filters) ** 2
