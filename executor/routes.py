"""Plans that bind one relationship at a time, from ranges of sorted adjacency."""

from dataclasses import dataclass, field

from gql.executor.checks import Check
from gql.executor.structs import Bytes, Floats, Ints, Longs, Struct, absent

MAX_HOPS = 47
"""With the nodes, so many variables fit in the bits of a word."""

# The words of a record. ENDS has the far node above the relationship. The key and any further
# values are floats, in bits that compare as integers.
ENDS, KEY = 0, 1
# Where a value of a record comes from.
OF_EDGE, OF_SOURCE, OF_TARGET = range(3)
# What a row of sorted adjacency belongs to.
BY_SOURCE, BY_TARGET, BY_PAIR = range(3)


@dataclass(eq=False)
class Pairs(Struct):
    """Finds the pair of two nodes, and the ends of a relationship. See `Topology`."""

    offsets: Longs = field(default_factory=absent)
    low: Ints = field(default_factory=absent)
    high: Ints = field(default_factory=absent)
    pair_of: Ints = field(default_factory=absent)
    ascending: Bytes = field(default_factory=absent)
    count: int = 0


@dataclass(eq=False)
class Carried(Struct):
    """A value for each element, which is NaN where it has none that compares."""

    values: Floats
    owner: int


@dataclass(eq=False)
class Selection(Struct):
    """The relationships of a timeline. If `both_ways`, each also stands turned round."""

    pairs: Pairs
    relationship_count: int
    both_ways: bool
    loopless: bool
    edge_mask: Bytes
    source_mask: Bytes
    target_mask: Bytes
    carried: list[Carried]
    """The first is the key."""


@dataclass(eq=False)
class SortedAdjacency(Struct):
    """Rows of records of `width` words, each row sorted by the key.

    A row belongs to a node, or to one way through a pair. A timeline has a single row.
    """

    starts: Ints = field(default_factory=absent)
    records: Longs = field(default_factory=absent)
    width: int = 2
    sources: Ints = field(default_factory=absent)
    pair_rows: Ints = field(default_factory=absent)
    """With `sources`, for each record of a timeline."""
    slots: Ints = field(default_factory=absent)
    """For each record of the timeline that this was made from, its slot here."""
    longest: int = 0

    @property
    def size(self) -> int:
        return len(self.records) // self.width


NO_ADJACENCY = SortedAdjacency()


@dataclass(eq=False)
class Fence(Struct):
    """Bounds a word of a record by `slope * x + offset`, where x is the value held in `cell`.

    Rounding may move the true bound by `relative * |x| + absolute`. A value that near, or within
    `margin` more, is left to the hop's `doubts`. A negative margin means that others decide.
    """

    cell: int
    word: int
    upper: bool
    slope: float
    offset: float
    relative: float
    absolute: float
    margin: float
    nudge: int
    """1 to move the bound to the next float, since a range includes only its lower end."""
    plain: bool
    """Whether its slope is 1, and nothing is in doubt."""


@dataclass(eq=False)
class Spans(Struct):
    """For each root, the slots from `firsts` up to `ends` that it leaves of some row."""

    firsts: Ints = field(default_factory=absent)
    ends: Ints = field(default_factory=absent)


NO_SPANS = Spans()


@dataclass(eq=False)
class Sweep(Struct):
    """Counts for each root the records of one row whose keys come before its own plus `offset`.

    The root names the row by `root_by`, `turned` round if it is a pair's.
    """

    roots: SortedAdjacency
    root_by: int
    turned: bool
    line: SortedAdjacency
    by: int
    pair_count: int
    offset: float
    nudge: int


@dataclass(eq=False)
class Hop(Struct):
    """Binds `variable` to a relationship between the nodes `near`, which is bound, and `far`."""

    adjacency: SortedAdjacency
    variable: int
    near: int
    far: int
    by: int
    number: int
    """Its place in the trail. Its values are held from `cell` on, and its tests from `gate` on."""
    cell: int
    gate: int = 0
    hints: int = -1
    """Where the trail notes the slot at which each row was last entered, if it does."""
    fences: list[Fence] = field(default_factory=list)
    """These give the range, and `tests` are tried on each of its records."""
    tests: list[Fence] = field(default_factory=list)
    apart: int = 0
    rivals: int = 0
    """Bit sets of the variables that the far node, and the relationship, must differ from."""
    doubts: Check = field(default_factory=Check)
    rest: Check = field(default_factory=Check)
    sums: Floats = field(default_factory=absent)
    """Before each slot, the sum of the records' weights, which are otherwise 1."""
    on_root: bool = False
    """Whether its pair is the first hop's."""
    scanned: bool = False
    """Whether a count must try every record of the range."""
    links: list[Fence] = field(default_factory=list)
    """In a tail, the fences that the hop before it sets."""
    pair_lists: SortedAdjacency = NO_ADJACENCY
    slots_of: Ints = field(default_factory=absent)
    """With `pair_lists`, what a count subtracts by: for 2 r and 2 r + 1, a slot of r, or -1."""
    caps: Floats = field(default_factory=absent)
    """For each near node, the most that a count gives."""
    avoids: int = -1
    """A node whose records weigh nothing. To leave them out takes a pass over the range."""
    spans: Spans = NO_SPANS
    """If present, the fences only narrow these."""
    needed: list[Spans] = field(default_factory=list)
    """A root is passed over if one of these is empty."""


@dataclass(eq=False)
class Witness(Struct):
    """Finds relationships for nodes that are all bound, or for one of their `variants`."""

    hops: list[Hop] = field(default_factory=list)
    pairs: Pairs = field(default_factory=Pairs)
    node_count: int = 0
    variants: Ints = field(default_factory=absent)
    variant_count: int = 0


NO_WITNESS = Witness()


@dataclass(eq=False)
class Route(Struct):
    """The `hops` are bound one by one, the first from a timeline. The `tail` is only counted.

    With a witness it counts shapes, each at the first of its bindings.
    """

    hops: list[Hop]
    tail: list[Hop]
    pairs: Pairs
    reported: Check = field(default_factory=Check)
    """Has the outputs."""
    witness: Witness = NO_WITNESS
    symmetry: int = 1
    parallel: bool = True
    """Whether the same nodes can have several bindings."""
    modulus: float = 0.0

    @property
    def every_hop(self) -> list[Hop]:
        return [*self.hops, *self.tail, *self.witness.hops]


@dataclass(eq=False)
class Routes(Struct):
    """The routes of one count. `cumulative` gives their parts of the samples, ending at 1."""

    routes: list[Route]
    cumulative: Floats


@dataclass(eq=False)
class Trail(Struct):
    """Where the hops of a search stand."""

    cursors: Longs = field(default_factory=absent)
    ends: Longs = field(default_factory=absent)
    highs: Longs = field(default_factory=absent)
    held: Floats = field(default_factory=absent)
    gates: Longs = field(default_factory=absent)
    hints: Ints = field(default_factory=absent)
    """Any content is valid, and only changes how soon a range is found."""
    totals: Floats = field(default_factory=absent)
    """Two halves, each with room for the longest row of a chain."""
    half: int = 0
    largest: Floats = field(default_factory=absent)
    """The largest sum that was met. From 2^53 on, it may have been rounded."""


NO_TRAIL = Trail()
