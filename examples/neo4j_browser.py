"""Serves Neo4j Browser's static files on loopback, from Maven's artifact.

python -m examples.neo4j_browser    (make browser)
"""

import contextlib
import tempfile
import zipfile
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from examples.neo4j_server import CACHE, fetched_jars

_RELEASE = "5.24.0"


def fetched_browser() -> Path:
    """The folder of its files."""
    folder = CACHE / f"browser-{_RELEASE}"
    if not folder.is_dir():
        jars = fetched_jars(
            f"org.neo4j.client:neo4j-browser:{_RELEASE}", f"browser-jars-{_RELEASE}"
        )
        with tempfile.TemporaryDirectory(dir=CACHE) as work:
            with zipfile.ZipFile(jars / f"neo4j-browser-{_RELEASE}.jar") as archive:
                archive.extractall(work)
            with contextlib.suppress(OSError):  # Another process may have got there first.
                Path(work, "browser").rename(folder)
    return folder


class _Quietly(SimpleHTTPRequestHandler):
    def log_message(self, *_: Any) -> None:
        pass


def browser_server() -> ThreadingHTTPServer:
    return ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(_Quietly, directory=str(fetched_browser()))
    )


if __name__ == "__main__":
    with browser_server() as pages, contextlib.suppress(KeyboardInterrupt):
        print(f"Open http://127.0.0.1:{pages.server_port}/?dbms=bolt://127.0.0.1:7688", flush=True)
        pages.serve_forever()
