"""GEXF, as Gephi and NetworkX write it."""

from gql.connectors.assembly import Table
from gql.connectors.formats.document import Document
from gql.connectors.formats.xml_reader import Key, Open, XmlReader

_OWN = ("label", "weight", "start", "end", "timestamp", "pid")
_WEIGHT = Key("weight", kind="double")
_DIRECTIONS = (None, "directed", "undirected", "mutual")


class _GexfReader(XmlReader):
    unit_weights = False
    """Gephi leaves out a weight of 1."""
    changing: str = ""

    def end(self, element: Open) -> None:
        get, parent = element.attributes.get, self.open[-1]
        if element.tag == "creator":
            self.unit_weights = "gephi" in "".join(element.text).lower()
        elif element.tag == "default":
            parent.data["default"] = "".join(element.text)
        elif element.tag == "attribute":
            name, owner = self.attribute(element, "id"), parent.attributes.get("class", "all")
            self.declare(
                name, Key(get("title", name), owner, get("type"), element.data.get("default"))
            )
        elif element.tag == "attvalue":
            holder = self.open[-2] if parent.tag == "attvalues" else parent
            key = self.key(holder.tag, get("for") or self.attribute(element, "id"))
            self.changing = key.name if key.name in holder.data else self.changing
            holder.data.setdefault(key.name, self.value(key, get("value", "")))
        elif element.tag in ("node", "edge"):
            self._add(element)

    def _add(self, element: Open) -> None:
        data, get = self.with_defaults(element), element.attributes.get
        data = {
            name: text for name, text in element.attributes.items() if text and name in _OWN
        } | data
        if element.tag == "node":
            self.elements.add_node(self.attribute(element, "id"), None, data)
            return
        if get("weight") or self.unit_weights:
            data["weight"] = self.value(_WEIGHT, str(data.get("weight", 1)))
        # NetworkX puts a property called type where the direction belongs.
        if get("type") not in _DIRECTIONS:
            data["type"] = get("type")
        ends = self.attribute(element, "source"), self.attribute(element, "target")
        self.elements.add_edge(*ends, get("kind"), data)


def read_gexf(document: Document) -> list[Table]:
    reader = _GexfReader(document)
    tables = reader.tables()
    if reader.changing:
        document.notify(
            f"{document.place}: {reader.changing} changes over time; its first value is used"
        )
    return tables
