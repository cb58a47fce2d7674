"""Counts on real graphs, beside answers from programs that share nothing with gql."""

import re
import tomllib
from functools import lru_cache

import networkx
import pytest

from benchmarks import calibration, data
from tests.support import count, needs_data, one, quietly, rows

pytestmark = needs_data
opened = lru_cache(1)(data.connect)
LINES = data.expected()
SMALL_CASES = tomllib.loads((data.FOLDER / "small-cases.toml").read_text()) if LINES else {}


@pytest.mark.parametrize("line", LINES, ids=[f"{line.graph} {line.query}" for line in LINES])
def test_expected_counts(line):
    connection = opened(line.graph)
    row = one(connection, f"APPROX {line.query} WITHIN 2% CONFIDENCE 99.9% SEED 1")
    assert row.converged and row.low <= line.truth <= row.high
    assert abs(row.count - line.truth) <= 0.02 * line.truth
    assert count(connection, f"EXACT {line.query}") == line.truth


@pytest.mark.parametrize(("graph", "truth", "query"), data.table("expected-joins.tsv"))
def test_expected_joins(graph, truth, query):
    row = one(opened(graph), f"APPROX {query} CONFIDENCE 99.9% SEED 1 USING eager")
    assert row.converged and row.low <= int(truth) <= row.high
    assert count(opened(graph), query) == int(truth)


@pytest.mark.parametrize("case", SMALL_CASES.values(), ids=list(SMALL_CASES))
def test_small_cases(case, tmp_path):
    (tmp_path / "edges.csv").write_text(case["edges"])
    with quietly(tmp_path / "edges.csv") as connection:
        for truth, query in case["counts"]:
            assert (count(connection, query), count(connection, f"APPROX {query}")) == (
                truth,
                truth,
            ), query


def test_the_optional_matches_of_lsqb():
    """Each message adds its tags times its likes times its replies, of which none counts as one."""
    connection, ties = opened("lsqb"), {}
    for name, link in {
        "tags": "-[:HAS_TAG]->",
        "likes": "<-[:LIKES]-",
        "replies": "<-[:REPLY_OF]-",
    }.items():
        ties[name] = dict(
            row[:2] for row in rows(connection, f"MATCH (m:Message){link}() RETURN m, count(*)")
        )
    truth = sum(
        n * ties["likes"].get(m, 1) * ties["replies"].get(m, 1) for m, n in ties["tags"].items()
    )
    query = (
        "MATCH (:Tag)<-[:HAS_TAG]-(m:Message)-[:HAS_CREATOR]->(:Person)"
        " OPTIONAL MATCH (m)<-[:LIKES]-(:Person)"
        " OPTIONAL MATCH (m)<-[:REPLY_OF]-(:Comment) RETURN count(*) AS count"
    )
    assert count(connection, query) == truth > 1000


def shape(pattern):
    paths = (re.findall(r"\((\w+)\)", path) for path in pattern.split(","))
    return networkx.Graph(pair for path in paths for pair in networkx.utils.pairwise(path))


@pytest.mark.parametrize(
    ("graph", "size"), sorted({tuple(line[:2]) for line in data.table("motifs.tsv")})
)
def test_motif_counts(graph, size):
    known = [
        (int(line[2]), shape(line[3]))
        for line in data.table("motifs.tsv")
        if line[:2] == [graph, size]
    ]
    found = rows(opened(graph), f"COUNT MOTIFS {size}")
    assert len(found) == len(known)
    for row in found:
        assert any(
            row.count == truth and networkx.is_isomorphic(shape(row.pattern), other)
            for truth, other in known
        )


def test_sampled_motifs_each_reach_the_bound():
    exact = rows(opened("email"), "COUNT MOTIFS 5")
    sampled = rows(opened("email"), "APPROX COUNT MOTIFS 5 WITHIN 5% CONFIDENCE 99.9% SEED 1")
    assert any(not row.exact for row in sampled)
    assert all(
        near.low <= true.count <= near.high and near.error <= 0.05
        for near, true in zip(sampled, exact, strict=True)
    )


def test_frequent_patterns_of_citeseer():
    found = rows(opened("citeseer"), "FREQUENT PATTERNS UP TO 3 EDGES BY v.label SUPPORT 300")
    assert sorted((row.support for row in found), reverse=True) == [
        572,
        567,
        520,
        462,
        438,
        345,
        335,
        316,
        303,
    ]


@pytest.mark.long
@pytest.mark.parametrize(
    "scheme",
    ["eager", "neighborhood", "decomposition", "dense", "sparsify_edges", "sparsify_colors"],
)
def test_each_sampler_lands_within_its_bound(scheme):
    query = "COUNT MATCH clique(4) WHERE ANY e.org='NSDI'"
    row = one(opened("dblp"), f"APPROX {query} CONFIDENCE 99% SEED 1 USING {scheme}")
    assert (row.scheme, row.exact, row.converged) == (scheme, False, True)
    assert abs(row.count / data.truth_of("dblp", query) - 1) <= 0.05


@pytest.mark.long
def test_a_part_of_the_calibration_suite():
    held = []
    for pair in [*calibration.pairs()[4::11], *calibration.aggregate_pairs()[::8]]:
        truth, found = calibration.outcomes(pair, 40, "forced", 95)
        held.append(sum(calibration.holds(row, truth) for row in found) / len(found))
    assert min(held) >= 0.9 and sum(held) / len(held) >= 0.95


FORMATS = {
    "formats/air-routes-small-latest.graphml": (1390, 22643, 6115),
    "formats/chesapeake.mtx": (170, 2048, 194),
    "formats/west0067.mtx": (294, 2323, 120),
    "formats/out.opsahl-powergrid": (6594, 18933, 651),
    "formats/marsden-edges.csv": (2174, 85735, 9196),
    "neo4j-exports/apoc/movies.csv": (7, 21, 0),
    "neo4j-exports/apoc/movies.graphml": (7, 21, 0),
    "neo4j-exports/apoc/all.json": (1, 0, 0),
    "neo4j-exports/apoc/all_array.json": (1, 0, 0),
    "neo4j-exports/apoc/multiLabels.json": (4, 0, 0),
    "neo4j-exports/admin-import/movies-basic": (9, 18, 0),
    "neo4j-exports/admin-import/movies-id-spaces": (9, 18, 0),
    "neo4j-exports/admin-import/movies-separate-header": (9, 18, 0),
    "neo4j-exports/bloom": (431, 482, 7),
}


@pytest.mark.parametrize("name", FORMATS)
def test_files_in_other_formats(name):
    nodes = data.FOLDER / "formats/marsden-nodes.csv" if "marsden" in name else None
    with quietly(data.FOLDER / name, nodes=nodes) as connection:
        queries = "MATCH ()-->() RETURN count(*)", "COUNT MATCH wedge", "COUNT MATCH triangle"
        assert tuple(count(connection, query) for query in queries) == FORMATS[name]
        if "movies" in name:
            assert (
                count(
                    connection,
                    "MATCH (m:Movie {title: 'The Matrix'})<--(p {name: 'Keanu Reeves'}) RETURN count(*)",
                )
                == 1
            )
