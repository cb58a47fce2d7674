"""Which domains hold what a statement needs.

Apart from their filters, that follows from the statement and the database's counts.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import product

from gql.connectors.conditions import Condition, Conditions
from gql.connectors.needs import EdgeNeed, Labels, Needs, PropertyKey
from gql.connectors.neo.inventory import Inventory
from gql.connectors.neo.parts.keys import LABELS, STRUCTURE, Domain, Field, PartKey

# With more types than this, one pass over all relationships beats a query for each type.
_MOST_TYPES = 32
# Each filter takes a pass of its own.
_MOST_FILTERS = 8
# A label's nodes serve more queries than the ends of some relationships, so may be this many more.
_NODES_FOR_AN_END = 4
# So few relationships are checked as quickly as new ones are looked for.
_FEW_RELATIONSHIPS = 50_000


def size_of(domain: Domain, inventory: Inventory) -> int:
    """Exact without a filter or labels at both ends. With the labels, it is a guess from above."""
    if domain.kind == "nodes":
        nodes = inventory.labels.get(domain.source, 0) if domain.source else inventory.nodes
        return math.ceil(domain.share * nodes)
    size = sum(
        min(
            inventory.at_end(kind, side, label) if label else inventory.types[kind]
            for side, label in enumerate((domain.source, domain.target))
        )
        for kind in ([domain.type] if domain.type else inventory.types)
    )
    size = math.ceil(domain.share * size)
    return size if domain.on_edges else min(2 * size, inventory.nodes)


def _rarest(labels: Labels, inventory: Inventory) -> list[str]:
    """A node has one of these. The empty label stands for any."""
    choices = sorted(sorted(names & inventory.labels.keys()) for names in labels) or [[""]]
    return min(choices, key=lambda names: sum(inventory.labels.get(name, 0) for name in names))


def _narrowed(whole: Domain, inventory: Inventory) -> Domain:
    """A label that leaves over half is dropped, since the wider part serves more queries.

    It stays where the filter tests that end, as the server may have an index for both.
    """
    widest, tested = whole.widest, dict(whole.where)

    def kept(variable: str, end: Domain) -> bool:
        return variable in tested or 2 * size_of(end, inventory) <= size_of(widest, inventory)

    source = whole.source if kept("a", widest._replace(source=whole.source)) else ""
    target = whole.target if kept("b", widest._replace(target=whole.target)) else ""
    return whole._replace(source=source, target=target)


def _filter(**conditions: Conditions) -> tuple[tuple[str, Condition], ...]:
    """By variable, without the conditions that others imply."""
    kept = list[tuple[str, Condition]]()
    for variable, own in sorted(conditions.items()):
        needed = sorted(own)
        for each in sorted(own):
            if any(other != each and other.implies(each) for other in needed):
                needed.remove(each)
        kept += [(variable, each) for each in needed]
    return tuple(kept)


def _domains(link: EdgeNeed, inventory: Inventory) -> Iterator[Domain]:
    types = [kind for kind in inventory.types if link.types is None or kind in link.types]
    where = _filter(x=link.conditions, a=link.source.conditions, b=link.target.conditions)
    sources, targets = (_rarest(end.labels, inventory) for end in (link.source, link.target))
    for source, target in product(sources, targets):
        untyped = Domain("relationships", "", source, target, where)
        each = [untyped._replace(type=kind) for kind in types]
        held = [domain for domain in each if size_of(domain, inventory)]
        yield from held if len(held) <= _MOST_TYPES else [untyped]


def _without_its_ends(domain: Domain, inventory: Inventory) -> Domain:
    """The labels and properties of nodes can change, even where relationships are only added."""
    if size_of(_narrowed(domain.unfiltered, inventory), inventory) <= _FEW_RELATIONSHIPS and (
        domain.source or domain.target
    ):
        return domain
    return domain.widest._replace(where=tuple(each for each in domain.where if each[0] == "x"))


def _widest_of(domains: Iterable[Domain]) -> list[Domain]:
    """Those that no other contains."""
    kept = defaultdict[tuple[str, ...], list[Domain]](list)
    for domain in (every := sorted(set(domains))):
        kept[domain[1:4]].append(domain)
    for domain in reversed(every):
        wider = (each for names in product(*({n, ""} for n in domain[1:4])) for each in kept[names])
        if any(other != domain and other.contains(domain) for other in wider):
            kept[domain[1:4]].remove(domain)
    return sorted(domain for alike in kept.values() for domain in alike)


def _filters_any_node(domain: Domain) -> bool:
    """Whether it has a condition on a node that needs no label."""
    labels = {"a": domain.source, "b": domain.target} if domain.on_edges else {"x": domain.source}
    return any(labels.get(variable) == "" for variable, _ in domain.where)


@dataclass(frozen=True)
class Coverage:
    relationships: list[Domain]
    lone_nodes: list[Domain]
    nodes: list[Domain]
    """Those whose labels and properties may matter."""
    with_labels: bool

    @property
    def structure(self) -> list[PartKey]:
        lone = [PartKey(domain, LABELS) for domain in self.lone_nodes]
        return [PartKey(domain, STRUCTURE) for domain in self.relationships] + lone

    @property
    def labels(self) -> list[PartKey]:
        return self.keys(LABELS, False) if self.with_labels else []

    def keys(self, field: Field, on_edges: bool) -> list[PartKey]:
        return [PartKey(each, field) for each in (self.relationships if on_edges else self.nodes)]

    def values(self, wanted: PropertyKey) -> list[PartKey]:
        return self.keys(Field("property", wanted.name), wanted.on_edges)


def _nodes_at(label: str, relationships: Domain, inventory: Inventory) -> Domain:
    nodes = Domain.nodes(label)
    few = size_of(nodes, inventory) <= _NODES_FOR_AN_END * size_of(relationships, inventory)
    return nodes if few else relationships._replace(kind="ends")


def _filtered(wanted: Iterable[Domain], choose: Callable[[Domain], Domain]) -> list[Domain]:
    """Domains that contain those wanted, with the filters that `choose` has for them."""
    widest = _widest_of(wanted)
    if sum(bool(domain.where) for domain in widest) > _MOST_FILTERS:
        return _widest_of(domain.unfiltered for domain in widest)
    return _widest_of(choose(domain) if domain.where else domain for domain in widest)


def coverage_for(
    needs: Needs,
    inventory: Inventory,
    choose: Callable[[Domain], Domain],
    append_only: Collection[str] = (),
) -> Coverage:
    """`choose` gives a domain that contains another, with all, some or none of its filter."""

    def to_read(domain: Domain) -> Domain:
        own = _without_its_ends(domain, inventory) if domain.type in append_only else domain
        return _narrowed(own, inventory)

    wanted = {d: to_read(d) for link in needs.links for d in _domains(link, inventory)}
    relationships = _filtered(wanted.values(), choose)
    relationships = _widest_of(d if d.where else _narrowed(d, inventory) for d in relationships)
    lone = _filtered(
        (
            Domain.nodes(label)._replace(where=_filter(x=need.conditions))
            for need in needs.lone_nodes
            for label in _rarest(need.labels, inventory)
        ),
        choose,
    )
    nodes = set(lone)
    for domain, narrowed in wanted.items():
        read = _narrowed(domain.unfiltered, inventory)
        if narrowed.where or domain.type in append_only:
            around = next(each for each in relationships if each.contains(narrowed))
            read = around if around.where or domain.type in append_only else read
        nodes |= {_nodes_at(label, read, inventory) for label in (domain.source, domain.target)}
    # A node whose properties were not read has nulls, and could then pass a filter that it failed.
    if any(map(_filters_any_node, [*relationships, *lone])):
        nodes |= {_nodes_at("", each, inventory) for each in relationships}
    sizes = sum(size_of(domain, inventory) for domain in nodes)
    if len(nodes) > _MOST_TYPES or (len(nodes) > 1 and sizes >= inventory.nodes):
        nodes = {Domain.nodes()}
    ends = {domain._replace(kind="relationships") for domain in nodes if domain.kind == "ends"}
    return Coverage(sorted({*relationships, *ends}), lone, sorted(nodes), needs.labels)
