"""Finds out what kind of source the arguments of `connect` name."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import timedelta
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from gql.connectors.errors import Notify
from gql.connectors.folders.selection import is_named_for_nodes
from gql.connectors.inputs import Input, inputs_of
from gql.connectors.options import ColumnNumber
from gql.errors import InterfaceError

_BUNDLED = Path(__file__).parents[1] / "data"
_EXAMPLES = {"example:coauthors": ("edges", "nodes"), "example:payments": ("payments", "accounts")}
_ADDRESS = re.compile(r"[a-z][a-z0-9+]+://", re.IGNORECASE)
_AGE = r"(\d++(?:\.\d++)?) ?(s(?:ec(?:onds?)?)?|m(?:in(?:utes?)?)?|h(?:ours?)?|d(?:ays?)?|$) ?"
_AGE_UNITS = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86_400}


def default_graph() -> str | None:
    return os.environ.get("GQL_GRAPH") or os.environ.get("NEO4J_URI")


def is_neo4j(graph: Any) -> bool:
    return (
        bool(_ADDRESS.match(graph))
        if isinstance(graph, str)
        else type(graph).__module__.startswith("neo4j.")
    )


def age_in_seconds(given: float | str | timedelta | None) -> float | None:
    """From seconds, or from a text such as 90s, 10m, 1h30m or 7d."""
    if given is None:
        return None
    seconds: Any = given.total_seconds() if isinstance(given, timedelta) else given
    if isinstance(given, str) and re.fullmatch(f"({_AGE})+", text := given.strip().lower()):
        parts = re.findall(_AGE, text)
        seconds = sum(float(number) * _AGE_UNITS[unit[:1]] for number, unit in parts)
    if isinstance(seconds, bool) or not isinstance(seconds, Real) or not float(seconds) >= 0:
        raise InterfaceError(
            f"--max-age takes an age such as 90s, 10m, 2h or 7d, not {given!r:.40}"
        )
    return float(seconds)


def names_of(columns: Any) -> tuple[str, ...] | None:
    if isinstance(columns, str):
        columns = columns.split(",")
    return None if columns is None else tuple(str(name).strip() for name in columns) or None


def types_of(given: Any) -> list[str]:
    """The relationship types that `append_only` names."""
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if given is not None and not all(isinstance(name, str) and name for name in listed):
        raise InterfaceError(f"--append-only takes names of relationship types, not {given!r:.40}")
    return [] if given is None else listed


def column_of(given: Any) -> str | None:
    if isinstance(given, Integral):
        return ColumnNumber(given)
    return None if given is None else str(given)


def _listed(given: Any) -> list[Any]:
    """One input, several, or a mapping from labels or types to inputs."""
    if isinstance(given, Mapping) and not any(
        isinstance(value, list | tuple) or hasattr(value, "dtype") for value in given.values()
    ):
        return list(given.items())
    return [] if given is None else list(given) if isinstance(given, list | tuple) else [given]


def _in_company(item: Input) -> Input:
    """Among several files, one that is called nodes is treated as it would be in a folder."""
    named = item.paths and is_named_for_nodes(str(item.paths[0]))
    return replace(item, for_nodes=item.for_nodes or None) if named else item


def file_inputs(graph: Any, nodes: Any, relationships: Any, notify: Notify) -> list[Input]:
    if graph is None and not _listed(relationships):
        if _listed(nodes):
            raise InterfaceError(
                "there are nodes but no relationships. Name them with -g or --relationships."
            )
        notify(
            "no graph was given, so this runs on the bundled synthetic example. For yours, give a"
            " file or a Neo4j address (with -g on the command line)."
        )
        graph = "example:coauthors"
    if isinstance(graph, str) and graph in _EXAMPLES and not os.path.exists(graph):
        graph, own = (_BUNDLED / f"synthetic-{name}.csv.gz" for name in _EXAMPLES[graph])
        nodes = [own, *_listed(nodes)]
    inputs = [item for given in _listed(nodes) for item in inputs_of(given, True, named=True)]
    whole = [graph] if isinstance(graph, Mapping) else _listed(graph)
    if any(isinstance(given, list | tuple) for given in whole):
        raise InterfaceError("pass a list of pairs as a table: {'source': [...], 'target': [...]}")
    if len(whole) > 1 and any(map(is_neo4j, whole)):
        raise InterfaceError("a Neo4j database is a whole graph; it takes no other source")
    edges = [item for given in whole for item in inputs_of(given, False, named=False)]
    inputs += map(_in_company, edges) if len(whole) > 1 else edges
    return inputs + [
        item for given in _listed(relationships) for item in inputs_of(given, False, named=True)
    ]


def members_of(graphs: Any, notify: Notify) -> dict[Any, list[Input]]:
    """The inputs of each graph of a set, by its name, or by its place from 0."""
    is_one = (
        isinstance(graphs, str | os.PathLike)
        or hasattr(graphs, "is_directed")
        or hasattr(graphs, "shape")
    )
    if is_one or not isinstance(graphs, Iterable):
        raise InterfaceError("graphs= takes a list of graphs, or a dict from names to graphs")
    named = dict(graphs.items() if isinstance(graphs, Mapping) else enumerate(graphs))
    if not named:
        raise InterfaceError("graphs= is empty")
    if any(each is None or is_neo4j(each) for each in named.values()):
        raise InterfaceError(
            "graphs= takes files and Python objects, and no Neo4j database or None"
        )
    kind = int if all(isinstance(name, Integral) for name in named) else str
    members = {kind(name): file_inputs(each, None, None, notify) for name, each in named.items()}
    if len(members) < len(named):
        raise InterfaceError("two names in graphs= are spelled alike")
    return members
