"""The loop of engines that know the exact state, and draw finite shots from it."""

import dataclasses
from collections.abc import Iterable, Iterator

import numpy as np

from ..measurement.base import check_settings
from ..measurement.counts import CountCollector
from ..measurement.observables import Observables
from ..noise.readout import checked_confusion
from ..reservoirs.base import Reservoir
from ..simulation.histories import Histories
from ..simulation.state import State
from ..support.errors import QRCError, warn_user
from ..support.threads import threads_for
from .base import Advance, Engine
from .features import Features
from .request import Request

_VALUES_AT_ONCE = 1 << 18


def resumed(fresh: np.ndarray, stored: np.ndarray | None) -> np.ndarray:
    """The state to go on from: the one that an earlier run `stored`, if there is one."""
    if stored is not None and stored.shape != fresh.shape:
        raise QRCError("state must be the .state of a run with the same engine and noise model.")
    return fresh if stored is None else stored.copy()


class Simulation:
    """Plays requests on one state, and turns its exact values into features.

    Args:
        stored: The `current` of an earlier simulation, to go on from.

    Attributes:
        observables: The measurement, with its settings completed where readout errors need that.
    """

    def __init__(
        self,
        engine: Engine,
        reservoir: Reservoir,
        observables: Observables,
        stored: np.ndarray | None = None,
    ) -> None:
        self._engine, self._reservoir, self._stored = engine, reservoir, stored
        self._state: State | None = None
        self._window: int | None = None
        self._confusion = None
        if observables.settings is not None:
            self._confusion = checked_confusion([engine.readout(q) for q in reservoir.read])
        elif "readout" in engine.own_hooks:
            warn_user(
                f"{type(engine).__name__}.readout acts only on shots, and these values are exact. "
                "Pass a measurement such as Shadows(6400)."
            )
        if self._confusion is not None and observables.settings is not None:
            # Errors strike qubits, so it matters which string each one holds.
            whole = observables.settings.whole()
            check_settings(whole.generators)
            observables, _ = dataclasses.replace(observables, settings=whole).with_circuits()
        self.observables = observables

    def state(self, window: int | None) -> State:
        """One that can play windows of this length, or with None a whole history."""
        if self._state is None or (window or 0) > (self._window or 0):
            sampled = self.observables.settings is not None
            self._window = window
            state = self._engine.start_state(
                self._reservoir, self.observables.sources, window, sampled=sampled
            )
            if self._stored is not None:
                state.current = resumed(state.current, self._stored)
            self._state = state
        return self._state

    @property
    def current(self) -> np.ndarray:
        """The state of a whole history, as it stands."""
        return self.state(None).current

    def execute(self, request: Request, advance: Advance) -> Features:
        """Compute the rows."""
        state = self.state(None if request.window is None else request.longest)
        with threads_for(state.largest_product):
            if not self.observables.is_plain:
                return self.observe(request, self._exact_values(state, request, advance))
            out = np.empty((request.rows, self.observables.width))
            for rows, schedule in request.schedules(state.steps_at_once):
                state.play(schedule, out[rows])
                advance(rows.stop - rows.start)
        return Features(out, self.observables)

    def _exact_values(
        self, state: State, request: Request, advance: Advance
    ) -> Iterator[tuple[slice, np.ndarray]]:
        width = self.observables.nodes * len(self.observables.sources)
        steps_for_a_row = 1 if request.window is None else request.longest
        most = _VALUES_AT_ONCE // width * steps_for_a_row
        for rows, schedule in request.schedules(min(state.steps_at_once, most)):
            values = np.empty((rows.stop - rows.start, width))
            state.play(schedule, values)
            if len(values):
                yield rows, values
            advance(len(values))

    def observe(self, request: Request, exact: Iterable[tuple[slice, np.ndarray]]) -> Features:
        """A request's features, from the exact values of the sources for runs of its rows."""
        observables = self.observables
        if observables.settings is None:
            out = np.empty((request.rows, observables.width))
            for rows, values in exact:
                out[rows] = observables.combine(observables.rotate(values))
            return Features(out, observables)
        collector = CountCollector(observables, request.rows, keep=request.keep_counts)
        for rows, values in exact:
            collector.sample(
                rows.start, observables.rotate(values), request.keys[rows], self._confusion
            )
        return Features(collector.features(), observables, counts=collector.counts())


class OnlineSimulation:
    """The shots of a step that is read by its own measurements, each followed as one history."""

    def __init__(
        self,
        engine: Engine,
        reservoir: Reservoir,
        observables: Observables,
        stored: np.ndarray | None,
    ) -> None:
        assert observables.settings is not None
        self._observables = observables
        step = engine.simulated_step(reservoir, sampled=True)
        self._histories = Histories(step, observables.settings.shots)
        self._histories.current = resumed(self._histories.current, stored)

    @property
    def current(self) -> np.ndarray:
        """The state of every shot."""
        return self._histories.current

    def execute(self, request: Request, advance: Advance) -> Features:
        """Compute the rows."""
        collector = CountCollector(self._observables, request.rows, keep=request.keep_counts)
        played = 0
        with threads_for(self._histories.largest_product):
            for rows, schedule in request.schedules(self._histories.steps_at_once):
                keys = request.step_keys[played : played + len(schedule.inputs)]
                counts = self._histories.play(schedule, keys)
                played += len(keys)
                collector.add(np.arange(rows.start, rows.stop), np.zeros(len(counts), int), counts)
                advance(len(counts))
        return Features(collector.features(), self._observables, counts=collector.counts())
