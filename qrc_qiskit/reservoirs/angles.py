"""Angles that depend on the inputs, as text that is safe to store and to read."""

import ast
import functools
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit.circuit import Parameter, ParameterExpression

from ..support.errors import QRCError

_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
}
# Qiskit's text for each function, and the name that it has in both NumPy and Qiskit's methods.
_FUNCTIONS = {name: name for name in ("sin", "cos", "tan", "exp", "log", "abs", "sign")} | {
    "asin": "arcsin",
    "acos": "arccos",
    "atan": "arctan",
    "conj": "conjugate",
}
_parse = functools.lru_cache(maxsize=4096)(functools.partial(ast.parse, mode="eval"))


def angle_text(angle: Any, inputs: Sequence[Parameter]) -> float | str:
    """A number, or a formula in input_0, input_1, ..."""
    if not isinstance(angle, ParameterExpression) or not angle.parameters:
        return float(angle)
    names = {one: Parameter(f"input_{inputs.index(one)}") for one in angle.parameters}
    # Through a second set of names, as a user's own may be among the new ones.
    spare = {one: Parameter(f"{new}_{new.uuid.hex}") for one, new in names.items()}
    return str(angle.subs(spare).subs({spare[one]: new for one, new in names.items()}))


def evaluate(angle: float | str, inputs: Sequence[Any] | np.ndarray) -> Any:
    """The value of `angle_text` for some numbers, arrays or Qiskit parameters."""
    if not isinstance(angle, str):
        return angle
    variables = {f"input_{index}": value for index, value in enumerate(inputs)}

    def value(node: ast.AST) -> Any:
        match node:
            case ast.Constant(int(number) | float(number)):
                return float(number)
            case ast.Name(name) if name in variables:
                return variables[name]
            case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)](value(operand))
            case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)](value(left), value(right))
            case ast.Call(ast.Name(name), [argument], []) if name in _FUNCTIONS:
                inner = value(argument)
                if isinstance(inner, ParameterExpression):
                    return getattr(inner, _FUNCTIONS[name])()
                return getattr(np, _FUNCTIONS[name])(inner)
        raise SyntaxError

    try:
        with np.errstate(all="ignore"):
            return value(_parse(angle).body)
    except (SyntaxError, ArithmeticError, RecursionError) as error:
        raise QRCError(f"The angle {angle!r} is no real formula of the inputs.") from error
