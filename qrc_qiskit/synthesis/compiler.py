"""Compile a window for a device."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.providers import BackendV2
from qiskit.transpiler import PassManager, Target, TranspilerError, generate_preset_pass_manager

from ..reservoirs.base import STYLES, Reservoir, encoded, step_register
from ..reservoirs.clifford import CliffordReservoir
from ..reservoirs.presets import as_clifford, as_reservoir
from ..support.checks import check_choice, check_integer
from ..support.errors import QRCError
from .device import (
    check_device,
    choose_line,
    entanglers,
    place,
    renumber,
    restrict,
    schedule,
    two_qubit_count,
    used_qubits,
)
from .line_frame import line_frame
from .window import along, chain_steps, check_steps, window_to_node

REGISTER = "meas"
COMPILE_STYLES = ("auto", "line", *STYLES)


def measured(basis: QuantumCircuit, width: int, read: Sequence[int] = ()) -> QuantumCircuit:
    """A basis change on the qubits `read`, by default the first, and each measured into its bit."""
    circuit, read = QuantumCircuit(width), list(read or range(basis.num_qubits))
    circuit.add_register(ClassicalRegister(basis.num_qubits, REGISTER))
    circuit.compose(basis, read, inplace=True)
    circuit.measure(read, range(basis.num_qubits))
    return circuit


def joined(body: QuantumCircuit, tail: QuantumCircuit) -> QuantumCircuit:
    """A window followed by its readout."""
    circuit = QuantumCircuit(body.num_qubits, name=body.name)
    circuit.add_register(*tail.cregs)
    circuit.compose(body, inplace=True)
    circuit.barrier()
    return circuit.compose(tail)


def _transpiler(target: Target, level: int, own: bool, **options: Any) -> PassManager:
    """Qiskit's transpiler. A user's `own` gates are placed, routed and translated, and no more."""
    options |= {"target": target, "qubits_initially_zero": False}
    manager = generate_preset_pass_manager(level, **options)
    if own:
        manager.init, manager.optimization = generate_preset_pass_manager(0, **options).init, None
    return manager


@dataclass(frozen=True)
class CompiledWindow:
    """A window in a device's gates, on the qubits that it uses, before any readout.

    Attributes:
        body: The circuit. It leaves the i-th qubit that is read on its own qubit i.
        qubits: The device's number for each qubit of `body`.
        target: The device, restricted to those qubits.
        device: The whole device.
    """

    body: QuantumCircuit
    qubits: Sequence[int]
    target: Target
    device: Target

    def distances(self, num_qubits: int) -> np.ndarray | None:
        """How many bonds lie between the reservoir's qubits."""
        coupling = self.target.build_coupling_map()
        if coupling is None:
            return None
        return np.minimum(coupling.distance_matrix[:num_qubits, :num_qubits], len(self.qubits))

    def tails(self, bases: Sequence[QuantumCircuit], *, own: bool = False) -> list[QuantumCircuit]:
        """Each basis change with its measurement, in the device's gates."""
        width = len(self.qubits)
        manager = _transpiler(
            self.target, 2, own, initial_layout=list(range(width)), seed_transpiler=0
        )
        return manager.run([measured(basis, width) for basis in bases], num_processes=1)

    def on_device(self, tail: QuantumCircuit, *, timed: bool = False) -> QuantumCircuit:
        """The ISA circuit that ends in `tail`. With `timed`, idle time becomes delays."""
        circuit = joined(self.body, tail)
        return place(schedule(circuit, self.target) if timed else circuit, self.qubits, self.device)


def compile_body(
    reservoir: Reservoir,
    backend: BackendV2,
    steps: int,
    *,
    style: str = "auto",
    dynamical_decoupling: bool = False,
    seed: int = 0,
    node: int = -1,
) -> CompiledWindow:
    """`compile_window`, short of the readout. The last step stops after `node`."""
    device = check_device(backend, reservoir.width - 1)
    check_choice(style, "style", COMPILE_STYLES)
    steps, seed = check_integer(steps, "steps"), check_integer(seed, "seed", least=0)
    options = []
    if style == "line" or (style == "auto" and isinstance(reservoir, CliffordReservoir)):
        options += _on_line(as_clifford(reservoir, "The line style"), device, steps, seed)
    if style != "line":
        options += _routed(reservoir, device, steps, node, None if style == "auto" else style, seed)
    if not options:
        raise QRCError(
            f"{backend.name} has no path of {reservoir.num_qubits + 1} coupled qubits. Choose "
            "another device, or the style 'native'."
        )
    body, qubits = min(options, key=lambda option: two_qubit_count(option[0]))
    target = restrict(device, qubits)
    if dynamical_decoupling:
        body = schedule(body, target, decouple=True)
    return CompiledWindow(body, qubits, target, device)


