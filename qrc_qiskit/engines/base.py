"""What every engine offers."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any, ClassVar, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Kraus

from ..measurement.observables import Observables
from ..reservoirs.base import Reservoir
from ..simulation.choice import state_for
from ..simulation.hooked import HookedMatrix
from ..simulation.state import State
from ..steps.step import Step
from ..support.errors import QRCError
from ..support.kinds import Kind, built_in_base, overrides
from .features import Features
from .request import Request

Advance = Callable[[int], None]


class Session(Protocol):
    """An engine that is prepared for one reservoir and measurement."""

    def execute(self, request: Request, advance: Advance) -> Features:
        """Compute the rows, and report how many are done to `advance`."""


class Engine(Kind, modules=("direct", "aer", "sampler")):
    """Turns a reservoir, a signal and a measurement into features.

    A subclass is a simulator: it defines `evolve`, `readout` or both. Windows, batches, shots and
    seeds are then done for it. To take shots with something of your own, give it to
    `SamplerEngine` instead.

    Examples:
        >>> class Leaky(Engine):
        ...     def evolve(self, circuit, state):
        ...         mixed = np.eye(state.dim) / state.dim
        ...         return 0.9 * state.evolve(circuit).data + 0.1 * mixed
        >>> import qrc_qiskit as qrc
        >>> float(qrc.run("k3", [1.0], engine=Leaky()).values[0, 0].round(3))
        0.742
    """

    hooks = ("evolve", "readout")

    simulates: ClassVar[bool] = True
    """Whether it knows the exact state. Otherwise it runs measured circuits, through `prepare`."""
    default_seed: ClassVar[int | None] = None

    def evolve(self, circuit: QuantumCircuit, state: DensityMatrix) -> DensityMatrix | ArrayLike:
        """Carry out one time step, or one virtual node. By default Qiskit does, without noise.

        Args:
            circuit: Its resets, encoding, gates and Kraus channels, with the input already bound.
            state: The state of all of the circuit's qubits before it.

        Returns:
            Their density matrix after it.
        """
        for gate in circuit.data:
            operation = Kraus(gate.params) if gate.name == "kraus" else gate.operation
            state = state.evolve(operation, [circuit.find_bit(q).index for q in gate.qubits])
        return state

    def readout(self, qubit: int) -> ArrayLike | None:
        """Say how a qubit is misread when shots are taken.

        Args:
            qubit: Its number in the step's circuit.

        Returns:
            A 2 × 2 matrix whose entry [a, b] is the chance that a is recorded as b, or by default
            None for no error.
        """
        return None

    def _noisy_step(self, reservoir: Reservoir, sampled: bool) -> Step:
        """The reservoir's step, with this engine's noise written in as Kraus operations.

        Noise that is added here runs on the quick kinds of state, which that of `evolve` cannot.
        The result must have no `routing`, whose closed forms would skip the noise. `sampled` says
        whether shots will be drawn.
        """
        return reservoir.lowered

    @property
    def own_hooks(self) -> list[str]:
        """Those of `evolve` and `readout` that this engine defines."""
        return overrides(type(self), Engine, self.hooks)

    @property
    def may_add_noise(self) -> bool:
        """Whether it may do more to the state than the step says."""
        return not self.simulates or bool(overrides(type(self), Engine, ("evolve", "_noisy_step")))

    @property
    def _calls_evolve(self) -> bool:
        return "evolve" in self.own_hooks or type(self) is Engine

    def simulated_step(self, reservoir: Reservoir, *, sampled: bool) -> Step:
        """The step that the package's own simulator plays for this engine."""
        needs_bits_in_evolve = self._calls_evolve and reservoir.lowered.num_bits
        needs_bits_in_readout = "readout" in self.own_hooks and reservoir.is_read_by_bits
        if needs_bits_in_evolve or needs_bits_in_readout:
            raise QRCError(
                f"{type(self).__name__} works through `evolve` and `readout`, which have no "
                "classical bits, so it cannot run a step that measures. Put the noise into the "
                "step as channels or into AerEngine(noise_model)."
            )
        return self._noisy_step(reservoir, sampled)

    def start_state(
        self, reservoir: Reservoir, codes: np.ndarray, window: int | None, *, sampled: bool
    ) -> State:
        """A reservoir's state at its start, which gives the exact values of some strings.

        Args:
            reservoir: Whose state.
            codes: The strings.
            window: The longest window that it will play, or None if it holds a whole history.
            sampled: Whether shots will be drawn from the values.
        """
        if self._calls_evolve and not reservoir.lowered.num_bits:
            return HookedMatrix(self.evolve, reservoir.lowered, reservoir.nodes(), codes)
        return state_for(self.simulated_step(reservoir, sampled=sampled), codes, window)

    def prepare(self, reservoir: Reservoir, observables: Observables) -> Session:
        """For an engine that runs circuits: the work that all requests of a run share."""
        raise NotImplementedError

    def row_by_row(self, foresee: Callable[[], Request]) -> AbstractContextManager[object]:
        """Entered while feedback makes a request for each row, for an engine that asks to pay.

        `foresee` gives all of those rows as one request, with zeros for what will be fed back.
        """
        return nullcontext()

    @property
    def state_kind(self) -> object:
        """Equal for engines that can continue from each other's states."""
        return type(self).__name__

    @classmethod
    def restore(cls, record: Mapping[str, Any] | str) -> Self:
        """The inverse of `record`. Model format 1 has a bare name, or a sampler's fields."""
        fields = {"kind": record} if isinstance(record, str) else {"kind": "sampler", **record}
        return super().restore(fields)


def as_engine(engine: Engine | str) -> Engine:
    """Accept the name of a kind, such as "aer" or "direct", wherever an engine is wanted."""
    if not isinstance(engine, Engine):
        try:
            return Engine.named(engine)()
        except TypeError as error:
            raise QRCError(f"The engine {engine!r} needs arguments: pass an object.") from error
    kind = type(engine)
    is_users_simulator = kind is not Engine and built_in_base(kind) is Engine
    if is_users_simulator and not engine.own_hooks:
        raise QRCError(f"{kind.__name__} would change nothing. Define `evolve` or `readout`.")
    if not engine.simulates and engine.own_hooks:
        raise QRCError(
            f"{kind.__name__} overrides {' and '.join(engine.own_hooks)}, which an engine "
            "that runs whole circuits never calls. Subclass Engine or AerEngine instead."
        )
    return engine
