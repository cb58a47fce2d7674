"""Orders in which to bind a pattern's edges, and how much of each is counted instead of listed."""

from dataclasses import dataclass, field
from functools import cached_property

from gql.executor.checks import FIRST_EDGE
from gql.executor.kernels import work
from gql.planner import cost
from gql.planner.ranges.demands import Demands, PlannedHop

_MOST_ROOTS = 4


@dataclass(eq=False)
class Itinerary:
    """The `listed` hops are bound one by one, and the `tail` is counted for each such binding.

    The hops `below` an edge depend on its relationship alone, so their counts are summed ahead.
    """

    demands: Demands
    listed: list[PlannedHop]
    tail: list[PlannedHop]
    below: dict[int, list[PlannedHop]] = field(default_factory=dict)

    @cached_property
    def known(self) -> int:
        return self.listed[-1].known | self.listed[-1].owns

    @property
    def counted(self) -> list[PlannedHop]:
        return [*self.tail, *(hop for hops in self.below.values() for hop in hops)]

    def follows(self, hop: PlannedHop) -> bool:
        """Whether a hop of the tail depends on the one before it."""
        return bool(hop.needs & ~self.known)

    @cached_property
    def work(self) -> float:
        """A guess that is only good for comparing itineraries."""
        demands, total, bindings = self.demands, 0.0, 1.0

        def counting(hop: PlannedHop, listed: bool) -> float:
            each = work.CHAINED if listed or hop.rest else min(bool(hop.apart | hop.rivals), 1)
            return work.OPENING + each * hop.tried

        for hop in self.listed:
            total += bindings * (work.OPENING + work.RECORD * hop.tried)
            bindings *= hop.taken
        for hop, following in zip(self.tail, [*self.tail[1:], None], strict=False):
            total += bindings * counting(hop, following is not None and self.follows(following))
            bindings *= min(hop.tried, 1.0)
        for edge, hops in self.below.items():
            total += demands.sizes[edge] * sum(counting(hop, False) for hop in hops)
        every = [*self.listed[1:], *self.counted]
        edges = demands.problem.pattern.edges
        rows = {(hop.closes, hop.closes or hop.near == edges[hop.edge].source) for hop in every}
        return total + cost.SPREADING_A_RECORD * len(rows) * max(demands.sizes)


def _can_follow(demands: Demands, hop: PlannedHop, previous: PlannedHop, known: int) -> bool:
    """Whether all that ties a hop to the tail are sharp bounds on its key from the hop before."""
    others = hop.needs & ~known
    plain = 1 << hop.near | 1 << hop.far | hop.apart | hop.rivals
    tested = any(others & variables for variables, each in demands.rest if each in hop.rest)
    if tested or others & ~previous.owns or others & plain:
        return False
    return all(
        each.is_sharp and any(bound.target == hop.key for bound in each.bounds)
        for each in hop.stated
        if each.variables & others
    )


def _split(demands: Demands, order: list[PlannedHop], wanted: int, summed: bool) -> Itinerary:
    """Lists no more hops than it must, and at least those that bind the `wanted` variables."""
    core, below, needed = list[PlannedHop](), dict[int, list[PlannedHop]](), wanted
    for place in range(len(order) - 1, -1, -1):
        hop = order[place]
        parent = next((h for h in order[:place] if not hop.needs & ~h.variables), None)
        if summed and parent and not hop.owns & needed:
            below.setdefault(parent.edge, []).insert(0, hop)
        else:
            core.insert(0, hop)
            needed |= hop.needs
    for size in range(1, len(core) + 1):
        known = sum(hop.owns for hop in core[:size])
        if not wanted & ~known and all(
            not hop.needs & ~known or _can_follow(demands, hop, previous, known)
            for previous, hop in zip(core[size - 1 :], core[size:], strict=False)
        ):
            break
    known, listed = 0, []
    for hop in core[:size]:
        listed.append(hop._replace(known=known))
        known |= hop.owns
    hanging = [child for hop in listed for child in below.pop(hop.edge, ())]
    return Itinerary(demands, listed, core[size:] + hanging, below)


def _earlier_counts(demands: Demands) -> list[int]:
    """For each edge, how many operands it must come after, which sorts a chain of them."""
    counts = [0] * len(demands.problem.pattern.edges)
    for (target, _), bounds in demands.ranges.between.items():
        edge = demands.ranges.operands[target].variable - FIRST_EDGE
        if edge >= 0 and any(not b.upper and b.slope == 1 and b.offset >= 0 for b in bounds):
            counts[edge] += 1
    return counts


def _greedy(demands: Demands, root: int, turns: list[int] | None) -> list[PlannedHop]:
    """Always the edge with the fewest ways. With `turns`, all nodes first and the rest in turn."""
    edges, order = demands.problem.pattern.edges, [demands.hop(root, 0)]
    left = [number for number in range(len(edges)) if number != root]
    while left:
        known = order[-1].known | order[-1].owns
        ends = {e: (known >> edges[e].source & 1) + (known >> edges[e].target & 1) for e in left}
        choices = [e for e in left if (ends[e] == 1 if turns else ends[e])]
        if not choices:
            assert turns is not None
            choices = [min(left, key=turns.__getitem__)]
        number = (
            min(choices, key=lambda e: demands.guess(e, known)[2]) if choices[1:] else choices[0]
        )
        order.append(demands.hop(number, known))
        left.remove(number)
    return order


def orders_of(demands: Demands) -> list[list[PlannedHop]]:
    """A few orders, from the rarest edges and from those at the ends of a chain."""
    edges, turns = demands.problem.pattern.edges, _earlier_counts(demands)
    roots = [number for number, edge in enumerate(edges) if edge.source != edge.target]
    roots.sort(key=lambda e: (demands.sizes[e], min(turns[e], max(turns) - turns[e]), turns[e]))
    styles = [None, turns] if len(edges) >= demands.problem.size else [None]
    roots = roots[: _MOST_ROOTS if len(edges) <= 6 else 2]
    orders = [_greedy(demands, root, style) for root in roots for style in styles]
    return list({tuple(hop.edge for hop in order): order for order in orders}.values())


def itineraries(
    demands: Demands, orders: list[list[PlannedHop]], outputs: int, sampled: bool
) -> list[Itinerary]:
    """The best first. A sample should draw few hops, and a search should meet few records."""
    rows = demands.problem.pattern.rows
    wanted = outputs if rows else outputs | (1 << demands.problem.size) - 1
    found = [_split(demands, order, wanted, rows and not sampled) for order in orders]
    return sorted(found, key=lambda each: (len(each.listed) * sampled, each.work))
