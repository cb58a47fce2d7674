"""The command's flags. This module must stay quick to import."""

import argparse
import re
from collections.abc import Sequence
from typing import Any, NoReturn

from gql import __version__

_EXAMPLES = """examples:
  gql "APPROX COUNT MATCH house WHERE ANY e.org='NSDI' WITHIN 5%"
  gql -g edges.csv --nodes nodes.csv "COUNT MOTIFS 4"
  gql -g neo4j://localhost "APPROX MATCH (a)-->(b)-->(c)-->(a) RETURN count(*)"
  gql -g edges.csv          (opens the shell)
  gql serve -g neo4j://localhost     (for Neo4j's own clients; see gql serve --help)

exit status: 0; 1 for a query, data or connection error; 2 for wrong usage;
3 if the answer did not reach its error bound; 130 on Ctrl-C."""

GRAPH_FLAGS = (
    *("nodes", "relationships", "columns", "node_columns", "source", "target", "id", "delimiter"),
    *("encoding", "header", "decimal", "date_order", "sheet", "read_as", "bipartite", "refresh"),
    *("user", "database", "projection", "stale_ok", "max_age", "append_only"),
)
"""Those that say which graph to open, under the names that `connect` has for them."""


class FlagParser(argparse.ArgumentParser):
    """Words its errors so that they never show a password."""

    password_variable = "NEO4J_PASSWORD"

    def error(self, message: str) -> NoReturn:
        from gql.output.safety import harmless

        # argparse repeats the values that it refuses, and an address may hold a password.
        self.exit(
            2, f"gql: {harmless(re.sub(r'://[^ ]*@', '://…@', message))}\nSee {self.prog} --help.\n"
        )

    def flags_and_words(self, arguments: Sequence[str]) -> tuple[argparse.Namespace, list[str]]:
        """Parse the arguments, and return any words that are left over. An unknown flag is an error."""
        flags, words = self.parse_known_args(arguments)
        for word in words:
            # Only a flag's name is repeated, since its value may be a password.
            if flag := re.match(r"--[\w-]+|-[a-zA-Z]", word):
                is_a_password = re.fullmatch(r"-p|--pass\w*", flag[0])
                advice = f". Set {self.password_variable} instead" if is_a_password else ""
                self.error(f"unrecognized arguments: {flag[0]}{advice}")
        return flags, words


class _OneOrSeveral(argparse.Action):
    def __call__(
        self, _: Any, flags: argparse.Namespace, value: Any, __: str | None = None
    ) -> None:
        earlier = getattr(flags, self.dest)
        listed = [earlier] if isinstance(earlier, str) else earlier or []
        several = [*dict.fromkeys([*listed, value])]
        setattr(flags, self.dest, several if len(several) > 1 else value)


def _positive(kind: type) -> Any:
    def parse(text: str) -> Any:
        if not 0 < (value := kind(text)) < float("inf"):
            raise argparse.ArgumentTypeError(f"must be above 0, not {text}")
        return value

    parse.__name__ = kind.__name__
    return parse


