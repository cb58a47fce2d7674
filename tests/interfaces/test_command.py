import csv
import io
import json
import subprocess
import sys

import pytest

from gql.terminal.command import run
from tests.support import COMMAND, HEADLINE, ROOT, command, count

COLUMNS = [
    "count",
    "low",
    "high",
    "error",
    "confidence",
    "exact",
    "converged",
    "scheme",
    "samples",
    "seconds",
]


def test_the_headline_query_on_the_bundled_graph(example):
    done = command(HEADLINE, "--format", "json", "--seed", 1)
    (row,) = json.loads(done.stdout)
    assert (done.returncode, list(row)) == (0, COLUMNS)
    assert "synthetic example" in done.stderr
    assert row["low"] <= count(example, HEADLINE.removeprefix("APPROX")) <= row["high"]
    assert row["count"] == count(example, f"{HEADLINE} SEED 1")


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["COUNT MATCH hosue"], 1, "Did you mean house?"),
        (["COUNT MATCH wedge", "-g", "missing.csv"], 1, "missing.csv: no such file"),
        (
            ["COUNT MATCH wedge", "-g", "https://me:s3cret@127.0.0.1/x"],
            1,
            "not an address that gql opens",
        ),
        (["COUNT MATCH wedge", "--report", "no/such/folder.html"], 1, "cannot write the report"),
        (["--to-cypher", "COUNT MOTIFS 3"], 1, "takes COUNT MATCH"),
        (["edges.csv"], 2, "gql -g edges.csv"),
        (["neo4j://me:s3cret@127.0.0.1"], 2, "gql -g neo4j://…"),
        (["COUNT MATCH cliq"], 1, "Did you mean clique(k)"),
        (["COUNT MATCH wedge WHERE ANY e.yarn_count = 1"], 1, "There are: "),
        (["COUNT MATCH wedge", "--threads", "0"], 2, "must be above 0"),
        (["COUNT MATCH wedge", "--password", "s3cret"], 2, "NEO4J_PASSWORD"),
        (["--password", "s3cret", "COUNT MATCH wedge"], 2, "--password. Set NEO4J_PASSWORD"),
        (["serve", "--password", "s3cret"], 2, "--password. Set GQL_SERVE_PASSWORD"),
        (["serve", "--secret=s3cret"], 2, "unrecognized arguments: --secret\nSee gql serve"),
        (["serve", "neo4j://me:s3cret@localhost"], 2, "gql serve -g SOURCE"),
        (["-ps3cret", "COUNT MATCH wedge"], 2, "-p. Set NEO4J_PASSWORD"),
        (["COUNT", "MATCH", "wedge"], 2, "needs quotes"),
        (["edges.csv", "COUNT MATCH wedge"], 2, "gql -g edges.csv"),
        (["COUNT MATCH wedge", "--partitioned"], 2, "needs --cluster"),
        (["APPROX COUNT MATCH house SAMPLES 10"], 3, "before the error bound held"),
        (
            ["APPROX COUNT MATCH cycle(12) WITHIN 0.001%", "--timeout", "0.1"],
            3,
            "before the error bound held",
        ),
    ],
)
def test_exit_statuses(arguments, status, message, capsys):
    try:
        assert run(arguments) == status
    except SystemExit as exit:
        assert exit.code == status
    printed = capsys.readouterr().err
    assert message in printed and "Traceback" not in printed and "s3cret" not in printed


def test_text_stays_text(tmp_path, capsys):
    (tmp_path / "edges.csv").write_text('src,dst\n=1+1,"\x1b[31mred\x07"\n')
    printed = {}
    for form in ("table", "csv", "json"):
        assert (
            run(["SAMPLE 1 MATCH (a)-->(b)", "-g", str(tmp_path / "edges.csv"), "--format", form])
            == 0
        )
        printed[form] = capsys.readouterr().out
    assert not {"\x1b", "\x07"} & set("".join(printed.values()))
    assert list(csv.reader(io.StringIO(printed["csv"])))[1][0] == "'=1+1"
    assert json.loads(printed["json"]) == [{"a": "=1+1", "b": "\x1b[31mred\x07"}]


def test_scripts_stop_at_the_first_error_with_its_line(tmp_path, example):
    script = (
        "// a; b\n:param org => 'NS;DI'\nCOUNT MATCH triangle\n  WHERE ANY e.org IN [$org,"
        " $other];\n\nCOUNT MATCH\n hosue;\nSHOW SCHEMA;"
    )
    (tmp_path / "script.gql").write_text(script)
    for done in (
        command("--param", "other=OSDI", "--format", "json", stdin=script),
        command("-f", tmp_path / "script.gql", "--param", 'other="OSDI"', "--format", "json"),
    ):
        assert done.returncode == 1 and "line 7, column 2: unknown pattern" in done.stderr
        assert json.loads(done.stdout)[0]["count"] == count(
            example, "COUNT MATCH triangle WHERE ANY e.org = 'OSDI'"
        )


def test_a_closed_pipe_is_quiet():
    with subprocess.Popen(
        [*COMMAND, "SAMPLE 30000 MATCH wedge"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        cwd=ROOT,
    ) as process:
        process.stdout.readline()
        process.stdout.close()
        assert b"Error" not in process.stderr.read()
    assert process.returncode == 0


@pytest.mark.parametrize("flag", ["--help", "--version"])
def test_help_imports_nothing_heavy(flag):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "gql", flag],
        capture_output=True,
        text=True,
        cwd=ROOT,
    )
    assert done.stdout.startswith(("usage", "gql ")) and "argparse" in done.stderr
    assert "numba" not in done.stderr and "numpy" not in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")
@pytest.mark.parametrize("megabytes", [40, 330, 500, 4000])
def test_any_limit_on_memory_gives_the_count_or_a_message(example, megabytes):
    limited = f'ulimit -v {megabytes * 1000} && exec "$@"'
    query = "COUNT MATCH triangle", "--refresh", "--format", "csv"
    done = subprocess.run(
        ["bash", "-c", limited, "-", *COMMAND, *query], capture_output=True, text=True, timeout=120
    )
    if done.returncode:
        assert done.returncode == 1 and megabytes < 4000
        assert done.stderr.splitlines()[-1].startswith("gql: error: ran out of memory")
    else:
        assert done.stdout.splitlines()[1].startswith(f"{count(example, query[0])},")
    assert all(line.startswith("gql: ") for line in done.stderr.splitlines())
