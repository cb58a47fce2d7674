"""Files of the kinds that analysts have, each with its right counts."""

import re
import tomllib

import pytest

from benchmarks import data
from gql.terminal.command import run
from tests.support import needs_data

QUERIES = "MATCH ()-->() RETURN count(*)", "COUNT MATCH wedge", "COUNT MATCH triangle"
LISTED = data.FOLDER / "saved-files.toml"
CASES = tomllib.loads(LISTED.read_text()) if LISTED.exists() else {"absent": {}}


@needs_data
@pytest.mark.parametrize("name", CASES)
def test_saved_files(name, tmp_path, monkeypatch, capsys):
    case = CASES[name]
    monkeypatch.chdir(tmp_path)
    for path, text in case["files"].items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(text)
    flags = ["-g", case.get("open") or next(iter(case["files"])), *case.get("flags", [])]
    expected = [*zip(case["counts"], QUERIES, strict=True), *filter(None, [case.get("also")])]
    for count, query in expected:
        assert run([query, *flags, "--format", "csv"]) == 0
        out, err = capsys.readouterr()
        assert int(out.splitlines()[1].split(",")[0]) == count
        assert re.search(case.get("says", "read"), err)
        assert ("warning" in err) == ("says" in case), err
