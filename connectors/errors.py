"""What can go wrong with a source."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from gql.connectors.memory import is_for_lack_of_memory

Notify = Callable[[str], None]


def unheard(_: str) -> None:
    """A `Notify` for notices that are given elsewhere, or not at all."""


class SourceError(Exception):
    """A source's content cannot be read. The message names the place and the cause."""


class Unreachable(SourceError):
    """A file or a server cannot be opened."""


class Changed(Unreachable):
    """The source was written to while it was read."""


def import_extra(module: str, extra: str, purpose: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        if not isinstance(error, ModuleNotFoundError) and is_for_lack_of_memory(error):
            raise
        raise SourceError(
            f'{purpose} needs the package {module}. In gql\'s folder, run: pip install ".[{extra}]"'
        ) from None
