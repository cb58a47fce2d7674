"""Ends that only their values and their places show."""

from gql.connectors.tables import vocabulary
from gql.connectors.tables.pairs import Strength
from gql.connectors.tables.weighing import AHEAD, SHARING, Ends, Undecided, Weighing

_UNRELATED, _VALUES_TO_TELL = 0.25, 8


def _by_position(table: Weighing) -> Ends:
    """Numbers without names: by custom, the first two."""
    leading, (first, *_) = table.leading, table.columns[table.first :]
    telling = (
        ends
        for ends in table.sharing
        if all(len(table.columns[end].distinct) >= _VALUES_TO_TELL for end in ends)
    )
    best, own = next(telling, leading), table.likeness(leading)
    if best == leading or table.sharing[best] < own + AHEAD:
        return leading
    if first.may_be_times and not own and best == (table.first + 1, table.first + 2):
        return best
    if own < _UNRELATED or (first.counts_rows and table.first not in best):
        raise table.question([best, leading])
    if own < SHARING:
        table.notify(
            f"{table.raw.place}: columns {best[0] + 1} and {best[1] + 1} are more alike than"
            " the two that are taken as the ends (--source, --target)"
        )
    return leading


def _by_sharing(table: Weighing) -> Ends:
    leading, columns = table.leading, table.columns
    keyless = [ends for ends in table.sharing if not any(columns[end].is_key for end in ends)]
    ranked = [*filter(table.is_text, table.sharing)] or keyless or [*table.sharing]
    best = ranked[0]
    level = [ends for ends in ranked if table.sharing[ends] > table.sharing[best] - AHEAD]
    level = [ends for ends in level if ends == best or not table.same_graph(best, ends)]
    if leading in level and (len(level) == 1 or table.nameless):
        return leading
    if len(level) > 1:
        named = [*filter(table.are_entities, level)]
        if len(named) != 1:
            raise table.question(level)
        return named[0]
    if all(map(table.is_plausible, leading)) or (
        leading in table.sharing and not table.is_text(best)
    ):
        raise table.question([best, leading])
    outside = [i for i in table.usable if i not in best and table.is_plausible(i)]
    if not table.is_text(best) and (
        any(columns[index].is_entity for index in outside)
        or (outside and not all(map(table.is_plausible, best)))
    ):
        raise table.question([best, *table.pairs(sorted({*outside, *best}))])
    return best


def as_triples(table: Weighing) -> Ends | None:
    """Subject, predicate and object, without names."""
    ends = table.first, table.first + 2
    if not table.nameless or len(table.columns) != table.first + 3 or not table.allowed(ends):
        return None
    subject, predicate, thing = table.columns[table.first :]
    if predicate.numbers is not None or not all(i in table.usable for i in range(*ends)):
        return None
    if ends[1] not in table.usable or table.likeness(table.leading) >= SHARING:
        return None
    if table.likeness(ends) >= SHARING and (table.is_text(ends) or predicate.is_category):
        return ends
    alike = (subject.numbers is None) == (thing.numbers is None)
    if alike and predicate.is_category and len(predicate.distinct) < len(thing.distinct):
        raise table.question([ends, table.leading])
    return None


def _lists_nodes(table: Weighing, ends: Ends) -> bool:
    """As in `id, name, city`."""
    key, name = table.columns[0], table.columns[ends[0]]
    is_name = name.is_unique and vocabulary.words_of(name.name)[-1:] in (
        ("name",),
        ("label",),
        ("title",),
    )
    return key.name.casefold() == "id" and key.is_unique and is_name


def _by_elimination(table: Weighing) -> Ends:
    """Two kinds of node, such as users and films."""
    leading, columns = table.leading, table.columns
    plausible = [*filter(table.is_plausible, table.usable)]
    entities = table.pairs(index for index in plausible if columns[index].is_entity)
    if len(entities) == 1 and entities[0] != leading:
        if all(end in plausible for end in leading) or columns[leading[0]].is_entity:
            raise table.question([entities[0], leading])
        return entities[0]
    if table.first and _lists_nodes(table, leading):
        raise table.question([], "this looks like a list of nodes (--nodes)")
    others = [
        i
        for i in plausible
        if i not in leading and (columns[i].numbers is None or columns[i].is_entity)
    ]
    if table.allowed(leading) and all(end in table.usable for end in leading):
        doubted = any(columns[end].seems_no_node for end in leading)
        unrivalled = not any(index not in leading for index in plausible)
        if all(end in plausible for end in leading) or (not others and not doubted):
            return leading
        if unrivalled and columns[0].name.casefold() != "id":
            return leading
    pool = [index for index in table.usable if not columns[index].seems_no_node]
    if len(pairs := table.pairs(pool)) == 1:
        rest = [index for index in table.usable if index not in pool]
        clear = all(columns[end].is_entity or columns[end].numbers is None for end in pairs[0])
        if clear or all(columns[index].is_key for index in rest):
            return pairs[0]
    if table.nameless and table.allowed(leading) and not others and {*leading} <= {*table.usable}:
        return leading
    raise table.question([])


def suspect_nodes(table: Weighing, key: str) -> None:
    table.notify(
        f"{table.raw.place}: each row has its own {key}, so this may be a list of nodes (--nodes)"
    )


def _last_resort(table: Weighing) -> Ends:
    try:
        ends = _by_elimination(table)
    except Undecided:
        # Ids can look like amounts or times: sections such as 1.2, or days in a calendar.
        named = next((p for p in table.named if p.strength >= Strength.NODES), None)
        usual = named.ends if named else table.leading
        dated = named and named.side != "from" and table.is_period(named)
        if not dated and len(table.usable) < 2 and table.likeness(usual) >= SHARING:
            return usual
        raise
    keys = [end for end in ends if table.columns[end].is_key and table.columns[end].name]
    if keys and not table.are_entities(ends) and not table.nameless:
        suspect_nodes(table, table.columns[keys[0]].name)
    return ends


def _doubt_lists(table: Weighing) -> None:
    """Nodes with equally many neighbours each, such as their k nearest, look like a table."""
    first, *others = table.columns
    if not table.nameless or not first.is_unique or len(table.usable) < len(table.columns):
        return
    if len(first.cells) < _VALUES_TO_TELL and first.numbers is not None:
        return
    if all(first.likeness(column) >= SHARING for column in others):
        doubt = f"{table.raw.place}: the rows could be edges, or lists of neighbours"
        advice = "Say --source 1 --target 2, or --read-as adjacency."
        if len(others) > 2:
            raise Undecided(f"{doubt}. {advice}")
        table.notify(f"{doubt}, and are taken as edges. {advice}")


def by_values(table: Weighing) -> Ends:
    if table.given is None:
        _doubt_lists(table)
    leading = table.leading
    texts = [*filter(table.is_text, table.sharing)]
    if table.allowed(leading) and all(end in table.usable for end in leading):
        if table.nameless and not texts and not table.is_text(leading):
            return _by_position(table)
        paired = table.are_entities(leading) and not _lists_nodes(table, leading)
        if paired and (leading in table.sharing or not texts):
            return leading
    return _by_sharing(table) if table.sharing else _last_resort(table)
