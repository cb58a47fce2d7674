"""The report, as a browser builds it."""

import os
import re
import shutil
import subprocess

from tests.support import HEADLINE, command, quietly, require_tool

HOSTILE = "<script>document.title='broken'</script><img src=x>"


def in_browser(page, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    require_tool(None if browser else "chromium is not on PATH")
    flags = (
        "headless disable-gpu disable-quic no-first-run disable-background-networking"
        " disable-component-update disable-sync dump-dom"
    )
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    arguments = [
        *(f"--{flag}" for flag in flags.split()),
        *as_root,
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    return subprocess.run(
        [browser, *arguments, page.as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
        check=True,
    ).stdout


def test_the_page_has_every_picture_and_asks_for_nothing(tmp_path):
    page = tmp_path / "report.html"
    assert (
        command(
            f"{HEADLINE} USING eager; COUNT MOTIFS 4; SAMPLE 2 MATCH (a:Author)-->(b)",
            "--report",
            page,
        ).returncode
        == 0
    )
    built = in_browser(page, tmp_path)
    for part in (
        "the estimate converging",
        "predicted time for each error bound",
        "at least 1 of its 6 edges: e.org = 'NSDI'",
        "The plan",
    ):
        assert part in built
    assert (built.count('class="bar"'), built.count("RETURN *")) == (6, 8)
    assert not re.search(r"https?:|src=|url\(|@import|<script", built)


def test_data_is_escaped(tmp_path):
    (tmp_path / "edges.csv").write_text(f"src,dst,note\n{HOSTILE},b,{HOSTILE}\n")
    queries = (
        f'MATCH (a)-[r {{note: "{HOSTILE}"}}]->(b) RETURN a, count(*); SAMPLE 1 MATCH (a)--(b)'
    )
    assert (
        command(
            queries, "-g", tmp_path / "edges.csv", "--report", tmp_path / "report.html"
        ).returncode
        == 0
    )
    built = in_browser(tmp_path / "report.html", tmp_path)
    assert "<title>gql report</title>" in built and "&lt;script&gt;" in built
    assert "<script" not in built and "<img" not in built


def test_a_notebook_gets_the_same_pictures():
    with quietly() as connection:
        cursor = connection.execute(f"{HEADLINE} USING eager")
        shown = [
            re.findall('aria-label="(.*?)"', html)
            for html in (cursor._repr_html_(), cursor.report())
        ]
    assert shown[0] == shown[1] and len(shown[0]) == 9
