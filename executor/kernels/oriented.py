"""Small cliques by walks on an oriented view, with no table larger than a sixteenth of the nodes.

Every choice is weighted as if the candidates all knew each other. A batch goes through each
stage together, so that its cache misses overlap.
"""

from executor.kernels.addresses import skip
from executor.kernels.compiler import inlined, kernel
from executor.kernels.machine import larger, prefetch, smaller
from executor.kernels.randomness import draw_item, stream, uniform
from executor.kernels.sets import intersect
from executor.kernels.walk import COST, STATISTICS, summarize
from executor.plans import Lottery
from executor.scratch import BATCH, RANDOM, WORK, Scratch
from executor.structs import Floats, Longs
from executor.views import View

GROUP = 16


@inlined
def _guess(candidates: int, wanted: int) -> float:
    """In proportion to the ways to choose `wanted` of the candidates."""
    ways = float(candidates) * larger(candidates - 1, 0)
    for taken in range(2, wanted):
        ways *= larger(candidates - taken, 0)
    return ways


@kernel
def weigh_groups(oriented: View, node_count: int, size: int, totals: Floats) -> None:
    """Sum the guesses of each group of consecutive lowest nodes."""
    for group in range((node_count + GROUP - 1) // GROUP):
        total = 0.0
        for node in range(group * GROUP, smaller((group + 1) * GROUP, node_count)):
            total += _guess(oriented.ends[node] - oriented.starts[node], size - 1)
        totals[group] = total


@inlined
def _draw_rank(count: int, wanted: int, point: float) -> tuple[int, float]:
    """How many of `count` sorted candidates follow the one drawn, and one over its probability.

    Of the m choices that leave enough, the i-th from the end has probability (2 i + 1) / m^2.
    """
    choices = count - wanted + 1
    index = smaller(int(point**0.5 * choices), choices - 1)
    return index + wanted - 1, float(choices) * choices / (2 * index + 1)


@kernel
def sample_oriented(
    oriented: View,
    groups: Lottery,
    size: int,
    node_count: int,
    seed: int,
    first_batch: int,
    samples: int,
    places: Longs,
    values: Floats,
    statistics: Floats,
    scratch: Scratch,
) -> None:
    """Like `sample_walks`. `places[3, BATCH]` and `values[BATCH]` are scratch space."""
    state, starts, ends, neighbors = (
        scratch.state,
        oriented.starts,
        oriented.ends,
        oriented.neighbors,
    )
    slots, laters, seconds = places, skip(places, BATCH), skip(places, 2 * BATCH)
    sums = scratch.chances
    for batch in range((samples + BATCH - 1) // BATCH):
        state[RANDOM], state[WORK] = stream(seed, first_batch + batch), 0
        count = smaller(BATCH, samples - batch * BATCH)
        for i in range(count):
            slots[i], values[i] = draw_item(groups, (i + uniform(state)) / count)
            prefetch(starts, slots[i] * GROUP)
            prefetch(starts, slots[i] * GROUP + GROUP // 2)
            prefetch(starts, slots[i] * GROUP + GROUP)
        for i in range(count):
            first, total, node = slots[i] * GROUP, 0.0, 0
            members = smaller(GROUP, node_count - first)
            for j in range(members):
                total += _guess(ends[first + j] - starts[first + j], size - 1)
                sums[j] = total
            target = uniform(state) * total
            for j in range(members):
                node += sums[j] <= target
            degree = ends[first + node] - starts[first + node]
            laters[i], factor = _draw_rank(degree, size - 1, uniform(state))
            values[i] *= factor * total / _guess(degree, size - 1)
            slots[i] = ends[first + node] - laters[i] - 1
            prefetch(neighbors, slots[i])
        for i in range(count):
            seconds[i] = neighbors[slots[i]]
            prefetch(starts, seconds[i])
        for i in range(count):
            ahead = starts[seconds[smaller(i + 6, count - 1)]]
            prefetch(neighbors, ahead)
            prefetch(neighbors, ahead + 16)
            prefetch(neighbors, slots[smaller(i + 6, count - 1)] + 16)
            items, later, node = skip(neighbors, slots[i] + 1), laters[i], seconds[i]
            out, spare = scratch.buffers, skip(scratch.buffers, scratch.stride)
            for wanted in range(size - 2, 0, -1):
                common = intersect(items, later, oriented, node, out, state)
                if wanted == 1 or common < wanted:
                    values[i] *= common if wanted == 1 else 0
                    break
                later, factor = _draw_rank(common, wanted, uniform(state))
                values[i] *= factor
                items, node = skip(out, common - later), out[common - later - 1]
                out, spare = spare, out
                state[WORK] += 30
        row = skip(statistics, batch * STATISTICS)
        summarize(values, count, row)
        row[COST] = state[WORK] + 25 * count
