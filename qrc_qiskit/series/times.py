"""The columns that could hold a table's time, and how strong the evidence is for each."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..support.errors import QRCError
from .cells import NUMBER, TIME_OF_DAY
from .dates import DAYS, MONTHLY, MONTHS, YEARS, Times, read_dates, read_plain, read_unix
from .spacing import regularity
from .table import CALENDAR, CLOCK, Table, is_named

# 2024, FY2024, 2023/24, 2024*, or 2024 [YR2024].
_YEAR = re.compile(r"(?:FY|YR|X)? ?(\d{4})(?:[-/–](\d\d|\d{4})|\.0+|年| ?[\[(].*|[*pe])?")
# Digits that may spell a date, and how to write them out: 20240301 or 2024.03; a year with its
# week; and 01032024. Only the first is believed without a name such as `date`.
_DIGITS = [
    (r"((?:1[7-9]|20)\d\d(?:(?:\d\d){1,5}|[.-]\d\d)|\d\d?\.(?:19|20)\d\d)(?:\.0)?", r"\1"),
    (r"((?:19|20)\d\d)-?(0[1-9]|[1-4]\d|5[0-3])", r"\1-W\2"),
    (r"(\d\d?)(\d\d)((?:19|20)\d\d|\d\d)", r"\1-\2-\3"),
]


class _Part(NamedTuple):
    """A part of a date that may have a column of its own."""

    follows: str  # The parts that it may come after, with blanks between.
    highest: int
    spelling: str  # How its number is added to the date so far.
    names: str
    words: str = ""  # What the column may hold in place of numbers.


_MONTH = "m|mm|mo|mn|mo?nth|mon|monat|mois|m[eê]se?|maand|месяц|月"
_HOUR = "h|hh|hr|he|hour(.ending)?|hhmm|hrmn|time|stunde|heure|hora|ora|uur|час|时"
_PARTS = {
    "month": _Part("year", 12, "-{}", _MONTH, rf"M\d\d|(?:{'|'.join(MONTHS.values())})\.?"),
    "week": _Part("year", 53, "-W{}", "w|wk|(epi|iso.?)?week|kw|woche|semaine|semana", r"W\d\d?"),
    "yearday": _Part("year", 366, "-{:03}", "doy|[yj]?day|day.?of.?year|julian.?day"),
    "quarter": _Part("year", 4, "-Q{}", "q|qtr|quarter|quartal|trimestre", "Q0?[1-4]"),
    "day": _Part("month", 31, "-{}", "d|dd|dy|da|day|tag|jour|d[ií]a|giorno|dag|день|日"),
    "hour": _Part("day yearday", 24, "@{:02}", _HOUR),
    "clock": _Part("day yearday", 2400, "@{:04}", _HOUR, rf"{TIME_OF_DAY}( - .*)?|.?.\.\d\d\.\d\d"),
    "minute": _Part("hour", 59, ":{:02}", "mm|mi|mn|min|minute|minuto"),
    "second": _Part("minute", 59, ":{:02}", "s|ss|sec|second"),
    "half": _Part("hour clock minute second", -1, "", "am.?pm", r"[ap]\.?m\.?"),
}


class TimeColumn(NamedTuple):
    """A column, or the columns of a split date, read as times."""

    columns: list[int]
    times: Times
    dated: bool  # Real dates, which may move rows. Mere numbers never do.
    named: bool  # Under a name for time.
    first: bool  # The table's first column, not counting row names.
    distinct: bool  # At least half of the rows have a time of their own.


def find_times(
    table: Table, values: list[int], given: list[int], day_first: bool | None
) -> list[TimeColumn]:
    """The time in the `given` columns, or else each possible time, the likeliest first."""
    free = given or [k for k in table.columns if k not in values]
    first_columns = given[:1] or free  # Any others that are given hold further parts of one date.
    readings = (_read(table, k, free, given, day_first) for k in first_columns)
    found = [time for time in readings if time]
    if given and not (found and set(given) <= set(found[0].columns)):
        names = " and ".join(repr(table.name(k)) for k in given)
        raise QRCError(
            f"has no changing time that can be read in {names}, which starts "
            f"{' '.join(table.rows[0].cell(k) for k in given)[:60]!r}. Give --time a column of "
            "dates or numbers, or the parts of a date from the year down."
        )

    def likelihood(time: TimeColumn) -> tuple[float, ...]:
        # A time that already runs forward shows that the file is in order. Row numbers do not.
        named = time.named and not is_named(table.name(time.columns[0]), "index")
        forward = (time.dated or named) and time.distinct and time.times.rising
        fineness = round(len(time.times.distinct) / len(table.rows), 1)
        return forward, time.dated, named, fineness, len(time.columns)

    return sorted(found, key=likelihood, reverse=True)


def read_calendar(texts: list[str], named: bool, day_first: bool | None = None) -> Times | None:
    """Cells as dates, Unix times or years, if they could be. `named` is for a name like `date`."""
    years = map(_YEAR.fullmatch, filter(None, texts))
    if all(m and (not m[2] or (int(m[2]) - int(m[1])) % 100 == 1) for m in years):
        texts = [_YEAR.sub(r"\1", text) for text in texts]
    filled = [text for text in texts if text]
    for pattern, form in _DIGITS if named else _DIGITS[:1]:
        if filled and all(re.fullmatch(pattern, text) for text in filled):
            times = read_dates([re.sub(pattern, form, text) for text in texts], day_first)
            if times and 1 - times.unread > 0.98 * len(filled) / len(texts):
                return times
    if not all(re.fullmatch(r"[-+]?\d*[.,]?\d+([eE][-+]?\d+)?", text) for text in filled[:99]):
        return read_dates(texts, day_first)
    numbers = read_plain(texts)
    if not len(numbers.distinct):
        return None
    are_years = numbers.distinct[0] >= (1000 if named else 1500) and numbers.distinct[-1] <= 2200
    return numbers if are_years else read_unix(numbers)


def _read(
    table: Table, column: int, free: list[int], given: list[int], day_first: bool | None
) -> TimeColumn | None:
    """The time that starts in this column, with any finer parts in the `free` ones."""
    name = table.heading(column)
    numeric = table.kinds[column] == NUMBER
    named = bool(given) or is_named(name)
    first = column == 0 or (column == 1 and bool(table.headers) and not table.heading(0))
    hinted = column == table.numeric[0] or name.lower().endswith("date")
    if numeric and not (named or first or hinted):
        return None
    if not numeric and not any(re.search(r"\d\d", text) for text in table.texts(column, most=20)):
        return None
    names_a_date = bool(given) or is_named(name, CALENDAR)
    columns = [column]
    texts = table.texts(column)
    times = read_calendar(texts, names_a_date or is_named(name, "week"), day_first)
    if times:
        repeats = len(times.distinct) < len(texts) / 2
        by_place = len(given) > 1 or (numeric and repeats and not named)
        columns, texts = _join_parts(table, column, times, free, by_place)
        times = read_dates(texts, day_first) if len(columns) > 1 else times
    has_date = bool(times and not times.style.startswith("%H"))
    if numeric and named and not times:
        times = read_plain(texts)
    if not times or times.unread >= 0.5 or len(times.distinct) < 2:
        return None

    if not numeric:  # A time of day may be a duration, unless its name and its order agree.
        dated = has_date or (named and times.falling)
    elif names_a_date:
        dated = has_date
    elif is_named(name, CLOCK):
        dated = times.values.dtype.kind == "M"
    else:  # With no such name, only digits that follow the calendar, month after month, will do.
        spelt = times.values.dtype.kind == "M" and texts[0][:4] == str(times.values[0])[:4]
        dated = spelt and len(times.distinct) > 12 and regularity(times.distinct) > 0.8
    return TimeColumn(columns, times, dated, named, first, 2 * len(times.distinct) >= len(texts))


def _join_parts(
    table: Table, column: int, start: Times, free: list[int], by_place: bool
) -> tuple[list[int], list[str]]:
    """The columns that refine the year, month or day in `column`, and the dates that they spell.

    A part is known by its name or its words. With `by_place`, the next column may be one too.
    """
    used = [column]
    texts = pd.Series(table.texts(column))
    last = {YEARS: "year", MONTHLY: "month", DAYS: "day"}.get(start.style, "clock")
    if last == "year":  # Tables often print a year only on its first row.
        texts = pd.Series(start.values).ffill().map("{:.0f}".format)
    elif last == "day":
        texts = texts.str.replace(r"[ T]00:00(:00)?$", "", regex=True)
    for name, part in _PARTS.items():
        needs_no_clock = "day" in last and texts.nunique() >= 0.9 * len(texts)
        if last not in part.follows.split() or needs_no_clock:
            continue
        others = [k for k in free if k not in used]
        known = [k for k in others if _is_part(table, k, part)]
        beside = [k for k in others[:1] if by_place and table.kinds[k] == NUMBER]
        beside = [k for k in beside if not any(_is_part(table, k, p) for p in _PARTS.values())]
        for k in known or beside:
            if added := _spell(table, k, part):
                texts = texts + np.array(added, object)
                used = [*used, k]
                last = name
                break
    return used, list(texts)


def _is_part(table: Table, column: int, part: _Part) -> bool:
    if table.kinds[column] == NUMBER:
        return is_named(table.heading(column), part.names)
    words = [bool(t and re.fullmatch(part.words, t, re.I)) for t in table.texts(column, most=50)]
    return bool(np.mean(words) > 0.9)


def _spell(table: Table, column: int, part: _Part) -> list[str] | None:
    """What a column adds to each date, if its values suit this part."""
    if table.kinds[column] != NUMBER:
        return [f" {text}" for text in table.texts(column)]
    numbers = read_plain(table.texts(column))
    if not np.isin(numbers.distinct, range(part.highest + 1)).all():
        return None
    return [" ?" if np.isnan(n) else part.spelling.format(int(n)) for n in numbers.values]
