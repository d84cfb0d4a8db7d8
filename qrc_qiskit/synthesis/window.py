"""The window circuit: reset, encode, step, repeated."""

import itertools
import math
from collections.abc import Sequence

from qiskit import QuantumCircuit
from qiskit.circuit import Parameter

from ..reservoirs.base import Reservoir, step_register
from ..reservoirs.presets import as_reservoir
from ..support.checks import check_integer
from ..support.errors import TooLargeError

MAX_GATES = 1_000_000


def check_steps(steps: int, step: QuantumCircuit) -> int:
    """Refuse a window of more gates than any device or simulator would take."""
    steps = check_integer(steps, "steps")
    if steps * (len(step) + 2) > MAX_GATES:
        raise TooLargeError(
            f"A window of {steps:,} steps has over {MAX_GATES:,} gates. Use fewer steps."
        )
    return steps


def chain_steps(
    steps: Sequence[QuantumCircuit], *, line: Sequence[int], barriers: bool = False
) -> QuantumCircuit:
    """Mix the reservoir, then encode one parameter before each step.

    `line` orders the qubits, input first, so that the mixing needs only neighbours.
    """
    source = line[0]
    circuit = step_register(source, "window")
    # Half of a Bell pair is maximally mixed once the other half is reset.
    for far, near in itertools.pairwise(reversed(line)):
        circuit.h(near)
        circuit.cx(near, far)
        if near != source:
            circuit.reset(near)
    # Padded names keep their order when sorted as text, as after a trip through OpenQASM 3.
    width = max(2, len(str(len(steps) - 1)))
    for index, step in enumerate(steps):
        if barriers:
            circuit.barrier()
        circuit.reset(source)
        circuit.ry(math.pi * Parameter(f"u_{index:0{width}d}"), source)
        circuit.compose(step, inplace=True)
    return circuit


def window_circuit(
    reservoir: Reservoir | str, steps: int, *, style: str = "native", barriers: bool = True
) -> QuantumCircuit:
    """The circuit that leaves the reservoir in its state after `steps` inputs. It measures nothing.

    It first prepares the maximally mixed state, for N two-qubit gates. Its parameters are the
    inputs in [0, 1], oldest first.

    >>> [parameter.name for parameter in window_circuit("k5", 3).parameters]
    ['u_00', 'u_01', 'u_02']
    """
    step = as_reservoir(reservoir).step_circuit(style)
    line = range(step.num_qubits - 1, -1, -1)
    return chain_steps([step] * check_steps(steps, step), line=line, barriers=barriers)
