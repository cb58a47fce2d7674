"""GraphML, as APOC, NetworkX, igraph, Gephi and TinkerPop write it."""

from gql.connectors.assembly import Table
from gql.connectors.formats.document import Document
from gql.connectors.formats.xml_reader import Key, Open, XmlReader

_LABEL_KEYS = ("labels", "labelV")
_TYPE_KEYS = ("labelE", "label")


class _GraphmlReader(XmlReader):
    def end(self, element: Open) -> None:
        get, parent = element.attributes.get, self.open[-1]
        if element.tag == "hyperedge":
            self.fail("hyperedges are not supported")
        if element.tag == "default":
            parent.data["default"] = "".join(element.text)
        elif element.tag == "key":
            name, kind = self.attribute(element, "id"), get("attr.type")
            kind = None if "attr.list" in element.attributes else kind
            key = Key(get("attr.name", name), get("for", "all"), kind, element.data.get("default"))
            self.declare(name, key)
        elif element.tag == "data":
            key = self.key(parent.tag, self.attribute(element, "key"))
            parent.data[key.name] = self.value(key, "".join(element.text))
        elif element.tag in ("node", "edge"):
            self._add(element)

    def _add(self, element: Open) -> None:
        data, get = self.with_defaults(element), element.attributes.get
        if element.tag == "node":
            labels = [get("labels"), *(data.pop(name, None) for name in _LABEL_KEYS)]
            names = str(next(filter(None, labels), "")).split(":")
            self.elements.add_node(self.attribute(element, "id"), [n for n in names if n], data)
        else:
            kind = get("label") or next((data[name] for name in _TYPE_KEYS if name in data), None)
            data.pop("label" if get("label") else "labelE", None)
            ends = self.attribute(element, "source"), self.attribute(element, "target")
            self.elements.add_edge(*ends, kind, data)


def read_graphml(document: Document) -> list[Table]:
    return _GraphmlReader(document).tables()
