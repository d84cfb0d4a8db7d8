"""Cutting the signal of an online run into segments, each of which is one execution.

A segment begins at the reservoir's start. So one that lies amid the signal first replays the
inputs before its rows, until the step has forgotten that start: its warm-up.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...simulation.choice import row_work, state_for
from ...simulation.echo import steps_to_forget
from ...support.errors import QRCError, TooLargeError, warn_user
from ...support.threads import threads_for
from ..request import Request

MAX_STEPS = 1000
"""The most steps in one circuit. How long a circuit IBM's service takes is not known."""
NO_ROW = -1

_ROWS = 200  # So many steps last about three times the delay between two executions.
_ROWS_FOR_A_WARM_UP_STEP = 4
_STRETCHES = 4  # The parts of the signal on which the warm-up is measured.
_UNKNOWN_WARM_UP, _MOST_WORK = 100, 1e9
_MOST_PADDING = 16  # Idle steps that a segment takes on so that it can share a longer circuit.


@dataclass(frozen=True)
class Segment:
    """The inputs `first` to `last` of a request's signal, which give its `rows`."""

    first: int
    last: int
    rows: range

    @property
    def steps(self) -> int:
        """Its length, with the warm-up."""
        return self.last + 1 - self.first


def segment_rows(request: Request, most_steps: int = MAX_STEPS) -> list[np.ndarray]:
    """A table (segments, steps) for each length of circuit: each step's row, or `NO_ROW`."""
    tables: list[list[np.ndarray]] = []
    steps = math.inf
    for segment in sorted(_segments(request, most_steps), key=lambda one: -one.steps):
        if segment.steps < steps - _MOST_PADDING:
            steps = segment.steps
            tables.append([])
        line = np.full(int(steps), NO_ROW)
        line[request.ends[segment.rows] - segment.first] = segment.rows
        tables[-1].append(line)
    return [np.array(sorted(lines, key=np.max)) for lines in tables]


def single_rows(request: Request, most_steps: int = MAX_STEPS) -> list[np.ndarray]:
    """As `segment_rows`, with a table for each row, for rows that must run one after another."""
    _, lengths = request.spans(slice(None))
    warm_up = warm_up_steps(request) if lengths.max() > _MOST_PADDING else None
    if warm_up is None or 2 * warm_up > most_steps:
        _check_fits(int(lengths.max()), warm_up, most_steps)
    else:
        lengths = np.where(lengths > _MOST_PADDING, np.minimum(lengths, warm_up + 1), lengths)
    return [np.array([[NO_ROW] * (steps - 1) + [row]]) for row, steps in enumerate(lengths)]


def _segments(request: Request, most_steps: int) -> list[Segment]:
    """Segments of about equal length, none of which crosses from one sequence to the next."""
    ends, lengths = request.spans(slice(None))
    origins = ends + 1 - lengths
    if lengths.max() <= min(_MOST_PADDING, most_steps) or _is_whole(request, most_steps):
        warm_up = None
    else:
        warm_up = warm_up_steps(request)
    if warm_up is None or 2 * warm_up > most_steps:
        _check_fits(int(lengths.max()), warm_up, most_steps)
        warm_up, span = most_steps, most_steps
    else:
        span = min(max(_ROWS, _ROWS_FOR_A_WARM_UP_STEP * warm_up), most_steps - warm_up)

    segments, row = [], 0
    while row < len(ends):
        origin = origins[row]
        final = ends[np.searchsorted(origins, origin, "right") - 1]
        first = max(origin, ends[row] - warm_up)
        # The segments that are left share the inputs and the warm-ups evenly.
        count = max(1, math.ceil((final + 1 - first - warm_up) / span))
        steps = math.ceil((final + 1 - first + (count - 1) * warm_up) / count)
        stop = int(np.searchsorted(ends, first + steps))
        segments.append(Segment(int(first), int(ends[stop - 1]), range(row, stop)))
        row = stop
    return segments


def _is_whole(request: Request, most_steps: int) -> bool:
    """Whether every sequence is short and read throughout, so that nothing is to be cut."""
    return bool(request.read.all()) and request.longest_sequence <= min(_ROWS, most_steps)


def _check_fits(history: int, warm_up: int | None, most_steps: int) -> None:
    """Without a warm-up, each sequence must run whole."""
    if history <= most_steps:
        return
    if warm_up is None:
        raise QRCError(
            f"This step does not forget its start within {MAX_STEPS // 2} steps, so a signal of "
            f"{history:,} inputs cannot be cut into segments, and a circuit holds at most "
            f"{most_steps:,} steps. Couple the memory more strongly to the qubits that are "
            "measured and reset, or set a window."
        )
    raise QRCError(
        f"A job has room for the if_tests of only {most_steps} steps of these copies, and the "
        f"warm-up alone takes {warm_up}. Use fewer copies, or a controlled gate for the branch."
    )


def warm_up_steps(request: Request) -> int | None:
    """After how many of the request's inputs the features no longer depend on the start.

    It compares very different starts, without noise, on a few stretches of the signal. None says
    that they still differ after half of `MAX_STEPS`.
    """
    step = request.reservoir.lowered
    if not step.memory:
        return 0
    try:
        is_quick = row_work(step) <= _MOST_WORK
        state = state_for(step, request.observables.codes, None) if is_quick else None
    except TooLargeError:
        state = None
    if state is None:
        warn_user(
            f"This step is too large to simulate how fast it forgets, so each segment gets a "
            f"warm-up of {_UNKNOWN_WARM_UP} steps. If it remembers for longer, set a window."
        )
        return _UNKNOWN_WARM_UP
    longest = 0
    with threads_for(state.largest_product):
        for stretch in range(_STRETCHES):
            places = len(request.signal) * stretch // _STRETCHES + np.arange(MAX_STEPS // 2)
            inputs = request.signal.take(places, axis=0, mode="wrap")
            if (steps := steps_to_forget(state, inputs, len(request.observables.codes))) is None:
                return None
            longest = max(longest, steps)
    return longest
