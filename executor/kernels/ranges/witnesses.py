"""For shapes: whether bound nodes have relationships that pass, and which come first."""

from gql.executor.kernels.compiler import helper
from gql.executor.kernels.machine import keep_apart
from gql.executor.kernels.ranges.hops import advance, open_hop
from gql.executor.routes import Route, Witness
from gql.executor.scratch import Scratch


@helper
def find_witness(witness: Witness, variant: int, scratch: Scratch) -> bool:
    """Binds the first such relationships in `scratch.permuted`. Variant -1 moves no node."""
    keep_apart()
    for node in range(witness.node_count):
        image = node if variant < 0 else witness.variants[variant * witness.node_count + node]
        scratch.permuted[node] = scratch.bound[image]
    if not open_hop(witness.hops[0], witness.pairs, scratch.permuted, scratch):
        return False
    return advance(witness.hops, 0, witness.pairs, scratch.permuted, scratch)


@helper
def witnessed_ways(witness: Witness, scratch: Scratch) -> int:
    """Under how many variants the bound match passes, if it passes as it is."""
    accepted = 1
    for variant in range(witness.variant_count):
        accepted += find_witness(witness, variant, scratch)
    return accepted


@helper
def meetings_of(route: Route, scratch: Scratch) -> int:
    """How often the route counts the bound match, or 0 if this is not its nodes' first binding."""
    keep_apart()
    if route.parallel:
        find_witness(route.witness, -1, scratch)
        for level in range(len(route.hops)):
            variable = route.hops[level].variable
            if scratch.permuted[variable] != scratch.bound[variable]:
                return 0
    return witnessed_ways(route.witness, scratch)
