"""Random small multigraphs and queries, and counters that try every binding. Nothing of gql's."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations, permutations, product

from tests.support import quietly

NAMES = "abcdfg"
COMPARISONS = {"=": operator.eq, "<>": operator.ne, "<": operator.lt, ">=": operator.ge}


@dataclass
class Multigraph:
    nodes: list[dict]
    edges: list[dict]

    @classmethod
    def random(cls, random, size=7, edges=22):
        def value():
            return random.choice([None, 0, 1, 1, 2, 2])

        nodes = [{"id": i, "x": value(), "labels": random.choice("AAB")} for i in range(size)]
        ends = [(random.randrange(size), random.randrange(size)) for _ in range(edges)]
        listed = [
            {"source": a, "target": b, "w": value(), "type": random.choice("RRS")} for a, b in ends
        ]
        # Every name that a query can use must occur.
        nodes[0] |= {"x": 1, "labels": "A"}
        nodes[1] |= {"labels": "B"}
        listed[0] |= {"w": 1, "type": "R"}
        listed[1] |= {"type": "S"}
        return cls(nodes, listed)

    def connect(self, **options):
        def table(records):
            return {name: [record[name] for record in records] for name in records[0]}

        return quietly(table(self.edges), nodes=table(self.nodes), **options)

    def joining(self, a, b, directed):
        ways = {(a, b)} if directed else {(a, b), (b, a)}
        return [edge for edge in self.edges if (edge["source"], edge["target"]) in ways]


@dataclass
class Condition:
    text: str
    holds: Callable
    """Takes the bound nodes and edges, and gives True, False or None."""


def _compare(op, a, b):
    return None if a is None or b is None else COMPARISONS[op](a, b)


def _element_test(random, on_edges):
    """A test of one element, with {} for its variable."""
    name, op, value = (
        "w" if on_edges else "x",
        random.choice(list(COMPARISONS)),
        random.choice([1, 2]),
    )
    label = random.choice("RS" if on_edges else "AB")
    return random.choice(
        [
            (f"{{}}.{name} {op} {value}", lambda it: _compare(op, it[name], value)),
            (f"{{}}.{name} {op} {value}", lambda it: _compare(op, it[name], value)),
            (f"{{}}.{name} IS NULL", lambda it: it[name] is None),
            (f"{{}}:{label}", lambda it: label == it["type" if on_edges else "labels"]),
        ]
    )


def quantifier(random):
    on_edges = random.random() < 0.65
    text, test = _element_test(random, on_edges)
    word, enough = random.choice(
        [
            ("ANY", lambda hits, n: hits > 0),
            ("ANY", lambda hits, n: hits > 0),
            ("ALL", lambda hits, n: hits == n),
            ("NONE", lambda hits, n: hits == 0),
            ("AT LEAST 2", lambda hits, n: hits >= 2),
            ("AT LEAST 50% OF", lambda hits, n: hits >= math.ceil(n / 2)),
            ("AT MOST 1", lambda hits, n: hits <= 1),
            ("AT MOST 25%", lambda hits, n: hits <= n // 4),
            ("EXACTLY 2", lambda hits, n: hits == 2),
        ]
    )

    def holds(nodes, edges):
        elements = edges if on_edges else nodes
        return enough(sum(test(it) is True for it in elements), len(elements))

    return Condition(f"{word} {text.format('e' if on_edges else 'v')}", holds)


def _atom(random, size, edge_count):
    kind = random.random()
    if kind < 0.6:
        return quantifier(random)
    on_edges = random.random() < 0.5
    i, j = (random.randrange(edge_count if on_edges else size) for _ in range(2))
    first, second = (f"r{n}" if on_edges else NAMES[n] for n in (i, j))
    if kind < 0.82:
        text, test = _element_test(random, on_edges)
        return Condition(
            text.format(first), lambda nodes, edges: test((edges if on_edges else nodes)[i])
        )
    name, op = "w" if on_edges else "x", random.choice(list(COMPARISONS))

    def related(nodes, edges):
        elements = edges if on_edges else nodes
        return _compare(op, elements[i][name], elements[j][name])

    return Condition(f"{first}.{name} {op} {second}.{name}", related)


def _condition(random, size, edge_count, depth=0):
    kind = random.random()
    if depth == 2 or kind < 0.55:
        return _atom(random, size, edge_count)
    a, b = (_condition(random, size, edge_count, depth + 1) for _ in range(2))
    if kind < 0.63:
        return Condition(
            f"NOT ({a.text})", lambda *it: None if a.holds(*it) is None else not a.holds(*it)
        )
    word, deciding = ("AND", False) if kind < 0.88 else ("OR", True)

    def holds(*bound):
        values = a.holds(*bound), b.holds(*bound)
        return deciding if deciding in values else None if None in values else not deciding

    return Condition(f"({a.text}) {word} ({b.text})", holds)


@dataclass
class Case:
    size: int
    edges: list[tuple[int, int, bool]]
    condition: Condition | None = None
    induced: bool = False

    @classmethod
    def random(cls, random, most=5, rows=False):
        size, arrows = random.randint(2, most), random.choice([0, 0, 0.5, 1])
        pairs = [(random.randrange(node), node) for node in range(1, size)]
        density = random.choice([0, 0.3, 0.3, 0.9]) * (0.5 if rows else 1)
        pairs += [
            p for p in combinations(range(size), 2) if p not in pairs and random.random() < density
        ]
        if random.random() < 0.12:
            pairs.append(random.choice([*pairs, (0, 0)]))
        edges = [(*pair[:: random.choice([1, -1])], random.random() < arrows) for pair in pairs]
        condition = _condition(random, size, len(edges)) if random.random() < 0.8 else None
        return cls(size, edges, condition, not rows and random.random() < 0.2)

    @property
    def match(self):
        links = (
            f"({NAMES[a]})-[r{i}]-{'>' * arrow}({NAMES[b]})"
            for i, (a, b, arrow) in enumerate(self.edges)
        )
        where = f" WHERE {self.condition.text}" if self.condition else ""
        return f"MATCH {'INDUCED ' * self.induced}{', '.join(links)}{where}"

    def bindings(self, graph, assignments):
        for nodes in assignments:
            bound = [graph.nodes[node] for node in nodes]
            for edges in product(
                *(graph.joining(nodes[a], nodes[b], arrow) for a, b, arrow in self.edges)
            ):
                distinct = len({id(edge) for edge in edges}) == len(edges)
                if distinct and (not self.condition or self.condition.holds(bound, edges) is True):
                    yield nodes, edges

    def rows(self, graph):
        return list(self.bindings(graph, product(range(len(graph.nodes)), repeat=self.size)))

    def key(self, nodes):
        return frozenset(
            (nodes[a], nodes[b]) if arrow else frozenset((nodes[a], nodes[b]))
            for a, b, arrow in self.edges
        )

    def matches(self, graph):
        allowed = {
            way for a, b, arrow in self.edges for way in ([(a, b)] if arrow else [(a, b), (b, a)])
        }
        others = [way for way in permutations(range(self.size), 2) if way not in allowed]
        arcs = {(edge["source"], edge["target"]) for edge in graph.edges}
        found = set()
        for nodes in permutations(range(len(graph.nodes)), self.size):
            if self.induced and any((nodes[a], nodes[b]) in arcs for a, b in others):
                continue
            if any(self.bindings(graph, [nodes])):
                found.add(self.key(nodes))
        return found
