"""The outline of a statement that the grammar may not take: the words round it, and its clauses."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from gql.language.source import without_quoted

_OPENING = re.compile(
    r"(?i)\s*(?P<outer>(?:explain|profile)\b)?"
    r"\s*(?P<preamble>cypher\b(?:\s+\d+\b)?(?:\s+\w+\s*=\s*\w+)*)?"
    r"\s*(?P<wrapper>(?:explain|profile)\b)?\s*(?P<mode>(?:approx|exact)\b)?\s*"
)
_AMOUNT = r"[$:]?[\w.+-]+"
_OPTIONS = re.compile(
    rf"(?i)(?<=\S)(\s+(within\s+{_AMOUNT}\s*(%|(milli)?seconds?|minutes?)|confidence\s+{_AMOUNT}\s*%"
    r"|(samples|seed)\s+([$:]\w+|-?\d+)|using\s+[a-z_]+))+$"
)
_LONGEST_OPENING, _LONGEST_OPTIONS = 2000, 400
_OWN_STATEMENT = re.compile(r"(?i)(count|sample|frequent|show\s+(patterns|schema|schemes))\b")
_BRACKET_OR_CLAUSE = re.compile(
    r"(?i)[][(){}]|(?<![.:\w$])(?<!STARTS\s)(?<!ENDS\s)(?<!AS\s)"
    r"((?:OPTIONAL\s+)?(?:MATCH|CALL)|WITH|RETURN|UNWIND|WHERE|USE|SHOW|LOAD|UNION|ORDER|SKIP|OFFSET"
    r"|LIMIT|FILTER|LET|NEXT|FOR(?=\s+\w+\s+IN\b)|GROUP(?=\s+BY\b))(?![\w.:])"
)
# What a clause can be replaced by, without changing which columns come from aggregates.
_STAND_INS = {"MATCH": "MATCH()", "WHERE": "", "USE": "", "GROUP": ""}
_KEPT = ("WITH", "RETURN", "UNION", "ORDER", "SKIP", "OFFSET", "LIMIT", "LET", "NEXT")


class TextOutline(NamedTuple):
    preamble: str
    """Such as CYPHER 25."""
    wrapper: str
    is_approximate: bool
    start: int
    end: int
    """With `start`, the offsets of the Cypher itself."""
    is_cypher: bool
    """Otherwise it is one of gql's own statements."""


def outline_of(text: str) -> TextOutline:
    code = without_quoted(text, filler="_")
    opening = _OPENING.match(code)
    assert opening
    end = len(code.rstrip().removesuffix(";").rstrip())
    options = _OPTIONS.search(code, max(end - _LONGEST_OPTIONS, opening.end()), end)
    return TextOutline(
        opening["preamble"] or "",
        (opening["outer"] or opening["wrapper"] or "").lower(),
        (opening["mode"] or "").lower() == "approx",
        opening.end(),
        options.start() if options else end,
        not _OWN_STATEMENT.match(code, opening.end()),
    )


def is_gqls_own(text: str) -> bool:
    """Whether the statement starts with a word of gql's, so that Neo4j would not take it."""
    start = text if "/" in text[:_LONGEST_OPENING] else text[:_LONGEST_OPENING]
    code = without_quoted(start, filler="_")
    opening = _OPENING.match(code)
    assert opening
    return bool(opening["mode"] or _OWN_STATEMENT.match(code, opening.end()))


def _clauses(code: str, start: int, end: int) -> Iterator[tuple[str, int]]:
    """The first word and the offset of each clause outside any brackets."""
    depth = 0
    for found in _BRACKET_OR_CLAUSE.finditer(code, start, end):
        if not found[1]:
            depth += 1 if found[0] in "([{" else -1
        elif not depth:
            yield found[1].split()[0].upper(), found.start()


def with_only_projections(text: str, outline: TextOutline) -> str:
    """The text at its own length, with stand-ins for all clauses that make no columns."""
    clauses = list(_clauses(without_quoted(text), outline.start, outline.end))
    ends = [start for _, start in clauses[1:]] + [outline.end]
    pieces = [text[: clauses[0][1]] if clauses else text[: outline.end]]
    for (word, start), end in zip(clauses, ends, strict=False):
        kept = text[start:end] if word in _KEPT else _STAND_INS.get(word, "WITH*")
        pieces.append(kept.ljust(end - start)[: end - start])
    return "".join(pieces) + text[outline.end :]
