"""`AGAINST n REWIRINGS`: compares the counts in a graph with those in rewirings of it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gql.connectors.columns import Column
from gql.executor.census.rewiring import Rewiring
from gql.executor.control import Progress, Stopped, unwatched
from gql.executor.estimates import Target
from gql.executor.operators import cells
from gql.executor.structs import Bytes, Ints
from gql.planner.census.counts import CensusCounter, Counts, covered
from gql.planner.census.graphs import CensusGraph, RewiredGraph
from gql.planner.errors import OutOfTime
from gql.planner.matching.session import seed_of
from gql.planner.options import Options

_PAIRS_IN_A_PART, _LEAST_PARTS = 20_000, 32
# While sampling explains more than this share of the variance in a pilot, the error bound tightens.
_NOISE_SHARE, _PILOT_REWIRINGS, _TIGHTENINGS, _TIGHTER = 0.25, 10, 3, 4


class NullMoments:
    """The mean and the spread of each count over the rewirings so far, by Welford's method."""

    def __init__(self, observed: Any) -> None:
        self.observed, self.count = observed, 0
        self.mean, self._squares, self._noise, self._at_least = np.zeros((4, *observed.shape))

    def add(self, values: Any, noise: Any) -> None:
        """`noise` estimates the variance that sampling has added to the values."""
        self.count += 1
        self._at_least += values >= self.observed
        step = values.astype(float) - self.mean
        self.mean += step / self.count
        self._squares += step**2 * (1 - 1 / self.count)
        self._noise += noise

    @property
    def _variances(self) -> tuple[Any, Any]:
        """All of it, and that which is due to sampling."""
        return self._squares / max(self.count - 1, 1), self._noise / max(self.count, 1)

    def is_blurred(self, share: float) -> bool:
        """Whether sampling explains more than this share of the variance of a large count."""
        total, noise = self._variances
        return self.count > 1 and bool(np.any((noise > share * total)[covered(self.mean)]))

    def columns(self) -> Iterator[Column]:
        """For each counting column: expected, deviation, z and p."""
        total, noise = self._variances
        deviation = np.sqrt(np.maximum(total - noise, 0))
        z = (self.observed.astype(float) - self.mean) / np.where(deviation > 0, deviation, 1)
        p = (1 + self._at_least) / (1 + self.count)
        for place in range(len(self.observed)):
            everywhere = np.ones(len(p[place]), bool)
            yield cells.from_array(self.mean[place], everywhere & (self.count > 0))
            yield cells.from_array(deviation[place], everywhere & (self.count > 1))
            yield cells.from_array(z[place], deviation[place] > 0)
            yield cells.from_array(p[place], everywhere & (self.count > 0))


@dataclass(eq=False)
class _Rewirings:
    """Counts in rewired graphs. Each depends only on the seed and its number."""

    counter: CensusCounter
    graph: CensusGraph
    rewiring: Rewiring
    seed: int
    options: Options
    observed: Counts

    def _counted(self, number: int, halt: Bytes) -> tuple[Any, Any]:
        """Two independent estimates tell how much sampling adds to the variance of their mean."""
        # Counts change their clock as they go, so each has a copy. All share the flag that halts them.
        control = replace(self.graph.control, on_progress=unwatched)
        rewired = RewiredGraph(self.graph, self.rewiring.drawn(self.seed, number, halt), control)
        control.check()

        def counts(turn: int) -> Counts:
            return self.counter.count(
                rewired, replace(self.options, seed=self.seed + 2 * number + turn)
            )

        if (first := counts(1)).is_exact:
            return first.at(self.observed.keys), 0.0
        a, b = (each.at(self.observed.keys).astype(float) for each in (first, counts(2)))
        return (a + b) / 2, (a - b) ** 2 / 4

    def perform(self, numbers: range, halt: Bytes) -> list[tuple[Any, Any]]:
        return [self._counted(number, halt) for number in numbers]

    def add_to(self, moments: NullMoments, until: int, total: int) -> None:
        control, pairs = self.graph.control, len(self.rewiring.ends) // 2
        size = max(
            min(_PAIRS_IN_A_PART // (pairs + self.observed.values.size + 1), total // _LEAST_PARTS),
            1,
        )
        parts = [
            range(first, min(first + size, until)) for first in range(moments.count, until, size)
        ]
        for found in self.graph.base.threads.run(self, parts, control):
            for values, noise in found:
                moments.add(values, noise)
            control.on_progress(Progress(moments.count / total))


def compared(
    counter: CensusCounter, graph: CensusGraph, groups: Ints, rewirings: int, options: Options
) -> tuple[Counts, NullMoments]:
    """The observed counts, and their moments in as many of the rewirings as the time allows."""
    control, seed = graph.control, seed_of(options)
    options = replace(options, seconds=None)
    with control.reporting(unwatched):
        observed = counter.count(graph, options)
    moments = NullMoments(observed.values)
    try:
        if control.interrupted:
            raise Stopped
        control.check()
        job = _Rewirings(
            counter,
            graph,
            Rewiring.of(graph.base.graph, graph.is_directed, groups),
            seed,
            options,
            observed,
        )
        for _ in range(_TIGHTENINGS if options.approximate and not options.samples else 0):
            with control.reporting(unwatched):
                job.add_to(moments, min(rewirings, _PILOT_REWIRINGS), rewirings)
                if not moments.is_blurred(_NOISE_SHARE):
                    break
                options = replace(options, error=(options.error or Target.error) / _TIGHTER)
                closer = counter.count(graph, options)
            control.check()
            observed, moments = closer, NullMoments(closer.values)
            job = replace(job, options=options, observed=observed)
        job.add_to(moments, rewirings, rewirings)
    except (Stopped, OutOfTime, KeyboardInterrupt) as stop:
        control.note_stop(stop)
        observed.precision.met_its_bound = False
        observed.precision.warnings.append(
            f"the statement ended after {moments.count:,} of the {rewirings:,} rewirings"
        )
    if moments.is_blurred(2 * _NOISE_SHARE):
        observed.precision.warnings.append(
            "the rewired graphs differ by less than the sampling error, so deviation, z and p are"
            " rough. Tighten WITHIN, or leave out APPROX."
        )
    return observed, moments
