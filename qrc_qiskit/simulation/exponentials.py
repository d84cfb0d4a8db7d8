"""An `Evolution`, exactly: a dense exponential where that is small, and else sparse products."""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np
from qiskit.circuit import Parameter
from qiskit.quantum_info import Pauli
from scipy import sparse
from scipy.linalg import expm
from scipy.special import jv

from ..steps.evolution import Evolution
from ..steps.formulas import values_of
from ..support.checks import array_bytes, check_memory
from ..support.errors import QRCError, TooLargeError
from .matrices import Make
from .network import Block, Form, Wires

MAX_PRODUCTS = 1_000_000
# The largest dense exponentials, in wires. A fixed one is worked out only once.
_DENSE_FOR_EACH_ROW, _DENSE_ONCE = 6, 9
_DENSE_PRODUCTS_PER_SPARSE = 8
# For a matrix of this norm, so many terms reach rounding error, and the largest loses two digits.
_TAYLOR_NORM, _TAYLOR_TERMS = 6, 42


class _Hamiltonian:
    """Time × H for any row of inputs, as a sparse matrix."""

    def __init__(self, evolution: Evolution, inputs: Sequence[Parameter]) -> None:
        self._size = size = 2**evolution.num_qubits
        what = f"An Evolution on {evolution.num_qubits} qubits"
        need = array_bytes(size * len(evolution.labels), complex, arrays=6)
        check_memory(need, what, "Use fewer qubits or terms")
        self.values = values_of(evolution.params, inputs)
        # Strings that flip the same qubits have their entries in the same places.
        strings = [Pauli(label).to_matrix(sparse=True) for label in evolution.labels]
        flips, groups = np.unique([one.indices[0] for one in strings], return_inverse=True)
        self._terms = [np.flatnonzero(groups == group) for group in range(len(flips))]
        self._entries = [np.array([strings[k].data for k in terms]) for terms in self._terms]
        self._columns = (np.arange(size)[:, None] ^ flips).ravel()
        self._row_starts = len(flips) * np.arange(size + 1)

    def at(self, values: np.ndarray) -> sparse.csr_array:
        """The matrix for one row of `values`: the time, then the coefficients."""
        scaled = values[0] * values[1:]
        parts = [scaled[terms] @ own for terms, own in zip(self._terms, self._entries, strict=True)]
        stored = np.transpose(parts).ravel(), self._columns.copy(), self._row_starts
        return sparse.csr_array(stored, shape=(self._size, self._size))


def _check_products(count: float) -> None:
    if not count <= MAX_PRODUCTS:
        raise TooLargeError(
            f"This Evolution would take over {MAX_PRODUCTS:,} sparse products for one row. Use a "
            "shorter time or smaller coefficients, in units with ħ = 1."
        )


def _chebyshev(hamiltonian: sparse.csr_array, vectors: np.ndarray) -> np.ndarray:
    """exp(−iH)·vectors. As H is Hermitian, this takes far fewer products than `_taylor`."""
    diagonal = hamiltonian.diagonal().real
    reach = abs(hamiltonian).sum(axis=1) - abs(diagonal)  # Gershgorin's bound on the spectrum.
    lowest, highest = (diagonal - reach).min(), (diagonal + reach).max()
    centre = (highest + lowest) / 2
    radius = max((highest - lowest) / 2, 1e-3)
    _check_products(radius)
    # The Bessel functions fall below 1e-16 within this many orders.
    orders = np.arange(math.ceil(radius + 12 * radius ** (1 / 3)) + 12)
    weights = 2 * np.array([1, -1j, -1, 1j])[orders % 4] * jv(orders, radius)
    doubled = (hamiltonian - centre * sparse.eye_array(len(diagonal))) * (2 / radius)
    previous = np.ascontiguousarray(vectors, complex)
    current = doubled @ previous / 2
    total = weights[0] / 2 * previous + weights[1] * current
    for weight in weights[2:]:
        previous, current = current, doubled @ current - previous
        total += weight * current
    return np.exp(-1j * centre) * total


def _taylor(generator: sparse.csr_array, vectors: np.ndarray) -> np.ndarray:
    """exp(generator)·vectors. SciPy's `expm_multiply` would draw from NumPy's global generator."""
    norm = abs(generator).sum(axis=0).max()
    _check_products(norm * _TAYLOR_TERMS / _TAYLOR_NORM)
    pieces = max(1, math.ceil(norm / _TAYLOR_NORM))
    total = np.array(vectors, complex, order="C")
    negligible = 1e-17 * np.abs(total).max()
    for _ in range(pieces):
        term = total
        for order in range(1, _TAYLOR_TERMS):
            term = generator @ term / (pieces * order)
            total = total + term
            if order > _TAYLOR_NORM and np.abs(term).max() < negligible:
                break
    return total


