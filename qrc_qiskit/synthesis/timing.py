"""When a device runs each instruction of a circuit, and how long the whole takes."""

import collections
import itertools
from collections.abc import Sequence

from qiskit import QuantumCircuit
from qiskit.circuit import Bit
from qiskit.circuit.library import XGate
from qiskit.exceptions import QiskitError
from qiskit.transpiler import PassManager, Target, passes

from ..support.errors import QRCError
from .device import calibrated


def has_timing(target: Target) -> bool:
    """Whether a target says how long its instructions take."""
    slowest = (calibrated(target, name, (0,), "duration") for name in ("reset", "measure"))
    return bool(target.dt and any(slowest))


def schedule(circuit: QuantumCircuit, target: Target, *, decouple: bool = False) -> QuantumCircuit:
    """Make idle time explicit, as late as possible. With `decouple`, echo it with two X gates."""
    if not has_timing(target):
        if decouple:
            raise QRCError("Dynamical decoupling needs a backend that states its gate durations.")
        return circuit
    if circuit.has_control_flow_op():
        if decouple:
            raise QRCError(
                "Dynamical decoupling needs to know when each gate runs, which an if_test leaves "
                "open. Turn decoupling off, or write the branch as a controlled gate."
            )
        return _schedule_branches(circuit, target)
    padding = (
        passes.PadDynamicalDecoupling(
            target=target, dd_sequence=[XGate(), XGate()], pulse_alignment=target.pulse_alignment
        )
        if decouple
        else passes.PadDelay(target=target)
    )
    return PassManager([passes.ALAPScheduleAnalysis(target=target), padding]).run(circuit)


def _schedule_branches(circuit: QuantumCircuit, target: Target) -> QuantumCircuit:
    """Qiskit cannot schedule an if_test, so here every qubit stops and waits for each branch."""
    timed = circuit.copy_empty_like()
    for is_branch, gates in itertools.groupby(circuit.data, lambda gate: gate.is_control_flow()):
        if not is_branch:
            straight = circuit.copy_empty_like()
            for gate in gates:
                straight.append(gate, copy=False)
            timed.compose(schedule(straight, target), inplace=True)
            continue
        for branch in gates:
            timed.append(branch, copy=False)
            places = [circuit.find_bit(qubit).index for qubit in branch.qubits]
            ticks = round(_longest_path(branch.params[0], places, target) / target.dt)
            for qubit in circuit.qubits:
                if ticks and qubit not in branch.qubits:
                    timed.delay(ticks, qubit)
    return timed


def duration(circuit: QuantumCircuit, target: Target) -> float:
    """The seconds that an ISA circuit takes, or 0 on a device that does not say."""
    if circuit.has_control_flow_op():
        return _longest_path(circuit, range(circuit.num_qubits), target)
    try:
        return circuit.estimate_duration(target)
    except QiskitError:
        return 0.0


def _longest_path(circuit: QuantumCircuit, places: Sequence[int], target: Target) -> float:
    """The seconds of a circuit on the qubits `places`, if every branch is taken."""
    busy_until: dict[Bit, float] = collections.defaultdict(float)
    for gate in circuit.data:
        qubits = tuple(places[circuit.find_bit(qubit).index] for qubit in gate.qubits)
        if gate.is_control_flow():
            seconds = _longest_path(gate.params[0], qubits, target)
        elif gate.name == "delay":
            seconds = gate.params[0] * (target.dt or 0)
        else:
            seconds = calibrated(target, gate.name, qubits, "duration")
        wires = (*gate.qubits, *gate.clbits)
        end = seconds + max(busy_until[wire] for wire in wires)
        busy_until.update(dict.fromkeys(wires, end))
    return max(busy_until.values(), default=0.0)
