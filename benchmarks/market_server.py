"""The synthetic market in a real Neo4j."""

import runpy
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from benchmarks import data
from examples.neo4j_server import Neo4jServer

_LABELS = ("Customer", "Product", "Device")
_IMPORT_TYPES = {"int64": "long", "double": "double", "bool": "boolean", "string": "string"}
_ENDS = {"source": ":START_ID", "target": ":END_ID"}


def _for_import(table: pa.Table) -> pa.Table:
    """The table with the header and the times that neo4j-admin reads."""
    columns = {}
    for name, column in zip(table.column_names, table.columns, strict=True):
        if name in _ENDS:
            columns[_ENDS[name]] = column
        elif name == "id":
            columns["id:ID"] = column
        elif pa.types.is_timestamp(column.type):
            columns[f"{name}:datetime"] = pc.strftime(column, "%Y-%m-%dT%H:%M:%SZ")
        else:
            columns[f"{name}:{_IMPORT_TYPES[str(column.type)]}"] = column
    return pa.table(columns)


def started(home: Path, scale: float = 1.0) -> Neo4jServer:
    """A running server with the market, and a unique index on each label's `id`."""
    server, flags = Neo4jServer(home, heap="3g"), []
    home.mkdir()
    tables = runpy.run_path(str(data.FOLDER / "market/generate.py"))["tables"](scale)
    for name, table in tables.items():
        csv.write_csv(_for_import(table), home / f"{name}.csv")
        flags.append(f"--{'nodes' if name in _LABELS else 'relationships'}={name}={name}.csv")
    server.admin("database", "import", "full", "--id-type=integer", *flags)
    server.start()
    with server.driver() as driver:
        for label in _LABELS:
            driver.execute_query(f"CREATE CONSTRAINT FOR (n:{label}) REQUIRE n.id IS UNIQUE")
        driver.execute_query("CALL db.awaitIndexes()")
    return server
