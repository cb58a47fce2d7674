"""What the planner hands over: adjacency views, weight tables and the steps of a walk."""

from dataclasses import dataclass, field

import numpy as np

from gql.executor.checks import Check
from gql.executor.routes import NO_WITNESS, Witness
from gql.executor.structs import Bytes, Floats, Ints, Longs, Struct, absent
from gql.executor.views import NO_VIEW, View

MAX_NODES = 32
LONG_LIST = 32
"""Shorter neighbour lists are merged sooner than their common nodes' number is looked up."""
CACHED_SLOTS = 1 << 22
"""Up to this size, a view's node weights stay in the processor's cache."""

# How a step draws among its candidates.
UNIFORM, TABLE, SCAN, FRESH = range(4)


@dataclass(eq=False)
class Link(Struct):
    """The neighbour list of `graph` that belongs to the graph node bound to pattern node `node`."""

    node: int
    graph: View


@dataclass(eq=False)
class WeightedSampler(Struct):
    """Items to draw in proportion to their weights; `guide` finds one in constant time.

    With `members`, an item is a group of 16 of those weights, which are those of `nodes` if given.
    """

    items: Ints
    cumulative: Floats
    guide: Ints
    size: int
    members: Floats = field(default_factory=absent)
    nodes: Ints = field(default_factory=absent)

    @property
    def total(self) -> float:
        return float(self.cumulative[-1])


NO_SAMPLER = WeightedSampler(absent(), absent(), absent(), 0)


@dataclass(eq=False)
class NeighborSum(Struct):
    """For each node, its entry in `totals` or else the size of its neighbour list, to some power.

    With `density`, that is first scaled to the neighbours that lie in a dense region, which
    counts as `least_share` or more.
    """

    starts: Longs
    ends: Longs
    totals: Floats
    power: float
    density: Ints
    least_share: float = 1.0


@dataclass(eq=False)
class Bands(Struct):
    """Puts each run of 2^`shift` light nodes in one band, and each heavy node in its own.

    Nodes rise by degree, so a weight that follows the degree needs one number for a band, and
    those fit in the processor's cache. A heavy node's band is its number less `offset`.
    """

    shift: int
    offset: int


NO_BANDS = Bands(0, 0)


@dataclass(eq=False)
class Table(Struct):
    """Draws a neighbour in proportion to its node weight times its slot weight to `slot_power`.

    `totals[v]` is the sum over the neighbours of v. In a long list, `marks[b]` is that sum before
    slot 16 b.
    """

    graph: View
    weights: Floats
    totals: Floats
    marks: Floats
    slot_power: int = 1
    bands: Bands = NO_BANDS
    """Where a node's weight stands in `weights`."""


@dataclass(eq=False)
class StepQuota(Struct):
    """One step's part in a quantifier: where it finds hits, and how many it must have by then."""

    links: list[Link]
    mask: Bytes
    minimum: int


@dataclass(eq=False)
class Step(Struct):
    """Binds one pattern node. `above` and `distinct` are bit sets of pattern nodes."""

    node: int
    sources: list[Link] = field(default_factory=list)
    """Neighbour lists whose intersection holds the candidates."""
    base: int = -1
    """An earlier step whose candidates stand in for some of the sources."""
    without: list[Link] = field(default_factory=list)
    required: list[Link] = field(default_factory=list)
    """Like `sources` and `without`, these two constrain the node, but only after it is drawn."""
    forbidden: list[Link] = field(default_factory=list)
    above: int = 0
    distinct: int = 0
    quotas: list[StepQuota] = field(default_factory=list)
    checked: bool = False
    """Whether part of the remaining condition can be decided here."""
    draw: int = UNIFORM
    tables: list[Table] = field(default_factory=list)
    weighted_samplers: list[WeightedSampler] = field(default_factory=list)
    """For a FRESH draw, which ignores the nodes bound so far."""
    weights: Floats = field(default_factory=absent)
    parallels: list[Link] = field(default_factory=list)
    """Neighbour lists whose slot weights multiply a scanned candidate's weight."""
    steering: Floats = field(default_factory=absent)
    """A scanned candidate's weight, by the hits that the first quota would have with it."""
    unlisted: bool = False
    """Whether a sample needs no more of two sources' common nodes than their number and one."""
    support: View = NO_VIEW
    """If the two sources' nodes are joined, oriented edges whose weights are that number."""
    first_supported: int = 0
    """`support` knows only the edges at the nodes from this one on."""
    estimated: bool = False
    """Whether that number may be estimated from parts of two long lists."""
    early_parent: int = -1
    """If a whole batch draws this step from its table before any walk goes on, its parent's level."""


