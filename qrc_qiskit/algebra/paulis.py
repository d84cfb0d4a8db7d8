"""Pauli strings as integer codes.

A code has one base-4 digit for each qubit (I, X, Y, Z = 0, 1, 2, 3; qubit 0 is the lowest), so
codes sort as labels do and the product of two strings is the XOR of their codes, up to a phase.
Functions take ints or integer arrays alike.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from qiskit.quantum_info import Pauli

from ..support.errors import QRCError

MAX_QUBITS = 24
X, Y, Z = 1, 2, 3
_LOW_BITS = int("01" * MAX_QUBITS, 2)
_LOW_BITS_32 = int("01" * 16, 2)
_LETTERS = np.array(list("IXYZ"))
_DIGITS = str.maketrans("IXYZ", "0123")


def encode(label: Any, num_qubits: int | None = None, name: str = "A Pauli label") -> int:
    """The code of a label such as "ZXI", or of a `Pauli` with no sign.

    Examples:
        >>> encode("ZXI")
        52
    """
    # Most labels are text, and asking whether something is a Pauli is slow.
    if not isinstance(label, str) and isinstance(label, Pauli):
        label = label.to_label()
    if not isinstance(label, str) or not label or label.strip("IXYZ"):
        raise QRCError(
            f"{name} must be a string of the letters I, X, Y and Z with no sign, such as 'ZXI', "
            f"not {label!r}."
        )
    if num_qubits is not None and len(label) != num_qubits:
        raise QRCError(
            f"{name} has the wrong length: {label!r} has {len(label)} letter(s) for {num_qubits} "
            "qubit(s). Give one letter for each reservoir qubit."
        )
    if len(label) > MAX_QUBITS:
        raise QRCError(f"{name} has {len(label)} letters; the limit is {MAX_QUBITS} qubits.")
    return int(label.translate(_DIGITS), 4)


def encode_all(labels: Iterable[str], num_qubits: int | None = None) -> np.ndarray:
    """The codes of several labels."""
    # An array may hold millions of labels, so it is converted at once. If it has a bad letter,
    # `encode` below says which label is wrong.
    if isinstance(labels, np.ndarray) and labels.dtype == f"U{num_qubits}":
        letters = np.ascontiguousarray(labels)[..., None].view("U1")
        digits = np.searchsorted(_LETTERS, letters).clip(max=Z)
        if (_LETTERS[digits] == letters).all():
            place_values = 4 ** np.arange(letters.shape[-1])[::-1]
            return digits @ place_values
    return np.array([encode(label, num_qubits) for label in labels], dtype=np.int64)


def label_array(codes: Any, num_qubits: int) -> np.ndarray:
    """The labels of an array of codes, in its shape."""
    codes = np.asarray(codes, dtype=np.int64)
    letters = np.empty((*codes.shape, num_qubits), dtype="U1")
    for qubit in range(num_qubits):
        letters[..., -1 - qubit] = _LETTERS[digit(codes, qubit)]
    return letters.view(f"U{num_qubits}")[..., 0]


def decode_all(codes: Any, num_qubits: int) -> list[str]:
    """The labels of several codes."""
    return label_array(np.ravel(codes), num_qubits).tolist()


def decode(code: int, num_qubits: int) -> str:
    """The label of a code."""
    return "".join("IXYZ"[digit(code, qubit)] for qubit in reversed(range(num_qubits)))


def digit(code: Any, qubit: Any) -> Any:
    """The letter on one qubit, as 0 to 3."""
    return (code >> 2 * qubit) & 3


def on_qubit(letter: Any, qubit: Any) -> Any:
    """The string with one letter on one qubit. A longer string moves up to start on that qubit."""
    return letter << 2 * qubit


def last_qubit(code: int) -> int:
    """The highest qubit on which a string is not I, or −1 for the identity."""
    return (code.bit_length() - 1) // 2


def single_zs(num_qubits: int) -> np.ndarray:
    """Z on qubit 0, Z on qubit 1, and so on: what a plain measurement reads."""
    return on_qubit(Z, np.arange(num_qubits))


def xz_table(codes: Any, num_qubits: int) -> np.ndarray:
    """One row of bits for each string, as in a Qiskit tableau: its X part, then its Z part."""
    x_bits, z_bits = xz_bits(np.asarray(codes, dtype=np.int64)[:, None])
    qubits = np.arange(num_qubits)
    return np.hstack([digit(x_bits, qubits), digit(z_bits, qubits)])


def _low_bits(code: Any) -> Any:
    """The mask of each digit's low bit, short enough for the integer type of `code`."""
    return _LOW_BITS_32 if getattr(code, "itemsize", 8) == 4 else _LOW_BITS


