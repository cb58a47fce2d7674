"""The evidence on which pairs of a table's columns could be the ends of relationships."""

import shlex
from collections.abc import Iterable
from functools import cached_property
from itertools import combinations, islice

from gql.connectors.errors import Notify, SourceError
from gql.connectors.tables import vocabulary
from gql.connectors.tables.evidence import evidence_of
from gql.connectors.tables.pairs import NamedPair, named_pairs
from gql.connectors.tables.raw import RawTable

Ends = tuple[int, int]
_MOST_WEIGHED, _MOST_OFFERED = 40, 4
# Likenesses: two columns share their values; one pair is clearly ahead of another.
SHARING, AHEAD = 0.5, 0.15


class Undecided(SourceError):
    """The evidence is divided."""


class Weighing:
    """The evidence in one table. An end that the user has `given` is in every pair."""

    def __init__(self, raw: RawTable, notify: Notify, given: int | None = None) -> None:
        self.raw, self.notify, self.given = raw, notify, given
        self.columns, names = evidence_of(raw), raw.given_names
        self.named = [pair for pair in named_pairs(names) if self.allowed(pair.ends)]
        self.nameless = all(map(vocabulary.is_stand_in, names))
        numbered = len(names) > 2 and bool(raw.names) and self._numbers_rows(names)
        self.first = int(numbered and given != 0)
        self.leading = self.first, self.first + 1

    @staticmethod
    def _numbers_rows(names: list[str]) -> bool:
        return names[0].casefold() in ("", "id", "index", "#", "unnamed: 0") and any(names)

    def allowed(self, ends: Ends) -> bool:
        return self.given is None or self.given in ends

    def pairs(self, columns: Iterable[int]) -> list[Ends]:
        return list(filter(self.allowed, combinations(columns, 2)))

    @cached_property
    def usable(self) -> list[int]:
        """Columns of times, amounts and truth values are out."""
        spans = {end for pair in self.named if self.is_period(pair) for end in pair.ends}
        start = int(self.first and self.columns[0].name.casefold() != "id")
        indexes = range(start, len(self.columns))
        usable = (i for i in indexes if i not in spans and not self.columns[i].objection)
        given = [] if self.given is None else [self.given]
        return sorted({*islice(usable, _MOST_WEIGHED), *given})

    def likeness(self, ends: Ends) -> float:
        return self.columns[ends[0]].likeness(self.columns[ends[1]])

    @cached_property
    def sharing(self) -> dict[Ends, float]:
        """The pairs that draw on the same values, the most alike first."""
        columns = self.columns
        varied = [
            index
            for index in self.usable
            if not (columns[index].is_category and len(columns[index].distinct) < 3)
            and not (vocabulary.says_attribute(columns[index].name) and columns[index].is_category)
        ]
        found = {ends: self.likeness(ends) for ends in self.pairs(varied) if self._may_share(ends)}
        ranked = sorted(found, key=lambda ends: -found[ends])
        return {ends: found[ends] for ends in ranked if found[ends] >= SHARING}

    def _may_share(self, ends: Ends) -> bool:
        """Row numbers and flags meet small ids by chance."""
        chance = (self.columns[end] for end in ends)
        counted = any((c.surely_counts_rows or c.is_flag) and not c.is_entity for c in chance)
        return not counted or ends in ((0, 1), self.leading)

    def is_text(self, ends: Ends) -> bool:
        return all(self.columns[end].numbers is None for end in ends)

    def are_entities(self, ends: Ends) -> bool:
        return all(self.columns[end].is_entity for end in ends)

    def is_plausible(self, index: int) -> bool:
        """Whether nothing suggests a row's key, a category or a time."""
        column = self.columns[index]
        if index not in self.usable or vocabulary.says_attribute(column.name):
            return False
        doubted = column.is_key or column.is_category or column.may_be_times
        return column.is_entity or index == self.given or not doubted

    def question(self, likely: Iterable[Ends], cause: str = "") -> Undecided:
        names, plausible = self.raw.given_names, filter(self.is_plausible, self.usable)
        fallback = self.pairs(plausible) or self.pairs(self.usable) or [self.leading]
        offered = {frozenset(ends): ends for ends in [*likely][::-1] or fallback[::-1]}

        def flag(index: int) -> str:
            name = names[index]
            usable = names.count(name) == 1 and name[:1].isalpha() and name.isprintable()
            position = "0" * (str(index + 1) in names) + str(index + 1)
            return shlex.quote(name) if usable else position

        choices = [f"\n  --source {flag(a)} --target {flag(b)}" for a, b in offered.values()][::-1]
        return Undecided(
            f"{self.raw.place}: cannot tell which columns hold the two ends of a relationship"
            f"{cause and f', as {cause}'}. Name them, most likely with"
            + "".join(choices[:_MOST_OFFERED])
        )

    def is_period(self, pair: NamedPair) -> bool:
        """`start` and `end` that hold years."""
        first, second = (self.columns[end] for end in pair.ends)
        if not pair.may_be_span or not first.may_be_times:
            return False
        both = second.may_be_times or not second.distinct
        return both and (pair.side != "from" or self.never_falls(pair))

    def never_falls(self, pair: NamedPair) -> bool:
        first, second = (self.columns[end] for end in pair.ends)
        if not pair.may_be_span or first.numbers is None or second.numbers is None:
            return False
        rows = zip(first.cells, second.cells, strict=True)
        return all(
            float(a) <= float(b) for a, b in rows if a in first.distinct and b in second.distinct
        )

    def same_graph(self, one: Ends, other: Ends) -> bool:
        """Whether two pairs are, say, the ids and the names of the same nodes."""
        cells = [[*self.columns[a].cells, *self.columns[b].cells] for a, b in (one, other)]
        return len(set(zip(*cells, strict=False))) == len(set(cells[0])) == len(set(cells[1]))
