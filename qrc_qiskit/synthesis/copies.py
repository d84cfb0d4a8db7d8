"""Copies of a window side by side: choosing their places, and one circuit for them all."""

import math
from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.transpiler import Target

from ..support.checks import check_integer
from ..support.errors import QRCError, warn_user
from .device import calibrated, entanglers, place
from .loop import STEP_LABEL
from .placement import BROKEN, Footprint, Place, Placed, Placer
from .window import REGISTER

Copies = int | Literal["auto"] | Sequence[Sequence[int]]
"""How many copies to run, "auto" for all that fit on good qubits, or the qubits of each."""

_BEAM = 40  # The partial places that a search from one qubit keeps.
_PER_QUBIT = 8  # The finished places that it offers.
_SOLVER_NODES = 200


def check_copies(copies: Copies, spacing: int) -> tuple[Copies, int]:
    """`copies` and `spacing` in a form that can be compared and stored."""
    spacing = check_integer(spacing, "spacing", least=0, most=1000)
    if isinstance(copies, str):
        if copies != "auto":
            raise QRCError(f"copies must be a number, 'auto' or lists of qubits, not {copies!r}.")
    elif isinstance(copies, Iterable):
        copies = tuple(map(_check_place, copies))
        every = [qubit for one in copies for qubit in one]
        if not copies or len(set(every)) < len(every):
            raise QRCError("copies must list at least one place, and no qubit twice.")
    else:
        copies = check_integer(copies, "copies")
    if spacing != 1 and (copies == 1 or isinstance(copies, tuple)):
        raise QRCError("spacing is for choosing places: give it with copies='auto' or above 1.")
    return copies, spacing


def _check_place(qubits: Sequence[int]) -> Place:
    if not isinstance(qubits, Iterable) or not len(qubits):
        raise QRCError("As a list, copies holds the qubits of each copy: [[0, 1], [3, 4]].")
    return tuple(check_integer(qubit, "A qubit in copies", least=0) for qubit in qubits)


def choose_places(
    target: Target, footprint: Footprint, count: int | None, spacing: int
) -> list[Place]:
    """Up to `count` places, best first, with `spacing` idle qubits between any two.

    Without a count, it takes as many good ones as fit. A place is poor if it has an outlier, or if
    its error is over twice the best one's and also leaves it under half of that one's signal.
    """
    placer = Placer(target, footprint)
    distance = target.build_coupling_map().distance_matrix
    free = set(placer.qubits)
    chosen: list[Placed] = []
    limit = math.inf
    outliers = _outliers(target)

    def is_poor(option: Placed) -> bool:
        readouts = {frozenset([qubit]) for qubit in option.qubits}
        couplers = {frozenset(option.qubits[role] for role in bond) for bond in footprint.bonds}
        return option.error >= limit or not outliers.isdisjoint(readouts | couplers)

    # A dense chip has too many places to list, so look again among the qubits that are left.
    while count is None or len(chosen) < count:
        options = _options(placer, free)
        if options and not chosen:
            best = min(options).error
            limit = best + max(best, math.log(2))  # An error e leaves about exp(−e) of the signal.
        options = [one for one in options if one.error < BROKEN and (count or not is_poor(one))]
        if not options:
            break
        blocked = np.array([_blocked(one.qubits, distance, spacing) for one in options])
        errors = np.array([one.error for one in options])
        # Poor places are taken only where the good ones are too few.
        errors[[is_poor(one) for one in options]] += errors.sum()
        wanted = None if count is None else count - len(chosen)
        for index in _pack(errors, blocked, wanted):
            chosen.append(options[index])
            too_near = distance[:, options[index].qubits].min(axis=1) <= spacing
            free -= set(np.flatnonzero(too_near).tolist())
    if count == len(chosen) and (bad := sum(is_poor(one) for one in chosen)):
        message = f"{bad} of the {count} copies had to go on poor qubits, which 'auto' leaves out."
        warn_user(message)
    return [one.qubits for one in sorted(chosen)]


