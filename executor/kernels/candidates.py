"""The nodes that a step may bind, and the tests that follow a choice."""

from gql.executor.kernels import work
from gql.executor.kernels.addresses import address_of, ints_at, present, skip
from gql.executor.kernels.compiler import helper, inlined
from gql.executor.kernels.machine import larger, lowest_bit
from gql.executor.kernels.sets import adjacent, intersect, is_marked, linked, lower_bound, position
from gql.executor.plans import MAX_NODES, Step, StepQuota
from gql.executor.scratch import MAX_QUOTAS, WORK, Scratch
from gql.executor.structs import Ints, Longs


@helper
def _above_floor(items: Ints, size: int, step: Step, bound: Longs) -> tuple[Ints, int]:
    """Keep the items that respect the step's symmetry-breaking order."""
    floor = -1
    nodes = step.above
    while nodes:
        floor = larger(floor, bound[lowest_bit(nodes)])
        nodes &= nodes - 1
    start = lower_bound(items, size, floor + 1)
    return skip(items, start), size - start


@helper
def find_candidates(step: Step, level: int, scratch: Scratch) -> int:
    """Leave the step's candidates in `scratch.lists[level]`, and return their number."""
    bound, sources, shortest = scratch.bound, step.sources, -1
    if step.base >= 0:
        items, size = ints_at(scratch.lists[step.base]), scratch.sizes[step.base]
    else:
        shortest = 0
        items, size = adjacent(sources[0].graph, bound[sources[0].node])
        for i in range(1, len(sources)):
            others, other_size = adjacent(sources[i].graph, bound[sources[i].node])
            if other_size < size:
                shortest, items, size = i, others, other_size
    if step.above:
        items, size = _above_floor(items, size, step, bound)
    out = skip(scratch.buffers, 2 * level * scratch.stride)
    spare = skip(out, scratch.stride)
    for i in range(len(sources)):
        if i != shortest and size:
            link = sources[i]
            size = intersect(items, size, link.graph, bound[link.node], out, scratch.state)
            items, out, spare = out, spare, out
    for i in range(len(step.without)):
        link = step.without[i]
        common = skip(scratch.buffers, 2 * MAX_NODES * scratch.stride)
        shared = intersect(items, size, link.graph, bound[link.node], common, scratch.state)
        if shared:
            common[shared] = -1
            kept = passed = 0
            for j in range(size):
                out[kept] = items[j]
                dropped = items[j] == common[passed]
                passed += dropped
                kept += 1 - dropped
            scratch.state[WORK] += work.COPIED * size
            items, size, out, spare = out, kept, spare, out
    scratch.lists[level], scratch.sizes[level] = address_of(items), size
    return size


@helper
def count_taken(items: Ints, size: int, nodes: int, bound: Longs) -> int:
    """How many of the graph nodes bound to `nodes` are in the list."""
    taken = 0
    while nodes:
        taken += position(items, size, bound[lowest_bit(nodes)]) >= 0
        nodes &= nodes - 1
    return taken


@inlined
def is_taken(node: int, nodes: int, bound: Longs) -> bool:
    while nodes:
        if bound[lowest_bit(nodes)] == node:
            return True
        nodes &= nodes - 1
    return False


@inlined
def _new_hits(quota: StepQuota, node: int, bound: Longs) -> int:
    hits = quota.mask[node] if present(quota.mask) else 0
    for i in range(len(quota.links)):
        view, other = quota.links[i].graph, bound[quota.links[i].node]
        hits += is_marked(view, other, node) if present(view.codes) else linked(view, other, node)
    return hits


@helper
def admit(step: Step, level: int, node: int, scratch: Scratch) -> bool:
    """Bind `node`, unless it is taken, misses a late test, or leaves a quota out of reach."""
    bound = scratch.bound
    if is_taken(node, step.distinct, bound):
        return False
    for i in range(len(step.required)):
        scratch.state[WORK] += work.LINK_TEST
        if not linked(step.required[i].graph, bound[step.required[i].node], node):
            return False
    for i in range(len(step.forbidden)):
        scratch.state[WORK] += work.LINK_TEST
        if linked(step.forbidden[i].graph, bound[step.forbidden[i].node], node):
            return False
    for i in range(len(step.quotas)):
        quota = step.quotas[i]
        hits = scratch.hits[level * MAX_QUOTAS + i] + _new_hits(quota, node, bound)
        scratch.state[WORK] += work.QUOTA + work.QUOTA_LINK * len(quota.links)
        if hits < quota.minimum:
            return False
        scratch.hits[(level + 1) * MAX_QUOTAS + i] = hits
    bound[step.node] = node
    return True
