"""Put rows in time order. The file's order stands unless there is strong evidence against it."""

import shlex

import numpy as np
import pandas as pd

from ..support.errors import QRCError
from .axis import TimeAxis
from .cells import NUMBER
from .dates import Times
from .spacing import DAY, find_spacing, regularity
from .table import Table, is_named
from .times import TimeColumn

_HOUR = np.timedelta64(1, "h")
# A clock with no AM or PM, a date that changes at another hour, and a year that starts in October.
_CYCLES = (12 * _HOUR, 24 * _HOUR, 366 * DAY)
_LONG_WEEKEND = 4  # The most steps between neighbours.


def choose_time(table: Table, found: list[TimeColumn], order: str) -> TimeColumn | None:
    """The likeliest time if it is plainly the table's axis. Note one that would move the rows."""
    axis = found[0] if found and _is_axis(table, found[0]) else None
    if order != "auto" or (axis and not axis.times.rising):
        return axis
    others = found
    if axis:  # Only dates can cast doubt on an axis, and beside dates only named ones.
        others = [own for own in found if own.dated and (own.named or not axis.dated)]
    if other := next((own for own in others if not own.times.rising), None):
        _note_unsorted(table, other)
    unread = [k for k in table.columns if table.kinds[k] != NUMBER and is_named(table.name(k))]
    if unread and not found and len(set(table.texts(unread[0]))) > 1:
        table.notes.append(
            f"{table.name(unread[0])!r} could not be read as dates, so the rows keep the file's "
            "order. --order newest-first reverses it."
        )
    return axis


def _is_axis(table: Table, time: TimeColumn) -> bool:
    times = time.times
    if times.rising:
        return time.dated or time.named or (time.first and time.distinct)
    if not time.dated or not (time.distinct or (time.named and times.falling)):
        return False
    if time.named or time.first:
        return True
    # Dates in a later column may be birthdays or expiries, above all if the first one counts rows.
    counted = (np.diff(pd.to_numeric(table.texts(0), errors="coerce")) == 1).all()
    return not counted and (times.falling or regularity(times.distinct) > 0.8)


def _note_unsorted(table: Table, time: TimeColumn) -> None:
    flags = " ".join(f"--time {shlex.quote(table.heading(k) or str(k + 1))}" for k in time.columns)
    table.notes.append(
        f"The values of {table.name(time.columns[0])!r} do not rise, but the rows are not sorted "
        f"by them. If they are the time, {flags} sorts by it, unless --order is given."
    )


def sort_rows(table: Table, time: TimeColumn | None, order: str, forced: bool) -> np.ndarray:
    """The rows' indices from oldest to newest. `forced` says that the user named the time."""
    backward = order == "newest-first"
    if time:
        _note_doubts(table, time, order)
        mostly_falls = np.sign(time.times.steps).sum() < 0
        backward |= order == "auto" and mostly_falls
    rows = np.arange(len(table.rows))
    if backward:
        rows = rows[::-1]
    if time and _steps_back(time.times, rows):
        if order == "auto" and (forced or not _are_runs(time.times, rows)):
            name = table.name(time.columns[0])
            table.notes.append(f"The rows were out of order, and were sorted by {name!r}.")
            keys = pd.Series(time.times.keys).ffill().bfill().to_numpy()
            return rows[np.argsort(keys[rows], kind="stable")]
        _note_unsorted(table, time)
    if backward:
        table.notes.append("The file runs from newest to oldest, and was reversed.")
    return rows


def _are_runs(times: Times, rows: np.ndarray) -> bool:
    """Whether the rows are runs that each go forward, rather than shuffled or misplaced."""
    rows = rows[~np.isnan(times.keys[rows])]
    steps = np.diff(times.values[rows])
    falls = -steps[np.diff(times.keys[rows]) < 0]
    for cycle in _CYCLES if times.values.dtype.kind == "M" else ():
        falls_by_a_cycle = ((falls > 0.7 * cycle) & (falls <= cycle)).all()
        if falls_by_a_cycle and np.median(abs(steps)) < cycle / 2:
            return True
    if 3 * len(falls) > len(steps) - 5:  # In a shuffled file, every other step falls.
        return False
    # Putting back a misplaced row or block takes at most three cuts, and leaves it near its new
    # neighbours. A mistyped year, or a clock that was reset, ends up far from them.
    places = find_spacing(times.distinct).number(times.values[rows])
    in_order = np.argsort(places, kind="stable")
    joints = np.diff(places[in_order])[np.diff(in_order) != 1]
    interleaved = len(joints) > 3 * len(falls)
    return interleaved or bool(np.mean(joints > _LONG_WEEKEND) > 0.2)


