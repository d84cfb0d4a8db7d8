"""Put rows in time order, and count what is repeated or absent."""

import numpy as np
import pandas as pd

from ..support.errors import QRCError
from .axis import TimeAxis
from .cells import DATE, name_key
from .dates import Times
from .names import TIME_NAMES
from .spacing import find_spacing
from .table import Table
from .times import Timing

_HOUR = np.timedelta64(1, "h")
_REVERSED = "The file runs from newest to oldest, and was reversed."


def arrange(
    table: Table, timing: Timing | None, order: str, facts: dict[str, str], notes: list[str]
) -> tuple[np.ndarray, TimeAxis | None]:
    """The indices of the rows from oldest to newest, and their times."""
    rows = np.arange(len(table.rows))[:: -1 if order == "newest-first" else 1]
    if order == "newest-first":
        notes.append(_REVERSED)
    if timing is None:
        return rows, None
    name = " ".join(filter(None, (table.name(k, "") for k in timing.columns))) or "time"
    times = _settle(table, timing, order, notes)
    if times.unread:
        unread = np.flatnonzero(np.isnan(times.keys))
        notes.append(
            f"{len(unread):,} row(s) have no readable time in {name!r}, the first on line "
            f"{table.rows[unread[0]][0]}. Each stays beside the row above it."
        )
    if order == "auto":
        rows = _sorted_rows(times)
        if (np.diff(rows) == -1).all():
            notes.append(_REVERSED)
        elif (np.diff(rows) != 1).any():
            notes.append(f"The rows were out of order, and were sorted by {name!r}.")
    elif (np.diff(_fold(times, rows)) < 0).any():
        notes.append(f"--order {order} is followed, but the times in {name!r} then do not rise.")
        if np.nanargmax(times.keys[rows][::-1]):
            facts["time"] = f"{name}, left out of results because it does not end on its latest"
            return rows, None
    zones = None if times.zones is None else times.zones[rows]
    axis = TimeAxis(name, times.values[rows], find_spacing(times.distinct), times.style, zones)
    facts["time"] = ", ".join(map(table.name, timing.columns))
    _report(axis, _fold(times, rows), facts, notes)
    return rows, axis


def note_unused(table: Table, values: list[int], notes: list[str]) -> None:
    """Where no time was found, name a column that seemed to promise one."""
    for k, kind in enumerate(table.kinds):
        promising = kind == DATE or name_key(table.name(k)) in TIME_NAMES
        if promising and k not in values and len(set(table.texts(k))) > 1:
            notes.append(
                f"The times in {table.name(k)!r} are not in order, or could not be read as dates; "
                "rows keep the file's order. --time names a column to sort by."
            )
            return


def _settle(table: Table, timing: Timing, order: str, notes: list[str]) -> Times:
    """Choose between the day and the month first, where both fit equally well."""
    readings = [timing.times, *timing.rivals]
    if order != "auto":
        contrary = [times.steps[order == "oldest-first"] for times in readings]
        readings = [
            t for t, count in zip(readings, contrary, strict=True) if count == min(contrary)
        ]
    best, *rivals = readings
    if rivals:
        row = int(np.nanargmax(abs(best.keys - rivals[0].keys)))
        text = " ".join(table.texts(k)[row] for k in timing.columns)
        if order == "auto" and any((_sorted_rows(t) != _sorted_rows(best)).any() for t in rivals):
            raise QRCError(
                f"is ambiguous: the order of dates such as {text!r} depends on whether the day "
                "comes first. Settle it with --day-first or --month-first, or with --order."
            )
        notes.append(
            f"{text!r} is read as {best.values[row].astype('datetime64[D]')}; --day-first or "
            "--month-first settles that."
        )
    return best


def _sorted_rows(times: Times) -> np.ndarray:
    rising, falling = times.steps
    rows = np.arange(len(times.values))[:: -1 if falling > rising else 1]
    keys = pd.Series(_fold(times, rows), rows).sort_index().ffill().bfill().to_numpy()
    return rows[np.argsort(keys[rows], kind="stable")]


def _clocks_may_change(times: np.ndarray) -> np.ndarray:
    """Whether each time is in the small hours of a Sunday in spring or autumn."""
    index = pd.DatetimeIndex(times)
    return (index.day_of_week == 6) & (index.hour < 4) & index.month.isin([3, 4, 9, 10, 11])


def _fold(times: Times, rows: np.ndarray) -> np.ndarray:
    """The rows' keys, where an hour that local clocks show twice follows its first showing."""
    keys, values = times.keys[rows], times.values[rows]
    if times.zones is None and "%H" in times.style:
        again = np.flatnonzero(pd.Index(values).duplicated() & _clocks_may_change(values))
        step = np.median(np.diff(times.distinct))
        for _, night in pd.Series(again).groupby(values[again].astype("datetime64[D]")):
            if len(night) * step == _HOUR and np.ptp(values[night]) == _HOUR - step:
                keys[night] = keys[night].max() + 1 + np.arange(len(night))
    return keys


def _report(axis: TimeAxis, keys: np.ndarray, facts: dict[str, str], notes: list[str]) -> None:
    known = ~np.isnan(keys)
    repeated = known & pd.Index(keys).duplicated()
    rows = np.flatnonzero(known & ~repeated)
    rows = rows[np.argsort(keys[rows])]
    steps = np.diff(axis.spacing.number(axis.values[rows]))
    if (
        axis.zones is not None
    ):  # Across a change of clocks, the shorter of clock time and true time.
        shift = np.diff(keys[rows]) - np.diff(axis.values[rows]) / np.timedelta64(1, "us")
        steps[(shift != 0) & (np.diff(keys[rows]) <= np.median(np.diff(keys[rows])))] = 1
    elif "%H" in axis.style:
        lengths = np.diff(axis.values[rows])
        changed = (lengths == np.median(lengths) + _HOUR) | (lengths <= 0 * _HOUR)
        steps[changed & _clocks_may_change(axis.values[rows[:-1]])] = 1
    # A row whose time is unreadable is not absent.
    absent = np.maximum(np.round(steps) - 1 - np.diff(np.cumsum(~known)[rows]), 0)
    regular = np.mean(abs(steps - 1) < 0.25) >= 0.5 and np.mean(steps < 0.75) < 0.1

    def label(row: int) -> str:
        return axis[row : row + 1].labels()[0]

    facts["time span"] = f"{label(rows[0])} to {label(rows[-1])}"
    facts["spacing"] = f"{axis.spacing}" if regular else f"irregular, typically {axis.spacing}"
    facts["repeated times"] = str(repeated.sum())
    if repeated.any():
        notes.append(
            f"{repeated.sum():,} repeated time(s), the first {label(int(repeated.argmax()))}: "
            "every row is kept."
        )
    if not regular:
        notes.append(f"The spacing is {facts['spacing']}, but rows are taken as equally spaced.")
        return
    facts["absent times"] = f"{absent.sum():.0f}"
    if absent.any():
        notes.append(
            f"{absent.sum():,.0f} absent time(s) at a spacing of {axis.spacing}, in "
            f"{np.count_nonzero(absent):,} gap(s), the first after "
            f"{label(rows[np.flatnonzero(absent)[0]])}. Rows are taken as equally spaced."
        )
