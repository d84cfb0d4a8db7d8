"""Exact multinomial draws, each from a 64-bit key. Importing this module imports Numba.

A row's key is a hash of the seed and of every input so far. So other data gets other noise, and a
row's shots do not depend on how the rows are split between calls. NumPy's generators would take
longer to seed for each row than the draws take.
"""

import math
from typing import Any

import numpy as np
from numba.extending import intrinsic
from scipy.special import gammaln

from ..support.compiled import compiled
from ..support.random_bits import GOLDEN, mix, uniform

_LOG_FACTORIALS = gammaln(np.arange(1 << 13) + 1.0)
_EVERY_BYTE = np.uint64(0x0101010101010101)
_SMALL_MEAN = 10.0  # Hörmann's method needs a mean of at least this.
_FEW_SHOTS = 512  # Up to here, tossing a coin for each shot is quicker than `_binomial`.
_WEIGHT_SCALE = 2.0**40


@intrinsic
def _popcount(typing_context: Any, bits: Any) -> Any:
    """The number of set bits, in one instruction. Numba has no function for it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return bits(bits), generate


@compiled
def chain(
    history: np.uint64, salt: np.uint64, inputs: np.ndarray, first: np.ndarray
) -> tuple[np.ndarray, np.uint64]:
    """A key for each row of `inputs`, and the hash of all inputs so far.

    Args:
        history: That hash before these rows.
        salt: Stands for the seed and the reservoir.
        inputs: The bits of the input floats, shape (rows, inputs).
        first: Which rows start a new sequence.
    """
    keys = np.empty(len(inputs), np.uint64)
    for row in range(len(inputs)):
        history += np.uint64(first[row])
        for column in range(inputs.shape[1]):
            history = mix(history + GOLDEN) ^ inputs[row, column]
        keys[row] = mix(mix(history) ^ salt)
    return keys, history


@compiled
def _stirling_rest(k: float) -> float:
    """log k! less Stirling's formula at k + 1."""
    if k < 100:
        formula = (k + 0.5) * math.log(k + 1) - (k + 1) + 0.5 * math.log(2 * math.pi)
        return _LOG_FACTORIALS[int(k)] - formula
    square = 1 / (k + 1) ** 2
    return (1 / 12 - (1 / 360 - square / 1260) * square) / (k + 1)


@compiled
def _log_ratio(a: int, b: int) -> float:
    """log(a!/b!), without the cancellation that would spoil it at 10¹⁵ shots."""
    if max(a, b) < len(_LOG_FACTORIALS):
        return _LOG_FACTORIALS[a] - _LOG_FACTORIALS[b]
    main = (b + 0.5) * math.log1p((a - b) / (b + 1)) + (a - b) * (math.log(a + 1) - 1)
    return main + _stirling_rest(float(a)) - _stirling_rest(float(b))


@compiled
def _binomial(n: int, p: float, state: np.uint64) -> tuple[int, np.uint64]:
    """A binomial draw for p ≤ 1/2, and the next state.

    Small means walk up the distribution function. Others use Hörmann's transformed rejection with
    squeeze (BTRS), whose fitted constants and names a, b, u and v these are.
    """
    mean = n * p
    odds = p / (1 - p)
    if mean < _SMALL_MEAN:
        while True:
            rest, state = uniform(state)
            k = 0
            mass = math.exp(n * math.log1p(-p))
            while rest > mass > 0:
                rest -= mass
                k += 1
                mass *= odds * (n - k + 1) / k
            if mass > 0:  # Otherwise rounding left the masses short of 1.
                return k, state
    spread = math.sqrt(mean * (1 - p))
    b = 1.15 + 2.53 * spread
    a = -0.0873 + 0.0248 * b + 0.01 * p
    while True:
        u, state = uniform(state)
        v, state = uniform(state)
        edge = 0.5 - abs(u - 0.5)
        place = (2 * a / edge + b) * (u - 0.5) + mean + 0.5
        if edge >= 0.07 and v * b <= 0.92 * b - 4.2:
            return int(place), state
        if 0 <= place < n + 1:
            k = int(place)
            mode = int(mean + p)
            height = math.log(v * (2.83 + 5.1 / b) * spread / (a / (edge * edge) + b))
            ratio = _log_ratio(mode, k) + _log_ratio(n - mode, n - k)
            if height <= ratio + (k - mode) * math.log(odds):
                return k, state