def _note_doubts(table: Table, time: TimeColumn, order: str) -> None:
    """Point out unreadable times, and dates in which the day or the month could be first."""
    times = time.times
    if len(unread := np.flatnonzero(np.isnan(times.keys))):
        table.notes.append(
            f"{len(unread):,} row(s) have no readable time in {table.name(time.columns[0])!r}, "
            f"the first on line {table.rows[unread[0]].line}. Each stays beside the row above it."
        )
    if times.rival:
        row = int(np.nanargmax(abs(times.keys - times.rival.keys)))
        text = " ".join(table.rows[row].cell(k) for k in time.columns)
        if order == "auto" and (np.argsort(times.keys) != np.argsort(times.rival.keys)).any():
            raise QRCError(
                f"is ambiguous: the order of dates such as {text!r} depends on whether the day "
                "comes first. Settle it with --day-first or --month-first, or with --order."
            )
        day = times.values[row].astype("datetime64[D]")
        table.notes.append(f"{text!r} is read as {day}; --day-first or --month-first settles that.")


def _clocks_may_change(times: Times, values: np.ndarray) -> np.ndarray:
    """Whether each value is in the small hours of a Sunday in spring or autumn."""
    if "%H" not in times.style:
        return np.zeros(len(values), bool)
    index = pd.DatetimeIndex(values)
    return (index.day_of_week == 6) & (index.hour < 4) & index.month.isin([3, 4, 9, 10, 11])


def _steps_back(times: Times, rows: np.ndarray) -> bool:
    """Whether time falls along these rows. The hour that local clocks show twice does not count."""
    keys = pd.Series(times.keys[rows])
    twice = keys.duplicated() & _clocks_may_change(times, times.values[rows])
    return not keys[~twice].dropna().is_monotonic_increasing


def make_axis(table: Table, time: TimeColumn, rows: np.ndarray) -> TimeAxis | None:
    """The times of the sorted rows, with facts on their spacing, repeats and gaps."""
    times = time.times
    distinct = times.distinct
    facts = table.facts
    notes = table.notes
    keys = pd.Series(times.keys[rows])
    facts["time"] = ", ".join(map(table.name, time.columns))
    if keys.dropna().iloc[-1] < keys.max() and _steps_back(times, rows):
        facts["time"] += ", left out of results because it does not end on its latest"
        return None
    name = " ".join(filter(None, map(table.heading, time.columns))) or "time"
    zones = None if times.zones is None else times.zones[rows]
    axis = TimeAxis(name, times.values[rows], find_spacing(distinct), times.style, zones)

    def label(value: np.generic) -> str:
        return axis[np.flatnonzero(axis.values == value)[:1]].labels()[0]

    repeated = keys.duplicated() & keys.notna() & ~_clocks_may_change(times, axis.values)
    steps = np.diff(axis.spacing.number(distinct))
    lengths = np.diff(distinct)
    if (changes := _clocks_may_change(times, distinct[:-1])).any():
        steps[changes & (lengths == np.median(lengths) + _HOUR)] = 1  # The hour skipped in spring.
    # Regular means that half of the steps are about one spacing, and few are much shorter.
    regular = np.mean(abs(steps - 1) < 0.25) >= 0.5 and np.mean(steps < 0.75) < 0.1
    facts["time span"] = f"{label(distinct[0])} to {label(distinct[-1])}"
    facts["spacing"] = f"{axis.spacing}" if regular else f"irregular, typically {axis.spacing}"
    facts["repeated times"] = str(repeated.sum())
    if repeated.any():
        first = label(axis.values[repeated][0])
        notes.append(f"{repeated.sum():,} repeated time(s), the first {first}: every row is kept.")
    if not regular:
        notes.append(f"The spacing is {facts['spacing']}, but rows are taken as equally spaced.")
        return axis
    gaps = np.flatnonzero(steps > 1.5)
    # A row whose time is unreadable is not absent.
    absent = max(int((np.round(steps[gaps]) - 1).sum() - keys.isna().sum()), 0)
    facts["absent times"] = str(absent)
    if absent:
        notes.append(
            f"{absent:,} absent time(s) at a spacing of {axis.spacing}, in {len(gaps):,} gap(s), "
            f"the first after {label(distinct[gaps[0]])}. Rows are taken as equally spaced."
        )
    return axis
