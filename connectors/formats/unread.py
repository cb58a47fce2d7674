"""Formats that gql knows only well enough to refuse them by name."""

import re
from collections.abc import Collection

from gql.connectors.errors import SourceError
from gql.connectors.formats.document import Document, extension_of

_AS_TABLE, _AS_GRAPH = "Save it as CSV or Parquet.", "Save it as GraphML or as a list of edges."
_UNPACK, _AS_TRIPLES = "Unpack it.", "Save it as N-Triples."
_BINARY = (
    (rb"\xd0\xcf\x11\xe0", "Excel's old .xls format", "Save it as .xlsx or CSV."),
    (rb"\x80[\x02-\x05]", "a Python pickle", _AS_GRAPH),
    (rb"\x89HDF", "HDF5", _AS_TABLE),
    (rb"\x93NUMPY", "a NumPy array", _AS_TABLE),
    (rb"MATLAB \d", "a MATLAB file", "Save it as Matrix Market."),
    (rb"RD[XAB][23]\n|[XB]\n\0\0\0", "R's own format", _AS_TABLE),
    (rb"SQLite format 3\0", "an SQLite database", _AS_TABLE),
    (rb"(?s).{8}DUCK.\0", "a DuckDB database", _AS_TABLE),
    (rb"Obj\x01", "Avro", _AS_TABLE),
    (rb"<stata_dta>|[q-s][\x01\x02]\x01\0", "a Stata file", _AS_TABLE),
    (rb"\$FL[23]@", "an SPSS file", _AS_TABLE),
    (rb"\xe2\x9b\xbe gt", "graph-tool's format", _AS_GRAPH),
    (rb"7z\xbc\xaf", "a 7z archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb"\x04\x22\x4d\x18", "LZ4", _UNPACK),
    (rb"DZV1|DGV1", "a Neo4j dump", "Load it into a server, and pass its address."),
    (rb"%PDF-", "a PDF document", _AS_TABLE),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "a picture", _AS_GRAPH),
    (rb"version https://git-lfs", "a Git LFS pointer", "Run git lfs pull."),
)
_TEXT = (
    (
        rb'(?s:/\*.*?\*/\s*+)?(?i:(?:strict\s++)?(?:di)?graph)\b\s*+(?:"[^"]*+"|\w++)?\s*+\{',
        "Graphviz DOT",
        _AS_GRAPH,
    ),
    (rb"LEDA\.GRAPH", "LEDA", _AS_GRAPH),
    (rb"(?i:dl[\s,]++(?:n|nr|nc|nm|format)\s*+[=\d])", "UCINET DL", "Save it as Pajek."),
    (rb"(?i:nodedef>)", "GDF", "Save it as GEXF or GraphML."),
    (rb"(?i:\*(?:node|tie) data)", "NetDraw's VNA", "Save it as Pajek."),
    (rb"\(tlp ", "Tulip", _AS_GRAPH),
    (rb">>(?:di)?(?:graph|sparse)6<<", "graph6 or sparse6", _AS_GRAPH),
    (rb"@(?:prefix|base)\s|(?:PREFIX\s++\w*+:|BASE)\s*+<", "Turtle", _AS_TRIPLES),
    (rb"(?i:@relation\s)", "ARFF", _AS_TABLE),
    (rb"\\(?:begin|documentclass)\b", "LaTeX", _AS_TABLE),
    (rb"%YAML|!!python", "YAML", _AS_GRAPH),
    (
        rb"(?i::begin\b|(?:CREATE|MERGE)\s*+\(\w*+\s*+[:{]|CREATE (?:CONSTRAINT|INDEX) )",
        "a Cypher script",
        "Run it on a server, and pass its address.",
    ),
    (
        rb"(?:--.*+\s*+)*+(?i:(?:CREATE|DROP) TABLE |INSERT INTO |BEGIN TRANSACTION)",
        "an SQL script",
        _AS_TABLE,
    ),
    (
        rb"\|.*+\n\|[ :]?-{2,}|\+-{3,}[-+]*+\n|\xe2[\x94\x95][\x8c\x92\x99\x9f]",
        "a table or a tree drawn in text",
        _AS_TABLE,
    ),
)
_XML = {
    "RDF": ("RDF/XML", _AS_TRIPLES),
    "graph": ("XGMML", _AS_GRAPH),
    "gxl": ("GXL", _AS_GRAPH),
    "svg": ("an SVG picture", _AS_GRAPH),
    **dict.fromkeys(("html", "HTML", "table"), ("HTML", _AS_TABLE)),
}
_EXTENSIONS = {
    **dict.fromkeys(("g6", "s6", "d6"), ("graph6 or sparse6", _AS_GRAPH)),
    **dict.fromkeys(("dot", "gv"), ("Graphviz DOT", _AS_GRAPH)),
    **dict.fromkeys(("yaml", "yml"), ("YAML", _AS_GRAPH)),
    **dict.fromkeys(("cx", "cx2"), ("Cytoscape's CX", "Save it as SIF, GraphML or .cyjs.")),
    "hgr": ("an hMETIS hypergraph", _AS_GRAPH),
    "clu": ("a Pajek partition", "Pass the network."),
}


def refusal(place: str, name: str, advice: str) -> SourceError:
    return SourceError(f"{place}: this is {name}, which gql does not read. {advice}")


def refuse_known_bytes(data: bytes, place: str) -> None:
    for pattern, name, advice in _BINARY:
        if re.match(pattern, data):
            raise refusal(place, name, advice)


def refuse_known_members(names: Collection[str], place: str) -> None:
    """Some formats are zip archives."""
    if "[Content_Types].xml" in names or {"mimetype", "content.xml"} <= set(names):
        raise refusal(place, "an office document other than .xlsx", _AS_TABLE)
    if names and all(name.endswith(".npy") for name in names):
        raise refusal(place, "NumPy's .npz", _AS_TABLE)


def refuse_known_text(document: Document, root: str) -> None:
    """`root` is the outermost element of XML."""
    for pattern, name, advice in _TEXT:
        if document.starts(pattern, b"#") or document.starts(pattern, b"%"):
            raise refusal(document.place, name, advice)
    if root and (
        root in _XML
        or document.starts(rb"<[?!]")
        or document.data.rstrip().endswith(f"{root}>".encode())
    ):
        raise refusal(
            document.place, *_XML.get(root, (f"XML of the kind <{root[:40]}>", _AS_GRAPH))
        )
    if found := _EXTENSIONS.get(extension_of(document.place)):
        raise refusal(document.place, *found)
