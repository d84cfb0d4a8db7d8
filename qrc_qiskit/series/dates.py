"""Dates as people spell them, brought into a few forms that pandas reads."""

import functools
import itertools
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .cells import CLOCK, MONTHS, month_of
from .spacing import DAY, regularity

_CLOCK = re.compile(rf"(?:^|(?<=\d)T|[ ,_]+|(?<=/\d{{4}}):){CLOCK}$", re.IGNORECASE)
_ZONES = {"UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "EET": 2}
_ZONES |= {"EEST": 3, "JST": 9, "EDT": -4, "EST": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8}
_RESPELT = [
    (r"^(\d{4})(\d\d)(\d\d)[T :_]?(\d\d)(\d\d)?(\d\d)?(?![\d:])", r"\1-\2-\3 \4:\5:\6"),
    (r"(\d:\d\d) - .*", r"\1"),  # An interval is known by its start.
    (r"^(\d{4}-\d\d-\d\d) ?[-/–] ?\d{4}-.*", r"\1"),
    (r"(?i)(?<=\d[ T])(\d\d?)[ -]?([ap]m)$|(?<=-\d\dT)(\d\d)$", r"\1\3:00\2"),
    (r"(?i)第(\d)季度|quart(?:er|al) ?(\d)\b", r"Q\1\2"),
    (r"::$", ":00"),
    (r"(?<=\d):(?!\d)", ""),
    (r"(?<=\d[ T])(\d\d?)\.(\d\d)\.(\d\d)$", r"\1:\2:\3"),
    (r"^(\w{3} \w{3} +\d+) (\d+:.*) (\d{4})$", r"\1 \3 \2"),  # As C's ctime writes it.
    (r"(\d+)[时時] ?(\d+)分(?:(\d+)秒)?", lambda m: f" {m[1]}:{m[2]:0>2}:{m[3] or 0:0>2}"),
]
_PLAIN = re.compile(r"\d+[-/.]\d+[-/.]\d+(?:[ T]\d\d?:\d\d\S*)?")
_EITHER = ["%Y-%m-%d", "%d-%b-%Y", "%b-%d-%Y", "%Y-%b-%d", "%b-%d-%y", "%Y-%j"]
_MONTHLY = ["%Y-%m", "%m-%Y", "%b-%Y", "%Y-%b", "%b-%y", "%y-%b"]
_CONVENTIONS = {
    "day": ["%d-%m-%Y", "%d-%m-%y", "%d-%b-%y"],
    "month": ["%m-%d-%Y", "%m-%d-%y", "%d-%b-%y"],
    "year": ["%y-%m-%d", "%y-%b-%d"],
}
_STYLES = {"q": "%Y-Q%q", "w": "%G-W%V", "m": "%Y-%m", "d": "%Y-%m-%d"}


@dataclass(frozen=True, eq=False)
class Times:
    """One reading of a column, in the file's order. The fields are those of a `TimeAxis`."""

    values: np.ndarray
    style: str
    zones: np.ndarray | None = None
    sure: bool = True
    """False if the cells might as well be something else."""

    @functools.cached_property
    def keys(self) -> np.ndarray:
        """Floats that sort as the instants do, and NaN where a time is unreadable."""
        if self.values.dtype.kind != "M":
            return self.values
        keys = (self.values - np.datetime64(0, "us")) / np.timedelta64(1, "us")
        if self.zones is None:
            return keys
        codes, zones = pd.factorize(self.zones)
        offsets = [pd.Timestamp(f"2000-01-01 00:00{zone}").utcoffset() for zone in zones]
        return keys - 1e6 * np.array([offset.total_seconds() for offset in offsets])[codes]

    @functools.cached_property
    def distinct(self) -> np.ndarray:
        """The values that could be read, once each and rising."""
        return np.sort(pd.unique(self.values[~np.isnan(self.keys)]))

    @property
    def unread(self) -> float:
        """The share of rows with no time."""
        return float(np.isnan(self.keys).mean())

    @property
    def steps(self) -> tuple[int, int]:
        """How often the time rises from one row to the next, and how often it falls."""
        steps = np.diff(self.keys[~np.isnan(self.keys)])
        return int((steps > 0).sum()), int((steps < 0).sum())


def read_dates(texts: list[str]) -> list[Times]:
    """The readings with the day, the month and the year first, in this order.

    Examples:
        >>> [str(times.values[0])[:16] for times in read_dates(["1/2/2024 3:04 PM"])]
        ['2024-02-01T15:04', '2024-01-02T15:04', 'NaT']
    """
    days, clocks, zones = zip(*map(_split, texts), strict=True)
    clock = np.array([_microseconds(text) for text in clocks], dtype="timedelta64[us]")
    shown = max(clocks, key=len)
    hours = "%H:%M" + ":%S" * (shown.count(":") > 1) + ".%f" * bool((clock.view(int) % 10**6).any())
    if not any(days):  # Times of day run on past midnight.
        clock = np.unwrap(clock.view(int), period=86_400 * 10**6).astype("datetime64[us]")
        return [Times(clock, hours, sure=False)] if all(clocks) else []
    offsets = {zone: _offset(zone) for zone in set(itertools.compress(zones, days))}
    zoned = np.array([offsets.get(zone, "Z") for zone in zones], object)
    timed = clock.any() or all(offsets.values())
    hours = ("T" if re.search(r"\dT\d", texts[0]) else " ") + hours if timed else ""

    codes, spelt = pd.factorize(np.array(days, object))
    forms, units = zip(*map(_respell, spelt), strict=True)
    unit = "d" if timed else max(set(units), key=units.count)
    readings = []
    for own in _CONVENTIONS.values():
        dates, short = _parse(pd.Series(forms), own + _EITHER + _MONTHLY)
        values = (_settle_century(dates[codes]) if short else dates[codes]) + clock
        times = Times(values, _STYLES[unit] + hours, zoned if all(offsets.values()) else None)
        if short and unit == "m":  # "Jan-22" may as well be a day with no year.
            months = times.distinct.astype("datetime64[M]").view(int)
            monthly = len(set(months % 12)) > 1
            if not monthly or (min(times.steps) and regularity(times.distinct) < 1):
                continue
        readings.append(times)
    return readings


def _split(text: str) -> tuple[str, str, str]:
    """The day, the clock and the zone."""
    if not _PLAIN.fullmatch(text):
        for pattern, form in _RESPELT:
            text = re.sub(pattern, form, text)  # type: ignore[call-overload]
    match = _CLOCK.search(text)
    return (text[: match.start()], match["clock"], match["zone"] or "") if match else (text, "", "")


@functools.lru_cache(maxsize=1 << 17)
def _microseconds(clock: str) -> int:
    fields = re.findall(r"\d+(?:[.,]\d+)?", clock)
    hour, minute, second = [*(float(field.replace(",", ".")) for field in fields), 0, 0, 0][:3]
    if half := re.search("[ap]", clock.lower()):
        hour = hour % 12 + 12 * (half[0] == "p")
    return round(1e6 * (3600 * hour + 60 * minute + second))


def _offset(zone: str) -> str:
    """A zone in ISO 8601, or nothing if it is unknown or, like CST, stands for several."""
    if match := re.search(r"([+-])([01]?\d):?([0-5]\d)?(?!\d)", zone):
        return f"{match[1]}{match[2]:0>2}:{match[3] or '00'}"
    return f"{_ZONES[zone]:+03}:00" if zone in _ZONES else "Z" * (zone == "Z")


def _respell(day: str) -> tuple[str, str]:
    """A day's fields joined by dashes, and whether it stands for a quarter, week, month or day."""
    day = re.sub(r"^(\d{4})(\d\d)(\d\d)?$", r"\1-\2-\3", day.lower())
    day = re.sub(r"^([1-4])q\W*(?=\d\d)", "q\\1 ", day)
    day = re.sub(r"^([qhw]|week )(\d\d?)\W+(\d\d|\d{4})$", r"\3-\1\2", day)
    if match := re.fullmatch(r"(\d\d|\d{4})[\W年]*(?:([qkt])0?([1-4])|[hs]([12]))", day):
        month = 3 * int(match[3]) - 3 if match[2] else 6 * int(match[4]) - 6
        return f"{match[1]}-{list(MONTHS)[month]}", "q" if match[2] else "m"
    if match := re.fullmatch(r"(\d{4})\W*w(?:eek )?([0-5]?\d)(?:-?([1-7]))?", day):
        fourth = np.datetime64(f"{match[1]}-01-04")  # It is always in week 1.
        monday = np.busday_offset(fourth, 0, "backward", "Mon") + 7 * (int(match[2]) - 1) * DAY
        return str(monday + (int(match[3] or 1) - 1) * DAY), "d" if match[3] else "w"
    words = re.findall(r"\d+|[^\W\d_]+", day)
    fields = [field for word in words if (field := word if word.isdigit() else month_of(word))][-3:]
    named = sum(not word.isdigit() and not month_of(word) for word in words)
    if sum(map(str.isdigit, words)) > 3 or (len(fields) == 2 and named and words[0].isalpha()):
        return "", "d"  # A range of days, or a label such as "lot 2020-1".
    return "-".join(fields), "m" if len(fields) == 2 and not re.search(r"-\d{3}$", day) else "d"


def _parse(forms: pd.Series, formats: list[str]) -> tuple[np.ndarray, bool]:
    """Each date under the first format that fits it, and whether the years had two digits."""
    dates, short = np.full(len(forms), "NaT", "datetime64[us]"), False
    for form in formats:
        # Only three digits are a day of the year.
        left = np.isnat(dates) & (form != "%Y-%j" or forms.str.contains(r"-\d{3}$").to_numpy())
        if left.any():
            dates[left] = pd.to_datetime(forms[left], format=form, errors="coerce").to_numpy()
            short |= "%y" in form and np.mean(left & ~np.isnat(dates)) > 0.5
    # Such years stand for "never", and could not be continued.
    dates[(dates < np.datetime64("0001")) | (dates > np.datetime64("9000"))] = "NaT"
    return dates, short


def _settle_century(dates: np.ndarray) -> np.ndarray:
    """Years of two digits end by 2049, and run on across a century if the rows are in order."""
    known = ~np.isnat(dates)
    months = dates[known].astype("datetime64[M]")
    years = months.view(int) // 12 + 1970
    settled = np.unwrap(years, period=100)
    if (np.diff(settled) > 0).any() and (np.diff(settled) < 0).any():
        settled = (years - 1950) % 100 + 1950
    settled -= (settled.max() - 1950) // 100 * 100
    dates[known] = months + 12 * (settled - years) + (dates[known] - months)
    return dates
