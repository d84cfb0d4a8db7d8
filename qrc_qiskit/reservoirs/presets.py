"""The paper's reservoirs by name."""

import functools
import math

import numpy as np

from ..algebra.route import Route
from ..support.checks import check_choice
from ..support.errors import QRCError
from .base import Reservoir
from .clifford import CliffordReservoir
from .ising import IsingReservoir

# Qubits of each Singer factor, Q, G and r. The r of k3 is the real root of 2r³ + 2r² = 1.
_CLIFFORD = {
    "k3": ((1,), "Z", "X", round(float(np.roots([2, 2, 0, -1]).real.max()), 12)),
    "k5": ((2,), "YI", "XI", math.sqrt(1 / 2)),
    "k9": ((3,), "XIX", "ZXI", 0.35),
    "k15": ((2, 1), "XIX", "YYX", 0.56),
    "k17": ((4,), "IIIZ", "IIIX", math.sqrt(5 / 6)),
    "k33": ((5,), "IIIYI", "IIXXI", math.sqrt(11 / 12)),
}
PRESETS = (*_CLIFFORD, "ising")


@functools.cache
def clifford_preset(name: str) -> CliffordReservoir:
    """Any preset but "ising"."""
    factors, write, damp, r = _CLIFFORD[name]
    return CliffordReservoir(
        Route.product(*map(Route.singer, factors)), write=write, damp=damp, r=r
    )


def preset(name: str) -> Reservoir:
    """One of k3, k5, k9, k15, k17, k33 and ising.

    k9, k15 and ising are the models of the paper's Fig. 4, k3 is its optimal single-qubit cycle,
    and the others come from its Table S1.

    Args:
        name: The preset. A k is followed by the period of its route.

    Returns:
        A `CliffordReservoir`, or for "ising" an `IsingReservoir`.

    Raises:
        QRCError: If there is no such preset.

    Examples:
        >>> preset("k9").num_qubits
        3
    """
    if check_choice(name, "preset", PRESETS) != "ising":
        return clifford_preset(name)
    couplings = (-0.2175, -0.04014, -0.9958, 0.8867, 0.5425, 0.8112)
    return IsingReservoir(couplings, hx=0.2193, hz=-3.347, tau=1.323)


def as_reservoir(reservoir: Reservoir | str) -> Reservoir:
    """One of the package's own reservoirs, from a preset's name or a user's subclass too."""
    if isinstance(reservoir, str):
        return preset(reservoir)
    if not isinstance(reservoir, Reservoir):
        raise QRCError(
            f"Expected a reservoir or the name of a preset, not {type(reservoir).__name__}. Wrap "
            "a matrix or a circuit in UnitaryReservoir, or a parametrised circuit in "
            "CircuitReservoir; of a design, take its .reservoir."
        )
    return reservoir.frozen()


def as_clifford(reservoir: Reservoir | str, purpose: str) -> CliffordReservoir:
    """As `as_reservoir`, for work that needs a route."""
    resolved = as_reservoir(reservoir)
    if not isinstance(resolved, CliffordReservoir):
        own = isinstance(reservoir, CliffordReservoir)
        found = "one whose step a subclass changes" if own else type(resolved).__name__
        raise QRCError(f"{purpose} needs a CliffordReservoir, not {found}.")
    return resolved
