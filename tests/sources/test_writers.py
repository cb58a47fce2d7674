"""What NetworkX, igraph and pandas write is read as the graph that they had, or refused by name."""

import json
import random
import sqlite3
from collections import Counter
from contextlib import closing
from functools import partial

import igraph
import networkx as nx
import numpy as np
import pandas
import pytest

import gql
from tests.support import count, quietly, rows

SEEDS = 0, 1, 4


def random_graph(seed):
    """With a hub, a node without edges, and text for ids in every other one."""
    generator, size = random.Random(seed), [6, 9, 14, 25, 40, 70][seed]
    graph = nx.gnp_random_graph(size, 3 / size, seed, directed=seed % 3 == 0)
    graph.add_edges_from((0, node) for node in range(2, size, 2) if not graph.has_edge(node, 0))
    graph.add_node(size)
    for _, _, values in graph.edges(data=True):
        values["weight"] = generator.randrange(1, 10**4) / 4
    names = {node: f"n{node}é" for node in graph} if seed % 2 else {}
    return nx.relabel_nodes(graph, names)


def as_json(make):
    return lambda graph, path: path.write_text(json.dumps(make(graph)))


def by_igraph(method, **options):
    def write(graph, path):
        copy = igraph.Graph.from_networkx(graph)
        copy.vs["name"] = [str(name).rstrip("é") for name in copy.vs["_nx_name"]]
        del copy.vs["_nx_name"]
        getattr(copy, method)(str(path), **options)

    return write


def by_pandas(method, **options):
    return lambda graph, path: getattr(nx.to_pandas_edgelist(graph), method)(path, **options)


def unnamed_frame(graph, path, **options):
    pandas.DataFrame(list(graph.edges(data="weight"))).to_csv(path, **options)


def to_sqlite(graph, path):
    with closing(sqlite3.connect(path)) as database:
        nx.to_pandas_edgelist(graph).to_sql("edges", database)


