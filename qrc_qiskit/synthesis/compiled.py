"""A window in a device's gates, and the readouts that can follow it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.transpiler import PassManager, Target, TranspilerError, generate_preset_pass_manager

from ..support.errors import QRCError
from .device import instructions, renumber, restrict, with_quickest_instructions
from .timing import schedule
from .window import REGISTER


def measured(basis: QuantumCircuit, width: int, read: Sequence[int] = ()) -> QuantumCircuit:
    """A basis change on the qubits `read`, by default the first, and each measured into its bit."""
    circuit = QuantumCircuit(width)
    read = list(read or range(basis.num_qubits))
    circuit.add_register(ClassicalRegister(basis.num_qubits, REGISTER))
    circuit.compose(basis, read, inplace=True)
    circuit.measure(read, range(basis.num_qubits))
    return circuit


def joined(body: QuantumCircuit, tail: QuantumCircuit) -> QuantumCircuit:
    """A window followed by its readout, whose bits follow any that the window measures."""
    circuit = QuantumCircuit(body.num_qubits, name=body.name)
    circuit.add_register(ClassicalRegister(body.num_clbits + tail.num_clbits, REGISTER))
    circuit.compose(body, inplace=True)
    circuit.barrier()
    circuit.compose(tail, clbits=circuit.clbits[body.num_clbits :], inplace=True)
    return circuit


def transpiler(target: Target, level: int, own: bool, **options: Any) -> PassManager:
    """Qiskit's transpiler. A user's `own` gates are placed, routed and translated, and no more."""
    options |= {"target": target, "qubits_initially_zero": False}
    manager = generate_preset_pass_manager(level, **options)
    if own:
        manager.init = generate_preset_pass_manager(0, **options).init
        manager.optimization = None
    return manager


def translated(circuit: QuantumCircuit, target: Target, own: bool = False) -> QuantumCircuit:
    """A circuit that needs no routing, in a target's gates. Level 1 merges one-qubit gates."""
    every = list(range(circuit.num_qubits))
    manager = transpiler(target, 1, own, initial_layout=every, routing_method="none")
    return renumber(manager.run(circuit), every)


@dataclass(frozen=True)
class CompiledWindow:
    """A window in a device's gates, on the qubits that it uses, before any readout.

    Attributes:
        gates: The circuit as it was routed. It leaves the i-th qubit that is read on its qubit i.
        qubits: The device's number for each of its qubits.
        device: The whole device.
        own: Whether the gates are a user's, which are never merged.
        decouple: Whether to echo idle time.
    """

    gates: QuantumCircuit
    qubits: Sequence[int]
    device: Target
    own: bool = False
    decouple: bool = False

    @cached_property
    def target(self) -> Target:
        """The device, restricted to those qubits."""
        return restrict(self.device, self.qubits)

    @cached_property
    def body(self) -> QuantumCircuit:
        """`gates` as these qubits run them."""
        return self.runnable(self.gates)

    def runnable(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """Routed gates in their couplers' directions, with the quickest resets and measurements."""
        target = self.target
        if not all(target.instruction_supported(*one) for one in instructions(circuit)):
            circuit = translated(circuit, target, self.own)
        circuit = with_quickest_instructions(circuit, target)
        return schedule(circuit, target, decouple=True) if self.decouple else circuit

    def distances(self, num_qubits: int) -> np.ndarray | None:
        """How many bonds lie between the reservoir's qubits."""
        coupling = self.target.build_coupling_map()
        if coupling is None:
            return None
        return np.minimum(coupling.distance_matrix[:num_qubits, :num_qubits], len(self.qubits))

    def tails(self, bases: Sequence[QuantumCircuit], *, own: bool = False) -> list[QuantumCircuit]:
        """Each basis change with its measurement, in the device's gates."""
        width = len(self.qubits)
        manager = transpiler(
            self.target, 2, own, initial_layout=list(range(width)), seed_transpiler=0
        )
        try:
            return manager.run([measured(basis, width) for basis in bases], num_processes=1)
        except TranspilerError as error:
            raise QRCError(
                f"This measurement needs gates between the qubits {list(self.qubits)}, which are "
                "not all coupled. Choose neighbouring qubits, or local bases such as Shadows."
            ) from error

    def ending(self, tail: QuantumCircuit | None, *, timed: bool = False) -> QuantumCircuit:
        """`body`, then any `tail`. With `timed`, idle time becomes delays."""
        circuit = self.body if tail is None else joined(self.body, tail)
        return schedule(circuit, self.target) if timed else circuit
