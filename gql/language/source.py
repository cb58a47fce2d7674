"""A query's text: how to cut a script into statements, and how to point at a place in one."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from gql.errors import Error, NotSupportedError, ProgrammingError

# Strings, quoted names and comments, closed or not, and the semicolons outside them.
_PIECES = re.compile(
    r"""'(?:[^'\\]|\\.)*+'?|"(?:[^"\\]|\\.)*+"?|`[^`]*`?|//[^\n]*|/\*.*?(?:\*/|\Z)|;""", re.DOTALL
)
_SHOWN = 100


def without_comments(text: str) -> str:
    return _PIECES.sub(
        lambda piece: " " if piece[0][0] == "/" and not _is_open(piece[0]) else piece[0], text
    )


def _is_open(comment: str) -> bool:
    return comment.startswith("/*") and not comment[2:].endswith("*/")


def without_quoted(text: str, filler: str = " ") -> str:
    """The text at the same length, with blanks for comments, and `filler` for all that is quoted."""

    def blanked(piece: re.Match[str]) -> str:
        return ";" if piece[0] == ";" else (" " if piece[0][0] == "/" else filler) * len(piece[0])

    return _PIECES.sub(blanked, text)


def is_complete(text: str) -> bool:
    """Whether the text ends with a semicolon that closes a statement."""
    return without_comments(text).rstrip().endswith(";") and without_quoted(text).rstrip().endswith(
        ";"
    )


def split_statements(script: str) -> Iterator[tuple[int, str]]:
    """Each statement or `:command` line, with the line on which its text starts."""
    code, start = without_quoted(script), 0
    while start < len(script):
        command = re.compile(r"\s*:").match(code, start)
        end = script.find("\n", command.end()) if command else code.find(";", start)
        end = len(script) if end < 0 else end
        start = command.end() - 1 if command else start
        text = script[start:end]
        if without_comments(text).strip():
            yield script.count("\n", 0, start) + 1, text
        start = end + 1


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the names most like `name`. It is empty if none is close."""
    from difflib import get_close_matches

    folded = {option.casefold(): option for option in known}
    stems, wanted = {option.partition("(")[0]: option for option in folded}, name.casefold()[:100]
    begun = [stem for stem in sorted(stems) if len(wanted) > 2 and stem.startswith(wanted)]
    close = [stems[stem] for stem in get_close_matches(wanted, stems, cutoff=0.7) or begun[:3]]
    return f"Did you mean {' or '.join(folded[option] for option in close)}?" if close else ""


def nearest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the names most like `name`, or else lists some."""
    folded = {option.casefold(): option for option in known}
    if hint := suggestion(name, folded.values()):
        return hint
    listed = sorted(folded.values())
    return (
        f"There are: {', '.join(listed[:12])}{', …' * (len(listed) > 12)}."
        if listed
        else "There are none."
    )


@dataclass(frozen=True)
class Source:
    text: str
    first_line: int = 1

    def span(self, place: Any) -> tuple[int, int]:
        """The offsets of a token, a tree, or a position."""
        if isinstance(place, int):
            return place, place + 1
        place = getattr(place, "meta", place)
        return getattr(place, "start_pos", 0), getattr(place, "end_pos", 1)

    def of(self, place: Any) -> str:
        return self.text[slice(*self.span(place))]

    def pointing(self, place: Any, cause: str) -> str:
        start, end = self.span(place)
        line_start = self.text.rfind("\n", 0, start) + 1
        line = self.text[line_start:].split("\n", 1)[0].replace("\t", " ").rstrip("\r")
        column, number = start - line_start, self.first_line + self.text.count("\n", 0, start)
        cut = max(column - _SHOWN * 2 // 3, 0) if len(line) > _SHOWN else 0
        shown = line[cut : cut + _SHOWN]
        carets = "^" * max(min(end - start, len(shown) - column + cut), 1)
        return (
            f"line {number}, column {column + 1}: {cause}\n  {shown}\n "
            f" {' ' * (column - cut)}{carets}"
        )

    def error(self, place: Any, cause: str) -> Error:
        return ProgrammingError(self.pointing(place, cause))

    def unsupported(self, place: Any, construct: str, advice: str = "") -> Error:
        return NotSupportedError(
            self.pointing(place, f"gql does not run {construct}. {advice}".strip())
        )
