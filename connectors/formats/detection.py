"""Picks a text's format by its content, and by its name where two formats look alike."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from gql.connectors.assembly import EdgeTable, Table
from gql.connectors.formats.document import Document
from gql.connectors.formats.gexf import read_gexf
from gql.connectors.formats.graphml import read_graphml
from gql.connectors.formats.json_forms.reader import is_json, read_json
from gql.connectors.formats.lines import (
    adjacency,
    gml,
    lg,
    matrix_market,
    networkx_text,
    numbered,
    pajek,
    triples,
)
from gql.connectors.formats.unread import refuse_known_text
from gql.connectors.formats.xml_reader import root_of
from gql.connectors.tables.raw import RawTable
from gql.connectors.tables.roles import guessed_names, label_lists


class Format(NamedTuple):
    title: str
    fits: Callable[[Document], bool]
    read: Callable[[Document], list[Table] | RawTable]
    flag: str = ""
    """Its name for `--read-as`, if it can be mistaken for a table."""

    def tables(self, document: Document) -> list[Table] | RawTable:
        found = self.read(document)
        return found if isinstance(found, RawTable) else list(map(self._completed, found))

    def _completed(self, table: Table) -> Table:
        """As in a table, properties called type and labels also give those."""
        if isinstance(table, EdgeTable):
            types = (
                table.types
                if table.types and table.types.known_count
                else guessed_names(table.properties, ("type",))
            )
            return replace(table, types=types, read_as=table.read_as or f"as {self.title}")
        if not (table.labels and table.labels.known_count) and (
            labels := guessed_names(table.properties, ("labels",))
        ):
            return replace(table, labels=label_lists(labels))
        return table


# These say what they are.
_MARKED = (
    Format("GraphML", lambda document: root_of(document) == "graphml", read_graphml),
    Format("GEXF", lambda document: root_of(document) == "gexf", read_gexf),
    Format("N-Triples", triples.is_triples, triples.read_triples),
    Format("Matrix Market", matrix_market.is_matrix_market, matrix_market.read_matrix_market),
    Format("KONECT", matrix_market.is_konect, matrix_market.read_konect),
    Format("GML", gml.is_gml, gml.read_gml),
)
_AFTER_REFUSALS = (
    Format("JSON", is_json, read_json),
    Format("Pajek", pajek.is_pajek, pajek.read_pajek),
)
# These could also be tables.
_PLAIN = (
    Format("SIF", adjacency.is_sif, adjacency.read_sif, "sif"),
    Format("DIMACS", numbered.is_dimacs, numbered.read_dimacs),
    Format("t, v and e lines", lg.is_lg, lg.read_lg),
    Format("NetworkX's multi-line lists", networkx_text.is_multiline, networkx_text.read_multiline),
    Format("NetworkX's edge list", networkx_text.is_edge_list, networkx_text.read_edge_list),
    Format("LGL", adjacency.is_lgl, adjacency.read_lgl, "lgl"),
    Format("METIS", numbered.is_metis, numbered.read_metis, "metis"),
    Format("lists of neighbours", adjacency.is_adjacency, adjacency.read_adjacency, "adjacency"),
)


def format_of(document: Document, for_nodes: bool) -> Format | None:
    """None for delimited text."""
    if not document.head:
        return None
    if marked := next((each for each in _MARKED if each.fits(document)), None):
        return marked
    options = document.options
    if not options.read_as:
        refuse_known_text(document, root_of(document))
    if found := next((each for each in _AFTER_REFUSALS if each.fits(document)), None):
        return found
    if for_nodes or options.read_as:
        return next(
            (each for each in _PLAIN if each.flag == options.read_as and not for_nodes), None
        )
    told = options.columns or options.source or options.target or options.header is not None
    return next((each for each in _PLAIN if not (told and each.flag) and each.fits(document)), None)
