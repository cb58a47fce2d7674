"""Names in Cypher."""


def quoted_name(name: str) -> str:
    """In backticks. Neo4j reads \\u escapes first, so a backslash must not be left to start one."""
    escaped = (
        c if c > "\uffff" or (c.isprintable() and c != "\\") else f"\\u{ord(c):04x}" for c in name
    )
    return "`" + "".join(escaped).replace("`", "``") + "`"
