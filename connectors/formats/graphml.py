"""GraphML, as APOC, NetworkX, Gephi and TinkerPop write it. Entities are never expanded."""

from dataclasses import dataclass, field
from typing import Any, NoReturn
from xml.parsers import expat

from gql.connectors.assembly import Table
from gql.connectors.errors import Notify, SourceError
from gql.connectors.formats.elements import Elements
from gql.connectors.options import ReadOptions
from gql.connectors.text.inference import DECLARED_TYPES, Origin, infer

_LABEL_KEYS = ("labels", "labelV")
_TYPE_KEYS = ("labelE", "label")


@dataclass
class _Key:
    name: str
    owner: str = "all"
    kind: str | None = None
    default: str | None = None


@dataclass
class _Open:
    tag: str
    attributes: dict[str, str]
    data: dict[str, Any] = field(default_factory=dict)
    text: list[str] = field(default_factory=list)


class _Reader:
    def __init__(self, place: str) -> None:
        self.elements, self.keys = Elements(place), dict[str, _Key]()
        self.open: list[_Open] = [_Open("", {})]
        self.parser = expat.ParserCreate("utf-8")
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.parser.CharacterDataHandler = lambda text: self.open[-1].text.append(text)
        self.parser.EntityDeclHandler = lambda *_: self.fail("XML entities are not expanded")

    def fail(self, cause: str) -> NoReturn:
        raise SourceError(f"{self.elements.place}, line {self.parser.CurrentLineNumber}: {cause}")

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if len(self.open) == 1 and tag != "graphml":
            self.fail(f"this XML is <{tag}>, and gql reads only GraphML")
        if tag == "hyperedge":
            self.fail("hyperedges are not supported")
        self.open.append(_Open(tag, attributes))

    def attribute(self, element: _Open, name: str) -> str:
        if name not in element.attributes:
            self.fail(f"<{element.tag}> has no {name}")
        return element.attributes[name]

    def value(self, key: _Key, text: str) -> Any:
        parse = DECLARED_TYPES.get(key.kind or "string", str)
        try:
            return (text if parse is str else parse(text.strip())) if text.strip() else None
        except ValueError:
            self.fail(f"{text[:60]!r} is not of {key.name}'s type, {key.kind}")

    def end(self, _: str) -> None:
        element = self.open.pop()
        get, parent = element.attributes.get, self.open[-1]
        if element.tag == "default":
            parent.data["default"] = "".join(element.text)
        elif element.tag == "key":
            name, kind = self.attribute(element, "id"), get("attr.type")
            kind = None if "attr.list" in element.attributes else kind
            key = _Key(get("attr.name", name), get("for", "all"), kind, element.data.get("default"))
            self.keys[f"{key.owner} {name}"] = key
        elif element.tag == "data":
            name = self.attribute(element, "key")
            key = self.keys.get(f"{parent.tag} {name}") or self.keys.get(f"all {name}", _Key(name))
            parent.data[key.name] = self.value(key, "".join(element.text))
        elif element.tag in ("node", "edge"):
            self.add(element)

    def add(self, element: _Open) -> None:
        data, get = element.data, element.attributes.get
        for key in self.keys.values():
            if key.default is not None and key.owner in (element.tag, "all"):
                data.setdefault(key.name, self.value(key, key.default))
        if element.tag == "node":
            labels = [get("labels"), *(data.pop(name, None) for name in _LABEL_KEYS)]
            names = str(next(filter(None, labels), "")).split(":")
            self.elements.add_node(self.attribute(element, "id"), [n for n in names if n], data)
        else:
            kind = get("label") or next((data[name] for name in _TYPE_KEYS if name in data), None)
            data.pop("label" if get("label") else "labelE", None)
            ends = self.attribute(element, "source"), self.attribute(element, "target")
            self.elements.add_edge(*ends, kind, data)


def read_graphml(data: bytes, place: str, options: ReadOptions, notify: Notify) -> list[Table]:
    reader = _Reader(place)
    try:
        reader.parser.Parse(data.lstrip(), True)
    except expat.ExpatError as error:
        raise SourceError(
            f"{place}, line {error.lineno}: {expat.ErrorString(error.code)}"
        ) from None
    tables, typed = reader.elements.tables(), {key.name for key in reader.keys.values() if key.kind}
    for table in tables:
        for name, column in table.properties.items():
            if name not in typed and column.kind == "string":
                origin = Origin(
                    name, lambda row: f"{place}, element {row + 1}", ",", options, notify
                )
                table.properties[name] = infer(column, origin)
    return tables
