"""A reservoir, engine and measurement that are prepared once and then fed."""

import copy
import functools
import itertools
import secrets
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..measurement.base import Measurement
from ..measurement.standard import as_measurement
from ..reservoirs.base import Reservoir
from ..reservoirs.presets import as_reservoir
from ..simulation.state import Schedule
from ..support.checks import array_bytes, check_integer, check_memory, check_seed
from ..support.errors import QRCError
from ..support.progress import progress
from ..support.storage import digest_key
from .base import Engine, Session, as_engine
from .doubts import warn_if_input_is_unseen, warn_if_unforgetting
from .features import Checkpoint, Features, joined, split
from .request import Request
from .simulating import OnlineSimulation, Simulation

EVERY = slice(None)
_COUNT_BYTES = 200  # One line of the table of counts, while it is built.


class Feeder:
    """Feeds one signal piece by piece, or a batch of others. The arguments are those of `run`.

    A row's shots depend on the seed, the reservoir, the window and every input so far.
    """

    def __init__(
        self,
        reservoir: Reservoir | str,
        *,
        engine: Engine | str = "aer",
        measurement: Measurement | None = None,
        window: int | None = None,
        seed: int | None = None,
        state: Checkpoint | None = None,
        counts: bool = False,
        check_echo: bool = True,
    ) -> None:
        self.engine = as_engine(engine)
        self.reservoir = as_reservoir(reservoir)
        self.window = None if window is None else check_integer(window, "window", most=10**9)
        self.observables = as_measurement(measurement).for_reservoir(self.reservoir)
        self._keeps_counts = bool(counts)
        self._checks_echo = bool(check_echo)
        if counts and self.observables.settings is None:
            raise QRCError("Exact values have no counts. Pass a measurement such as Shadows(6400).")
        # Otherwise each row replays the recent inputs from the start.
        self._holds_state = self.engine.simulates and self.window is None
        self._feedback_columns = self._find_feedback()
        self._at = self._checkpoint(state, check_seed(seed))
        self._has_started = self._at.stored is not None
        self._has_warned = False

    def _find_feedback(self) -> list[int]:
        wanted = self.reservoir.feedback_labels
        if missing := [label for label in wanted if label not in self.labels]:
            choices = ", ".join(self.labels[:8]) + (", …" if self.width > 8 else "")
            raise QRCError(
                f"feedback takes {missing[0]!r}, which is no feature of this measurement. Measure "
                f"it too, or choose from: {choices}."
            )
        return [self.labels.index(label) for label in wanted]

    @property
    def _followed_shots(self) -> int:
        """How many shots are followed as histories of their own, if any are."""
        settings = self.observables.settings
        online = self._holds_state and self.reservoir.is_read_by_bits
        # Without a memory the rows are independent, and are drawn from their exact odds.
        return settings.shots if online and settings and self.reservoir.lowered.memory else 0

    def _checkpoint(self, given: Checkpoint | None, seed: int | None) -> Checkpoint:
        setup = (self.reservoir, self.window, self.engine.state_kind, self._followed_shots)
        if given is None:
            default = self.engine.default_seed
            given = Checkpoint(setup, secrets.randbits(62) if default is None else default)
        elif not isinstance(given, Checkpoint) or given.setup != setup:
            raise QRCError(
                "state must be the .state of a run with the same reservoir, window and engine, "
                "and for a step that measures with the same shots."
            )
        return given if seed is None else replace(given, seed=seed)

    @property
    def labels(self) -> list[str]:
        """The name of each feature."""
        return self.observables.labels

    @property
    def width(self) -> int:
        """The number of features."""
        return self.observables.width

    @property
    def state(self) -> Checkpoint:
        """Where the signal stands, for another feeder to go on from."""
        session = vars(self).get("_session")
        if self._has_started and isinstance(session, Simulation | OnlineSimulation):
            return replace(self._at, stored=session.current.copy())
        return self._at

    def __getstate__(self) -> dict[str, object]:
        # Simulators and compiled circuits do not pickle. They are made again from the state.
        kept = {k: v for k, v in vars(self).items() if k not in ("_session", "_exact", "step")}
        return kept | {"_at": self.state}

    def _prepare(self, stored: np.ndarray | None) -> Session:
        if not self.engine.simulates:
            return self.engine.prepare(self.reservoir, self.observables)
        kind = OnlineSimulation if self._followed_shots else Simulation
        return kind(self.engine, self.reservoir, self.observables, stored)

    @cached_property
    def _session(self) -> Session:
        return self._prepare(self._at.stored)

    def warn_of_doubts(self, rows: int) -> None:
        """Warn, once, of a reservoir that cannot give useful features."""
        if not self._has_warned:
            self._has_warned = True
            warn_if_input_is_unseen(self.reservoir, self.engine, self.window)
            if self._checks_echo:
                warn_if_unforgetting(self.reservoir, self.engine, self.window, rows)

    @cached_property
    def _salt(self) -> np.uint64:
        """What, besides the inputs, decides the keys of the shots."""
        text = f"{self._at.seed} {self.reservoir.fingerprint} {self.window}"
        return np.uint64(digest_key(text.encode()))

    def _keys(self, signal: np.ndarray, first: np.ndarray, history: int) -> tuple[np.ndarray, int]:
        """A random key for each input, and the hash of all inputs up to the last."""
        if self.observables.settings is None:
            # No keys are needed. But a run with shots may go on from here, and needs the hash.
            return np.zeros(0, np.uint64), zlib.crc32(signal.tobytes(), history % 2**32)
        from ..measurement.draws import chain

        # Rounded, so that the last bits of a user's scaling do not matter. Adding 0 turns −0 to 0.
        bits = (np.rint(signal.reshape(len(signal), -1) * 2.0**36) + 0.0).view(np.uint64)
        keys, after = chain(np.uint64(history), self._salt, bits, first)
        return keys, int(after)

    def _check_size(self, rows: int) -> None:
        observables = self.observables
        size = array_bytes(observables.width)
        if observables.is_combined:
            size += array_bytes(observables.nodes * len(observables.codes))
        what = f"{rows:,} rows of {observables.width:,} features"
        if self._keeps_counts and (settings := observables.settings):
            size += _COUNT_BYTES * min(settings.shots, settings.count * 2**settings.bits)
            what += " with their counts"
        mend = "Choose fewer features (of Targeted, with free=False), run the signal in pieces"
        check_memory(rows * size, what, mend)

    def _request(
        self, signals: Sequence[np.ndarray], read: slice, at: Checkpoint, continues: bool
    ) -> tuple[Request, int]:
        """The request for checked signals, and the hash of the inputs up to its last."""
        self._check_size(sum(len(range(len(one))[read]) for one in signals))
        signal = np.concatenate(signals) if len(signals) > 1 else np.ascontiguousarray(signals[0])
        edges = [0, *itertools.accumulate(map(len, signals))]
        first, marks = np.zeros((2, len(signal)), dtype=bool)
        first[edges[1:-1]] = True
        for start, stop in itertools.pairwise(edges):
            marks[start:stop][read] = True
        keys, history = self._keys(signal, first, at.history)
        if at.recent is not None:
            signal = np.concatenate([at.recent, signal])
            marks = np.concatenate([np.zeros(len(at.recent), dtype=bool), marks])
        request = Request(
            self.reservoir,
            self.observables,
            self.window,
            signal=signal,
            origins=np.array(edges[:-1]),
            read=marks,
            step_keys=keys,
            continues=continues,
            seed=at.seed,
            piece=at.piece,
            keep_counts=self._keeps_counts,
        )
        return request, history

    def _checked(self, signals: Iterable[ArrayLike]) -> list[np.ndarray]:
        if not (checked := [self.reservoir.check_signal(signal) for signal in signals]):
            raise QRCError("signals is empty: give at least one signal.")
        return checked

    def request(self, signals: Iterable[ArrayLike], read: slice = EVERY) -> Request:
        """What an engine would be asked for a batch. Zeros stand for what would be fed back."""
        start = Checkpoint(self._at.setup, self._at.seed)
        if self._feedback_columns:
            return self._foreseen(self._checked(signals), start)
        request, _ = self._request(self._checked(signals), read, start, continues=False)
        return request

    def _foreseen(self, signals: Sequence[np.ndarray], at: Checkpoint) -> Request:
        """The rows of a run with feedback as one request, with zeros for what is fed back."""
        zeros = ((0, 0), (0, len(self._feedback_columns)))
        completed = [np.pad(signal.reshape(len(signal), -1), zeros) for signal in signals]
        request, _ = self._request(completed, EVERY, at, continues=False)
        return request

    def features(self, signal: ArrayLike, read: slice = EVERY) -> Features:
        """Go on with the signal. Only the inputs that `read` picks give a row and cost shots."""
        inputs = self.reservoir.check_signal(signal)
        self.warn_of_doubts(len(inputs))
        if self._feedback_columns:
            with self.engine.row_by_row(functools.partial(self._foreseen, [inputs], self._at)):
                return self._with_feedback(inputs, read)
        return self._go_on(inputs, read)

    def _go_on(self, inputs: np.ndarray, read: slice) -> Features:
        at, recent = self._at, None
        request, history = self._request([inputs], read, at, self._has_started)
        if request.rows or self._holds_state:
            with progress("Running the reservoir", request.rows) as advance:
                features = self._session.execute(request, advance)
        else:
            features = Features(np.zeros((0, self.width)), self.observables)
        if not self._holds_state:
            needed = len(request.signal) if self.window is None else self.window - 1
            recent = request.signal[max(0, len(request.signal) - needed) :].copy()
        piece = at.piece + bool(request.rows)
        self._at = replace(at, stored=None, recent=recent, history=history, piece=piece)
        self._has_started = self._holds_state
        return features

    def _with_feedback(self, inputs: np.ndarray, read: slice) -> Features:
        """One row at a time, as each takes features of the one before. All of them cost shots."""
        self._check_size(len(inputs))
        rows = []
        with progress("Running the reservoir", len(inputs)) as advance:
            for values in inputs:
                before = self._at.fed_back or (0.0,) * len(self._feedback_columns)
                completed = np.append(values, before)[None]
                self.reservoir.lowered.check_angles(completed)
                rows.append(self._go_on(completed, EVERY))
                measured = rows[-1].values[0, self._feedback_columns]
                self._at = replace(self._at, fed_back=tuple(measured.tolist()))
                advance(1)
        return joined(rows[read], self.observables)

    def feed(self, signal: ArrayLike, read: slice = EVERY) -> np.ndarray:
        """The values of `features`, (rows, features)."""
        return self.features(signal, read).values

    @cached_property
    def _exact(self) -> Simulation | None:
        """The simulation, if its exact values are the features as they are."""
        self.warn_of_doubts(rows=1)
        is_plain = self.observables.is_plain and not self._feedback_columns
        return self._session if is_plain and isinstance(self._session, Simulation) else None

    @cached_property
    def step(self) -> Callable[..., np.ndarray]:
        """The quickest function from one input to its row, for the closed loop of a forecast."""
        if self._holds_state and self._exact and (stepper := self._exact.state(None).stepper()):
            self._has_started = True
            return stepper
        return lambda value: self.steps(np.array([value], dtype=float))

    def steps(self, values: np.ndarray) -> np.ndarray:
        """The row after a few more inputs, for closed loops. Exact runs do not check the inputs."""
        if (simulation := self._exact) is None:
            return self.feed(values, slice(-1, None))[0]
        at, restart = self._at, not self._has_started
        values = values.reshape(-1) if self.reservoir.num_inputs == 1 else values
        if self.window is not None:
            values = np.concatenate([values] if at.recent is None else [at.recent, values])
            values = values[-self.window :]
            self._at = Checkpoint(at.setup, at.seed, None, values, at.history, at.piece)
        self._has_started = self._holds_state
        row = np.empty((1, self.width))
        marks = _marks(len(values), restart)
        schedule = Schedule(np.ascontiguousarray(values), marks.restart, marks.read)
        simulation.state(None if self.window is None else len(values)).play(schedule, row)
        return row[0]

    def batch_features(self, signals: Iterable[ArrayLike], read: slice = EVERY) -> list[Features]:
        """`features` of several signals, each from the reservoir's start."""
        if self._feedback_columns:
            checked = self._checked(signals)
            with self.engine.row_by_row(functools.partial(self.request, checked)):
                return self._one_by_one(checked, read)
        request = self.request(signals, read)
        self.warn_of_doubts(len(request.signal))
        whole = Features(np.zeros((0, self.width)), self.observables)
        if request.rows:
            with progress("Running the reservoir", request.rows) as advance:
                whole = self._prepare(None).execute(request, advance)
        return split(whole, np.searchsorted(request.ends, request.origins).tolist())

    def restart_from(self, start: Checkpoint) -> None:
        """Begin a new signal, from a checkpoint that stores no state."""
        self._at = start
        self._has_started = False

    def _one_by_one(self, signals: Sequence[np.ndarray], read: slice) -> list[Features]:
        self.warn_of_doubts(sum(map(len, signals)))
        other = copy.copy(self)
        at = Checkpoint(self._at.setup, self._at.seed)
        parts = []
        for signal in signals:
            other.restart_from(at)
            parts.append(other.features(signal, read))
            # The hash goes on, so that equal signals get different shots.
            ended = other.state
            at = replace(at, history=(ended.history + 1) % 2**64, piece=ended.piece)
        return parts

    def batch(self, signals: Iterable[ArrayLike], read: slice = EVERY) -> Sequence[np.ndarray]:
        """The values of `batch_features`."""
        return [features.values for features in self.batch_features(signals, read)]


@functools.lru_cache(maxsize=16)
def _marks(length: int, restart: bool) -> Schedule:
    """The marks of a closed loop's schedule, which take longer to make than a small step does."""
    return Schedule.ending_in_a_reading(np.zeros(length), restart=restart)
