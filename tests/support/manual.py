"""Runs the examples in the manual, in a folder that holds the files they name."""

import gzip
import re
import shlex

from gql.language.source import split_statements
from gql.terminal.command import run
from tests.support import ROOT, quietly


def run_examples(page, folder, monkeypatch, replacements=None):
    """Run each Python block, each statement of a Cypher block and each gql command; count them."""
    monkeypatch.chdir(folder)
    for name in ("edges", "nodes"):
        (folder / f"{name}.csv").write_bytes(
            gzip.decompress((ROOT / f"gql/data/synthetic-{name}.csv.gz").read_bytes())
        )
    text, ran, names = page.read_text(), 0, {"__name__": "__main__"}
    for old, new in (replacements or {}).items():
        text = text.replace(old, new)
    for language, block in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", text):
        if language == "python":
            exec(compile(block, str(page), "exec"), names)
            ran += 1
        for _, statement in split_statements(block) if language == "cypher" else ():
            with quietly("edges.csv", nodes="nodes.csv") as connection:
                assert connection.execute(statement).rowcount > 0, statement
            ran += 1
        for line in (
            re.findall(r"(?m)^gql .*", block.replace("\\\n", " ")) if language == "sh" else ()
        ):
            assert run(shlex.split(line, comments=True)[1:]) == 0, line
            ran += 1
    return ran
