"""The cell magic, in a real IPython shell."""

import re

import pandas
import pytest
from IPython.core.error import UsageError
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output

from gql import notebook
from gql.output import redrawing
from tests.support import ROOT, count, quietly

ENDLESS = "APPROX COUNT MATCH cycle(8) WITHIN {} SECONDS USING eager"


@pytest.fixture
def shell(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    made = InteractiveShell.instance()
    made.run_line_magic("load_ext", "gql")
    yield made
    made.restore_sys_module_state()
    InteractiveShell.clear_instance()


def cell(shell, line, body):
    return shell.run_cell_magic("gql", line, body)


def test_a_cell_returns_a_data_frame_and_reads_variables(shell, example):
    shell.user_ns.update(org="NSDI", unused=object())
    query = "COUNT MATCH triangle WHERE ANY e.org = $org"
    frame = cell(shell, "--into found", f"SHOW SCHEMA;\n{query}")
    assert frame["count"].tolist() == [count(example, query, org="NSDI")]
    assert shell.user_ns["found"] is frame
    assert list(cell(shell, "--plain", "MATCH (a) RETURN count(*) AS n")) == ["n"]


def test_the_source_is_a_path_a_frame_or_a_connection_and_stays(shell, tmp_path):
    def pairs(line):
        return cell(shell, line, "COUNT MATCH (a)--(b)")["count"][0]

    (tmp_path / "two edges.csv").write_text("source,target\n1,2\n2,3\n")
    edges = pandas.DataFrame({"source": [1, 2, 3], "target": [2, 3, 4]})
    with quietly({"source": [1], "target": [2]}) as own:
        shell.user_ns.update(edges=edges, own=own)
        assert list(map(pairs, ['"two edges.csv"', "", "own", "", "edges"])) == [2, 2, 1, 1, 3]
        edges.loc[3] = 4, 5
        assert pairs("edges") == 4 and not own.closed
    with pytest.raises(UsageError, match="no such file"):
        pairs("missing.csv")
    assert pairs("") == 4


@pytest.mark.parametrize("source", ["", "own"])
def test_the_interval_is_shown_while_it_narrows(shell, example, monkeypatch, source):
    monkeypatch.setattr(redrawing, "QUIET_SECONDS", 0)
    monkeypatch.setattr(redrawing, "REDRAW_SECONDS", 0)
    shell.user_ns["own"] = example
    with capture_output() as captured:
        cell(shell, source, "APPROX COUNT MATCH cycle(8) SAMPLES 1000000")
    *lines, last = [output.data["text/plain"] for output in captured.outputs]
    assert len({line for line in lines if re.match(r"about [\d,]+ ±[\d.]+%", line)}) > 1
    assert last == ""


def test_an_interrupt_keeps_the_interval_so_far(shell, monkeypatch):
    def interrupt(_, progress):
        if progress.estimate and progress.estimate.samples > 20_000:
            raise KeyboardInterrupt

    monkeypatch.setattr(notebook.LiveLine, "show", interrupt)
    (row,) = cell(shell, "", ENDLESS.format(600)).to_dict("records")
    assert 0 < row["low"] < row["high"]


def test_an_error_names_its_line_in_the_cell(shell):
    with pytest.raises(UsageError, match="line 3, column 13: unknown pattern hosue"):
        cell(shell, "", "SHOW SCHEMA;\n\nCOUNT MATCH hosue")


def test_the_manuals_cells_run(shell):
    cells = re.findall(r"(?ms)^```ipython\n(.*?)^```", (ROOT / "docs/python.md").read_text())
    results = [shell.run_cell(text) for text in cells]
    assert all(result.success for result in results)
    assert isinstance(results[-1].result, pandas.DataFrame)