def _actions(function: Callable[..., np.ndarray], matrix_at: Make, values: Make) -> Make:
    """`Block.make` for a block that applies `function(matrix, vectors)`."""

    def act(row: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        return function(matrix_at(row), vectors)

    return lambda rows: np.array([functools.partial(act, row) for row in values(rows)])


def unitaries(evolution: Evolution, inputs: Sequence[Parameter]) -> Make:
    """A function from rows of inputs to exp(−i·time·H)."""
    what = f"A dense Evolution on {evolution.num_qubits} qubits"
    need = array_bytes(4**evolution.num_qubits, complex, arrays=6)
    check_memory(need, what, "Use fewer qubits, or engine='direct'")
    hamiltonian = _Hamiltonian(evolution, inputs)

    def make(rows: np.ndarray) -> np.ndarray:
        dense = np.array([hamiltonian.at(row).toarray() for row in hamiltonian.values(rows)])
        energies, basis = np.linalg.eigh(dense if dense.imag.any() else dense.real)
        return (basis * np.exp(-1j * energies)[:, None]) @ basis.conj().mT

    return make


def unitary_block(
    evolution: Evolution, inputs: Sequence[Parameter], wires: Wires, columns: float
) -> Block:
    """An evolution without jumps, to be applied to so many state vectors for each row."""
    varies = evolution.is_parameterized()
    is_small = len(wires) <= (_DENSE_FOR_EACH_ROW if varies else _DENSE_ONCE)
    if is_small or _DENSE_PRODUCTS_PER_SPARSE * columns >= 2 ** len(wires):
        return Block(wires, wires, unitaries(evolution, inputs), varies)
    hamiltonian = _Hamiltonian(evolution, inputs)
    make = _actions(_chebyshev, hamiltonian.at, hamiltonian.values)
    return Block(wires, wires, make, varies, Form.ACTION)


def _forwards(time: float) -> float:
    if time < 0:
        raise QRCError(f"An Evolution with jumps cannot run backwards, for a time of {time}.")
    return time


class Lindbladian:
    """Time × the generator of a damped evolution, acting as Qiskit's `SuperOp` does."""

    def __init__(self, evolution: Evolution, inputs: Sequence[Parameter]) -> None:
        n = evolution.num_qubits
        terms = len(evolution.labels) + len(evolution.jumps)
        need = array_bytes(terms * 4**n, complex, arrays=4)
        check_memory(need, f"An Evolution with jumps on {n} qubits", "Use fewer")
        self._hamiltonian = _Hamiltonian(evolution, inputs)
        self._varies = evolution.is_parameterized()
        self._one = sparse.eye_array(2**n)
        jumps = [sparse.csr_array(jump.to_matrix(sparse=True)) for jump in evolution.jumps]
        losses: sparse.csr_array = sum(jump.conj().T @ jump for jump in jumps)
        self._damping: sparse.csr_array = sum(sparse.kron(jump.conj(), jump) for jump in jumps)
        self._damping -= (sparse.kron(self._one, losses) + sparse.kron(losses.T, self._one)) / 2

    def _at(self, values: np.ndarray) -> sparse.csr_array:
        scaled = self._hamiltonian.at(values)
        time = _forwards(values[0])
        turning = sparse.kron(self._one, scaled) - sparse.kron(scaled.T, self._one)
        return sparse.csr_array(time * self._damping - 1j * turning)

    def superops(self, rows: np.ndarray) -> np.ndarray:
        """The channel for each row of inputs. Dense products are faster at this size."""
        one = self._one.toarray()
        damping = self._damping.toarray()
        channels = []
        for values in self._hamiltonian.values(rows):
            scaled = self._hamiltonian.at(values).toarray()
            time = _forwards(values[0])
            channels.append(
                expm(time * damping - 1j * (np.kron(one, scaled) - np.kron(scaled.T, one)))
            )
        return np.array(channels)

    def block(self, wires: Wires) -> Block:
        """The channel by sparse products, on the row wires and then the column wires of ρ."""
        make = _actions(_taylor, self._at, self._hamiltonian.values)
        return Block(wires, wires, make, self._varies, Form.ACTION)
