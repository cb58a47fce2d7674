"""A database that is read as statements need it, while others write to it."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from gql.connectors.catalog import CypherDialect
from gql.connectors.errors import Changed, Notify
from gql.connectors.graph import Graph
from gql.connectors.limits import require_room
from gql.connectors.needs import EVERYTHING, Needs, PropertyKey
from gql.connectors.neo import names
from gql.connectors.neo.causes import Rejected
from gql.connectors.neo.inventory import inventory_of
from gql.connectors.neo.notices import Notices
from gql.connectors.neo.parts.appends import Appends, Watermark
from gql.connectors.neo.parts.assembling import Graphs, Held
from gql.connectors.neo.parts.coverage import coverage_for
from gql.connectors.neo.parts.filters import FilterChoice, selective_filter
from gql.connectors.neo.parts.gathering import Gathering, OnProgress, Parts
from gql.connectors.neo.parts.keys import STRUCTURE, Domain, PartKey
from gql.connectors.neo.parts.request import Request
from gql.connectors.neo.server import Server
from gql.connectors.neo.snapshot_cache import Freshness, Reading, SnapshotCache
from gql.connectors.neo.versions import Version, Versions
from gql.connectors.neo.visits import Visit, visiting
from gql.connectors.store import snapshot

Done = TypeVar("Done")


@dataclass
class Database:
    server: Server
    freshness: Freshness
    notify: Notify
    on_progress: OnProgress

    def __post_init__(self) -> None:
        self._versions, self._identity = Versions(), ""
        self._now: Reading | None = None
        self._older: list[Reading] = []
        self._copies: list[Domain] = []
        self._watermarks: dict[str, Watermark] = {}
        self._selective: dict[Domain, Domain] = {}
        self._notices = Notices(self.notify)
        self._present: set[PropertyKey] = set()
        self._listed: dict[bool, list[str]] = {}
        self._kinds: dict[tuple[PartKey, ...], set[str]] = {}
        self._dialects: dict[str, CypherDialect] = {}

    def visiting(self, work: Callable[[Visit], Done]) -> Done:
        return visiting(self.server, work)

    def _version(self, visit: Visit) -> Version:
        trusted = repr(sorted(self.freshness.append_only))
        version = self._versions.current(visit)._replace(trusted=trusted)
        if version.identity != self._identity:
            # The database's own id tells apart those behind one address, or behind any driver.
            key = [self.server.place, version.identity]
            self._snapshots = SnapshotCache(key, self.freshness.refresh, self.notify)
            self._parts, self._graphs = Parts(self._snapshots), Graphs(self._snapshots)
            self._identity, self._present = version.identity, set()
        return version

    def _usable_readings(self, readings: list[Reading], now: Version) -> list[Reading]:
        """Those of other versions that will still do."""
        return [
            each
            for each in readings
            if each.version != now
            and each.privileges == now.privileges
            and self.freshness.accepts(each.age)
        ]

    def _recall(self) -> list[Reading]:
        """The readings that are kept. Their copies and watermarks are noted."""
        readings = self._snapshots.readings()
        self._copies = sorted({domain for each in readings for domain in each.copies})
        self._watermarks = {}
        for each in reversed(readings):
            self._watermarks |= each.watermarks
        return readings

    def _look(self, visit: Visit) -> names.DatabaseCatalog:
        version = self._version(visit)
        if not self._now or self._now.version != version:
            if (
                self._now
                and self._appends(self._now.version).access != self._appends(version).access
            ):
                self._dialects = {}  # It was restarted, or its default language may have been set.
            readings = self._recall()
            same = next((each for each in readings if each.version == version), None)
            self._now = same or Reading(version, inventory_of(visit), version.privileges)
            self._older, self._listed, self._selective, self._kinds = readings, {}, {}, {}
            self._notices.unknown_types(self.freshness.append_only, self._now.inventory.types)
        self._older = self._usable_readings(self._older, version)
        inventories = [each.inventory for each in (self._now, *self._older)]
        return names.DatabaseCatalog(inventories, self._likely_keys, self._dialect)

    def catalog(self) -> names.DatabaseCatalog:
        """Looks at the database as it is now. What follows holds for this look."""
        return self.visiting(self._look)

    def _dialect(self, version: str) -> CypherDialect:
        if version not in self._dialects:
            self._dialects[version] = self.visiting(partial(names.dialect_of, version))
        return self._dialects[version]

    def _likely_keys(self, on_edges: bool) -> list[str]:
        assert self._now
        if on_edges not in self._listed:
            listing = partial(names.likely_keys, self._now.inventory, on_edges)
            self._listed[on_edges] = self.visiting(listing)
        return self._listed[on_edges]

    def _selective_filter(self, domain: Domain) -> Domain:
        assert self._now
        if domain not in self._selective:
            sampling = partial(selective_filter, domain, self._now.inventory)
            self._selective[domain] = self.visiting(sampling)
        return self._selective[domain]

    def _appends(self, version: Version | None) -> Appends:
        access = repr((version.start, version.privileges)) if version else ""
        return Appends(self.freshness.append_only, access, self._watermarks)

    def request(
        self, needs: Needs, catalog: names.DatabaseCatalog, offline: bool = False
    ) -> Request:
        """An older reading serves only if it has all that is needed, so no two are ever mixed.

        If `offline`, the server is not asked, and any new filter is taken to be selective.
        """
        assert self._now
        sampled = (lambda d: d._replace(share=0.01)) if offline else self._selective_filter
        filters = FilterChoice(self._parts, self._copies, sampled, needs.is_seeded)
        appends = self._appends(self._now.version)
        now = Request(needs, self._now, self._parts, catalog.keys, filters, appends)
        older = (replace(now, reading=reading) for reading in self._older if not now.is_met)
        return next((each for each in older if each.wanted and each.is_met), now)

    def _meet(self, request: Request, visit: Visit) -> Request:
        inventory, pending = request.reading.inventory, list(request.pending())
        edges = sum(each.size for each in pending if each.key.field == STRUCTURE)
        require_room(min(inventory.nodes, 2 * edges), edges, self.server.place)
        identity = self._identity
        for is_last in (False, True):
            with visit.holding_ids() as held_throughout:
                version, reading = self._version(visit), request.reading
                if version == reading.version:
                    reading = reading.continued()
                else:
                    reading = Reading(version, inventory_of(visit), version.privileges)
                request = replace(request, reading=reading, appends=self._appends(version))
                gathering = Gathering(
                    visit, self._parts, reading, self.on_progress, request.appends
                )
                request.meet(gathering)
                is_held, after = held_throughout(), self._version(visit)
            if not identity == version.identity == after.identity:
                raise Changed(f"{self.server.place} keeps changing its user or its database")
            if after.start != version.start:
                raise Changed(f"{self.server.place} keeps being restarted during the read")
            # Otherwise an id may have passed to another element, which the checksums will show.
            if after == version or is_held or is_last:
                break
        if after == version:
            self._now = reading
        else:
            reading.version = None
            if gathering.fetched:
                self._notices.overlapped()
        self._snapshots.record(reading)
        self._older = self._usable_readings(self._recall(), after)
        return request

    def _assembled(self, request: Request) -> Graph:
        def held(keys: list[PartKey]) -> Held:
            found = {key: self._parts.of(request.reading, key) for key in keys}
            return {key: part for key, part in found.items() if part is not None}

        columns = {column: held(keys) for column, keys in request.columns.items()}
        structure, mixed = held(request.coverage.structure), request.reading.version is None
        graph = self._graphs.graph(structure, columns, request.keys, mixed, request.needs.may_grow)
        graph.facts["id_prefix"] = request.reading.inventory.id_prefix
        return graph

    def read(self, request: Request) -> tuple[Graph, Request]:
        """The graph, and the request as it was met."""

        def work(visit: Visit) -> tuple[Graph, Request]:
            try:
                met = request if request.is_met else self._meet(request, visit)
            except Rejected:
                # A filter can fail on an element that no match has, which is no fault of the statement.
                if not any(key.domain.where for key in request.wanted):
                    raise
                met = self._meet(replace(request, filters=None), visit)
            return self._assembled(met), met

        if request.reading is not self._now:
            self._notices.stale(request.reading.started)
        return self.visiting(work)

    def sampled_kinds(
        self, needs: Needs, wanted: Collection[PropertyKey]
    ) -> dict[tuple[str, bool], Collection[str]]:
        """For each property, the kinds of its first values where the statement would look."""
        assert self._now
        coverage = coverage_for(needs, self._now.inventory, lambda domain: domain.unfiltered)
        found: dict[tuple[str, bool], Collection[str]] = {}
        for each in wanted:
            if (keys := tuple(coverage.values(each))) not in self._kinds:
                self._kinds[keys] = self.visiting(partial(names.sampled_kinds, keys))
            found[each] = self._kinds[keys]
        return found

    def flag(self, name: str, is_set: bool) -> None:
        """Leave a mark in the cache for later connections."""
        self._snapshots.store(f"flag {name}", partial(snapshot.save_columns, [], is_set))

    def is_flagged(self, name: str) -> bool:
        return bool(
            self._snapshots.fetch(f"flag {name}", lambda path: snapshot.load_columns(path)[1])
        )

    def keeps(self, graph: Graph) -> bool:
        return self._graphs.holds(graph)

    def absent(self, reading: Reading, doubtful: Collection[PropertyKey]) -> set[PropertyKey]:
        """Of properties that what was read did not have, those that no element has."""
        for each in sorted(set(doubtful) - self._present):
            if (name := repr(tuple(each))) not in reading.presence:
                reading.presence[name] = self.visiting(partial(names.is_present, each))
                self._snapshots.record(reading)
            if reading.presence[name]:
                self._present.add(each)
        return set(doubtful) - self._present

    def graph(self) -> Graph:
        """All of it."""
        graph = self.read(self.request(EVERYTHING, self.catalog()))[0]
        return replace(graph, facts={"id_prefix": graph.facts["id_prefix"]})

    def close(self) -> None:
        self.server.close()
