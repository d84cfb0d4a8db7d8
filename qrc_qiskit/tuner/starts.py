"""Where the tuning of a step begins: at the paper's reservoirs, and on a device at random too."""

import dataclasses
import functools
import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from qiskit.circuit.library import HGate
from qiskit.providers import BackendV2
from scipy.stats import unitary_group

from ..reservoirs.base import Reservoir
from ..reservoirs.clifford import CliffordReservoir
from ..reservoirs.presets import PRESETS, preset
from ..synthesis.line_frame import line_frame
from .ansatz import Ansatz, AnyUnitary
from .descent import Objective, Trial, begin
from .device import step_line
from .loss import best_basis
from .models import Reading, StepModel, outcome_effects

# The paper's reservoirs are symmetric enough to be saddle points.
_NUDGE = 0.01
_SINGLE_PRECISION_SHOTS = 10**6


def paper_reservoirs(n: int) -> Iterator[tuple[str, Reservoir]]:
    """The presets of N qubits, without end. Their r changes from round to round."""
    names = [name for name in PRESETS if preset(name).num_qubits == n]
    for r, name in itertools.cycle(itertools.product((0.7, 0.9, 0.5), names)):
        reservoir = preset(name)
        if isinstance(reservoir, CliffordReservoir):
            yield f"{name} with r = {r}", dataclasses.replace(reservoir, r=r)
        elif r == 0.7:
            yield name, reservoir


def _gains(columns: int, writes: int) -> np.ndarray:
    """Deal the columns out to the writes, so that each angle spans 0 to π."""
    dealt, turns = np.zeros((columns, writes)), np.arange(max(columns, writes))
    dealt[turns % columns, turns % writes] = 1
    return np.pi / 2 * dealt / dealt.sum(axis=0)


def _model(objective: Objective, writes: Sequence[Ansatz], reading: Reading) -> StepModel:
    # Single precision is twice as fast, and its rounding is lost in any realistic shot noise.
    precision = np.float32 if objective.shots <= _SINGLE_PRECISION_SHOTS else np.float64
    inputs = objective.data.inputs
    gains = _gains(inputs.shape[1], len(writes))
    return StepModel(inputs, writes, gains, reading, precision=precision)


def free_starts(
    objective: Objective, n: int, writes: int, rng: np.random.Generator
) -> Iterator[Trial]:
    """Presets, each read through its best observable for the first target."""
    data, effects = objective.data, outcome_effects([0] * n)
    for name, reservoir in paper_reservoirs(n):
        step = AnyUnitary(reservoir.unitary)
        # Writes that begin by doing nothing leave a longer memory.
        for later in (step, AnyUnitary(np.eye(2 << n)))[: min(2, writes)]:
            plain = Reading(AnyUnitary(np.eye(2**n)), effects)
            model = _model(objective, [step, *[later] * (writes - 1)], plain)
            values = _NUDGE * rng.normal(size=model.size)
            states = model.states(values)[0][data.fitted]
            basis = best_basis(states, data.targets[data.fitted, 0], objective.shots)
            reading = Reading(AnyUnitary(basis), effects)
            yield begin(name, dataclasses.replace(model, reading=reading), values)


def random_gates(count: int, rng: np.random.Generator) -> np.ndarray:
    """One-qubit unitaries, shape (count, 2, 2)."""
    return unitary_group.rvs(2, count, random_state=rng).reshape(count, 2, 2)


def _swept(n: int, gates: int, rng: np.random.Generator) -> list[int]:
    """Bonds that lead from the input down the line, in one of a few orders."""
    down = list(range(n - 1, -1, -1))
    patterns = [down, [n - 1, *down, *down[-2:0:-1]], [*down[:2], *down]]
    reaching = [one for one in patterns if len(set(one[:gates])) == min(n, gates)]
    return list(itertools.islice(itertools.cycle(reaching[rng.integers(len(reaching))]), gates))


def framed_gates(reservoir: CliffordReservoir) -> tuple[list[int], np.ndarray]:
    """The line frame's step as bonds, and the one-qubit gates before each, up to a local frame."""
    n, step = reservoir.num_qubits, line_frame(reservoir).step(reservoir.r)
    waiting, hadamard = [np.eye(2)] * (n + 1), HGate().to_matrix()
    bonds, gates, first = [], list[np.ndarray](), dict[int, int]()
    for gate in step.data:
        places = [(n - 1 - step.find_bit(qubit).index) % (n + 1) for qubit in gate.qubits]
        if len(places) == 1:
            waiting[places[0]] = gate.matrix @ waiting[places[0]]
            continue
        bonds.append(min(places))
        for place in sorted(places):
            turn = hadamard if gate.name == "cx" and place == places[1] else np.eye(2)
            first.setdefault(place, len(gates))
            gates.append(turn @ waiting[place])
            waiting[place] = turn
    # What is left over at the end of a step joins the first gate of the next.
    for place in first.keys() - {n}:
        gates[first[place]] = gates[first[place]] @ waiting[place]
    return bonds, np.array(gates)


def device_starts(
    objective: Objective,
    n: int,
    writes: int,
    gates: int,
    backend: BackendV2,
    rng: np.random.Generator,
) -> Iterator[Trial]:
    """Random gates, and by turns a preset in its line frame if that fits the budget."""
    # The first write reaches every qubit, however tight the budget.
    first = max(n, -(-gates // writes))
    shares = [first, *((gates - first + k) // (writes - 1) for k in range(writes - 1))]
    placed = functools.cache(functools.partial(step_line, backend, n))
    for index, (name, reservoir) in enumerate(paper_reservoirs(n)):
        bonds, starts = [_swept(n, share, rng) for share in shares], random_gates(2 * gates, rng)
        origin = "random gates"
        if index % 3 == 0 and isinstance(reservoir, CliffordReservoir):
            own, own_starts = framed_gates(reservoir)
            if (spare := gates - len(own)) >= 2 * (writes - 1):
                # The other gates begin as CZs that cancel in pairs, but for an odd one.
                pairs = [[n - 1] * 2] * (writes - 1)
                rest = [bond for bond in _swept(n, spare, rng) for _ in range(2)]
                bonds = [own + rest[: spare - 2 * len(pairs)], *pairs]
                starts = np.concatenate([own_starts, np.tile(np.eye(2), (2 * spare, 1, 1))])
                origin = f"the line frame of {name}"
        line = placed(tuple(map(tuple, bonds)))
        reading = line.reading(n, [*range(n - 1)] * 2, random_gates(5 * n - 4, rng))
        model = _model(objective, line.writes(bonds, starts), reading)
        yield begin(origin, model, _NUDGE * rng.normal(size=model.size))
