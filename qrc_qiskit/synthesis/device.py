"""The few qubits of a device that a window uses: their calibration, and working on them alone."""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import CircuitInstruction, IfElseOp, Measure, Reset
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.converters import circuit_to_dag
from qiskit.transpiler import CouplingMap, PassManager, Target, passes

from ..steps.conditions import branches
from ..steps.step import Op
from ..support.errors import QRCError

DEAD = 0.5  # IBM gives a gate that does not work the error 1.
_PLAIN = {"reset": Reset(), "measure": Measure()}
_SHORTER = re.compile(r"(reset|measure)_\d+")


def check_device(backend: Any, num_qubits: int, *, needs_reset: bool = True) -> Target:
    """The target of a backend that can run a window on `num_qubits` reservoir qubits."""
    target = getattr(backend, "target", None)
    if not isinstance(target, Target):
        raise QRCError(f"Expected a Qiskit backend such as FakeFez(), not {backend!r}.")
    if needs_reset and "reset" not in target.operation_names:
        raise QRCError(
            f"{backend.name} has no reset instruction, which this reservoir needs for its step or "
            "its mixed start. Choose a device whose target lists 'reset'. Without it, only a step "
            "that has no reset and initial='zero' can run."
        )
    if target.num_qubits is not None and target.num_qubits <= num_qubits:
        raise QRCError(
            f"{backend.name} has {target.num_qubits} qubit(s), and this reservoir needs "
            f"{num_qubits + 1}. Choose a larger device."
        )
    return target


def entanglers(target: Target) -> set[str]:
    """The two-qubit gates to use. Devices bound the angle of RZZ, so it is a last resort."""
    known = get_standard_gate_name_mapping()
    names = {
        name for name in target.operation_names if name in known and known[name].num_qubits == 2
    }
    bounded = target.build_coupling_map() is not None and names & {"cz", "ecr", "cx"}
    return names - {"rzz"} if bounded else names


def calibrated(target: Target, name: str, qubits: tuple[int, ...], field: str) -> float:
    """The "error" or "duration" of an instruction, or 0 where none is stated."""
    properties = target[name].get(qubits) if name in target else None
    return getattr(properties, field, None) or 0.0


def all_gates(circuit: QuantumCircuit) -> Iterator[tuple[CircuitInstruction, tuple[int, ...]]]:
    """Each instruction with the numbers of its qubits. An if_test is followed by its branch."""
    numbers = {qubit: index for index, qubit in enumerate(circuit.qubits)}
    for gate in circuit.data:
        qubits = tuple(map(numbers.__getitem__, gate.qubits))
        yield gate, qubits
        for branch in gate.operation.blocks if gate.is_control_flow() else ():
            for inner, places in all_gates(branch):
                yield inner, tuple(qubits[place] for place in places)


def flat_ops(circuit: QuantumCircuit) -> Iterator[Op]:
    """A compiled circuit's instructions as they stand, with each if_test as a condition."""
    bit_numbers = {bit: index for index, bit in enumerate(circuit.clbits)}
    for gate in circuit.data:
        qubits = tuple(circuit.find_bit(qubit).index for qubit in gate.qubits)
        bits = tuple(bit_numbers[bit] for bit in gate.clbits)
        if not gate.is_control_flow():
            yield Op(gate.operation, qubits, bits)
            continue
        # Lowering has written each `else`, and each nested test, as an if_test of its own.
        condition, _ = branches(gate.operation.condition, bit_numbers, None)
        for op in flat_ops(gate.operation.blocks[0]):
            own_qubits = tuple(qubits[qubit] for qubit in op.qubits)
            yield Op(op.operation, own_qubits, tuple(bits[bit] for bit in op.bits), condition)


def instructions(circuit: QuantumCircuit) -> list[tuple[str, tuple[int, ...]]]:
    """Each name that a circuit uses on some qubits, once. Barriers are left out."""
    used = {(gate.name, qubits) for gate, qubits in all_gates(circuit)}
    return sorted((name, qubits) for name, qubits in used if name != "barrier")


def dead_parts(circuit: QuantumCircuit, target: Target) -> list[str]:
    """The instructions of an ISA circuit that the calibration says do not work."""
    return [
        f"{name} on qubits {list(qubits)}"
        for name, qubits in instructions(circuit)
        if calibrated(target, name, qubits, "error") >= DEAD
    ]


def working_bonds(target: Target) -> set[frozenset[int]]:
    """The pairs of qubits whose gate works."""
    pairs = ((name, pair) for name in entanglers(target) for pair in target[name])
    return {frozenset(p) for name, p in pairs if calibrated(target, name, p, "error") < DEAD}


def coherence_times(target: Target, qubit: int) -> tuple[float, float]:
    """T1 and T2, infinite where none is stated."""
    properties = target.qubit_properties[qubit] if target.qubit_properties else None
    t1, t2 = (getattr(properties, name, None) or float("inf") for name in ("t1", "t2"))
    return t1, t2


