"""A text file on its way to the reader of its format."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pyarrow as pa

from gql.connectors.columns import Column
from gql.connectors.errors import Notify, SourceError
from gql.connectors.formats.arrow import is_varied, string_column, uncoded_string_column
from gql.connectors.limits import require_few_properties, require_memory
from gql.connectors.options import ReadOptions
from gql.connectors.text.decoding import as_utf8
from gql.connectors.text.inference import Origin, infer
from gql.connectors.text.plain import plain_column
from gql.connectors.texts import Texts, to_numpy

_DECLARED_ENCODING = re.compile(rb"<\?xml[^>]*encoding=[\"']([\w.-]+)")
# A code fence or // comments, as around text that was pasted from somewhere.
_WRAPPING = re.compile(rb"(\s*+(```|// ).*\n)+")
_CONTROLS = re.compile(rb"(?s)[\x01-\x08].*[\x0e-\x1a]")
_HEAD_BYTES = 1 << 16
_PACKING = re.compile(r"(?i)\.(gz|bz2|xz|zst|txt)$")


def extension_of(name: str) -> str:
    """That of the content, so `sif` for `a.sif.gz`."""
    found = re.search(r"\.(\w+)$", _PACKING.sub("", _PACKING.sub("", name)))
    return found[1].lower() if found else ""


@dataclass(frozen=True)
class Document:
    data: bytes
    """UTF-8, with plain line ends."""
    place: str
    options: ReadOptions
    notify: Notify

    @property
    def extension(self) -> str:
        return extension_of(self.place)

    @cached_property
    def head(self) -> bytes:
        """The first lines, whole unless there is only one."""
        end = self.data.rfind(b"\n", 0, _HEAD_BYTES) if len(self.data) > _HEAD_BYTES else None
        return self.data[: _HEAD_BYTES if end in (-1, 0) else end].strip()

    def starts(self, pattern: bytes, comments: bytes = b"") -> bool:
        """Whether the text does so, after blank lines and those that start with a comment mark."""
        skipped = rb"(?:\s*+[%s].*+)*+" % re.escape(comments) if comments else b""
        return bool(re.match(skipped + rb"\s*+(?:%s)" % pattern, self.data))

    def fail(self, line: int, cause: str) -> NoReturn:
        raise SourceError(f"{self.place}, line {line}: {cause}")

    def line_at(self, offset: int) -> int:
        return self.data.count(b"\n", 0, offset) + 1

    def origin(self, name: str) -> Origin:
        options = replace(self.options, decimal=self.options.decimal or ".")
        return Origin(
            name, lambda row: f"{self.place}, element {row + 1}", " ", options, self.notify
        )

    def typed(self, name: str, texts: Any) -> Column:
        """The column of these Arrow texts, with the type that fits them all."""
        origin = self.origin(name)
        if not is_varied(texts):
            return infer(string_column(texts), origin)
        plain = plain_column(texts, origin.plainly_allowed)
        return plain or infer(uncoded_string_column(texts, trim=False), origin)

    def properties(
        self, count: int, owners: Any, keys: Texts, values: Texts, quoted: Any
    ) -> dict[str, Column]:
        """The columns of `count` elements, from each key and value and the element that has them.

        A key whose values are all `quoted` stays text. Of an element's values, the first is used.
        """
        encoded = keys.arrow().dictionary_encode()
        names, codes = encoded.dictionary, to_numpy(encoded.indices, np.int32)
        require_few_properties(len(names), self.place)
        require_memory(4 * count * len(names), self.place)
        order, found = np.argsort(codes, kind="stable"), {}
        groups = np.split(order, np.cumsum(np.bincount(codes))[:-1]) if len(codes) else []
        for name, entries in zip(names.to_pylist(), groups, strict=True):
            texts = values.take(entries).arrow().cast(pa.string())
            column = string_column(texts) if quoted[entries].all() else self.typed(name, texts)
            coding = np.zeros(count, column.codes.dtype)
            coding[owners[entries][::-1]] = column.codes[::-1]
            if (np.bincount(owners[entries]) > 1).any():
                self.notify(
                    f"{self.place}: an element has several values for {name}; the first is used"
                )
            found[name] = replace(column, coding=coding)
        return found


def text_document(
    pieces: list[bytes], place: str, options: ReadOptions, notify: Notify
) -> Document:
    """`pieces` are joined end to end, and are used up."""
    declared = _DECLARED_ENCODING.match(pieces[0])
    encoding = options.encoding or (declared and declared[1].decode()) or None
    pieces[:] = [as_utf8(piece, place, encoding, notify) for piece in pieces]
    data = b"\n".join(pieces)
    pieces.clear()
    if wrapping := _WRAPPING.match(data, 0, 4096):
        # Blank lines keep the line numbers.
        inside = data[wrapping.end() :].rstrip().removesuffix(b"```")
        data = b"\n" * wrapping[0].count(b"\n") + inside
    head = data[:4096].lstrip()
    if head.count(0) > 2 + len(head) / 16 or _CONTROLS.search(head[:200]):
        raise SourceError(f"{place}: this is not text, nor a format that gql reads")
    # DOS ends a text with this byte.
    return Document(data.removesuffix(b"\x1a"), place, options, notify)
