"""Cliffords as maps on Pauli codes, and symplectic bases."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from qiskit.quantum_info import Clifford

from .paulis import X, Y, Z, anticommute, digit, on_qubit, product_phase, product_sign, xz_table

Plane = tuple[int, int]
"""Two anticommuting strings: the X and the Z of one logical qubit."""

Form = Callable[[int, int], int]
"""A symplectic form. For Pauli strings it is `anticommute`."""


def clifford_from_planes(planes: Sequence[Plane]) -> Clifford:
    """The Clifford that takes X and Z of qubit k to the strings of plane k, with plus signs."""
    images = [x for x, _ in planes] + [z for _, z in planes]
    return Clifford(xz_table(images, len(planes)).astype(bool))


def project_out(code: int, planes: Sequence[Plane], form: Form = anticommute) -> int:
    """The part of a string that commutes with every plane."""
    for x, z in planes:
        code ^= (form(code, z) * x) ^ (form(code, x) * z)
    return code


def complete_planes(
    planes: Sequence[Plane], num_qubits: int, form: Form = anticommute
) -> list[Plane]:
    """Extend commuting planes to a full symplectic basis, by Gram–Schmidt."""
    planes = list(planes)
    while len(planes) < num_qubits:
        rest = [project_out(1 << bit, planes, form) for bit in range(2 * num_qubits)]
        x = next(code for code in rest if code)
        planes.append((x, next(code for code in rest if form(x, code))))
    return planes


def coordinates(code: int, planes: Sequence[Plane], form: Form = anticommute) -> int:
    """A string written in the logical qubits of `planes`."""
    result = 0
    for qubit, (x, z) in enumerate(planes):
        letter = (form(code, z) * X) ^ (form(code, x) * Z)
        result |= on_qubit(letter, qubit)
    return result


class PauliMap:
    """P ↦ C·P·C† for a Clifford C, on codes and with signs."""

    def __init__(self, clifford: Clifford) -> None:
        n = clifford.num_qubits
        # The tableau's rows are the images of X on each qubit, and then of Z.
        letters = (clifford.x * X) ^ (clifford.z * Z)
        codes = on_qubit(letters, np.arange(n)).sum(axis=1).tolist()
        signs = np.where(clifford.phase, -1, 1).tolist()
        # The image of I, X, Y and Z on each qubit, and its sign.
        images, image_signs = [], []
        for x, z, x_sign, z_sign in zip(codes[:n], codes[n:], signs[:n], signs[n:], strict=True):
            # Y = i·X·Z, and the images' product has the phase i^1 or i^3.
            y_sign = x_sign * z_sign * (1 if product_phase(x, z) == 3 else -1)
            images.append([0, x, x ^ z, z])
            image_signs.append([1, x_sign, y_sign, z_sign])
        self._images = np.array(images)
        self._signs = np.array(image_signs, dtype=np.int8)
        self.columns: list[int] = self._images[:, [X, Y]].ravel().tolist()
        """The map without signs, as a matrix for `gf2.apply`."""

    def __call__(self, codes: Any) -> tuple[np.ndarray, np.ndarray]:
        """The codes and signs of the images of some strings."""
        codes = np.asarray(codes, dtype=np.int64)
        result = np.zeros_like(codes)
        signs = np.ones(codes.shape, dtype=np.int8)
        for qubit, (images, image_signs) in enumerate(zip(self._images, self._signs, strict=True)):
            letter = digit(codes, qubit)
            signs *= image_signs[letter] * product_sign(result, images[letter])
            result ^= images[letter]
        return result, signs

    def table(self) -> tuple[np.ndarray, np.ndarray]:
        """The images of all 4^N strings, in five bytes each. N is at most 15."""
        size = 4 ** len(self._images)
        codes = np.zeros(size, dtype=np.int32)
        signs = np.ones(size, dtype=np.int8)
        for qubit, (images, image_signs) in enumerate(zip(self._images, self._signs, strict=True)):
            known = 4**qubit  # The strings on the lower qubits are done.
            for letter in (X, Y, Z):
                part = slice(letter * known, (letter + 1) * known)
                image = np.int32(images[letter])
                codes[part] = codes[:known] ^ image
                signs[part] = signs[:known] * product_sign(codes[:known], image)
                signs[part] *= image_signs[letter]
        return codes, signs
