"""A reservoir from a user's parametrised circuit."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter

from ..steps.building import Feedback, Inputs, build_step
from ..steps.circuits import as_gates, is_opaque, narrowed, to_circuit
from ..steps.initial import InitialState
from ..steps.records import step_from_record, step_record
from ..steps.step import Step
from ..support.checks import check_choice, check_finite, check_series
from ..support.errors import QRCError
from ..support.kinds import Record
from ..support.storage import digest_key
from .base import STYLES, Reservoir, derived


class CircuitReservoir(Reservoir, kind="circuit"):
    """A circuit of your own is the time step, with its own encoding and resets.

    A signal's values are bound to the inputs as they are, so they need not lie in [0, 1]. The
    circuit keeps its gates on every engine.

    Args:
        step: A circuit with free parameters. Besides gates and resets it may hold channels,
            `Evolution`, `for_loop`, `box`, `measure`, and `if_test` on its own measurements. A
            list of circuits gives virtual nodes: they run in turn on the same inputs, and the
            reservoir is read after each. The nodes share a time step's shots, and their labels end
            in "@0", "@1", ...
        inputs: The parameters that take the signal, or their names. k inputs take a signal of
            shape (time, k). A circuit with one parameter, besides its `feedback`, needs no list.
        read: The qubits whose strings are features, `read[0]` as the rightmost letter. By
            default all, but a step that measures is read by its classical bits, bit 0 rightmost.
        initial: Where a run, and each window, starts: "mixed" (maximally), "zero", or a
            `Statevector` or `DensityMatrix` of all qubits.
        feedback: For some parameters, the label of the feature that they take from the row
            before, as it was measured. At the first row they are 0.

    Raises:
        QRCError: If the step has a parameter that is in neither `inputs` nor `feedback`.

    Examples:
        >>> s, step = Parameter("s"), QuantumCircuit(2)
        >>> _ = step.reset(1), step.rx(np.pi * s, 1), step.iswap(0, 1), step.rzz(0.4, 0, 1)
        >>> CircuitReservoir(step, inputs=[s], read=[0])
        <CircuitReservoir on 2 qubit(s): 1 input(s), 1 node(s), reads [0]>
    """

    def __init__(
        self,
        step: QuantumCircuit | Sequence[QuantumCircuit],
        inputs: Inputs = None,
        read: Iterable[int] | None = None,
        initial: InitialState = "mixed",
        feedback: Feedback = None,
    ) -> None:
        self._own_step = build_step(step, inputs, read, initial, feedback)
        self._fields: Record | None = None

    @derived
    def lowered(self) -> Step:
        """The whole time step, as engines, compiling and analysis read it."""
        return self._own_step

    @derived
    def num_qubits(self) -> int:
        """How many qubits, or classical bits, are read: the letters of a label."""
        return self._own_step.num_read

    @derived
    def num_inputs(self) -> int:
        """How many values one time step takes."""
        return len(self._own_step.inputs) - len(self._own_step.feedback)

    @derived
    def num_nodes(self) -> int:
        """How many times the reservoir is read in one time step."""
        return len(self._own_step.nodes)

    @derived
    def width(self) -> int:
        """The qubits of the step."""
        return self._own_step.width

    @derived
    def read(self) -> tuple[int, ...]:
        """The qubits behind a label's letters, from the right. Empty if bits are read."""
        return self._own_step.read

    @derived
    def inputs(self) -> tuple[Parameter, ...]:
        """The parameters that take the signal."""
        return self._own_step.inputs[: self.num_inputs]

    @property
    def feedback_labels(self) -> tuple[str, ...]:
        """The features that a step takes from the row before."""
        return self._own_step.feedback

    @property
    def has_own_gates(self) -> bool:
        """Always."""
        return True

    @property
    def is_redefined(self) -> bool:
        """Whether a user's subclass says what the step is. Stating `has_echo_state` does not."""
        return bool(set(self.own_hooks) - {"has_echo_state"})

    def nodes(self, style: str | None = None) -> list[QuantumCircuit]:
        """The circuit before each reading. The native style writes out wide gates and formulas."""
        step = self._own_step
        native = style is not None and check_choice(style, "style", STYLES) == "native"
        nodes = (narrowed(as_gates(ops, strict=False)) if native else ops for ops in step.nodes)
        return [to_circuit(ops, step.width, step.num_bits) for ops in nodes]

    def gate_nodes(self, style: str | None) -> list[QuantumCircuit]:
        """`nodes` for samplers and devices, which take an evolution only as a product formula."""
        step = self._own_step
        nodes = (
            narrowed(as_gates(ops)) if style == "native" else as_gates(ops) for ops in step.nodes
        )
        return [to_circuit(ops, step.width, step.num_bits) for ops in nodes]

    def step_circuit(self, style: str = "native") -> QuantumCircuit:
        """The whole time step, with its resets and its free inputs."""
        first, *rest = self.nodes(style)
        for node in rest:
            first.compose(node, inplace=True)
        return first

    def check_signal(self, signal: ArrayLike) -> np.ndarray:
        """Any real values for which every angle is a finite number."""
        values = check_finite(signal, "The signal")
        k = self.num_inputs
        if values.shape[1:] != (k,) and (k, values.ndim) != (1, 1):
            names = ", ".join(one.name for one in self.inputs)
            raise QRCError(
                f"This reservoir has {k} input(s) ({names}), so its signal has "
                f"shape (time, {k}), one column for each, not {values.shape}."
            )
        rows = values.reshape(-1, k)
        check_series(rows[:, 0], "The signal")
        if not self._own_step.feedback:
            self._own_step.check_angles(rows)
        return rows[:, 0] if k == 1 else rows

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
        """The step as plain data. One that was read from a file keeps the very text that it had."""
        if self._fields is None:
            self._fields = step_record(self._own_step)
        return self._fields

    @classmethod
    def from_fields(cls, fields: Record) -> Self:
        """The inverse of `to_fields`."""
        reservoir = cls.__new__(cls)
        reservoir.__setstate__({"_fields": {**fields, "read": tuple(fields["read"])}})
        return reservoir

    @property
    def is_registered(self) -> bool:
        """Whatever else a subclass does, the step says it all."""
        return not self.is_redefined

    def record(self) -> Record:
        """The step, as `to_fields` gives it."""
        if opaque := [op.name for op in self.frozen().lowered.ops() if is_opaque(op)]:
            raise QRCError(
                f"A file cannot hold the gate {opaque[0]!r}, which takes an input and has only a "
                "matrix. Give it a definition, or write it as an Evolution."
            )
        return self.unchecked_record()

    @derived
    def fingerprint(self) -> int:
        """A number that tells reservoirs apart, and survives saving."""
        return digest_key({**CircuitReservoir.to_fields(self), "kind": "circuit"})

    def __getstate__(self) -> dict[str, Any]:
        # Fields hold no random ids, as Parameters do, so equal reservoirs pickle and hash alike.
        state = super().__getstate__()
        if any(map(is_opaque, self._own_step.ops())):
            return state | {"_own_step": replace(self._own_step)}
        del state["_own_step"]
        return state | {"_fields": CircuitReservoir.to_fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_own_step" not in state:
            self._own_step = step_from_record(state["_fields"])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, CircuitReservoir):
            return False
        return CircuitReservoir.to_fields(self) == CircuitReservoir.to_fields(other)

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __repr__(self) -> str:
        read = list(self.read) or f"its {self.num_qubits} bit(s)"
        return (
            f"<CircuitReservoir on {self.width} qubit(s): {self.num_inputs} input(s), "
            f"{self.num_nodes} node(s), reads {read}>"
        )
