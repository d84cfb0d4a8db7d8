"""Compile a window for a device."""

import dataclasses
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import PassManager, Target, TranspilerError, generate_preset_pass_manager

from ..reservoirs.base import STYLES, Reservoir, encoded, step_register
from ..reservoirs.clifford import CliffordReservoir
from ..reservoirs.presets import as_clifford, as_reservoir
from ..support.checks import check_choice, check_integer
from ..support.errors import QRCError
from .device import (
    check_device,
    dead_parts,
    entanglers,
    instructions,
    place,
    renumber,
    restrict,
    schedule,
    two_qubit_count,
    used_qubits,
    with_resets,
    working_bonds,
)
from .line_frame import line_frame
from .placement import Footprint, Place, Placer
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


def _translated(circuit: QuantumCircuit, target: Target, own: bool = False) -> QuantumCircuit:
    """A circuit that needs no routing, in a target's gates. Level 1 merges one-qubit gates."""
    every = list(range(circuit.num_qubits))
    manager = _transpiler(target, 1, own, initial_layout=every, routing_method="none")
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
        """`gates` as these qubits run them: each in its direction, with their quickest resets."""
        body, target = self.gates, self.target
        if not all(target.instruction_supported(*one) for one in instructions(body)):
            body = _translated(body, target, self.own)
        body = with_resets(body, target)
        return schedule(body, target, decouple=True) if self.decouple else body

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

    def ending(self, tail: QuantumCircuit, *, timed: bool = False) -> QuantumCircuit:
        """`body`, then `tail`. With `timed`, idle time becomes delays."""
        circuit = joined(self.body, tail)
        return schedule(circuit, self.target) if timed else circuit


def compile_body(
    reservoir: Reservoir,
    backend: BackendV2,
    steps: int,
    *,
    style: str = "auto",
    dynamical_decoupling: bool = False,
    seed: int = 0,
    node: int = -1,
    part: Target | None = None,
) -> CompiledWindow:
    """`compile_window`, short of the readout, and perhaps on a restricted `part` of the device.

    The last step stops after `node`.
    """
    device = check_device(backend, reservoir.width - 1) if part is None else part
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
    best = min(options, key=lambda one: (_is_broken(one), two_qubit_count(one.gates)))
    return dataclasses.replace(best, decouple=bool(dynamical_decoupling))


def _is_broken(window: CompiledWindow) -> bool:
    return bool(dead_parts(window.gates, window.target))


def _best_place(circuit: QuantumCircuit, read: int, device: Target) -> Place | None:
    if device.build_coupling_map() is None:
        return tuple(range(circuit.num_qubits))
    return Placer(device, Footprint.of(circuit, range(read))).best()


def _on_line(
    reservoir: CliffordReservoir, device: Target, steps: int, seed: int
) -> list[CompiledWindow]:
    n, frame = reservoir.num_qubits, line_frame(reservoir, seed=seed)
    step, last = (encoded(frame.step(reservoir.r, last=last)) for last in (False, True))
    sequence, line = [step] * (check_steps(steps, step) - 1) + [last], [n, *range(n)]
    circuit = chain_steps(step_register(n, "window"), sequence, reservoir.inputs, along(line))
    circuit = renumber(circuit, [*frame.positions, n])
    if (qubits := _best_place(circuit, n, device)) is None:
        return []
    return [CompiledWindow(_translated(circuit, restrict(device, qubits)), qubits, device)]


def _routed(
    reservoir: Reservoir, device: Target, steps: int, node: int, style: str | None, seed: int
) -> list[CompiledWindow]:
    window = window_to_node(reservoir, steps, node, style)
    own = reservoir.has_own_gates and style != "unitary"

    def route(target: Target) -> CompiledWindow:
        circuit = _transpiler(target, 3, own, seed_transpiler=seed).run(window)
        # The transpiler moves qubits, even with no coupling map.
        ends = circuit.layout.final_index_layout() if circuit.layout else range(window.num_qubits)
        first = [ends[qubit] for qubit in reservoir.read]
        qubits = list(dict.fromkeys([*first, *ends, *used_qubits(circuit)]))
        gates = renumber(circuit, qubits)
        if device.build_coupling_map() is not None:  # Its choice ignores decay during resets.
            qubits = list(_best_place(gates, len(first), device) or qubits)
        return CompiledWindow(gates, qubits, device, own)

    every, bounded = range(device.num_qubits or 0), {"rzz"} & set(device.operation_names)
    try:
        found = [route(restrict(device, every) if bounded - entanglers(device) else device)]
    except TranspilerError as error:
        raise QRCError(f"The window does not fit this device: {error}") from error
    if _is_broken(found[0]):  # Routing takes no notice of errors.
        with suppress(TranspilerError):
            found.append(route(restrict(device, every, bonds=working_bonds(device))))
    return found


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
        A circuit on the whole device, with its layout. It uses a shorter mid-circuit reset, such as
        `reset_2`, where the device has one.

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
    tail = measured(QuantumCircuit(reservoir.num_qubits), len(window.qubits))
    return place(window.ending(tail), window.qubits, window.device)
