"""Counts patterns in graphs in milliseconds, with an honest error bar. A PEP 249 module.

>>> import gql
>>> with gql.connect({"source": [1, 2, 3], "target": [2, 3, 1]}) as connection:
...     connection.execute("COUNT MATCH triangle").fetchone().count
1
"""

import os

from gql.errors import (
    DatabaseError,
    DataError,
    Error,
    IntegrityError,
    InterfaceError,
    InternalError,
    NotSupportedError,
    OperationalError,
    ProgrammingError,
    Warning,
)

# A checkout links to the three folders beside this one, unless Git has no links, as on Windows.
if not os.path.isdir(os.path.join(__path__[0], "planner")):
    __path__.append(os.path.dirname(__path__[0]))

__version__ = "0.1.0"
apilevel = "2.0"
paramstyle = "named"
# Threads may share the module and a connection, whose queries take turns, but not a cursor.
threadsafety = 2

# The rest loads on first use, so that `gql --help` imports neither NumPy nor numba.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from gql.connection import Connection, connect
    from gql.connectors.elements import Node, Path, Relationship
    from gql.cursor import Cursor
    from gql.dbtypes import (
        BINARY,
        DATETIME,
        NUMBER,
        ROWID,
        STRING,
        Binary,
        Date,
        DateFromTicks,
        Time,
        TimeFromTicks,
        Timestamp,
        TimestampFromTicks,
    )
    from gql.executor.control import Progress
    from gql.results.result import Row

_HOMES = {
    "connect": "gql.connection",
    "Connection": "gql.connection",
    "Cursor": "gql.cursor",
    **dict.fromkeys(["Node", "Path", "Relationship"], "gql.connectors.elements"),
    "Progress": "gql.executor.control",
    "Row": "gql.results.result",
}

__all__ = [
    "BINARY",
    "DATETIME",
    "NUMBER",
    "ROWID",
    "STRING",
    "Binary",
    "Connection",
    "Cursor",
    "DataError",
    "DatabaseError",
    "Date",
    "DateFromTicks",
    "Error",
    "IntegrityError",
    "InterfaceError",
    "InternalError",
    "Node",
    "NotSupportedError",
    "OperationalError",
    "Path",
    "ProgrammingError",
    "Progress",
    "Relationship",
    "Row",
    "Time",
    "TimeFromTicks",
    "Timestamp",
    "TimestampFromTicks",
    "Warning",
    "apilevel",
    "connect",
    "paramstyle",
    "threadsafety",
]


def load_ipython_extension(shell: object) -> None:
    """Called by `%load_ext gql`. It adds the cell magic `%%gql`."""
    from importlib import import_module

    import_module("gql.notebook").register(shell)


def __getattr__(name: str) -> object:
    from importlib import import_module

    if name not in __all__:
        raise AttributeError(f"module 'gql' has no attribute {name!r}")
    return getattr(import_module(_HOMES.get(name, "gql.dbtypes")), name)