@compiled
def _by_digits(n: np.int64, p: float, state: np.uint64) -> tuple[np.int64, np.uint64]:
    """A binomial draw for small n: how many of n uniform numbers are below p.

    Their binary digits are drawn only as needed. A number is settled at the first digit where it
    differs from p, so each digit settles about half of those that are left.
    """
    digits = np.uint64(np.int64(p * 2.0**63)) << np.uint64(1)  # Those of p, the next one on top.
    below = np.int64(0)
    while n > 8:
        # One coin for each number, 64 to a word, says whether it differs from p in this digit.
        differing = np.int64(0)
        for _ in range((n - 1) >> 6):
            state += GOLDEN
            differing += np.int64(_popcount(mix(state)))
        state += GOLDEN
        spare_bits = np.uint64(-n & 63)
        differing += np.int64(_popcount(mix(state) >> spare_bits))
        below += differing * np.int64(digits >> np.uint64(63))  # They have 0 where p has 1.
        n -= differing
        digits <<= np.uint64(1)
    while n:
        # The last few get a byte each: seven random digits under a set top bit. Subtracting the
        # next seven digits of p from every byte at once clears that bit where a number is less.
        state += GOLDEN
        tops = (_EVERY_BYTE << np.uint64(7)) >> np.uint64(64 - 8 * n)
        gaps = (mix(state) | tops) - (digits >> np.uint64(57)) * _EVERY_BYTE
        less = np.int64(_popcount(~gaps & tops))
        less_or_equal = np.int64(_popcount(~(gaps - _EVERY_BYTE) & tops))
        below += less
        n = less_or_equal - less
        digits <<= np.uint64(7)
    return below, state


@compiled
def _take(left: int, weight: float, total: float, state: np.uint64) -> tuple[int, np.uint64]:
    """How many of `left` shots fall on an outcome, given its weight and that of all that remain."""
    if left == 0 or weight == 0 or weight == total:
        return left * (weight > 0), state
    if left <= _FEW_SHOTS:
        return _by_digits(left, weight / total, state)
    count, state = _binomial(left, min(weight, total - weight) / total, state)
    return left - count if 2 * weight > total else count, state


@compiled
def draw(
    shots: np.ndarray, probabilities: np.ndarray, keys: np.ndarray, settings: np.ndarray
) -> np.ndarray:
    """Counts for each row of `probabilities`, from the stream of its key and setting."""
    size = probabilities.shape[1]
    counts = np.empty((len(shots), size), np.int64)
    # The shots go down a binary tree, with one binomial draw at each fork. Node k has the children
    # 2k and 2k + 1, and the leaves from `size` on are the outcomes.
    weights = np.empty(2 * size)
    reaching = np.empty(2 * size, np.int64)
    for row in range(len(shots)):
        state = mix(keys[row] ^ mix(np.uint64(settings[row] + 1)))
        for outcome in range(size):
            # Whole numbers sum exactly, and engines that round differently draw the same shots.
            weights[size + outcome] = np.rint(max(probabilities[row, outcome], 0.0) * _WEIGHT_SCALE)
        for node in range(size - 1, 0, -1):
            weights[node] = weights[2 * node] + weights[2 * node + 1]
        reaching[1] = shots[row]
        for node in range(1, size):
            count, state = _take(reaching[node], weights[2 * node], weights[node], state)
            reaching[2 * node], reaching[2 * node + 1] = count, reaching[node] - count
        for outcome in range(size):
            counts[row, outcome] = reaching[size + outcome]
    return counts


@compiled
def share_out(keys: np.ndarray, shots: int, settings: int, at_random: bool) -> np.ndarray:
    """Shots for each (row, setting): each shot at random, or evenly with a random remainder."""
    out = np.empty((len(keys), settings), np.int64)
    for row in range(len(keys)):
        state = keys[row]
        each, left = (0, shots) if at_random else divmod(shots, settings)
        for setting in range(settings):
            if at_random:
                count, state = _take(left, 1.0, float(settings - setting), state)
            else:
                chance, state = uniform(state)
                count = int(chance * (settings - setting) < left)
            out[row, setting] = each + count
            left -= count
    return out