def _popcount(bits: Any) -> Any:
    return bits.bit_count() if isinstance(bits, int) else np.bitwise_count(bits)


def xz_bits(code: Any) -> tuple[Any, Any]:
    """Where a string has an X part and a Z part, on the low bit of each digit."""
    low = _low_bits(code)
    return (code ^ (code >> 1)) & low, (code >> 1) & low


def split_masks(codes: np.ndarray, num_qubits: int) -> tuple[np.ndarray, np.ndarray]:
    """The qubits on which each string has an X part, and a Z part, with one bit for each qubit."""
    x_mask, z_mask = np.zeros((2, *codes.shape), np.int64)
    x_bits, z_bits = xz_bits(codes)
    for qubit in range(num_qubits):
        x_mask |= (x_bits >> 2 * qubit & 1) << qubit
        z_mask |= (z_bits >> 2 * qubit & 1) << qubit
    return x_mask, z_mask


def anticommute(first: Any, second: Any) -> Any:
    """1 where two strings anticommute and 0 where they commute: the symplectic form.

    It is the parity of the overlap of one code with the other, each digit's two bits swapped.
    """
    if type(first) is type(second) is int:  # The same without calls, as searches spend long here.
        overlap = ((first >> 1) & second) ^ ((second >> 1) & first)
        return (overlap & _LOW_BITS).bit_count() & 1
    low = _low_bits(second)
    swapped = ((second & low) << 1) | ((second >> 1) & low)
    return _popcount(first & swapped) & 1


def support(code: Any) -> Any:
    """The low bit of each digit that is not I."""
    return (code | (code >> 1)) & _low_bits(code)


def weight(code: Any) -> Any:
    """The number of letters that are not I."""
    return _popcount(support(code))


def product_phase(first: Any, second: Any) -> Any:
    """The k in 0..3 with P(first)·P(second) = i^k · P(first ^ second)."""
    (x1, z1), (x2, z2) = xz_bits(first), xz_bits(second)
    # A string is i^(number of Y)·X^x·Z^z. The product's own Ys count as i^−1 = i^3, and moving
    # the first string's Z past the second's X gives −1 = i^2.
    ys_in_factors = _popcount(x1 & z1) + _popcount(x2 & z2)
    ys_in_product = _popcount((x1 ^ x2) & (z1 ^ z2))
    swaps = _popcount(z1 & x2)
    return (ys_in_factors + 3 * ys_in_product + 2 * swaps) & 3


def product_sign(first: Any, second: Any) -> Any:
    """The sign of the product of two commuting strings, whose phase is i^0 or i^2."""
    return 1 - np.asarray(product_phase(first, second)).astype(np.int8)


def products(generators: np.ndarray) -> np.ndarray:
    """The codes of `group` but the identity: all that measuring the generators reads."""
    codes, _ = group(generators)
    return codes[..., 1:]


def group(generators: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every product of commuting generators, as codes and signs.

    Shape (..., k) becomes (..., 2^k). Entry m multiplies the generators at the set bits of m.
    """
    codes = np.zeros((*generators.shape[:-1], 1), dtype=np.int64)
    signs = np.ones(codes.shape, dtype=np.int8)
    for index in range(generators.shape[-1]):
        factor = generators[..., index, None]
        signs = np.concatenate([signs, signs * product_sign(codes, factor)], axis=-1)
        codes = np.concatenate([codes, codes ^ factor], axis=-1)
    return codes, signs
