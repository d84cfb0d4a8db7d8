"""Choose among reservoirs on validation data, as the paper does."""

import dataclasses
from collections.abc import Sequence
from typing import Unpack

import numpy as np

from ..measurement.base import Measurement
from ..measurement.standard import Exact, Shadows
from ..reservoirs.base import Reservoir
from ..reservoirs.presets import as_clifford
from ..support.sweeps import SweepOptions
from .protocol import Protocol, delay_benchmark

TUNING = Protocol(delays=range(2, 9), sequences=3, engine="direct", tuning=True)


def validation_scores(
    reservoirs: Sequence[Reservoir | str],
    measurement: Measurement = Exact(),
    protocol: Protocol = TUNING,
    **options: Unpack[SweepOptions],
) -> np.ndarray:
    """Each reservoir's validation NRMSE, averaged over both tasks. By default q = 2..8.

    Args:
        reservoirs: Reservoirs, or names of presets.
        measurement: How each is read.
        protocol: The signals and segments. Its `tuning` is always turned on, so no test signal is
            used.
        **options: `jobs`, `scheduler` and `cache`, as in `sweep`.

    Returns:
        Shape (reservoirs,). Lower is better.

    Raises:
        QRCError: `reservoirs` is empty or is not a list.
        TooLargeError: The work would pass the memory limit.

    Examples:
        >>> int(validation_scores(["k3", "k9"], jobs=1).argmin())
        1
    """
    protocol = dataclasses.replace(protocol, tuning=True)
    return delay_benchmark(reservoirs, [measurement], protocol, **options).mean.mean(axis=(1, 2, 3))


def scan_r(
    reservoir: Reservoir | str,
    values: Sequence[float],
    measurement: Measurement = Shadows(6400),
    protocol: Protocol = TUNING,
    **options: Unpack[SweepOptions],
) -> np.ndarray:
    """`validation_scores` of a Clifford reservoir at each value of r.

    Args:
        reservoir: A Clifford reservoir, or the name of such a preset.
        values: The values of r to try, each in (0, 1).
        measurement: How it is read.
        protocol: The signals and segments. Its `tuning` is always turned on, so no test signal is
            used.
        **options: `jobs`, `scheduler` and `cache`, as in `sweep`.

    Returns:
        The validation NRMSE, shape (values,).

    Raises:
        QRCError: The reservoir is not Clifford, or `values` is empty or out of range.
        TooLargeError: The work would pass the memory limit.

    Examples:
        >>> scan_r("k5", [0.3, 0.7], Exact(), jobs=1).shape
        (2,)
    """
    clifford = as_clifford(reservoir, "scan_r")
    variants = [dataclasses.replace(clifford, r=r) for r in values]
    return validation_scores(variants, measurement, protocol, **options)
