"""From a user's circuit to a flat list of operations. None is merged, cancelled or moved."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import (
    Barrier,
    BoxOp,
    ControlFlowOp,
    ForLoopOp,
    IfElseOp,
    Instruction,
    Operation,
    Parameter,
)
from qiskit.circuit.library import (
    HamiltonianGate,
    PauliEvolutionGate,
    RVGate,
    UnitaryGate,
    get_standard_gate_name_mapping,
)
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Choi, Kraus, Operator, SparsePauliOp, SuperOp
from qiskit.synthesis import LieTrotter
from scipy.sparse import SparseEfficiencyWarning

from ..support.checks import array_bytes, check_memory
from ..support.errors import QRCError, warn_user
from .conditions import branches
from .evolution import Evolution
from .step import CHANNELS, IDLE, Condition, Op

STANDARD = {
    name: gate for name, gate in get_standard_gate_name_mapping().items() if name != "global_phase"
}
_NO_WEIGHT = 1e-14
_AER_ERROR = "quantum_channel"


def lower(circuit: QuantumCircuit) -> tuple[Op, ...]:
    """A circuit's operations on its own qubits, with loops, boxes and composite gates opened."""
    if not isinstance(circuit, QuantumCircuit):
        raise QRCError(f"Expected a QuantumCircuit, not {type(circuit).__name__}.")
    qubits = range(count_qubits(circuit))
    bits = range(circuit.num_clbits)
    ops = tuple(_flat(_before_layout(circuit), qubits, bits, None))
    measured: set[int] = set()
    for op in ops:
        if not all(np.isfinite(one) for one in op.operation.params if isinstance(one, float)):
            raise QRCError(f"A {op.name} gate has a NaN or infinite angle.")
        tested = set(op.condition.bits if op.condition else ())
        if tested - measured:
            raise QRCError(
                f"An if_test reads bit {min(tested - measured)} before this step has measured it. "
                "To use what an earlier step measured, give CircuitReservoir a `feedback`."
            )
        if tested.intersection(op.bits):
            raise QRCError("A branch overwrites a bit of its own if_test. Use another bit.")
        measured.update(op.bits)
    return ops


def lower_gates(circuit: QuantumCircuit, what: str) -> tuple[Op, ...]:
    """`lower` for a circuit that must be one fixed unitary. `what` names it in errors."""
    ops = lower(circuit)
    if lossy := [op.name for op in ops if not op.is_unitary]:
        raise QRCError(
            f"{what} must be unitary, with no resets, no channels and no measurement, but has a "
            f"{lossy[0]}. Remove it, or make it part of the step of a CircuitReservoir."
        )
    check_listed(ops, ())
    return ops


def free_parameters(ops: Iterable[Op]) -> set[Parameter]:
    """The parameters that some operation depends on."""
    return {one for op in ops for formula in op.formulas for one in formula.parameters}


def check_listed(ops: Iterable[Op], inputs: Sequence[Parameter]) -> None:
    """Refuse a free parameter that is no input."""
    if stray := sorted(one.name for one in free_parameters(ops) - set(inputs)):
        raise QRCError(
            f"The circuit has free parameters that are not listed in inputs: {', '.join(stray)}. "
            "Give them values with assign_parameters, or make them inputs of a CircuitReservoir."
        )


def is_standard(operation: Operation) -> bool:
    """Whether an operation is one of Qiskit's standard ones, and not only named like one."""
    known = STANDARD.get(operation.name)
    return known is not None and getattr(operation, "base_class", None) is known.base_class


def count_qubits(circuit: QuantumCircuit) -> int:
    """How many qubits a circuit had before any transpiling."""
    return len(circuit.layout.final_index_layout()) if circuit.layout else circuit.num_qubits


def _before_layout(circuit: QuantumCircuit) -> QuantumCircuit:
    """A transpiled circuit on its original qubits, with swaps that bring them back at its end."""
    if circuit.layout is None:
        return circuit
    starts = circuit.layout.initial_index_layout(filter_ancillas=True)
    own = {place: qubit for qubit, place in enumerate(starts)}
    result = QuantumCircuit(len(own))
    result.add_bits(circuit.clbits)
    for register in circuit.cregs:
        result.add_register(register)
    for gate in circuit.data:
        places = [circuit.find_bit(qubit).index for qubit in gate.qubits]
        if gate.name in IDLE:
            kept = [own[place] for place in places if place in own]
            if kept:
                result.append(Barrier(len(kept)) if len(places) > 1 else gate.operation, kept)
        elif own.keys() >= set(places):
            result.append(gate.operation, [own[place] for place in places], gate.clbits)
        else:
            raise QRCError(
                "This circuit was routed through spare qubits of a device. Give it as it was "
                "before transpiling: it is compiled when it is run."
            )
    ends = [own[place] for place in circuit.layout.final_index_layout()]
    for qubit in range(len(ends)):
        if (place := ends[qubit]) != qubit:
            result.swap(qubit, place)
            ends[ends.index(qubit)], ends[qubit] = place, qubit
    return result


