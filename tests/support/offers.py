"""Builds every offer of some schemes for a query, and checks each against the true count."""

from dataclasses import replace

import numpy as np

from gql.connectors.catalog import GraphCatalog
from gql.executor.estimates import Target
from gql.executor.samplers import CliqueSampler, OrientedSampler
from gql.executor.sampling import Run
from gql.language.source import Source
from gql.planner.physical.planner import physical_plan
from gql.planner.schemes import BY_COST, SCHEMES, offers_of
from gql.planner.schemes.context import Exact
from gql.statements.prepared import Prepared


def built_offers(connection, query, schemes):
    """Each offer's name, what it built, and the context."""

    def build(session):
        logical = Prepared(Source(query)).statement({}, GraphCatalog(session.graph)).plan
        # With SAMPLES, a count goes to the kernels even where anchors would serve.
        options = logical.options
        forced = replace(options, samples=1) if options.approximate else options
        (match,) = physical_plan(replace(logical, options=forced), session).inputs
        context = session.context(match.patterns, options)
        return [
            (f"{name} {offer.name}", offer.build(np.inf), context)
            for name in schemes
            if context.problems and not SCHEMES[name].refusal(context)
            for _, offer in offers_of(BY_COST, [name], context)
        ]

    return connection._engine.with_session(build)


def bounds_each_sample(sampler):
    """The others bound a start's mean, or a sample before its control variate."""
    if isinstance(sampler, CliqueSampler):
        return not sampler.plan.shares.size
    return not (isinstance(sampler, OrientedSampler) and sampler.plan.size == 3)


def check_offers(
    connection, match, truth, samples, schemes, form="APPROX COUNT {}", declining=False
):
    """Returns what was built, and the samplers' errors in their own half-widths."""
    target, errors = Target(confidence=0.9999, samples=samples), []
    offers = built_offers(connection, form.format(match), schemes)
    offers = [offer for offer in offers if offer[1] or not declining]
    for seed, (name, built, context) in enumerate(offers):
        if isinstance(built.method, Exact):
            assert built.method.run(np.inf) == truth, (match, name)
            continue
        run = Run(built.method, 2 * seed)
        run.advance(target, 1 << 62, context.workers, context.control)
        if bounds_each_sample(built.method):
            assert run.tally.largest <= built.method.heaviest * (1 + 1e-9), (match, name)
        if run.tally.live or not truth:
            found = target.estimate(run.tally)
            assert found.low <= truth <= found.high, (match, name)
            errors += [(run.tally.mean / truth - 1) / found.error] if truth else []
    return [built for _, built, _ in offers], errors
