"""The two ways in which `SamplerEngine` gets its counts: from a sampler, or from a noise model."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2
from qiskit_aer import AerSimulator

from ...measurement.counts import CountCollector
from ...noise.device import DeviceNoise, NoiseOptions
from ...noise.segment import NoisySegment
from ...noise.window import NoisyWindow, check_width
from ...support.checks import array_bytes, check_memory
from ...synthesis.device import restrict, with_plain_instructions
from ...synthesis.window import parameter_values
from ..base import Advance
from ..features import Features
from ..request import Request
from .circuits import Circuits
from .pubs import (
    Pub,
    add_counts,
    outcome_counts,
    pub_inputs,
    pubs,
    sampled_settings,
    sum_by_outcome,
    window_inputs,
    window_pubs,
    windows,
)
from .samplers import SeededPub, is_free, run_pubs
from .segments import NO_ROW

_SHOTS_AT_ONCE, _ROWS_AT_ONCE = 400_000, 256
_SHOT_BYTES = 200
_ENTRIES_AT_ONCE = 1 << 22


class _CircuitSession:
    """Keeps the compiled circuits for as long as they serve the requests."""

    def __init__(self, backend: BackendV2 | None, options: dict[str, Any]) -> None:
        self._backend, self._options = backend, options
        self._circuits: Circuits | None = None

    def execute(self, request: Request, advance: Advance) -> Features:
        sampled_settings(request)
        if self._circuits is None or not self._circuits.serves(request):
            self._circuits = Circuits(request, self._backend, **self._options)
        observables, copies = self._circuits.observables, self._circuits.copy_settings.copies
        collector = CountCollector(
            observables, request.rows, keep=request.keep_counts, copies=copies
        )
        self._fill(request, self._circuits, collector, advance)
        return Features(collector.features(), request.observables, counts=collector.counts())

    def _fill(
        self, request: Request, circuits: Circuits, collector: CountCollector, advance: Advance
    ) -> None:
        """Add the counts of every row to the collector."""
        raise NotImplementedError


class Sampling(_CircuitSession):
    """Whole circuits on a sampler. A simulator gets one copy at a time: it could not hold all."""

    def __init__(
        self, backend: BackendV2 | None, options: dict[str, Any], sampler: BaseSamplerV2
    ) -> None:
        super().__init__(backend, options)
        self._sampler = sampler
        self._is_local = is_free(sampler)

    def _fill(
        self, request: Request, circuits: Circuits, collector: CountCollector, advance: Advance
    ) -> None:
        settings, copy_settings = collector.settings, circuits.copy_settings
        mend = "Use fewer shots or engine='aer'"
        check_memory(_SHOT_BYTES * settings.shots, "Sampling shot by shot", mend)
        copies: list[int | None] = [*range(copy_settings.copies)] if self._is_local else [None]

        @functools.lru_cache(copy_settings.table.size)
        def circuit(steps: int, line: int, copy: int | None) -> QuantumCircuit:
            timed = isinstance(self._backend, AerSimulator)
            built = circuits.circuit(steps, line, copy, timed=timed)
            return with_plain_instructions(built) if self._is_local else built

        def seeded(pub: Pub, copy: int | None) -> SeededPub:
            built = circuit(*pub.key, copy)
            # The last row's key has seen the inputs of all the others.
            stream = int(request.keys[pub.rows.max()]) * len(copy_settings.table) + pub.setting
            values = parameter_values(built, pub_inputs(request, pub))
            return SeededPub(
                built, values, pub.shots, seed=stream * copy_settings.copies + (copy or 0)
            )

        for batch, rows in self._batches(request, circuits, collector):
            wanted = [(pub, copy) for pub in batch for copy in copies]
            results = run_pubs(self._sampler, [seeded(pub, copy) for pub, copy in wanted])
            for (pub, copy), result in zip(wanted, results, strict=True):
                setting_ids = copy_settings.table[pub.setting]
                setting_ids = setting_ids if copy is None else setting_ids[[copy]]
                counts = outcome_counts(result, settings, pub, setting_ids)
                add_counts(collector, pub, setting_ids, counts, first_copy=copy or 0)
            advance(rows)

    def _batches(
        self, request: Request, circuits: Circuits, collector: CountCollector
    ) -> Iterator[tuple[list[Pub], int]]:
        """The pubs to run together, and the number of rows that they complete."""
        settings, copy_settings = collector.settings, circuits.copy_settings
        size = max(1, min(_ROWS_AT_ONCE, _SHOTS_AT_ONCE // settings.shots))
        if not request.is_online:
            for rows in request.blocks(size):
                yield (
                    list(window_pubs(request, settings, copy_settings, rows)),
                    rows.stop - rows.start,
                )
            return
        for pub in pubs(request, settings, copy_settings):
            sets = max(1, size // pub.steps) if self._is_local else size
            for first in range(0, len(pub.rows), sets):
                part = pub.part(slice(first, first + sets))
                yield [part], len(part.all_rows)


@dataclass(frozen=True)
class _NoisyCopy:
    """One copy's window of so many `steps`, under its noise.

    Attributes:
        effects: For each setting, the map from the window's states to its outcomes. A step that
            is read by its bits has none.
    """

    circuits: Circuits
    steps: int
    window: NoisyWindow
    effects: dict[int, np.ndarray]

    def probabilities(self, inputs: np.ndarray, setting_ids: np.ndarray) -> np.ndarray:
        """Those of each outcome, (rows, settings, 2^k)."""
        if not self.effects:
            return self.window.outcomes(inputs)[:, None]
        states = self.window.states(inputs).reshape(len(inputs), -1)
        return np.stack([(states @ self.effects[one].T).real for one in setting_ids], axis=1)


class FakeDevice(_CircuitSession):
    """Each copy under the noise of its own qubits, on the package's own simulator."""

    def __init__(self, backend: BackendV2, options: dict[str, Any], noise: NoiseOptions) -> None:
        super().__init__(backend, options)
        self._noise_of = functools.cache(
            lambda qubits: DeviceNoise(restrict(backend.target, qubits), noise)
        )
        self._windows: dict[tuple[int, int], _NoisyCopy] = {}  # By node and copy.
        self._segments: dict[int, NoisySegment] = {}  # By copy.

    def execute(self, request: Request, advance: Advance) -> Features:
        """Compute the rows."""
        check_width(request.reservoir.width)
        return super().execute(request, advance)

    def _fill(
        self, request: Request, circuits: Circuits, collector: CountCollector, advance: Advance
    ) -> None:
        if request.is_online:
            self._fill_segments(request, circuits, collector, advance)
            return
        lines = len(circuits.copy_settings.table)
        outcomes = 2**collector.settings.bits
        entries = max(4**request.reservoir.width, lines * outcomes)
        for block in request.blocks(min(2 * _ROWS_AT_ONCE, _ENTRIES_AT_ONCE // entries)):
            for steps, rows in windows(request, block):
                self._fill_windows(request, circuits, collector, steps, rows)
                advance(len(rows))

    def _fill_windows(
        self,
        request: Request,
        circuits: Circuits,
        collector: CountCollector,
        steps: int,
        rows: np.ndarray,
    ) -> None:
        """The settings share all but their last layer, so each copy's window runs once a row."""
        from ...measurement.draws import draw

        settings, copy_settings = collector.settings, circuits.copy_settings
        inputs = window_inputs(request, rows, steps)
        keys = request.keys[rows]
        shots = copy_settings.allocate(settings, keys)
        for copy, setting_ids in enumerate(copy_settings.table.T):
            nodes = setting_ids // len(settings.generators)
            probabilities = np.empty((*shots.shape, 2**settings.bits))
            for node in np.unique(nodes).tolist():
                noisy = self._window(request, circuits, steps, node, copy)
                lines = nodes == node
                probabilities[:, lines] = noisy.probabilities(inputs, setting_ids[lines])
            row, line = np.nonzero(shots)
            streams = line * copy_settings.copies + copy
            counts = draw(shots[row, line], probabilities[row, line], keys[row], streams)
            collector.add(rows[row], setting_ids[line], counts, copy=copy)

    def _window(
        self, request: Request, circuits: Circuits, steps: int, node: int, copy: int
    ) -> _NoisyCopy:
        kept = self._windows.get((node, copy))
        if kept is not None and kept.circuits is circuits and kept.steps == steps:
            return kept
        window = circuits.window(steps, node, copy)
        settings = circuits.observables.settings
        assert settings is not None
        noise = self._noise_of(tuple(window.qubits))
        effects = {}
        if request.reservoir.read:
            entries = 4 ** len(window.qubits)
            kept = circuits.copy_settings.table.size * 2**settings.bits
            size = array_bytes(kept * entries, complex, arrays=2)
            size += array_bytes(2**settings.num_qubits * entries, complex, arrays=4)
            check_memory(size, "The noisy readout", "Use fewer qubits or settings")
            for setting, tail in circuits.tails(steps, node, copy).items():
                effects[setting] = sum_by_outcome(settings, setting, noise.effects(tail))
        noisy = NoisyWindow(noise.noisy(window.body), request.step_bits)
        self._windows[node, copy] = _NoisyCopy(circuits, steps, noisy, effects)
        return self._windows[node, copy]

    def _fill_segments(
        self, request: Request, circuits: Circuits, collector: CountCollector, advance: Advance
    ) -> None:
        """Every shot of every copy is followed through its segment."""
        for pub in pubs(request, collector.settings, circuits.copy_settings):
            for line, inputs in zip(pub.rows, pub_inputs(request, pub), strict=True):
                steps = np.flatnonzero(line != NO_ROW)
                rows = line[steps]
                played = inputs[: steps[-1] + 1]
                for copy in range(circuits.copy_settings.copies):
                    seed = [int(request.keys[rows[0]]), copy]
                    counts = self._segment(request, circuits, copy).counts(played, pub.shots, seed)
                    collector.add(rows, np.zeros(len(rows), int), counts[steps], copy=copy)
                advance(len(rows))

    def _segment(self, request: Request, circuits: Circuits, copy: int) -> NoisySegment:
        if copy not in self._segments:
            window = circuits.window(steps=1, node=0, copy=copy)
            noise = self._noise_of(tuple(window.qubits))
            self._segments[copy] = NoisySegment(noise, window.body, request.reservoir.lowered)
        return self._segments[copy]
