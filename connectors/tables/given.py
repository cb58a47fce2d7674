"""What an input says of all its rows, by its flag or by its folder."""

from dataclasses import replace

import numpy as np

from gql.connectors.assembly import NodeTable, Table
from gql.connectors.columns import Column
from gql.connectors.errors import unheard
from gql.connectors.formats.document import Document
from gql.connectors.inputs import Input
from gql.connectors.options import ReadOptions
from gql.connectors.texts import Texts


def described(table: Table, item: Input) -> Table:
    """With the labels, the type and the properties that an input gives all its rows."""
    count, names = len(table.ids if isinstance(table, NodeTable) else table.sources), item.names
    for key, text in item.constants:
        one = Document(b"", table.place, ReadOptions(), unheard).typed(
            key, Texts.of([text]).arrow()
        )
        table.properties.setdefault(key, one.take(np.zeros(count, np.int32)))
        named = key.casefold() == ("label" if isinstance(table, NodeTable) else "type")
        names = names or ((text,) if named and text else ())
    if not names:
        return table
    if not isinstance(table, NodeTable):
        own = table.types if table.types and table.types.known_count else None
        return replace(table, types=own or Column.constant(names[0], count))
    table = replace(table, given_labels=item.names)
    own = table.labels or Column.constant(None, count)
    lists = [tuple(dict.fromkeys([*names, *(labels or ())])) for labels in own.dictionary]
    return replace(table, labels=Column.coded(own.codes.astype("i4") + 1, lists))
