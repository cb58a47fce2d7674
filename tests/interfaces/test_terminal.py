"""The shell and the command on a real pseudo-terminal."""

import os
import re

import pexpect
import pytest

from tests.support import COMMAND, HEADLINE, ROOT, count

ENDLESS = "APPROX COUNT MATCH cycle(9) WITHIN 0.001% WITHIN 5 MINUTES USING eager"


@pytest.fixture
def terminal():
    children = []

    def spawn(*arguments, columns=100, **environment):
        env = {**os.environ, "TERM": "xterm", "PROMPT_TOOLKIT_NO_CPR": "1", **environment}
        children.append(
            pexpect.spawn(
                COMMAND[0],
                [*COMMAND[1:], *arguments],
                cwd=ROOT,
                env=env,
                encoding="utf-8",
                dimensions=(40, columns),
                timeout=90,
            )
        )
        return children[-1]

    yield spawn
    for child in children:
        child.close(force=True)


def enter(shell, keys, expected):
    # The prompt is ready for keys once it has turned bracketed paste on.
    shell.expect_exact("\x1b[?2004h")
    shell.send(keys)
    shell.expect(expected)


def test_a_session_in_the_shell(terminal, example, tmp_path):
    (tmp_path / "small.csv").write_text("src,dst\n1,2\n2,3\n3,1\n")
    (tmp_path / "script.gql").write_text("COUNT MATCH wedge;")
    truth = count(example, "COUNT MATCH triangle WHERE ANY e.org = 'NSDI'")
    shell = terminal()
    enter(shell, ":help\r", ":source FILE")
    enter(shell, ":param venue => 'NSDI'\r", "NSDI")
    enter(shell, "COUNT MATCH triangle\rWHERE ANY e.org = $venue;\r", f"exactly {truth:,}")
    enter(shell, "\x1b[A\r", f"exactly {truth:,}")
    enter(shell, "COUNT MATCH hosue;\r", "Did you mean house")
    enter(shell, f"{ENDLESS};\r", r"about [\d,]+ ±[\d.]+% ")
    shell.sendintr()
    shell.expect("between [\\d,]+ and")
    enter(shell, f":use {tmp_path / 'small.csv'}\r", "small.csv")
    enter(shell, f":source {tmp_path / 'script.gql'}\r", "exactly 3\\b")
    enter(shell, ":exit\r", pexpect.EOF)
    assert shell.wait() == 0
    enter(terminal(), "\x12hosue", "COUNT")


@pytest.mark.parametrize("word", ["exit;", "QUIT"])
def test_plain_words_leave_the_shell(terminal, word):
    enter(shell := terminal(), f"{word}\r", pexpect.EOF)
    assert shell.wait() == 0


@pytest.mark.parametrize(
    ("typed", "completed"),
    [
        ("APPR", "OX"),
        ("COUNT MATCH dumb", "bell"),
        ("MATCH (a:Au", "thor"),
        ("MATCH ()-[:CO", "AUTHOR"),
        ("WHERE ANY e.ye", "ar"),
        ("WHERE ANY v.coun", "try"),
        (":sou", "rce"),
    ],
)
def test_completion(terminal, typed, completed):
    shell = terminal(NO_COLOR="1")
    enter(shell, f"{typed}\t", completed)
    assert not re.search(r"\x1b\[0;3\d", shell.before)


def test_keywords_are_highlighted(terminal):
    shell = terminal()
    enter(shell, "MATCH house ", r"\x1b\[0;34;1mMATCH")
    assert shell.isalive()


def test_an_answer_shows_only_the_digits_that_its_error_supports(terminal):
    child = terminal(f"{HEADLINE} SEED 1 USING eager", NO_COLOR="1")
    printed = child.read()
    assert re.search(
        r"about 2,\d\d0,000\r\nbetween [\d,]+ and [\d,]+ \(±[\d.]+%\), with 95% confidence\r"
        r"\n[\d,]+ samples by eager in",
        printed,
    )
    assert not re.search(r"\x1b\[\d+m", printed)


def test_tables_fit_a_narrow_terminal(terminal):
    lines = terminal("SHOW PATTERNS", columns=50, NO_COLOR="1").read().splitlines()[1:]
    assert len(lines) > 14 and max(map(len, lines)) <= 50


@pytest.mark.parametrize(
    ("query", "shown"),
    [
        (ENDLESS, "between"),
        ("COUNT MATCH cycle(6) WHERE a.papers < c.papers USING enumerate", "interrupted"),
    ],
)
def test_ctrl_c_ends_a_command(terminal, query, shown):
    child = terminal(query)
    child.expect(r"\d+% \[")
    child.sendintr()
    child.expect(shown)
    child.expect(pexpect.EOF)
    assert child.wait() == 130
