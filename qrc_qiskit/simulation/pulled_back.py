"""Observables taken back through the fixed part of a step, to where its inputs enter.

Where a step prepares a small state ψ from its inputs and the rest is fixed, K = Σ ψ_a·T_a. A value
is then Σ ψ_a·ψ_b*·Tr(T_b†·P·T_a·ρ), so all rows take one matrix product with a table made once.
"""

from collections.abc import Sequence

import numpy as np

from ..algebra.paulis import split_masks
from ..algebra.transforms import pack
from .network import Network, Wires, every_row
from .reading import moved_codes

_LARGEST_TABLE = 1 << 21


def pulling_back_pays(networks: Sequence[Network], strings: int, size: int) -> bool:
    """Whether the table is less work than K·ρ at each node. ρ has the dimension `size`."""
    shapes = {None if network.tail is None else network.tail.shape for network in networks}
    if len(networks) == 1 or len(shapes) > 1 or (shape := shapes.pop()) is None:
        return False
    entries, prepared = shape
    table = strings * (prepared * size) ** 2
    # A complex product takes four real ones.
    return table <= 4 * entries * size and table * len(networks) <= _LARGEST_TABLE


def _table(network: Network, codes: np.ndarray, read: Wires, size: int) -> list[np.ndarray]:
    """Each string as a packed operator on the memory and ψ."""
    assert network.tail is not None
    memory_qubits = size.bit_length() - 1
    wires = network.wires[memory_qubits:]  # The wires below these index the columns of K.
    fixed = network.tail.reshape(2 ** len(wires), -1)
    codes = moved_codes(codes, [wires.index(wire) for wire in read])
    rows = np.arange(len(fixed))
    operators = []
    for flip, mask in zip(*split_masks(codes, len(wires)), strict=True):
        phases = 1j ** np.bitwise_count(flip & mask) * (-1.0) ** np.bitwise_count(rows & mask)
        operators.append(pack(fixed[rows ^ flip].conj().T @ (phases[:, None] * fixed)).ravel())
    return operators


class PulledBack:
    """Some strings at each of several nodes, whose networks differ only in their `tail`."""

    def __init__(
        self, networks: Sequence[Network], codes: np.ndarray, read: Sequence[Wires], size: int
    ) -> None:
        self._prepare = networks[0].before_tail
        nodes = zip(networks, read, strict=True)
        self._table = np.vstack([_table(network, codes, own, size) for network, own in nodes]).T

    def __call__(self, rows: np.ndarray, memories: np.ndarray) -> np.ndarray:
        """The values (rows, nodes × strings), given each row's inputs and (1 − i)·ρ before it."""
        from .kernels import packed_products

        prepared = every_row(self._prepare(rows).astype(complex), len(rows))
        return packed_products(np.ascontiguousarray(memories), prepared) @ self._table
