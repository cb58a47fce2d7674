"""Censuses of small random multigraphs, against trying everything."""

import datetime as dt
import math
from collections import Counter
from itertools import combinations, permutations, product
from random import Random

import pytest

from gql.executor.checks import Output
from gql.language.source import Source
from gql.planner.options import Options
from gql.planner.schemes import BY_COST, offers_of
from gql.statements.prepared import Prepared
from tests.census import by_hand
from tests.census.by_hand import ALWAYS, bindings, by_form, form, parsed, part_of, quantified
from tests.support import quietly, rows
from tests.support.brute_force import NAMES, Condition, Multigraph

pytestmark = pytest.mark.brute_force


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.long
def test_motifs(seed):
    random = Random(seed)
    graph = Multigraph.random(random, 8, random.choice([14, 24, 40]))
    with graph.connect() as connection:
        for directed, size, label in product(["", "DIRECTED"], [3, 4], [None, "x"]):
            condition = random.choice([ALWAYS, quantified(random)])
            query = (
                f"COUNT {directed} MOTIFS {size} {'BY v.x' * bool(label)} WHERE {condition.text}"
            )
            truth = by_hand.motifs(graph, size, bool(directed), condition, label)
            assert by_form(rows(connection, query)) == truth, query
            assert by_form(rows(connection, f"{query} USING enumerate")) == truth, query
        assert by_form(rows(connection, "APPROX COUNT DIRECTED MOTIFS 5")) == by_hand.motifs(
            graph, 5, True
        )
        if not seed:
            assert by_form(
                rows(connection, "COUNT DIRECTED MOTIFS 3 USING cutset")
            ) == by_hand.motifs(graph, 3, True)


@pytest.mark.parametrize("seed", range(6))
def test_motifs_in_a_subgraph_and_for_each_value(seed):
    random = Random(seed)
    graph = Multigraph.random(random, 12, 70)
    part = part_of(graph, lambda node: node["labels"] == "A", lambda edge: (edge["w"] or 0) >= 1)
    with graph.connect() as connection:
        for directed in ("", "DIRECTED"):
            query = f"COUNT {directed} MOTIFS 3 SUBGRAPH (e.w >= 1 AND v:A)"
            assert by_form(rows(connection, query)) == by_hand.motifs(part, 3, bool(directed))
            found = rows(connection, f"COUNT {directed} MOTIFS 3 PER v.x")
            values = sorted({node["x"] for node in graph.nodes} - {None})
            assert len(found) == len(values) * (13 if directed else 2)
            for value in values:
                own = part_of(graph, lambda node, value=value: node["x"] == value)
                counts = by_form([row for row in found if row["v.x"] == value])
                assert counts == by_hand.motifs(own, 3, bool(directed))


def _random_pattern(random):
    size = random.choice([3, 3, 4, 4, 5])
    pairs = {(random.randrange(b), b) for b in range(1, size)}
    pairs |= {pair for pair in combinations(range(size), 2) if random.random() < 0.35}
    has_arrows = random.random() < 0.4
    links = [
        (*random.sample(pair, 2), has_arrows and random.random() < 0.8) for pair in sorted(pairs)
    ]
    text = ", ".join(
        f"({NAMES[a]})-[r{i}]-{'>' * d}({NAMES[b]})" for i, (a, b, d) in enumerate(links)
    )
    return size, links, text


_ONE_SIDED = [
    Condition("a:A", lambda nodes, _: nodes[0]["labels"] == "A"),
    Condition("r0:R", lambda _, edges: edges[0]["type"] == "R"),
    Condition(
        "r0.w < r1.w",
        lambda _, edges: None not in (w := (edges[0]["w"], edges[1]["w"])) and w[0] < w[1],
    ),
    Condition("ANY e.w = 0", lambda _, edges: any(each["w"] == 0 for each in edges)),
    Condition("a.id < b.id", lambda nodes, _: nodes[0]["id"] < nodes[1]["id"]),
]


