"""What every reservoir offers."""

import functools
import inspect
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter, Reset
from qiskit.circuit.library import RYGate, UnitaryGate
from qiskit.synthesis import qs_decomposition

from ..simulation.channel import Channel
from ..steps.step import Op, Routing, Step
from ..support.checks import array_bytes, check_choice, check_memory, check_signal
from ..support.display import html_summary
from ..support.errors import QRCError, TooLargeError
from ..support.kinds import Kind, Record, built_in_base, overrides
from ..support.storage import digest_key
from .drawing import draw_memory

STYLES = ("unitary", "native")
MAX_SYNTHESIS_QUBITS = 8
_INPUT = Parameter("u")
_ENCODING = np.pi * _INPUT

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    derived = cached_property
else:

    class derived(cached_property):
        """Cached for the package's reservoirs, which never change. A user's own may.

        Unlike a property, it also lets a subclass have an attribute of the same name.
        """

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            if instance is not None and instance.is_redefined:
                return self.func(instance)
            return super().__get__(instance, owner)


def step_register(num_qubits: int, name: str = "step") -> QuantumCircuit:
    """An empty circuit with the reservoir on qubits 0..N−1 and the input on qubit N."""
    return QuantumCircuit(QuantumRegister(num_qubits, "res"), QuantumRegister(1, "inp"), name=name)


def encoded(step: QuantumCircuit) -> QuantumCircuit:
    """A step after the reset and the encoding of its top qubit."""
    circuit = step.copy_empty_like()
    source = step.num_qubits - 1
    circuit.reset(source)
    circuit.ry(_ENCODING, source)
    return circuit.compose(step)


def check_dense(num_qubits: int) -> None:
    """Refuse a step too large to hold as a matrix, with room to work on it."""
    check_memory(
        array_bytes(4 ** (num_qubits + 1), complex, arrays=4),
        f"The dense unitary of a {num_qubits}-qubit reservoir",
        "Use fewer qubits, or a Clifford reservoir in its native style",
    )


def _synthesized(matrix: np.ndarray) -> QuantumCircuit:
    width = len(matrix).bit_length() - 1
    if width > MAX_SYNTHESIS_QUBITS:
        raise TooLargeError(
            f"A dense step on {width} qubits takes about {4**width // 2:,} two-qubit gates; the "
            f"limit is {MAX_SYNTHESIS_QUBITS} qubits. Build the reservoir from a circuit instead."
        )
    return qs_decomposition(np.array(matrix))


@functools.lru_cache(maxsize=256)
def _is_redefined(kind: Any) -> bool:
    base = built_in_base(kind)
    return base is Reservoir or bool(overrides(kind, base, kind.hooks))


