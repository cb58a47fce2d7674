"""Runs a check's stack program, with Cypher's three-valued logic."""

from gql.executor import checks as op
from gql.executor.checks import BOOLEAN, FIRST_EDGE, FLOAT, INTEGER, NULL, Check, Instruction
from gql.executor.kernels import work
from gql.executor.kernels.addresses import present
from gql.executor.kernels.compiler import helper, inlined
from gql.executor.kernels.machine import (
    bits_of_float,
    float_of_bits,
    float_remainder,
    keep_apart,
    product_overflows,
    truncated_quotient,
    truncated_remainder,
    wrapping_add,
    wrapping_multiply,
    wrapping_subtract,
)
from gql.executor.kernels.months import between_on_the_calendar
from gql.executor.kernels.sets import linked
from gql.executor.scratch import FAULT, WORK, Scratch
from gql.executor.structs import Longs


@inlined
def _real(kind: int, payload: int) -> float:
    return float_of_bits(payload) if kind == FLOAT else float(payload)


@inlined
def _compare(code: int, a_kind: int, a: int, b_kind: int, b: int) -> tuple[int, int]:
    if a_kind == FLOAT or b_kind == FLOAT:
        if INTEGER <= a_kind <= FLOAT and INTEGER <= b_kind <= FLOAT:
            x, y = _real(a_kind, a), _real(b_kind, b)
            if x == y == 0.0 and code != op.EQUAL:
                # As integers, the bits of -0.0 come before those of zero.
                below, same = a < b, a == b
            elif x != y or a_kind == b_kind or abs(x) >= 2.0**63:
                below, same = x < y, x == y
            else:
                # Past 2^53 an integer and a float can differ though they round alike.
                a, b = (int(x), b) if a_kind == FLOAT else (a, int(y))
                below, same = a < b, a == b
            return BOOLEAN, int((below and code != op.EQUAL) or (same and code != op.LESS))
    elif a_kind == b_kind:
        return BOOLEAN, int((a < b and code != op.EQUAL) or (a == b and code != op.LESS))
    return (BOOLEAN if code == op.EQUAL else NULL), 0


@inlined
def _integer_arithmetic(code: int, a: int, b: int, state: Longs) -> int:
    if code == op.ADD:
        result = wrapping_add(a, b)
        overflow = (a ^ result) & (b ^ result) < 0
    elif code == op.SUBTRACT:
        result = wrapping_subtract(a, b)
        overflow = (a ^ b) & (a ^ result) < 0
    elif code == op.MULTIPLY or (code == op.DIVIDE and b == -1):
        result, overflow = wrapping_multiply(a, b), product_overflows(a, b)
    elif b == 0:
        state[FAULT] = op.DIVISION_BY_ZERO
        return 0
    elif code == op.DIVIDE:
        return truncated_quotient(a, b)
    else:
        return 0 if b == -1 else truncated_remainder(a, b)
    if overflow:
        state[FAULT] = op.OVERFLOW
    return result


@inlined
def _real_arithmetic(code: int, x: float, y: float) -> float:
    if code == op.ADD:
        return x + y
    if code == op.SUBTRACT:
        return x - y
    if code == op.MULTIPLY:
        return x * y
    if code == op.DIVIDE:
        return x / y
    return float_remainder(x, y) if code == op.MODULO else x**y


@helper
def _combine(code: int, a_kind: int, a: int, b_kind: int, b: int, state: Longs) -> tuple[int, int]:
    if code <= op.OR:
        deciding = int(code == op.OR)
        if (a_kind != NULL and a == deciding) or (b_kind != NULL and b == deciding):
            return BOOLEAN, deciding
    if a_kind == NULL or b_kind == NULL:
        return NULL, 0
    if code <= op.XOR:
        return BOOLEAN, (a ^ b if code == op.XOR else a)
    if code <= op.LESS_OR_EQUAL:
        return _compare(code, a_kind, a, b_kind, b)
    if a_kind == INTEGER and b_kind == INTEGER and code != op.POWER:
        return INTEGER, _integer_arithmetic(code, a, b, state)
    return FLOAT, bits_of_float(_real_arithmetic(code, _real(a_kind, a), _real(b_kind, b)))


@inlined
def _may_pass(test: Instruction, bound: Longs, check: Check, scratch: Scratch) -> int:
    """A mask's verdict; for an open edge, the best among the relationships it could take."""
    if bound[test.variable] >= 0:
        return test.kinds[bound[test.variable]]
    edge = test.variable - FIRST_EDGE
    if edge < 0 or scratch.option_counts[edge] == 0:
        return 1
    first = edge * check.relationships.most_parallel
    for i in range(first, first + scratch.option_counts[edge]):
        if test.kinds[scratch.options[i]]:
            return 1
    return 0


@helper
def may_hold(check: Check, bound: Longs, scratch: Scratch) -> bool:
    """Whether the condition can still hold. With every variable bound, whether it does."""
    keep_apart()
    stack, top, undecided = scratch.stack, 0, False
    for counter in range(len(check.program)):
        now = check.program[counter]
        code, kind, value = now.code, BOOLEAN, 0
        if code == op.CONSTANT:
            kind, value = now.kinds[0], now.payloads[0]
        elif code <= op.LINKED:
            first, second = bound[now.variable], bound[now.other]
            if first < 0 or second < 0:
                kind, undecided = NULL, True
            elif code == op.ELEMENT:
                kind, value = now.number, first
            elif code == op.LINKED:
                value = int(linked(now.graph, first, second))
            else:
                index = now.codes[first] if present(now.codes) else first
                if code == op.LOOKUP:
                    index = index * now.number + now.other_codes[second]
                kind = now.kinds[index] if present(now.kinds) else now.number
                value = now.payloads[index]
        elif code == op.MASK:
            value = _may_pass(now, bound, check, scratch)
        elif code == op.AT_LEAST:
            for _ in range(now.other):
                top -= 2
                value += stack[top + 1]
            value = int(value >= now.number)
        else:
            top -= 2
            kind, value = stack[top], stack[top + 1]
            if code == op.REQUIRE:
                if not value:
                    scratch.state[WORK] += work.INSTRUCTION * counter
                    return False
                continue
            if code == op.OUTCOME:
                outcome = 2 if kind == NULL else value
                kind, value, undecided = BOOLEAN, (now.number >> outcome) & 1 | undecided, False
            elif code == op.NOT:
                value = 1 - value
            elif code == op.IS_NULL:
                kind, value = BOOLEAN, int(kind == NULL)
            elif code == op.ABS:
                if kind == FLOAT:
                    value = bits_of_float(abs(float_of_bits(value)))
                elif kind == INTEGER and value < 0:
                    value = _integer_arithmetic(op.SUBTRACT, 0, value, scratch.state)
            elif code >= op.WHOLE_MONTHS:
                top -= 2
                kind = INTEGER if kind != NULL and stack[top] != NULL else NULL
                value = between_on_the_calendar(now, stack[top + 1], value) if kind != NULL else 0
            else:
                top -= 2
                kind, value = _combine(code, stack[top], stack[top + 1], kind, value, scratch.state)
        stack[top], stack[top + 1] = kind, value
        top += 2
    scratch.state[WORK] += work.INSTRUCTION * len(check.program)
    return True
