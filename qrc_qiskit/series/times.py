"""Which columns of a table hold its time, judged by what is in them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..support.errors import QRCError
from .cells import DATE, MISSING, NUMBER, name_key
from .dates import Times, read_dates
from .names import COUNTER, CYCLE, TIMELY
from .panels import id_columns
from .parts import join_parts
from .spacing import regularity
from .stamps import read_plain, read_times
from .table import Table

_DIGITS = r"^(?:\d\d?\.)?(?:[12]\d{3}|\d{6}|-?\d{8,19})(?:[.,]\d+)?$"


class Timing(NamedTuple):
    """The columns that hold the time, the best reading of them, and any that is as good."""

    columns: list[int]
    times: Times
    rivals: list[Times]


def find_time(
    table: Table, values: list[int], given: list[int], day_first: bool | None
) -> Timing | None:
    """The time in the `given` columns, or else the best that is not among the `values`."""
    found = []
    for column in given[:1] or [k for k in range(len(table.kinds)) if k not in values]:
        if not given and not _may_be_time(table, column):
            continue
        timing = _read(table, column, values, given, day_first)
        if timing and (given or timing.times.sure or _is_believable(table, timing, values)):
            found.append(timing)
    if given and not (found and set(given) <= set(found[0].columns)):
        names = " and ".join(repr(table.name(k)) for k in given)
        raise QRCError(
            f"has no changing time that can be read in {names}, which starts "
            f"{' '.join(table.texts(k)[0] for k in given)[:60]!r}. Give --time a column of dates "
            "or numbers, or the parts of a date from the year down."
        )
    return max(found, key=lambda timing: _merit(table, timing), default=None)


def _read(
    table: Table, column: int, values: list[int], given: list[int], day_first: bool | None
) -> Timing | None:
    """The time that starts in this column, with any finer parts in others."""
    texts, name, columns = table.texts(column), name_key(table.name(column)), [column]
    if readings := read_times(texts, bool(given or TIMELY.search(name)), leading=column == 0):
        columns, joined = join_parts(table, column, readings[0], values, given[1:])
        readings = read_dates(joined) if joined else readings
    elif table.kinds[column] == NUMBER and (given or COUNTER.fullmatch(name)):
        readings = [read_plain(texts)]
    if len(readings) == 3 and day_first is not None:
        readings = [readings[0 if day_first else 1]]
    best = _best([times for times in readings if times.unread < 0.5 and len(times.distinct) > 1])
    return Timing(columns, best[0], best[1:]) if best else None


def _merit(table: Table, timing: Timing) -> tuple[float, ...]:
    """Dates beat mere numbers, and a name beats none. Then the finer and the more orderly wins."""
    times, name = timing.times, name_key(table.name(timing.columns[0]))
    rank = 3 if "%Y" in times.style else 2 * bool(TIMELY.search(name)) or name != "index"
    fine = round(len(times.distinct) / len(table.rows), 1)
    return times.sure, times.sure or rank, fine, not min(times.steps), len(timing.columns)


def times_across(table: Table) -> list[int]:
    """The columns whose names are times in order, as in a table with one series a row."""
    numeric = [k for k, kind in enumerate(table.kinds) if kind in (NUMBER, MISSING)]
    names = pd.Series({k: table.name(k, "") for k in numeric}, dtype=str)
    shapes = names[names.str.contains(r"\d\d")].str.replace(r"[A-Za-z]+", "a", regex=True)
    shapes = shapes.str.replace(r"\d+", "0", regex=True)
    columns = list(shapes.index[shapes.isin(shapes.mode()[:1])])
    if len(columns) < 3 or DATE in table.kinds[:1]:
        return []
    readings = read_times([table.name(k) for k in columns], named=False)
    orderly = any(not times.unread and not min(times.steps) for times in readings)
    return columns if orderly else []


def _may_be_time(table: Table, column: int) -> bool:
    """A quick look at a few rows, which spares reading every column."""
    name, kind = name_key(table.name(column)), table.kinds[column]
    if kind in (DATE, MISSING) or TIMELY.search(name) or COUNTER.fullmatch(name):
        return kind != MISSING
    texts = pd.Series(table.texts(column, most=20))
    form = _DIGITS if kind == NUMBER else r"\d\d"
    return bool(texts.str.contains(form).mean() > 0.7)


def _best(readings: list[Times]) -> list[Times]:
    """The distinct readings that are the most complete, orderly and regular, shortest first."""

    def faults(times: Times) -> tuple[float, bool, float]:
        return times.unread, min(times.steps) > 0.01 * sum(times.steps), -regularity(times.distinct)

    distinct = list({times.values.tobytes(): times for times in readings}.values())
    if len(distinct) < 2:
        return distinct
    least = min(map(faults, distinct))
    best = [times for times in distinct if faults(times) == least]
    return sorted(best, key=lambda times: np.ptp(times.distinct))


def _is_believable(table: Table, timing: Timing, values: list[int]) -> bool:
    """Whether numbers that might be measurements behave as only a time does."""
    times, rows = timing.times, len(table.rows)
    if not min(times.steps):
        return True
    cyclic = CYCLE.fullmatch(name_key(table.name(timing.columns[0]))) and "%" not in times.style
    if cyclic or times.style.startswith("%H"):
        return False
    regular = regularity(times.distinct) > 0.9
    if len(times.distinct) > 0.85 * rows:
        return (regular and rows >= 10) or min(times.steps) <= 0.01 * rows
    mostly_in_order = min(times.steps) < 0.25 * sum(times.steps)
    return regular and mostly_in_order and bool(id_columns(table, times, timing.columns + values))
