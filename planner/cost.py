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
TINY_SLOTS = 16_000
"""Under this size, an exact offer is tried first."""
EXACT_BONUS = 1 * MILLISECOND
"""An exact answer is worth a little more time than an estimate."""
SEARCH_DOUBT = 8
"""A sampler's pilot may overrate the work of an exact search this many times."""
OVERRUN, LEAST_BUDGET = 4, 10 * MILLISECOND
"""An exact count may give up at this many times its prediction, and no sooner than this."""
SURVEY, REHEARSAL = 2000 * MILLISECOND, 60 * MILLISECOND
"""What EXPLAIN may spend on a scheme that lost, and on the one that won."""
PATIENCE, HOPELESS = 40_000 * MILLISECOND, 2_400_000 * MILLISECOND
"""Without a time limit, a run stops after the first if the bound is still the second away."""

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
WEIGHT_PER_NODE, TABLE_PER_SLOT, SUPPORT_PER_SLOT = 2, 2, 25
UNIFORM_PLAN, UNIFORM_PER_NODE = 1 * MILLISECOND, 8
ORIENTED_PLAN, RANKS_PER_NODE = 2 * MILLISECOND, 20
BIT_SET_PLAN, BIT_SETS_PER_SLOT, BIT_SET_DENSITY_PER_SLOT = 1 * MILLISECOND, 40, 20
BIT_SET_RUN_PER_LEVEL = 2 * MILLISECOND
COLOR_PATHS_PER_TRIANGLE, COLOR_PATHS_PER_LEVEL = 4, 0.5
INTERSECTING_PER_SLOT, INTERSECTING_PER_WEDGE = 25, 0.5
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
SEARCH_PER_SLOT, CLIQUE_SEARCH_PER_SLOT = 10, 1000
"""The least for each edge that the filters leave. For cliques it only keeps pivoting ahead."""
MEETING_A_MATCH, CHECKING_A_MATCH, REPORTING_A_MATCH = 10, 15, 60
CHEAP_TO_LIST = 200 * MILLISECOND
"""Under this, SAMPLE lists all the matches."""
FIRST_MATCH_PER_ROOT = 19
"""For FREQUENT, which leaves a root at its first match."""

# Cutting. Suites `peregrine` and `planning`.
CUT_PLAN, CUT_PER_SLOT = 2 * MILLISECOND, 15
REWRITING_A_FIGURE, PLANNING_A_TERM, CALLING_A_BLOCK = (
    0.3 * MILLISECOND,
    6 * MILLISECOND,
    0.8 * MILLISECOND,
)
CUT_PLAN_ALLOWANCE = 40 * MILLISECOND
"""Planning may pass the best other way's work by this much."""
BLOCK_PER_NODE, BLOCK_PER_SLOT = 40, 2
BLOCK_PROBE, CLIQUE_PROBE = 2_000_000, 4_000_000
"""The most work for measuring one band of degrees."""
WORTH_RECUTTING = 60 * MILLISECOND
"""Below this, measuring other cuttings costs more than the best of them could save."""
