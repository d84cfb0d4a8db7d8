"""Quantum and classical Fisher information about past inputs."""

import dataclasses

import numpy as np

from ..algebra.transforms import to_paulis
from ..measurement.base import Measurement
from ..measurement.standard import as_measurement
from ..reservoirs.base import Reservoir
from ..reservoirs.clifford import CliffordReservoir
from ..reservoirs.presets import as_reservoir
from ..simulation.response import NEGLIGIBLE, for_each_input, quantum_fisher
from ..support.checks import array_bytes, check_integer, check_memory
from ..support.errors import QRCError
from ..support.threads import threads_for
from .response import fixed_point_work


def _check_delays(delays: int) -> int:
    delays = check_integer(delays, "delays")
    need = array_bytes(delays**2, arrays=3)
    check_memory(need, f"A Fisher matrix of {delays:,} delays", "Ask for fewer delays")
    return delays


def qfim(reservoir: Reservoir | str, delays: int) -> np.ndarray:
    """The quantum Fisher information about past inputs: the paper's H, at the constant input 1/2.

    A Clifford reservoir needs only its route's algebra, at any size and past its period. Others go
    through their fixed point, up to six qubits of memory under the default memory limit. Of a
    `CircuitReservoir`, only the qubits that are read count. Virtual nodes share the shots, so
    their matrices are averaged.

    Args:
        reservoir: A reservoir, or the name of a preset.
        delays: Row and column q are for u[t−q], with q = 0..delays−1.

    Returns:
        Shape (delays, delays). With several inputs, one for each: (inputs, delays, delays).

    Raises:
        QRCError: If the fixed point is not unique.

    Examples:
        >>> qfim("k3", delays=3).round(3)
        array([[6.717, 0.   , 0.   ],
               [0.   , 6.717, 0.   ],
               [0.   , 0.   , 2.146]])
    """
    step = as_reservoir(reservoir).lowered
    delays = _check_delays(delays)
    with threads_for(fixed_point_work(step)):
        return quantum_fisher(step, delays)


def cfim(reservoir: Reservoir | str, measurement: Measurement, delays: int) -> np.ndarray:
    """The classical Fisher matrix I of one shot of a measurement. It never exceeds the QFIM.

    Args:
        reservoir: As in `qfim`.
        measurement: Any that takes shots. Only their shares matter.
        delays: As in `qfim`.

    Returns:
        The shape that `qfim` gives.

    Raises:
        QRCError: If the measurement is exact, or the fixed point is not unique.

    Examples:
        >>> import qrc_qiskit as qrc
        >>> cfim("k3", qrc.Shadows(1), delays=3).diagonal().round(3)
        array([2.239, 2.239, 0.715])
    """
    reservoir, delays = as_reservoir(reservoir), _check_delays(delays)
    observables = as_measurement(measurement).for_reservoir(reservoir)
    if (settings := observables.settings) is None:
        raise QRCError("Exact values take no shots, so they have no Fisher matrix. Use qfim.")
    fractions = settings.mean_shots / settings.shots
    if isinstance(reservoir, CliffordReservoir) and observables.rotation is None:
        # Outcomes are uniform at the maximally mixed state, so a shot that reads a string gains
        # all of that string's information.
        every = dataclasses.replace(settings, codes=settings.sources)
        chance_to_read = dict(
            zip(every.codes.tolist(), every.readings / settings.shots, strict=True)
        )
        stored = reservoir.trail(delays).codes.tolist()
        return qfim(reservoir, delays) * [chance_to_read.get(code, 0.0) for code in stored]

    def fisher(operators: np.ndarray) -> np.ndarray:
        """Σ ∂p·∂p/p over the outcomes of every setting, from the state and then its tangents."""
        rows = np.arange(len(operators))
        result = np.zeros((delays, delays))
        values = observables.rotate(
            to_paulis(operators)[..., observables.sources].reshape(len(rows), -1)
        )
        for setting, fraction in enumerate(fractions):
            responses = settings.responses(values, rows, np.full_like(rows, setting))
            probabilities = responses[0] + 0.5**settings.bits
            possible = probabilities > NEGLIGIBLE
            slopes = responses[1:, possible]
            result += fraction * (slopes / probabilities[possible]) @ slopes.T
        return result

    with threads_for(fixed_point_work(reservoir.lowered)):
        return for_each_input(reservoir.lowered, delays, fisher)
