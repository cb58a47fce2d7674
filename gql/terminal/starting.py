"""Does what the flags ask for: a query, a script, standard input or the shell."""

import sys
from contextlib import suppress

from gql.connectors.store import cache
from gql.errors import InterfaceError
from gql.terminal.runner import Leave, Runner


def _converse(runner: Runner) -> None:
    if sys.stdin.isatty():
        from gql.terminal.shell import Shell

        with suppress(Leave):
            Shell(runner).run()
        runner.converged = True
    elif not runner.run_file("-"):
        raise InterfaceError(
            "there is no query: give one as an argument, with -f, or on standard input"
        )


def start(runner: Runner) -> None:
    flags, screen = runner.flags, runner.screen
    if flags.output:
        from gql.output.files import require_writable

        if flags.query is None and not flags.file and sys.stdin.isatty():
            raise InterfaceError("--output needs a query")
        require_writable(flags.output)
    if flags.clear_cache:
        screen.notice(f"cleared {cache.clear() / 1e6:,.1f} MB from the cache")
    if flags.save:
        runner.open_and_save(flags.save)
        screen.notice(f"saved the graph to {flags.save}")
    with suppress(Leave):
        if flags.query is not None:
            runner.run_text(flags.query)
        elif flags.file:
            runner.run_file(flags.file)
        elif not (flags.save or flags.clear_cache):
            _converse(runner)
