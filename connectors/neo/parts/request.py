"""The parts that meet a statement's needs in one reading."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from gql.connectors.needs import Needs, PropertyKey, ServerTest
from gql.connectors.neo.causes import Rejected
from gql.connectors.neo.parts.appends import Appends
from gql.connectors.neo.parts.assembling import LABELS_COLUMN
from gql.connectors.neo.parts.coverage import Coverage, coverage_for, size_of
from gql.connectors.neo.parts.filters import FilterChoice
from gql.connectors.neo.parts.gathering import Gathering, Parts
from gql.connectors.neo.parts.keys import Domain, Field, PartKey, members_key, wider_key
from gql.connectors.neo.snapshot_cache import Reading

# Longer values are tested on the server. Shorter ones are fetched, as they serve any later test.
_LONG_BYTES = 150
# By the wall clock, with a server on the same two cores.
_SECONDS_TO_READ = {"structure": 1.2e-6, "labels": 1.5e-6, "property": 0.7e-6, "test": 0.7e-6}
_SECONDS_TO_CHECK, _SECONDS_TO_FILTER, _SECONDS_FOR_A_PART = 0.3e-6, 0.5e-6, 0.02


class Pending(NamedTuple):
    key: PartKey
    size: int
    state: str
    """It is cached, append, check or read."""
    filtered: int = 0
    """The elements that a filter must be tried on, to find those of its domain."""
    or_tests: tuple[ServerTest, ...] = ()
    """What is read in its place, if its values are long."""

    @property
    def seconds(self) -> float:
        if self.state in ("cached", "append"):
            return 0.0 if self.state == "cached" else _SECONDS_FOR_A_PART
        each = _SECONDS_TO_READ[self.key.field.kind] if self.state == "read" else _SECONDS_TO_CHECK
        return _SECONDS_FOR_A_PART + each * self.size + _SECONDS_TO_FILTER * self.filtered


@dataclass
class Request:
    needs: Needs
    reading: Reading
    parts: Parts
    keys: list[str]
    """The names that a property may have."""
    filters: FilterChoice | None
    appends: Appends
    delegated: set[PropertyKey] = field(init=False)
    """The properties whose tests are left to the server."""

    def __post_init__(self) -> None:
        self._tests = dict(self.needs.tests)
        self.delegated = {each for each in self._properties if self._prefers_tests(each)}

    @cached_property
    def coverage(self) -> Coverage:
        def choose(domain: Domain) -> Domain:
            return self.filters.choose(self.reading, domain) if self.filters else domain.unfiltered

        return coverage_for(self.needs, self.reading.inventory, choose, self.appends.types)

    @cached_property
    def _properties(self) -> list[PropertyKey]:
        every = {
            PropertyKey(key, side) for key in self.keys for side in self.needs.all_properties_of
        }
        return sorted(every | {each for each in self.needs.properties if each.name in self.keys})

    @cached_property
    def _unknown_properties(self) -> list[PropertyKey]:
        return sorted(each for each in self.needs.properties if each.name not in self.keys)

    def _has(self, keys: list[PartKey]) -> bool:
        return all(self.parts.of(self.reading, key) is not None for key in keys)

    def _tested(self, wanted: PropertyKey) -> dict[PropertyKey, list[PartKey]]:
        return {
            PropertyKey(test.column, wanted.on_edges): self.coverage.keys(
                Field("test", wanted.name, test), wanted.on_edges
            )
            for test in self._tests[wanted]
        }

    def _may_delegate(self, wanted: PropertyKey) -> bool:
        whole = wanted.on_edges in self.needs.all_properties_of
        return wanted in self._tests and not whole and not self._has(self.coverage.values(wanted))

    def _prefers_tests(self, wanted: PropertyKey) -> bool:
        if not self._may_delegate(wanted):
            return False
        keys = [key for keys in self._tested(wanted).values() for key in keys]
        tested_before = all(self.parts.latest(key) is not None for key in keys)
        return tested_before or all(test.on_presence for test in self._tests[wanted])

    @property
    def columns(self) -> dict[PropertyKey, list[PartKey]]:
        """The parts of each column. A key that the server has never seen has none, and is null."""
        found: dict[PropertyKey, list[PartKey]] = {each: [] for each in self._unknown_properties}
        if self.needs.labels:
            found[LABELS_COLUMN] = self.coverage.labels
        for each in self._properties:
            tested = each in self.delegated
            found |= self._tested(each) if tested else {each: self.coverage.values(each)}
        return found

    @property
    def wanted(self) -> list[PartKey]:
        values = (key for keys in self.columns.values() for key in keys)
        return list(dict.fromkeys([*self.coverage.structure, *values]))

    @property
    def is_met(self) -> bool:
        return self._has(self.wanted)

    def _state(self, key: PartKey) -> str:
        if self._has([key]) or self._has([wider_key(key) or key]):
            return "cached"
        if (part := self.parts.latest(key)) is None:
            return "read"
        return "append" if self.appends.watermark_of(key.domain, part) else "check"

    def pending(self) -> Iterator[Pending]:
        for key in self.wanted:
            domain, state, inventory = key.domain, self._state(key), self.reading.inventory
            is_filtered = domain.where and key == members_key(domain)
            filtered = size_of(domain.unfiltered, inventory) if is_filtered else 0
            undecided = state == "read" and key.field.kind == "property"
            tests = self._tests.get(PropertyKey(key.field.name, domain.on_edges), ())
            yield Pending(
                key, size_of(domain, inventory), state, filtered, tests if undecided else ()
            )

    def _is_long(self, wanted: PropertyKey, gathering: Gathering) -> bool:
        # Values that were fetched before are cheaper to check than to test again.
        new = [key for key in self.coverage.values(wanted) if self.parts.latest(key) is None]
        return any(gathering.survey(k.domain).mean_width(k.field) > _LONG_BYTES for k in new)

    def meet(self, gathering: Gathering) -> None:
        unnamed = (
            each for each in self._properties if each.on_edges in self.needs.all_properties_of
        )
        gathering.rule_out([key for each in unnamed for key in self.coverage.values(each)])
        for each in self._properties:
            undecided = each not in self.delegated and self._may_delegate(each)
            if undecided and self._is_long(each, gathering):
                self.delegated.add(each)
        try:
            gathering.gather(self.wanted)
        except Rejected:
            # A test can fail on an element that no match has, which is no fault of the statement.
            if not self.delegated:
                raise
            self.delegated = set()
            gathering.gather(self.wanted)
