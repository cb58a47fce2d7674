"""Runs a real Neo4j Community server on loopback, from Maven's artifacts. It needs Java 17 or 21.

python examples/neo4j_server.py start    (make neo4j: also loads the synthetic example graph)
python examples/neo4j_server.py stop     (make neo4j-stop)

GQL_NEO4J_VERSION chooses another release, such as 4.4.44, or 2026.10.2 with Java 21.
"""

import contextlib
import csv
import gzip
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import neo4j
from platformdirs import user_cache_path

VERSION = os.environ.get("GQL_NEO4J_VERSION") or "5.26.30"
MAJOR = int(VERSION.split(".")[0])
CACHE = Path(os.environ.get("GQL_NEO4J_CACHE") or user_cache_path("gql-neo4j"))
# Only imports of Parquet need parquet-floor, and newer releases name one that Maven Central lacks.
_POM = """<project><modelVersion>4.0.0</modelVersion>
<groupId>local</groupId><artifactId>neo4j-runtime</artifactId><version>1</version>
<dependencies><dependency>
<groupId>{}</groupId><artifactId>{}</artifactId><version>{}</version>
<exclusions><exclusion>
<groupId>*</groupId><artifactId>parquet-floor</artifactId>
</exclusion></exclusions>
</dependency></dependencies></project>"""
_OPENED = ("java.nio", "java.io", "sun.nio.ch")
_START_SECONDS = 180
_NAMES_IN_4 = {
    "server.bolt.": "dbms.connector.bolt.",
    "server.http": "dbms.connector.http",
    "server.": "dbms.",
    "db.memory.transaction.max": "dbms.memory.transaction.max_size",
    "db.": "dbms.",
}


def missing_tool() -> str | None:
    tools = ["java"] if (CACHE / VERSION).is_dir() else ["java", "mvn"]
    return next(
        (f"Neo4j needs {tool}, which is not on PATH" for tool in tools if not shutil.which(tool)),
        None,
    )


def fetched_jars(artifact: str = f"org.neo4j:neo4j:{VERSION}", folder: str = VERSION) -> Path:
    """A folder in the cache with an artifact of Maven's and all that it needs."""
    jars = CACHE / folder
    if not jars.is_dir():
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as work:
            Path(work, "pom.xml").write_text(_POM.format(*artifact.split(":")))
            goal = [
                "dependency:copy-dependencies",
                "-DincludeScope=runtime",
                "-DoutputDirectory=jars",
            ]
            subprocess.run(["mvn", "-q", "-B", *goal], cwd=work, check=True)
            with contextlib.suppress(OSError):  # Another process may have got there first.
                Path(work, "jars").rename(jars)
    return jars


def _java() -> list[str]:
    return [
        "java",
        *(f"--add-opens=java.base/{package}=ALL-UNNAMED" for package in _OPENED),
        "-cp",
        f"{fetched_jars()}/*",
    ]


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