# A writer, and the property that has the weight, if any does.
READ = {
    "NetworkX edge list": (nx.write_edgelist, "weight"),
    "NetworkX edge list, commas": (partial(nx.write_edgelist, delimiter=","), "weight"),
    "NetworkX bare edge list": (partial(nx.write_edgelist, data=False), None),
    "NetworkX weighted edge list": (nx.write_weighted_edgelist, "column3"),
    "NetworkX adjlist": (nx.write_adjlist, None),
    "NetworkX adjlist, commas": (partial(nx.write_adjlist, delimiter=","), None),
    "NetworkX multi-line adjlist": (nx.write_multiline_adjlist, "weight"),
    "NetworkX GML": (nx.write_gml, "weight"),
    "NetworkX GEXF": (nx.write_gexf, "weight"),
    "NetworkX GraphML": (nx.write_graphml_xml, "weight"),
    "NetworkX Pajek": (nx.write_pajek, "weight"),
    "NetworkX node-link": (as_json(partial(nx.node_link_data, edges="edges")), "weight"),
    "D3 node-link": (as_json(partial(nx.node_link_data, edges="links")), "weight"),
    "NetworkX adjacency JSON": (as_json(nx.adjacency_data), "weight"),
    "NetworkX Cytoscape": (as_json(nx.cytoscape_data), "weight"),
    "igraph edge list": (by_igraph("write_edgelist"), None),
    "igraph NCOL": (by_igraph("write_ncol"), "column3"),
    "igraph LGL": (by_igraph("write_lgl"), "weight"),
    "igraph GML": (by_igraph("write_gml"), "weight"),
    "igraph GraphML": (by_igraph("write_graphml"), "weight"),
    "igraph GraphMLz": (by_igraph("write_graphmlz"), "weight"),
    "igraph Pajek": (by_igraph("write_pajek"), "weight"),
    "igraph DIMACS": (by_igraph("write_dimacs", source=0, target=1, capacity="weight"), "weight"),
    "pandas CSV": (by_pandas("to_csv"), "weight"),
    "pandas CSV, no names": (unnamed_frame, "`2`"),
    "pandas zip": (by_pandas("to_csv", compression="zip"), "weight"),
    "pandas tar": (by_pandas("to_csv", compression="tar"), "weight"),
    "pandas text": (by_pandas("to_string", index=False), "weight"),
    "pandas ORC": (by_pandas("to_orc"), "weight"),
    "pandas JSON lines": (by_pandas("to_json", orient="records", lines=True), "weight"),
    "pandas JSON values": (by_pandas("to_json", orient="values"), "`2`"),
    **{
        f"pandas JSON {orient}": (by_pandas("to_json", orient=orient), "weight")
        for orient in ("columns", "records", "index", "split", "table")
    },
}
# These list an undirected edge in both directions.
BOTH_WAYS = {
    "pandas matrix": (lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path), "weight"),
    "NumPy matrix": (lambda graph, path: np.savetxt(path, nx.to_numpy_array(graph)), "weight"),
    "igraph matrix": (by_igraph("write_adjacency"), None),
    "dict of lists": (as_json(nx.to_dict_of_lists), None),
    "dict of dicts": (as_json(nx.to_dict_of_dicts), "weight"),
}
REFUSED = {
    "Graphviz DOT": by_igraph("write_dot"),
    "LEDA": by_igraph("write_leda"),
    "pickle": by_igraph("write_picklez"),
    "Python pickle": by_pandas("to_pickle"),
    "graph6": lambda graph, path: nx.write_graph6(graph.to_undirected(), path),
    "sparse6": lambda graph, path: nx.write_sparse6(graph.to_undirected(), path),
    "LaTeX": lambda graph, path: nx.write_latex(graph, path),
    "drawn in text": lambda graph, path: nx.write_network_text(graph, path),
    "HTML": by_pandas("to_html"),
    "XML": by_pandas("to_xml", parser="etree"),
    "Stata": by_pandas("to_stata"),
    "SQLite": to_sqlite,
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", [*READ, *BOTH_WAYS])
def test_round_trips(tmp_path, kind):
    write, weight = (READ | BOTH_WAYS)[kind]
    for seed in SEEDS:
        graph, path, notices = random_graph(seed), tmp_path / f"graph{seed}", []
        write(graph, path)
        stored, plain = graph.to_directed() if kind in BOTH_WAYS else graph, nx.Graph(graph)
        with gql.connect(path, notify=notices.append) as connection:
            assert count(connection, "MATCH ()-->() RETURN count(*)") == stored.number_of_edges()
            assert (
                count(connection, "COUNT MATCH triangle") == sum(nx.triangles(plain).values()) / 3
            )
            assert count(connection, "COUNT MATCH wedge") == sum(
                d * (d - 1) / 2 for _, d in plain.degree
            )
            if weight:
                found = rows(connection, f"MATCH ()-[e]->() RETURN e.{weight}, count(*)")
                assert {row[0]: row.count for row in found} == Counter(
                    w for *_, w in stored.edges(data="weight")
                )
        assert [notice for notice in notices if not notice.startswith(("read ", "compiling"))] == []


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", REFUSED)
def test_other_formats_are_refused_by_name(tmp_path, name):
    REFUSED[name](random_graph(2), tmp_path / "graph")
    with pytest.raises(gql.DataError, match=f"this is .*{name}.*which gql does not read"):
        quietly(tmp_path / "graph")


@pytest.mark.parametrize(
    "kind", ["edge list", "multi-line adjlist", "GML", "GEXF", "GraphML", "node-link"]
)
def test_parallel_edges_loops_and_properties(tmp_path, kind):
    note = 'it\'s {a}, "b": <c> & é\\'
    graph = nx.MultiDiGraph()
    graph.add_edge("a", "b", note=note, at=2**40, type="PAYS")
    graph.add_edge("a", "b", at=-3, type="PAYS", share=0.5)
    graph.add_edge("b", "b", note="007", type="OWES")
    READ[f"NetworkX {kind}"][0](graph, tmp_path / "graph")
    with quietly(tmp_path / "graph") as connection:
        found = rows(
            connection, "MATCH (a)-[e]->(b) RETURN a = b, type(e), e.note, e.at, e.share, count(*)"
        )
    assert {row[:5] for row in found} == {
        (False, "PAYS", note, 2**40, None),
        (False, "PAYS", None, -3, 0.5),
        (True, "OWES", "007", None, None),
    }
