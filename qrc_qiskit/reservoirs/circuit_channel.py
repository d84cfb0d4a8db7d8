"""A circuit of gates and resets as a channel on density matrices."""

import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from qiskit.quantum_info import Operator

from ..support.checks import check_memory
from ..support.errors import QRCError
from .angles import evaluate
from .channel import Dynamics
from .gates import IDLE, Gates, build_circuit, build_gate

GATE, VARYING, RESET, READ = range(4)
_STENCIL = {1: 3 / 4, 2: -3 / 20, 3: 1 / 60}


def reset_first(nodes: Sequence[Gates]) -> list[int]:
    """The qubits that are reset before any gate or reading sees them."""
    first: dict[int, str] = {}
    for name, _, qubits, *_ in nodes[0]:
        if name not in IDLE:
            for qubit in qubits:
                first.setdefault(qubit, name)
    return sorted(qubit for qubit, name in first.items() if name == "reset")


def _groups(qubits: Sequence[int], width: int) -> np.ndarray:
    """Every basis state, in runs that differ only on `qubits`, whose first is the lowest bit."""
    order = np.array([*qubits, *(qubit for qubit in range(width) if qubit not in qubits)])
    return (np.arange(2**width)[:, None] >> np.arange(width) & 1) @ (1 << order)


def _varies(gate: list[Any]) -> bool:
    return any(isinstance(value, str) for value in gate[1])


class CircuitChannel(Dynamics):
    """The step as a program for a compiled loop. The operating point has every input at 1/2."""

    def __init__(
        self, nodes: Sequence[Gates], width: int, read: Sequence[int], inputs: int
    ) -> None:
        check_memory(96 * 4**width, f"The density matrix of {width} qubits", "Use fewer qubits")
        self.width, self.num_inputs, self.num_nodes = width, inputs, len(nodes)
        self._read_size, self._varying = 2 ** len(read), list[list[Any]]()
        memory = sorted(set(range(width)) - set(reset_first(nodes)))
        self.dimension, self._memory = 2 ** len(memory), _groups(memory, width)
        steps: list[tuple[int, Sequence[int], int]] = []
        matrices, starts = [np.zeros(0, complex)], {GATE: 0, VARYING: 0}

        def add(kind: int, qubits: Sequence[int]) -> None:
            steps.append((kind, qubits, starts.get(kind, 0)))
            starts[kind] = starts.get(kind, 0) + 4 ** len(qubits)

        for node in nodes:
            active = (gate for gate in node if gate[0] not in IDLE)
            for fixed, run in itertools.groupby(
                active, lambda g: g[0] != "reset" and not _varies(g)
            ):
                for gate in _fused(list(run), width) if fixed else run:
                    add(GATE if fixed else RESET if gate[0] == "reset" else VARYING, gate[2])
                    if fixed:
                        matrices.append(build_gate(gate[0], gate[1], 0).to_matrix().ravel())
                    elif gate[0] != "reset":
                        self._varying.append(gate)
            add(READ, read)
        self.entries = starts[VARYING]
        """How many numbers `matrices` gives for one time step."""
        self._program = (
            np.array([(kind, 2 ** len(qubits), start) for kind, qubits, start in steps]),
            np.array([_groups(qubits, width) for _, qubits, _ in steps]),
            np.concatenate(matrices),
        )

    def _angles(self, gate: list[Any], values: np.ndarray) -> np.ndarray:
        angles = [np.broadcast_to(evaluate(angle, values.T), len(values)) for angle in gate[1]]
        if not np.isfinite(angles).all():
            raise QRCError(f"The angle of a {gate[0]} gate is no finite number near the input 1/2.")
        return np.transpose(angles)

    def matrices(self, values: np.ndarray) -> np.ndarray:
        """The entries of the gates that vary, for each row of (time, inputs)."""
        parts, made = [np.zeros((len(values), 0), complex)], dict[str, np.ndarray]()
        for gate in self._varying:
            if (key := repr(gate[:2])) not in made:
                angles = self._angles(gate, values).tolist()
                made[key] = np.array([build_gate(gate[0], row, 0).to_matrix() for row in angles])
            parts.append(made[key].reshape(len(values), -1))
        return np.hstack(parts)

    def play(
        self,
        state: np.ndarray,
        matrices: np.ndarray,
        rows: np.ndarray,
        restart: np.ndarray,
        read: np.ndarray,
    ) -> np.ndarray:
        """Move the state of all qubits on in place, one step for each of `rows` of `matrices`.

        Returns what is read, (readings, nodes, 2^N, 2^N).
        """
        from .circuit_kernel import play_program

        out = np.zeros((read.sum() * self.num_nodes, self._read_size, self._read_size), complex)
        play_program(state, *self._program, matrices, rows, restart, read, out)
        return out.reshape(-1, self.num_nodes, *out.shape[1:])

    def _once(self, operators: np.ndarray, matrices: np.ndarray, observed: bool) -> np.ndarray:
        d, flags = self.dimension, np.ones(1, bool)
        groups, results = self._memory.reshape(-1, d), []
        for operator in operators.reshape(-1, d, d):
            state = np.zeros((2**self.width,) * 2, complex)
            state[np.ix_(groups[0], groups[0])] = operator
            seen = self.play(state, matrices, np.zeros(1, np.intp), ~flags, flags)[0]
            results.append(seen if observed else state[groups[..., None], groups[:, None]].sum(0))
        return np.reshape(results, (*operators.shape[:-2], *results[0].shape))

    @cached_property
    def _rest(self) -> np.ndarray:
        return self.matrices(np.full((1, self.num_inputs), 0.5))

    def apply(self, matrices: np.ndarray, *, observed: bool = False) -> np.ndarray:
        """Φ at the operating point."""
        return self._once(matrices, self._rest, observed)

    def derivative(
        self, matrices: np.ndarray, index: int = 0, *, observed: bool = False
    ) -> np.ndarray:
        """∂Φ/∂s by a sixth-order difference, whose step suits the slopes of the angles."""
        along = np.eye(self.num_inputs)[index]
        near = 0.5 + np.outer([-1e-6, 1e-6], along)
        slope = sum(np.ptp(self._angles(gate, near), axis=0).sum() for gate in self._varying) / 2e-6
        size = 0.01 / max(slope, 5)

        def at(offset: int) -> np.ndarray:
            return self._once(matrices, self.matrices(0.5 + offset * size * along[None]), observed)

        return np.sum([weight * (at(k) - at(-k)) for k, weight in _STENCIL.items()], axis=0) / size


def _fused(gates: Gates, width: int) -> Gates:
    """One matrix on all qubits, where that is less work than the gates."""
    if 4 * sum(2 ** len(gate[2]) for gate in gates) < 2**width or len(gates) == 1:
        return gates
    matrix = Operator(build_circuit(gates, width)).data
    return [["unitary", [matrix.real, matrix.imag], list(range(width))]]
