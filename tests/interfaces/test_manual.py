"""The manual's examples run. Those for Neo4j and for a cluster run beside their servers' tests."""

import gzip
import re

import pytest

from examples.make_example_graph import generate
from tests.support import ROOT
from tests.support.manual import on_a_terminal, run_examples, transcripts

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


def test_the_guide_shows_real_output(tmp_path, monkeypatch, capsys):
    def timeless(text):
        return re.sub(r"[\d.]+ (ms|s)\b", "", text)

    monkeypatch.chdir(tmp_path)
    steps = list(transcripts(guide := ROOT / "docs/guide.md"))
    for line, shown in steps:
        assert timeless(on_a_terminal(line, monkeypatch, capsys)) == timeless(shown)
    assert len(steps) == guide.read_text().count("\n$ ")
    assert (tmp_path / "rings.html").read_text().count("<figure>") == 6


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
