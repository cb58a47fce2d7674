"""What the readers of GraphML and GEXF share. Entities are never expanded."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, NoReturn
from xml.parsers import expat

from gql.connectors.assembly import Table
from gql.connectors.formats.document import Document
from gql.connectors.formats.elements import Elements
from gql.connectors.limits import MAX_DEPTH
from gql.connectors.text.inference import DECLARED_TYPES, infer

_ROOT = re.compile(
    rb"(?s)(?:\s++|<\?.*?\?>|<!--.*?-->|<![^\[>]*+(?:\[.*?\])?\s*+>)*+<(?:[\w.-]++:)?([\w.-]++)[\s>/]"
)


def root_of(document: Document) -> str:
    """The name of the outermost element, if this is XML."""
    found = document.head.startswith(b"<") and _ROOT.match(document.data)
    return found[1].decode() if found else ""


@dataclass
class Key:
    """A property as the file declares it."""

    name: str
    owner: str = "all"
    kind: str | None = None
    default: str | None = None


@dataclass
class Open:
    tag: str
    attributes: dict[str, str]
    data: dict[str, Any] = field(default_factory=dict)
    text: list[str] = field(default_factory=list)


class XmlReader(ABC):
    def __init__(self, document: Document) -> None:
        self.document, self.elements = document, Elements(document.place)
        self.keys: dict[str, Key] = {}
        self.open: list[Open] = [Open("", {})]
        self._defaults: list[Key] = []
        self._parser = expat.ParserCreate("utf-8")
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = lambda _: self.end(self.open.pop())
        self._parser.CharacterDataHandler = lambda text: self.open[-1].text.append(text)
        self._parser.EntityDeclHandler = lambda *_: self.fail("XML entities are not expanded")
        self._blank_lines = document.line_at(len(document.data) - len(document.data.lstrip())) - 1

    @abstractmethod
    def end(self, element: Open) -> None: ...

    def fail(self, cause: str) -> NoReturn:
        self.document.fail(self._blank_lines + self._parser.CurrentLineNumber, cause)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self.open) > MAX_DEPTH:
            self.fail(f"the limit is {MAX_DEPTH} elements within each other")
        self.open.append(Open(tag.rpartition(":")[2], attributes))

    def attribute(self, element: Open, name: str) -> str:
        if name not in element.attributes:
            self.fail(f"<{element.tag}> has no {name}")
        return element.attributes[name]

    def declare(self, name: str, key: Key) -> None:
        self.keys[f"{key.owner} {name}"] = key
        self._defaults += [key] * (key.default is not None)

    def key(self, owner: str, name: str) -> Key:
        return self.keys.get(f"{owner} {name}") or self.keys.get(f"all {name}") or Key(name)

    def value(self, key: Key, text: str) -> Any:
        parse = DECLARED_TYPES.get(key.kind or "string", str)
        try:
            return (text if parse is str else parse(text.strip())) if text.strip() else None
        except ValueError:
            self.fail(f"{text[:60]!r} is not of {key.name}'s type, {key.kind}")

    def with_defaults(self, element: Open) -> dict[str, Any]:
        for key in self._defaults:
            if key.owner in (element.tag, "all") and key.name not in element.data:
                element.data[key.name] = self.value(key, key.default or "")
        return element.data

    def tables(self) -> list[Table]:
        try:
            self._parser.Parse(self.document.data.lstrip(), True)
        except expat.ExpatError as error:
            self.fail(expat.ErrorString(error.code))
        tables, typed = self.elements.tables(), {key.name for key in self.keys.values() if key.kind}
        for table in tables:
            for name, column in table.properties.items():
                if name not in typed and column.kind == "string":
                    table.properties[name] = infer(column, self.document.origin(name))
        return tables
