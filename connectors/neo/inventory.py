"""A database's names and sizes, from counts that the server keeps anyway."""

from dataclasses import dataclass
from typing import Any

from gql.connectors.neo.causes import Forbidden, Rejected
from gql.connectors.neo.quoting import quoted_name
from gql.connectors.neo.visits import Visit

_GRAPH_COUNTS = "CALL db.stats.retrieve('GRAPH COUNTS') YIELD data RETURN data"
_COUNTS_IN_A_QUERY = 50


@dataclass(frozen=True)
class Inventory:
    """It must fit in JSON."""

    nodes: int
    labels: dict[str, int]
    types: dict[str, int]
    ends: dict[str, list[dict[str, int]]] | None
    """For each type, its counts by the source's label and by the target's, if the user may ask."""
    keys: list[str]
    """Every name that a property has ever had."""
    id_prefix: str
    finds_types: bool
    """Whether an index gives the relationships of a type."""
    indexed: list[str] | None = None
    """The properties that some index has, if the user may ask."""

    @property
    def relationships(self) -> int:
        return sum(self.types.values())

    def at_end(self, kind: str, side: int, label: str) -> int:
        """How many relationships of a type have the label at their source (0) or target (1)."""
        if self.ends is None:
            return -(-self.types[kind] * self.labels.get(label, 0) // max(self.nodes, 1))
        return self.ends[kind][side].get(label, 0)


def _from_statistics(data: Any) -> dict[str, Any]:
    nodes = {each.get("label"): each["count"] for each in data["nodes"]}
    types, ends = {}, dict[str, list[dict[str, int]]]()
    for each in data["relationships"]:
        if kind := each.get("relationshipType"):
            sides = ends.setdefault(kind, [{}, {}])
            if label := each.get("startLabel") or each.get("endLabel"):
                sides["endLabel" in each][label] = each["count"]
            else:
                types[kind] = each["count"]
    lookups = (each for each in data["indexes"] if each.get("indexType") == "LOOKUP")
    indexed = any("relationshipTypes" in each for each in lookups)
    return {
        "nodes": nodes.pop(None, 0),
        "labels": nodes,
        "types": types,
        "ends": ends,
        "finds_types": indexed,
        "indexed": sorted(
            {name for each in data["indexes"] for name in each.get("properties", ())}
        ),
    }


def _counts(visit: Visit, procedure: str, pattern: str) -> dict[str, int]:
    names, found = [name for (name,) in visit.rows(f"CALL {procedure}()")], dict[str, int]()
    for first in range(0, len(names), _COUNTS_IN_A_QUERY):
        queries = (
            f"MATCH {pattern.format(quoted_name(name))} WITH count(x) AS n RETURN {place} AS i, n"
            for place, name in enumerate(names[first : first + _COUNTS_IN_A_QUERY], first)
        )
        found |= {names[place]: size for place, size in visit.rows(" UNION ALL ".join(queries))}
    return found


def _from_counts(visit: Visit) -> dict[str, Any]:
    return {
        "nodes": visit.rows("MATCH (x) RETURN count(x)")[0][0],
        "labels": _counts(visit, "db.labels", "(x:{})"),
        "types": _counts(visit, "db.relationshipTypes", "()-[x:{}]->()"),
        "ends": None,
        "finds_types": True,
    }


def inventory_of(visit: Visit) -> Inventory:
    try:
        sizes = _from_statistics(visit.rows(_GRAPH_COUNTS)[0][0])
    except (Forbidden, Rejected):
        sizes = _from_counts(visit)
    for names in ("labels", "types"):
        sizes[names] = {name: size for name, size in sorted(sizes[names].items()) if size > 0}
    ((keys, example),) = visit.rows(
        "CALL db.propertyKeys() YIELD propertyKey WITH collect(propertyKey) AS keys"
        " OPTIONAL MATCH (x) WITH keys, x LIMIT 1"
        f" RETURN keys, {'elementId(x)' if visit.server.has_element_ids else 'null'}"
    )
    return Inventory(**sizes, keys=sorted(keys), id_prefix=(example or "").rstrip("0123456789"))
