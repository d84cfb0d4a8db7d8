"""What every measurement offers."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli

from ..algebra import gf2
from ..algebra.paulis import (
    anticommute,
    digit,
    encode,
    encode_all,
    on_qubit,
    products,
    single_zs,
    xz_bits,
)
from ..reservoirs.base import Reservoir
from ..steps.circuits import as_gates, to_circuit
from ..steps.lowering import count_qubits, lower_gates
from ..support.checks import check_integer, check_memory
from ..support.errors import QRCError
from ..support.kinds import Kind, built_in_base, is_built_in, overrides
from .grouping import padded, whole_shots
from .observables import Observables, every_code, strings_of, z_codes
from .operators import Entry, ObservablesLike, check_paulis
from .settings import MeasurementSettings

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

    _random: ClassVar[bool] = False  # Each shot draws its own setting.
    _gives_outcomes: ClassVar[bool] = False  # The features are probabilities, not strings.

    def observables(self, num_qubits: int) -> ObservablesLike | None:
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
        return self._for_size(
            check_integer(num_qubits, "num_qubits"), nodes=1, of_bits=False
        ).labels

    @classmethod
    def suited(cls, reservoir: Reservoir, shots: int, window: int | None) -> Self:
        """The measurement of this kind that the commands use for a reservoir."""
        return cls.from_fields({"shots": shots})

    def for_reservoir(self, reservoir: Reservoir) -> Observables:
        """This measurement, worked out for a reservoir."""
        n, nodes = reservoir.num_qubits, reservoir.num_nodes
        is_blank = built_in_base(type(self)) is Measurement and not self.own_hooks
        if is_blank and type(self) is not Measurement:
            raise QRCError(
                f"{type(self).__name__} says nothing of what to measure. Define `observables`, "
                "`bases` or `rotation`."
            )
        observables = self._for_size(n, nodes, of_bits=reservoir.is_read_by_bits)
        if not overrides(type(self), Measurement, ["labels"]):
            return observables
        names = tuple(map(str, self.labels(n)))
        if len(names) * nodes != observables.width:
            raise QRCError(
                f"{type(self).__name__}.labels gives {len(names)} names for "
                f"{observables.width // nodes} features. To choose the features, define "
                "`observables` instead."
            )
        return dataclasses.replace(observables, names=names)

    def _known_codes(self, n: int) -> np.ndarray | None:
        """The features of a built-in kind as codes, where they may be too many for labels."""
        return None

    @property
    def _redefines_strings(self) -> bool:
        """Whether a user's subclass chooses what is read, so that no built-in short cut holds."""
        return "observables" in self.own_hooks or "bases" in self.own_hooks

    def _for_size(self, n: int, nodes: int, of_bits: bool) -> Observables:
        """The observables for N qubits, or with `of_bits` for N classical bits.

        Built-in measurements cannot change, so their last few results are kept. A user's may.
        """
        if is_built_in(type(self)):
            return self._kept_for_size(n, nodes, of_bits)
        return self._work_out(n, nodes, of_bits)

    def _work_out(self, n: int, nodes: int, of_bits: bool) -> Observables:
        codes, entries = self._named_strings(n)
        bases = self.bases(n)
        shots = getattr(self, "shots", None)
        if (bases is None) != (shots is None):
            name = type(self).__name__
            raise QRCError(f"{name} needs both `bases` and `shots`, or for exact values neither.")
        settings = None
        if bases is not None:
            settings = self._settings_of(bases, codes, n, nodes)
            codes = settings.codes
        elif codes is None:
            codes = z_codes(n) if of_bits else every_code(n)
        observables = Observables(
            num_qubits=n,
            codes=codes,
            settings=settings,
            nodes=nodes,
            entries=entries,
            rotation=check_rotation(self.rotation(n), n),
            outcomes=self._gives_outcomes and not self._redefines_strings,
        )
        return self._for_bits(observables) if of_bits else observables

    _kept_for_size = functools.lru_cache(maxsize=4)(_work_out)

    def _named_strings(self, n: int) -> tuple[np.ndarray | None, tuple[Entry, ...] | None]:
        """The `codes` and `entries` of `Observables`. The codes are None if none are named."""
        if not self._redefines_strings and (known := self._known_codes(n)) is not None:
            return known, None
        if (wanted := self.observables(n)) is None:
            return None, None
        entries = check_paulis(wanted)
        only_labels = all(isinstance(entry, str) for entry in entries)
        if only_labels and len(set(entries)) == len(entries):
            return encode_all(map(str, entries), n), None
        return strings_of(entries, n), entries

    def _settings_of(
        self, bases: Bases, codes: np.ndarray | None, n: int, nodes: int
    ) -> MeasurementSettings:
        """The settings of `bases`, for `codes` or else for every string that they read."""
        sets: list[list[int]] | np.ndarray
        # Large built-in kinds give each setting's generators as an array, which needs no checks.
        is_trusted = isinstance(bases, np.ndarray) and "bases" not in self.own_hooks
        if is_trusted:
            sets = generators = encode_all(np.asarray(bases), n)
        else:
            sets = _commuting_sets(bases, n)
            generators = padded(sets, n)
        needs_checks = self._redefines_strings or not is_trusted
        if needs_checks or codes is None:
            check_settings(generators)
        if codes is None:
            codes = np.unique(np.concatenate([products(np.array(row)) for row in sets]))
        shots = check_shots(self.shots)  # type: ignore[attr-defined]
        settings = MeasurementSettings(
            generators=generators,
            codes=codes,
            num_qubits=n,
            shots=shots,
            shares=_shares(getattr(self, "shares", None), len(generators), shots, nodes),
            random=self._random,
            nodes=nodes,
        )
        if needs_checks:
            settings.check_coverage(type(self).__name__)
        return settings

    def _for_bits(self, observables: Observables) -> Observables:
        """Classical bits have only Z strings, and every shot reads them all."""
        n, settings = observables.num_qubits, observables.settings
        x_parts, _ = xz_bits(observables.codes)
        if observables.rotation is not None or x_parts.any():
            raise QRCError(
                f"This step is read by its classical bits, which have only Z strings, and this "
                f"{type(self).__name__} needs others. Use Probabilities(shots), or Exact or "
                "Targeted with strings of I and Z; or give CircuitReservoir the qubits to `read`."
            )
        if settings is None:
            return observables
        every_bit = single_zs(n)[None]
        return dataclasses.replace(
            observables,
            settings=MeasurementSettings(every_bit, observables.codes, n, settings.shots),
        )


