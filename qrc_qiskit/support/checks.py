"""Argument checks shared by every layer."""

import math
import os
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from .errors import QRCError, TooLargeError

DEFAULT_MEMORY_GB = 4.0


def check_integer(value: Any, name: str, *, least: int = 1, most: int | None = None) -> int:
    """Return `value` as an int within bounds. Whole floats such as 1e6 count."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    in_range = whole and least <= value and (most is None or value <= most)
    if isinstance(value, bool) or not in_range:
        span = f"of at least {least}" if most is None else f"from {least} to {most:,}"
        raise QRCError(f"{name} must be a whole number {span}, not {value!r}.")
    return int(value)


def check_between(value: Any, name: str, low: float, high: float, *, closed: bool = False) -> float:
    """Return `value` as a float in the open interval (low, high), or the closed one."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if low < number < high or (closed and number in (low, high)):
            return number
    span = f"[{low:g}, {high:g}]" if closed else f"({low:g}, {high:g})"
    raise QRCError(f"{name} must be a number in {span}, not {value!r}.")


def check_amplitude(value: Any) -> float:
    """Return `value` as a float in (0, 1/2], so that 1/2 ± value is a signal."""
    return check_between(value, "amplitude", 0, np.nextafter(0.5, 1))


def check_leak(leak: Any) -> float:
    """Return `leak` as a float in (0, 1]."""
    if isinstance(leak, bool) or not isinstance(leak, Real) or not 0 < float(leak) <= 1:
        raise QRCError(f"leak must be a number above 0 and at most 1, not {leak!r}.")
    return float(leak)


def check_choice(value: Any, name: str, choices: Collection[str]) -> str:
    """Return `value` if it is one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise QRCError(f"Unknown {name} {value!r}. Choose from: {', '.join(choices)}.")
    return value


def check_seed(seed: Any) -> int | None:
    """Return a seed as a non-negative int, or None for fresh randomness."""
    return None if seed is None else check_integer(seed, "seed", least=0)


def check_finite(values: Any, name: str) -> np.ndarray:
    """Return `values` as a float array with no NaN or infinity."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("complex values")
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise QRCError(f"{name} must be an array of real numbers ({error}).") from error
    if not np.isfinite(array).all():
        bad = np.argwhere(~np.isfinite(np.atleast_1d(array)))
        raise QRCError(
            f"{name} has {len(bad)} NaN or infinite value(s), the first at index {bad[0][0]}. "
            "Fill or remove them."
        )
    return array


def check_series(values: Any, name: str) -> np.ndarray:
    """Return a non-empty 1-D float array. A single column counts as a series."""
    array = check_finite(values, name)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        raise QRCError(f"{name} must be one series of shape (time,), not {array.shape}.")
    if not len(array):
        raise QRCError(f"{name} is empty: give at least one value.")
    return array


def check_table(values: Any, name: str) -> np.ndarray:
    """Return a non-empty float array as (rows, columns). A flat one is a single column."""
    table = check_finite(values, name)
    if table.ndim not in (1, 2) or not table.size:
        raise QRCError(f"{name} must have shape (rows,) or (rows, columns), not {table.shape}.")
    return table.reshape(len(table), -1)


def check_signal(signal: Any) -> np.ndarray:
    """A series in [0, 1]."""
    values = check_series(signal, "The signal")
    if values.min() < 0 or values.max() > 1:
        index = np.flatnonzero((values < 0) | (values > 1))[0]
        raise QRCError(
            f"The signal must lie in [0, 1], but entry {index} is {float(values[index])!r}. Scale "
            "it first, or use an estimator such as ReservoirTransformer, which does."
        )
    return values


def memory_limit() -> float:
    """The bytes that one request may use."""
    setting = os.environ.get("QRC_MEMORY_GB", DEFAULT_MEMORY_GB)
    try:
        limit = float(setting)
    except ValueError:
        limit = math.nan
    if not limit > 0:
        raise QRCError(f"QRC_MEMORY_GB must be a positive number of gigabytes, not {setting!r}.")
    return limit * 1e9


def array_bytes(entries: float, dtype: type = float, *, arrays: int = 1) -> float:
    """The size of so many arrays, for `check_memory`. Count the working arrays too."""
    return arrays * entries * np.dtype(dtype).itemsize


def check_memory(size: float, what: str, mend: str) -> None:
    """Refuse work that needs `size` bytes, if that is over the limit."""
    if size > (limit := memory_limit()):
        raise TooLargeError(
            f"{what} would need {size / 1e9:,.1f} GB of memory, over the limit of "
            f"{limit / 1e9:g} GB. {mend}, or raise the limit with the environment variable "
            "QRC_MEMORY_GB."
        )
