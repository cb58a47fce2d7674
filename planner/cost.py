"""Every figure that the choice of a plan rests on, in one unit: work.

Kernels count their work as they run (`executor/kernels/work.py`), so a plan never depends on the
clock. The figures here say what cannot be counted beforehand. They are estimates, not fitted
values; each heading names the benchmark suite that shows whether a change to them is a gain.
"""

from typing import NamedTuple

# The unit. Suite `planning`: how close EXPLAIN's times come.
SECONDS_PER_WORK = 2e-9
MILLISECOND = 1e-3 / SECONDS_PER_WORK


class Strides(NamedTuple):
    pilot_batches: int
    trying: float
    """The work of trying an offer, besides its set-up."""
    first_checkpoint: float


# Trying offers. Suite `planning`: the choice versus the best forced scheme; `cluster` for stepwise.
STRIDES = Strides(4, 2 * MILLISECOND, 12 * MILLISECOND)
STEPWISE_STRIDES = Strides(64, 600 * MILLISECOND, 2000 * MILLISECOND)
"""Every round on a partitioned graph waits for messages at each step, however few its walks."""
LISTING_OFFERS_PER_NODE = 1.5 * MILLISECOND
"""Where the first offer has less than this left to do, no other offers are drawn up."""
TINY_SLOTS, LARGE_SLOTS = 16_000, 100_000
"""Under the first size an exact offer is tried first, and over the second a sampler is."""
EXACT_BONUS = 1 * MILLISECOND
"""An exact answer is worth a little more time than an estimate."""
SEARCH_DOUBT = 8
"""A sampler's pilot may overrate the work of an exact search this many times."""
OVERRUN, LEAST_BUDGET = 4, 10 * MILLISECOND
"""An exact count may give up at this many times its prediction, and no sooner than this."""
LOSING_SCHEME, REHEARSAL = 2000 * MILLISECOND, 60 * MILLISECOND
"""What EXPLAIN may spend on a scheme that lost, and on the one that won."""
WINNER_SLACK = 3
"""A statement's last winner runs unopposed while it needs no more than this many times the same work."""
PATIENCE, HOPELESS = 40_000 * MILLISECOND, 2_400_000 * MILLISECOND
"""Without a time limit, a run stops after the first if the bound is still the second away."""

STALE_GAIN_POWER, WASTE_WEIGHT = 0.1, 0.5
"""What is left of a gain when a costlier offer leads; how much failed trials count against more."""
UNTRIED_RUN = 10
"""An offer that was never built is taken to cost this many times its set-up."""
SHAKY_SPREAD, NEGLIGIBLE_SETUP, LOOKING_SHARE = 0.15, 1 / 30, 1 / 3
"""A forecast this uncertain gets more samples, up to the last share of a set-up that matters."""
BUDGET_FOR_EXACT, BUDGET_FOR_SETUP = 0.25, 0.5
"""With only a time budget, the shares of it that an exact count, and all set-up, may take."""
RISKY_STEP, HEDGE = 0.3, 0.2
"""A step that may take the first share of the time left is hedged with the second share of it."""

# Surveys that reallocate a sampler's samples. Suites `scalegpm` and `large`.
SURVEY_SHARE, JUDGING_A_SURVEY = 0.08, 0.2 * MILLISECOND
"""A survey may take this share of the run's work, with that of judging it."""
LEAST_GAIN_OF_A_SURVEY, MOST_GAIN_OF_A_SURVEY = 2.5, 20
"""The samples must be the first times what their sure bound needs; it may save the second."""
WORTH_REALLOCATING = 1.15


