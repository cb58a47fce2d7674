"""Sums an integer of one edge over all the rows of a pattern, by `cutset`'s counting.

The edge's relationships each count as often as their integers say, so no row is listed.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from gql.executor.expressions.nodes import Among, edge
from gql.executor.fixed_point import FixedPoint
from gql.executor.remainders import from_remainders, primes_to_tell_apart, times
from gql.executor.structs import Longs
from gql.planner import cost
from gql.planner.auxiliary.views import Weight
from gql.planner.auxiliary.whole_views import TooManyParallel
from gql.planner.cutset.homomorphisms import Homomorphisms
from gql.planner.cutset.quotients import Forms
from gql.planner.cutset.terms import Rewriter, TooManyTerms
from gql.planner.patterns.formulas import Predicate
from gql.planner.schemes.context import Context
from gql.planner.schemes.cutset_sums import counting_of

_LARGEST_PRIME = 1 << 22


def weighted_sums(
    context: Context, number: int, integers: Longs, root: int | None, rows: int, rival: float
) -> Any:
    """One sum, or one for each node as the `root`. None if that would take more work than `rival`.

    The integers are not negative, and no sum has more than so many `rows`.
    """
    largest = int(integers.max())
    count = partial(
        _by_remainders,
        context,
        lambda prime: {number: integers % prime if prime else integers},
        root,
        rival,
    )
    with suppress(TooManyTerms, TooManyParallel):
        if largest * context.subgraphs.statistics.most_parallel < 2**31 and rows * largest < 2**63:
            with suppress(TooManyParallel):
                return count([0])
        return count(primes_to_tell_apart(rows * largest + 1, _LARGEST_PRIME))
    return None


def sums_of_products(
    context: Context,
    factors: Sequence[tuple[int, FixedPoint]],
    root: int | None,
    rows: int,
    rival: float,
) -> Any:
    """Like `weighted_sums`, for the product of some integers of any sign, each after its edge."""

    def remainders_for(prime: int) -> dict[int, Longs]:
        found: dict[int, Longs] = {}
        for number, each in factors:
            found[number] = each.remainders(prime) * found.get(number, 1) % prime
        return found

    bound = rows * math.prod(each.largest for _, each in factors)
    primes = primes_to_tell_apart(2 * bound + 1, _LARGEST_PRIME)
    with suppress(TooManyTerms, TooManyParallel):
        if (sums := _by_remainders(context, remainders_for, root, rival, primes)) is not None:
            return (sums + bound) % math.prod(primes) - bound
    return None


def _by_remainders(
    context: Context,
    remainders_for: Callable[[int], Mapping[int, Longs]],
    root: int | None,
    rival: float,
    primes: list[int],
) -> Any:
    """`remainders_for` gives some edges' weights, by their numbers. The prime 0 stands for 2^64."""
    (problem,), subgraphs, forms = context.problems, context.subgraphs, Forms()
    counting = counting_of(context)
    rewriter = Rewriter(forms, context.control, counting.loops)
    counter = Homomorphisms(subgraphs, context.workers, forms, counting)
    remainders = []
    for done, prime in enumerate(primes):
        weights = {
            n: Weight(own.astype(np.int32), prime) for n, own in remainders_for(prime).items()
        }
        weighted = problem.with_filters(
            True, {n: Predicate(Among((edge(0),), w)) for n, w in weights.items()}
        )
        roots = [] if root is None else [root]
        terms = rewriter.terms(weighted, roots, rival / 3 / cost.REWRITING_A_QUOTIENT + 50)
        seen = set[Any]()
        if not done and sum(counter.work(each, seen) for each in terms) * len(primes) > rival:
            return None
        with context.control.step(done, len(primes)):
            parts = (times(counter.count(f, prime, np.inf), n, prime) for f, n in terms.items())
            found: Any = sum(parts, 0 if root is None else np.zeros(context.nodes, np.int64))
        remainders.append(int(found) if root is None else found.astype(object))
    return from_remainders(remainders, primes)
