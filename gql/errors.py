"""The exception tree of PEP 249."""


class Warning(UserWarning):
    """A query ran, but perhaps not as it was meant."""


class Error(Exception):
    """Base of all of gql's errors."""


class InterfaceError(Error):
    """A closed connection or cursor was used, or `connect` got a wrong argument."""


class DatabaseError(Error):
    """Base of the errors about a graph or a query."""


class DataError(DatabaseError):
    """A source cannot be read, or a condition fails on its values."""


class OperationalError(DatabaseError):
    """A file, a server or a cluster is out of reach, or the time ran out."""


class IntegrityError(DatabaseError):
    """Required by PEP 249. gql never writes, so it never raises this."""


class InternalError(DatabaseError):
    """A fault in gql itself."""


class ProgrammingError(DatabaseError):
    """A query is wrong. The message points at the place."""


class NotSupportedError(DatabaseError):
    """A query is valid Cypher that gql does not run. The message names the construct."""
