"""What every measurement offers."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli

from ..algebra import gf2
from ..algebra.paulis import anticommute, digit, encode, encode_all, group
from ..reservoirs.base import Reservoir
from ..reservoirs.gates import build_circuit, count_qubits, list_gates
from ..support.checks import check_integer, check_memory
from ..support.errors import QRCError
from ..support.kinds import Kind, built_in_base, is_built_in
from .grouping import padded, whole_shots
from .observables import Observables, check_paulis
from .probe import Probe, every_code, strings_of
from .scheme import Scheme

MAX_SHOTS = 10**15
Bases = Sequence[str | Pauli | Sequence[str | Pauli]] | np.ndarray


class Measurement(Kind, modules=("standard", "targeted", "rotated")):
    """Which expectations become features, and how shots estimate them.

    A subclass defines any of `observables`, `bases` and `rotation`. With `bases` it also needs an
    attribute `shots`, the total for one time step, and may have `shares`, the relative shots of
    each basis. Each run reads them afresh.

    Examples:
        >>> class TwoBases(Measurement):
        ...     shots = 1000
        ...     def bases(self, num_qubits):
        ...         return ["Z" * num_qubits, "X" * num_qubits]
        >>> TwoBases().labels(2)
        ['IX', 'IZ', 'XI', 'XX', 'ZI', 'ZZ']
    """

    hooks = ("observables", "bases", "rotation", "labels", "shots", "shares")

    _random: ClassVar[bool] = False

    def observables(self, num_qubits: int) -> Observables | None:
        """Say what the features are.

        Args:
            num_qubits: N.

        Returns:
            Labels, `Pauli`s or `SparsePauliOp`s, one for each feature. None, the default, stands
            for every string that the bases read.
        """
        return None

    def bases(self, num_qubits: int) -> Bases | None:
        """Say what the shots measure.

        Args:
            num_qubits: N.

        Returns:
            One entry for each setting. A label such as "XZY" measures each qubit in its letter. A
            list of commuting strings measures those together. None, the default, takes no shots
            and gives exact values.
        """
        return None

    def rotation(self, num_qubits: int) -> QuantumCircuit | None:
        """Say what is done to the state before it is read.

        Args:
            num_qubits: N.

        Returns:
            A circuit of gates on the N qubits, or by default None.
        """
        return None

    def labels(self, num_qubits: int) -> list[str]:
        """The features that this gives.

        Args:
            num_qubits: N.

        Returns:
            The name of each column, in order.
        """
        return list(self._probe(num_qubits, 1).labels)

    @classmethod
    def suited(cls, reservoir: Reservoir, shots: int, window: int | None) -> Self:
        """The measurement of this kind that the commands use for a reservoir."""
        return cls.from_fields({"shots": shots})

    def probe(self, reservoir: Reservoir) -> Probe:
        """This measurement, worked out for a reservoir."""
        n, nodes = reservoir.num_qubits, reservoir.num_nodes
        if is_built_in(type(self)):
            return self._kept_probe(n, nodes)
        if built_in_base(type(self)) is Measurement and not self.own_hooks:
            raise QRCError(
                f"{type(self).__name__} says nothing of what to measure. Define `observables`, "
                "`bases` or `rotation`."
            )
        probe = self._probe(n, nodes)
        if "labels" not in self.own_hooks:
            return probe
        names = tuple(map(str, self.labels(n)))
        if len(names) * nodes != probe.width:
            raise QRCError(
                f"{type(self).__name__}.labels gives {len(names)} names for {probe.width // nodes} "
                "features. To choose the features, define `observables` instead."
            )
        return dataclasses.replace(probe, names=names)

    def _known_codes(self, n: int) -> np.ndarray | None:
        """The features of a built-in kind as codes, where they may be too many for labels."""
        return None

    def _probe(self, n: int, nodes: int) -> Probe:
        name, hooks = type(self).__name__, set(self.own_hooks)
        known = None if hooks & {"observables", "bases"} else self._known_codes(n)
        wanted = self.observables(n) if known is None else None
        entries = None if wanted is None else check_paulis(wanted)
        bases, shots = self.bases(n), getattr(self, "shots", None)
        if (bases is None) != (shots is None):
            raise QRCError(f"{name} needs both `bases` and `shots`, or for exact values neither.")
        codes = known if entries is None else strings_of(entries, n)
        rotation = check_rotation(self.rotation(n), n)
        if entries is not None and all(isinstance(entry, str) for entry in entries):
            codes, entries = encode_all(map(str, entries), n), None
        if bases is None:
            codes = every_code(n) if codes is None else codes
            return Probe(n, codes, nodes=nodes, entries=entries, rotation=rotation)

        own = "bases" in hooks
        sets = _commuting_sets(bases, n) if own else encode_all(np.asarray(bases), n)
        generators = padded(sets, n) if own else np.asarray(sets)
        if codes is None:
            check_settings(generators)
            codes = np.unique(np.concatenate([group(np.array(row))[0][1:] for row in sets]))
        elif wanted is not None and len(distinct := np.unique(codes)) < len(codes):
            codes, entries = distinct, check_paulis(wanted)
        shares = _shares(getattr(self, "shares", None), len(generators), check_shots(shots), nodes)
        scheme = Scheme(generators, codes, n, check_shots(shots), shares, self._random, nodes)
        if wanted is not None:
            check_settings(generators)
            scheme.check_coverage(name)
        return Probe(n, codes, scheme, nodes, entries, rotation)

    _kept_probe = functools.lru_cache(maxsize=4)(_probe)


def check_shots(shots: Any) -> int:
    """A total of shots for one time step."""
    return check_integer(shots, "shots", most=MAX_SHOTS)


def check_settings(generators: np.ndarray) -> None:
    """Refuse settings (settings, strings) that read too many products."""
    check_memory(
        256 * len(generators) << generators.shape[1],
        f"The {2 ** generators.shape[1] - 1:,} strings that each of these settings reads",
        "Use fewer qubits, or Targeted(paulis, shots, free=False)",
    )


def check_rotation(circuit: QuantumCircuit | None, n: int | None = None) -> QuantumCircuit | None:
    """A basis change in standard gates, on N qubits if that is given."""
    if circuit is None:
        return None
    gates, size = list_gates(circuit), count_qubits(circuit)
    if any(gate[0] == "reset" for gate in gates):
        raise QRCError("A basis change must be unitary. Remove its resets.")
    if n not in (None, size):
        raise QRCError(
            f"The basis change acts on {size} qubit(s), but the reservoir has {n} to read."
        )
    return build_circuit(gates, size)


def _commuting_sets(bases: Bases, n: int) -> list[list[int]]:
    if isinstance(bases, str | Pauli) or not len(bases):
        raise QRCError(f"bases must return a list of settings such as ['ZZ', 'XX'], not {bases!r}.")
    sets = []
    for basis in bases:
        if isinstance(basis, str | Pauli):
            codes = [digit(encode(basis, n, "A basis"), q) << 2 * q for q in range(n)]
        else:
            codes = [encode(label, n, "A string of a basis") for label in basis]
        if not any(codes) or any(anticommute(a, b) for a in codes for b in codes):
            raise QRCError(f"The basis {basis!r} must hold strings that commute, and not only I.")
        sets.append(gf2.independent(codes))
    return sets


def _shares(shares: Any, settings: int, shots: int, nodes: int) -> np.ndarray | None:
    if shares is None:
        return None
    amounts = np.asarray(shares)
    if (
        amounts.shape != (settings,)
        or amounts.dtype.kind not in "iuf"
        or not (amounts > 0).all()
        or np.isinf(amounts).any()
    ):
        raise QRCError(f"shares must be {settings} positive numbers, one for each basis.")
    whole = nodes == 1 and amounts.dtype.kind != "f" and amounts.sum() == shots
    return amounts if whole else whole_shots(np.tile(amounts, nodes).astype(float), shots)
