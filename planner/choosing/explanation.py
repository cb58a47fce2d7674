"""What EXPLAIN and PROFILE report: subgraphs, candidates, and predicted times."""

import math
from dataclasses import dataclass, field, replace

from gql.executor.estimates import Target
from gql.planner import cost
from gql.planner.choosing.candidates import Candidate
from gql.planner.choosing.choice import Choice
from gql.planner.choosing.solving import Solver
from gql.planner.patterns.formulas import Filters
from gql.planner.schemes import LISTING, SCHEMES, ranges
from gql.planner.schemes.ranged_counts import Plan

PROFILED_ERRORS = (0.1, 0.05, 0.01, 0.001)


@dataclass
class Subgraph:
    role: str
    filters: Filters
    on_edges: bool
    size: int
    out_of: int


@dataclass
class Prediction:
    scheme: str
    detail: str
    seconds: float | None = None


@dataclass
class Explanation:
    subgraphs: list[Subgraph] = field(default_factory=list)
    candidates: list[Prediction] = field(default_factory=list)
    chosen: Prediction = field(
        default_factory=lambda: Prediction(LISTING, "the filters leave no match", 0.0)
    )
    latencies: list[tuple[float, Prediction]] = field(default_factory=list)
    """For some error bounds, the scheme that would be chosen and its time."""
    routed: Plan = field(default_factory=list)
    takes_ranges: bool = False
    """Whether the choice goes that way. If not, it shows what the conditions allow."""


def _subgraphs(choice: Choice) -> list[Subgraph]:
    found: dict[tuple[str, Filters, bool], None] = {
        ("graph", frozenset(), False): None,
        ("graph", frozenset(), True): None,
    }
    for problem in choice.context.problems:
        for on_edges, filters in ((False, problem.node_filters), (True, problem.edge_filters)):
            found |= {("filter", f, on_edges): None for f in filters if f}
        found |= {
            ("hits", frozenset([t]), q.on_edges): None
            for q in problem.quotas
            for t in q.tests.values()
        }
    passing = choice.context.subgraphs.masks.passing
    return [
        Subgraph(role, f, edges, passing(f, edges), passing(frozenset(), edges))
        for role, f, edges in found
    ]


def _predict(choice: Choice, candidate: Candidate, target: Target, planning: float) -> Prediction:
    workers = choice.context.workers.count
    if candidate.exact:
        seconds = candidate.remaining(target) * cost.SECONDS_PER_WORK / workers
    else:
        run = candidate.evidence
        rate = (
            run.tally.work / run.batches * cost.SECONDS_PER_WORK
            if run is candidate.pilot
            else run.seconds_per_batch
        )
        seconds = candidate.samples(target) / run.sampler.batch_size * rate / workers
    blind = "" if candidate.exact or candidate.evidence.tally.live else "; its pilot had no hit"
    return Prediction(candidate.scheme, candidate.detail + blind, planning + seconds)


def explain(choice: Choice, with_rivals: bool = True) -> Explanation:
    """Plan, and rehearse a short stretch of the run so that the predictions rest on its samples."""
    chosen = Solver(choice).rehearse(cost.REHEARSAL)
    planning = float(choice.seconds["preparation"] + choice.seconds["pilots"])
    predicted = _predict(choice, chosen, choice.target, planning)
    if not chosen.exact and (budget := choice.options.seconds):
        predicted.seconds = (
            budget if choice.target.open_ended else min(predicted.seconds or 0, budget)
        )
    if with_rivals:
        choice.try_each_scheme()

    def fastest(candidates: list[Candidate], target: Target) -> Prediction:
        predictions = (_predict(choice, candidate, target, planning) for candidate in candidates)
        return min(predictions, key=lambda p: math.inf if p.seconds is None else p.seconds)

    candidates = []
    for name in [choice.options.scheme] if choice.options.scheme else SCHEMES:
        built = [candidate for candidate in choice.candidates if candidate.scheme == name]
        if name == chosen.scheme:
            candidates.append(predicted)
        elif built:
            candidates.append(fastest(built, choice.target))
        else:
            reason = choice.refusals.get(name, "it has nothing to add for this shape")
            candidates.append(Prediction(name, f"does not apply: {reason}"))
    targets = [replace(choice.target, error=error, samples=None) for error in PROFILED_ERRORS]
    latencies = [(target.error, fastest(choice.candidates, target)) for target in targets]
    routed = chosen.routed or next(iter(ranges.plans(choice.context, sampled=False)), [])
    return Explanation(
        _subgraphs(choice), candidates, predicted, latencies, routed, bool(chosen.routed)
    )
