"""Runs lark's own tables, scanners and tree builders over a text, without its bookkeeping.

Lark notes the line and column of every token and tree, which slows long patterns.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from lark import Lark, Token, Tree


class Placed(Tree[Token]):
    """A tree that is its own `meta`: its offsets in the text."""

    def __init__(self, data: str, children: list[Any], _: Any = None) -> None:
        self.data, self.children = str(data), children
        self.start_pos = self.end_pos = 0

    @property
    def meta(self) -> Any:
        return self


class _Reduction(NamedTuple):
    size: int
    name: str
    build: Callable[[list[Any]], Any] | None
    """None if the rule only passes its one part on."""


def _passes_on(rule: Any) -> bool:
    if len(rule.expansion) != 1 or rule.alias or rule.options.empty_indices:
        return False
    (only,) = rule.expansion
    return rule.options.expand1 and not only.is_term and not only.name.startswith("_")


class QuickParser:
    def __init__(self, grammar: Lark) -> None:
        """The grammar's trees must be `Placed`."""
        begun: Any = grammar.parse_interactive("")
        self._tables = begun.parser_state.parse_conf
        self._lexers = begun.lexer_thread.lexer.lexers
        self._ignored = set(grammar.lexer_conf.ignore)
        symbols: list[Any] = [symbol for rule in grammar.rules for symbol in rule.expansion]
        self._kept = {each.name for each in symbols if each.is_term and not each.filter_out}
        self._reductions = {
            id(rule): _Reduction(
                len(rule.expansion), str(rule.origin.name), None if _passes_on(rule) else build
            )
            for rule, build in self._tables.callbacks.items()
        }
        # A statement meets few of the parser's states.
        self._actions, self._scanners = cache(self._actions_in), cache(self._scanner_in)

    def _actions_in(self, state: int) -> dict[str, Any]:
        """For each symbol, the next state or a reduction."""
        return {
            str(name): action if isinstance(action, int) else self._reductions[id(action)]
            for name, (_, action) in self._tables.states[state].items()
        }

    def _scanner_in(self, state: int) -> tuple[Any, Any]:
        """Its regular expression, and what tells a plain word from a pattern that matches it too."""
        lexer = self._lexers[state]
        (expression,) = lexer.scanner._mres
        return expression.match, lexer.callback

    def tree_of(self, text: str) -> Placed | None:
        """None if the text has a syntax error."""
        actions, scanners, ignored, kept = self._actions, self._scanners, self._ignored, self._kept
        states, last = [self._tables.start_state], self._tables.end_state
        values: list[Any] = []
        starts: list[int] = []
        position = reached = 0
        while True:
            start, kind, token = position, "$END", None
            if position < len(text):
                match, renamers = scanners(states[-1])
                if not (found := match(text, position)):
                    return None
                kind, position = found.lastgroup, found.end()
                if kind in ignored:
                    continue
                if kind in kept or kind in renamers:
                    token = Token(kind, found[0], start, None, None, None, None, position)
                    kind = renamers[kind](token).type if kind in renamers else kind
            while type(action := actions(states[-1]).get(kind)) is _Reduction:
                size, name, build = action
                if build:
                    first = len(values) - size
                    built, begin = build(values[first:]), starts[first] if size else start
                    if type(built) is Placed and not built.end_pos and begin < reached:
                        built.start_pos, built.end_pos = begin, reached
                    values[first:], starts[first:] = (built,), (begin,)
                    states[first + 1 :] = (actions(states[first])[name],)
                else:
                    states[-1] = actions(states[-2])[name]
                if states[-1] == last and kind == "$END":
                    return values[-1]
            if action is None:
                return None
            states.append(action)
            values.append(token)
            starts.append(start)
            reached = position
