"""The hostile pairs of a synthetic graph and a query."""

from benchmarks.planting import HOUR, YEAR, Recipe

SMALL, MEDIUM, LARGE = 50_000, 400_000, 2_000_000
_RING = {
    3: "MATCH (a)-[p]->(b)-[q]->(c)-[r]->(a)",
    4: "MATCH (a)-[p]->(b)-[q]->(c)-[r]->(d)-[s]->(a)",
    5: "MATCH (a)-->(b)-->(c)-->(d)-->(f)-->(a)",
}
_ROWS = " RETURN count(*)"
RING_3, RING_4, RING_5 = (_RING[size] + _ROWS for size in (3, 4, 5))
_MONTH = YEAR // 12
_IN_ORDER = f"{_RING[3]} WHERE p.time < q.time AND q.time < r.time AND r.time - p.time <= {_MONTH}"
_IN_ORDER_4 = f"{_RING[4]} WHERE p.time < q.time AND q.time < r.time AND r.time < s.time"
_WINDOW = f"ALL (e.time > {YEAR // 4} AND e.time < {YEAR // 2 + HOUR})"
_SHAPES = "COUNT MATCH "

RECIPES = [
    Recipe(*fields)
    for fields in (
        ("clustered", LARGE, "ring of 3", "new", 0.13, RING_3),
        ("clustered", LARGE, "ring of 3", "new", 0.7, RING_3),
        ("clustered", LARGE, "ring of 4", "new", 0.1, RING_4),
        ("clustered", LARGE, "ring of 3", "ordinary", 0.08, RING_3),
        ("clustered", MEDIUM, "ring of 3", "new", 0.021, RING_3),
        ("clustered", MEDIUM, "ring of 4", "ordinary", 0.89, RING_4),
        ("clustered", MEDIUM, "ring of 5", "ordinary", 0.15, RING_5),
        ("clustered", SMALL, "ring of 4", "ordinary", 0.3, RING_4),
        ("sparse", MEDIUM, "ring of 4", "ordinary", 0.1, RING_4),
        ("sparse", SMALL, "ring of 5", "new", 0.5, RING_5),
        ("power law", MEDIUM, "ring of 3", "new", 0.1, RING_3),
        ("power law", MEDIUM, "ring of 4", "ordinary", 0.1, RING_4),
        ("hubs", MEDIUM, "ring of 3", "hub", 0.1, RING_3),
        ("hubs", MEDIUM, "ring of 4", "ordinary", 0.07, RING_4),
        ("clustered", MEDIUM, "ring of 3", "new", 0.1, "MATCH (a)--(b)--(c)--(a)--(d)" + _ROWS),
        ("clustered", MEDIUM, "ring of 3", "new", 0.1, "MATCH (a)-[*2..5]->(a)" + _ROWS),
        ("clustered", MEDIUM, "ring of 4", "new", 0.1, "MATCH (a)-[*1..4]->(b)" + _ROWS),
        (
            "clustered",
            MEDIUM,
            "ring of 3",
            "new",
            0.1,
            f"{_RING[3]} WHERE ANY e.amount > 900{_ROWS}",
        ),
        (
            "clustered",
            MEDIUM,
            "ring of 3",
            "new",
            0.1,
            f"{_RING[3]} WHERE a.region < b.region{_ROWS}",
        ),
        ("clustered", LARGE, "burst of 3", "new", 0.15, _IN_ORDER + _ROWS),
        ("clustered", MEDIUM, "burst of 3", "ordinary", 0.5, _IN_ORDER + _ROWS),
        ("power law", SMALL, "burst of 3", "ordinary", 0.1, _IN_ORDER + _ROWS),
        ("clustered", MEDIUM, "burst of 4", "ordinary", 0.1, _IN_ORDER_4 + _ROWS),
        ("clustered", LARGE, "burst of 3", "new", 0.2, f"{_RING[3]} WHERE {_WINDOW}{_ROWS}"),
        ("hubs", MEDIUM, "burst of 4", "new", 0.1, f"{_RING[4]} WHERE {_WINDOW}{_ROWS}"),
        ("clustered", MEDIUM, "star", "new", 0.1, "MATCH (a)-->(b)-->(c)" + _ROWS),
        ("clustered", MEDIUM, "star", "ordinary", 0.1, "MATCH (a)--(b)--(c)--(d)--(a)" + _ROWS),
        ("sparse", MEDIUM, "star", "new", 0.3, "MATCH (a)<--(b)-->(c)<--(d)-->(f)" + _ROWS),
        ("sparse", LARGE, "star", "ordinary", 0.06, "MATCH (a)-->(b)<--(c), (a)-->(d)" + _ROWS),
        ("clustered", MEDIUM, "star", "new", 0.1, "MATCH (a)-->(b)<--(a)" + _ROWS),
        (
            "clustered",
            MEDIUM,
            "loops",
            "ordinary",
            0.1,
            "MATCH (a)-->(a)-->(b)-->(c)-->(c)" + _ROWS,
        ),
        ("clustered", MEDIUM, "ring of 3", "new", 0.1, f"{_RING[3]} RETURN a.region, count(*)"),
        (
            "clustered",
            LARGE,
            "ring of 4",
            "ordinary",
            0.05,
            f"{_RING[4]} RETURN b.region, count(*)",
        ),
        (
            "clustered",
            MEDIUM,
            "ring of 3",
            "new",
            0.05,
            f"{_RING[3]} RETURN a, count(*) AS count ORDER BY count DESC LIMIT 3",
        ),
        ("clustered", MEDIUM, "clique", "new", 0.1, "MATCH (a)--(b)--(c)--(a)" + _ROWS),
        ("hubs", MEDIUM, "biclique", "new", 0.1, "MATCH (a)-->(b)<--(c)-->(d)<--(a)" + _ROWS),
        ("clustered", LARGE, "clique", "new", 0.06, _SHAPES + "triangle"),
        ("sparse", MEDIUM, "clique", "ordinary", 0.5, _SHAPES + "triangle"),
        ("clustered", LARGE, "clique", "ordinary", 0.1, _SHAPES + "clique(4)"),
        ("clustered", LARGE, "clique", "new", 0.1, _SHAPES + "clique(5)"),
        ("clustered", LARGE, "clique", "new", 0.15, _SHAPES + "clique(6)"),
        ("clustered", MEDIUM, "clique", "ordinary", 0.3, _SHAPES + "clique(7)"),
        ("power law", LARGE, "clique", "new", 0.1, _SHAPES + "clique(4)"),
        ("power law", MEDIUM, "clique", "ordinary", 0.1, _SHAPES + "clique(5)"),
        ("clustered", MEDIUM, "clique", "new", 0.1, _SHAPES + "near_clique(6)"),
        ("hubs", MEDIUM, "clique", "new", 0.1, _SHAPES + "near_clique(5)"),
        ("hubs", MEDIUM, "clique", "ordinary", 0.1, _SHAPES + "house"),
        ("hubs", MEDIUM, "clique", "new", 0.08, _SHAPES + "cycle(5)"),
        ("hubs", SMALL, "clique", "new", 0.85, _SHAPES + "bowtie"),
        ("power law", MEDIUM, "clique", "new", 0.1, _SHAPES + "diamond"),
        ("clustered", MEDIUM, "clique", "new", 0.1, _SHAPES + "clique(5) WHERE ANY e.amount > 950"),
        ("hubs", MEDIUM, "clique", "new", 0.1, _SHAPES + "house WHERE AT LEAST 3 e.amount > 700"),
        ("hubs", MEDIUM, "clique", "ordinary", 0.1, _SHAPES + "diamond WHERE ANY v.region = 1"),
        ("clustered", MEDIUM, "biclique", "new", 0.1, _SHAPES + "biclique(3,3)"),
        ("hubs", MEDIUM, "biclique", "new", 0.1, _SHAPES + "square"),
        ("hubs", MEDIUM, "biclique", "ordinary", 0.1, _SHAPES + "INDUCED square"),
        ("hubs", SMALL, "biclique", "ordinary", 0.1, _SHAPES + "cycle(6)"),
        ("sparse", MEDIUM, "biclique", "ordinary", 0.25, _SHAPES + "square"),
        ("power law", MEDIUM, "biclique", "new", 0.1, _SHAPES + "square"),
        ("clustered", MEDIUM, "narrow biclique", "new", 0.1, _SHAPES + "biclique(3,3)"),
        ("hubs", MEDIUM, "narrow biclique", "new", 0.1, _SHAPES + "square"),
        ("hubs", MEDIUM, "narrow biclique", "ordinary", 0.1, _SHAPES + "biclique(2,3)"),
        ("clustered", MEDIUM, "book", "new", 0.1, _SHAPES + "diamond"),
        ("hubs", MEDIUM, "book", "new", 0.1, _SHAPES + "diamond"),
    )
]
