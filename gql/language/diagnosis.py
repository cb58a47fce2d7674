"""Tells from the text around a syntax error what its author meant.

It is either Cypher that gql does not run, or one of the mistakes that newcomers often make.
"""

import re

from gql.errors import Error, NotSupportedError
from gql.language.source import Source, without_quoted

_OTHER_CYPHER = re.compile(
    r"(?i)(?<![.:\w$])(CREATE|MERGE|INSERT|(?:(?:NO)?DETACH\s+)?DELETE|SET|REMOVE|FOREACH|LOAD\s+CSV|USE"
    r"|DROP|ALTER|RENAME|GRANT|DENY|REVOKE|FINISH|TERMINATE|(?:START|STOP)\s+DATABASE|ENABLE\s+SERVER"
    r"|DRYRUN|[DR]EALLOCATE"
    r"|IN\s+(?:\w*\s*CONCURRENT\s+)?TRANSACTIONS|SHOW(?!\s+(?:PAT|SCH))\s+(?:\w+\s+){0,2}?(?:\w+S|USER|DATABASE|INDEX|ALIAS"
    r"|CONSTRAINT|FUNCTION|PROCEDURE|SETTING|TRANSACTION|TYPE))(?![\w.])"
)
_CONSTRUCTS = tuple(
    (re.compile(pattern, re.IGNORECASE), construct)
    for pattern, construct in (
        (
            r"(?<![.:\w$])CALL\s+db\.(labels|relationshipTypes|propertyKeys|schema)",
            "procedures. SHOW SCHEMA lists the labels, types and properties",
        ),
        (r"(?<![.:\w$])CALL\s+[\w`]", "procedures"),
        (r"::|\bIS\s+(NOT\s+)?TYPED", "type predicates"),
        (r"\bNORMALIZED?\b", "Unicode normalization"),
        (r"\btrim\s*\(.*\bFROM\b", "trim(… FROM …). Use btrim, ltrim or rtrim"),
        (r"[:|&]\s*\$(all|any)?\s*\(", "dynamic labels and types"),
        (r"\(\s*\w+\s*=\s*\(", "a named path inside brackets"),
        (r"\bWHEN\s+(STARTS|ENDS|=~)", "this form of WHEN"),
        (r"\bREPEATABLE\s+ELEMENTS?\b", "the match mode REPEATABLE ELEMENTS"),
        (r"(\b(ANY|ALL|SHORTEST|\d+)\s+){0,3}\bACYCLIC\b[\w\s]*\(", "the path mode ACYCLIC"),
        (r"\b(ANY|SHORTEST)\s+\$\w+", "a parameter in a path selector"),
        (r"(^|(?<=\{)|(?<=\bNEXT)|CYPHER\s+\d+)\s*WHEN\b", "conditional queries with WHEN"),
        (r"\bFOR\s+\w+\s+IN\b", "FOR. Use UNWIND"),
        (r"\bGROUP\s+BY\b", "GROUP BY. The items without an aggregate are the keys"),
        (r"\bIS\s+(NOT\s+)?LABELED\b", "IS LABELED. Use x:Label"),
        (r"\bIS\s+(NOT\s+)?(?!N[OUI])[\w`!%(]", "IS before a label in a condition. Use x:Label"),
        (r"\ballReduce\s*\(.*\)", "allReduce"),
        (r"\bSEARCH\s+\w+\s+IN\b", "SEARCH"),
        (r"(^|(?<=\{)|CYPHER\s+\d+|\b(UNION|ALL|DISTINCT|NEXT)\b)\s*\{", "braces round a query"),
        (r"\{\s*\w+\s*:\s*\w+\s+IN\b.*\|", "map comprehensions"),
        (r"\bvector\s*\(.*\)", "the function vector()"),
        (r"(?<=[)\w])\s+(?=(ORDER\s+BY|SKIP|OFFSET|LIMIT)\s)", "ORDER BY, SKIP or LIMIT here"),
    )
)
_WRITE = re.compile(r"(?i)CREATE|MERGE|INSERT|.*DELETE|SET|REMOVE|FOREACH|DROP")
_ONLY_READS = "It only reads."
_APPROX_FIRST = "APPROX goes before the whole statement, and only there."
_TWO_DASHES = "A relationship has two dashes, as in (a)--(b), (a)-->(b) or (a)-[r]->(b)."
# Each has a pattern for the text before the error, one for the text from it on, and the advice.
_MISTAKES = tuple(
    (re.compile(rf"(?:{before})\s*$", re.I | re.S), re.compile(after, re.I), advice)
    for before, after, advice in (
        (r"\S", r"APPROX\b", _APPROX_FIRST),
        (r"\b(RETURN|WITH)\s+APPROX", "", _APPROX_FIRST),
        (
            r"^\s*((APPROX|EXACT)\s+)?COUNT",
            r"[\w(]",
            "MATCH stands before a pattern, as in COUNT MATCH triangle.",
        ),
        (
            r"^\s*((APPROX|EXACT)\s+)?COUNT\s+MATCH\b.*[\w)\]]",
            r"RETURN\b",
            "COUNT MATCH takes no RETURN. Keep COUNT to count shapes, or RETURN to get Cypher's rows.",
        ),
        (r"\bWITHIN\s+[\d.]+", "", "Add a unit, as in WITHIN 5% or WITHIN 2 SECONDS."),
        (r"\bCONFIDENCE\s+[\d.]+", "", "Write a percentage, as in CONFIDENCE 95%."),
        (
            r"\b(WITHIN|CONFIDENCE|SAMPLES|SEED)\s+[\d.]+\s*(%|\w*SECONDS?|MINUTES?)?",
            r"(WHERE|RETURN|ORDER|LIMIT)\b",
            "Options such as WITHIN and SEED go at the end of the statement.",
        ),
        (r"\bMOTIFS", r"(?![\d-])", "Give the number of nodes, as in COUNT MOTIFS 4."),
        (r"^\s*SAMPLE", r"MATCH\b", "Say how many, as in SAMPLE 5 MATCH triangle."),
        (r"\bMATCH\s+\w+", r"\d", "A pattern's size goes in brackets, as in clique(4)."),
        (r"\bMATCH\s+\w+", r"<?-", "A node goes in round brackets, as in (a)--(b)."),
        (r"\)", r"(<-|->?)\s*\(", _TWO_DASHES),
        (r"[^=<>!]=", "=", "Equality is written with a single =."),
        ("", "[‘’“”]", "Text goes in straight quotes, as in 'NSDI'."),
        (
            r"^",
            r"SELECT\b",
            "Statements are Cypher, not SQL, as in MATCH (a)-->(b) RETURN count(*).",
        ),
        ("", r"I?LIKE\b", "Use STARTS WITH, ENDS WITH, CONTAINS or =~."),
        ("", r"BETWEEN\b", "Chain the comparisons, as in 1 <= a.x <= 3."),
        ("", r"HAVING\b", "Filter groups after WITH, as in WITH a, count(*) AS n WHERE n > 3."),
        (r"\bIN\s*\([^()]*", ",", "A list goes in square brackets, as in x IN [1, 2]."),
        (r"[\w)\]]", r"NOT\s+IN\b", "NOT goes before the test, as in NOT x IN [1, 2]."),
    )
)
_ORDER_AFTER_LIMIT = re.compile(
    r"(?is)\bRETURN\b((?!\bNEXT\b|\bUNION\b|\}).)*\b(SKIP|LIMIT)\s+\S+\s*$"
)
_CONTEXT = 400