@pytest.mark.parametrize("seed", range(40))
def test_a_pattern_for_each_element(seed):
    random = Random(seed)
    graph, (size, links, text) = Multigraph.random(random, 7, 26), _random_pattern(random)
    condition = random.choice([ALWAYS, quantified(random), *random.sample(_ONE_SIDED, 2)])
    induced, directed = random.random() < 0.3, any(link[2] for link in links)
    bound = list(bindings(graph, size, links, condition, induced))
    matches = {(frozenset(ids), arcs) for ids, arcs in bound}
    joined = {(e["source"], e["target"]) for e in graph.edges if e["source"] != e["target"]}
    query = f"COUNT MATCH {'INDUCED' * induced} {text} WHERE {condition.text}"
    with graph.connect() as connection:
        for using in ("", "USING enumerate"):

            def counts(per, using=using):
                return {
                    row[:-10]: row.count for row in rows(connection, f"{query} PER {per} {using}")
                }

            assert counts("NODE") == {
                (i,): sum(i in ids for ids, _ in matches) for i in range(7)
            }, query
            at_b = {(ids[1], arcs) for ids, arcs in bound}
            assert counts("b") == {(i,): sum(i == b for b, _ in at_b) for i in range(7)}, query
            by_edge = counts("EDGE")
            assert by_edge == {
                pair: sum(pair in arcs for _, arcs in matches) for pair in by_edge
            }, query
            assert by_edge.keys() <= joined
            assert len(by_edge) == len(joined if directed else set(map(frozenset, joined)))
            values = [{graph.nodes[i]["x"] for i in ids} for ids, _ in matches]
            every = {node["x"] for node in graph.nodes} - {None}
            assert counts("v.x") == {(x,): values.count({x}) for x in every}, query
        part = part_of(graph, edge_passes=lambda edge: edge["type"] == "R")
        truth = len({arcs for _, arcs in bindings(part, size, links, condition, induced)})
        assert rows(connection, f"{query} SUBGRAPH (e:R)")[0].count == truth, query


@pytest.mark.parametrize("seed", range(6))
def test_every_exact_offer_counts_pinned_matches_alike(seed):
    """Walks from hits and routes through ranges meet a match several times."""
    graph, condition = Multigraph.random(Random(seed), 7, 30), _ONE_SIDED[2 + seed % 2]
    at_b = {
        (ids[1], arcs)
        for ids, arcs in bindings(
            graph, 3, [(0, 1, False), (1, 2, False), (2, 0, False)], condition
        )
    }
    query = f"COUNT MATCH (a)-[r0]-(b)-[r1]-(c)-[r2]-(a) WHERE {condition.text}"

    def counts(session):
        (pattern,) = Prepared(Source(query)).statement({}, None).plan.root.patterns
        context = session.context([pattern._replace(pinned=(1,))], Options(), lambda _: [Output(1)])
        built = [offer.build(math.inf) for _, offer in offers_of(BY_COST, ["enumerate"], context)]
        found = [each.method.run(math.inf) for each in built]
        return [
            dict(zip(session.graph.ids_of(each[:, 0]), each[:, 1], strict=True)) for each in found
        ]

    with graph.connect() as connection:
        first, *others = connection._engine.with_session(counts)
    assert others and others == [first] * len(others) and first == Counter(b for b, _ in at_b)


def _marked(nodes, places, directed):
    """Labels that set an orbit's nodes apart, and with directions also its first."""
    return [(each in places) + (directed and each == places[0]) for each in nodes]


@pytest.mark.parametrize(
    ("seed", "motifs"),
    [
        (0, "MOTIFS 5"),
        (1, "MOTIFS 4"),
        (2, "MOTIFS 4"),
        (3, "DIRECTED MOTIFS 3"),
        (4, "DIRECTED MOTIFS 3"),
    ],
)
@pytest.mark.parametrize("per", ["NODE", "EDGE"])
def test_orbits(seed, motifs, per):
    """EXPLAIN says which shape and place each column stands for."""
    random = Random(seed)
    graph, directed = Multigraph.random(random, 8, 30), "DIRECTED" in motifs
    condition = quantified(random) if seed in (2, 4) else ALWAYS
    query = f"COUNT {motifs} WHERE {condition.text} PER {per}"
    with graph.connect() as connection:
        found, plan = rows(connection, query), rows(connection, f"EXPLAIN {query}")
    truth = Counter()
    for size in range(2, int(motifs[-1]) + 1):
        for nodes, arcs in by_hand.induced_subgraphs(graph, size, directed, condition):
            for places in arcs if per == "EDGE" else [(a,) for a in range(size)]:
                shape = form(_marked(range(size), places, directed), arcs)
                truth[tuple(nodes[a]["id"] for a in places), shape] += 1
    orbits = [line for line in plan if line.section == "orbit"]
    assert [line.item for line in orbits] == list(found[0].keys()[1 + (per == "EDGE") :])
    seen = set()
    for line in orbits:
        places, text = line.detail.split(" in ")
        names, places = list(dict.fromkeys(filter(str.isalpha, text))), places.split(" and ")
        labels = _marked(names, places, directed)
        seen.add(shape := form(labels, parsed(text)[1]))
        assert [row[line.item] for row in found] == [
            truth[row[: len(places)], shape] for row in found
        ], line
    assert len(seen) == len(orbits)