def _options(placer: Placer, free: set[int]) -> list[Placed]:
    """Good places among the free qubits, with each set of qubits in its best order only."""
    found = []
    for root in sorted(free):
        found += placer.search([root], free, _BEAM)[:_PER_QUBIT]
    worst_first = sorted(found, reverse=True)
    return list({frozenset(one.qubits): one for one in worst_first}.values())


def _outliers(target: Target) -> set[frozenset[int]]:
    """The readouts and couplers whose error is over 1% and over ten times the chip's median."""
    found = set()
    for name in {"measure", *entanglers(target)} & set(target.operation_names):
        errors = {on: calibrated(target, name, on, "error") for on in target[name] if on}
        limit = max(0.01, 10 * float(np.median([*errors.values()] or [0])))
        found |= {frozenset(on) for on, error in errors.items() if error > limit}
    return found


def _blocked(qubits: Place, distance: np.ndarray, spacing: int) -> np.ndarray:
    """Marks on qubits or on couplers, such that two places share one if they are too near."""
    near = distance[list(qubits)].min(axis=0) <= spacing // 2
    if spacing % 2 == 0:
        return near
    first, second = np.nonzero(np.triu(distance == 1))
    return near[first] | near[second]


def _pack(errors: np.ndarray, blocked: np.ndarray, most: int | None) -> list[int]:
    """The most places that share no mark, and among such sets the one with the least error."""
    from scipy.optimize import LinearConstraint, milp

    count = LinearConstraint(np.ones(len(errors)), ub=most or np.inf)
    rules = [LinearConstraint(blocked.T, ub=1), count]
    # Each place earns more than all errors together cost, so their number comes first.
    reward = min(len(errors), blocked.shape[1]) * errors.max() + 1
    # A limit on nodes and not on time, so that a slower machine chooses the same places.
    options = {"mip_rel_gap": 0, "node_limit": _SOLVER_NODES}
    found = milp(errors - reward, constraints=rules, integrality=1, bounds=(0, 1), options=options)
    picked = [] if found.x is None else np.flatnonzero(found.x > 0.5).tolist()
    return picked or [int(errors.argmin())]


def side_by_side(
    pieces: Sequence[tuple[QuantumCircuit, Sequence[int]]], device: Target
) -> QuantumCircuit:
    """The ISA circuit of measured circuits on their qubits. Each one's bits follow the last's."""
    bits = pieces[0][0].cregs[0]
    qubits = [qubit for _, own in pieces for qubit in own]
    whole = QuantumCircuit(len(qubits), name=pieces[0][0].name)
    inputs: dict[str, Parameter] = {}
    whole.add_register(ClassicalRegister(len(pieces) * bits.size, bits.name))
    for copy, (circuit, own) in enumerate(pieces):
        # Windows that were compiled apart have parameters that are alike only in name.
        shared = {one: inputs.setdefault(one.name, one) for one in circuit.parameters}
        circuit = circuit.assign_parameters({old: new for old, new in shared.items() if old != new})
        clbits = range(copy * bits.size, (copy + 1) * bits.size)
        whole.compose(circuit, list(map(qubits.index, own)), clbits, inplace=True)
    return place(whole, qubits, device)


def split_copies(
    whole: QuantumCircuit, places: Sequence[Sequence[int]], *, first_step: bool = False
) -> list[QuantumCircuit]:
    """The inverse of `side_by_side`. With `first_step`, a loop's later steps are left out."""
    owners = {whole.qubits[qubit]: copy for copy, own in enumerate(places) for qubit in own}
    size = whole.num_clbits // len(places)
    pieces = []
    steps_begun = [0] * len(places)
    for first in range(0, whole.num_clbits, size):
        # A piece keeps the very bits of the whole, as the conditions of its if_tests name those.
        register = ClassicalRegister(name=REGISTER, bits=whole.clbits[first : first + size])
        pieces.append(QuantumCircuit(whole.qubits, register))
    for gate in whole.data:
        copy = owners[gate.qubits[0]]
        if first_step and steps_begun[copy] < 2:
            steps_begun[copy] += gate.name == "barrier" and gate.label == STEP_LABEL
        if steps_begun[copy] < 2:
            pieces[copy].append(gate, copy=False)
    return pieces