def refusal(source: Source, start: int) -> Error | None:
    """The error for Cypher that gql does not run, if that stands at `start`."""
    code = without_quoted(source.text)
    for found in _OTHER_CYPHER.finditer(code):
        next_word = len(code) - len(code[found.end() :].lstrip())
        if found.start() <= start <= next_word + 1:
            advice = _ONLY_READS if _WRITE.fullmatch(found[0]) else ""
            return source.unsupported(found.start(), " ".join(found[0].split()), advice)
    if _ORDER_AFTER_LIMIT.search(code[max(start - _CONTEXT, 0) : start]) and re.match(
        r"(?i)ORDER\b", code[start:]
    ):
        return source.error(start, "ORDER BY goes before SKIP and LIMIT")
    for pattern, construct in _CONSTRUCTS:
        if any(found.start() - 1 <= start <= found.end() + 1 for found in pattern.finditer(code)):
            return source.unsupported(start, construct)
    if re.match(r"(?i)\Ws['\"]", source.text[max(start - 2, 0) : start + 1]):
        return source.unsupported(start - 1, "string interpolation")
    return None


def is_a_refused_write(error: Exception) -> bool:
    """Whether `refusal` gave this error for a clause that writes."""
    cause = str(error).partition("\n")[0]
    return isinstance(error, NotSupportedError) and cause.endswith(_ONLY_READS)


def advice_at(source: Source, start: int) -> str | None:
    """How to mend the mistake at `start`, if it is a common one."""
    code = without_quoted(source.text, "0")
    before, after = code[max(start - _CONTEXT, 0) : start], code[start:]
    return next(
        (say for ends, begins, say in _MISTAKES if begins.match(after) and ends.search(before)),
        None,
    )
