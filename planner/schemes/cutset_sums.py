"""Adds up the terms of a `cutset` count, in modular arithmetic that cannot overflow."""

import math
from typing import Any

import numpy as np

from gql.executor.remainders import from_remainders, primes_to_tell_apart, times
from gql.executor.structs import Longs
from gql.planner.cutset.groups import groups_of, roots_of
from gql.planner.cutset.homomorphisms import Homomorphisms
from gql.planner.cutset.quotients import Counting, Forms
from gql.planner.cutset.terms import Rewriter, Terms
from gql.planner.patterns.problem import Problem
from gql.planner.schemes.context import Context

MOST_QUOTIENTS = 400_000


def counting_of(context: Context) -> Counting:
    rows = context.problems[0].pattern.rows
    joined = (
        frozenset(pair[:2]) in each.apart
        for each in context.problems
        for pair in (*each.between, *each.tested_links)
    )
    return Counting(rows, rows and context.subgraphs.statistics.has_loops and not all(joined))


def moduli_for(bound: int, weighted: bool) -> list[int]:
    """2^64, written 0, and enough primes to tell apart all the numbers up to `bound`."""
    return [0, *primes_to_tell_apart(bound, 1 << (22 if weighted else 31), 1 << 64)]


def summed_terms(
    context: Context, counter: Homomorphisms, terms: Terms, moduli: list[int], slack: float
) -> int:
    """The terms' sum, put together from its remainders by the Chinese remainder theorem."""
    remainders = [0] * len(moduli)
    for number, prime in enumerate(moduli):
        for done, (quotient, coefficient) in enumerate(terms.items()):
            with context.control.step(number * len(terms) + done, len(moduli) * len(terms)):
                remainders[number] += coefficient * counter.count(quotient, prime, slack)
    return from_remainders(remainders, moduli)


def _remainders(counter: Homomorphisms, terms: Terms, size: int, prime: int, slack: float) -> Longs:
    """The terms' sum for each node or pair, modulo the prime or 2^64."""
    counts = np.zeros(size, np.int64)
    for quotient, coefficient in terms.items():
        factor = coefficient % prime if prime else (coefficient + 2**63) % 2**64 - 2**63
        own = times(counter.count(quotient, prime, slack), np.int64(factor), prime)
        # Where two roots are merged, there are counts only for the loops, which come last.
        counts[size - len(own) :] += own
    return counts


def _at_roots(
    problem: Problem,
    counter: Homomorphisms,
    terms: Terms,
    size: int,
    moduli: list[int],
    slack: float,
) -> Any:
    """The matches at each node or pair, as Python's integers if they pass 64 bits."""
    each = [_remainders(counter, terms, size, prime, slack) for prime in moduli]
    if len(each) == 1:
        return each[0] // problem.symmetries.group_size
    counts = from_remainders([own.astype(object) for own in each], moduli)
    counts //= problem.symmetries.group_size
    return counts.astype(np.int64) if counts.max(initial=0) < 2**62 else counts


def summed_groups(
    context: Context, counter: Homomorphisms, terms: Terms, moduli: list[int], slack: float
) -> Any:
    first, whole = context.problems[0], context.subgraphs.whole
    outputs = context.outputs_of(first)
    nodes: list[Any] = [np.arange(context.nodes)]
    if roots_of(first, outputs)[1:]:
        nodes = list(whole.pairs_both_ways(counting_of(context).loops))
    counts = _at_roots(first, counter, terms, len(nodes[0]), moduli, slack)
    if first.pattern.pinned:
        return np.column_stack([*nodes, counts])[np.flatnonzero(counts)]
    return groups_of(first, outputs, nodes, counts)


def shared_parts(context: Context) -> tuple[Rewriter, Homomorphisms]:
    counting, shared = counting_of(context), context.census.parts.setdefault(__name__, {})
    if counting not in shared:
        forms = Forms()
        rewriter = Rewriter(forms, context.control, counting.loops)
        shared[counting] = (
            rewriter,
            Homomorphisms(context.subgraphs, context.workers, forms, counting),
        )
    return shared[counting]


def has_shared_parts(context: Context) -> bool:
    return __name__ in context.census.parts


def at_pinned_nodes(context: Context) -> Any:
    """The matches of one shape, of any size, for each node or each of `pairs_both_ways`."""
    (problem,), (rewriter, counter) = context.problems, shared_parts(context)
    roots = problem.pattern.pinned
    terms = rewriter.terms(problem, roots, MOST_QUOTIENTS)
    size = context.slots if roots[1:] else context.nodes
    bound = context.subgraphs.statistics.max_degree ** (problem.size - len(roots))
    return _at_roots(problem, counter, terms, size, moduli_for(2 * bound, False), math.inf)
