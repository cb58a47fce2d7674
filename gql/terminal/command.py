"""The `gql` command: parses its flags, and turns every ending into an exit status."""

import argparse
import gc
import os
import re
import shlex
import sys
from collections.abc import Sequence

from gql.connectors.memory import address_limit, is_for_lack_of_memory, out_of_memory
from gql.terminal.arguments import build_parser, build_server_parser

FAILED, WRONG_USAGE, NOT_CONVERGED, INTERRUPTED = 1, 2, 3, 130


def _names_a_graph(query: str) -> bool:
    """Whether a path or an address stands where the query should."""
    looks_so = re.fullmatch(r"[\w+]+://\S+|[\w./\\~:-]+\.\w+", query)
    return bool(looks_so) or (query.isprintable() and os.path.exists(query))


def _flags_of_a_query(arguments: Sequence[str]) -> argparse.Namespace:
    parser = build_parser()
    flags, extra = parser.flags_and_words(arguments)
    if flags.query is not None and flags.file:
        parser.error("give a query or -f, not both")
    if flags.query == "serve":
        parser.error("serve comes first, as in: gql serve -g SOURCE")
    if _names_a_graph(flags.query or ""):
        shown = "neo4j://…" if "://" in flags.query else shlex.quote(flags.query)
        parser.error(f'a graph is given with -g, as in: gql -g {shown} "COUNT MATCH triangle"')
    if extra:
        parser.error(
            'a query is one argument, so it needs quotes, as in: gql "COUNT MATCH triangle"'
        )
    if flags.partitioned and not flags.cluster:
        parser.error("--partitioned needs --cluster")
    if flags.graph == "-" and flags.query is None and flags.file in (None, "-") and not flags.save:
        parser.error("with -g -, the graph takes standard input, so give a query or -f")
    return flags


def _flags_of_the_server(arguments: Sequence[str]) -> argparse.Namespace:
    parser = build_server_parser()
    flags, extra = parser.flags_and_words(arguments)
    if extra:
        parser.error("serve takes only flags, as in: gql serve -g SOURCE")
    return flags


def run(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    is_serving = list(arguments[:1]) == ["serve"]
    flags = _flags_of_the_server(arguments[1:]) if is_serving else _flags_of_a_query(arguments)
    # gql does no linear algebra, and starting a BLAS's threads takes longer than most queries.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

    from gql.errors import Error, InterfaceError
    from gql.terminal.screen import Screen

    screen = Screen("table" if is_serving else flags.format)
    try:
        if is_serving:
            from gql.terminal.serving import serve

            serve(flags)
            return 0
        from gql.terminal.runner import Runner
        from gql.terminal.starting import start

        with Runner(flags, screen) as runner:
            start(runner)
        return 0 if runner.converged else NOT_CONVERGED
    except KeyboardInterrupt:
        screen.notice("interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        # The reader has what it wants. Python would complain again as it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception as error:
        if flags.debug:
            raise
        if not isinstance(error, Error) and is_for_lack_of_memory(error):
            screen.error(out_of_memory())
            return FAILED
        known = isinstance(error, Error | OSError)
        screen.error(
            str(error)
            if known
            else f"a fault in gql ({type(error).__name__}: {error}). --debug shows where."
        )
        return WRONG_USAGE if isinstance(error, InterfaceError) else FAILED


def _threads_linger() -> bool:
    import threading

    from gql.connectors.watching import reads_linger
    from gql.executor.control import AWAITED

    return reads_linger() or any(thread.name == AWAITED for thread in threading.enumerate())


def main() -> None:
    # Most of a short command is imports, whose objects the collector would scan again and again.
    gc.set_threshold(200_000)
    if address_limit() and "--debug" not in sys.argv:
        from gql.terminal.supervising import supervised

        sys.exit(supervised(run))
    status = run()
    if "gql.engine" in sys.modules and _threads_linger():
        # Python would wait for them, or trip over the locks that they hold.
        sys.stdout.flush()
        os._exit(status)
    gc.freeze()
    sys.exit(status)