@pytest.mark.parametrize("seed", range(24))
def test_rows_with_tested_links_by_a_node_a_pair_or_a_relationship(seed):
    random = Random(seed)
    graph = Multigraph.random(random, 6, 20)
    test, (holds, directed, kind) = random.choice(
        [
            ("NOT (a)--(c)", (False, False, None)),
            ("NOT (a)-[:R]->(c)", (False, True, "R")),
            ("(a)-->(c)", (True, True, None)),
        ]
    )
    keys, are_apart = ["b", "a, b", "r", "b, r"][seed % 4], seed % 3 == 0
    apart = [pair for pair in combinations("abcd", 2) if are_apart or random.random() < 0.4]
    where = " AND ".join([test, *(f"{x} <> {y}" for x, y in apart)])
    numbers, truth = {id(edge): number for number, edge in enumerate(graph.edges)}, Counter()
    for ids in product(range(6), repeat=4):
        at = dict(zip("abcd", ids, strict=True))
        is_linked = any(
            kind in (None, e["type"]) for e in graph.joining(at["a"], at["c"], directed)
        )
        if is_linked == holds and all(at[x] != at[y] for x, y in apart):
            options = [
                map(id, graph.joining(*ids[i : i + 2], are_apart and not i)) for i in range(3)
            ]
            for each in product(*options):
                at["r"] = numbers[each[0]]
                truth[tuple(at[key] for key in keys.split(", "))] += len({*each}) == 3
    match = f"MATCH (a)-[r]-{'>' * are_apart}(b)--(c)--(d)"
    with graph.connect() as connection:
        found = rows(connection, f"{match} WHERE {where} RETURN {keys}, count(*) USING cutset")
    assert {row[:-10]: row.count for row in found} == +truth


@pytest.mark.parametrize(
    "match",
    [
        "(a)-[r]->(b)-->(c)",
        "(a)-[r:R]->(b)--(c)<-[:S]-(a)",
        "(a)<-[r:R {w: 1}]-(b)-[:R]->(c)--(d)",
        "(a)-[r:R]-(b)-[:S]->(c)",
    ],
)
def test_rows_by_a_relationship_whose_pair_another_edge_can_take(match):
    query = f"MATCH {match} RETURN r, count(*) USING"
    with Multigraph.random(Random(2), 4, 40).connect() as connection:
        cut, listed = (
            {row[:2] for row in rows(connection, f"{query} {each}")}
            for each in ("cutset", "enumerate")
        )
    assert cut == listed and len(cut) > 4


@pytest.mark.parametrize("keys", ["a", "a, b", "b, a, a.x"])
def test_rings_of_five_rows_by_their_roots(keys):
    """Their blocks are large enough for a root to lie in the forest, and there are loops."""
    ring = f"MATCH (a)--(b)--(c)-->(d)--(f)--(a), (b)--(d) RETURN {keys}, count(*) USING"
    with Multigraph.random(Random(1), 6, 24).connect() as connection:
        cut, listed = (
            {row[:-9] for row in rows(connection, f"{ring} {each}")}
            for each in ("cutset", "enumerate")
        )
    assert cut == listed and len(cut) > 4


def _in_time_order(text):
    """A temporal pattern's arcs, with the nodes numbered as they appear."""
    arcs = {}
    for path in text.split(", "):
        for start in range(len(path)):
            if path[start : start + 2] == "[r":
                ends = path[path.rindex("(", 0, start) + 1], path[path.index("(", start) + 1]
                arcs[path[start + 2]] = ends[::-1] if path[start - 2] == "<" else ends
    return _renumbered([arcs[number] for number in "123"])


def _renumbered(arcs):
    met = list(dict.fromkeys(end for arc in arcs for end in arc))
    return tuple((met.index(a), met.index(b)) for a, b in arcs)


_CLOCKS = [
    (lambda time: time, "{}"),
    (lambda time: time / 4, "{} / 4"),
    (lambda time: dt.datetime(2024, 1, 1) + dt.timedelta(hours=time), "{} HOURS"),
    (
        lambda time: dt.datetime(2024, 1, 1, tzinfo=dt.UTC) + dt.timedelta(minutes=time),
        "duration({{minutes: {}}})",
    ),
    (lambda time: dt.date(2024, 1, 1) + dt.timedelta(days=time), "{}"),
]


