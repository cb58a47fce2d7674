"""Finds relationships for matches whose nodes are known."""

from gql.executor.checks import FIRST_EDGE
from gql.executor.kernels.addresses import is_set, skip
from gql.executor.kernels.bindings import FIND_ONE, bind_edges
from gql.executor.kernels.compiler import kernel
from gql.executor.kernels.ranges.witnesses import find_witness
from gql.executor.plans import Walk
from gql.executor.scratch import Scratch
from gql.executor.structs import Longs


@kernel
def complete_bindings(walk: Walk, bindings: Longs, count: int, scratch: Scratch) -> None:
    """Each binding has its nodes, and room for its edges from FIRST_EDGE on."""
    check, witnessed = walk.check, len(walk.witness.hops) > 0
    for number in range(count):
        if is_set(scratch.halt):
            return
        binding = skip(bindings, number * (FIRST_EDGE + len(check.edges)))
        for node in range(check.node_count):
            scratch.bound[node] = scratch.permuted[node] = binding[node]
        if witnessed:
            find_witness(walk.witness, -1, scratch)
        else:
            bind_edges(check, scratch.permuted, FIND_ONE, scratch)
        for edge in range(FIRST_EDGE, FIRST_EDGE + len(check.edges)):
            binding[edge] = scratch.permuted[edge]
