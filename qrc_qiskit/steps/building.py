"""From the arguments of a `CircuitReservoir` to its step."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import Pauli

from ..algebra.paulis import MAX_QUBITS
from ..support.checks import check_integer
from ..support.errors import QRCError
from .initial import Initial, InitialState
from .lowering import check_listed, count_qubits, free_parameters, lower
from .step import Step

Inputs: TypeAlias = Iterable[Parameter | str] | Parameter | None
Feedback: TypeAlias = Mapping[Parameter | str, str | Pauli] | None


def build_step(
    step: QuantumCircuit | Sequence[QuantumCircuit],
    inputs: Inputs,
    read: Iterable[int] | None,
    initial: InitialState,
    feedback: Feedback,
) -> Step:
    """Check what a user gave, and lower it."""
    circuits: list[QuantumCircuit] = list(step) if isinstance(step, list | tuple) else [step]
    if not circuits or not all(isinstance(one, QuantumCircuit) for one in circuits):
        raise QRCError("step must be a QuantumCircuit, or a list of them for virtual nodes.")
    widths = set(map(count_qubits, circuits))
    if len(widths) > 1:
        raise QRCError(f"Every node needs the same qubits, but they have {sorted(widths)}.")
    width = check_integer(widths.pop(), "The number of qubits of a step", most=MAX_QUBITS + 1)
    nodes = tuple(map(lower, circuits))
    ops = list(itertools.chain(*nodes))
    fed_back = _check_feedback(feedback, free_parameters(ops))
    parameters = (*_check_inputs(inputs, free_parameters(ops), fed_back), *fed_back)
    check_listed(ops, parameters)
    measures = any(op.bits for op in ops)
    num_bits = max(one.num_clbits for one in circuits) if measures else 0
    return Step(
        nodes,
        width,
        parameters,
        read=_check_read(read, width, num_bits, len(nodes)),
        num_bits=num_bits,
        initial=Initial.of(initial, width),
        feedback=tuple(fed_back.values()),
    )


def _check_read(read: Any, width: int, num_bits: int, nodes: int) -> tuple[int, ...]:
    if read is None and num_bits:
        if nodes > 1:
            raise QRCError(
                "A step that is read by its classical bits has no virtual nodes. Join the circuits "
                "into one, and measure into other bits each time."
            )
        check_integer(num_bits, "The number of classical bits of a step", most=MAX_QUBITS)
        return ()
    if read is not None and not isinstance(read, Iterable):
        raise QRCError(f"read must be a list of qubits such as [0, 2], not {read!r}.")
    qubits = tuple(
        check_integer(qubit, "A qubit in read", least=0, most=width - 1)
        for qubit in (range(width) if read is None else read)
    )
    if not 0 < len(qubits) == len(set(qubits)) <= MAX_QUBITS:
        raise QRCError(f"read must list 1 to {MAX_QUBITS} different qubits, not {qubits}.")
    return qubits


def _look_up(listed: Iterable[Any], free: set[Parameter], argument: str) -> tuple[Parameter, ...]:
    """The step's parameters that an argument lists, as objects or by name."""
    named = {one.name: one for one in free}
    if len(named) < len(free):
        raise QRCError("The nodes use different Parameters of one name. Share the same objects.")
    found = tuple(named.get(one, one) if isinstance(one, str) else one for one in listed)
    unused = [str(one) for one in found if not isinstance(one, Parameter) or one not in free]
    if unused:
        raise QRCError(
            f"{argument} lists {', '.join(unused)}, which the step does not use. Its parameters "
            f"are {', '.join(sorted(named))}; give those very objects, or their names."
        )
    if len(set(found)) < len(found):
        raise QRCError(f"{argument} lists a parameter twice. List each once.")
    return found


def _check_feedback(feedback: Any, free: set[Parameter]) -> dict[Parameter, str]:
    feedback = {} if feedback is None else feedback
    if not isinstance(feedback, Mapping) or not all(
        isinstance(label, str | Pauli) for label in feedback.values()
    ):
        raise QRCError("feedback must give a feature's label for each parameter: {theta: 'IZ'}.")
    labels = map(str, feedback.values())
    return dict(zip(_look_up(feedback, free, "feedback"), labels, strict=True))


def _check_inputs(
    inputs: Inputs, free: set[Parameter], fed_back: Iterable[Parameter]
) -> tuple[Parameter, ...]:
    rest = free - set(fed_back)
    if not rest:
        raise QRCError("The step has no free Parameter, so no input could reach it.")
    if inputs is None:
        if len(rest) > 1:
            raise QRCError(
                f"The step has several parameters ({', '.join(sorted(p.name for p in rest))}). "
                "List those that take the signal in inputs, in the order of its columns, and give "
                "the others values."
            )
        return tuple(rest)
    listed = [inputs] if isinstance(inputs, str) or not isinstance(inputs, Iterable) else inputs
    found = _look_up(listed, free, "inputs")
    if both := sorted(one.name for one in found if one not in rest):
        raise QRCError(f"{', '.join(both)} is in both inputs and feedback. Choose one.")
    return found
