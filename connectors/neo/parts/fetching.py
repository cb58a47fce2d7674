"""Fetches some fields of a batch of elements, as far as possible in one query."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gql.connectors.columns import Column
from gql.connectors.neo.causes import Rejected, Undecodable
from gql.connectors.neo.parameters import QueryParameters
from gql.connectors.neo.parts import decoding
from gql.connectors.neo.parts.batches import Batch, within_limits
from gql.connectors.neo.parts.keys import STRUCTURE, Field
from gql.connectors.neo.parts.part import Ids, Part
from gql.connectors.neo.visits import Visit

Pieces = dict[Field, Part]


def _structure(batch: Batch, ids: Ids, lists: Sequence[Any]) -> Part:
    sources, targets = (np.array(each, np.int64) for each in lists[:2])
    kind = batch.domain.type
    types = Column.constant(kind, len(ids)) if kind else Column.of(lists[2])
    return Part(ids, sources, targets, types)


@dataclass
class Fetcher:
    visit: Visit
    forms: dict[Field, str]
    """A field's form becomes the general one when some value does not fit it."""
    is_small: bool

    def _general(self, batch: Batch, wanted: Field) -> Part:
        given = QueryParameters()
        start = (
            f"{batch.match(given)} WITH id(x) AS id, {wanted.cypher(given, self.is_small)} AS value"
        )
        return decoding.general_values(self.visit.rows(f"{start} {decoding.GENERAL_ROWS}", **given))

    def _together(self, batch: Batch, forms: Mapping[Field, str]) -> Pieces:
        """It lacks the fields whose values did not fit their form."""
        given, items, returned = QueryParameters(), ["x"], ["collect(id(x))"]
        places: dict[Field, slice] = {}
        for number, (wanted, form) in enumerate(forms.items()):
            if wanted == STRUCTURE:
                items += ["a", "b"]
                lists = ["collect(id(a))", "collect(id(b))"]
                lists += [] if batch.domain.type else ["collect(type(x))"]
            else:
                items.append(f"{wanted.cypher(given, self.is_small)} AS value{number}")
                lists = decoding.lists_for(f"value{number}", form)
            places[wanted] = slice(len(returned), len(returned) + len(lists))
            returned += lists
        query = f"{batch.match(given)} WITH {', '.join(items)} RETURN {', '.join(returned)}"
        (row,) = self.visit.rows(query, **given)
        ids, pieces = np.array(row[0], np.int64), {}
        for wanted, place in places.items():
            if wanted == STRUCTURE:
                pieces[wanted] = _structure(batch, ids, row[place])
                continue
            try:
                values = decoding.column(forms[wanted], ids, *row[place])
                pieces[wanted] = Part.of_values(ids, values)
            except Undecodable:
                self.forms[wanted] = decoding.GENERAL
        return pieces

    def _fetch(self, batch: Batch) -> Pieces:
        forms = {each: form for each, form in self.forms.items() if form != decoding.GENERAL}
        try:
            pieces = self._together(batch, forms) if forms else {}
        except (Rejected, Undecodable) as error:
            doubtful = [each for each, form in forms.items() if form != decoding.PLAIN]
            if isinstance(error, Undecodable):
                doubtful = [each for each in forms if each.kind == "property"]
            if not doubtful:
                raise
            self.forms |= dict.fromkeys(doubtful, decoding.GENERAL)
            return self._fetch(batch)
        lacking = [each for each in self.forms if each not in pieces]
        return pieces | {each: self._general(batch, each) for each in lacking}

    def fetch(self, batch: Batch) -> list[Pieces]:
        """In smaller batches, if it is too much for the server."""
        return within_limits(self._fetch, batch)
