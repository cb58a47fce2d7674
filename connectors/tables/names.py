"""The usual names of the columns that hold ids, ends, labels and types."""

import re
from collections.abc import Sequence

from gql.connectors.tables.pairs import Strength, named_pairs

_SERIES_STEMS = (
    "id",
    "node",
    "vertex",
    "user",
    "person",
    "author",
    "name",
    "account",
    "protein",
    "gene",
)
_ID_NAMES = ("id", "nodeid", "node", "vertex", "vertexid", "key", "name")
# The fields of Neo4j's tools and of Gremlin's CSV. Unlike the names above, these are never guesses.
_MARKERS = {
    "source": r".*:START_ID(\(.*\))?|~from|~start_node_id|_start",
    "target": r".*:END_ID(\(.*\))?|~to|~end_node_id|_end",
    "id": r".*:ID(\(.*\))?(\{.*\})?|~id|_id",
    "labels": r".*:LABEL|~labels?|_labels",
    "type": r".*:TYPE|~relationship_type|~label|_type",
}


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def marked(names: Sequence[str], role: str) -> int | None:
    pattern = re.compile(_MARKERS[role], re.IGNORECASE)
    return next((i for i, name in enumerate(names) if pattern.fullmatch(name)), None)


def id_space(name: str) -> str:
    found = re.search(r"ID\((.*?)\)", name, re.IGNORECASE)
    return found[1] if found else ""


def marked_ends(names: Sequence[str]) -> tuple[int, int] | None:
    source, target = marked(names, "source"), marked(names, "target")
    return None if source is None or target is None else (source, target)


def find_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """Two names that are so usual for ends that their row is a header of relationships."""
    usual = (
        pair.ends
        for pair in named_pairs(names)
        if pair.strength >= Strength.NODES
        and pair.side
        and (not pair.is_series or pair.stem in _SERIES_STEMS)
    )
    return marked_ends(names) or next(usual, None)


def find_id(names: Sequence[str]) -> int | None:
    if (index := marked(names, "id")) is not None:
        return index
    plain = [_plain(name) for name in names]
    return next((plain.index(name) for name in _ID_NAMES if name in plain), None)


def is_export(names: Sequence[str]) -> bool:
    """Whether a database wrote this header."""
    return marked(names, "source") is not None or marked(names, "id") is not None


def holds_nodes(names: Sequence[str] | None) -> bool:
    """Whether a header is that of a node file."""
    return bool(names and not find_ends(names) and find_id(names) is not None)