class Gain:
    """How many times less work an offer may hope for. Suites `planning` and `scalegpm`."""

    FIRST = 2
    """For the weights that are tried first."""
    TREE, TREE_AMONG_SPARSE_HUBS, TREE_AMONG_DENSE_HUBS, TREE_FOR_A_LOOSE_BOUND = 2.5, 5, 1.2, 10
    TREE_FOR_A_CLIQUE, DEGREES_FOR_A_TREE, WITHOUT_PRODUCTS = 1.5, 1.5, 2.5
    DEGREES_FOR_A_CLIQUE, DEGREES_FROM_HITS = 1.1, 5
    DENSITY, DENSITY_FOR_A_CLIQUE, DENSITY_WITH_SUPPORT = 2, 1.3, 1.3
    SUPPORT, SUPPORT_FOR_ALL_CYCLES, SUPPORT_FROM_HITS = 4, 40, 2
    AFTER_THE_HUBS = 2
    """For any other weights, once the heavy stratum has its support."""
    OTHER_ORDER, OTHER_START, OTHER_STEERING, MOST_FROM_HITS = 1.25, 1.5, 1.5, 3
    ORIENTED, COLOR_PATHS, SURVEY = 1.3, 1.8, 2.5
    BIT_SETS, BIT_SETS_PER_NODE = 80, 5
    """For a clique of four nodes, and the factor for each further one."""
    EXACT, OTHER_SEARCH, PIVOTING = 3, 1.2, 1000
    RANGES, OTHER_ROUTE, WITHOUT_RANGES, SHAPES_WITHOUT_RANGES = 100, 1.5, 1.2, 2
    SPACE, NARROWED = 10, 2
    UNLIKELY, THINNING = 1.05, 1.02


# Starting on hits. Suite `predicates`.
LIKELY_QUOTA, MANY_HITS = 0.7, 0.3
"""A quota is tested afterwards if this share of matches meet it, or this share of elements are hits."""
HITS_WORTH_A_LOOK = 0.1
"""With this share of the hits that a quota needs expected by chance, many matches may meet it."""
STEERED_FIRST = 0.2
"""If this share of cliques should meet the quotas, steered walks go before any other is costed."""
FEW_PARTIAL_MATCHES = 60_000
"""If hits should lead to fewer, a search is planned before any sampler."""
COMMON_HITS = 0.03
"""From this share on, marking hits costs less than building their view."""
COSTLY_VIEW_SLOTS = 20_000_000
"""From this size on that holds for any share, unless the walks start on the hits."""

# APPROX where exact counts are close. Suite `overhead`.
UNTRIED_SAMPLER = 60 * MILLISECOND
"""What to expect of a sampler before any has had a pilot."""
TRIAL_SHARE, TRIAL_WORK = 0.08, 6 * MILLISECOND
"""While an exact count leads, trying samplers may take this share of its work, and this much more."""
DENSER_MOTIF, MOST_SHARERS = 2.0, 40
"""A motif that waits takes this many times the samples of a sparser one; so many share a census."""

# Set-up of the samplers. Suites `scalegpm` and `predicates`.
WALK_PLAN = 0.6 * MILLISECOND
"""Laying out one walk in Python."""
BANDED_SLOTS = 1_000_000
"""From this size on, light nodes share their weights, so that those stay in the cache."""
WEIGHT_PER_NODE, TABLE_PER_SLOT, SUPPORT_PER_SLOT = 2, 2, 10
SUPPORT_PER_WEDGE = 0.1
LONG_SUPPORT, HEAVY_SUPPORT_PER_SLOT = 200 * MILLISECOND, (1, 3)
"""Where all support takes longer, that of a heavy stratum is offered with these budgets."""
HEAVY_SLOT = 20
"""For each neighbour of a heavy node, besides one for each of that neighbour's later ones."""
MET_WITHOUT_A_START = 0.01
"""There, a quota that this share of the matches should meet is first tested afterwards."""
PLAIN_SAMPLE, BEFORE_A_PILOT = 400, 30 * MILLISECOND
"""Support comes first if it costs less than the second, and than samples of this work would."""
UNIFORM_PLAN, UNIFORM_PER_NODE = 1 * MILLISECOND, 8
ORIENTED_PLAN, RANKS_PER_NODE = 2 * MILLISECOND, 20
BIT_SET_PLAN, BIT_SETS_PER_SLOT, BIT_SET_DENSITY_PER_SLOT = 1 * MILLISECOND, 16, 8
BIT_SETS_PER_WEDGE = 0.3
CACHED_SLOTS, PAST_THE_CACHE = 10_000_000, 2.5
"""On more slots, a pass that visits each neighbour's list takes this many times as long."""
BIT_SET_RUN_PER_LEVEL = 0.6 * MILLISECOND
COLOR_PATHS_PER_TRIANGLE, COLOR_PATHS_PER_LEVEL = 4, 0.5
INTERSECTING_PER_SLOT, INTERSECTING_PER_WEDGE = 12, 0.3
EDGE_COVER = 600 * MILLISECOND
"""Importing SciPy's solver."""
THINNING, THINNING_PER_SLOT = 0.4 * MILLISECOND, 3

