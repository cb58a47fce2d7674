"""Several graphs as one, in which they share no node."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gql.connectors.assembly import stacked_by_name
from gql.connectors.columns import Column, concatenate
from gql.connectors.errors import Notify
from gql.connectors.files import Files
from gql.connectors.graph import Graph
from gql.connectors.limits import require_room

GRAPH_PROPERTY = "graph"


def disjoint_union(graphs: Sequence[Graph], names: Sequence[Any], notify: Notify) -> Graph:
    """Each node keeps its id, and gets its graph's name as a property."""
    from gql.connectors.topology import build_topology

    topologies = [graph.topology for graph in graphs]
    nodes, edges = [t.node_count for t in topologies], [t.relationship_count for t in topologies]
    require_room(sum(nodes), sum(edges), "the graphs")
    firsts = np.repeat(np.cumsum([0, *nodes[:-1]]), edges).astype(np.int32)
    ends = zip(*(t.relationship_ends(t.pair_low, t.pair_high) for t in topologies), strict=True)
    sources, targets = (np.concatenate(each) + firsts for each in ends)
    topology, order = build_topology(sources, targets, sum(nodes))

    properties = stacked_by_name([graph.node_properties for graph in graphs], nodes)
    if GRAPH_PROPERTY in properties:
        spare = GRAPH_PROPERTY + "_"
        while spare in properties:
            spare += "_"
        properties[spare] = properties[GRAPH_PROPERTY]
        notify(f"the nodes' own property {GRAPH_PROPERTY} is now called {spare}")
    properties[GRAPH_PROPERTY] = Column.of(names).take(np.repeat(np.arange(len(names)), nodes))
    return Graph(
        topology,
        concatenate([graph.ids for graph in graphs]).take(order),
        concatenate([graph.labels for graph in graphs]).take(order),
        concatenate([graph.types for graph in graphs]),
        {name: column.take(order) for name, column in properties.items()},
        stacked_by_name([graph.edge_properties for graph in graphs], edges),
    )


@dataclass
class GraphSet:
    """Reads each member as it would be read alone. If a file changes, the set is made anew."""

    members: Mapping[Any, Files]
    notify: Notify
    _parts: list[Graph] = field(default_factory=list, init=False)
    _graph: Graph | None = field(default=None, init=False)

    def graph(self) -> Graph:
        parts = [member.graph() for member in self.members.values()]
        if self._graph is None or parts != self._parts:
            self._parts, self._graph = parts, disjoint_union(parts, list(self.members), self.notify)
        return self._graph

    def close(self) -> None:
        self._parts, self._graph = [], None
        for member in self.members.values():
            member.close()
