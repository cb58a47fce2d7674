"""From an argument that names a source to the files or the object that it stands for."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

from gql.connectors.errors import Unreachable
from gql.connectors.folders.selection import MOST_FILES, is_unseen, selection_of

STANDARD_INPUT = "-"
_DEEPEST = 8


@dataclass(frozen=True)
class Input:
    """One table: files to join end to end, or an object. Its role may be left to its content."""

    content: Any
    for_nodes: bool | None
    names: tuple[str, ...] = ()
    """Labels for all its nodes, or the type of its relationships."""
    constants: tuple[tuple[str, str], ...] = ()
    """Properties for all its rows."""
    collection: str = ""
    """If the files are not one table, whose folder they are."""
    member: str = ""
    """The file or the folder that is meant inside an archive."""
    notices: tuple[str, ...] = ()

    @property
    def paths(self) -> list[Path]:
        return self.content if isinstance(self.content, list) else []


def _files_under(folder: Path, depth: int = 0) -> Iterator[Path]:
    """The nearer ones first."""
    entries = [path for path in sorted(folder.iterdir()) if not is_unseen(path.name)]
    yield from (path for path in entries if path.is_file() and path.stat().st_size)
    for path in entries:
        if path.is_dir() and depth < _DEEPEST and os.access(path, os.R_OK | os.X_OK):
            is_partition = "=" in path.name
            yield from islice(
                _files_under(path, depth + 1), None if is_partition else MOST_FILES // 10 + 1
            )


def _folder_inputs(folder: Path, for_nodes: bool, names: tuple[str, ...]) -> list[Input]:
    try:
        found = islice(_files_under(folder), MOST_FILES + 1)
        selection = selection_of(
            [path.relative_to(folder).as_posix() for path in found], str(folder)
        )
    except OSError as error:
        raise Unreachable(f"{error.filename}: {error.strerror}") from None
    first, *others = (
        Input(
            [folder / name for name in group.names],
            for_nodes or group.for_nodes,
            names,
            group.constants,
            group.collection,
        )
        for group in selection.groups
    )
    return [replace(first, notices=tuple(selection.notices)), *others]


def inputs_of(given: Any, for_nodes: bool, named: bool) -> list[Input]:
    """The inputs for one argument. If `named`, it may start with `Label:Label=` or `TYPE=`."""
    names: tuple[str, ...] = ()
    if isinstance(given, tuple):
        prefix, given = given
        names = tuple(prefix.split(":")) if for_nodes else (prefix,)
    if not isinstance(given, str | os.PathLike):
        return [Input(given, for_nodes, names)]
    text = os.fspath(given)
    if named and "=" in text and not names and not os.path.exists(text):
        return inputs_of(tuple(text.split("=", 1)), for_nodes, False)
    if text == STANDARD_INPUT:
        return [Input([Path(text)], for_nodes, names)]
    whole = Path(os.path.expanduser(text))
    if archive := next((above for above in whole.parents if os.path.isfile(above)), None):
        return [Input([archive], for_nodes, names, member=whole.relative_to(archive).as_posix())]
    parts = [text] if os.path.exists(text) else text.split(",")
    paths = [Path(os.path.expanduser(part)) for part in parts]
    for path in paths:
        if not text or not os.path.exists(path):
            raise Unreachable(f"{path if len(paths) > 1 else text}: no such file or folder")
    if paths[0].is_dir():
        return _folder_inputs(paths[0], for_nodes, names)
    return [Input(paths, for_nodes, names)]
