"""Parses one statement with lark, and turns lark's errors into messages that name the cause."""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from operator import itemgetter
from pathlib import Path
from typing import Any

from lark import Lark, Token, Tree, UnexpectedInput
from lark.parse_tree_builder import PropagatePositions

from gql.errors import Error, ProgrammingError
from gql.language.source import Source, nearest, without_comments, without_quoted

MAX_QUERY_LENGTH = 1_000_000
MAX_NESTING = 50
_HERE = Path(__file__).parent
_OTHER_CYPHER = re.compile(
    r"(?i)(?<![.:\w$])(CREATE|MERGE|INSERT|(?:(?:NO)?DETACH\s+)?DELETE|SET|REMOVE|FOREACH|LOAD\s+CSV|USE"
    r"|DROP|ALTER|GRANT|DENY|REVOKE|FINISH|TERMINATE|shortestPath|allShortestPaths|(?:(?:ANY|ALL)\s+)?SHORTEST"
    r"|IN\s+(?:\w*\s*CONCURRENT\s+)?TRANSACTIONS|SHOW(?!\s+(?:PAT|SCH))\s+\w+(?=S\b)S)(?![\w.])"
)
_CONSTRUCTS = tuple(
    (re.compile(pattern, re.IGNORECASE), construct)
    for pattern, construct in (
        (r"(?<![.:\w$])CALL\s+[\w`]", "procedures"),
        (r"::|\bIS\s+(NOT\s+)?TYPED", "type predicates"),
        (r"\bNORMALIZED?\b", "Unicode normalization"),
        (r"\btrim\s*\(.*\bFROM\b", "trim(… FROM …). Use btrim, ltrim or rtrim"),
        (r"[:|&]\s*\$(all|any)?\s*\(", "dynamic labels and types"),
        (r"\(\s*\w+\s*=\s*\(", "a named path inside brackets"),
        (r"\bWHEN\s+(STARTS|ENDS|=~)", "this form of WHEN"),
        (r"\bMATCH\s+(\w+\s*=\s*)?(ANY|ALL|DIFFERENT|REPEATABLE)\b", "path selectors"),
        (r"(?<=[)\w])\s+(?=(ORDER\s+BY|SKIP|OFFSET|LIMIT)\s)", "ORDER BY, SKIP or LIMIT here"),
    )
)
_DESCRIPTIONS = {
    "NAME": "a name",
    "NUMBER": "a number",
    "DIGITS": "a number",
    "STRING": "a string",
    "COMPARATOR": "a comparison",
    "_DASH": "a relationship such as -->",
    "UNIT": "SECONDS",
    "DIRECTION": "DESC",
    "UNION": "UNION",
    "$END": "the end",
    "<END-OF-FILE>": "the end",
}
_MOST_LISTED = 12


def _with_offsets(build: Callable[[list[Any]], Any], children: list[Any]) -> Any:
    """Notes where a tree lies. `reach` also covers the words of rules that were inlined round it."""
    start = end = None
    for child in children:
        if type(child) is Token:
            start, end = child.start_pos if start is None else start, child.end_pos
        elif reach := getattr(child, "reach", None):
            start, end = reach[0] if start is None else start, reach[1]
    tree: Any = build(children)
    if start is not None and isinstance(tree, Tree):
        if "reach" not in vars(tree):
            vars(tree.meta).update(start_pos=start, end_pos=end)
        vars(tree)["reach"] = start, end
    return tree


def _spare_bookkeeping(parser: Lark) -> None:
    """Lark notes lines and columns too, and again in each of the dozen rules that pass an operand on."""
    callbacks = getattr(parser, "_callbacks", {})
    for rule in parser.rules:
        if isinstance(callbacks.get(rule), PropagatePositions):
            callbacks[rule] = partial(_with_offsets, callbacks[rule].node_builder)
        if len(rule.expansion) != 1 or rule.alias or rule.options.empty_indices:
            continue
        (only,) = rule.expansion
        if rule.options.expand1 and not only.is_term and not only.name.startswith("_"):
            callbacks[rule] = itemgetter(0)


