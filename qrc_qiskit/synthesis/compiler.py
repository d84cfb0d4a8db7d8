"""Compile a window for a device."""

import dataclasses
from contextlib import suppress

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import Target, TranspilerError

from ..reservoirs.base import STYLES, Reservoir, encoded, step_register
from ..reservoirs.circuit import CircuitReservoir
from ..reservoirs.clifford import CliffordReservoir
from ..reservoirs.presets import as_clifford, as_reservoir
from ..support.checks import check_choice, check_integer
from ..support.errors import QRCError
from .compiled import CompiledWindow, measured, translated, transpiler
from .device import (
    all_gates,
    check_device,
    dead_parts,
    entanglers,
    place,
    renumber,
    restrict,
    two_qubit_count,
    used_qubits,
    working_bonds,
)
from .line_frame import line_frame
from .loop import as_loop, check_branches
from .placement import Footprint, Place, Placer
from .snapshot import is_device
from .window import along, chain_steps, check_steps, mixed, needs_reset, window_to_node

COMPILE_STYLES = ("auto", "line", *STYLES)
_STEPS_THAT_PLACE_A_LOOP = 4


def device_for(reservoir: Reservoir, backend: BackendV2) -> Target:
    """The target of a backend, if it has the qubits and instructions that a reservoir needs."""
    device = check_device(backend, reservoir.width - 1, needs_reset=needs_reset(reservoir))
    if reservoir.has_own_gates:
        check_branches(reservoir.lowered, device, backend.name, is_chip=is_device(backend))
    return device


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
    device = device_for(reservoir, backend) if part is None else part
    check_choice(style, "style", COMPILE_STYLES)
    steps = check_integer(steps, "steps")
    seed = check_integer(seed, "seed", least=0)
    options = []
    if style == "line" or (style == "auto" and isinstance(reservoir, CliffordReservoir)):
        options += _on_line(as_clifford(reservoir, "The line style"), device, steps, seed)
    if style != "line":
        step_style = None if style == "auto" else style
        if isinstance(reservoir, CircuitReservoir) and reservoir.lowered.num_bits:
            options += _looped(reservoir, device, steps, node, step_style, seed)
        else:
            options += _routed(reservoir, device, steps, node, step_style, seed)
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
    n = reservoir.num_qubits
    frame = line_frame(reservoir, seed=seed)
    step, last = (encoded(frame.step(reservoir.r, last=last)) for last in (False, True))
    sequence = [step] * (check_steps(steps, step) - 1) + [last]
    line = [n, *range(n)]
    circuit = chain_steps(
        mixed(step_register(n, "window"), along(line)), sequence, reservoir.inputs
    )
    circuit = renumber(circuit, [*frame.positions, n])
    if (qubits := _best_place(circuit, n, device)) is None:
        return []
    return [CompiledWindow(translated(circuit, restrict(device, qubits)), qubits, device)]


def _routed(
    reservoir: Reservoir, device: Target, steps: int, node: int, style: str | None, seed: int
) -> list[CompiledWindow]:
    window = window_to_node(reservoir, steps, node, style)
    if any(gate.name in ("kraus", "roerror") for gate, _ in all_gates(window)):
        raise QRCError(
            "This step holds a channel, which is no gate that a backend could run. Use the engine "
            "'direct', 'aer' or SamplerEngine(), or build the channel from gates and a reset."
        )
    own = reservoir.has_own_gates and style != "unitary"

    def route(target: Target) -> CompiledWindow:
        circuit = transpiler(target, 3, own, seed_transpiler=seed).run(window)
        # The transpiler moves qubits, even with no coupling map.
        ends = circuit.layout.final_index_layout() if circuit.layout else range(window.num_qubits)
        first = [ends[qubit] for qubit in reservoir.read]
        qubits = list(dict.fromkeys([*first, *ends, *used_qubits(circuit)]))
        gates = renumber(circuit, qubits)
        if device.build_coupling_map() is not None:  # Its choice ignores decay during resets.
            qubits = list(_best_place(gates, len(first), device) or qubits)
        return CompiledWindow(gates, qubits, device, own)

    every = range(device.num_qubits or 0)
    # `restrict` leaves out an RZZ whose angle is bounded, which the transpiler would else use.
    has_bounded_rzz = "rzz" in device.operation_names and "rzz" not in entanglers(device)
    try:
        found = [route(restrict(device, every) if has_bounded_rzz else device)]
    except TranspilerError as error:
        raise QRCError(f"The window does not fit this device: {error}") from error
    if _is_broken(found[0]):  # Routing takes no notice of errors.
        with suppress(TranspilerError):
            found.append(route(restrict(device, every, bonds=working_bonds(device))))
    return found


def _looped(
    reservoir: CircuitReservoir, device: Target, steps: int, node: int, style: str | None, seed: int
) -> list[CompiledWindow]:
    """A short window chooses the qubits, on which the step is then routed so that it repeats."""
    loops: list[CompiledWindow] = []
    for window in _routed(reservoir, device, _STEPS_THAT_PLACE_A_LOOP, -1, style, seed):
        loop = as_loop(window, reservoir, style, seed, steps=steps, node=node)
        if device.build_coupling_map() is not None:
            qubits = _best_place(loop.gates, len(reservoir.read), device) or loop.qubits
            loop = dataclasses.replace(loop, qubits=qubits)
        loops.append(loop)
    return loops


def compile_window(
    reservoir: Reservoir | str,
    backend: BackendV2,
    steps: int,
    *,
    style: str = "auto",
    dynamical_decoupling: bool = False,
    seed: int = 0,
) -> QuantumCircuit:
    """An ISA circuit for `steps` inputs from the reservoir's start, measured in Z.

    Its parameters are the inputs in [0, 1], oldest first. Classical bit i holds reservoir qubit i
    in the reservoir's own frame, so features keep their labels and values. A step that measures
    b bits writes those of step t to the bits from b·t on, and any qubits in `read` follow them.

    Args:
        reservoir: Any reservoir.
        backend: A device. Its calibration chooses the qubits.
        steps: The window's length.
        style: "line" is the line frame, for Clifford reservoirs. "native" and "unitary" hand
            those step circuits to Qiskit's transpiler. "auto" takes "line" or "native", whichever
            has fewer two-qubit gates. A circuit of your own keeps its gates, unless the style is
            "unitary", which lets the transpiler optimise it.
        dynamical_decoupling: Echo the idle time, most of which passes during resets.
        seed: Seeds the frame search and the transpiler.

    Returns:
        A circuit on the whole device, with its layout. Within the window it uses the shorter
        `reset_2` and `measure_2` where the device has them.

    Raises:
        QRCError: If the device has too few coupled qubits, or lacks a reset or an `if_else` that
            the window needs.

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
    return place(window.ending(tail if reservoir.read else None), window.qubits, window.device)
