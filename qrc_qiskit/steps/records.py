"""Operations as plain data, for model files, design files and run folders.

An entry is [name, values, qubits], and a label if the gate has one. An angle that depends on the
inputs is a formula in input_0, input_1, ... Complex matrices are a real and an imaginary part.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit.circuit import Barrier, Delay, Instruction, Operation, Parameter
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import SuzukiTrotter

from ..support.errors import QRCError
from .circuits import is_opaque
from .evolution import Evolution
from .formulas import from_text, to_text
from .initial import Initial
from .lowering import STANDARD
from .step import Condition, Op, Step

Entry = list[Any]


def step_record(step: Step) -> dict[str, Any]:
    """A whole step. What it does not use has no key, so that format 2 is a special case."""
    optional = {
        "bits": step.num_bits,
        "initial": step.initial.name != "mixed" and step.initial.record(),
        "feedback": list(step.feedback),
    }
    return {
        "nodes": [to_entries(ops, step.inputs) for ops in step.nodes],
        "width": step.width,
        "inputs": [one.name for one in step.inputs],
        "read": step.read,
        **{key: value for key, value in optional.items() if value},
    }


def step_from_record(record: dict[str, Any]) -> Step:
    """The inverse of `step_record`."""
    inputs = tuple(map(Parameter, record["inputs"]))
    return Step(
        tuple(from_entries(entries, inputs) for entries in record["nodes"]),
        record["width"],
        inputs,
        tuple(record["read"]),
        num_bits=record.get("bits", 0),
        initial=Initial.from_record(record.get("initial", "mixed")),
        feedback=tuple(record.get("feedback", ())),
    )


def to_entries(ops: Iterable[Op], inputs: Sequence[Parameter] = ()) -> list[Entry]:
    """Plain data for `from_entries`."""
    return [_entry(op, inputs) for op in ops]


def from_entries(entries: Iterable[Entry], inputs: Sequence[Parameter] = ()) -> tuple[Op, ...]:
    """The inverse of `to_entries`. It reads the entries of every format version."""
    return tuple(_op(entry, inputs) for entry in entries)


def _parts(matrices: Any) -> list[Any]:
    return [np.real(matrices).tolist(), np.imag(matrices).tolist()]


def _joined(parts: Sequence[Any]) -> np.ndarray:
    real, imaginary = parts
    return np.array(real) + 1j * np.array(imaginary)


def _entry(op: Op, inputs: Sequence[Parameter]) -> Entry:
    operation = op.operation
    qubits = list(op.qubits)
    if op.condition is not None:
        inner = _entry(replace(op, condition=None), inputs)
        return ["if", [list(op.condition.bits), sorted(op.condition.values), inner], qubits]
    values: list[Any]
    if is_opaque(op):  # This tells reservoirs apart, but cannot be restored.
        values = [to_text(formula, inputs) for formula in op.formulas]
        values += [repr(one) for one in operation.params if not hasattr(one, "parameters")]
        return [f"{type(operation).__qualname__} {op.name}", values, qubits]
    if isinstance(operation, Evolution):
        values = [_evolution_record(operation, inputs)]
    elif op.name == "unitary":
        values = _parts(operation.params[0])
    elif op.name == "kraus":
        values = _parts(operation.params)
    elif op.name in ("measure", "roerror"):
        values = [*op.bits, *np.array(operation.params).tolist()]
    elif op.name == "delay":
        values = [to_text(operation.params[0], inputs), operation.unit]
    else:
        values = [to_text(angle, inputs) for angle in operation.params]
    return [op.name, values, qubits, *filter(None, [operation.label])]


def _op(entry: Entry, inputs: Sequence[Parameter]) -> Op:
    name, values, qubits, *label = entry
    if name == "if":
        bits, holding, inner = values
        return replace(_op(inner, inputs), condition=Condition(tuple(bits), frozenset(holding)))
    bits = ()
    if name in ("measure", "roerror"):
        bits, values = values[:1], values[1:]
    operation: Any = _operation(name, values, len(qubits), inputs)
    if label:
        operation = operation.to_mutable()
        operation.label = label[0]
    return Op(operation, tuple(qubits), tuple(bits))


def _operation(name: str, values: list[Any], size: int, inputs: Sequence[Parameter]) -> Operation:
    if name == "evolution":
        return _evolution(values[0], inputs)
    if name == "unitary":
        return UnitaryGate(_joined(values), check_input=False)
    if name == "kraus":
        return Instruction("kraus", size, 0, list(_joined(values)))
    if name == "roerror":
        return Instruction("roerror", 0, 1, list(np.array(values)))
    if name == "barrier":
        return Barrier(size)
    if name == "delay":
        duration = from_text(values[0], inputs)
        unit = values[1]
        is_count = unit == "dt" and isinstance(duration, float)
        return Delay(int(duration) if is_count else duration, unit)
    if name not in STANDARD:
        raise QRCError(f"Unknown gate {name!r}. Upgrade qrc_qiskit or Qiskit.")
    return STANDARD[name].base_class(*(from_text(angle, inputs) for angle in values))


def _evolution_record(evolution: Evolution, inputs: Sequence[Parameter]) -> dict[str, Any]:
    formula = evolution.synthesis
    kept = ("order", "reps", "preserve_order")
    return {
        "time": to_text(evolution.time, inputs),
        "labels": list(evolution.labels),
        "coefficients": [to_text(one, inputs) for one in evolution.coefficients],
        "jumps": [[jump.paulis.to_labels(), _parts(jump.coeffs)] for jump in evolution.jumps],
        "synthesis": formula and {name: getattr(formula, name) for name in kept},
    }


def _evolution(record: dict[str, Any], inputs: Sequence[Parameter]) -> Evolution:
    coefficients = np.array([from_text(one, inputs) for one in record["coefficients"]], object)
    return Evolution(
        SparsePauliOp(record["labels"], coefficients),
        from_text(record["time"], inputs),
        [SparsePauliOp(labels, _joined(parts)) for labels, parts in record["jumps"]],
        synthesis=record["synthesis"] and SuzukiTrotter(**record["synthesis"]),
    )
