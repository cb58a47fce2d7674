"""Works out what to read of one domain, and merges what was read with the cached parts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from gql.connectors.neo.parts import decoding
from gql.connectors.neo.parts.appends import RecentIds
from gql.connectors.neo.parts.batches import NUMBER_BYTES, Batch, by_ids
from gql.connectors.neo.parts.changes import Comparer, Difference
from gql.connectors.neo.parts.checksums import MOST_FIELDS, Checksum
from gql.connectors.neo.parts.fetching import Fetcher, Pieces
from gql.connectors.neo.parts.keys import Domain, Field
from gql.connectors.neo.parts.part import NO_IDS, Ids, Part, common_ids, joined, places_of
from gql.connectors.neo.parts.survey import Survey, usual_width


@dataclass(eq=False)
class Fetch:
    """Some fields of a domain, and the batches that bring them up to date."""

    domain: Domain
    fetcher: Fetcher
    batches: Sequence[Batch]
    earlier: Mapping[Field, Part]
    unchanged: Ids = field(default_factory=lambda: NO_IDS)
    """The elements that the earlier parts have as they are."""

    def _merged(self, wanted: Field, pieces: list[Part]) -> Part:
        if (earlier := self.earlier.get(wanted)) is None:
            return Part.of_pieces(pieces)
        if len(self.unchanged) == len(earlier):
            kept = np.ones(len(earlier), bool)
        else:
            kept = places_of(earlier.ids, self.unchanged) >= 0
        new, replaced = Part.of_pieces(pieces), earlier.only(~kept)
        if len(new) == len(replaced) and (not len(new) or new.same_as(replaced)):
            return earlier
        if not kept.any():
            return new
        return Part.of_pieces([earlier.only(kept) if len(replaced) else earlier, new])

    def finished(self, found: Sequence[Pieces]) -> dict[Field, Part]:
        """A part in which nothing is different stays the same object."""
        return {
            wanted: self._merged(wanted, [pieces[wanted] for pieces in found])
            for wanted in self.fetcher.forms
        }


def _width_in(wanted: Field, part: Part) -> float:
    """The bytes of a value, without asking the server."""
    values = part.values.values
    texts = 0 if isinstance(values, np.ndarray) else len(values.data) / max(len(values), 1)
    return usual_width(wanted) + 2 * texts


def whole_fetch(survey: Survey, fields: Sequence[Field], earlier: Mapping[Field, Part]) -> Fetch:
    """Read these fields of every element."""
    batches = survey.batches(fields)
    fetcher = Fetcher(
        survey.visit, {each: survey.sample(each).form for each in fields}, survey.is_small
    )
    return Fetch(survey.domain, fetcher, batches, earlier)


def partial_fetch(survey: Survey, earlier: Mapping[Field, Part], difference: Difference) -> Fetch:
    """Read what differs from some cached parts."""
    width = NUMBER_BYTES + sum(_width_in(*each) for each in earlier.items())
    batches = by_ids(survey.domain, difference.doubtful, width)
    forms = {each: decoding.form_of(part.values) for each, part in earlier.items()}
    return Fetch(
        survey.domain,
        Fetcher(survey.visit, forms, survey.is_small),
        batches,
        earlier,
        difference.unchanged,
    )


def _appended(earlier: Mapping[Field, Part], recent: RecentIds) -> Difference:
    ids = common_ids(earlier.values())
    first = int(np.searchsorted(ids, recent.floor))
    unchanged = joined([ids[:first], np.intersect1d(ids[first:], recent.ids, True)])
    return Difference(unchanged, np.setdiff1d(recent.ids, ids[first:], True))


def _in_groups(fields: Sequence[Field]) -> Iterator[Sequence[Field]]:
    return (fields[first : first + MOST_FIELDS] for first in range(0, len(fields), MOST_FIELDS))


def fetches_for(
    survey: Survey,
    fields: Sequence[Field],
    earlier: Mapping[Field, Part],
    appended: RecentIds | None,
) -> list[Fetch]:
    """Fields share their passes: one to compare those that are cached, and one to read the others.

    Those that are `appended` to lack only recent relationships, and need no comparison.
    """
    fetches = []
    if appended:
        parts = {each: earlier[each] for each in appended.fields}
        fetches.append(partial_fetch(survey, parts, _appended(parts, appended)))
        fields = [each for each in fields if each not in parts]
    for group in _in_groups([each for each in fields if earlier.get(each)]):
        checksum = Checksum.of(survey.domain, {each: earlier[each] for each in group})
        if checksum.parts and (difference := Comparer(survey, checksum).difference()):
            fetches.append(partial_fetch(survey, checksum.parts, difference))
    compared = {each for fetch in fetches for each in fetch.fetcher.forms}
    others = [each for each in fields if each not in compared]
    return fetches + [whole_fetch(survey, group, earlier) for group in _in_groups(others)]
