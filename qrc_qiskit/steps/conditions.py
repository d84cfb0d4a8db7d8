"""The conditions of `if_test`, as the values of classical bits for which they hold."""

import functools
import operator
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qiskit.circuit import Clbit
from qiskit.circuit.classical import expr

from ..support.errors import QRCError, TooLargeError
from .step import Condition

MAX_BITS = 8
_BINARY: dict[str, Any] = {
    "BIT_AND": operator.and_,
    "BIT_OR": operator.or_,
    "BIT_XOR": operator.xor,
    "LOGIC_AND": np.logical_and,
    "LOGIC_OR": np.logical_or,
    "EQUAL": operator.eq,
    "NOT_EQUAL": operator.ne,
    "LESS": operator.lt,
    "LESS_EQUAL": operator.le,
    "GREATER": operator.gt,
    "GREATER_EQUAL": operator.ge,
}


def branches(
    test: Any, places: Mapping[Clbit, int], outer: Condition | None
) -> tuple[Condition, Condition]:
    """When each branch of an `if_test` runs: the first if `test` holds, and otherwise the second.

    Args:
        test: Qiskit's condition: a pair of a bit or register and its value, or an expression.
        places: The step's number for each classical bit.
        outer: The condition of the branch that this `if_test` stands in, if any.
    """
    if not isinstance(test, expr.Expr):
        test = expr.lift_legacy_condition(test)
    outer = outer or Condition((), frozenset([0]))
    tested = [places[bit] for variable in expr.iter_vars(test) for bit in _bits_of(variable)]
    bits = tuple(dict.fromkeys([*outer.bits, *tested]))
    if len(bits) > MAX_BITS:
        raise TooLargeError(f"An if_test may depend on at most {MAX_BITS} classical bits.")
    values = np.arange(2 ** len(bits))
    known = {bit: values >> bits.index(k) & 1 for bit, k in places.items() if k in bits}
    holds = np.asarray(_evaluate(test, known), bool)
    reached = np.isin(values % 2 ** len(outer.bits), list(outer.values))
    return (
        Condition(bits, frozenset(values[reached & holds].tolist())),
        Condition(bits, frozenset(values[reached & ~holds].tolist())),
    )


def _bits_of(variable: expr.Var) -> list[Clbit]:
    if variable.standalone:
        raise QRCError("An if_test may depend only on the step's classical bits, not a variable.")
    return [variable.var] if isinstance(variable.var, Clbit) else list(variable.var)


def _evaluate(node: expr.Expr, known: Mapping[Clbit, np.ndarray]) -> Any:
    """An expression's value, for each value of the bits."""
    all_ones = 2 ** getattr(node.type, "width", 1) - 1
    match node:
        case expr.Value():
            return int(node.value)
        case expr.Var():
            return sum(known[bit] << place for place, bit in enumerate(_bits_of(node)))
        case expr.Cast():
            value = _evaluate(node.operand, known)
            return value & all_ones if hasattr(node.type, "width") else 1 * (value != 0)
        case expr.Index():
            return _evaluate(node.target, known) >> _evaluate(node.index, known) & 1
        case expr.Unary() if node.op.name in ("BIT_NOT", "LOGIC_NOT"):
            return all_ones - _evaluate(node.operand, known)
        case expr.Binary() if node.op.name in _BINARY:
            left = _evaluate(node.left, known)
            right = _evaluate(node.right, known)
            return 1 * _BINARY[node.op.name](left, right)
    raise QRCError("An if_test may use only comparisons, and, or, xor and not. Rewrite this one.")


def to_test(condition: Condition, clbits: Sequence[Clbit]) -> Any:
    """A condition that holds for some value, as `if_test` takes it."""
    bits = [clbits[bit] for bit in condition.bits]
    if len(bits) == len(condition.values) == 1:
        return bits[0], min(condition.values)

    def spells(value: int) -> expr.Expr:
        literals = [
            expr.lift(bit) if value >> place & 1 else expr.logic_not(bit)
            for place, bit in enumerate(bits)
        ]
        return functools.reduce(expr.logic_and, literals)

    return functools.reduce(expr.logic_or, map(spells, sorted(condition.values)))
