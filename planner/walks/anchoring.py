"""Whether walks should start on the hits of a quantifier, and on how many."""

import math
from collections.abc import Sequence
from enum import Enum

from gql.planner import cost
from gql.planner.cost import Gain
from gql.planner.patterns.problem import Problem, hit_share

_MOST_HIT_SETS = 40


class Anchoring(Enum):
    """How many hits of the first quota a walk takes from the auxiliary subgraph of hits."""

    FREE = "none"
    ONE_HIT = "one"
    ENOUGH_HITS = "as many as the quota needs"


def can_start_on_enough_hits(problem: Problem) -> bool:
    if problem.pattern.rows or not problem.quotas or problem.quotas[0].least < 2:
        return False
    return math.comb(len(problem.quotas[0].tests), problem.quotas[0].least) <= _MOST_HIT_SETS


def _chance_of(least: int, shares: list[float]) -> float:
    """The share of the matches that would have `least` hits if these fell at random."""
    by_hits = [1.0]
    for share in shares:
        pairs = zip([*by_hits, 0.0], [0.0, *by_hits], strict=True)
        by_hits = [same * (1 - share) + fewer * share for same, fewer in pairs]
    return sum(by_hits[least:])


class Anchorings:
    """The ways to start the walks of some problems, judged by the first quota of each."""

    def __init__(self, problems: Sequence[Problem]) -> None:
        self._problems = problems
        quotas = [
            (quota.least, [hit_share(problem, quota, element) for element in quota.tests])
            for problem in problems
            for quota in problem.quotas[:1]
        ]
        self.chance = min((_chance_of(least, shares) for least, shares in quotas), default=1.0)
        """The share of the matches that would meet the quotas, if hits fell at random."""
        self.often_met = all(
            sum(shares) >= cost.HITS_WORTH_A_LOOK * least for least, shares in quotas
        )
        """Whether many matches could meet the quotas, if hits keep together as real ones do."""
        on_hits = [Anchoring.ONE_HIT] if quotas else []
        if quotas and all(map(can_start_on_enough_hits, problems)):
            on_hits.insert(0, Anchoring.ENOUGH_HITS)
        rarest = min((share for _, shares in quotas for share in shares), default=1.0)
        common = self.chance >= cost.LIKELY_QUOTA or min(self.chance, rarest) >= cost.MANY_HITS
        self.ranked = [Anchoring.FREE, *on_hits] if common else [*on_hits, Anchoring.FREE]
        self.likeliest = self.ranked[0]

    def gain(self, anchoring: Anchoring) -> float:
        """What a start may hope to gain over the others."""
        if anchoring is Anchoring.FREE:
            return Gain.OTHER_START if self.often_met else Gain.UNLIKELY
        if self.likeliest is not Anchoring.FREE:
            return Gain.OTHER_START
        return min(self.chance**-2, Gain.MOST_FROM_HITS) + 0.1

    def terms(self, anchoring: Anchoring) -> float:
        """About how many terms there are, without working them out."""
        terms = 0.0
        for problem in self._problems:
            sets = 1
            if problem.quotas and anchoring is not Anchoring.FREE:
                least, _, tests = problem.quotas[0]
                sets = math.comb(len(tests), least if anchoring is Anchoring.ENOUGH_HITS else 1)
            terms += max(sets / problem.symmetries.group_size, 1) if sets > 1 else 1
        return terms