def _flat(
    circuit: QuantumCircuit, qubits: Sequence[int], bits: Sequence[int], when: Condition | None
) -> Iterator[Op]:
    """The operations of a circuit that stands on some of the step's qubits and bits."""
    bit_places = dict(zip(circuit.clbits, bits, strict=False))
    for gate in circuit.data:
        operation = gate.operation
        own_qubits = tuple(qubits[circuit.find_bit(qubit).index] for qubit in gate.qubits)
        own_bits = tuple(bit_places[bit] for bit in gate.clbits)
        op = Op(operation, own_qubits, own_bits, when)
        if isinstance(operation, IfElseOp):
            conditions = branches(operation.condition, bit_places, when)
            for body, condition in zip(operation.blocks, conditions, strict=False):
                if condition.values:
                    yield from _flat(body, own_qubits, own_bits, condition)
        elif (kept := _as_primitive(operation)) is not None:
            yield replace(op, operation=kept)
        elif own_qubits or own_bits:
            for body in _inside(operation):
                yield from _flat(body, own_qubits, own_bits, when)


def _as_primitive(operation: Any) -> Operation | None:
    """An operation that is simulated as a whole, or None for one that is made of others."""
    if is_standard(operation) or isinstance(operation, UnitaryGate | Barrier | Evolution):
        return operation.copy()  # The user may go on to bind or change the circuit in place.
    if operation.name == "roerror" and operation.num_clbits == 1:
        return operation
    if operation.name in (*CHANNELS, _AER_ERROR):
        return _checked_channel(operation)
    if not isinstance(operation, Instruction) or isinstance(operation, ControlFlowOp):
        return None
    if not operation.is_parameterized():
        return None
    if isinstance(operation, HamiltonianGate):
        return Evolution(*operation.params)
    if isinstance(operation, RVGate):
        return Evolution(SparsePauliOp(["X", "Y", "Z"], np.array(operation.params)), time=0.5)
    # A gate of the user's own may know its matrix only once its angles are numbers.
    return operation.copy() if _has_only_a_matrix(operation) else None


def _has_only_a_matrix(operation: Instruction) -> bool:
    try:
        defined = operation.definition is not None
    except TypeError:
        defined = False
    return not defined and hasattr(operation, "__array__")


def _checked_channel(operation: Instruction) -> Instruction:
    channel = Kraus(operation.params) if operation.name == "kraus" else SuperOp(operation)
    if not channel.is_cptp():
        raise QRCError("A channel in the step does not keep the trace, or is not positive.")
    return as_kraus(channel)


def as_kraus(channel: Kraus | SuperOp) -> Instruction:
    """A channel as an instruction. Qiskit's own conversion would drop weights below 1e-8."""
    if isinstance(channel, Kraus):
        operators = np.array(channel.data)
    else:
        weights, vectors = np.linalg.eigh(Choi(channel).data)
        kept = weights > _NO_WEIGHT
        size = 2**channel.num_qubits
        operators = (vectors[:, kept] * np.sqrt(weights[kept])).T.reshape(-1, size, size).mT
    return Instruction("kraus", channel.num_qubits, 0, [one.copy() for one in operators])


def _inside(operation: Any) -> list[QuantumCircuit]:
    """The circuits that a composite operation stands for, in turn."""
    if isinstance(operation, BoxOp):
        return [operation.body]
    if isinstance(operation, ForLoopOp):
        indices, counter, body = operation.params
        if counter is None:
            return [body] * len(indices)
        return [body.assign_parameters({counter: index}, strict=False) for index in indices]
    if operation.name in ("while_loop", "switch_case", "break_loop", "continue_loop", "store"):
        raise QRCError(f"A step cannot hold a {operation.name}. Use if_test, or a whole for_loop.")
    circuit = QuantumCircuit(operation.num_qubits, operation.num_clbits)
    if isinstance(operation, PauliEvolutionGate) and _is_exact(operation):
        need = array_bytes(4**circuit.num_qubits, complex, arrays=4)
        check_memory(need, "An exact evolution", "Use qrc.Evolution")
        with quiet_exponentials():
            circuit.unitary(Operator(operation), circuit.qubits)
        return [circuit]
    try:
        if getattr(operation, "definition", None) is not None:
            return [operation.definition]
        if isinstance(operation, Instruction) and hasattr(operation, "__array__"):
            circuit.unitary(Operator(operation), circuit.qubits)
            return [circuit]
        circuit.append(operation, circuit.qubits, circuit.clbits)
        basis = [name for name, gate in STANDARD.items() if gate.num_qubits <= 2]
        options = {"optimization_level": 0, "qubits_initially_zero": False}
        return [transpile(circuit, basis_gates=basis, **options)]
    except (QiskitError, TypeError, ValueError) as error:
        raise QRCError(
            f"The instruction {operation.name!r} has neither a definition nor a unitary matrix, "
            "and is no channel. Write it as gates, a Kraus channel or an Evolution."
        ) from error


def quiet_exponentials() -> warnings.catch_warnings:
    """Hide what SciPy says of Qiskit's own sparse exponential of a `PauliEvolutionGate`."""
    return warnings.catch_warnings(action="ignore", category=SparseEfficiencyWarning)


def _is_exact(gate: PauliEvolutionGate) -> bool:
    """Whether to run exp(−itH) itself. Qiskit stores "no formula" as a single Trotter step."""
    formula = gate.synthesis
    if type(formula) is not LieTrotter or formula.settings != LieTrotter().settings:
        return False
    parts = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    parts = [
        p if isinstance(p, SparsePauliOp) else SparsePauliOp.from_sparse_observable(p)
        for p in parts
    ]
    strings = SparsePauliOp.sum(parts).paulis
    if all(strings.commutes(string).all() for string in strings):
        return False
    exact = not gate.is_parameterized()
    warn_user(
        f"A PauliEvolutionGate names no product formula, so it runs "
        f"{'exactly' if exact else 'as one Trotter step'}. To choose, give it a synthesis such as "
        "LieTrotter(reps=2), or use qrc.Evolution, which is exact."
    )
    return exact
