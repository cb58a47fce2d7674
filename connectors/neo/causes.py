"""Names the cause of a failure of the driver or the server."""

import re
import socket
import ssl
from contextlib import suppress
from urllib.parse import urlsplit

from neo4j import exceptions

from gql.connectors.errors import SourceError, Unreachable

FAILURES = (exceptions.Neo4jError, exceptions.DriverError, OSError, ValueError)
_BOLT_PORT, _HANDSHAKE_SECONDS = 7687, 2


class Refused(Unreachable):
    """The server did not accept the credentials."""


class Forbidden(Unreachable):
    """The user lacks a privilege."""


class Passing(Unreachable):
    """The same query may well work a moment later."""


class Lost(Passing):
    """The connection broke."""


class OverLimit(Unreachable):
    """The query passed a limit of the server's, within which a smaller one may stay."""


class Rejected(SourceError):
    """The server found fault with a query."""


class WouldWrite(SourceError):
    """A query tried to write in a read transaction."""


class Undecodable(SourceError):
    """The driver has no Python value for something that the server sent."""


def explained(error: Exception, place: str, user: str, database: str | None) -> SourceError:
    code = getattr(error, "code", None) or ""
    # The driver's own errors have only a placeholder there, and some versions warn of reading it.
    message = (code and getattr(error, "message", None)) or str(error)
    said = message.splitlines()[0] if message else code
    if "AccessMode" in code or "ReadOnly" in code:
        return WouldWrite(f"{place}: the projection would write, and gql only reads")
    if "CredentialsExpired" in code:
        return Unreachable(f"{place}: {user or 'the user'} must first change their password")
    if "Forbidden" in code:
        return Forbidden(f"{place}: {user or 'the user'} lacks a privilege. Neo4j says: {said}")
    if "Security" in code:
        return Refused(
            f"{place} refused the password of {user or 'the user'}"
            f" ({code.rpartition('.')[2]}). Set NEO4J_PASSWORD, and --user or NEO4J_USERNAME."
        )
    if isinstance(error, exceptions.BrokenRecordError):
        return Undecodable(f"{place} sent a value that its driver cannot read: {error.__cause__}")
    if "DatabaseNotFound" in code:
        return Unreachable(f"{place} has no database {database!r} (--database)")
    if "Memory" in code:
        return OverLimit(f"{place} reached its memory limit. Neo4j says: {said}")
    if "TimedOut" in code:
        return OverLimit(f"{place} reached its time limit for a transaction. Neo4j says: {said}")
    if "Terminated" in code:
        return Unreachable(f"{place} ended gql's transaction. Neo4j says: {said}")
    if "EntityNotFound" in code or ".TransientError." in code:
        return Passing(f"{place} could not answer. Neo4j says: {said}")
    if ".Statement." in code or ".Procedure." in code:
        return Rejected(f"{place}: {message}")
    if code:
        return Unreachable(f"{place} failed with {code}: {said}")
    if isinstance(error, ValueError) and "are not supported" in said:
        return SourceError(f"a parameter cannot be sent to {place}: {said}")
    # After failing to connect, the driver lists each address that it tried, with the system's reason.
    reasons = re.findall(r"(?m)\(reason (?:\[\w+ -?\d+\] )?(.+)\)$", message)
    return Lost(f"{place}: the connection was lost ({reasons[-1] if reasons else said})")


def never_reached(place: str, lost: Lost) -> Unreachable:
    """Under routing the driver keeps the cause to itself, so a handshake of gql's own finds it."""
    with suppress(OSError, ValueError):
        address = urlsplit(place)
        plain, _, security = address.scheme.partition("+")
        host = address.hostname or "localhost"
        context = ssl.create_default_context()
        if security != "s":
            context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        with socket.create_connection(
            (host, address.port or _BOLT_PORT), _HANDSHAKE_SECONDS
        ) as line:
            try:
                context.wrap_socket(line, server_hostname=host).close()
            except ssl.SSLCertVerificationError as error:
                return Unreachable(
                    f"the certificate of {place} is not trusted ({error.verify_message}). Set"
                    f" SSL_CERT_FILE to its authority's file, or skip the check with {plain}+ssc://."
                )
            except (ssl.SSLError, ConnectionError):
                if security:
                    return Unreachable(f"{place} does not offer encryption. Use {plain}://.")
            else:
                if not security:
                    return Unreachable(f"{place} asks for encryption. Use {plain}+s://.")
    return Unreachable(f"cannot reach {place} {str(lost).partition(' was lost ')[2]}")