@dataclass
class Neo4jServer:
    """A server whose files are in `home`. Without a password, it asks for none."""

    home: Path
    password: str | None = None
    heap: str = "1g"
    port: int = 0
    settings: Mapping[str, str] = field(default_factory=dict)
    """Further lines of neo4j.conf, under their names in Neo4j 5."""
    java_options: Sequence[str] = ()

    def __post_init__(self) -> None:
        self.port = self.port or free_port()
        encrypted = self.settings.get("server.bolt.tls_level") == "REQUIRED"
        self.uri = f"bolt{'+ssc' * encrypted}://127.0.0.1:{self.port}"
        self.auth = ("neo4j", self.password) if self.password else None
        self._process: subprocess.Popen[bytes] | None = None

    def _configure(self) -> None:
        settings = {
            "server.default_listen_address": "127.0.0.1",
            "server.bolt.listen_address": f"127.0.0.1:{self.port}",
            "server.bolt.advertised_address": f"127.0.0.1:{self.port}",
            "server.http.enabled": "false",
            "server.https.enabled": "false",
            "server.memory.pagecache.size": self.heap,
            "dbms.usage_report.enabled": "false",
            "server.bolt.telemetry.enabled": "false",
            "dbms.security.auth_enabled": str(self.password is not None).lower(),
            "db.tx_log.preallocate": "false",
            **self.settings,
        }
        for new, old in _NAMES_IN_4.items() if MAJOR == 4 else ():
            settings = {
                old + k[len(new) :] if k.startswith(new) else k: v for k, v in settings.items()
            }
        (self.home / "conf").mkdir(parents=True, exist_ok=True)
        (self.home / "conf" / "neo4j.conf").write_text(
            "".join(f"{k}={v}\n" for k, v in settings.items())
        )

    def admin(self, *arguments: str) -> None:
        """Run neo4j-admin on the stopped server."""
        self._configure()
        where = {**os.environ, "NEO4J_HOME": str(self.home), "NEO4J_CONF": str(self.home / "conf")}
        done = subprocess.run(
            [*_java(), *self.java_options, "org.neo4j.cli.AdminTool", *arguments],
            env=where,
            cwd=self.home,
            capture_output=True,
            text=True,
        )
        if done.returncode:
            raise RuntimeError(f"neo4j-admin failed:\n{done.stdout}{done.stderr}")

    def driver(self) -> neo4j.Driver:
        quiet: dict[str, Any] = {"notifications_min_severity": "OFF"} if MAJOR > 4 else {}
        return neo4j.GraphDatabase.driver(
            self.uri, auth=self.auth, telemetry_disabled=True, **quiet
        )

    def start(self) -> int:
        """Start the server, wait until it answers, and return its process id."""
        self._configure()
        if self.password and not (self.home / "data" / "dbms").exists():
            self.admin(*["dbms"] * (MAJOR > 4), "set-initial-password", self.password)
        entry = [
            f"org.neo4j.server.{'CommunityEntryPoint' if MAJOR < 2025 else 'Neo4jCommunity'}",
            f"--home-dir={self.home}",
            f"--config-dir={self.home / 'conf'}",
        ]
        with (self.home / "console.log").open("wb") as log:
            command = [*_java(), *self.java_options, f"-Xmx{self.heap}", *entry, "--console-mode"]
            self._process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
            )
        deadline = time.monotonic() + _START_SECONDS
        while self._process.poll() is None and time.monotonic() < deadline:
            with (
                contextlib.suppress(neo4j.exceptions.GqlError),
                self.driver() as driver,
                driver.session() as session,
            ):
                session.run("RETURN 1").consume()
                return self._process.pid
            time.sleep(0.3)
        self.kill()
        raise RuntimeError(f"Neo4j did not start. See {self.home / 'console.log'}")

    def stop(self) -> None:
        """Shut down in good order, as neo4j-admin needs."""
        if self._process:
            self._process.terminate()
            self._process.wait()

    def kill(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()


def _bundled(name: str) -> list[dict[str, str]]:
    path = Path(__file__).parents[1] / "gql" / "data" / f"synthetic-{name}.csv.gz"
    return list(csv.DictReader(gzip.decompress(path.read_bytes()).decode().splitlines()))


def load_payments(driver: neo4j.Driver) -> None:
    driver.execute_query("CREATE CONSTRAINT IF NOT EXISTS FOR (a:Account) REQUIRE a.id IS UNIQUE")
    driver.execute_query(
        "UNWIND $rows AS r CREATE (:Account {id: toInteger(r.id), country: r.country})",
        rows=_bundled("accounts"),
    )
    driver.execute_query(
        "UNWIND $rows AS r MATCH (a:Account {id: toInteger(r.source)}), (b:Account {id:"
        " toInteger(r.target)}) CREATE (a)-[:PAID {at: datetime(r.at), amount: toFloat(r.amount)}]->(b)",
        rows=_bundled("payments"),
    )


def load_example(driver: neo4j.Driver) -> None:
    nodes, edges = _bundled("nodes"), _bundled("edges")
    driver.execute_query("CREATE CONSTRAINT IF NOT EXISTS FOR (a:Author) REQUIRE a.id IS UNIQUE")
    driver.execute_query(
        "UNWIND $rows AS r CREATE (:Author {id: toInteger(r.id), name: r.name, country:"
        " r.country, papers: toInteger(r.papers)})",
        rows=nodes,
    )
    driver.execute_query(
        "UNWIND $rows AS r MATCH (a:Author {id: toInteger(r.source)}), (b:Author {id:"
        " toInteger(r.target)})"
        " CREATE (a)-[:COAUTHOR {org: r.org, year: toInteger(r.year)}]->(b)",
        rows=edges,
    )


def _running(home: Path) -> tuple[int, str] | None:
    """The process id and address of the server in `home`, if that process is still that server."""
    if not (home / "running").is_file():
        return None
    pid, uri = (home / "running").read_text().split()
    command = subprocess.run(
        ["ps", "-ww", "-o", "args=", "-p", pid], capture_output=True, text=True
    ).stdout
    return (int(pid), uri) if f"--home-dir={home}" in command else None


def main(action: str, home: Path = CACHE / "example") -> None:
    running = _running(home)
    if action == "stop":
        if running:
            os.kill(running[0], signal.SIGTERM)
        while _running(home):
            time.sleep(0.2)
        print("Neo4j is stopped.")
        return
    if reason := missing_tool():
        sys.exit(reason)
    if not running:
        server = Neo4jServer(home)
        running = server.start(), server.uri
        (home / "running").write_text(f"{running[0]} {server.uri}")
        with server.driver() as driver:
            for done, load in (("loaded", load_example), ("loaded-payments", load_payments)):
                if not (home / done).exists():
                    load(driver)
                    (home / done).touch()
    print(f"Neo4j runs at {running[1]}, without a password, and holds the synthetic examples. Try:")
    print(f'  .venv/bin/gql -g {running[1]} "APPROX MATCH (a)--(b)--(c)--(d)--(a) RETURN count(*)"')


if __name__ == "__main__":
    if sys.argv[1:] not in (["start"], ["stop"]):
        sys.exit(__doc__)
    main(sys.argv[1])