# Which weights suit a graph. Suite `scalegpm`, and the real graphs of `calibration` at 5%.
SPARSE_HUBS, DENSE_HUBS = 0.15, 0.6
"""Bounds on `Statistics.hub_density`, between which both trees and density may win."""
LOOSEST_BOUND = 100.0
"""Past this, the bound on a sample that is weighted by degrees alone decides its run's length."""
CLOSING = 0.15
"""The chance that a candidate also closes one more edge, as a first guess for any graph."""

# Exact searches. Suite `planning`; `overhead` for groups.
SEARCH_PLAN, SEARCH_PLAN_PER_NODE = 0.6 * MILLISECOND, 5
SEARCH_CALL, SEARCH_PER_ROOT, SEARCH_PER_FIRST_SLOT = 0.1 * MILLISECOND, 25, 8
SEARCH_PER_WEDGE = 2
SEARCH_PER_SLOT, CLIQUE_SEARCH_PER_SLOT = 10, 1000
"""The least for each edge that the filters leave. For cliques it only keeps pivoting ahead."""
MEETING_A_MATCH, CHECKING_A_MATCH, REPORTING_A_MATCH = 10, 15, 60
CHEAP_TO_LIST = 200 * MILLISECOND
"""Under this, SAMPLE lists all the matches."""
FIRST_MATCH_PER_ROOT = 19
"""For a search that leaves a root at its first match."""

# Candidate spaces. Suite `fastest`.
SMALL_PATTERN = 12
"""Up to this size, only a pattern with filters on its nodes is narrowed."""
NARROWING_PER_SLOT, NARROWED_VIEW_PER_SLOT = 4, 1.5
GLANCING_AT_A_SPACE, PROBING_A_SPACE = 0.4 * MILLISECOND, 0.4 * MILLISECOND
"""What an exact search may take before anything is planned, and the tests of cycles after it."""
PLANNING_IN_A_SPACE, LONGEST_BATCH = 2 * MILLISECOND, 30 * MILLISECOND

# Pipelines. Suite `aggregates`.
GLANCING_AT_A_ROOT = 400
"""Before any other way is planned, a search for each node's first match gets this much for each."""
SAMPLING_ROOTS = 4000 * MILLISECOND
"""What a round of such searches may take before `count(DISTINCT a)` is left to an exact count."""
OUTLIERS, FAR_OUT, WORTH_COUNTING_OUTLIERS = 0.005, 3, 40 * MILLISECOND
"""The matches of this share of the values are counted exactly, if the largest is so much further out."""
SUMMING_A_ROW = 50
"""Beyond listing it, for sorting it into its group."""
FEW_MEMBERS = 0.5
"""If earlier clauses leave less than this share of the nodes, a match starts only from those."""

# Ranges. Suites `joins`, `motifs` and `rings`.
ROUTE_PLAN = 0.5 * MILLISECOND
SELECTING_A_RECORD, SORTING_A_RECORD, SPREADING_A_RECORD, GUIDING_A_RECORD = 1, 14, 4, 24
OTHER_ROUTE_IN_SORTS = 1.5
"""A route from another root needs other rows and other sweeps."""
NARROW_RANGE, MANY_PARALLEL = 0.1, 2
"""Ranges go first if one leaves less than this share, or if a pair has more relationships."""
LONG_SORT = 500 * MILLISECOND
"""Before sorting for longer, APPROX looks at what it can do without."""
NARROWEST_RANGE, EACH_RELATION = 1 / 500, 0.7
"""Events come in bursts, so no range is taken to leave less. Each condition leaves the second."""
FEW_COMBINATIONS = 4096
"""Up to so many ways to bind parallel relationships are tried without sorting them."""

