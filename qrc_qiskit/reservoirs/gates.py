"""A user's circuit as a flat list of standard gates: what is run, compiled and stored."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Barrier, Delay, Operation, Parameter
from qiskit.circuit.library import (
    PauliEvolutionGate,
    UnitaryGate,
    get_standard_gate_name_mapping,
)
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.synthesis import LieTrotter
from scipy.sparse import SparseEfficiencyWarning

from ..support.checks import check_memory
from ..support.errors import QRCError, QRCWarning
from .angles import angle_text, evaluate

Gates = list[list[Any]]
"""Each gate as [name, parameters, qubits], and its label if it has one. It is plain data."""

STANDARD = {
    name: gate
    for name, gate in get_standard_gate_name_mapping().items()
    if name not in ("measure", "global_phase")
}
IDLE = ("id", "barrier", "delay")


def gate_parameters(circuit: QuantumCircuit) -> set[Parameter]:
    """The free parameters, less those that only the global phase holds."""
    bare = circuit.copy()
    bare.global_phase = 0
    return set(bare.parameters)


def list_gates(circuit: QuantumCircuit, inputs: Sequence[Parameter] = ()) -> Gates:
    """The gates of a circuit on its own qubits. None is merged, cancelled or moved."""
    if not isinstance(circuit, QuantumCircuit):
        raise QRCError(f"Expected a QuantumCircuit, not {type(circuit).__name__}.")
    if stray := sorted(one.name for one in gate_parameters(circuit) if one not in inputs):
        raise QRCError(
            f"The circuit has free parameters that are not listed in inputs: {', '.join(stray)}. "
            "Give them values with assign_parameters, or make them inputs of a CircuitReservoir."
        )
    gates = []
    for operation, qubits in _flat(_before_layout(circuit), range(count_qubits(circuit))):
        if operation.name == "unitary":
            values = [operation.params[0].real.tolist(), operation.params[0].imag.tolist()]
        elif operation.name == "delay":
            values = [angle_text(operation.params[0], inputs), operation.unit]
        else:
            values = [angle_text(angle, inputs) for angle in operation.params]
        if not all(np.isfinite(value) for value in values if isinstance(value, float)):
            raise QRCError(f"A {operation.name} gate has a NaN or infinite angle.")
        gates.append([operation.name, values, qubits, *filter(None, [operation.label])])
    return gates


def build_gate(name: str, values: Sequence[Any], size: int, inputs: Sequence[Any] = ()) -> Any:
    """The Qiskit operation of one entry of `Gates`, on `size` qubits."""
    if name == "unitary":
        return UnitaryGate(np.array(values[0]) + 1j * np.array(values[1]), check_input=False)
    if name == "barrier":
        return Barrier(size)
    if name == "delay":
        duration = evaluate(values[0], inputs)
        return Delay(int(duration) if values[1] == "dt" else duration, values[1])
    if name not in STANDARD:
        raise QRCError(f"Unknown gate {name!r}. Upgrade qrc_qiskit or Qiskit.")
    return STANDARD[name].base_class(*(evaluate(angle, inputs) for angle in values))


def build_circuit(gates: Gates, num_qubits: int, inputs: Sequence[Any] = ()) -> QuantumCircuit:
    """The inverse of `list_gates`. The inputs may be parameters or numbers."""
    circuit = QuantumCircuit(num_qubits, name="step")
    for name, values, qubits, *label in gates:
        operation = build_gate(name, values, len(qubits), inputs)
        if label:
            operation = operation.to_mutable()
            operation.label = label[0]
        circuit.append(operation, qubits, copy=False)
    return circuit


def narrowed(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit with its gates on three or more qubits written out."""
    while wide := {g.name for g in circuit.data if len(g.qubits) > 2 and not g.is_directive()}:
        result = circuit.copy_empty_like()
        for gate in circuit.data:
            if gate.name in wide and len(gate.qubits) > 2:
                result.compose(gate.operation.definition, gate.qubits, inplace=True)
            else:
                result.append(gate)
        circuit = result
    return circuit


def count_qubits(circuit: QuantumCircuit) -> int:
    """How many qubits a circuit had before any transpiling."""
    return len(circuit.layout.final_index_layout()) if circuit.layout else circuit.num_qubits


def _before_layout(circuit: QuantumCircuit) -> QuantumCircuit:
    """A transpiled circuit on its original qubits, with swaps that bring them back at its end."""
    if circuit.layout is None:
        return circuit
    starts = circuit.layout.initial_index_layout(filter_ancillas=True)
    own = {place: qubit for qubit, place in enumerate(starts)}
    result = QuantumCircuit(len(own), circuit.num_clbits)
    for gate in circuit.data:
        places = [circuit.find_bit(qubit).index for qubit in gate.qubits]
        if gate.name in IDLE:
            kept = [own[place] for place in places if place in own]
            if kept:
                result.append(Barrier(len(kept)) if len(places) > 1 else gate.operation, kept)
        elif own.keys() >= set(places):
            bits = [circuit.find_bit(bit).index for bit in gate.clbits]
            result.append(gate.operation, [own[place] for place in places], bits)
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


def _flat(circuit: QuantumCircuit, places: Sequence[int]) -> Iterator[tuple[Any, list[int]]]:
    for gate in circuit.data:
        operation = gate.operation
        qubits = [places[circuit.find_bit(qubit).index] for qubit in gate.qubits]
        if gate.clbits or gate.is_control_flow():
            raise QRCError(
                f"The circuit has a {gate.name} instruction, but may hold no measurement or "
                "classical control: reading is the job of the measurement. Remove it, as "
                "remove_final_measurements does, or use reset to discard a qubit."
            )
        kind = getattr(operation, "base_class", None)
        if (gate.name in STANDARD and kind is STANDARD[gate.name].base_class) or isinstance(
            operation, UnitaryGate | Barrier
        ):
            yield operation, qubits
        elif qubits:
            yield from _flat(_inside(operation), qubits)


def _inside(operation: Operation) -> QuantumCircuit:
    circuit = QuantumCircuit(operation.num_qubits)
    if isinstance(operation, PauliEvolutionGate) and _is_exact(operation):
        check_memory(64 * 4**circuit.num_qubits, "An exact evolution", "Give it a product formula")
        with warnings.catch_warnings(action="ignore", category=SparseEfficiencyWarning):
            circuit.unitary(Operator(operation), circuit.qubits)
        return circuit
    try:
        if getattr(operation, "definition", None) is not None:
            return operation.definition
        circuit.append(operation, circuit.qubits)
        basis = [name for name, gate in STANDARD.items() if gate.num_qubits <= 2]
        return transpile(
            circuit, basis_gates=basis, optimization_level=0, qubits_initially_zero=False
        )
    except (QiskitError, TypeError) as error:
        raise QRCError(
            f"The instruction {operation.name!r} is not made of gates and resets. Noise belongs "
            "in AerEngine(noise_model)."
        ) from error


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
    warnings.warn(
        f"A PauliEvolutionGate names no product formula, so it runs "
        f"{'exactly' if exact else 'as one Trotter step'}. To choose, give it a synthesis such as "
        "MatrixExponential() or LieTrotter(reps=2), or decompose() the circuit for one step.",
        QRCWarning,
        stacklevel=2,
    )
    return exact