def check_shots(shots: Any) -> int:
    """A total of shots for one time step."""
    return check_integer(shots, "shots", most=MAX_SHOTS)


def check_settings(generators: np.ndarray, *, named: bool = True) -> None:
    """Refuse settings, shape (settings, generators), whose products would not fit in memory.

    `named` says that the products become features, each of which also needs a label.
    """
    bytes_per_string = 256 if named else 128
    check_memory(
        bytes_per_string * len(generators) * 2 ** generators.shape[1],
        f"The {2 ** generators.shape[1] - 1:,} strings that each of these settings reads",
        "Use fewer qubits, or Targeted(paulis, shots, free=False)",
    )


def check_rotation(circuit: QuantumCircuit | None, n: int | None = None) -> QuantumCircuit | None:
    """A basis change in standard gates, on N qubits if that is given."""
    if circuit is None:
        return None
    ops = lower_gates(circuit, "A basis change")
    size = count_qubits(circuit)
    if n not in (None, size):
        raise QRCError(
            f"The basis change acts on {size} qubit(s), but the reservoir has {n} to read."
        )
    return to_circuit(as_gates(ops), size)


def _commuting_sets(bases: Bases, n: int) -> list[list[int]]:
    """Check a user's `bases`, and give the independent generators of each."""
    if isinstance(bases, str | Pauli) or not len(bases):
        raise QRCError(f"bases must return a list of settings such as ['ZZ', 'XX'], not {bases!r}.")
    sets = []
    for basis in bases:
        if isinstance(basis, str | Pauli):
            letters = encode(basis, n, "A basis")
            codes = [on_qubit(digit(letters, qubit), qubit) for qubit in range(n)]
        else:
            codes = [encode(label, n, "A string of a basis") for label in basis]
        if not any(codes) or any(anticommute(a, b) for a in codes for b in codes):
            raise QRCError(f"The basis {basis!r} must hold strings that commute, and not only I.")
        sets.append(gf2.independent(codes))
    return sets


def _shares(shares: Any, settings: int, shots: int, nodes: int) -> np.ndarray | None:
    """Whole shots for each setting of each node, in the proportions of `shares`."""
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
    are_shots_already = nodes == 1 and amounts.dtype.kind != "f" and amounts.sum() == shots
    if are_shots_already:
        return amounts
    return whole_shots(np.tile(amounts, nodes).astype(float), shots)
