"""The kinds and numbers of a database's property values, as the server counts them."""

from collections import Counter, defaultdict

from gql.connectors.neo.names import every
from gql.connectors.neo.parts.decoding import is_time
from gql.connectors.neo.visits import Visit

# Values of different kinds have no order, which tells them apart on every release of Neo4j.
_KIND = (
    "CASE WHEN (value < 0) IS NOT NULL THEN"
    " CASE WHEN (value * 0 + 1) / 2 = 0 THEN 'integer' ELSE 'float' END"
    " WHEN value STARTS WITH '' THEN 'string' WHEN (value < true) IS NOT NULL THEN 'boolean'"
    " WHEN value <> value THEN CASE WHEN toStringOrNull(value) IS NULL THEN 'list' ELSE 'float' END"
    " WHEN value + [] = value THEN 'list' "
    + " ".join(
        f"WHEN {is_time('value', k)} THEN '{k}'" for k in ("datetime", "date", "localdatetime")
    )
    + "".join(f" WHEN (value < {k}('12:00')) IS NOT NULL THEN '{k}'" for k in ("time", "localtime"))
    + " WHEN toStringOrNull(value) STARTS WITH 'P' THEN 'duration'"
    + " WHEN toStringOrNull(value) STARTS WITH 'point' THEN 'point'"
    + " WHEN toStringOrNull(value) STARTS WITH 'vector' THEN 'vector'"
    + " WHEN toStringOrNull(value) IS NULL THEN 'point' ELSE 'uuid' END"
)


def property_kinds(on_edges: bool, visit: Visit) -> dict[str, tuple[set[str], int]]:
    """For each property, the kinds of its values, and how many elements have it."""
    kinds, sizes = defaultdict[str, set[str]](set), Counter[str]()
    for key, kind, size in visit.rows(
        f"{every(on_edges)} UNWIND keys(x) AS key WITH key, x[key] AS value"
        f" WHERE value IS NOT NULL RETURN key, {_KIND}, count(*)"
    ):
        kinds[key].add(kind)
        sizes[key] += size
    return {key: (kinds[key], sizes[key]) for key in sorted(kinds)}
