"""The paper's reservoir: write on one Pauli string, damp with another, route with a Clifford."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Self

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Clifford, Pauli

from ..algebra.hit_words import hit_word, undamped_basis
from ..algebra.paulis import anticommute, decode, decode_all, encode
from ..algebra.responses import Trail, trail
from ..algebra.route import Route
from ..steps.lowering import lower
from ..steps.step import Op, Routing, Step
from ..support.checks import check_between, check_integer
from ..support.display import html_summary
from ..support.errors import QRCError
from ..support.kinds import Record
from .base import Reservoir, check_dense, derived

_SHOWN_DELAYS = 12


def append_write_block(circuit: QuantumCircuit, write: str, damp: str, r: float) -> None:
    """Append W_r·L_in as controlled-G · R · controlled-Q · L_in, controlled by the last qubit."""
    source = circuit.num_qubits - 1

    def controlled(label: str) -> None:
        for qubit, letter in enumerate(reversed(label)):
            if letter != "I":
                getattr(circuit, f"c{letter.lower()}")(source, qubit)

    circuit.ry(-math.pi / 2, source)
    controlled(write)
    circuit.z(source)
    circuit.ry(math.acos(r), source)
    controlled(damp)


@dataclass(frozen=True)
class CliffordReservoir(Reservoir, kind="clifford"):
    """U = V · W_r(Q, G) · L_in, which keeps each delay on its own Pauli string.

    Args:
        route: V, a `Route` or anything that makes one.
        write: Q, the string that a new input is written on: a label or a `Pauli`.
        damp: G. A stored string is scaled by r whenever it anticommutes with G. Q must.
        r: In (0, 1). Small r writes strongly and forgets fast.

    Raises:
        QRCError: If Q and G commute or have the wrong length, or r is out of range.

    Examples:
        >>> reservoir = CliffordReservoir(Route.singer(2), write="YI", damp="XI", r=0.7)
        >>> reservoir.hit_word
        '00011'
    """

    route: Route
    _: KW_ONLY
    write: str
    damp: str
    r: float

    hooks = (*Reservoir.hooks, "_write_store")

    def __post_init__(self) -> None:
        if not isinstance(self.route, Route):
            object.__setattr__(self, "route", Route(self.route))
        object.__setattr__(self, "r", check_between(self.r, "r", 0, 1))
        for name, code in (("write", self.write_code), ("damp", self.damp_code)):
            object.__setattr__(self, name, decode(code, self.route.num_qubits))
        if not anticommute(self.write_code, self.damp_code):
            raise QRCError(
                f"write={self.write!r} and damp={self.damp!r} commute, so no input would be "
                "written. Choose Q and G that anticommute."
            )

    @derived
    def num_qubits(self) -> int:
        """N, not counting the input qubit."""
        return self.route.num_qubits

    @cached_property
    def hit_word(self) -> str:
        """The paper's η, over one period of Q's orbit."""
        return hit_word(self.route, self.write, self.damp)

    @derived
    def has_echo_state(self) -> bool:
        """Whether G damps every orbit, so that the initial state is forgotten."""
        if self.is_redefined:
            return super().has_echo_state
        return not undamped_basis(self.route, self.damp_code)

    def delay_labels(self, delays: int) -> list[str]:
        """The strings that hold u[t], u[t−1], ...: the paper's P₁, P₂, ...

        Args:
            delays: How many.

        Returns:
            One label for each delay, from delay 0.
        """
        count = check_integer(delays, "delays", most=10**7)
        return decode_all(self.trail(count).codes, self.route.num_qubits)

    @property
    def write_code(self) -> int:
        """Q as a code."""
        return encode(self.write, self.route.num_qubits, "write")

    @property
    def damp_code(self) -> int:
        """G as a code."""
        return encode(self.damp, self.route.num_qubits, "damp")

    @derived
    def lowered(self) -> Step:
        """The write block and the route, which simulators need not even look at."""
        n = self.num_qubits
        write = QuantumCircuit(self.width)
        append_write_block(write, self.write, self.damp, self.r)
        ops = [*lower(write), Op(self.route.clifford, tuple(range(n)))]
        routing = Routing(self.route, self.write_code, self.damp_code, self.r)
        return self._after_encoding(ops, routing)

    def trail(self, length: int) -> Trail:
        """The string, sign and hits of each of the first `length` delays."""
        return trail(self.route, self.write_code, self.damp_code, length)

    def _write_store(self) -> np.ndarray:
        check_dense(self.route.num_qubits)
        a, b = math.sqrt((1 + self.r) / 2), math.sqrt((1 - self.r) / 2)
        q, g = Pauli(self.write).to_matrix(), Pauli(self.damp).to_matrix()
        return np.block([[a * np.eye(len(q)), b * q], [b * g, -a * g @ q]])

    def _matrix(self) -> np.ndarray:
        check_dense(self.route.num_qubits)
        route = self.route.clifford.to_matrix()
        rotation = np.kron(np.array([[1, 1], [-1, 1]]) / math.sqrt(2), np.eye(len(route)))
        return np.kron(np.eye(2), route) @ self._write_store() @ rotation

    def _blocks(self) -> QuantumCircuit:
        n = self.route.num_qubits
        circuit = QuantumCircuit(n + 1)
        circuit.ry(-math.pi / 2, n)
        circuit.append(UnitaryGate(self._write_store(), "W_r", check_input=False), circuit.qubits)
        circuit.append(self.route.clifford, range(n))
        return circuit

    def _synthesize(self) -> QuantumCircuit:
        n = self.route.num_qubits
        circuit = QuantumCircuit(n + 1)
        append_write_block(circuit, self.write, self.damp, self.r)
        return circuit.compose(self.route.clifford.to_circuit(), range(n))

    def _repr_html_(self) -> str:
        if self.is_redefined:
            return super()._repr_html_()
        n, period = self.num_qubits, self.route.order
        trail = self.trail(min(period, _SHOWN_DELAYS))
        title = f"CliffordReservoir on {n} qubit(s), with a route of period {period:,}"
        settings = f"Q = {self.write}, G = {self.damp}, r = {self.r:.4g}"
        header = ["delay", *map(str, range(len(trail.codes)))]
        kept = [f"{self.r**hits:.2f}" for hits in trail.hits]
        rows = [["string", *decode_all(trail.codes, n)], ["strength", *kept]]
        return html_summary([title, settings], header, rows)

    def to_fields(self) -> Record:
        """The route's tableau, Q, G and r."""
        return {**super().to_fields(), "route": self.route.clifford.to_dict()}

    @classmethod
    def from_fields(cls, fields: Record) -> Self:
        """The inverse of `to_fields`."""
        return cls(**{**fields, "route": Route(Clifford.from_dict(fields["route"]))})