def _on_line(
    reservoir: CliffordReservoir, device: Target, steps: int, seed: int
) -> list[tuple[QuantumCircuit, list[int]]]:
    n, frame = reservoir.num_qubits, line_frame(reservoir, seed=seed)
    step, last = (encoded(frame.step(reservoir.r, last=last)) for last in (False, True))
    sequence, line = [step] * (check_steps(steps, step) - 1) + [last], [n, *range(n)]
    circuit = chain_steps(step_register(n, "window"), sequence, reservoir.inputs, along(line))
    bond_gates = [0] * n
    for gate in circuit.data:
        if len(gate.qubits) == 2:
            bond_gates[min(line.index(circuit.find_bit(q).index) for q in gate.qubits)] += 1
    path = choose_line(device, bond_gates, steps)
    if path is None:
        return []
    order = [*frame.positions, n]
    qubits = [path[line.index(qubit)] for qubit in order]
    # Level 1 merges one-qubit gates and moves no qubit.
    body = transpile(
        renumber(circuit, order),
        target=restrict(device, qubits),
        initial_layout=list(range(n + 1)),
        routing_method="none",
        optimization_level=1,
    )
    return [(renumber(body, range(n + 1)), qubits)]


def _routed(
    reservoir: Reservoir, device: Target, steps: int, node: int, style: str | None, seed: int
) -> list[tuple[QuantumCircuit, list[int]]]:
    window = window_to_node(reservoir, steps, node, style)
    own = reservoir.has_own_gates and style != "unitary"
    if "rzz" in set(device.operation_names) - entanglers(device):
        device = restrict(device, range(device.num_qubits))
    try:
        circuit = _transpiler(device, 3, own, seed_transpiler=seed).run(window)
    except TranspilerError as error:
        raise QRCError(f"The window does not fit this device: {error}") from error
    # The transpiler moves qubits, even with no coupling map.
    ends = circuit.layout.final_index_layout() if circuit.layout else range(window.num_qubits)
    qubits = list(dict.fromkeys([*(ends[q] for q in reservoir.read), *ends, *used_qubits(circuit)]))
    return [(renumber(circuit, qubits), qubits)]


def compile_window(
    reservoir: Reservoir | str,
    backend: BackendV2,
    steps: int,
    *,
    style: str = "auto",
    dynamical_decoupling: bool = False,
    seed: int = 0,
) -> QuantumCircuit:
    """An ISA circuit for `steps` inputs from the maximally mixed state, measured in Z.

    Its parameters are the inputs in [0, 1], oldest first. Classical bit i holds reservoir qubit i
    in the reservoir's own frame, so features keep their labels and values.

    Args:
        reservoir: Any reservoir.
        backend: A device with a reset instruction. Its calibration chooses the qubits.
        steps: The window's length.
        style: "line" is the line frame, for Clifford reservoirs. "native" and "unitary" hand
            those step circuits to Qiskit's transpiler. "auto" takes "line" or "native", whichever
            has fewer two-qubit gates. A circuit of your own keeps its gates, unless the style is
            "unitary", which lets the transpiler optimise it.
        dynamical_decoupling: Echo the idle time, most of which passes during resets.
        seed: Seeds the frame search and the transpiler.

    Returns:
        A circuit on the whole device, with its layout.

    Raises:
        QRCError: If the device has no reset, or too few coupled qubits.

    Examples:
        >>> from qiskit.providers.fake_provider import GenericBackendV2
        >>> compile_window("k5", GenericBackendV2(5, seed=0), steps=3).num_parameters
        3
    """
    reservoir = as_reservoir(reservoir)
    window = compile_body(
        reservoir, backend, steps, style=style, dynamical_decoupling=dynamical_decoupling, seed=seed
    )
    return window.on_device(measured(QuantumCircuit(reservoir.num_qubits), len(window.qubits)))
