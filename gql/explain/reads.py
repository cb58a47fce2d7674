"""What EXPLAIN says of the parts of a database that a statement reads."""

from collections.abc import Iterable

from gql.connectors.neo.parts.request import Pending
from gql.results.result import Line

_STATES = {
    "cached": "cached",
    "append": "cached, and to get the new ones",
    "check": "cached, and to be checked on the server",
    "read": "to be read",
}


def read_lines(parts: Iterable[Pending]) -> list[Line]:
    lines: list[Line] = []
    for part in parts:
        domain, field = part.key
        bounded = domain.kind == "ends" or (domain.on_edges and domain.source and domain.target)
        kind = "relationships" if domain.on_edges else "nodes"
        hedge = "about " if domain.where else "at most " if bounded else ""
        detail = f"{hedge}{part.size:,} {kind}, {_STATES[part.state]}"
        if part.or_tests:
            detail += (
                f"; if the values are long, only {' and '.join(t.shown for t in part.or_tests)}"
            )
        lines.append(("read", f"{domain}: {field}", detail, part.seconds or None))
    return lines
