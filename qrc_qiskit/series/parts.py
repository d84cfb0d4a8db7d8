"""A date that is split over several columns: year, month, day, hour and so on."""

import itertools
import re

import numpy as np
import pandas as pd

from .cells import CLOCK, MONTHS, NUMBER, name_key
from .dates import Times
from .names import IDENTIFIER, PARTS
from .table import Table

_HOURS = ("hour", "hour and minute")
# For each part: its range, the lengths of its cycle, its spelling, and the parts that may follow.
_PARTS = {
    "year": (0, 0, (), "", ("quarter", "month", "week", "day of the year")),
    "quarter": (1, 4, (4,), "-Q{0}", ()),
    "month": (1, 12, (12,), "-{0}", ("day",)),
    "week": (1, 53, (52, 53), "-W{0}", ()),
    "day of the year": (1, 366, (365, 366), "-{0:03}", _HOURS),
    "day": (1, 31, (28, 29, 30, 31), "-{0}", _HOURS),
    "hour": (0, 24, (24,), " {0}", ("minute",)),
    "hour and minute": (0, 2400, (2400,), " {1}:{2:02}", ()),
    "minute": (0, 59, (60,), ":{0:02}", ("second",)),
    "second": (0, 59, (60,), ":{0:02}", ()),
}
_STARTS = {".0f": "year", "%Y-%m": "month", "%Y-%m-%d": "day"}
_WORDS = {
    "quarter": r"Q0?[1-4]",
    "month": rf"M\d\d|(?:{'|'.join(MONTHS.values())})\.?",
    "week": r"W\d\d?",
    "hour and minute": rf"{CLOCK}|\d\d?\.\d\d\.\d\d|\d\d?:\d\d - \d\d?:\d\d",
}


def join_parts(
    table: Table, column: int, start: Times, values: list[int], given: list[int]
) -> tuple[list[int], list[str] | None]:
    """The columns that refine the year or day in `column`, and the dates that they all spell."""
    used, part = [column], _STARTS.get(start.style)
    if part is None:
        return used, None
    texts = pd.Series(table.texts(column)).str.replace(r"[ T]00:00(:00)?$", "", regex=True)
    if part == "year":  # Tables often print a year only on its first row.
        texts = pd.Series(start.values).ffill().map("{:.0f}".format)
    while True:
        count = texts.nunique()
        repeats = count < 0.9 * len(texts)
        others = [k for k in given or range(len(table.kinds)) if k not in used]
        for finer, k in itertools.product(_PARTS[part][4], others):
            if not (given or repeats or finer in ("month", "day")):
                continue
            beside = repeats and k in (min(used) - 1, max(used) + 1) and k not in values
            trusted = bool(given) or (beside and not table.headers and count < 3)
            if spelt := _spell(table, k, finer, beside, trusted):
                part, texts, used = finer, texts + np.array(spelt, object), [*used, k]
                break
        else:
            return used, list(texts + ":00" * (part == "hour")) if len(used) > 1 else None


def _spell(table: Table, column: int, part: str, beside: bool, trusted: bool) -> list[str] | None:
    """What a column adds to each date, if it holds this part.

    Numbers in the part's range count if they bear its name, if they are `trusted`, or if they
    stand `beside` the other parts and run through its whole cycle.
    """
    low, high, cycles, form, _ = _PARTS[part]
    if table.kinds[column] != NUMBER:
        sample = table.texts(column, most=50)
        fits = [bool(re.fullmatch(_WORDS.get(part, "(?!)"), text, re.I)) for text in sample]
        return [f" {text}" for text in table.texts(column)] if np.mean(fits) > 0.9 else None
    name = name_key(table.name(column))
    named = re.fullmatch(rf"(?:{PARTS[part]})(?:[ _(].*)?", name)
    if not (named or trusted or (beside and not IDENTIFIER.fullmatch(name))):
        return None
    numbers = pd.to_numeric(pd.Series(table.texts(column)), errors="coerce").to_numpy(float)
    levels = np.unique(numbers[~np.isnan(numbers)])
    if not len(levels) or levels[0] < low or levels[-1] > high or (levels % 1).any():
        return None
    step = np.diff(levels).min() if len(levels) > 1 and levels[0] == 0 else 1
    whole = len(levels) * step in cycles and np.ptp(levels) == (len(levels) - 1) * step
    stacked = np.count_nonzero(np.diff(numbers)) < len(levels) < len(numbers) / 3
    whole &= not (stacked and table.headers)
    if part == "quarter":  # Under another name, 1 to 4 are more likely ids, or months.
        whole, trusted = whole and (trusted or not table.headers), False
    if not (named or trusted or whole):
        return None
    return [" ?" if np.isnan(n) else form.format(int(n), *divmod(int(n), 100)) for n in numbers]