@cache
def load_grammar() -> Lark:
    folder = _HERE / "__pycache__"
    with suppress(OSError):
        folder.mkdir(exist_ok=True)
    stored = str(folder / "grammar.lalr") if os.access(folder, os.W_OK) else False
    grammar = (_HERE / "grammar.lark").read_text(encoding="utf-8")
    parser = Lark(grammar, parser="lalr", propagate_positions=True, cache=stored)
    _spare_bookkeeping(parser)
    return parser


@cache
def keywords() -> list[str]:
    patterns = {
        terminal.name.strip("_"): terminal.pattern.value for terminal in load_grammar().terminals
    }
    return sorted(name for name, pattern in patterns.items() if pattern.startswith(name.lower()))


def _describe(terminal: str) -> str | None:
    if terminal in _DESCRIPTIONS or terminal.strip("_") in keywords():
        return _DESCRIPTIONS.get(terminal, terminal.strip("_"))
    pattern = load_grammar().get_terminal(terminal).pattern
    return f"'{pattern.value}'" if pattern.type == "str" else None


def _syntax_error(source: Source, error: UnexpectedInput) -> Error:
    text, code = source.text, without_quoted(source.text)
    ended = getattr(getattr(error, "token", None), "type", "") == "$END"
    start = len(text.rstrip()) if ended else error.pos_in_stream or 0
    for found in _OTHER_CYPHER.finditer(code):
        if (
            found.start()
            <= start
            <= found.end() + len(code[found.end() :]) - len(code[found.end() :].lstrip()) + 1
        ):
            return source.unsupported(found.start(), " ".join(found[0].split()))
    for pattern, construct in _CONSTRUCTS:
        if any(found.start() - 1 <= start <= found.end() + 1 for found in pattern.finditer(code)):
            return source.unsupported(start, construct)
    rest = text[start:]
    if (
        rest.startswith(("'", '"', "`", "/*"))
        and not code[start:].strip()
        and not re.match(r"(?s)(['\"`]).*\1", rest)
    ):
        return source.error(
            start, f"syntax error: this {'comment' if rest[0] == '/' else 'quote'} is never closed"
        )
    if code[:start].rstrip().endswith(";"):
        return source.error(start, "one statement runs at a time, and another starts here")
    accepted = error.interactive_parser.accepts() if error.interactive_parser else set()
    expected = sorted({name for terminal in accepted if (name := _describe(terminal))})
    word = re.match(r"\w+|\S", rest)
    cause = (
        f"syntax error at {word[0][:40]!r}." if word else "syntax error: the query ends too soon."
    )
    hint = nearest(word[0], set(expected) & set(keywords())) if word else ""
    if hint.startswith("Did"):
        return source.error(start, f"{cause} {hint}")
    listed = (
        "a value"
        if "a string" in expected
        else ", ".join(expected[:_MOST_LISTED]) + ", …" * (len(expected) > _MOST_LISTED)
    )
    return source.error(start, f"{cause} Expected {listed}" if listed else cause)


def _check_limits(source: Source) -> None:
    if len(source.text) > MAX_QUERY_LENGTH:
        raise ProgrammingError(
            f"the query has {len(source.text):,} characters, and the limit is {MAX_QUERY_LENGTH:,}."
            " Pass long lists as parameters."
        )
    depth = 0
    for bracket in re.finditer(r"[][(){}]", without_quoted(source.text)):
        depth += 1 if bracket[0] in "([{" else -1
        if depth > MAX_NESTING:
            raise source.error(
                bracket.start(), f"brackets are nested past the limit of {MAX_NESTING}"
            )


def parse(source: Source) -> Tree[Token]:
    _check_limits(source)
    if not without_comments(source.text).strip():
        raise ProgrammingError("the query is empty. Try: APPROX COUNT MATCH triangle")
    try:
        return load_grammar().parse(source.text)
    except UnexpectedInput as error:
        raise _syntax_error(source, error) from None
