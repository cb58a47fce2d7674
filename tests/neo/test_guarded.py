"""A server as an administrator keeps it: encrypted, short of memory, and restored from dumps."""

import shutil
import subprocess

import pytest

import gql
from tests.neo.servers import MAJOR, TRIANGLE, locally, runner, started
from tests.support import command, count, quietly, require_tool, rows


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    require_tool(not shutil.which("openssl") and "a certificate needs openssl")
    home = tmp_path_factory.mktemp("guarded")
    making = (
        "openssl req -x509 -newkey rsa:2048 -nodes -days 2 -keyout private.key -out public.crt"
        " -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    )
    subprocess.run(making.split(), cwd=home, check=True, capture_output=True)
    settings = {
        "server.bolt.tls_level": "REQUIRED",
        "dbms.ssl.policy.bolt.enabled": "true",
        "dbms.ssl.policy.bolt.base_directory": str(home),
        "dbms.ssl.policy.bolt.client_auth": "NONE",
        "db.memory.transaction.max": "16m",
        # It would otherwise wait five seconds at each stop.
        "internal.dbms.bolt.netty_server_shutdown_quiet_period": "0",
        "server.config.strict_validation.enabled": "false",
    }
    running = started(home, settings=settings)
    yield running
    running.kill()


def write(server, query):
    with server.driver() as driver:
        return runner(driver)(query)


def test_a_restored_database_is_not_taken_for_the_cached_one(guarded):
    dump, place = (
        ["database"] * (MAJOR > 4),
        guarded.home / "neo4j.dump" if MAJOR == 4 else guarded.home,
    )
    name, path = ("--database=neo4j", "") if MAJOR == 4 else ("neo4j", "-path")
    write(guarded, TRIANGLE)
    guarded.stop()
    guarded.admin(*dump, "dump", name, f"--to{path}={place}")
    guarded.start()
    write(guarded, "MATCH ()-[r:S]->() SET r.w = 9")
    query = "COUNT MATCH triangle WHERE ANY e.w = 9"
    with locally(guarded) as kept_open:
        assert count(kept_open, query) == 1
        guarded.stop()
        overwrite = "--force" if MAJOR == 4 else "--overwrite-destination"
        guarded.admin(*dump, "load", name, f"--from{path}={place}", overwrite)
        guarded.start()
        write(guarded, "MATCH ()-[r:S]->() SET r.w = 8")
        with locally(guarded) as opened_later:
            assert count(opened_later, query) == count(kept_open, query) == 0


@pytest.mark.parametrize("scheme", ["bolt", "neo4j"])
def test_certificates_and_encryption_are_named(guarded, scheme):
    for security, cause in (
        ("+s", "certificate of .* is not trusted"),
        ("", "asks for encryption"),
    ):
        with pytest.raises(gql.OperationalError, match=cause):
            quietly(f"{scheme}{security}://127.0.0.1:{guarded.port}")
    done = command(
        "MATCH (n) RETURN count(*)",
        *("-g", f"{scheme}+s://127.0.0.1:{guarded.port}", "--local"),
        SSL_CERT_FILE=str(guarded.home / "public.crt"),
    )
    assert done.returncode == 0, done.stderr


def test_a_server_without_encryption_is_named(server):
    with pytest.raises(gql.OperationalError, match="does not offer encryption"):
        quietly(server.uri.replace("bolt", "bolt+s"))


def test_long_strings_are_read_within_a_small_memory_limit(guarded):
    write(
        guarded,
        "WITH reduce(s = '', k IN range(1, 100) | s + 'abcdefghij') AS long"
        " UNWIND range(1, 20000) AS i CALL { WITH i, long"
        " CREATE (:Doc {text: i + long})-[:CITES {note: long + i % 50}]->(:Work)"
        " } IN TRANSACTIONS OF 500 ROWS",
    )
    with locally(guarded) as connection:
        query = "MATCH (d:Doc)-[r:CITES]->() RETURN count(DISTINCT d.text), count(DISTINCT r.note)"
        assert rows(connection, query)[0][:2] == (20_000, 50)
    cited = "MATCH (a:Doc)-[r]->(b) RETURN a AS source, b AS target, r.note AS note"
    with locally(guarded, projection=cited) as connection:
        assert rows(connection, query.replace(":CITES", ""))[0][:2] == (20_000, 50)


def test_the_servers_memory_limit_is_named(guarded):
    greedy = "UNWIND range(1, 5000000) AS i WITH collect(i) AS all RETURN all[0] AS a, all[1] AS b"
    with pytest.raises(gql.OperationalError, match="reached its memory limit"):
        locally(guarded, projection=greedy)
