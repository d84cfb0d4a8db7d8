"""Where the tuning of a step begins: at the paper's reservoirs, or at random."""

import dataclasses
import functools
import itertools
import math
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
from .device import online_line, step_line
from .loss import best_basis
from .models import Basis, StepModel, outcome_effects
from .online import MEASURED, OnlineModel

# The paper's reservoirs are symmetric enough to be saddle points, so starts are moved off them.
_NUDGE = 0.01
_ONLINE_NUDGE = 0.7  # The identity reads nothing, so online starts are moved much further.
# Single precision is twice as fast, and up to these shots its rounding is lost in their noise.
_SINGLE_PRECISION_SHOTS = 10**6
_DAMPINGS = (0.7, 0.9, 0.5)


def _precision(objective: Objective) -> type:
    return np.float32 if objective.shots <= _SINGLE_PRECISION_SHOTS else np.float64


def _gains(objective: Objective, writes: int) -> np.ndarray:
    """Deal the columns out to the writes, so that each angle spans 0 to π."""
    columns = objective.data.inputs.shape[1]
    dealt = np.zeros((columns, writes))
    turns = np.arange(max(columns, writes))
    dealt[turns % columns, turns % writes] = 1
    return np.pi / 2 * dealt / dealt.sum(axis=0)


def random_gates(count: int, rng: np.random.Generator) -> np.ndarray:
    """One-qubit unitaries, shape (count, 2, 2)."""
    return unitary_group.rvs(2, count, random_state=rng).reshape(count, 2, 2)


def _presets(n: int) -> Iterator[tuple[str, Reservoir]]:
    """The presets of N qubits, without end. Their r changes from round to round."""
    names = [name for name in PRESETS if preset(name).num_qubits == n]
    for r, name in itertools.cycle(itertools.product(_DAMPINGS, names)):
        reservoir = preset(name)
        if isinstance(reservoir, CliffordReservoir):
            yield f"{name} with r = {r}", dataclasses.replace(reservoir, r=r)
        elif r == _DAMPINGS[0]:  # It has no r, so it takes part once.
            yield name, reservoir


def _step_model(objective: Objective, writes: Sequence[Ansatz], basis: Basis) -> StepModel:
    gains = _gains(objective, len(writes))
    return StepModel(objective.data, writes, gains, basis, precision=_precision(objective))


def free_starts(
    objective: Objective, n: int, writes: int, rng: np.random.Generator
) -> Iterator[Trial[StepModel]]:
    """Presets, each read through its best observable for the first target."""
    effects = outcome_effects([0] * n)
    identity = AnyUnitary(np.eye(2 ** (n + 1)))
    for name, reservoir in _presets(n):
        step = AnyUnitary(reservoir.unitary)
        # Later writes either repeat the step, or begin by doing nothing, for a longer memory.
        for later in [step, identity] if writes > 1 else [step]:
            plain = Basis(AnyUnitary(np.eye(2**n)), effects)
            model = _step_model(objective, [step, *[later] * (writes - 1)], plain)
            values = _NUDGE * rng.normal(size=model.size)
            states, _ = model.states(values)
            basis = Basis(AnyUnitary(best_basis(states, objective.data, objective.shots)), effects)
            yield begin(name, dataclasses.replace(model, basis=basis), values)


def _sweeping_bonds(n: int, count: int, rng: np.random.Generator) -> list[int]:
    """Bonds that lead from the input qubit down the line, in one of three orders."""
    down = list(range(n - 1, -1, -1))
    down_and_up = [n - 1, *down, *down[-2:0:-1]]
    top_first = [*down[:2], *down]
    reaching = [
        order
        for order in (down, down_and_up, top_first)
        if len(set(order[:count])) == min(n, count)
    ]
    order = reaching[rng.integers(len(reaching))]
    return list(itertools.islice(itertools.cycle(order), count))


def framed_gates(reservoir: CliffordReservoir) -> tuple[list[int], np.ndarray]:
    """The line frame's step as bonds, and the one-qubit gates before each, up to a local frame."""
    n = reservoir.num_qubits
    step = line_frame(reservoir).step(reservoir.r)
    bonds = []
    gates: list[np.ndarray] = []
    pending = [np.eye(2)] * (n + 1)  # For each qubit, its one-qubit gates since its last CZ.
    first_gate: dict[int, int] = {}  # For each qubit, the index in `gates` of its first.
    for gate in step.data:
        # The line frame runs the other way: its qubit n − 1 is our 0. Its input qubit is ours.
        qubits = [(n - 1 - step.find_bit(qubit).index) % (n + 1) for qubit in gate.qubits]
        if len(qubits) == 1:
            pending[qubits[0]] = gate.matrix @ pending[qubits[0]]
            continue
        bonds.append(min(qubits))
        for qubit in sorted(qubits):
            # A CX is a CZ between two Hadamards on its target.
            is_target = gate.name == "cx" and qubit == qubits[1]
            around = HGate().to_matrix() if is_target else np.eye(2)
            first_gate.setdefault(qubit, len(gates))
            gates.append(around @ pending[qubit])
            pending[qubit] = around
    # What is left over at the end of a step joins the first gate of the next.
    for qubit in first_gate.keys() - {n}:
        gates[first_gate[qubit]] = gates[first_gate[qubit]] @ pending[qubit]
    return bonds, np.array(gates)


