"""A step as the channel Φ on its memory, around the operating point: every input at 1/2."""

import functools
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from ..algebra.transforms import from_paulis, pack, to_paulis, unpack
from ..steps.evolution import Evolution
from ..steps.formulas import values_of
from ..steps.step import Step
from ..support.checks import array_bytes, check_memory
from .carried import PauliVectors
from .choice import is_cheaper_purified
from .memory import KrausOperators
from .network import reordering
from .state import Schedule

OPERATING_POINT = 0.5
_DENSE_DIMENSION = 32  # Up to here, all eigenvalues of Φ are computed.
_PATIENT_STEPS, _QUICK_STEPS = 3000, 60
# A sixth-order central difference.
_OFFSETS = np.array([-3, -2, -1, 1, 2, 3])
_WEIGHTS = np.array([-1, 9, -45, 45, -9, 1]) / 60
_TURN = 0.01  # The radians by which all angles together move between two of its points.
_LEAST_SLOPE = 5  # Gentler angles get the same spacing.


class _KrausMap:
    """The step at one row of inputs, as Σ K·ρ·K†."""

    def __init__(self, step: Step, operators: Sequence[np.ndarray]) -> None:
        self._source = step.once(KrausOperators)
        self._size = 2 ** len(step.memory)
        self._operators = [one[None] for one in operators]
        self.kraus = operators[-1].reshape(self._size, -1, self._size).swapaxes(0, 1)

    def remembered(self, matrices: np.ndarray) -> np.ndarray:
        return _sandwich(self.kraus, matrices)

    def observed(self, matrices: np.ndarray) -> np.ndarray:
        nodes = zip(self._operators, self._source.networks, self._source.purified.read, strict=True)
        states = []
        for operators, network, read in nodes:
            others = tuple(wire for wire in network.wires if wire not in read)
            kraus = reordering(network.wires, others + read)(operators)
            kraus = kraus.reshape(2 ** len(read), -1, self._size).swapaxes(0, 1)
            states.append(_sandwich(kraus, matrices))
        return np.stack(states, axis=-3)


