"""The usual names of the columns that hold ids, ends, labels and types."""

import re
from collections.abc import Sequence

_END_PAIRS = (
    ("source", "target"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("src", "trg"),
    ("src", "target"),
    ("source", "destination"),
    ("source", "dest"),
    ("from", "to"),
    ("origin", "destination"),
    ("origin", "dest"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("payer", "payee"),
    ("follower", "followee"),
    ("parent", "child"),
    ("start", "end"),
    ("head", "tail"),
    ("subject", "object"),
    ("u", "v"),
)
_NOUN = "(node|vertex|account|user|name|id)"
_AFFIXES = re.compile(rf"^{_NOUN}+(?=.)|(?<=.){_NOUN}+$")
_NUMBERED = re.compile(r"(id|node|vertex|user|person|author|name|account|protein|gene)(?:1|a)")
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


def find_ends(names: Sequence[str]) -> tuple[int, int] | None:
    source, target = marked(names, "source"), marked(names, "target")
    if source is not None and target is not None:
        return source, target
    plain = [_plain(name) for name in names]
    for spellings in (plain, [_AFFIXES.sub("", name) for name in plain]):
        for first, second in _END_PAIRS:
            if first in spellings and second in spellings:
                return spellings.index(first), spellings.index(second)
    for index, name in enumerate(plain):
        if _NUMBERED.fullmatch(name) and (other := name[:-1] + chr(ord(name[-1]) + 1)) in plain:
            return index, plain.index(other)
    return None


def find_id(names: Sequence[str]) -> int | None:
    if (index := marked(names, "id")) is not None:
        return index
    plain = [_plain(name) for name in names]
    return next((plain.index(name) for name in _ID_NAMES if name in plain), None)


def is_export(names: Sequence[str]) -> bool:
    """Whether a database wrote this header."""
    return marked(names, "source") is not None or marked(names, "id") is not None