@dataclass(eq=False)
class Walk(Struct):
    """One order in which to bind a pattern. A count is the sum over one or more walks."""

    steps: list[Step]
    roots: WeightedSampler
    check: Check
    symmetry: float = 1.0
    """How many bindings of each match the steps' order constraints let through."""
    meetings: Longs = field(default_factory=absent)
    """If the walk starts on hits, how often it meets a match, by the hits that the match has."""
    witness: Witness = NO_WITNESS
    """If it has hops, they decide a match in place of the check."""
    prefetched: list[Link] = field(default_factory=list)
    """The neighbour lists that it will read of the nodes drawn early, which go by their levels."""


@dataclass(eq=False)
class Walks(Struct):
    """The walks of one count. `cumulative` gives their parts of the samples, ending at 1."""

    walks: list[Walk]
    cumulative: Floats
    max_degree: int
    allocation: Floats = field(default_factory=absent)
    """See `allocated`."""

    @classmethod
    def sharing(cls, walks: list[Walk], shares: list[float], max_degree: int) -> "Walks":
        ends = np.cumsum(shares, dtype=float)
        return cls(walks, ends / ends[-1] if walks else ends, max_degree)


@dataclass(eq=False)
class Steering(Struct):
    """The quotas of a clique. Each has one bit in `edge_hits`, by slot, or in `node_hits`.

    In rows of `width`, `promise[w, h]` is the chance that the first quota gets h more hits from
    the nodes that follow a draw at which w are wanted.
    """

    quota_count: int = 0
    minimums: Longs = field(default_factory=absent)
    edge_hits: Bytes = field(default_factory=absent)
    node_hits: Bytes = field(default_factory=absent)
    promise: Floats = field(default_factory=absent)
    width: int = 0
    most_tilt: float = 1.0
    """Steering makes no clique more than this many times less likely to be drawn."""


@dataclass(eq=False)
class Ranks(Struct):
    """Cliques of `size` nodes, drawn from their lowest node up.

    In neighbour lists of `width`, `ways[w, c]` guesses the cliques of w nodes among c candidates, and
    `ways[0, c]` those of a lowest node.
    """

    oriented: View
    node_count: int
    size: int
    ways: Floats
    width: int
    steering: Steering
    allocation: Floats = field(default_factory=absent)


@dataclass(eq=False)
class LocalAdjacency(Struct):
    """For each oriented edge (u, v), the common later neighbours as a bit set over those of u."""

    graph: View
    starts: Longs
    bits: Longs


@dataclass(eq=False)
class Cliques(Struct):
    """Cliques of `size` nodes. `guesses` weighs each oriented edge, and `totals` each neighbour list."""

    adjacencies: LocalAdjacency
    guesses: Floats
    totals: Floats
    roots: WeightedSampler
    size: int
    counted: int
    """The cliques of the edges that were counted exactly, and so have no weight."""
    excess: float = 1.0
    """The most that a walk from an edge can be worth, in multiples of the edge's guess."""
    shares: Floats = field(default_factory=absent)
    """In colour order: `[slot, n]` is the share of the slot's sets of n successors that are paths."""


@dataclass(eq=False)
class ForestNode(Struct):
    """A node of the forest that is left when a block's cutting set is bound.

    Children come before their parent. `up` leads from it to its parent and `down` back, and it
    stands for `copies` identical siblings. A tree is summed once step `level` is bound.
    """

    step: Step
    weights: Longs
    parent: int
    up: View
    down: View
    copies: int
    level: int
    plain: bool
    """Whether it is a leaf whose candidates all weigh 1."""


@dataclass(eq=False)
class Collector(Struct):
    """The node of a forest that the counts are for. It tops a tree of the last level.

    With a `partner` in the cutting set, the counts are for the pairs of `oriented` from low to
    high, then from high to low, and then for any loops.
    """

    place: int
    """In the forest, or -1 if there is none."""
    size: int = 0
    """The number of counts."""
    partner: int = -1
    is_first: bool = False
    """Whether a pair leads from it to its partner."""
    oriented: View = NO_VIEW


NO_COLLECTOR = Collector(-1)


@dataclass(eq=False)
class Cut(Struct):
    """A two-connected block: the steps of its cutting set, and the forest of the other nodes."""

    steps: list[ForestNode]
    forest: list[ForestNode]
    node_count: int
    max_degree: int
    collector: Collector = NO_COLLECTOR
