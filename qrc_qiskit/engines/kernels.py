"""The compiled inner loops of the direct engine. Importing this module imports Numba."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

_AHEAD = 256
_CACHED_QUADS = 4**7


def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    try:
        return numba.njit(cache=True, nogil=True)(function)
    except RuntimeError:  # There is no folder that the cache could be written to.
        return numba.njit(nogil=True)(function)


@intrinsic
def _prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Ask for array.flat[index] to be cached. It is only a hint."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        hint = builder.module.declare_intrinsic(
            "llvm.prefetch", [pointer], ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        )
        address = builder.bitcast(builder.gep(data, [arguments[1]]), pointer)
        builder.call(hint, [address, word(0), word(3), word(1)])

    return numba.void(array, index), generate


@_compiled
def play_paulis(
    buffers: np.ndarray,
    side: int,
    source: np.ndarray,
    sign: np.ndarray,
    r: float,
    cosines: np.ndarray,
    sines: np.ndarray,
    restart: np.ndarray,
    read: np.ndarray,
    read_source: np.ndarray,
    read_sign: np.ndarray,
    out: np.ndarray,
) -> int:
    """Route, then write and damp, from one row of `buffers` to the other. Return the last row.

    Entries come in fours: I, G, ±iGQ and Q on the logical qubit, times one string on the rest.
    """
    size, width = buffers.shape[1], len(read_source)
    # Each run of a gather is scrambled within a page, which defeats the processor's prefetcher.
    hinted_quads = len(source) - _AHEAD if len(source) > _CACHED_QUADS else 0
    hinted_features = max(0, width - _AHEAD) if hinted_quads else 0
    row, gain = 0, np.sqrt(1 - r * r)
    for step in range(len(cosines)):
        # Indices, not views: a view's reference count would cost a third of a small step.
        old, new = np.uint64(side), np.uint64(1 - side)
        if restart[step]:
            for entry in range(size):
                buffers[old, entry] = 0.0
            buffers[old, 0] = 1.0
        kept, damped, written = cosines[step], r * cosines[step], gain * sines[step]
        for quad in range(len(source)):
            if quad < hinted_quads and quad & 7 == 0:
                for letter in range(4):
                    _prefetch(buffers, side * size + source[quad + _AHEAD, letter])
            one = sign[quad, 0] * buffers[old, source[quad, 0]]
            x = sign[quad, 1] * buffers[old, source[quad, 1]]
            y = sign[quad, 2] * buffers[old, source[quad, 2]]
            z = sign[quad, 3] * buffers[old, source[quad, 3]]
            buffers[new, np.uint64(4 * quad)] = one
            buffers[new, np.uint64(4 * quad + 1)] = kept * x
            buffers[new, np.uint64(4 * quad + 2)] = r * y
            buffers[new, np.uint64(4 * quad + 3)] = damped * z + written * one
        if read[step]:
            for k in range(hinted_features):
                _prefetch(buffers, (1 - side) * size + read_source[k + _AHEAD // 4])
                out[row, k] = read_sign[k] * buffers[new, read_source[k]]
            for rest in range(np.uint64(hinted_features), np.uint64(width)):
                out[row, rest] = read_sign[rest] * buffers[new, read_source[rest]]
            row += 1
        side = 1 - side
    return side


@_compiled
def play_kraus(
    state: np.ndarray, kraus: np.ndarray, restart: np.ndarray, read: np.ndarray, out: np.ndarray
) -> None:
    """Apply ρ ↦ Σ K·ρ·K† in place for each pair in `kraus`, copying read states to `out`."""
    row, size = 0, len(state)
    half, term = np.empty_like(state), np.empty((2, size, size), np.complex128)
    for step in range(len(kraus)):
        if restart[step]:
            state[:] = np.eye(size) / size
        for index in range(2):
            np.dot(kraus[step, index], state, half)
            np.dot(half, np.conj(kraus[step, index]).T, term[index])
        np.add(term[0], term[1], state)
        if read[step]:
            out[row] = state
            row += 1
