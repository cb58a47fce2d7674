"""What each step of a kernel adds to the work that it counts, in the unit of `planner/cost.py`.

These are estimates. The suite `planning` shows how close the times predicted from them come. The
counted work chooses the plan, so a change here can change what a seed gives.
"""

# Walks.
START, TABLE_START, DRAW = 30, 40, 18
TABLE_DRAW, FRESH_DRAW = 60, 20
SCAN, SCANNED, STEERED, PARALLEL = 20, 2, 4, 10
SUPPORT_LOOKUP, HUB_OVERLAP, HUB_WORDS_PER_UNIT = 30, 20, 4

# Candidates.
INTERSECTION, PROBED, GALLOPED = 15, 1, 10
MERGE, MERGED_IN_EIGHTHS = 20, 5
COPIED, LINK_TEST, QUOTA, QUOTA_LINK = 2, 25, 3, 10

# Searches, and relationships.
VISIT, BULK_COUNT = 8, 10
PAIR_LOOKUP, MEMBER, CHOICE, REPORT = 35, 3, 6, 50
INSTRUCTION = 4
ROW_OF_A_SEARCH = 30
GLANCE = 1000
"""The most that a walk spends on ruling out a partial binding."""

# Ranges.
OPENING, RECORD, CHAINED, SUBTRACTING, RANGE_DRAW = 18, 4, 10, 70, 30

# Cliques.
BIT_SET_LEVEL, BIT_SET_MEMBER, LOCAL_ADJACENCY = 25, 2, 25
RANK_START, RANK_DRAW = 25, 30

# Forests.
FOREST_CANDIDATE, PULLED_IN_QUARTERS, PULLING_NODE, PUSHED_NODE = 12, 3, 3, 4
FOREST_SUM, FOREST_BINDING = 15, 20

# Candidate spaces.
SPACE_NEIGHBORS, SPACE_EDGE, SPACE_RIVAL = 1, 6, 3
SPACE_BRANCH, SPACE_PLANTING, SPACE_STEP = 40, 40, 16

# Outside the kernels.
THINNED_SLOT, THINNING = 3, 150_000
GROUPED_SAMPLE = 100
"""Adding a live sample to its group, on one thread."""
STAGED_SAMPLE = 100
"""Sending a walk's step between workers."""
