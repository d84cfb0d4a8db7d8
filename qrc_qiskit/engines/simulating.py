"""The loop of engines that know the exact state, and draw finite shots from it."""

import dataclasses
import functools
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ..measurement.base import check_settings
from ..measurement.probe import Probe
from ..measurement.tally import Tally
from ..reservoirs.base import Reservoir
from ..support.checks import check_finite, check_memory
from ..support.errors import QRCError, QRCWarning
from .base import Advance, Engine, Simulation, Start, start_simulation
from .features import Features
from .request import Request

_VALUES_AT_ONCE = 1 << 18


def joint_confusion(matrices: Sequence[np.ndarray]) -> np.ndarray:
    """P(recorded | true) of a whole outcome, from that of bit 0, bit 1, ..."""
    size = len(matrices)
    check_memory(16 * 4**size, f"The readout errors of {size} qubits", "Use fewer qubits")
    return functools.reduce(np.kron, reversed(matrices))


def _misreading(engine: Engine, reservoir: Reservoir) -> np.ndarray | None:
    given = [engine.readout(qubit) for qubit in reservoir.read]
    if all(matrix is None for matrix in given):
        return None
    matrices = [np.eye(2) if one is None else check_finite(one, "readout") for one in given]
    if any(
        m.shape != (2, 2) or m.min() < -1e-9 or abs(m.sum(1) - 1).max() > 1e-6 for m in matrices
    ):
        raise QRCError("readout must return None, or 2 × 2 probabilities whose rows sum to 1.")
    return joint_confusion(matrices)


class Observer:
    """Takes the exact values of `probe.sources` to features, through an engine's readout."""

    def __init__(self, engine: Engine, reservoir: Reservoir, probe: Probe) -> None:
        self._confusion = None if probe.scheme is None else _misreading(engine, reservoir)
        if self._confusion is not None and probe.scheme is not None:
            # Errors strike qubits, so it matters which string each one holds.
            whole = probe.scheme.whole()
            check_settings(whole.generators)
            probe = dataclasses.replace(probe, scheme=whole).with_circuits()[0]
        self.probe = probe

    def __call__(self, request: Request, blocks: Iterable[tuple[slice, np.ndarray]]) -> Features:
        """The features of a request, from the values of its rows in runs."""
        probe = self.probe
        if probe.scheme is None:
            out = np.empty((request.rows, probe.width))
            for rows, values in blocks:
                out[rows] = probe.combine(probe.rotate(values))
            return Features(out, probe)
        tally = Tally(probe, request.rows, keep=request.keep_counts)
        for rows, values in blocks:
            tally.sample(rows.start, probe.rotate(values), request.keys[rows], self._confusion)
        return Features(tally.features(), probe, counts=tally.counts())


class StateSession:
    """Keeps one simulation from request to request."""

    def __init__(self, engine: Engine, reservoir: Reservoir, probe: Probe, state: Any) -> None:
        self._engine, self._observer = engine, Observer(engine, reservoir, probe)
        sources = self._observer.probe.sources
        self._simulation: Simulation | None = None
        self._start = Start(reservoir, sources, None, probe.scheme is not None, state)
        if probe.scheme is None and "readout" in engine.own_hooks:
            warnings.warn(
                f"{type(engine).__name__}.readout acts only on shots, and these values are exact. "
                "Pass a measurement such as Shadows(6400).",
                QRCWarning,
                stacklevel=2,
            )

    def simulation(self, window: int | None) -> Simulation:
        """One that can play windows of this length, or with None a whole history."""
        if self._simulation is None or (window or 0) > (self._start.window or 0):
            self._start = dataclasses.replace(self._start, window=window)
            self._simulation = start_simulation(self._engine, self._start)
        return self._simulation

    def execute(self, request: Request, advance: Advance) -> Features:
        """Compute the rows."""
        simulation, probe = self.simulation(request.window and request.longest), request.probe
        if not probe.is_plain:
            return self._observer(request, self._blocks(simulation, request, advance))
        out = np.empty((request.rows, probe.width))
        for rows, tape in request.tapes(simulation.steps_at_once):
            simulation.play(tape, out[rows])
            advance(rows.stop - rows.start)
        return Features(out, probe)

    def _blocks(
        self, simulation: Simulation, request: Request, advance: Advance
    ) -> Iterator[tuple[slice, np.ndarray]]:
        width = request.probe.nodes * len(self._start.codes)
        most = _VALUES_AT_ONCE // width * (request.longest if request.window else 1)
        for rows, tape in request.tapes(min(simulation.steps_at_once, most)):
            simulation.play(tape, values := np.empty((rows.stop - rows.start, width)))
            if len(values):
                yield rows, values
            advance(len(values))