class Reservoir(Kind, modules=("clifford", "ising", "unitary", "circuit")):
    """N qubits that meet a fresh input qubit at every time step.

    The input s in [0, 1] is encoded as Ry(πs)|0⟩, U acts on both, and the input is discarded.

    A subclass defines `unitary` or `step_circuit`, and the rest follows from it. Each run reads
    them afresh, so the object may change between runs. For another encoding, or several inputs,
    use `CircuitReservoir`.

    Examples:
        >>> class Swap(Reservoir):
        ...     unitary = np.eye(4)[[0, 2, 1, 3]]
        >>> Swap().num_qubits, Swap().has_echo_state
        (1, True)
    """

    hooks: ClassVar[tuple[str, ...]] = (
        "num_qubits",
        "unitary",
        "step_circuit",
        "has_echo_state",
        "_matrix",
    )

    @derived
    def num_qubits(self) -> int:
        """N, not counting the input qubit."""
        return len(self.unitary).bit_length() - 2

    @derived
    def unitary(self) -> np.ndarray:
        """The paper's U, shape (2^(N+1), 2^(N+1)), with the input as the leftmost factor."""
        own = self._overridden
        if "step_circuit" in own and "_matrix" not in own:
            return self._snapshot({"step_circuit"}).unitary
        matrix = self._matrix()
        matrix.flags.writeable = False
        return matrix

    @derived
    def has_echo_state(self) -> bool:
        """Whether the reservoir forgets its initial state, around the constant input 1/2."""
        now = self._snapshot(self._overridden - {"has_echo_state"}) if self.is_redefined else self
        return Channel(now.lowered).contracts(margin=1e-8)

    @property
    def declared_echo_state(self) -> bool | None:
        """`has_echo_state`, if a user's subclass states it."""
        return bool(self.has_echo_state) if "has_echo_state" in self.own_hooks else None

    def step_circuit(self, style: str = "native") -> QuantumCircuit:
        """U as a circuit, up to a global phase.

        Args:
            style: "native" uses one- and two-qubit gates; "unitary" shows the step's blocks.

        Returns:
            A new circuit on N + 1 qubits. The input is qubit N.

        Raises:
            TooLargeError: If a dense step on more than 8 qubits would have to be synthesised.
        """
        own = self._overridden
        native = check_choice(style, "style", STYLES) == "native"
        if own and ("step_circuit" not in own or "unitary" in own or "_matrix" in own):
            inner = _synthesized(self.unitary) if native else _as_gate(self.unitary)
        else:
            inner = self._native if native else self._blocks()
        return step_register(inner.num_qubits - 1).compose(inner)

    def plot(self, delays: int | None = None, input: int = 0) -> "Figure":
        """Draw how well each past input is remembered, and how much those memories overlap.

        Args:
            delays: How many. By default one period, or 2^N + 1, and at most 65.
            input: Which one, where there are several.

        Returns:
            The figure of `qrc analyze`: the diagonal of the QFIM, its normalised form, and for a
            Clifford reservoir the stored products.
        """
        return draw_memory(self.frozen().lowered, delays, input, type(self).__name__)

    def _repr_html_(self) -> str:
        now = self.frozen()
        sizes = now.num_qubits, now.width, now.num_inputs, now.num_nodes
        header = "qubits read", "qubits in all", "inputs", "virtual nodes"
        return html_summary([type(self).__name__], header, [list(map(str, sizes))])

    @derived
    def num_inputs(self) -> int:
        """How many values one time step takes."""
        return 1

    @derived
    def num_nodes(self) -> int:
        """How many times the reservoir is read in one time step."""
        return 1

    @derived
    def width(self) -> int:
        """The qubits of a step, with those that take the input."""
        return self.num_qubits + 1

    @derived
    def read(self) -> tuple[int, ...]:
        """The qubits behind a label's letters, from the right."""
        return tuple(range(self.num_qubits))

    @property
    def is_read_by_bits(self) -> bool:
        """Whether its features are its step's own measurements, so that no qubit is `read`."""
        return not self.read

    @derived
    def inputs(self) -> tuple[Parameter, ...]:
        """The parameters that take the signal."""
        return (_INPUT,)

    @derived
    def lowered(self) -> Step:
        """The whole time step, as engines, compiling and analysis read it."""
        gate = UnitaryGate(self.unitary, check_input=False)
        return self._after_encoding([Op(gate, tuple(range(self.width)))])

    def _after_encoding(self, ops: Iterable[Op], routing: Routing | None = None) -> Step:
        source = (self.num_qubits,)
        node = (Op(Reset(), source), Op(RYGate(_ENCODING), source), *ops)
        return Step((node,), self.width, self.inputs, self.read, routing=routing)

    @property
    def feedback_labels(self) -> tuple[str, ...]:
        """The features that a step takes from the row before."""
        return ()

    @property
    def has_own_gates(self) -> bool:
        """Whether a user chose the gates, so that none may be optimised away."""
        return False

    def nodes(self, style: str | None = None) -> list[QuantumCircuit]:
        """A whole time step, resets and encoding included: the circuit before each reading."""
        return [encoded(self.step_circuit(style or "native"))]

    def check_signal(self, signal: ArrayLike) -> np.ndarray:
        """Inputs that this reservoir can take, as (time,), or (time, inputs) for several."""
        return check_signal(signal)

    @derived
    def fingerprint(self) -> int:
        """A number that tells reservoirs apart, and survives saving."""
        return digest_key(self.record())

    @property
    def is_redefined(self) -> bool:
        """Whether a user's subclass says what the step is."""
        return _is_redefined(type(self))  # type: ignore[arg-type]

    @property
    def _overridden(self) -> set[str]:
        return {*self.own_hooks, *vars(self)} if self.is_redefined else set()

    def frozen(self) -> "Reservoir":
        """This reservoir as it is now, as one of the package's own.

        The engines take short cuts for some kinds. This keeps them from a subclass's own step.
        """
        return self._snapshot(self._overridden) if self.is_redefined else self

    def _snapshot(self, hooks: set[str]) -> "Reservoir":
        """A `UnitaryReservoir` of what some of a subclass's hooks say now."""
        circuit = None
        if "step_circuit" in hooks:
            takes_style = inspect.signature(self.step_circuit).parameters
            circuit = self.step_circuit("native") if takes_style else self.step_circuit()
        unitary_kind: Any = Reservoir.named("unitary")
        return unitary_kind.snapshot(self, circuit, hooks)

    def record(self) -> Record:
        """All that defines the reservoir: its fields, or its step if they do not restore that."""
        return self.frozen().record() if self.is_redefined else super().record()

    def _matrix(self) -> np.ndarray:
        raise QRCError(
            f"{type(self).__name__} defines no step. Give it `unitary` or `step_circuit`."
        )

    def _blocks(self) -> QuantumCircuit:
        return _as_gate(self._matrix())

    @derived
    def _native(self) -> QuantumCircuit:
        return self._synthesize()

    def _synthesize(self) -> QuantumCircuit:
        return _synthesized(self._matrix())

    def __getstate__(self) -> dict[str, Any]:
        # Leave out what is cached, so that equal reservoirs pickle and hash alike.
        cached = cached_property if not self.is_redefined else ()
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), cached)
        }


def _as_gate(matrix: np.ndarray) -> QuantumCircuit:
    circuit = QuantumCircuit(len(matrix).bit_length() - 1)
    circuit.append(UnitaryGate(np.array(matrix), "U", check_input=False), circuit.qubits)
    return circuit
