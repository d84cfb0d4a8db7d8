"""The compiled inner loops of Clifford reservoirs. Importing this module imports Numba."""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from ..algebra.paths import ONE
from ..algebra.paulis import X, Z
from ..support.compiled import compiled

# How many groups of four entries, and how many features, ahead of their use to prefetch.
_QUADS_AHEAD, _FEATURES_AHEAD = 256, 64
_QUADS_PER_HINT = 8
_CACHED_QUADS = 4**7  # A vector up to this size stays in the processor's cache without hints.


@intrinsic
def _prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Ask for array.flat[index] to be cached. It is only a hint."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        pointer = ir.IntType(8).as_pointer()
        word = ir.IntType(32)
        hint = builder.module.declare_intrinsic(
            "llvm.prefetch", [pointer], ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        )
        address = builder.bitcast(builder.gep(data, [arguments[1]]), pointer)
        for_reading, keep_close, as_data = word(0), word(3), word(1)
        builder.call(hint, [address, for_reading, keep_close, as_data])

    return numba.void(array, index), generate


@compiled
def play_paulis(
    buffers: np.ndarray,
    source: np.ndarray,
    sign: np.ndarray,
    read_source: np.ndarray,
    read_sign: np.ndarray,
    r: float,
    side: int,
    cosines: np.ndarray,
    sines: np.ndarray,
    restart: np.ndarray,
    read: np.ndarray,
    out: np.ndarray,
) -> int:
    """Play steps on the vector of all Pauli expectations: route, then write and damp.

    Entries come in quads: I, X, Y and Z on the logical qubit, times one string on the rest.

    Args:
        buffers: Two vectors. Each step reads one and writes the other.
        source, sign: The routing, from `StepTables`.
        read_source, read_sign: The entry that holds each feature, and its sign.
        r: What a hit scales a string by.
        side: Which of the buffers holds the state.
        cosines, sines: Of each step's θ = π(s − 1/2).
        restart, read: Which steps start from the maximally mixed state, and which give a row.
        out: Gets those rows.

    Returns:
        Which of the buffers holds the state afterwards.
    """
    size = buffers.shape[1]
    width = len(read_source)
    # The routing jumps about within each page of memory, so the processor cannot guess what to
    # fetch next. Large vectors get hints, except for their last entries.
    hinted_quads = len(source) - _QUADS_AHEAD if len(source) > _CACHED_QUADS else 0
    hinted_features = max(0, width - _QUADS_AHEAD) if hinted_quads else 0
    row = 0
    gain = np.sqrt(1 - r * r)
    for step in range(len(cosines)):
        # A view of each buffer would cost a third of a small step in reference counting. Unsigned
        # indices spare Numba its test for negative ones.
        old = np.uint64(side)
        new = np.uint64(1 - side)
        if restart[step]:
            for entry in range(size):
                buffers[old, entry] = 0.0
            buffers[old, 0] = 1.0
        kept = cosines[step]
        damped = r * cosines[step]
        written = gain * sines[step]
        for quad in range(len(source)):
            if quad < hinted_quads and quad & (_QUADS_PER_HINT - 1) == 0:
                for letter in range(4):
                    _prefetch(buffers, side * size + source[quad + _QUADS_AHEAD, letter])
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
                _prefetch(buffers, (1 - side) * size + read_source[k + _FEATURES_AHEAD])
                out[row, k] = read_sign[k] * buffers[new, read_source[k]]
            for rest in range(np.uint64(hinted_features), np.uint64(width)):
                out[row, rest] = read_sign[rest] * buffers[new, read_source[rest]]
            row += 1
        side = 1 - side
    return side


@compiled
def step_paulis(
    buffers: np.ndarray,
    source: np.ndarray,
    sign: np.ndarray,
    read_source: np.ndarray,
    read_sign: np.ndarray,
    r: float,
    side: int,
    angle: float,
    row: np.ndarray,
) -> int:
    """`play_paulis` for one step that is read."""
    # Allocating is slow beside one step, so the four arguments are slices of two arrays.
    trig = np.array([np.cos(angle), np.sin(angle)])
    marks = np.array([False, True])
    cosine = trig[:1]
    sine = trig[1:]
    restart = marks[:1]
    read = marks[1:]
    out = row.reshape(1, -1)
    return play_paulis(
        buffers, source, sign, read_source, read_sign, r, side, cosine, sine, restart, read, out
    )


@compiled
def play_paths(
    starts: np.ndarray,
    parents: np.ndarray,
    signs: np.ndarray,
    letters: np.ndarray,
    outputs: np.ndarray,
    r: float,
    inputs: np.ndarray,
    restart: np.ndarray,
    read: np.ndarray,
    out: np.ndarray,
) -> None:
    """Evaluate a `PathGraph`, given as its five arrays, at each step that is read.

    The other arguments are as in `play_paulis`.
    """
    values = np.zeros(len(letters))
    factors = np.array([1.0, 1.0, r, 1.0])  # What a step keeps of each logical letter.
    row = 0
    first = 0
    gain = np.sqrt(1 - r * r)
    values[ONE] = 1
    for step in range(len(inputs)):
        if restart[step]:
            first = step
        if not read[step]:
            continue
        # An early row has fewer inputs than the window: older levels are still unwritten.
        levels = min(len(starts) - 1, step + 1 - first)
        values[starts[levels] :] = 0
        for age in range(levels - 1, -1, -1):
            angle = np.pi * (inputs[step - age] - 0.5)
            factors[X] = np.cos(angle)
            written = gain * np.sin(angle)
            factors[Z] = r * factors[X]
            for node in range(starts[age], starts[age + 1]):
                kept = factors[letters[node]] * signs[node, 0] * values[parents[node, 0]]
                values[node] = kept + written * signs[node, 1] * values[parents[node, 1]]
        for column in range(len(outputs)):
            out[row, column] = values[outputs[column]]
        row += 1
