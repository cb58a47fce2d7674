"""Tells tables of nodes from tables of relationships, and finds the column of their ids."""

import re
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.connectors.assembly import EdgeTable
from gql.connectors.errors import Notify, unheard
from gql.connectors.folders.selection import is_named_for_nodes
from gql.connectors.formats.arrow import chunks_of
from gql.connectors.tables import names as known
from gql.connectors.tables import nouns, vocabulary
from gql.connectors.tables.evidence import Evidence, evidence_of, spelled
from gql.connectors.tables.pairs import Strength, named_pairs
from gql.connectors.tables.raw import RawTable
from gql.connectors.tables.weighing import Weighing
from gql.connectors.texts import Texts

_EDGE_FILE = re.compile(r"(?i)(?<![a-z])(edge|link|arcs|relation|rels|part-)[^/\\]*$")
_ABOUT_NODES = re.compile(r"(?i)(label|attr|feat|target|names|communit|group|class)[^/\\]*$")
_SAMPLED_ENDS, _MOST_TRIED = 500, 20


def is_about_nodes(place: str) -> bool:
    return bool(_ABOUT_NODES.search(place))


def states_nodes(raw: RawTable) -> bool:
    """By the file's name, or by a database's header."""
    names = raw.names or []
    if known.find_ends(names):
        return False
    return is_named_for_nodes(raw.place) or known.marked(names, "id") is not None


def _has_outside_ids(raw: RawTable) -> bool:
    """Whether it gives things the ids that they have elsewhere, as in `movieId, imdbId, tmdbId`."""
    if len(raw.names or ()) < 2 or not nouns.is_known(nouns.noun_of(raw.given_names[0])):
        return False
    key, *others = evidence_of(raw)
    return key.is_unique and all(
        not nouns.is_known(nouns.noun_of(column.name))
        and vocabulary.says_id(column.name)
        and column.is_nearly_unique
        and len(column.distinct & key.distinct) < len(column.distinct) / 2
        for column in others
    )


def is_join_table(raw: RawTable) -> bool:
    """Whether it starts with the ids of two different things, and is not named after the first."""
    names = raw.given_names[:2]
    are_ids = len(names) == 2 and all(map(vocabulary.says_id, names))
    different = are_ids and nouns.are_different(*map(nouns.noun_of, names))
    return different and not _is_named_after(raw.place, names[0])


def may_list_nodes(raw: RawTable) -> bool:
    """Whether a table has a key, and no two columns that are clearly ends."""
    names = raw.names or []
    if known.find_ends(names) or not raw.row_count:
        return known.holds_nodes(names)
    if not names and not is_about_nodes(raw.place):
        return False
    if _has_outside_ids(raw):
        return True
    columns, weighing = evidence_of(raw), Weighing(raw, unheard)
    key = known.find_id(names)
    paired = any(pair.strength >= Strength.NODES for pair in named_pairs(names))
    named_for_edges = _EDGE_FILE.search(raw.place) and not is_about_nodes(raw.place)
    if key is not None:
        others = (ends for ends in weighing.sharing if key not in ends)
        clear = (named_for_edges or all(columns[end].is_entity for end in ends) for ends in others)
        return not any(clear)
    if paired or (named_for_edges and len(columns) > 1):
        return False
    first = int(len(names) > 1 and not names[0])
    return columns[first].is_unique and not columns[first].objection


class KnownEnds:
    """A sample of the ids that the relationships name."""

    def __init__(self, edges: Sequence[EdgeTable]) -> None:
        self.nouns = {nouns.noun_of(name) for table in edges for name in table.end_names}
        self.referred_to = {nouns.noun_of(name) for table in edges for name in table.properties}
        """The nouns of the other columns, which a lookup table may be named after."""
        self._sides = []
        for column in (
            end for table in edges[:_MOST_TRIED] for end in (table.sources, table.targets)
        ):
            codes = np.unique(np.linspace(1, len(column.values), _SAMPLED_ENDS).astype(int))
            if len(column.values):
                self._sides.append(set(map(spelled, column.decoded(codes))))
        self._all = set().union(*self._sides)

    def _found_in(self, values: Any) -> set[str]:
        if pa.types.is_dictionary(values.type):
            values = pa.chunked_array([chunk.dictionary for chunk in chunks_of(values)])
        try:
            texts = pc.utf8_trim_whitespace(values.cast(pa.large_string()))
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return set()
        return set(texts.filter(pc.is_in(texts, Texts.of(self._all).arrow())).unique().to_pylist())

    def share_in(self, values: Any) -> float:
        """The most that a column has of one end's ids."""
        found = self._found_in(values)
        return max((len(found & side) / len(side) for side in self._sides), default=0)

    def overall_share_in(self, values: Any) -> float:
        return len(self._found_in(values)) / max(len(self._all), 1)


def _is_named_after(place: str, key: str) -> bool:
    """As `people.csv` is after `person_id`, and `person_knows_person.csv` is not."""
    own = vocabulary.words_of(PurePath(place).name.partition(".")[0].replace("people", "person"))
    stems = [word[:4] for word in vocabulary.words_of(key)[:1]]
    return len(own) < 3 and any(word.lower()[:4] in stems for word in own)


def lists_nodes(raw: RawTable, ends: KnownEnds, notify: Notify) -> bool:
    """For a table that `may_list_nodes`, once the relationships beside it are known."""
    if known.holds_nodes(raw.names):
        return True
    columns = evidence_of(raw)
    first = int(len(columns) > 1 and bool(raw.names) and not columns[0].name)
    key, *others = columns[first:]
    if _has_outside_ids(raw):
        return nouns.noun_of(key.name) in ends.nouns
    if nouns.noun_of(key.name) in ends.referred_to and _is_named_after(raw.place, key.name):
        return True
    if ends.share_in(raw.columns[first]) < 0.5:
        return False

    def could_be_end(column: Evidence) -> bool:
        is_name = column.is_unique and "name" in vocabulary.words_of(column.name)
        return not (column.objection or column.seems_no_node or is_name)

    if not raw.names or not any(map(could_be_end, others)):
        return True
    named = _is_named_after(raw.place, key.name) or is_about_nodes(raw.place)
    if not named and any(could_be_end(c) and c.likeness(key) >= 0.5 for c in others):
        return False
    chosen = named or len(others) > 2
    if not named:
        notify(
            f"{raw.place} is read as {'nodes' if chosen else 'relationships'}, but could be either."
            " Name the files with --nodes and --relationships."
        )
    return chosen


def id_by_evidence(raw: RawTable, usual: int, ends: KnownEnds) -> int | None:
    """The `usual` column, unless another has the relationships' ids. None is a frame's index."""
    first = Evidence(raw.given_names[0], raw.columns[0])
    if nouns.noun_of(first.name) in (ends.referred_to - ends.nouns) - {""} and first.is_unique:
        return 0
    own = ends.overall_share_in(raw.columns[usual])
    distinct = Evidence("", raw.columns[usual]).is_unique
    if own > 0.5 and distinct:
        return usual
    others: dict[int | None, Any] = dict(enumerate(raw.columns[:_MOST_TRIED]))
    others = ({} if raw.index is None else {None: raw.index}) | others
    for index, values in others.items():
        column = Evidence("", values)
        if index != usual and column.is_unique and not column.objection:
            share = ends.overall_share_in(values)
            # Row numbers meet some ids by chance.
            if share >= 0.9 or (share > 0 == own and not column.counts_rows):
                return index
    return usual
