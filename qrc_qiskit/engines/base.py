"""What every engine offers."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix

from ..measurement.probe import Probe
from ..reservoirs.base import Reservoir
from ..support.errors import QRCError
from ..support.kinds import Kind, built_in_base
from .features import Features
from .request import Request, Tape

Advance = Callable[[int], None]


@dataclass(frozen=True, eq=False)
class Start:
    """What a simulation is for.

    Attributes:
        codes: The strings whose exact values it gives, for each node in turn.
        window: The longest window that it will play, or None if it holds a whole history.
        sampled: Whether shots will be drawn from those values.
        state: What an earlier simulation's `state` was, to go on from.
    """

    reservoir: Reservoir
    codes: np.ndarray
    window: int | None
    sampled: bool
    state: Any = None


class Simulation(Protocol):
    """A reservoir's state, and a way to move it on."""

    steps_at_once: int

    @property
    def state(self) -> Any:
        """An array, for `Start.state`."""

    def play(self, tape: Tape, out: np.ndarray) -> None:
        """Play the steps, and write one row of exact values for each that is read."""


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
    """Whether it knows the exact state. Otherwise it gives only shots, and replays each history."""
    default_seed: ClassVar[int | None] = None

    def evolve(self, circuit: QuantumCircuit, state: DensityMatrix) -> DensityMatrix | ArrayLike:
        """Carry out one time step, or one virtual node. By default Qiskit does, without noise.

        Args:
            circuit: Its resets, encoding and gates, with the input already bound.
            state: The state of all of the circuit's qubits before it.

        Returns:
            Their density matrix after it.
        """
        return state.evolve(circuit)

    def readout(self, qubit: int) -> ArrayLike | None:
        """Say how a qubit is misread when shots are taken.

        Args:
            qubit: Its number in the step's circuit.

        Returns:
            A 2 × 2 matrix whose entry [a, b] is the chance that a is recorded as b, or by default
            None for no error.
        """
        return None

    def simulation(self, start: Start) -> Simulation:
        """The package's own engines put a faster simulation in place of `evolve`."""
        from .hooked import HookedSimulation

        return HookedSimulation(self.evolve, start)

    def prepare(self, reservoir: Reservoir, probe: Probe, state: Any = None) -> Session:
        """Do the work that every request for this reservoir and probe shares."""
        from .simulating import StateSession

        return StateSession(self, reservoir, probe, state)

    @property
    def state_kind(self) -> object:
        """Equal for engines that can continue from each other's states."""
        return type(self).__name__

    @classmethod
    def restore(cls, record: Mapping[str, Any] | str) -> Self:
        """The inverse of `record`. Model format 1 has a bare name, or a sampler's fields."""
        fields = {"kind": record} if isinstance(record, str) else {"kind": "sampler", **record}
        return super().restore(fields)


def start_simulation(engine: Engine, start: Start) -> Simulation:
    """The engine's own simulation, unless a subclass's `evolve` has to be called."""
    return (Engine if "evolve" in engine.own_hooks else type(engine)).simulation(engine, start)


def as_engine(engine: Engine | str) -> Engine:
    """Accept the name of a kind, such as "aer" or "direct", wherever an engine is wanted."""
    if not isinstance(engine, Engine):
        try:
            return Engine.named(engine)()
        except TypeError as error:
            raise QRCError(f"The engine {engine!r} needs arguments: pass an object.") from error
    if Engine is built_in_base(kind := type(engine)) is not kind and not engine.own_hooks:
        raise QRCError(f"{kind.__name__} would change nothing. Define `evolve` or `readout`.")
    if not engine.simulates and engine.own_hooks:
        raise QRCError(
            f"{type(engine).__name__} overrides {' and '.join(engine.own_hooks)}, which an engine "
            "that runs whole circuits never calls. Subclass Engine or AerEngine instead."
        )
    return engine