# Cutting. Suites `peregrine` and `planning`.
CUT_PLAN, CUT_PER_SLOT = 2 * MILLISECOND, 15
PIVOTING_PER_SLOT = 25
REWRITING_A_QUOTIENT, PLANNING_A_TERM, CALLING_A_BLOCK = (
    0.3 * MILLISECOND,
    6 * MILLISECOND,
    0.8 * MILLISECOND,
)
CUT_PLAN_ALLOWANCE = 40 * MILLISECOND
"""Planning may pass the best other way's work by this much."""
FOLD_CALL = 0.1 * MILLISECOND
ADJACENCY, TRIANGLES, SQUARES, TETRAHEDRA = (1.5, 0), (20, 0.2), (100, 0.8), (20, 0.3)
CLIQUES_ON_EDGES, GROUPING_A_PAIR = (30, 0.5), 60
"""The work of a pass, for each pair and for each of `Statistics.dense_wedges`."""
COUNTING_TRIANGLES, TRIANGLE_SAMPLE = (6, 0.05), 100
"""The same for only counting them; and the work of a sample, times its relative variance."""
FOLDING_SIZE, FOLDING_PLANS_SOONER = 5, 5
WORTH_FOLDING = 0.2
"""Folding passes over the whole graph, so the filters must leave this share of its edges."""
BLOCK_PER_NODE, BLOCK_PER_SLOT = 40, 2
BLOCK_PROBE, CLIQUE_PROBE = 2_000_000, 4_000_000
"""The most work for measuring one band of degrees."""
WORTH_RECUTTING = 60 * MILLISECOND
"""Below this, measuring other cuttings costs more than the best of them could save."""

# Plans that list matches through indexes. These count rows, of about 10 ns. Suite `everyday`.
SELECTIVITY, WINDOW, CLOSING_PAIR = 0.3, 0.03, 0.05
"""The shares of rows taken to pass a condition, to lie between two bounds, and to close a cycle."""
PROBING_A_PAIR = 3
LISTING_A_ROW = 10
"""In units of work, with its values."""
ANCHORING = 8
"""A start that bounds an aggregate's memory may list so many times more."""
WORTH_A_BLOOM_FILTER = 0.1
"""Pairs to look up, for each relationship."""
WORTH_SORTING = 8
"""Rows for each relationship, from which on it pays to sort those by a compared value."""
FOLDING_A_RELATIONSHIP, GROUPING_A_RELATIONSHIP = 12, 48
"""What kernels spend for each of the graph's, on counts by one element, and on any other keys."""
TELLING_STARTS_APART = 16
"""How much longer a breadth-first search takes if it cannot merge its starts."""
PLANNING_A_SEARCH = 100_000


# Sampling anchors, also in rows. Suite `pipelines`.
WORTH_SAMPLING = 400_000
"""A plan that handles fewer rows is over before a frame is built and a sample judged."""
FIRST_ANCHORS, FEWEST_ANCHORS = 2048, 128
DRAWING_AN_ANCHOR, JUDGING_A_ROW = 12, 8
"""An anchor is in no cache, and the estimates pass several times over each of its further rows."""
PILOT_SHARE, SAMPLING_SHARE = 0.06, 0.6
"""Of the exact plan's work, what may go into finding out whether to sample, and into sampling."""
FIRST_ROUND, QUICK_ROUND, LONG_ROUND = 40_000, 1_500_000, 30_000_000
"""A round may grow to the second at once. Past the third, the sample only doubles."""
SAMPLING_A_RELATIONSHIP = 5
"""What the kernels spend for each of the graph's before their first sample."""
BOUNDING_A_RELATIONSHIP = 0.35
"""For each pass that it takes to build a frame."""
TAIL_SHARE = 0.3
"""Of the exact plan's work, what the operators after a sampled match may take."""

# Censuses. A closed form's work is for each slot and each dense wedge, by the size of its shapes.
CLOSED_FORMS = {3: (15, 0.3), 4: (150, 4)}
LISTING_A_SUBGRAPH, TREE_SAMPLE_PER_NODE, CENSUS_SETUP_PER_SLOT = 3, 40, 30
LEAST_SAMPLED_CENSUS = 20 * MILLISECOND
PLANNING_A_SHAPE, SAMPLING_A_SHAPE = 4 * MILLISECOND, 50 * MILLISECOND
TEMPORAL_CENSUS_PER_RELATIONSHIP = 300
