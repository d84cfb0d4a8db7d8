"""The decorator of compiled inner loops. Importing this module imports Numba."""

from collections.abc import Callable
from typing import Any

import numba


def compiled(function: Callable[..., Any], *, fastmath: bool = False) -> Callable[..., Any]:
    """Compile on first use, and keep the result on disk where that is possible.

    `fastmath` lets sums be reordered, which they need in order to vectorise.
    """
    options = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # There is no folder that the cache could be written to.
        return numba.njit(**options)(function)