def _sandwich(kraus: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    terms = (np.ascontiguousarray(one) @ matrices @ one.conj().T for one in kraus)
    return functools.reduce(np.add, terms)


class _Images(NamedTuple):
    """What one step makes of a matrix: the memory after it, and what each node reads."""

    remembered: np.ndarray
    observed: np.ndarray


class _NoisyMap:
    """The step at one row of inputs, on Pauli vectors."""

    kraus = None

    def __init__(self, step: Step, inputs: np.ndarray) -> None:
        self._step = step
        self._strings = 4**step.num_read
        self._state = PauliVectors(step, np.arange(self._strings))
        self._schedule = Schedule.ending_in_a_reading(inputs[None], restart=False)

    def _play(self, matrix: np.ndarray) -> _Images:
        seen = np.empty((len(self._step.nodes), self._strings))
        self._state.current = to_paulis(matrix) if len(matrix) > 1 else matrix[0].real
        self._state.play(self._schedule, seen.reshape(1, -1))
        if len(matrix) == 1:  # Without a memory, only the trace is handed on.
            return _Images(matrix, from_paulis(seen * matrix[0].real))
        return _Images(from_paulis(self._state.current.real), from_paulis(seen))

    def remembered(self, matrices: np.ndarray) -> np.ndarray:
        return _for_each_matrix(lambda one: self._play(one).remembered, matrices)

    def observed(self, matrices: np.ndarray) -> np.ndarray:
        return _for_each_matrix(lambda one: self._play(one).observed, matrices)


def _for_each_matrix(
    function: Callable[[np.ndarray], np.ndarray], matrices: np.ndarray
) -> np.ndarray:
    """Apply a function of one matrix to a stack (..., d, d)."""
    results = [function(one) for one in matrices.reshape(-1, *matrices.shape[-2:])]
    return np.reshape(results, (*matrices.shape[:-2], *results[0].shape))


def _maps_at(step: Step, rows: np.ndarray) -> list[_KrausMap | _NoisyMap]:
    """The step at each of some rows of inputs."""
    if not is_cheaper_purified(step):
        return [_NoisyMap(step, inputs) for inputs in rows]
    by_node = step.once(KrausOperators)(rows)
    return [_KrausMap(step, operators) for operators in zip(*by_node, strict=True)]


def check_transfer_size(dimension: int) -> None:
    """Refuse a memory whose transfer matrix would not fit."""
    need = array_bytes(dimension**4, complex, arrays=5)
    check_memory(need, "The channel's transfer matrix", "Use fewer qubits")


class Channel:
    """Φ and its derivatives, on Hermitian matrices (..., d, d) of the memory.

    With `observed`, a method gives what is read after each node, (..., nodes, 2^N, 2^N), in place
    of what is remembered.
    """

    def __init__(self, step: Step) -> None:
        self._step = step
        self.dimension = 2 ** len(step.memory)
        self._centre = np.full(len(step.inputs), OPERATING_POINT)
        (self._at_rest,) = _maps_at(step, self._centre[None])

    def _image(self, at: _KrausMap | _NoisyMap, matrices: np.ndarray, observed: bool) -> np.ndarray:
        if not observed:
            return at.remembered(matrices)
        states = at.observed(matrices)
        return states * np.eye(states.shape[-1]) if self._step.is_read_by_bits else states

    def apply(self, matrices: np.ndarray, *, observed: bool = False) -> np.ndarray:
        """Φ at the operating point."""
        return self._image(self._at_rest, matrices, observed)

    def derivative(
        self, matrices: np.ndarray, index: int = 0, *, observed: bool = False
    ) -> np.ndarray:
        """∂Φ/∂s for the input `index`, by a difference whose size suits the angles' slopes."""
        along = np.eye(len(self._centre))[index]
        size = _TURN / max(self._total_slope(along), _LEAST_SLOPE)
        shifted = _maps_at(self._step, self._centre + size * np.outer(_OFFSETS, along))
        images = [self._image(at, matrices, observed) for at in shifted]
        return np.tensordot(_WEIGHTS / size, images, 1)

    def _total_slope(self, along: np.ndarray) -> float:
        """How fast all of the step's angles together turn, as the inputs move `along`."""
        angles = []
        for op in self._step.ops():
            if isinstance(gate := op.operation, Evolution):
                angles += [2 * gate.time * coefficient for coefficient in gate.coefficients]
            else:
                angles += op.formulas
        near = self._centre + np.outer([-1e-6, 1e-6], along)
        return np.ptp(values_of(angles, self._step.inputs)(near), axis=0).sum() / 2e-6

    def transfer_matrix(self, value: float = OPERATING_POINT) -> np.ndarray:
        """Φ with every input at `value`, as a real (d², d²) matrix on flat, `pack`ed operators."""
        d = self.dimension
        check_transfer_size(d)
        at = self._at_rest
        if value != OPERATING_POINT:
            (at,) = _maps_at(self._step, np.full((1, len(self._centre)), value))
        if at.kraus is None:
            basis = unpack(np.eye(d * d).reshape(-1, d, d))
            return pack(at.remembered(basis)).reshape(d * d, -1).T
        joint = np.einsum("aik,ajl->ijkl", at.kraus, at.kraus.conj(), optimize=True)
        return (joint.real + joint.imag.swapaxes(2, 3)).reshape(d * d, d * d)

    @cached_property
    def spectral_radius(self) -> float:
        """The largest modulus of an eigenvalue of Φ on traceless operators.

        Where it cannot be found and no decay is seen, this is 1, which bounds every channel's.
        """
        d = self.dimension
        if d <= _DENSE_DIMENSION:
            mixed = np.eye(d).ravel()
            deflated = self.transfer_matrix() - np.outer(mixed, mixed) / d
            return float(np.abs(np.linalg.eigvals(deflated)).max())
        found = self._largest(self._random_operator(), count=4, tolerance=1e-10)
        if found is not None:
            return found
        rate, _ = self._decay(_PATIENT_STEPS)
        return rate

    def contracts(self, margin: float) -> bool:
        """Whether the spectral radius is known to be below 1 − margin."""
        # At the largest dense size, many steps still cost less than the eigenvalues.
        patient = self.dimension == _DENSE_DIMENSION
        rate, rest = self._decay(_PATIENT_STEPS if patient else _QUICK_STEPS)
        if rate < 1:
            return True
        if self.dimension > _DENSE_DIMENSION:
            rough = self._largest(rest, count=1, tolerance=1e-3)
            if rough is not None and rough < 0.99:
                return True
        return self.spectral_radius < 1 - margin

    def _largest(self, start: np.ndarray, count: int, tolerance: float) -> float | None:
        """The spectral radius from the `count` largest eigenvalues, or None if ARPACK fails."""
        d = self.dimension

        def step(vector: np.ndarray) -> np.ndarray:
            return pack(self._traceless(self.apply(unpack(vector.reshape(d, d))))).ravel()

        operator = LinearOperator((d * d, d * d), step, dtype=float)
        try:
            values, _ = eigs(
                operator, count, v0=pack(start).ravel(), tol=tolerance, maxiter=25 * count
            )
        except ArpackError:  # Eigenvalues that did converge need not be the largest.
            return None
        return float(np.abs(values).max())

    def _decay(self, steps: int) -> tuple[float, np.ndarray]:
        """The rate at which a random operator dies out, or 1 if it does not; and what is left.

        It overlaps every mode, so this settles most cases cheaply.
        """
        operator = self._random_operator()
        start = max(1.0, float(np.linalg.norm(operator)))
        for step in range(1, steps + 1):
            operator = self._traceless(self.apply(operator))
            if (size := float(np.linalg.norm(operator))) < 1e-5:
                return (size / start) ** (1 / step), operator
        return 1.0, operator

    def _traceless(self, matrix: np.ndarray) -> np.ndarray:
        return matrix - np.trace(matrix) / self.dimension * np.eye(self.dimension)

    def _random_operator(self) -> np.ndarray:
        shape = (self.dimension, self.dimension)
        return self._traceless(unpack(np.random.default_rng(0).normal(size=shape)))