def plain_name(name: str) -> str:
    """An instruction's name without the number of a device's shorter form, such as reset_2."""
    shorter = _SHORTER.fullmatch(name)
    return shorter[1] if shorter else name


def is_reset(name: str) -> bool:
    """Whether an instruction is a reset, of any form."""
    return plain_name(name) == "reset"


def is_measure(name: str) -> bool:
    """Whether an instruction is a measurement, of any form."""
    return plain_name(name) == "measure"


def quickest(target: Target, name: str, qubit: int) -> str:
    """The quickest form that a qubit has of "reset" or "measure"."""
    forms = sorted(form for form in target.operation_names if plain_name(form) == name)

    def seconds(form: str) -> float:
        return calibrated(target, form, (qubit,), "duration") or math.inf

    return min(forms, key=seconds, default=name)


def with_quickest_instructions(circuit: QuantumCircuit, target: Target) -> QuantumCircuit:
    """A window, before its readout, with the target's quickest resets and measurements."""
    circuit = circuit.copy()
    for index, gate in enumerate(circuit.data):
        if gate.name in _PLAIN:
            name = quickest(target, gate.name, circuit.find_bit(gate.qubits[0]).index)
            if name != gate.name:
                circuit.data[index] = gate.replace(operation=target.operation_from_name(name))
    return circuit


def with_plain_instructions(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit with plain resets and measurements, which simulators know."""
    circuit = circuit.copy()
    for index, gate in enumerate(circuit.data):
        if (name := plain_name(gate.name)) != gate.name:
            circuit.data[index] = gate.replace(operation=_PLAIN[name])
    return circuit


def restrict(
    target: Target,
    qubits: Sequence[int],
    names: set[str] | None = None,
    bonds: Collection[frozenset[int]] | None = None,
) -> Target:
    """The target of some qubits, renumbered from 0, with their calibration.

    It may keep to some instructions, `names`, and to some couplers, `bonds`, by their new numbers.
    """
    index = {qubit: local for local, qubit in enumerate(qubits)}
    known = target.qubit_properties
    small = Target(
        num_qubits=len(qubits),
        dt=target.dt,
        qubit_properties=[known[qubit] for qubit in qubits] if known else None,
        **vars(target.timing_constraints()),
    )
    names = set(target.operation_names) if names is None else names & set(target.operation_names)
    if "if_else" in names:
        small.add_instruction(IfElseOp, name="if_else")
    standard = get_standard_gate_name_mapping()
    names = {name for name in names if plain_name(name) in standard}
    if "rzz" not in entanglers(target):
        names.discard("rzz")
    for name in sorted(names):
        properties: dict[tuple[int, ...] | None, Any] = {}
        for qargs, entry in target[name].items():
            if qargs is None:  # The instruction runs on any qubits.
                properties[None] = entry
            elif all(qubit in index for qubit in qargs):
                properties[tuple(index[qubit] for qubit in qargs)] = entry
        if bonds is not None:
            unwanted = [q for q in properties if q and len(q) == 2 and frozenset(q) not in bonds]
            properties = {q: entry for q, entry in properties.items() if q not in unwanted}
        operation = target.operation_from_name(name)
        if properties and not isinstance(operation, type):
            small.add_instruction(operation, properties, name=name)
    return small


def used_qubits(circuit: QuantumCircuit) -> list[int]:
    """The qubits that any instruction touches."""
    idle = set(circuit_to_dag(circuit, copy_operations=False).idle_wires())
    return [index for index, qubit in enumerate(circuit.qubits) if qubit not in idle]


def renumber(circuit: QuantumCircuit, qubits: Sequence[int]) -> QuantumCircuit:
    """A circuit that touches only `qubits`, on those alone, renumbered from 0."""
    register = QuantumRegister(len(qubits), "q")
    new = {circuit.qubits[qubit]: bit for qubit, bit in zip(qubits, register, strict=True)}
    gates = (gate.replace(qubits=[new[qubit] for qubit in gate.qubits]) for gate in circuit.data)
    small = QuantumCircuit.from_instructions(
        gates, qubits=register, clbits=circuit.clbits, name=circuit.name
    )
    small.add_register(register, *circuit.cregs)
    return small


def place(circuit: QuantumCircuit, qubits: Sequence[int], target: Target) -> QuantumCircuit:
    """The inverse of `renumber`: the circuit on the whole device, with its layout."""
    device = CouplingMap()
    for qubit in range(target.num_qubits or len(qubits)):
        device.add_physical_qubit(qubit)
    embed = [
        passes.FullAncillaAllocation(device),
        passes.EnlargeWithAncilla(),
        passes.ApplyLayout(),
    ]
    return PassManager([passes.SetLayout(list(qubits)), *embed]).run(circuit)


def two_qubit_count(circuit: QuantumCircuit) -> int:
    """The number of gates on two qubits."""
    return sum(is_two_qubit_gate(gate) for gate, _ in all_gates(circuit))


def is_two_qubit_gate(gate: CircuitInstruction) -> bool:
    """Whether an instruction needs a coupler."""
    return len(gate.qubits) == 2 and not gate.is_directive() and not gate.is_control_flow()
