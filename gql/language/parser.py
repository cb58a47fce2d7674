"""Parses one statement with lark, and turns lark's errors into messages that name the cause."""

import os
import re
from contextlib import suppress
from functools import cache
from pathlib import Path

from lark import Lark, Token, Tree, UnexpectedInput

from gql.errors import Error, ProgrammingError
from gql.language.diagnosis import advice_at, refusal
from gql.language.source import Source, suggestion, without_comments, without_quoted
from gql.language.trees import TreeBuilder

MAX_QUERY_LENGTH = 1_000_000
MAX_NESTING = 50
_HERE = Path(__file__).parent
_DESCRIPTIONS = {
    "NAME": "a name",
    "NUMBER": "a number",
    "DIGITS": "a number",
    "STRING": "a string",
    "COMPARATOR": "a comparison",
    "_DASH": "a relationship such as -->",
    "UNIT": "SECONDS",
    "LONG_UNIT": "HOURS",
    "DIRECTION": "DESC",
    "UNION": "UNION",
    "SELECTOR": "SHORTEST",
    "$END": "the end",
    "<END-OF-FILE>": "the end",
}
_MOST_LISTED = 12


@cache
def load_parser() -> Lark:
    folder = _HERE / "__pycache__"
    with suppress(OSError):
        folder.mkdir(exist_ok=True)
    stored = str(folder / "grammar.lalr") if os.access(folder, os.W_OK) else False
    grammar = (_HERE / "grammar.lark").read_text(encoding="utf-8")
    return Lark(
        grammar, parser="lalr", keep_all_tokens=True, transformer=TreeBuilder(), cache=stored
    )


@cache
def keywords() -> list[str]:
    patterns = {
        terminal.name.strip("_"): terminal.pattern.value for terminal in load_parser().terminals
    }
    return sorted(name for name, pattern in patterns.items() if pattern.startswith(name.lower()))


def _describe(terminal: str) -> str | None:
    if terminal in _DESCRIPTIONS or terminal.strip("_") in keywords():
        return _DESCRIPTIONS.get(terminal, terminal.strip("_"))
    pattern = load_parser().get_terminal(terminal).pattern
    return f"'{pattern.value}'" if pattern.type == "str" else None


def _syntax_error(source: Source, error: UnexpectedInput) -> Error:
    text, code = source.text, without_quoted(source.text)
    ended = getattr(getattr(error, "token", None), "type", "") == "$END"
    start = len(text.rstrip()) if ended else error.pos_in_stream or 0
    if refused := refusal(source, start):
        return refused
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
    hint = suggestion(word[0], set(expected) & set(keywords())) if word else ""
    if advice := hint or advice_at(source, start):
        return source.error(start, f"{cause} {advice}")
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


def is_within_limits(source: Source) -> bool:
    try:
        _check_limits(source)
    except ProgrammingError:
        return False
    return True


def parse(source: Source) -> Tree[Token]:
    _check_limits(source)
    if not without_comments(source.text).strip():
        raise ProgrammingError("the query is empty. Try: APPROX COUNT MATCH triangle")
    try:
        return load_parser().parse(source.text)
    except UnexpectedInput as error:
        raise _syntax_error(source, error) from None
