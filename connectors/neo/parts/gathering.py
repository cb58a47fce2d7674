"""Brings parts into a reading: from wider ones that it has, or from the server, in parallel."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from gql.connectors.neo.parameters import QueryParameters
from gql.connectors.neo.parts.appends import Appends
from gql.connectors.neo.parts.fetching import Pieces
from gql.connectors.neo.parts.keys import STRUCTURE, Domain, PartKey, members_key, wider_key
from gql.connectors.neo.parts.part import VACANT, Ids, Part, distinct, joined, places_of
from gql.connectors.neo.parts.reader import Fetch, fetches_for
from gql.connectors.neo.parts.survey import Survey
from gql.connectors.neo.snapshot_cache import Reading, SnapshotCache
from gql.connectors.neo.visits import Visit

OnProgress = Callable[[float, int], None]
"""Takes the share that is done, and the relationships read."""


class Parts:
    """The latest content of each part."""

    def __init__(self, snapshots: SnapshotCache) -> None:
        self._snapshots, self._held = snapshots, dict[str, Part]()

    def latest(self, key: PartKey, digest: str | None = None) -> Part | None:
        """The cache may have the one with this digest, from another process."""
        held = self._held.get(key.name)
        if held is None or digest not in (None, held.digest):
            cached = self._snapshots.fetch(key.name, Part.load)
            if cached is not None and (held is None or cached.digest == digest):
                held = self._held[key.name] = cached
        return held

    def of(self, reading: Reading, key: PartKey) -> Part | None:
        if (digest := reading.digests.get(key.name)) == VACANT.digest:
            return VACANT
        part = self.latest(key, digest) if digest else None
        return part if part is not None and part.digest == digest else None

    def put(self, reading: Reading, key: PartKey, part: Part) -> None:
        if part not in (VACANT, self._held.get(key.name)):
            self._snapshots.store(key.name, part.save)
            # Mapped from its file, it takes no memory that the system could not have back.
            mapped = self._snapshots.fetch(key.name, Part.load)
            same = mapped is not None and mapped.digest == part.digest
            self._held[key.name] = mapped if same and mapped else part
        reading.digests[key.name] = part.digest
        if key.domain.where and key == members_key(key.domain):
            reading.copies.append(key.domain)


@dataclass
class Gathering:
    visit: Visit
    parts: Parts
    reading: Reading
    on_progress: OnProgress
    appends: Appends
    fetched: bool = False
    """Whether anything had changed, or was new."""
    _relationships_read: int = 0
    _surveys: dict[Domain, Survey] = field(default_factory=dict)

    def _members(self, domain: Domain) -> Ids:
        self.gather([key := members_key(domain)])
        part = self.parts.of(self.reading, key)
        assert part is not None
        return distinct(joined(part.ends)) if domain.kind == "ends" else part.ids

    def survey(self, domain: Domain) -> Survey:
        if domain not in self._surveys:
            # Known members spare the pass that a filter takes, but are older than a new watermark.
            is_known = not self._lacking([members_key(domain)])
            is_listed = domain.where and is_known and not self.appends.applies_to(domain)
            members = self._members(domain) if is_listed or domain.kind == "ends" else None
            self._surveys[domain] = Survey(self.visit, self.reading.inventory, domain, members)
        return self._surveys[domain]

    def _from_wider(self, key: PartKey) -> Part | None:
        domain, source = key.domain, wider_key(key)
        wider = self.parts.of(self.reading, source) if source else None
        if wider is None or wider is VACANT:
            return wider
        if key.field == STRUCTURE:
            kept = np.ones(len(wider), bool)
            for label, ends in ((domain.source, wider.sources), (domain.target, wider.targets)):
                kept &= places_of(ends, self._members(Domain.nodes(label))) >= 0 if label else True
        elif key == members_key(domain):
            holds = [domain.source in (labels or ()) for labels in wider.values.dictionary]
            kept = np.array(holds)[wider.values.codes]
        else:
            kept = places_of(wider.ids, self._members(domain)) >= 0
        part, earlier = wider.only(kept), self.parts.latest(key)
        return earlier if earlier is not None and earlier.same_as(part) else part

    def _lacking(self, keys: Iterable[PartKey]) -> list[PartKey]:
        return [key for key in dict.fromkeys(keys) if self.parts.of(self.reading, key) is None]

    def _property_names(self, domain: Domain) -> list[Any]:
        given = QueryParameters()
        keys = "keys(a) + keys(b)" if domain.kind == "ends" else "keys(x)"
        query = f"{domain.match(given)} UNWIND {keys} AS key RETURN DISTINCT key"
        return self.visit.rows(query, **given)

    def rule_out(self, keys: Sequence[PartKey]) -> None:
        """Of many properties, each domain has few, and one pass over it says which."""
        lacking = self._lacking(keys)
        domains = sorted({key.domain for key in lacking})
        asking = (partial(self._property_names, each) for each in domains)
        found = {domains[place]: rows for place, rows in self.visit.in_parallel(asking)}
        for key in lacking:
            if [key.field.name] not in found[key.domain]:
                self.parts.put(self.reading, key, VACANT)

    def gather(self, keys: Sequence[PartKey]) -> None:
        for key in self._lacking(keys):
            if (part := self._from_wider(key)) is not None:
                self.parts.put(self.reading, key, part)
        # The ends of relationships are known only once those have been read.
        self._read([key for key in self._lacking(keys) if key.domain.kind != "ends"])
        self._read(self._lacking(keys))

    def _fetches(self, survey: Survey, keys: Sequence[PartKey]) -> list[Fetch]:
        own = [key for key in keys if key.domain == survey.domain]
        earlier = {key.field: part for key in own if (part := self.parts.latest(key)) is not None}
        appended = self.appends.catch_up(survey, earlier)
        return fetches_for(survey, [key.field for key in own], earlier, appended)

    def _read(self, keys: Sequence[PartKey]) -> None:
        surveys = [self.survey(domain) for domain in dict.fromkeys(key.domain for key in keys)]
        surveys.sort(key=lambda survey: -survey.size)
        planned = dict(self.visit.in_parallel(partial(self._fetches, s, keys) for s in surveys))
        self._run([fetch for _, own in sorted(planned.items()) for fetch in own])

    def _finish(self, fetch: Fetch, found: dict[int, list[Pieces]]) -> None:
        in_order = [pieces for _, some in sorted(found.items()) for pieces in some]
        for wanted, part in fetch.finished(in_order).items():
            self.fetched |= part is not fetch.earlier.get(wanted)
            self.parts.put(self.reading, PartKey(fetch.domain, wanted), part)
            if watermark := self.appends.reached.get(fetch.domain):
                self.reading.watermarks[part.digest] = watermark

    def _run(self, fetches: list[Fetch]) -> None:
        """Each part is kept as soon as it is whole, so a failure later loses little."""
        work = [(fetch, batch) for fetch in fetches for batch in fetch.batches]
        total, done = sum(batch.size for _, batch in work) or 1, 0.0
        found: dict[Fetch, dict[int, list[Pieces]]] = {fetch: {} for fetch in fetches}
        for fetch in fetches:
            if not fetch.batches:
                self._finish(fetch, {})
        tasks = (partial(fetch.fetcher.fetch, batch) for fetch, batch in work)
        for place, some in self.visit.in_parallel(tasks):
            fetch, batch = work[place]
            found[fetch][place], done = some, done + batch.size
            if fetch.domain.on_edges:
                self._relationships_read += sum(max(map(len, each.values())) for each in some)
            self.on_progress(min(done / total, 1.0), self._relationships_read)
            if len(found[fetch]) == len(fetch.batches):
                self._finish(fetch, found.pop(fetch))
