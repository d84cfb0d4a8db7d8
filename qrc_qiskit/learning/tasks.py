"""Standard tasks. Row t of a target is what to output after input t."""

import math

import numpy as np

from ..support.checks import check_between, check_integer, check_seed
from ..support.errors import QRCError

MAX_LENGTH = 10**7
_NARMA_DRAWS = 50
# Mackey–Glass is integrated in so many steps a unit, and its first units are thrown away.
_STEPS_A_UNIT, _TRANSIENT = 10, 500


def narma(
    length: int, order: int = 10, *, seed: int | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """NARMA-n: its input u, uniform in [0, 1/2], and its target y.

    y[t] = 0.3·y[t−1] + 0.05·y[t−1]·(y[t−1] + ... + y[t−n]) + 1.5·u[t]·u[t−n+1] + 0.1

    Above order 10 the right side passes through tanh, as it would diverge. Order 10 diverges for
    rare inputs, which are drawn again.

    Args:
        length: The number of steps, at most 10⁷.
        order: n, at most 1,000.
        seed: Seeds the input.

    Returns:
        u and y, each of shape (length,).

    Raises:
        QRCError: An argument is out of range, or 50 draws in a row diverged.

    Examples:
        >>> u, y = narma(200, seed=0)
        >>> u.shape, y.shape
        ((200,), (200,))
    """
    length = check_integer(length, "length", most=MAX_LENGTH)
    order = check_integer(order, "order", most=1000)
    rng = np.random.default_rng(check_seed(seed))
    for _ in range(_NARMA_DRAWS):
        inputs = rng.uniform(0, 0.5, length)
        u = [0.0] * order + inputs.tolist()
        y = [0.0] * order
        for t in range(order, order + length):
            value = y[-1] * (0.3 + 0.05 * sum(y[-order:])) + 1.5 * u[t] * u[t - order + 1] + 0.1
            if value > 2 and order <= 10:
                break
            y.append(math.tanh(value) if order > 10 else value)
        else:
            return inputs, np.array(y[order:])
    raise QRCError(
        f"NARMA-{order} diverged in {_NARMA_DRAWS} draws of {length:,} steps. Ask for fewer steps."
    )


def mackey_glass(length: int, *, tau: float = 17.0, seed: int | None = None) -> np.ndarray:
    """The Mackey–Glass series at unit intervals, after 500 units of transient.

    dx/dt = 0.2·x(t−τ)/(1 + x(t−τ)¹⁰) − 0.1·x, by Heun's method in steps of 0.1.

    Args:
        length: The number of values, at most 10⁶.
        tau: The delay τ, from 0.1 to 1,000, rounded to a tenth. The default is chaotic.
        seed: Seeds a perturbation of the initial history.

    Returns:
        x, shape (length,).

    Raises:
        QRCError: An argument is out of range.

    Examples:
        >>> mackey_glass(100, seed=0).shape
        (100,)
    """
    length = check_integer(length, "length", most=MAX_LENGTH // _STEPS_A_UNIT)
    lag = round(_STEPS_A_UNIT * check_between(tau, "tau", 0.1, 1000, closed=True))
    x = (1.2 + np.random.default_rng(check_seed(seed)).uniform(-0.1, 0.1, lag + 1)).tolist()

    def rate(now: float, then: float) -> float:
        return 0.2 * then / (1 + then**10) - 0.1 * now

    dt = 1 / _STEPS_A_UNIT
    for _ in range(_STEPS_A_UNIT * (length + _TRANSIENT)):
        slope = rate(x[-1], x[-lag - 1])
        x.append(x[-1] + dt / 2 * (slope + rate(x[-1] + dt * slope, x[-lag])))
    return np.array(x[-_STEPS_A_UNIT * length :: _STEPS_A_UNIT])


def parity(
    length: int, order: int = 3, *, seed: int | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Random bits, and the parity of the last `order` of them.

    Args:
        length: The number of bits, at most 10⁷.
        order: How many bits each parity covers. Early ones cover the bits there are.
        seed: Seeds the bits.

    Returns:
        The bits and their parities, each of shape (length,) and made of 0.0 and 1.0.

    Raises:
        QRCError: An argument is out of range.

    Examples:
        >>> bits, target = parity(50, 2, seed=1)
        >>> bool((target[1:] == (bits[1:] != bits[:-1])).all())
        True
    """
    length = check_integer(length, "length", most=MAX_LENGTH)
    order = check_integer(order, "order")
    bits = np.random.default_rng(check_seed(seed)).integers(2, size=length)
    sums = np.convolve(bits, np.ones(min(order, length), dtype=int))[:length]
    return bits.astype(float), (sums % 2).astype(float)