@pytest.mark.parametrize("seed", range(15))
def test_temporal_motifs(seed):
    random, (clock, spelling) = Random(seed), _CLOCKS[seed % 5]
    graph, window = Multigraph.random(random, 5, 36), random.choice([2, 5, 9, 40])
    ticks = [random.choice([None, *range(random.choice([8, 30]))]) for _ in graph.edges]
    for edge, tick in zip(graph.edges, ticks, strict=True):
        edge["t"] = None if tick is None else clock(tick)
    kept = Condition(
        "NONE e.w = 2 AND ALL v.id < 4",
        lambda n, e: all(x["w"] != 2 for x in e) and all(x["id"] < 4 for x in n),
    )
    condition = [ALWAYS, kept, quantified(random)][seed % 3]
    events = [
        (t, e)
        for t, e in zip(ticks, graph.edges, strict=True)
        if t is not None and e["source"] != e["target"]
    ]
    truth = Counter()
    for (a, first), (b, second), (c, third) in permutations(events, 3):
        if a < b < c <= a + window:
            arcs = [(each["source"], each["target"]) for each in (first, second, third)]
            nodes = [graph.nodes[i] for i in {end for arc in arcs for end in arc}]
            truth[_renumbered(arcs)] += len(nodes) <= 3 and condition.holds(
                nodes, (first, second, third)
            )
    amount = window / 4 if "/" in spelling else spelling.format(window)
    with graph.connect() as connection:
        found = rows(
            connection, f"COUNT TEMPORAL MOTIFS 3 BY e.t WINDOW {amount} WHERE {condition.text}"
        )
    assert len({_in_time_order(row.pattern) for row in found}) == 36
    assert {_in_time_order(row.pattern): row.count for row in found if row.count} == +truth


@pytest.mark.parametrize("seed", range(10))
def test_frequent_patterns(seed):
    random = Random(seed)
    graphs = [Multigraph.random(random, 4, 6) for _ in range(3)]
    directed, by_node, by_edge, by_graph = (random.random() < 0.6 for _ in range(4))
    images = {}
    for number, graph in enumerate(graphs):
        usable = part_of(
            graph,
            lambda n: not by_node or n["x"] is not None,
            lambda e: not by_edge or e["w"] is not None,
        )
        links = {
            (e["source"], e["target"], str(e["w"]) * by_edge)
            for e in usable.edges
            if e["source"] != e["target"]
        }
        links = links if directed else {(min(a, b), max(a, b), w) for a, b, w in links}
        for chosen in (each for count in (1, 2, 3) for each in combinations(links, count)):
            for ids in permutations({end for link in chosen for end in link[:2]}):
                arcs = {(ids.index(a), ids.index(b)): w for a, b, w in chosen}
                if len(arcs) < len(chosen) or not by_hand.is_connected(len(ids), arcs):
                    continue
                arcs |= {} if directed else {(b, a): w for (a, b), w in arcs.items()}
                labels = tuple(str(graph.nodes[i]["x"]) * by_node for i in ids)
                if (shape := form(labels, arcs)) == (
                    labels,
                    tuple(sorted((*pair, w) for pair, w in arcs.items())),
                ):
                    for place, node in enumerate(ids):
                        images.setdefault(shape, {}).setdefault(place, set()).add(
                            number if by_graph else (number, node)
                        )
    supports = {shape: min(map(len, each.values())) for shape, each in images.items()}
    keys = ", ".join(["v.x"] * by_node + ["e.w"] * by_edge)
    clauses = f"{keys and 'BY'} {keys} {'PER v.graph SUPPORT 50%' if by_graph else 'SUPPORT 10%'}"
    with quietly(None, graphs=[_as_networkx(each) for each in graphs]) as connection:
        found = rows(
            connection, f"FREQUENT {'DIRECTED' * directed} PATTERNS UP TO 3 EDGES {clauses}"
        )
    truth = {shape: support for shape, support in supports.items() if support >= 2}
    assert {form(*parsed(row.pattern)): row.support for row in found} == truth
    assert len(found) == len(truth)


def _as_networkx(graph):
    import networkx

    found = networkx.MultiDiGraph()
    found.add_nodes_from((node["id"], {"x": node["x"]}) for node in graph.nodes)
    found.add_edges_from((edge["source"], edge["target"], {"w": edge["w"]}) for edge in graph.edges)
    return found
