"""Which products of two past inputs a Clifford reservoir stores, and where."""

from dataclasses import dataclass

import numpy as np

from ..algebra.paulis import decode
from ..algebra.responses import writes_in
from ..reservoirs.base import Reservoir
from ..reservoirs.presets import as_clifford
from ..simulation.response import product_amplitude
from ..steps.step import Routing
from .response import check_pair


@dataclass(frozen=True)
class ProductResponse:
    """The second-order response to u[t−a]·u[t−b].

    Attributes:
        written: The paper's write-in indicator. If false, the response is zero.
        label: The string that holds the product, or would if it were written.
        amplitude: ∂²⟨label⟩/∂u[t−a]∂u[t−b], with its sign.
        alias: The delay that is stored on the same string, if any.

    Examples:
        >>> product_response("k9", 1, 4)
        ProductResponse(written=False, label='IXX', amplitude=0.0, alias=7)
    """

    written: bool
    label: str
    amplitude: float
    alias: int | None


def product_response(reservoir: Reservoir | str, first: int, second: int) -> ProductResponse:
    """The closed form of `mixed_tangent`. The paper's product task has delays 1 and q.

    Args:
        reservoir: A Clifford reservoir, or the name of such a preset.
        first: The delay of one input, from 0.
        second: The delay of the other.

    Returns:
        Whether their product is written, on which string, and how strongly.

    Raises:
        QRCError: The reservoir is not Clifford, or the delays are equal or negative.

    Examples:
        >>> [q for q in range(2, 10) if product_response("k9", 1, q).written]
        [2, 3, 5, 6, 8, 9]
    """
    clifford = as_clifford(reservoir, "product_response")
    a, b = check_pair(first, second)
    route = clifford.route
    stored = route.delay_codes(clifford.write_code)
    code = int(stored[a % len(stored)] ^ stored[b % len(stored)])
    routing = Routing(route, clifford.write_code, clifford.damp_code, clifford.r)
    amplitude = product_amplitude(routing, a, b)
    aliases = np.flatnonzero(stored == code).tolist()
    return ProductResponse(
        written=amplitude is not None,
        label=decode(code, route.num_qubits),
        amplitude=amplitude or 0.0,
        alias=aliases[0] if aliases else None,
    )


def product_window(reservoir: Reservoir | str) -> int:
    """The paper's L₂: inputs 1, 2, ..., L₂ steps apart are all multiplied. It is at most N − 1.

    Args:
        reservoir: A Clifford reservoir, or the name of such a preset.

    Returns:
        L₂, which is 0 if neighbouring inputs are not multiplied.

    Raises:
        QRCError: The reservoir is not Clifford.

    Examples:
        >>> product_window("k9")
        2
    """
    clifford = as_clifford(reservoir, "product_window")
    stored = clifford.trail(2 * clifford.num_qubits + 1).codes
    multiplied = writes_in(stored, clifford.write_code, clifford.damp_code)
    return multiplied.tolist().index(False)
