"""Neo4j's real clients. They are fetched into the cache, as the server is."""

import contextlib
import json
import os
import re
import shutil
import subprocess
import tempfile
import threading
from pathlib import Path

from examples.neo4j_browser import browser_server
from examples.neo4j_server import CACHE, fetched_jars, missing_tool
from tests.support import HEADLINE, require_tool

TRIANGLE = "SAMPLE 1 MATCH (a)-[p]-(b)-[q]-(c)-[r]-(a) RETURN p, q, r SEED 1"
_SCRIPT = """
const neo4j = require('neo4j-driver');
const [uri, user, password, ...queries] = process.argv.slice(1);
(async () => {
  const driver = neo4j.driver(uri, neo4j.auth.basic(user, password), {disableLosslessIntegers: true});
  const session = driver.session({fetchSize: 2});
  for (const query of queries) {
    const found = await session.executeRead(tx => tx.run(query)).catch(error => error);
    console.log(JSON.stringify(found.code ?? found.records.map(record => record.toObject())));
  }
  await driver.close();
})();
"""


def in_cypher_shell(uri, auth, *queries):
    """What it prints."""
    require_tool(missing_tool())
    jars = fetched_jars("org.neo4j:cypher-shell:5.26.30", "cypher-shell-5.26.30")
    command = ["java", "-XX:TieredStopAtLevel=1", "-cp", f"{jars}/*", "org.neo4j.shell.Main"]
    flags = ["-a", uri, "--format", "plain", "--non-interactive", "--history", "disable"]
    done = subprocess.run(
        [*command, *flags],
        input="".join(f"{query};\n" for query in queries),
        env={**os.environ, "NEO4J_USERNAME": auth[0], "NEO4J_PASSWORD": auth[1]},
        capture_output=True,
        text=True,
        timeout=120,
    )
    return done.stdout + done.stderr


def in_javascript(uri, auth, *queries):
    """For each query, its rows or its error's code."""
    require_tool(not shutil.which("npm") and "the JavaScript driver needs npm")
    if not (folder := CACHE / "javascript-driver-6.3.0").is_dir():
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as work:
            install = ["npm", "install", "--silent", "--ignore-scripts", "--prefix", work]
            subprocess.run([*install, "neo4j-driver@6.3.0"], check=True)
            with contextlib.suppress(OSError):
                Path(work, "node_modules").rename(folder)
    done = subprocess.run(
        ["node", "-e", _SCRIPT, uri, *auth, *queries],
        env={**os.environ, "NODE_PATH": str(folder)},
        capture_output=True,
        text=True,
        timeout=120,
        check=True,
    )
    return list(map(json.loads, done.stdout.splitlines()))


class Browser:
    def __init__(self, page):
        self.page = page

    def log_in(self, auth):
        self.page.locator("[data-testid=username]").fill(auth[0])
        self.page.locator("[data-testid=password]").fill(auth[1])
        self.page.locator("[data-testid=connect]").click()
        # The prompt names the database. The login frame does not always say that it succeeded.
        self.page.locator("#monaco-main-editor").get_by_text("neo4j$").wait_for()

    def run(self, query):
        """The frame of its result."""
        frames = self.page.locator("[data-testid=frame]")
        self.page.locator("#monaco-main-editor").click()
        self.page.keyboard.insert_text(query)
        self.page.locator("[data-testid=editor-Run]").click()
        frames.first.get_by_text(query.split()[0]).first.wait_for()
        return frames.first

    def names(self):
        """The text of the drawer that lists labels, types and keys."""
        self.page.locator("[data-testid=navigationDBMS]").click()
        self.page.locator("#db-drawer").get_by_text(re.compile(r"^\*\(")).nth(1).wait_for()
        return self.page.locator("#db-drawer").inner_text()


@contextlib.contextmanager
def in_browser(uri, auth):
    """Neo4j Browser in Chromium, logged in. It can reach nothing but loopback."""
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    require_tool(missing_tool() or (not chromium and "chromium is not on PATH"))
    flags = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with browser_server() as pages, sync_playwright() as playwright:
        threading.Thread(target=pages.serve_forever, daemon=True).start()
        window = playwright.chromium.launch(executable_path=chromium, args=flags)
        page = window.new_page(viewport={"width": 1400, "height": 1050})
        page.set_default_timeout(90_000)
        try:
            page.goto(f"http://127.0.0.1:{pages.server_port}/?dbms={uri}")
            (browser := Browser(page)).log_in(auth)
            yield browser
        finally:
            if folder := os.environ.get("SCREENSHOTS"):
                page.wait_for_timeout(2000)  # For the drawing to settle.
                page.screenshot(path=Path(folder, f"browser-{uri.rpartition(':')[2]}.png"))
            window.close()
            pages.shutdown()


def check_cypher_shell(uri, auth):
    """The graph is the bundled one of co-authors, as in the other checks."""
    printed = in_cypher_shell(
        uri, auth, HEADLINE, TRIANGLE, "MATCH (a:Author) RETURN count(*)", "COUNT MATCH nothing"
    )
    assert "count, low, high, error" in printed and "count(*)\n3602" in printed, printed
    assert printed.count("(:Author {") == printed.count("[:COAUTHOR {") == 3
    assert "unknown pattern nothing" in printed


def check_javascript(uri, auth):
    queries = HEADLINE, TRIANGLE, "EXACT UNWIND range(1, 5) AS i RETURN i", "COUNT MATCH nothing"
    (estimate,), (ring,), numbers, code = in_javascript(
        uri.replace("bolt", "neo4j"), auth, *queries
    )
    assert 0 < estimate["low"] <= estimate["count"] <= estimate["high"] and estimate["converged"]
    assert {ring["p"]["start"], ring["p"]["end"]} == {ring[name]["identity"] for name in "ab"}
    assert [row["i"] for row in numbers] == [1, 2, 3, 4, 5]
    assert code == "Neo.ClientError.Statement.SyntaxError"


def check_browser(uri, auth):
    with in_browser(uri, auth) as browser:
        names = browser.names()
        assert all(each in names for each in ("Author", "COAUTHOR", "papers", "3,602")), names
        table = browser.run(HEADLINE)
        table.get_by_text("converged", exact=True).wait_for()
        assert "0.95" in table.inner_text()
        drawing = browser.run(TRIANGLE)
        drawing.locator("g.relationship").nth(2).wait_for()
        assert drawing.locator("g.node").count() == 3
