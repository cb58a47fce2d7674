"""The connections that gql reads Neo4j with. Clients share one only if they log in in the same way."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from weakref import WeakSet

import neo4j

from gql.connection import Connection
from gql.executor.control import Control
from gql.language.source import Source
from gql.results.chunks import Chunks
from gql.results.result import Result
from gql.server.packstream import pack

_MOST_KEPT = 8


class Rights(NamedTuple):
    """What Neo4j has just accepted of a client."""

    token: Mapping[str, Any]
    database: str
    impersonated_user: str | None

    @property
    def key(self) -> bytes:
        return hashlib.sha256(pack([sorted(self.token.items()), *self[1:]])).digest()

    @property
    def auth(self) -> neo4j.Auth:
        named = [self.token.get(key) for key in ("scheme", "principal", "credentials", "realm")]
        return neo4j.Auth(named[0] or "none", *named[1:], **self.token.get("parameters") or {})


@dataclass
class _Shared:
    opening: threading.RLock = field(default_factory=threading.RLock)
    connection: Connection | None = None
    users: int = 0
    streams: WeakSet[Chunks] = field(default_factory=WeakSet)
    """Results whose later rows still need the connection."""

    @property
    def is_idle(self) -> bool:
        return not self.users and not self.streams


class Copies:
    def __init__(self, connect: Callable[..., Connection]) -> None:
        self._connect, self._lock = connect, threading.Lock()
        self._kept = OrderedDict[bytes, _Shared]()

    def result_of(
        self, rights: Rights, text: str, parameters: Mapping[str, Any], control: Control
    ) -> Result:
        with self._lock:
            shared = self._kept.setdefault(key := rights.key, _Shared())
            self._kept.move_to_end(key)
            shared.users += 1
        try:
            with control.holding(shared.opening):
                shared.connection = shared.connection or self._connect(
                    auth=rights.auth,
                    database=rights.database,
                    impersonated_user=rights.impersonated_user,
                )
            result = shared.connection.native_result_of(Source(text), parameters, control)
            if not result.chunks.is_complete:
                shared.streams.add(result.chunks)
            return result
        finally:
            with self._lock:
                shared.users -= 1
            if len(self._kept) > _MOST_KEPT:
                self.close_one()

    def close_one(self) -> bool:
        """That which has been idle for longest, if any."""
        with self._lock:
            key = next((key for key, each in self._kept.items() if each.is_idle), None)
            closed = self._kept.pop(key).connection if key else None
        if closed:
            closed.close()
        return key is not None
