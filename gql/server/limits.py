"""What the server refuses."""

from typing import NamedTuple


class Limits(NamedTuple):
    connections: int = 400
    login_seconds: float = 10.0
    """From connecting until the credentials have been accepted."""
    login_message_bytes: int = 1 << 16
    message_bytes: int = 1 << 26
    other_message_bytes: int = 1 << 20
    """For any but RUN, since those are read between other clients' requests."""
    depth: int = 100
    """Of lists and maps within each other, in a message that gql itself reads."""
    open_results: int = 32
    """Of gql's own, in one transaction."""
    shutdown_seconds: float = 5.0
    """How long running work may go on after SIGTERM."""


class ProtocolError(Exception):
    """The client has broken the protocol or passed a limit. It is told so, and disconnected."""
