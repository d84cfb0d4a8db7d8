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
    """Ask for array[index] to be cached. It is only a hint."""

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
    hinted = len(source) - _AHEAD if len(source) > _CACHED_QUADS else 0
    row, gain = 0, np.sqrt(1 - r * r)
    for step in range(len(cosines)):
        old, new = buffers[side], buffers[1 - side]
        if restart[step]:
            old[:] = 0.0
            old[0] = 1.0
        kept, damped, written = cosines[step], r * cosines[step], gain * sines[step]
        for quad in range(len(source)):
            if quad < hinted and quad & 7 == 0:
                # Each run of the gather is scrambled within a page, which defeats the processor's
                # own prefetcher.
                for letter in range(4):
                    _prefetch(old, source[quad + _AHEAD, letter])
            first = np.uint64(4 * quad)
            idle = sign[quad, 0] * old[source[quad, 0]]
            new[first] = idle
            new[first + np.uint64(1)] = kept * sign[quad, 1] * old[source[quad, 1]]
            new[first + np.uint64(2)] = r * sign[quad, 2] * old[source[quad, 2]]
            new[first + np.uint64(3)] = (
                damped * sign[quad, 3] * old[source[quad, 3]] + written * idle
            )
        if read[step]:
            features = out[row]
            early = max(0, len(features) - _AHEAD) if hinted else 0
            for k in range(early):
                _prefetch(new, read_source[k + _AHEAD // 4])
                features[k] = read_sign[k] * new[read_source[k]]
            for k in range(early, len(features)):
                features[k] = read_sign[k] * new[read_source[k]]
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
