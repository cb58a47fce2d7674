"""The cost planner: tries the schemes' offers while they could pay, and names the best."""

import math
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace

from gql.executor import allocation
from gql.executor.control import Stopped
from gql.executor.estimates import MIN_LIVE, Target
from gql.executor.samplers import Sampler
from gql.executor.sampling import Run
from gql.executor.searching import OverBudget
from gql.planner import cost
from gql.planner.auxiliary.whole_views import TooManyParallel
from gql.planner.choosing.candidates import Candidate
from gql.planner.choosing.offering import Entry, Offers, is_exact
from gql.planner.choosing.surveys import SamplerSurvey
from gql.planner.choosing.winners import Winner
from gql.planner.cost import Gain
from gql.planner.errors import PlanError
from gql.planner.options import Options
from gql.planner.schemes import SCHEMES
from gql.planner.schemes.context import Built, Context, Exact, Offer

_FIRST_PILOT_SECONDS = 0.08
# The sum of the squares must fit in a float.
_HEAVIEST_SAMPLE, _TOO_HEAVY = 1e150, "one sample could be worth over 10^150 matches"


@dataclass(eq=False)
class Choice:
    """Plans one count. Decisions rest on counted work, so a seed fixes them too."""

    context: Context
    options: Options
    seed: int
    new_run: Callable[[Sampler, int], Run] = Run
    earlier: dict[int, Run] = field(default_factory=dict)
    """By seed, the runs of the same query under a looser bound."""
    winner: Winner | None = None

    def __post_init__(self) -> None:
        options = self.options
        self.target = options.target
        self.candidates: list[Candidate] = []
        self.changes: list[str] = []
        self.seconds: Counter[str] = Counter()
        self._offers = Offers(self.context, options)
        self.refusals = self._offers.refusals
        self.cut_short = False
        """Whether the count ended before its plan did."""
        self._pace, self._sampler_trials = 0.0, 0.0
        self._wasted = {True: 0.0, False: 0.0}
        """The work of trying offers that did not lead, by whether they were exact."""
        self._leading_setup: dict[str, float] = {}
        self._unsurveyed: dict[Candidate, Built] = {}
        self.strides = cost.STEPWISE_STRIDES if self.context.workers.stepwise else cost.STRIDES

    @contextmanager
    def timed(self, phase: str) -> Iterator[None]:
        started = self.context.control.elapsed
        try:
            yield
        finally:
            self.seconds[phase] += self.context.control.elapsed - started  # type: ignore[assignment]

    def _grace(self, extra: float) -> AbstractContextManager[None]:
        """However short the budget, there should be one pilot to give an interval from."""
        first = self.options.approximate and not any(c.pilot for c in self.candidates)
        return self.context.control.grace(extra) if first else nullcontext()

    @property
    def _matches(self) -> float:
        """The lowest estimate that rests on enough live samples."""
        seen = [c.evidence.tally for c in self.candidates if c.pilot]
        return min((tally.mean for tally in seen if tally.live >= MIN_LIVE), default=0.0)

    def cost_of(self, candidate: Candidate) -> float:
        """The work to finish. With only a time budget, a sampler will use all of it."""
        if candidate.exact:
            offer = candidate.offer
            listing = offer.per_match and offer.per_match * self._matches
            return max(candidate.remaining(self.target), listing) / offer.sharers - cost.EXACT_BONUS
        if not self.target.open_ended:
            return candidate.remaining(self.target, self._matches)
        budget = cost.BUDGET_FOR_EXACT * (self.options.seconds or 0) / cost.SECONDS_PER_WORK
        work = (
            candidate.remaining(Target(0.01, self.target.confidence))
            + candidate.evidence.tally.work
        )
        return budget * (1 + 1e-3 * math.log1p(work))

    def best(self) -> Candidate | None:
        return min(self.candidates, key=self.cost_of, default=None)

    def best_sampler(self) -> Candidate | None:
        return min((c for c in self.candidates if c.pilot), key=self.cost_of, default=None)

    def alternative_to(self, chosen: Candidate) -> float:
        """About the work of counting in another way."""
        others = (
            [] if self._offers.are_all_listed else [cost.UNTRIED_RUN * self._offers.listing_work]
        )
        others += [
            self.cost_of(c) * chosen.offer.sharers for c in self.candidates if c is not chosen
        ]
        return min(
            [*others, *(cost.UNTRIED_RUN * offer.setup for _, offer in self._offers.untried)],
            default=math.inf,
        )

    def _next_offer(self, best: Candidate, at_stake: float) -> Entry | None:
        """The offer that may hope to finish soonest, if that is sooner than without it."""
        # A pilot's walks also estimate the size of an exact search.
        tallies = [c.pilot.tally for c in self.candidates if c.pilot and c.pilot.tally.search_work]
        search = min((tally.search_work / tally.samples for tally in tallies), default=0)
        piloting = min((c.pilot.tally.work for c in self.candidates if c.pilot), default=0)
        matches, entries = self._matches, self._offers.untried
        overdue = not self._sampler_trials and at_stake > cost.UNTRIED_SAMPLER
        if overdue and (sampler := self._offers.cheapest_sampler()):
            return sampler
        if best.exact and self._sampler_trials > cost.TRIAL_SHARE * at_stake + cost.TRIAL_WORK:
            entries = [entry for entry in entries if is_exact(entry)]

        def hope(entry: Entry) -> float:
            scheme, offer = entry
            # Little is to be hoped from a cheaper way than the one that already leads.
            gain = (
                offer.gain**cost.STALE_GAIN_POWER
                if offer.setup < self._leading_setup.get(scheme, 0)
                else offer.gain
            )
            least = (offer.least + offer.per_match * matches) / offer.sharers
            rest = max(at_stake / gain, least, search / cost.SEARCH_DOUBT * offer.searches)
            # Samplers that failed are no reason to pass over a better exact count.
            exact = SCHEMES[scheme].exact and best.exact
            wasted = self._wasted[True] + (0 if exact else self._wasted[False])
            trying = max(self.strides.trying, 0 if SCHEMES[scheme].exact else piloting)
            return self._offers.setup(offer) + trying + rest + cost.WASTE_WEIGHT * wasted

        entry = min(entries, key=hope, default=None)
        return entry if entry and hope(entry) < at_stake else None

    def _try(self, scheme: str, offer: Offer, rival: float) -> None:
        setup = self._offers.setup(offer)
        self._offers.take(scheme, offer)
        sampling = not SCHEMES[scheme].exact
        with self.timed("preparation"), self._grace(0.0) if sampling else nullcontext():
            try:
                built = offer.build(rival * offer.sharers)
                if built and not getattr(built.method, "heaviest", 0) < _HEAVIEST_SAMPLE:
                    raise OverflowError
            except OverflowError:
                self.refusals[scheme] = _TOO_HEAVY
                return
            except TooManyParallel:
                self._offers.list_all()
                if not (self.candidates or self._offers.untried):
                    raise
                built = None
        candidate = built and self._candidate(scheme, offer, built)
        if built and candidate and isinstance(built.method, allocation.Allocatable):
            self._unsurveyed[candidate] = built
        if candidate:
            self.candidates.append(candidate)
            if candidate.pilot:
                self._sampler_trials += setup + max(self.strides.trying, candidate.pilot.tally.work)
        elif self._offers.are_all_listed:
            self.refusals[scheme] = "it would take too long even to plan or to try"
        if built and candidate and self.best() is candidate:
            self._leading_setup[scheme] = offer.setup
            self.context.leading_hint = built.hint or self.context.leading_hint
        else:
            self._wasted[not sampling] += setup + self.strides.trying

    def _seed(self, *names: object) -> int:
        return 2 * (self.seed + 2 * zlib.crc32(" ".join(map(str, names)).encode())) % (1 << 62)

    def _reallocate_one(self, otherwise: float = math.inf) -> bool:
        """Survey a sampler, if it may then finish in less work. Returns whether there was one."""
        for candidate in sorted(self._unsurveyed, key=self.cost_of):
            built, samples = (
                self._unsurveyed[candidate],
                candidate.samples(self.target, self._matches),
            )
            survey = SamplerSurvey(
                self.context, self.target, built, candidate.evidence.tally, samples
            )
            rivals = (self.cost_of(other) for other in self.candidates if other is not candidate)
            work = self.cost_of(candidate)
            batches = survey.batches(work, min(rivals, default=math.inf))
            if batches and batches * survey.work_per_batch + work / Gain.SURVEY < otherwise:
                self._reallocate(candidate, survey, batches)
                return True
        return False

    def _reallocate(self, candidate: Candidate, survey: SamplerSurvey, batches: int) -> None:
        del self._unsurveyed[candidate]
        scheme, offer = candidate.scheme, candidate.offer
        with suppress(Stopped, OverBudget):
            with self.timed("pilots"):
                built = survey.reallocated(self._seed(scheme, offer.name, "survey") + 1, batches)
            if better := built and self._candidate(scheme, offer, built, batches):
                self.candidates[self.candidates.index(candidate)] = better

    def _candidate(
        self, scheme: str, offer: Offer, built: Built, surveyed: int = 0
    ) -> Candidate | None:
        """After a survey of so many batches, a sampler has its own streams and a longer pilot."""
        if isinstance(built.method, Exact):
            return Candidate(scheme, offer, built.detail, exact=built.method, routed=built.routed)
        seed = self._seed(scheme, offer.name, *([self.target] if surveyed else []))
        batches = max(self.strides.pilot_batches, surveyed // 8)
        pilot, run = (self._resumed(built.method, seed + is_pilot) for is_pilot in (1, 0))
        pilot.seconds_per_batch = pilot.seconds_per_batch or self._pace
        endless, context = replace(self.target, samples=None, open_ended=True), self.context
        try:
            with self.timed("pilots"), self._grace(_FIRST_PILOT_SECONDS):
                pilot.advance(endless, batches, context.subgraphs.pilot_workers, context.control)
        except OverBudget:
            return None
        run.seconds_per_batch = self._pace = pilot.seconds_per_batch
        run.foreseen = pilot.tally
        if not pilot.batches:
            return None
        return Candidate(scheme, offer, built.detail, pilot=pilot, run=run, routed=built.routed)

    def _resumed(self, sampler: Sampler, seed: int) -> Run:
        run = self.new_run(sampler, seed)
        if seed in self.earlier:
            run.waypoints, run.seconds_per_batch = (
                self.earlier[seed].waypoints,
                self.earlier[seed].seconds_per_batch,
            )
        return run

    def _try_winner(self, winner: Winner) -> None:
        self.context.leading_hint = winner.hint
        if entry := self._offers.named(*winner[:2]):
            self._try(*entry, cost.WINNER_SLACK * (winner.work + entry[1].setup))
            self._reallocate_one()

    def keeps_winner(self, candidate: Candidate) -> bool:
        if not self.winner or (candidate.scheme, candidate.offer.name) != self.winner[:2]:
            return False
        allowed = cost.WINNER_SLACK * self.winner.work + self.strides.trying
        return candidate.spent + candidate.remaining(self.target) <= allowed

    def as_winner(self, chosen: Candidate) -> Winner:
        work = chosen.spent + chosen.remaining(self.target)
        return Winner(chosen.scheme, chosen.offer.name, self.context.leading_hint, work)

    def plan(self, before_setup: Callable[[float], None] = lambda _: None) -> Candidate:
        """Try what is worth trying now, and return the best candidate."""
        if self.winner and not self._offers.taken:
            self._try_winner(self.winner)
        while True:
            if (best := self.best()) and self.keeps_winner(best):
                return best
            rival = min(max(self.cost_of(best), 0.0), self._affordable()) if best else math.inf
            rival = min(rival, cost.HOPELESS) if best and not best.exact else rival
            if best and rival > self._offers.listing_work:
                self._offers.list_all()
            entry = self._next_offer(best, rival) if best else self._offers.first()
            hope = self._offers.setup(entry[1]) + rival / entry[1].gain if entry else math.inf
            if self._reallocate_one(hope):
                continue
            if best and (not entry or self._should_look_further(best, entry[1], rival)):
                return best
            if not entry:
                scheme, reason = list(self.refusals.items())[-1]
                raise PlanError(f"USING {scheme} does not apply: {reason}")
            if best:
                self.context.control.check()
                before_setup(self._offers.setup(entry[1]))
            elif is_exact(entry) and self.options.approximate and not self.options.scheme:
                rival = cost.UNTRIED_SAMPLER
            self._try(*entry, rival)

    def _should_look_further(self, best: Candidate, offer: Offer, at_stake: float) -> bool:
        """A forecast from few live samples is too shaky to pay a large set-up on: sample more."""
        if (
            best.exact
            or cost.NEGLIGIBLE_SETUP * at_stake > self._offers.setup(offer)
            or self.target.samples is not None
        ):
            return False
        tally = best.evidence.tally
        return bool(
            tally.work < cost.LOOKING_SHARE * self._offers.setup(offer)
            and (not tally.live or tally.spread() > cost.SHAKY_SPREAD)
        )

    def _affordable(self) -> float:
        """Set-up must leave most of a budget for counting, where only the clock can end a run."""
        if not (self.target.open_ended and self.options.approximate):
            return math.inf
        spare = self.context.control.remaining - cost.BUDGET_FOR_SETUP * (self.options.seconds or 0)
        return max(spare, 0) / cost.SECONDS_PER_WORK

    def require_sampler(self) -> None:
        """Build the cheapest sampler if there is none, and the query allows one."""
        with self.context.control.grace(_FIRST_PILOT_SECONDS):
            if not self.best_sampler():
                self._offers.list_all()
            sampler = self._offers.cheapest_sampler()
            if sampler and not self.context.control.over and not self.best_sampler():
                self._try(*sampler, cost.LOSING_SCHEME)

    def try_each_scheme(self) -> None:
        """Build one offer of each scheme that the planner passed over, to explain the choice."""
        self._offers.list_all()
        for scheme in dict(self._offers.untried):
            if all(candidate.scheme != scheme for candidate in self.candidates):
                offer = min(
                    (o for s, o in self._offers.untried if s == scheme), key=lambda o: o.setup
                )
                self.refusals[scheme] = "the time ran out before it was tried"
                with suppress(Stopped):
                    self.context.control.check()
                    self._try(scheme, offer, cost.LOSING_SCHEME)

    def runs(self) -> dict[int, Run]:
        return {r.seed: r for c in self.candidates for r in (c.pilot, c.run) if r}
