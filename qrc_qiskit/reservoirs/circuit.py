"""A reservoir from a user's parametrised circuit."""

from collections.abc import Iterable, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter

from ..algebra.paulis import MAX_QUBITS
from ..support.checks import check_choice, check_finite, check_integer, check_series
from ..support.errors import QRCError
from ..support.kinds import Record
from .angles import evaluate
from .base import STYLES, Reservoir, derived
from .circuit_channel import CircuitChannel, reset_first
from .gates import IDLE, Gates, build_circuit, count_qubits, gate_parameters, list_gates, narrowed


class CircuitReservoir(Reservoir, kind="circuit"):
    """A circuit of your own is the time step, with its own encoding and resets.

    Every qubit starts maximally mixed. A signal's values are bound to the inputs as they are, so
    they need not lie in [0, 1]. The circuit keeps its gates on every engine.

    Args:
        step: A circuit of gates and resets with free parameters. A list of circuits gives virtual
            nodes: they run in turn on the same inputs, and the reservoir is read after each. The
            nodes share a time step's shots, and their labels end in "@0", "@1", ...
        inputs: The parameters that take the signal, or their names. k inputs take a signal of
            shape (time, k). A circuit with one parameter needs no list.
        read: The qubits whose strings are features, `read[0]` as the rightmost letter. By
            default all.

    Raises:
        QRCError: If the step measures, or has a parameter that is not listed in `inputs`.

    Examples:
        >>> s, step = Parameter("s"), QuantumCircuit(2)
        >>> _ = step.reset(1), step.rx(np.pi * s, 1), step.iswap(0, 1), step.rzz(0.4, 0, 1)
        >>> CircuitReservoir(step, inputs=[s], read=[0])
        <CircuitReservoir on 2 qubit(s): 1 input(s), 1 node(s), reads [0]>
    """

    def __init__(
        self,
        step: QuantumCircuit | Sequence[QuantumCircuit],
        inputs: Iterable[Parameter | str] | Parameter | None = None,
        read: Iterable[int] | None = None,
    ) -> None:
        nodes: list[QuantumCircuit] = list(step) if isinstance(step, list | tuple) else [step]
        if not nodes or not all(isinstance(node, QuantumCircuit) for node in nodes):
            raise QRCError("step must be a QuantumCircuit, or a list of them for virtual nodes.")
        widths = {count_qubits(node) for node in nodes}
        if len(widths) > 1:
            raise QRCError(f"Every node needs the same qubits, but they have {sorted(widths)}.")
        parameters = _check_inputs(inputs, set().union(*map(gate_parameters, nodes)))
        gates = [list_gates(node, parameters) for node in nodes]
        self._settle(gates, widths.pop(), [one.name for one in parameters], read)
        vars(self)["inputs"] = parameters

    def _settle(
        self, gates: list[Gates], width: int, names: list[str], read: Iterable[int] | None
    ) -> None:
        self._gates, self._names = gates, names
        self._width = check_integer(width, "The number of qubits of a step", most=MAX_QUBITS + 1)
        if read is not None and not isinstance(read, Iterable):
            raise QRCError(f"read must be a list of qubits such as [0, 2], not {read!r}.")
        self._read = tuple(
            check_integer(qubit, "A qubit in read", least=0, most=width - 1)
            for qubit in (range(width) if read is None else read)
        )
        if not 0 < len(self._read) == len(set(self._read)) <= MAX_QUBITS:
            raise QRCError(f"read must list 1 to {MAX_QUBITS} different qubits, not {self._read}.")

    @derived
    def num_qubits(self) -> int:
        """How many qubits are read: the letters of a label."""
        return len(self._read)

    @derived
    def num_inputs(self) -> int:
        """How many values one time step takes."""
        return len(self._names)

    @derived
    def num_nodes(self) -> int:
        """How many times the reservoir is read in one time step."""
        return len(self._gates)

    @derived
    def width(self) -> int:
        """The qubits of the step."""
        return self._width

    @derived
    def read(self) -> tuple[int, ...]:
        """The qubits behind a label's letters, from the right."""
        return self._read

    @derived
    def inputs(self) -> tuple[Parameter, ...]:
        """The parameters that take the signal."""
        return tuple(map(Parameter, self._names))

    @property
    def has_own_gates(self) -> bool:
        """Always."""
        return True

    @derived
    def fresh(self) -> list[int]:
        """The qubits that a step resets before it uses them, so that they remember nothing."""
        return reset_first(self._gates)

    def nodes(self, style: str | None = None) -> list[QuantumCircuit]:
        """The circuit before each reading. The native style writes out gates on three qubits."""
        nodes = [build_circuit(gates, self._width, self.inputs) for gates in self._gates]
        native = style is not None and check_choice(style, "style", STYLES) == "native"
        return list(map(narrowed, nodes)) if native else nodes

    def step_circuit(self, style: str = "native") -> QuantumCircuit:
        """The whole time step, with its resets and its free inputs."""
        first, *rest = self.nodes(style)
        for node in rest:
            first.compose(node, inplace=True)
        return first

    @derived
    def channel(self) -> CircuitChannel:
        """The step as a channel on the qubits that remember."""
        return CircuitChannel(self._gates, self._width, self._read, self.num_inputs)

    def check_signal(self, signal: ArrayLike) -> np.ndarray:
        """Any real values for which every angle is a finite number."""
        values, k = check_finite(signal, "The signal"), self.num_inputs
        if values.shape[1:] != (k,) and (k, values.ndim) != (1, 1):
            raise QRCError(
                f"This reservoir has {k} input(s) ({', '.join(self._names)}), so its signal has "
                f"shape (time, {k}), one column for each, not {values.shape}."
            )
        columns = values.reshape(-1, k).T
        check_series(columns[0], "The signal")
        gates = (gate for node in self._gates for gate in node if gate[0] not in IDLE)
        for angle in sorted({a for gate in gates for a in gate[1] if isinstance(a, str)}):
            if (bad := np.flatnonzero(~np.isfinite(evaluate(angle, columns)))).size:
                raise QRCError(
                    f"The step's angle {angle} is not a finite number at entry {bad[0]} of the "
                    f"signal, {values[bad[0]].tolist()}. Scale the signal to the encoding's range."
                )
        return columns[0] if k == 1 else values

    def frozen(self) -> Reservoir:
        """Itself. A subclass changes the step through the constructor."""
        if self.is_redefined:
            raise QRCError(
                f"{type(self).__name__} overrides the step of a CircuitReservoir, which would be "
                "ignored. Pass the circuit to super().__init__ instead."
            )
        return self

    def _matrix(self) -> np.ndarray:
        raise QRCError(
            "A CircuitReservoir has resets and an encoding of its own, so no single unitary. "
            "This needs another kind of reservoir."
        )

    def to_fields(self) -> Record:
        """The gates of each node, with their angles as formulas."""
        return {
            "nodes": self._gates,
            "width": self._width,
            "inputs": self._names,
            "read": self._read,
        }

    @classmethod
    def from_fields(cls, fields: Record) -> Self:
        """The inverse of `to_fields`."""
        reservoir = cls.__new__(cls)
        cls._settle(reservoir, fields["nodes"], fields["width"], fields["inputs"], fields["read"])
        return reservoir

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CircuitReservoir) and self.to_fields() == other.to_fields()

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __repr__(self) -> str:
        return (
            f"<CircuitReservoir on {self._width} qubit(s): {self.num_inputs} input(s), "
            f"{self.num_nodes} node(s), reads {list(self._read)}>"
        )


def _check_inputs(
    inputs: Iterable[Parameter | str] | Parameter | None, free: set[Parameter]
) -> tuple[Parameter, ...]:
    named = {one.name: one for one in free}
    names = ", ".join(sorted(named))
    if not free:
        raise QRCError("The step has no free Parameter, so no input could reach it.")
    if len(named) < len(free):
        raise QRCError("The nodes use different Parameters of one name. Share the same objects.")
    if inputs is None:
        if len(free) > 1:
            raise QRCError(
                f"The step has several parameters ({names}). List those that take the signal in "
                "inputs, in the order of its columns, and give the others values."
            )
        return tuple(free)
    listed = [inputs] if isinstance(inputs, str) or not isinstance(inputs, Iterable) else inputs
    found = tuple(named.get(one, one) if isinstance(one, str) else one for one in listed)
    if unused := [str(one) for one in found if not isinstance(one, Parameter) or one not in free]:
        raise QRCError(
            f"inputs lists {', '.join(unused)}, which the step does not use. Its parameters are "
            f"{names}; give those very objects, or their names."
        )
    if len(set(found)) < len(found):
        raise QRCError("inputs lists a parameter twice. List each once.")
    return found
