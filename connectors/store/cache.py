"""The user's folder of snapshots. Nothing in it is precious: a bad entry is read anew."""

import contextlib
import json
import os
import re
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import xxhash

from gql.connectors.errors import Notify, SourceError
from gql.connectors.store.container import TEMPORARY_SUFFIX

Entry = TypeVar("Entry")
DEFAULT_LIMIT_GB = 20.0
# Only files named like this are ever removed, so a snapshot saved in the same folder is safe.
_ENTRY = re.compile(
    rf"\.?[0-9a-f]{{32}}(\.table)?\.cached(\.[0-9a-f]+{re.escape(TEMPORARY_SUFFIX)})?"
)
_ABANDONED_SECONDS = 3600
_LARGEST_TABLE_SHARE = 0.25


class TableKey(list[Any]):
    """The key of a table that is made from a snapshot. Tables never push a snapshot out."""


def folder() -> Path:
    if chosen := os.environ.get("GQL_CACHE_DIR"):
        return Path(chosen).expanduser()
    from platformdirs import user_cache_path

    return user_cache_path("gql")


def entry_path(key: Any) -> Path:
    digest = xxhash.xxh3_128_hexdigest(json.dumps(key, default=str).encode())
    return folder() / f"{digest}{'.table' if isinstance(key, TableKey) else ''}.cached"


def fetch(key: Any, load: Callable[[Path], Entry]) -> Entry | None:
    path = entry_path(key)
    try:
        entry = load(path)
    except SourceError:
        return None
    with contextlib.suppress(OSError):
        os.utime(path)
    return entry


def place_for(key: Any) -> Path:
    folder().mkdir(mode=0o700, parents=True, exist_ok=True)
    return entry_path(key)


def make_room_for(key: Any) -> bool:
    """For an entry that was written in its place. Returns whether it stays."""
    _evict(_limit())
    return entry_path(key).exists()


def has_room_for_table(size: int) -> bool:
    """A larger one would push out the other tables that the same query needs."""
    return size <= _limit() * _LARGEST_TABLE_SHARE


def store(key: Any, save: Callable[[Path], None], notify: Notify) -> None:
    """Save an entry and make room for it. A failure costs only the next command's time."""
    limit = _limit()
    try:
        save(place_for(key))
        _evict(limit)
    except (OSError, SourceError) as error:
        notify(f"the graph was not cached: {error}")


def clear() -> int:
    """Remove every entry, and return the bytes freed."""
    return sum(_remove(path, status) for path, status in _entries())


def _limit() -> float:
    stated = os.environ.get("GQL_CACHE_LIMIT") or DEFAULT_LIMIT_GB
    try:
        return float(stated) * 1e9
    except ValueError:
        raise SourceError(f"GQL_CACHE_LIMIT must be a number of GB, not {stated!r}") from None


def _entries() -> list[tuple[Path, os.stat_result]]:
    found = []
    for path in folder().glob("*.cached*"):
        with contextlib.suppress(FileNotFoundError):
            if _ENTRY.fullmatch(path.name):
                found.append((path, path.stat()))
    return found


def _remove(path: Path, status: os.stat_result) -> int:
    try:
        path.unlink(missing_ok=True)
    except PermissionError:
        if sys.platform != "win32":
            raise
        return 0  # Another process has it open.
    return status.st_size


def _order_of_keeping(entry: tuple[Path, os.stat_result]) -> tuple[bool, int]:
    path, status = entry
    return ".table" in path.suffixes, -status.st_mtime_ns


def _evict(limit: float) -> None:
    """Remove the least recently used entries, tables first, and half-written ones."""
    kept = 0
    for path, status in sorted(_entries(), key=_order_of_keeping):
        if path.suffix == TEMPORARY_SUFFIX:
            if time.time() - status.st_mtime > _ABANDONED_SECONDS:
                _remove(path, status)
        elif kept + status.st_size > limit:
            _remove(path, status)
        else:
            kept += status.st_size
