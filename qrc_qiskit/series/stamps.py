"""One column as times: dates, years, or digits that stand for a date."""

import dataclasses
import re

import numpy as np

from .cells import parse_number
from .dates import Times, read_dates
from .spacing import regularity

_YEAR = re.compile(r"(?:FY|YR|X)? ?(\d{4})(?:[-/–](\d\d|\d{4})|\.0+|年| ?[\[(].*|[*pe])?")
_NUMBER = re.compile(r"[-+]?\d*[.,]?\d+(?:e[-+]?\d+)?", re.IGNORECASE)
# Digits that are a date if every row's are, how to spell them, and whether a name must say so.
_DIGITS = [
    (r"((?:1[7-9]|20)\d\d(?:\d\d){1,5})(?:\.0)?", r"\1", False),
    (r"((?:19|20)\d\d\.\d\d|\d\d?\.(?:19|20)\d\d)", r"\1", False),
    (r"((?:19|20)\d\d)-?(0[1-9]|[1-4]\d|5[0-3])", r"\1-W\2", True),
    (r"(\d\d?)(\d\d)((?:19|20)\d\d)", r"\1-\2-\3", True),
    (r"(\d\d)(\d\d)(\d\d)", r"\1-\2-\3", True),
]
_STYLES = {"D": "%Y-%m-%d", "s": "%Y-%m-%d %H:%M:%S", "us": "%Y-%m-%d %H:%M:%S.%f"}


def read_times(texts: list[str], named: bool, leading: bool = False) -> list[Times]:
    """The ways in which these cells are dates or years.

    `named` says that the column's name promises a time, and `leading` that it is the first.
    """
    filled = [text for text in texts if text]
    if not filled:
        return []
    years = map(_YEAR.fullmatch, filled)
    if all(m and (not m[2] or (int(m[2]) - int(m[1])) % 100 == 1) for m in years):
        return _years([_YEAR.sub(r"\1", text) for text in texts], named, leading)
    numeric = all(map(_NUMBER.fullmatch, filled[:99]))
    if not numeric and (readings := _complete(read_dates(texts), 0.5 * len(filled))):
        weeks = (
            all(re.fullmatch(r"\d{4}-\d\d", text) for text in filled) and readings[0].unread > 0.1
        )
        if not weeks:
            return readings
    for pattern, form, needs_name in _DIGITS:
        if (named or not needs_name) and all(re.fullmatch(pattern, text) for text in filled):
            readings = read_dates([re.sub(pattern, form, text) for text in texts])
            if readings := _complete(readings, 0.98 * len(filled)):
                sure = not needs_name and (named or len(filled[0]) >= 8)
                return [dataclasses.replace(times, sure=sure) for times in readings]
    return (_epochs(texts, named) or _years(texts, named, leading)) if numeric else []


def read_plain(texts: list[str]) -> Times:
    """Numbers that stand for themselves."""
    values = np.array([parse_number(text.replace(",", "."), ".") for text in texts], dtype=float)
    values[np.isinf(values)] = np.nan
    places = max(len(text.replace(",", ".").partition(".")[2]) for text in texts)
    fixed = places < 10 and not any("e" in text.lower() for text in texts)
    return Times(values, f".{places}f" if fixed else ".15g", sure=False)


def _complete(readings: list[Times], least: float) -> list[Times]:
    """All the readings, if one of them reads so many rows."""
    return readings if any((~np.isnan(t.keys)).sum() >= least for t in readings) else []


def _years(texts: list[str], named: bool, leading: bool) -> list[Times]:
    times = read_plain(texts)
    years = times.distinct
    if not len(years) or years[0] < 1000 or years[-1] > 2200:
        return []
    usual = years[0] >= 1500 and years[-1] <= 2100
    regular = usual and (len(years) == 1 or regularity(years) > 0.8)
    if times.style == ".0f":
        fits = named or regular or (leading and usual)
    else:
        fits = named or (leading and regular and np.ptp(years) < len(years) / 2)
    sure = named and usual and (regular or times.style == ".0f")
    return [dataclasses.replace(times, sure=bool(sure))] if fits else []


def _epochs(texts: list[str], named: bool) -> list[Times]:
    """Seconds since 1970, or thousandths, millionths or billionths of them."""
    plain = read_plain(texts)
    for unit in (1, 10**3, 10**6, 10**9) if len(plain.distinct) else ():
        low, high = plain.distinct[[0, -1]] / unit
        if low > -4e9 and 1e8 < high < 4.2e9:
            ticks = np.round(plain.values * (10**6 / unit)).astype("datetime64[us]")
            known = np.unique(ticks[~np.isnat(ticks)])
            style = next(s for u, s in _STYLES.items() if (known.astype(f"M8[{u}]") == known).all())
            recent = 9e8 < low < high < min(1.3 * low, 2.2e9)
            regular = len(known) > 4 and regularity(known, 0.01) > 0.6
            if recent or (regular and "%H" not in style) or (low > 1e8 and (named or regular)):
                return [Times(ticks, style, sure=named and (recent or regular))]
    return []
