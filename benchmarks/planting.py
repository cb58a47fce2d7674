"""Seeded synthetic graphs in which a small planted part holds a chosen share of a count."""

from collections.abc import Callable
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

import gql
from benchmarks import synthetic

YEAR, HOUR = 365 * 86_400, 3600
REGIONS = 5
Table = dict[str, Any]


def _ring(nodes: int) -> Callable[[int], Any]:
    return lambda size: np.repeat([(a, (a + 1) % nodes) for a in range(nodes)], size, axis=0)


PLANTS: dict[str, Callable[[int], Any]] = {
    "ring of 3": _ring(3),
    "ring of 4": _ring(4),
    "ring of 5": _ring(5),
    "burst of 3": _ring(3),
    "burst of 4": _ring(4),
    "loops": _ring(1),
    "star": lambda size: np.repeat([(0, 1), (0, 2), (0, 3), (4, 0), (5, 0)], size, axis=0),
    "clique": lambda size: np.array(list(combinations(range(size + 1), 2))),
    "biclique": lambda size: np.array(list(product(range(size), range(size, 2 * size)))),
    "narrow biclique": lambda size: np.array(list(product(range(3), range(3, 3 + size)))),
    "book": lambda size: np.array([(0, 1), *product(range(2), range(2, 2 + size))]),
}
"""By size, the ends of each relationship. A burst is a ring whose times lie within one hour."""

BACKGROUNDS = {
    "clustered": synthetic.clustered,
    "sparse": synthetic.uniform,
    "power law": synthetic.power_law,
    "hubs": synthetic.hubs,
}


class Recipe(NamedTuple):
    """`plant` is sized to hold `share` of what `query` counts, on `new`, `ordinary` or `hub` nodes."""

    background: str
    relationships: int
    plant: str
    on: str
    share: float
    query: str


def _with_properties(ends: Any, within: int, random: np.random.Generator) -> Table:
    return {
        "source": ends[:, 0].astype(np.int64),
        "target": ends[:, 1].astype(np.int64),
        "time": (YEAR - within) // 2 + random.integers(within, size=len(ends)),
        "amount": random.integers(1, 1000, size=len(ends)),
    }


def connect(edges: Table, **options: Any) -> gql.Connection:
    return gql.connect(edges, nodes=node_table(edges), notify=lambda _: None, **options)


def node_table(edges: Table) -> Table:
    ids = np.arange(max(edges["source"].max(), edges["target"].max()) + 1)
    return {"id": ids, "region": ids % REGIONS}


def total(edges: Table, query: str) -> int:
    with connect(edges) as connection:
        return sum(row.count for row in connection.execute(query.partition(" ORDER BY")[0]))


def _least_size(count_of: Callable[[int], int], wanted: float) -> int:
    low, high = 1, 2
    while count_of(high) < wanted:
        low, high = high, high + -(-high // 2)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if count_of(middle) < wanted else (low, middle)
    return high


def planted(recipe: Recipe, seed: int = 1) -> tuple[Table, int]:
    """The relationships, and the count that the background has without the plant."""
    plain = BACKGROUNDS[recipe.background](recipe.relationships, seed)
    ends, random = np.column_stack(list(plain.values())), np.random.default_rng([seed, 1])
    background = _with_properties(ends, YEAR, random)

    def plant(size: int) -> Table:
        within = HOUR if recipe.plant.startswith("burst") else YEAR
        return _with_properties(PLANTS[recipe.plant](size), within, np.random.default_rng(seed))

    without = total(background, recipe.query)
    wanted = max(without, 1) * recipe.share / (1 - recipe.share)
    part = plant(_least_size(lambda size: total(plant(size), recipe.query), wanted))
    degrees, needed = np.bincount(ends.ravel()), len(node_table(part)["id"])
    homes = {
        "new": len(degrees) + np.arange(needed),
        "ordinary": random.permutation(len(degrees)),
        "hub": np.argsort(-degrees, kind="stable"),
    }[recipe.on]
    part |= {end: homes[part[end]] for end in ("source", "target")}
    return {name: np.concatenate([background[name], part[name]]) for name in background}, without
