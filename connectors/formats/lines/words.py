"""The words of a text, found for all its lines at once."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.connectors.columns import Column
from gql.connectors.formats.arrow import id_column
from gql.connectors.formats.document import Document
from gql.connectors.limits import MAX_FIELD_BYTES, require_memory
from gql.connectors.texts import Texts, to_arrow, to_numpy

_MEMORY_PER_BYTE = 16
NUMBER = r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"


def matches(texts: Any, pattern: str) -> Any:
    """For each Arrow text, whether the whole of it fits."""
    return to_numpy(pc.match_substring_regex(texts, f"^(?:{pattern})$"), bool)


def _among(raw: Any, marks: bytes) -> Any:
    return np.isin(np.arange(256), list(marks)).take(raw)


def _within_quotes(raw: Any, line_ends: Any, spanning: bool) -> Any:
    marks = raw == ord('"')
    inside = np.bitwise_xor.accumulate(marks)
    if spanning or not inside[line_ends].any():
        return inside
    marks[line_ends[np.diff(inside[line_ends], prepend=False)]] = True
    return np.bitwise_xor.accumulate(marks)


def without_comments(data: bytes, marks: bytes) -> bytes:
    """Their lines stay, and are empty."""
    present = bytes(mark for mark in marks if mark in data)
    return re.sub(rb"(?m)^[ \t]*+[%s].*" % re.escape(present), b"", data) if present else data


@dataclass(frozen=True)
class Words:
    """A *row* is a line that has words. A word is known by its place among all of them."""

    document: Document
    texts: Texts
    lines: Any
    """The line of each word, from 1."""

    @classmethod
    def of(
        cls,
        document: Document,
        comments: bytes = b"",
        separators: bytes = b" \t",
        quotes: bool = False,
        brackets: bool = False,
    ) -> "Words":
        """With `brackets`, each of [ and ] is a word, and quotes may span lines."""
        require_memory(len(document.data) * _MEMORY_PER_BYTE, document.place)
        raw = np.frombuffer(without_comments(document.data, comments) + b"\n", np.uint8)
        line_ends, gaps = np.flatnonzero(raw == ord("\n")), _among(raw, separators + b"\n")
        apart = _among(raw, b"[]") if brackets else np.zeros(len(raw), bool)
        if quotes:
            outside = ~_within_quotes(raw, line_ends, spanning=brackets)
            gaps &= outside
            apart &= outside
        starts = ~gaps & (apart | np.append(True, (gaps | apart)[:-1]))
        kept = raw[~gaps]
        texts = Texts(np.append(np.flatnonzero(starts[~gaps]), len(kept)), kept)
        before = np.searchsorted(np.flatnonzero(starts), line_ends)
        counts = np.diff(before, prepend=0)
        counts[-1] += len(texts) - before[-1]
        words = cls(
            document, texts, np.repeat(np.arange(1, len(counts) + 1, dtype=np.int32), counts)
        )
        words.refuse(
            np.diff(texts.offsets) > MAX_FIELD_BYTES,
            f"a field is over the size limit ({MAX_FIELD_BYTES})",
        )
        return words

    def __len__(self) -> int:
        return len(self.lines)

    def part(self, start: int, end: int) -> "Words":
        return replace(self, texts=self.texts.part(start, end), lines=self.lines[start:end])

    def take(self, places: Any) -> "Words":
        return replace(self, texts=self.texts.take(places), lines=self.lines[places])

    @cached_property
    def firsts(self) -> Any:
        """The first word of each row."""
        return np.flatnonzero(np.diff(self.lines, prepend=0))

    @cached_property
    def widths(self) -> Any:
        return np.diff(self.firsts, append=len(self))

    @cached_property
    def rows(self) -> Any:
        """The row of each word."""
        return np.repeat(np.arange(len(self.firsts), dtype=np.int32), self.widths)

    @cached_property
    def positions(self) -> Any:
        """The place of each word in its row."""
        return np.arange(len(self)) - self.firsts[self.rows]

    @cached_property
    def initials(self) -> Any:
        return self.texts.data[self.texts.offsets[:-1]]

    def rows_where(self, chosen: Any) -> "Words":
        return self.take(np.flatnonzero(chosen[self.rows]))

    def fit(self, pattern: str) -> Any:
        return matches(self.texts.arrow(), pattern)

    def nth(self, position: int) -> Any:
        """That word of each row as an Arrow text, which is empty for a shorter row."""
        present = self.widths > position
        taken = self.texts.take(self.firsts[present] + position)
        offsets = taken.offsets[np.append(0, np.cumsum(present))]
        return Texts(offsets, taken.data).arrow().cast(pa.string())

    def column(self, position: int) -> "Words":
        return self.take(self.firsts + position)

    def fail(self, place: int, cause: str) -> NoReturn:
        self.document.fail(int(self.lines[place]), cause)

    def refuse(self, wrong: Any, cause: str) -> None:
        """`wrong` has a truth value for each word."""
        if wrong.any():
            place = int(wrong.argmax())
            self.fail(place, f"{cause}, at {self.texts[place][:40]!r}")

    def require_width(self, least: int, form: str) -> None:
        if (short := self.widths < least).any():
            self.fail(self.firsts[short.argmax()], f"expected {form}")

    def integers(self, least: int, most: int, what: str) -> Any:
        cause, sizes = f"expected {what} from {least:,} to {most:,}", np.diff(self.texts.offsets)
        if ((self.texts.data - ord("0")) > 9).any() or ((sizes < 1) | (sizes > 18)).any():
            self.refuse(~self.fit(r"\d{1,18}"), cause)
        numbers = to_numpy(self.texts.arrow().cast(pa.int64()), np.int64)
        self.refuse((numbers < least) | (numbers > most), cause)
        return numbers

    def ids(self) -> Column:
        return id_column(self.texts.arrow().cast(pa.string()), True)

    def unquoted(self) -> tuple[Texts, Any]:
        """The texts, and whether each stood in quotes."""
        quoted, texts = self.initials == ord('"'), self.texts.arrow()
        return Texts.of_arrow(pc.if_else(to_arrow(quoted), pc.utf8_trim(texts, '"'), texts)), quoted

    def numbers_by_row(self, names: dict[int, str]) -> dict[str, Column]:
        """The named positions that any row has, as properties."""
        widest = self.widths.max(initial=0)
        return {
            name: self.document.typed(name, self.nth(at))
            for at, name in names.items()
            if at < widest
        }


def lines_of(document: Document, comments: bytes = b"#") -> Words:
    """Each line that is not blank or a comment, as one word."""
    words = Words.of(document, comments, b"")
    trimmed = Texts.of_arrow(pc.utf8_trim_whitespace(words.texts.arrow()))
    texts, kept = trimmed.without_empty()
    return Words(document, texts, words.lines[kept])


def rewritten(texts: Texts, pattern: str, rewrite: Any) -> Texts:
    """With a function applied to the few texts that hold the pattern."""
    arrow = texts.arrow()
    chosen = pc.match_substring_regex(arrow, pattern)
    if not pc.any(chosen).as_py():
        return texts
    encoded = arrow.filter(chosen).dictionary_encode()
    new = (
        rewrite(text).encode(errors="replace").decode() for text in encoded.dictionary.to_pylist()
    )
    return Texts.of_arrow(
        pc.replace_with_mask(arrow, chosen, Texts.of(new).arrow().take(encoded.indices))
    )
