"""Sums an integer of one edge over all the rows of a pattern, by `cutset`'s counting.

The edge's relationships each count as often as their integers say, so no row is listed.
"""

from typing import Any

import numpy as np

from gql.executor.structs import Longs
from gql.planner import cost
from gql.planner.auxiliary.views import Weight
from gql.planner.auxiliary.whole_views import TooManyParallel
from gql.planner.conditions.expressions import Expr, edge
from gql.planner.conditions.formulas import Filter
from gql.planner.cutset.figures import Figure, Forms
from gql.planner.cutset.homomorphisms import Homomorphisms, times
from gql.planner.cutset.terms import Rewriter, TooManyTerms
from gql.planner.remainders import primes_to_tell_apart, with_remainder
from gql.planner.schemes.context import Context

_LARGEST_PRIME = 1 << 22


def weighted_sums(
    context: Context, number: int, integers: Longs, root: int | None, rows: int, rival: float
) -> Any:
    """One sum, or one for each node as the `root`. None if that would take more work than `rival`.

    No sum has more than so many `rows`.
    """
    (problem,), subgraphs, forms = context.problems, context.subgraphs, Forms()
    rewriter = Rewriter(forms, context.control, subgraphs.whole.topology.has_loops)
    counter = Homomorphisms(subgraphs, context.workers, forms, True)
    primes = primes_to_tell_apart(2 * rows * int(np.abs(integers).max()) + 1, _LARGEST_PRIME)
    total: Any = 0 if root is None else np.zeros(context.nodes, object)
    reach = 1
    for done, prime in enumerate(primes):
        weight = Filter(Expr("among", (edge(0),), Weight(integers % prime, prime)))
        try:
            weighted, seen = problem.with_filters(True, {number: weight}), set[Figure]()
            terms = rewriter.terms(weighted, root, rival / 3 / cost.REWRITING_A_FIGURE + 50)
            if not done and sum(counter.work(each, seen) for each in terms) * len(primes) > rival:
                return None
            with context.control.step(done, len(primes)):
                parts = (times(counter.count(f, prime, np.inf), n, prime) for f, n in terms.items())
                remainder = sum(parts, np.zeros(np.shape(total), np.int64)) % prime
        except (TooManyTerms, TooManyParallel):
            return None
        remainder = int(remainder) if root is None else remainder.astype(object)
        total, reach = with_remainder(total, reach, remainder, prime), reach * prime
    return (total + reach // 2) % reach - reach // 2
