"""Cliffords as maps on Pauli codes, and symplectic bases."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from qiskit.quantum_info import Clifford

from .paulis import X, Z, anticommute, digit, product_phase, product_sign

Plane = tuple[int, int]
"""Two anticommuting strings: the X and the Z of one logical qubit."""


def clifford_from_planes(planes: Sequence[Plane]) -> Clifford:
    """The Clifford that takes X and Z of qubit k to the strings of plane k, with plus signs."""
    images = np.array(planes, dtype=np.int64).T.ravel()
    digits = (images[:, None] >> 2 * np.arange(len(planes))) & 3
    z = digits >> 1
    return Clifford(np.hstack([(digits & 1) ^ z, z, np.zeros((len(images), 1), int)]).astype(bool))


def project_out(
    code: int, planes: Sequence[Plane], form: Callable[[int, int], int] = anticommute
) -> int:
    """The part of a string that commutes with every plane."""
    for x, z in planes:
        code ^= form(code, z) * x ^ form(code, x) * z
    return code


def complete_planes(
    planes: Sequence[Plane], num_qubits: int, form: Callable[[int, int], int] = anticommute
) -> list[Plane]:
    """Extend commuting planes to a full symplectic basis, by Gram–Schmidt."""
    planes = list(planes)
    while len(planes) < num_qubits:
        rest = [project_out(1 << bit, planes, form) for bit in range(2 * num_qubits)]
        x = next(code for code in rest if code)
        planes.append((x, next(code for code in rest if form(x, code))))
    return planes


def coordinates(
    code: int, planes: Sequence[Plane], form: Callable[[int, int], int] = anticommute
) -> int:
    """A string written in the logical qubits of `planes`."""
    return sum((form(code, z) * X ^ form(code, x) * Z) << 2 * k for k, (x, z) in enumerate(planes))


class PauliMap:
    """P ↦ C·P·C† for a Clifford C, on codes and with signs."""

    def __init__(self, clifford: Clifford) -> None:
        n = clifford.num_qubits
        codes = ((clifford.x ^ clifford.z * 3) << 2 * np.arange(n)).sum(axis=1).tolist()
        signs = (1 - 2 * clifford.phase.astype(int)).tolist()
        self._letters = []
        for x, z, x_sign, z_sign in zip(codes[:n], codes[n:], signs[:n], signs[n:], strict=True):
            y_sign = x_sign * z_sign * (product_phase(x, z) - 2)  # Y = i·X·Z
            images = np.array([0, x, x ^ z, z])
            self._letters.append((images, np.array([1, x_sign, y_sign, z_sign], dtype=np.int8)))
        self.columns: list[int] = [int(c) for images, _ in self._letters for c in images[1:3]]
        """The map without signs, as a matrix for `gf2.apply`."""

    def __call__(self, codes: Any) -> tuple[np.ndarray, np.ndarray]:
        """The codes and signs of the images of some strings."""
        codes = np.asarray(codes, dtype=np.int64)
        result, signs = np.zeros_like(codes), np.ones(codes.shape, dtype=np.int8)
        for qubit, (images, image_signs) in enumerate(self._letters):
            letter = digit(codes, qubit)
            signs *= image_signs[letter] * product_sign(result, images[letter])
            result ^= images[letter]
        return result, signs

    def table(self) -> tuple[np.ndarray, np.ndarray]:
        """The images of all 4^N strings, in five bytes each. N is at most 15."""
        size = 4 ** len(self._letters)
        codes, signs = np.zeros(size, dtype=np.int32), np.ones(size, dtype=np.int8)
        for qubit, (images, image_signs) in enumerate(self._letters):
            known = 4**qubit
            for letter in (1, 2, 3):
                part, image = slice(letter * known, (letter + 1) * known), np.int32(images[letter])
                codes[part] = codes[:known] ^ image
                signs[part] = signs[:known] * product_sign(codes[:known], image)
                signs[part] *= image_signs[letter]
        return codes, signs