def _parameter(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not name or not equals:
        raise argparse.ArgumentTypeError(f"write name=value, not {text!r}")
    return name.lstrip("$"), value


def build_parser() -> FlagParser:
    parser = FlagParser(
        prog="gql",
        usage="gql [QUERY] [-g SOURCE] [options]",
        description="Count patterns in a graph: in milliseconds with an error bar, or exactly.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add(
        "query",
        nargs="?",
        metavar="QUERY",
        help="without it: the shell, or statements from standard input",
    )
    add("--version", action="version", version=f"gql {__version__}")
    add("-f", "--file", metavar="SCRIPT", help="run the statements in a file")
    add(
        "--param",
        action="append",
        default=[],
        type=_parameter,
        metavar="NAME=VALUE",
        help="a value for $NAME: JSON, or else text",
    )
    add("--format", choices=("table", "json", "csv"), default="table", help="table unless given")
    add(
        "--output",
        metavar="FILE",
        help="write the result to a .parquet, .arrow, .csv or .json file",
    )
    add(
        "--plain", action="store_true", help="give Neo4j's columns only, with whole nodes and paths"
    )
    add("--report", metavar="FILE.html", help="also write a page with pictures")
    add(
        "--to-cypher",
        action="store_true",
        help="print plain Cypher for a COUNT MATCH query, and run nothing",
    )
    _add_the_graphs_flags(parser, is_for_one_user=True)
    return parser


def _listening_address(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not (port.isascii() and port.isdigit() and len(port) <= 5 and int(port) < 2**16):
        raise argparse.ArgumentTypeError(f"write HOST:PORT, such as 127.0.0.1:7688, not {text!r}")
    return host.strip("[]") or "127.0.0.1", int(port)


def build_server_parser() -> FlagParser:
    parser = FlagParser(
        prog="gql serve",
        usage="gql serve [-g SOURCE] [--listen HOST:PORT] [options]",
        description="Speak Bolt to Neo4j's clients, in front of a Neo4j server or over files.",
        epilog="Over files, GQL_SERVE_PASSWORD sets a password. Without one, it stays on loopback.",
        allow_abbrev=False,
    )
    parser.password_variable = "GQL_SERVE_PASSWORD"
    add = parser.add_argument
    add(
        "--listen",
        type=_listening_address,
        default="127.0.0.1:7688",
        metavar="HOST:PORT",
        help="127.0.0.1:7688 unless given; port 0 takes any free one",
    )
    add("--tls-cert", metavar="FILE", help="a certificate in PEM; clients must then use TLS")
    add("--tls-key", metavar="FILE", help="its private key")
    add(
        "--allow-origin",
        action="append",
        default=[],
        metavar="ORIGIN",
        help="let web pages from there connect, such as https://browser.neo4j.io; repeats",
    )
    _add_the_graphs_flags(parser, is_for_one_user=False)
    return parser


def _add_the_graphs_flags(parser: argparse.ArgumentParser, is_for_one_user: bool) -> None:
    parser.add_argument("--debug", action="store_true", help="show tracebacks")
    add = parser.add_argument_group("the graph").add_argument
    add(
        "-g",
        "--graph",
        action=_OneOrSeveral,
        metavar="SOURCE",
        help="a file, a folder, an archive, a snapshot, -, example:payments or a neo4j:// address"
        " (else GQL_GRAPH, NEO4J_URI, or the synthetic example); repeats for files",
    )
    add("--nodes", action="append", metavar="[Label=]FILE", help="a file of nodes; repeats")
    add(
        "--relationships",
        action="append",
        metavar="[TYPE=]FILE",
        help="a file of relationships; repeats",
    )
    add("--refresh", action="store_true", help="read the source again, even if it is cached")
    if is_for_one_user:
        add("--save", metavar="PATH", help="write a snapshot that -g opens")
        add("--clear-cache", action="store_true", help="remove all cached snapshots")

    add = parser.add_argument_group("files, where gql would guess").add_argument
    add("--columns", metavar="A,B,...", help="names for an edge file's columns")
    add("--node-columns", metavar="A,B,...", help="names for a node file's columns")
    add("--source", metavar="COL", help="the column where edges start")
    add("--target", metavar="COL", help="the column where edges end")
    add("--id", metavar="COL", help="the column of node ids")
    add(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="whether the first row names the columns",
    )
    add(
        "--bipartite",
        action=argparse.BooleanOptionalAction,
        help="whether the two ends are different kinds of node, so that equal ids are two nodes",
    )
    add("--delimiter", metavar="C", help="one character, or tab")
    add("--encoding", metavar="E", help="such as utf-16 or cp1251")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--date-order", choices=("dmy", "mdy"), help="how to read 01/02/2024")
    add("--sheet", metavar="NAME", help="the Excel sheet of edges")
    add("--read-as", metavar="KIND", help="edges, adjacency, matrix, sif, metis or lgl")

    credentials = " (the password comes from NEO4J_PASSWORD, or is asked for)"
    add = parser.add_argument_group("Neo4j" + (credentials if is_for_one_user else "")).add_argument
    if is_for_one_user:
        add("--user", metavar="NAME", help="else NEO4J_USERNAME, or neo4j")
        add("--database", metavar="NAME", help="else NEO4J_DATABASE, or the user's home database")
    add(
        "--projection",
        metavar="CYPHER",
        help="a query whose rows are the edges: source, target, properties",
    )
    add(
        "--stale-ok",
        action="store_true",
        help="use the last snapshot even if the database has changed",
    )
    add("--max-age", metavar="AGE", help="the same, up to an age such as 90s, 10m, 2h or 7d")
    add(
        "--append-only",
        action="append",
        metavar="TYPE",
        help="such relationships are never changed or deleted, so only new ones are read; repeats",
    )
    add("--local", action="store_true", help="never let the server answer a query itself")

    add = parser.add_argument_group("running").add_argument
    add("--seed", type=int, metavar="N", help="for queries without SEED")
    add("--threads", type=_positive(int), metavar="N", help="all cores unless given")
    add(
        "--timeout",
        type=_positive(float),
        metavar="SECONDS",
        help="end each query with the best interval reached",
    )
    add(
        "--read-timeout",
        type=_positive(float),
        metavar="SECONDS",
        help="give up a read of the graph, or of a property, that takes longer",
    )
    if is_for_one_user:
        add("--cluster", metavar="ADDRESS|N", help="a Dask scheduler, or a number of local workers")
        add(
            "--partitioned", action="store_true", help="split the graph among the cluster's workers"
        )
