"""The manual's examples run. Those for Neo4j and for a cluster run beside their servers' tests."""

import gzip
import re

import pytest

from examples.make_example_graph import generate
from tests.support import ROOT
from tests.support.manual import run_examples

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_EXAMPLES = [
    p
    for p in PAGES
    if p.stem not in ("neo4j", "cluster")
    and re.search(r"(?m)^(```(python|cypher)|gql [-\"])", p.read_text())
]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    assert run_examples(page, tmp_path, monkeypatch) > 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert [
        link
        for link in re.findall(r"\]\(([^)#]+)", page.read_text())
        if not (page.parent / link).exists()
    ] == []


def test_the_bundled_graph_is_what_its_script_makes():
    assert {
        name: gzip.decompress((ROOT / "gql/data" / name).read_bytes()).decode()
        for name in generate()
    } == generate()
