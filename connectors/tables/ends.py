"""Finds the two columns that hold the ends of relationships, or asks which they are."""

import shlex
from collections.abc import Iterable
from functools import cached_property
from itertools import combinations, islice

from gql.connectors.errors import Notify, SourceError
from gql.connectors.tables import vocabulary
from gql.connectors.tables.evidence import evidence_of
from gql.connectors.tables.pairs import NamedPair, Strength, named_pairs
from gql.connectors.tables.raw import RawTable

Ends = tuple[int, int]
_MOST_WEIGHED, _MOST_OFFERED = 40, 4
# Likenesses: two columns share their values; one pair is clearly ahead; two are unrelated.
_SHARING, _AHEAD, _UNRELATED = 0.5, 0.15, 0.25
_VALUES_TO_TELL = 8


class Undecided(SourceError):
    """The evidence is divided."""


class Weighing:
    """The evidence in one table. An end that the user has `given` is in every pair."""

    def __init__(self, raw: RawTable, notify: Notify, given: int | None = None) -> None:
        self._raw, self._notify, self._given = raw, notify, given
        self._columns, names = evidence_of(raw), raw.given_names
        self._named = [pair for pair in named_pairs(names) if self._allowed(pair.ends)]
        self._nameless = all(map(vocabulary.is_stand_in, names))
        numbered = len(names) > 2 and bool(raw.names) and self._numbers_rows(names)
        self._first = int(numbered and given != 0)
        self._leading = self._first, self._first + 1

    @staticmethod
    def _numbers_rows(names: list[str]) -> bool:
        return names[0].casefold() in ("", "id", "index", "#", "unnamed: 0") and any(names)

    def _allowed(self, ends: Ends) -> bool:
        return self._given is None or self._given in ends

    def _pairs(self, columns: Iterable[int]) -> list[Ends]:
        return list(filter(self._allowed, combinations(columns, 2)))

    @cached_property
    def _usable(self) -> list[int]:
        """Columns of times, amounts and truth values are out."""
        spans = {end for pair in self._named if self._is_period(pair) for end in pair.ends}
        start = int(self._first and self._columns[0].name.casefold() != "id")
        indexes = range(start, len(self._columns))
        usable = (i for i in indexes if i not in spans and not self._columns[i].objection)
        given = [] if self._given is None else [self._given]
        return sorted({*islice(usable, _MOST_WEIGHED), *given})

    def _likeness(self, ends: Ends) -> float:
        return self._columns[ends[0]].likeness(self._columns[ends[1]])

    @cached_property
    def sharing(self) -> dict[Ends, float]:
        """The pairs that draw on the same values, the most alike first."""
        columns = self._columns
        varied = [
            index
            for index in self._usable
            if not (columns[index].is_category and len(columns[index].distinct) < 3)
            and not (vocabulary.says_attribute(columns[index].name) and columns[index].is_category)
        ]
        found = {
            ends: self._likeness(ends) for ends in self._pairs(varied) if self._may_share(ends)
        }
        ranked = sorted(found, key=lambda ends: -found[ends])
        return {ends: found[ends] for ends in ranked if found[ends] >= _SHARING}

    def _may_share(self, ends: Ends) -> bool:
        """Row numbers and flags meet small ids by chance."""
        chance = (self._columns[end] for end in ends)
        counted = any((c.counts_rows or c.is_flag) and not c.is_entity for c in chance)
        return not counted or ends in ((0, 1), self._leading)

    def _is_text(self, ends: Ends) -> bool:
        return all(self._columns[end].numbers is None for end in ends)

    def _are_entities(self, ends: Ends) -> bool:
        return all(self._columns[end].is_entity for end in ends)

    def _is_plausible(self, index: int) -> bool:
        """Whether nothing suggests a row's key, a category or a time."""
        column = self._columns[index]
        if index not in self._usable or vocabulary.says_attribute(column.name):
            return False
        doubted = column.is_key or column.is_category or column.may_be_times
        return column.is_entity or index == self._given or not doubted

    def _question(self, likely: Iterable[Ends], cause: str = "") -> Undecided:
        names, plausible = self._raw.given_names, filter(self._is_plausible, self._usable)
        fallback = self._pairs(plausible) or self._pairs(self._usable) or [self._leading]
        offered = {frozenset(ends): ends for ends in [*likely][::-1] or fallback[::-1]}

        def flag(index: int) -> str:
            name = names[index]
            usable = names.count(name) == 1 and name[:1].isalpha() and name.isprintable()
            position = "0" * (str(index + 1) in names) + str(index + 1)
            return shlex.quote(name) if usable else position

        choices = [f"\n  --source {flag(a)} --target {flag(b)}" for a, b in offered.values()][::-1]
        return Undecided(
            f"{self._raw.place}: cannot tell which columns hold the two ends of a relationship"
            f"{cause and f', as {cause}'}. Name them, most likely with"
            + "".join(choices[:_MOST_OFFERED])
        )

    def _is_period(self, pair: NamedPair) -> bool:
        """`start` and `end` that hold years."""
        first, second = (self._columns[end] for end in pair.ends)
        if not pair.may_be_span or not first.may_be_times:
            return False
        both = second.may_be_times or not second.distinct
        return both and (pair.side != "from" or self._never_falls(pair))

    def _never_falls(self, pair: NamedPair) -> bool:
        first, second = (self._columns[end] for end in pair.ends)
        if not pair.may_be_span or first.numbers is None or second.numbers is None:
            return False
        rows = zip(first.cells, second.cells, strict=True)
        return all(
            float(a) <= float(b) for a, b in rows if a in first.distinct and b in second.distinct
        )

    def _same_graph(self, one: Ends, other: Ends) -> bool:
        """Whether two pairs are, say, the ids and the names of the same nodes."""
        cells = [[*self._columns[a].cells, *self._columns[b].cells] for a, b in (one, other)]
        return len(set(zip(*cells, strict=False))) == len(set(cells[0])) == len(set(cells[1]))

    def _by_names(self) -> Ends | None:
        if not self._named:
            return None
        best = self._named[0]
        if best.strength == Strength.CERTAIN:
            return self._certain(best)
        pairs = [pair for pair in self._named if all(map(self._could_be_named_end, pair.ends))]
        pairs = [pair for pair in pairs if not self._is_period(pair)]
        sure = [p for p in pairs if p.strength >= Strength.UNKNOWN and not self._never_falls(p)]
        if not (pairs := sure or pairs):
            return None
        best = pairs[0]
        rivals = [
            pair.ends
            for pair in pairs[1:]
            if pair.strength == best.strength
            and not (pair.side == best.side and best.stem in ("", "id", f"{pair.stem}id"))
            and not self._same_graph(best.ends, pair.ends)
        ]
        if rivals:
            raise self._question([best.ends, *rivals])
        if best.strength == Strength.NODES and not self._never_falls(best):
            return best.ends
        return self._unless_others_fit(best)

    def _could_be_named_end(self, index: int) -> bool:
        column = self._columns[index]
        return not column.objection or (column.objection == "no ids" and len(column.cells) < 2)

    def _certain(self, pair: NamedPair) -> Ends:
        """`source` can also say where a row came from, and `target` what a model should predict."""
        others = [
            p.ends for p in self._named[1:] if p.strength >= Strength.NODES and p.side != pair.side
        ]
        if others and not self._likeness(pair.ends) and (rivals := self.sharing.keys() & others):
            raise self._question([*rivals, pair.ends])
        return pair.ends

    def _unless_others_fit(self, pair: NamedPair) -> Ends:
        """Weak names yield to columns that have more to show."""
        rest = [index for index in self._usable if index not in pair.ends]
        plausible = self._pairs(filter(self._is_plausible, rest))
        rivals = [
            ends for ends in self._pairs(rest) if ends in self.sharing and self._is_text(ends)
        ]
        rivals += [ends for ends in plausible if ends in self.sharing or self._are_entities(ends)]
        rivals += [ends for ends in plausible if ends == self._leading]
        own = self._likeness(pair.ends)
        ahead = (ends for ends, likeness in self.sharing.items() if likeness > own + 2 * _AHEAD)
        rivals += [ends for ends in ahead if all(map(self._is_plausible, ends))]
        rivals = [ends for ends in rivals if not self._same_graph(pair.ends, ends)]
        if not rivals or set(pair.ends) == set(self._leading):
            return pair.ends
        weak = pair.strength == Strength.ATTRIBUTE or not self._is_text(pair.ends)
        shown = self._are_entities(self._leading) or self._leading in self.sharing
        if self._leading in rivals and weak and shown and (pair.is_series or pair.stem):
            return self._leading
        raise self._question([*rivals[:2], pair.ends])

    def _by_position(self) -> Ends:
        """Numbers without names: by custom, the first two."""
        leading, (first, *_) = self._leading, self._columns[self._first :]
        telling = (
            ends
            for ends in self.sharing
            if all(len(self._columns[end].distinct) >= _VALUES_TO_TELL for end in ends)
        )
        best, own = next(telling, leading), self._likeness(leading)
        if best == leading or self.sharing[best] < own + _AHEAD:
            return leading
        if first.may_be_times and not own and best == (self._first + 1, self._first + 2):
            return best
        if own < _UNRELATED or (first.counts_rows and self._first not in best):
            raise self._question([best, leading])
        if own < _SHARING:
            self._notify(
                f"{self._raw.place}: columns {best[0] + 1} and {best[1] + 1} are more alike than"
                " the two that are taken as the ends (--source, --target)"
            )
        return leading

    def _by_sharing(self) -> Ends:
        leading, columns = self._leading, self._columns
        keyless = [ends for ends in self.sharing if not any(columns[end].is_key for end in ends)]
        ranked = [*filter(self._is_text, self.sharing)] or keyless or [*self.sharing]
        best = ranked[0]
        level = [ends for ends in ranked if self.sharing[ends] > self.sharing[best] - _AHEAD]
        level = [ends for ends in level if ends == best or not self._same_graph(best, ends)]
        if leading in level and (len(level) == 1 or self._nameless):
            return leading
        if len(level) > 1:
            named = [*filter(self._are_entities, level)]
            if len(named) != 1:
                raise self._question(level)
            return named[0]
        if all(map(self._is_plausible, leading)) or (
            leading in self.sharing and not self._is_text(best)
        ):
            raise self._question([best, leading])
        outside = [i for i in self._usable if i not in best and self._is_plausible(i)]
        if not self._is_text(best) and (
            any(columns[index].is_entity for index in outside)
            or (outside and not all(map(self._is_plausible, best)))
        ):
            raise self._question([best, *self._pairs(sorted({*outside, *best}))])
        return best

    def _as_triples(self) -> Ends | None:
        """Subject, predicate and object, without names."""
        ends = self._first, self._first + 2
        if not self._nameless or len(self._columns) != self._first + 3 or not self._allowed(ends):
            return None
        subject, predicate, thing = self._columns[self._first :]
        if predicate.numbers is not None or not all(i in self._usable for i in range(*ends)):
            return None
        if ends[1] not in self._usable or self._likeness(self._leading) >= _SHARING:
            return None
        if self._likeness(ends) >= _SHARING and (self._is_text(ends) or predicate.is_category):
            return ends
        alike = (subject.numbers is None) == (thing.numbers is None)
        if alike and predicate.is_category and len(predicate.distinct) < len(thing.distinct):
            raise self._question([ends, self._leading])
        return None

    def _by_elimination(self) -> Ends:
        """Two kinds of node, such as users and films."""
        leading, columns = self._leading, self._columns
        plausible = [*filter(self._is_plausible, self._usable)]
        entities = self._pairs(index for index in plausible if columns[index].is_entity)
        if len(entities) == 1 and entities[0] != leading:
            if all(end in plausible for end in leading) or columns[leading[0]].is_entity:
                raise self._question([entities[0], leading])
            return entities[0]
        if self._first and self._lists_nodes(leading):
            raise self._question([], "this looks like a list of nodes (--nodes)")
        others = [
            i
            for i in plausible
            if i not in leading and (columns[i].numbers is None or columns[i].is_entity)
        ]
        if self._allowed(leading) and all(end in self._usable for end in leading):
            doubted = any(columns[end].seems_no_node for end in leading)
            unrivalled = not any(index not in leading for index in plausible)
            if all(end in plausible for end in leading) or (not others and not doubted):
                return leading
            if unrivalled and columns[0].name.casefold() != "id":
                return leading
        pool = [index for index in self._usable if not columns[index].seems_no_node]
        if len(pairs := self._pairs(pool)) == 1:
            rest = [index for index in self._usable if index not in pool]
            clear = all(columns[end].is_entity or columns[end].numbers is None for end in pairs[0])
            if clear or all(columns[index].is_key for index in rest):
                return pairs[0]
        if (
            self._nameless
            and self._allowed(leading)
            and not others
            and {*leading} <= {*self._usable}
        ):
            return leading
        raise self._question([])

    def _lists_nodes(self, ends: Ends) -> bool:
        """As in `id, name, city`."""
        key, name = self._columns[0], self._columns[ends[0]]
        is_name = name.is_unique and vocabulary.words_of(name.name)[-1:] in (
            ("name",),
            ("label",),
            ("title",),
        )
        return key.name.casefold() == "id" and key.is_unique and is_name

    def _of_two(self) -> Ends:
        pair = next(iter(self._named), None)
        if pair and pair.side != "from" and self._is_period(pair):
            raise self._question([pair.ends], "these two hold years or times")
        if not pair or pair.strength < Strength.NODES:
            for index, column in enumerate(self._columns):
                if column.objection in ("times", "amounts") and not self._likeness((0, 1)):
                    self._notify(
                        f"{self._raw.place}: {self._raw.shown_names[index]} is taken as nodes,"
                        f" though it seems to hold {column.objection}"
                    )
            key = self._columns[0]
            if key.name.casefold() == "id" and key.is_unique and not self._likeness((0, 1)):
                self._suspect_nodes(key.name)
        return pair.ends if pair else (0, 1)

    def _suspect_nodes(self, key: str) -> None:
        self._notify(
            f"{self._raw.place}: each row has its own {key}, so this may be a list of nodes (--nodes)"
        )

    def ends(self) -> Ends:
        if len(self._columns) == 2:
            return self._of_two()
        leading = self._leading
        if not self._raw.row_count:
            return self._named[0].ends if self._named else leading
        if named := self._by_names() or self._as_triples():
            return named
        texts = [*filter(self._is_text, self.sharing)]
        if self._allowed(leading) and all(end in self._usable for end in leading):
            if self._nameless and not texts and not self._is_text(leading):
                return self._by_position()
            paired = self._are_entities(leading) and not self._lists_nodes(leading)
            if paired and (leading in self.sharing or not texts):
                return leading
        return self._by_sharing() if self.sharing else self._last_resort()

    def _last_resort(self) -> Ends:
        try:
            ends = self._by_elimination()
        except Undecided:
            # Ids can look like amounts or times: sections such as 1.2, or days in a calendar.
            usual = [
                p.ends for p in self._named if p.strength >= Strength.NODES and p.side != "start"
            ]
            for ends in [*usual, *[self._leading] * self._nameless][:1]:
                if self._likeness(ends) >= _SHARING and len(self._usable) < 2:
                    return ends
            raise
        keys = [end for end in ends if self._columns[end].is_key and self._columns[end].name]
        if keys and not self._are_entities(ends) and not self._nameless:
            self._suspect_nodes(self._columns[keys[0]].name)
        return ends
