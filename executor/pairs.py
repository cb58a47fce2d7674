"""Numbers on the pairs of a graph, as the kernels for ears take them."""

from dataclasses import dataclass

from gql.executor.structs import Longs, Struct


@dataclass(eq=False)
class PairValues(Struct):
    """For each pair, a value from its low node to its high one, and one back. Absent means 1."""

    up: Longs
    down: Longs
