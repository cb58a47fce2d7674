"""gql's errors and warnings under Neo4j's codes, from which drivers tell what to try again."""

import re
from collections.abc import Sequence
from typing import Any

from gql.connectors.errors import Unreachable
from gql.connectors.memory import is_for_lack_of_memory
from gql.connectors.neo.causes import Forbidden, Refused
from gql.errors import DataError, Error, NotSupportedError, OperationalError, ProgrammingError
from gql.executor.errors import TooLarge
from gql.executor.grouping import TooManyGroups
from gql.language.diagnosis import is_a_refused_write
from gql.server.messages import BoltVersion, Tag, message

INVALID_REQUEST = "Neo.ClientError.Request.Invalid"
UNAUTHORIZED = "Neo.ClientError.Security.Unauthorized"
FORBIDDEN = "Neo.ClientError.Security.Forbidden"
NO_DATABASE = "Neo.ClientError.Database.DatabaseNotFound"
BAD_ARGUMENT = "Neo.ClientError.Statement.ArgumentError"
UNSUPPORTED = "Neo.ClientError.Statement.UnsupportedOperationError"
TERMINATED = "Neo.ClientError.Transaction.Terminated"
TIMED_OUT = "Neo.ClientError.Transaction.TransactionTimedOutClientConfiguration"
UNAVAILABLE = "Neo.TransientError.General.DatabaseUnavailable"
OUT_OF_MEMORY = "Neo.TransientError.General.MemoryPoolOutOfMemoryError"
_READ_ONLY = "Neo.ClientError.Statement.AccessMode"
_FAULT = "Neo.DatabaseError.General.UnknownError"
# The first that fits an error's class and its message.
_CODES: tuple[tuple[type[Error], str, str], ...] = (
    (ProgrammingError, r": the parameter \S+ has no value", "Statement.ParameterMissing"),
    (ProgrammingError, "", "Statement.SyntaxError"),
    (NotSupportedError, "not run procedures", "Procedure.ProcedureNotFound"),
    (NotSupportedError, "", "Statement.UnsupportedOperationError"),
    (DataError, "by zero|overflow", "Statement.ArithmeticError"),
    (DataError, "", "Statement.TypeError"),
    (OperationalError, "the time ran out|--read-timeout", "Transaction.TransactionTimedOut"),
)
_BY_CAUSE = (
    (Refused, UNAUTHORIZED),
    (Forbidden, FORBIDDEN),
    (TooLarge | TooManyGroups, OUT_OF_MEMORY),
)
_GENERAL_ERROR = "50N42", "error: general processing exception - unexpected error"
_SYNTAX_ERROR = "42001", "error: syntax error or access rule violation - invalid syntax"
_WARNING_CODE, _WARNING_TITLE = "Neo.ClientNotification.Statement.GqlWarning", "A warning from gql"


class Failure(Exception):
    """A request has failed. Its connection lives on, and takes requests again after a RESET."""

    def __init__(self, code: str, text: str) -> None:
        super().__init__(text)
        self.code = code

    @classmethod
    def of(cls, error: Exception) -> "Failure":
        if isinstance(error, Failure):
            return error
        text, cause = str(error), error.__cause__ or error
        for own_class, code in _BY_CAUSE:
            if isinstance(cause, own_class):
                return cls(code, text)
        if is_a_refused_write(error):
            return cls(_READ_ONLY, text)
        for kind, pattern, code in _CODES:
            if isinstance(error, kind) and re.search(pattern, text.partition("\n")[0]):
                return cls(f"Neo.ClientError.{code}", text)
        if isinstance(cause, Unreachable):
            return cls(UNAVAILABLE, text)
        if is_for_lack_of_memory(cause):
            return cls(OUT_OF_MEMORY, text)
        is_known = isinstance(error, Error)
        return cls(_FAULT, text if is_known else f"a fault in gql ({type(error).__name__}: {text})")

    def message(self, version: BoltVersion) -> bytes:
        if version < (5, 7):
            return message(Tag.FAILURE, {"code": self.code, "message": str(self)})
        status, description = _SYNTAX_ERROR if self.code.endswith("SyntaxError") else _GENERAL_ERROR
        fields = {"gql_status": status, "description": f"{description}. {self}"}
        return message(Tag.FAILURE, {"neo4j_code": self.code, "message": str(self), **fields})


def notifications(warnings: Sequence[str], has_rows: bool, version: BoltVersion) -> dict[str, Any]:
    """The entries of a result's last SUCCESS that tell of its warnings."""
    named = [{"title": _WARNING_TITLE, "description": text} for text in warnings]
    if version < (5, 6):
        rest = {"code": _WARNING_CODE, "severity": "WARNING", "category": "GENERIC"}
        return {"notifications": [each | rest for each in named]} if named else {}
    record = {"_severity": "WARNING", "_classification": "GENERIC"}
    statuses: list[dict[str, Any]] = [
        {
            **each,
            "gql_status": "01N42",
            "status_description": f"warn: {each['description']}",
            "neo4j_code": _WARNING_CODE,
            "diagnostic_record": record,
        }
        for each in named
    ]
    outcome = ("00000", "note: successful completion") if has_rows else ("02000", "note: no data")
    own = {"gql_status": outcome[0], "status_description": outcome[1]}
    return {"statuses": [*statuses, own] if has_rows else [own, *statuses]}