def _framed_start(
    reservoir: Reservoir, writes: int, gates: int, rng: np.random.Generator
) -> tuple[list[list[int]], np.ndarray] | None:
    """Each write's bonds and all free gates, for a preset in its line frame, if one fits."""
    if not isinstance(reservoir, CliffordReservoir):
        return None
    n = reservoir.num_qubits
    own_bonds, own_gates = framed_gates(reservoir)
    spare = gates - len(own_bonds)
    if spare < 2 * (writes - 1):
        return None
    # The spare gates begin as CZs that cancel in pairs, but for an odd one.
    later_writes = [[n - 1, n - 1]] * (writes - 1)
    pairs = np.repeat(_sweeping_bonds(n, spare, rng), 2).tolist()
    first_write = own_bonds + pairs[: spare - 2 * len(later_writes)]
    identities = np.tile(np.eye(2), (2 * spare, 1, 1))
    return [first_write, *later_writes], np.concatenate([own_gates, identities])


def device_starts(
    objective: Objective,
    n: int,
    writes: int,
    gates: int,
    backend: BackendV2,
    rng: np.random.Generator,
) -> Iterator[Trial[StepModel]]:
    """Random gates. Every third start is a preset in its line frame, if that fits the budget."""
    # The first write reaches every qubit, however tight the budget. The others share the rest.
    first = max(n, math.ceil(gates / writes))
    shares = [first, *((gates - first + k) // (writes - 1) for k in range(writes - 1))]
    line_for = functools.cache(functools.partial(step_line, backend, n))
    basis_bonds = [*range(n - 1)] * 2
    for index, (name, reservoir) in enumerate(_presets(n)):
        origin = "random gates"
        bonds = [_sweeping_bonds(n, share, rng) for share in shares]
        free_gates = random_gates(2 * gates, rng)
        if index % 3 == 0 and (framed := _framed_start(reservoir, writes, gates, rng)):
            origin = f"the line frame of {name}"
            bonds, free_gates = framed
        line = line_for(tuple(map(tuple, bonds)))
        basis = line.basis(n, basis_bonds, random_gates(2 * len(basis_bonds) + n, rng))
        model = _step_model(objective, line.writes(bonds, free_gates), basis)
        yield begin(origin, model, _NUDGE * rng.normal(size=model.size))


def free_online_starts(
    objective: Objective, n: int, writes: int, rng: np.random.Generator
) -> Iterator[Trial[OnlineModel]]:
    """Random unitaries and, by turns, ones near the identity, which remember for longer."""
    width = n + MEASURED
    gains = _gains(objective, writes)
    size = 2**width
    for near_identity in itertools.cycle((False, True)):
        circuits = [
            AnyUnitary(np.eye(size) if near_identity else unitary_group.rvs(size, random_state=rng))
            for _ in range(writes - 1)
        ]
        model = OnlineModel(
            objective.data, circuits, gains, width, range(n, width), precision=_precision(objective)
        )
        values = rng.normal(size=model.size) * _ONLINE_NUDGE / math.sqrt(size)
        yield begin("near the identity" if near_identity else "random unitaries", model, values)


def _brickwork(width: int, first_bond: int, count: int) -> list[int]:
    """`count` bonds in layers that alternate between even and odd, spreading from `first_bond`."""
    nearest_first = sorted(range(width - 1), key=lambda bond: abs(bond - first_bond))
    layers = sorted(nearest_first, key=lambda bond: (bond - first_bond) % 2)
    return list(itertools.islice(itertools.cycle(layers), count))


def device_online_starts(
    objective: Objective,
    n: int,
    writes: int,
    gates: int,
    backend: BackendV2,
    rng: np.random.Generator,
) -> Iterator[Trial[OnlineModel]]:
    """Random gates. The measured pair lies by turns in the middle of the line and at its end."""
    width = n + MEASURED
    gains = _gains(objective, writes)
    line_for = functools.cache(functools.partial(online_line, backend, width))
    for first in itertools.cycle((n // 2, n)):
        measured = (first, first + 1)
        bonds = _brickwork(width, first, gates)
        line = line_for(tuple(bonds), measured)
        pieces = [piece.tolist() for piece in np.array_split(bonds, writes - 1)]
        free_gates = random_gates(2 * gates + MEASURED * len(pieces), rng)
        circuits = line.online_circuits(pieces, measured, free_gates)
        flips = line.flips(measured)
        precision = _precision(objective)
        model = OnlineModel(objective.data, circuits, gains, width, measured, flips, precision)
        yield begin("random gates", model)
