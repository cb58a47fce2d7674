"""Keeps text from data from acting on a terminal or a spreadsheet."""

import re

# Control characters, lone surrogates, and the marks that reorder or break lines.
_ACTIVE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def harmless(text: str, keep: str = "") -> str:
    """The text with its control characters, except those in `keep`, written as escapes."""
    return _ACTIVE.sub(lambda found: found[0] if found[0] in keep else ascii(found[0])[1:-1], text)


def not_a_formula(text: str) -> str:
    return (
        f"'{text}" if text.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r", "\n")) else text
    )
