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
    # The study of E. coli runs on the bundled graph here, and on its own in the benchmark.
    assert run_examples(page, tmp_path, monkeypatch, {"1000 REWIRINGS": "2 REWIRINGS"}) > 0


def test_the_guide_shows_real_output(tmp_path, monkeypatch, capsys):
    def timeless(text):
        return re.sub(r"[\d.]+ (ms|s)\b", "", text)

    monkeypatch.chdir(tmp_path)
    steps = list(transcripts(guide := ROOT / "docs/guide.md"))
    for line, shown in steps:
        assert timeless(on_a_terminal(line, monkeypatch, capsys)) == timeless(shown)
    assert len(steps) == guide.read_text().count("\n$ ")
    assert (tmp_path / "rings.html").read_text().count("<figure>") == 6


def sections(page):
    """Each heading's text, subheadings included, under the name that links give it."""
    text = page.read_text()
    found = {"": text}
    for heading in re.finditer(r"(?m)^(#+) (.*)\n", text):
        name = re.sub(r"[^\w -]", "", heading[2].lower()).replace(" ", "-")
        found[name] = re.split(rf"(?m)^#{{1,{len(heading[1])}}} ", text[heading.end() :])[0]
    return found


def linked(page, text):
    for file, name in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        yield page.parent / file if file else page, name


@pytest.mark.parametrize(
    "page",
    [*PAGES, ROOT / "CONTRIBUTING.md", *sorted((ROOT / "benchmarks").rglob("*.md"))],
    ids=lambda page: page.name,
)
def test_links_lead_somewhere(page):
    links = linked(page, page.read_text())
    assert [(f, n) for f, n in links if not f.exists() or (n and n not in sections(f))] == []


def numbers(text):
    return set(re.findall(r"\d(?:[\d,.]*\d)?", text))


def test_quoted_figures_are_the_measured_ones():
    manual = ROOT / "docs/performance.md"
    rows = [line for line in manual.read_text().splitlines() if "](../benchmarks/results/" in line]
    for row in (row for row in rows if row.startswith("|")):
        measured = "".join(sections(file)[name] for file, name in linked(manual, row))
        assert numbers(row.split("|")[2]) <= numbers(measured), row
    assert len(rows) > 20
    assert numbers(sections(ROOT / "README.md")["figures"]) <= numbers(manual.read_text())


def test_the_bundled_graph_is_what_its_script_makes():
    assert {
        name: gzip.decompress((ROOT / "gql/data" / name).read_bytes()).decode()
        for name in generate()
    } == generate()
