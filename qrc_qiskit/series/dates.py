"""Dates as people spell them, brought into a few forms that pandas reads."""

import functools
import re

import numpy as np
import pandas as pd

from .cells import TIME_OF_DAY, parse_number
from .spacing import DAY, regularity

# Months in English, German, French, Spanish, Italian, Portuguese, Dutch, Russian.
MONTHS = {
    "jan": "jan(uary?|v|vier|eiro|uari)?|jän(ner)?|ene(ro)?|gen(naio)?|янв.{0,5}",
    "feb": "feb(ruary?|rero|braio|ruari)?|f[eé]v(r|rier|ereiro)?|фев.{0,5}",
    "mar": "mar(ch|s|zo|ço)?|märz?|mrz|mrt|maart|мар.{0,5}",
    "apr": "apr(ile?)?|a[vb]r(il)?|апр.{0,5}",
    "may": "mayo?|maio?|mag(gio)?|mei|ма[йя].{0,5}",
    "jun": "jun(e|io?|ho)?|juin|giu(gno)?|июн.{0,5}",
    "jul": "jul(y|io?|ho)?|juil(let)?|lug(lio)?|июл.{0,5}",
    "aug": "aug(ust(us)?)?|ao[uû]t?|ago(sto)?|авг.{0,5}",
    "sep": "se[pt](t|t?i?emb(er|re|ro))?|сен.{0,5}",
    "oct": "o[ckut]t(ober|obre|ubre|ubro)?|окт.{0,5}",
    "nov": "nov(i?emb(er|re|ro))?|ноя.{0,5}",
    "dec": "d[eéi][cz](i?emb(er|re|ro))?|дек.{0,5}",
}
_CLOCK = re.compile(rf"(?:^|(?<=\d)T|[ ,_@]+|(?<=/\d{{4}}):){TIME_OF_DAY}$", re.IGNORECASE)
_ZONES = {"UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "EET": 2}
_ZONES |= {"EEST": 3, "JST": 9, "EDT": -4, "EST": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8}
# Rarer spellings of a time, and how to write them as a day and a clock. "@" leads a split hour.
_RESPELT = [
    (r"^(\d{4})(\d\d)(\d\d)[T :_]?(\d\d)(\d\d)?(\d\d)?(?![\d:])", r"\1-\2-\3 \4:\5:\6"),
    (r"(\d:\d\d) - .*|^(\d{4}-\d\d-\d\d) ?[-/–] ?\d{4}-.*", r"\1\2"),  # An interval's start.
    (r"(?i)(?<=\d[ T@])(\d\d?)[ -]?([ap]m)$|(?<=\d[T@])(\d\d)$", r"\1\3:00\2"),  # 3 PM, T15
    (r"(?<=@\d\d)(?=\d\d)", ":"),  # @0730
    (r"(?<=\d[ T_])(\d\d?)[.-](\d\d)[.-](\d\d)$", r"\1:\2:\3"),  # 18.00.00
    (r"^(\w{3} \w{3} +\d+) (\d+:.*) (\d{4})$", r"\1 \3 \2"),  # Sun Mar 3 18:00:00 2024
    (r"(\d+)[时時] ?(\d\d)分(?:(\d\d)秒)?", r" \1:\2:\3"),
    (r"::$", ":00"),  # The rules above leave colons where minutes or seconds are absent.
    (r"(?<=\d):(?!\d)", ""),
    (r"(?i)第(\d)季度|quart(?:er|al) ?(\d)\b", r"Q\1\2"),
]
_PLAIN = re.compile(r"\d+[-/.]\d+[-/.]\d+(?:[ T]\d\d?:\d\d\S*)?")
_DAY_FIRST = ["%d-%m-%Y", "%d-%m-%y", "%d-%b-%y"]
_MONTH_FIRST = ["%m-%d-%Y", "%m-%d-%y", "%d-%b-%y"]
_YEAR_FIRST = ["%y-%m-%d", "%y-%b-%d"]
_UNAMBIGUOUS = ["%Y-%m-%d", "%d-%b-%Y", "%b-%d-%Y", "%Y-%b-%d", "%b-%d-%y", "%Y-day%j"]
_UNAMBIGUOUS += ["%Y-%m", "%m-%Y", "%b-%Y", "%Y-%b", "%b-%y", "%y-%b"]
QUARTERS = "%Y-Q%q"
WEEKS = "%G-W%V"
MONTHLY = "%Y-%m"
DAYS = "%Y-%m-%d"
YEARS = ".0f"


class Times:
    """One reading of a column, in the file's order. The arguments are those of a `TimeAxis`."""

    def __init__(self, values: np.ndarray, style: str, zones: np.ndarray | None = None) -> None:
        self.values, self.style, self.zones = values, style, zones
        self.rival: Times | None = None  # A reading with day and month swapped, if it is as good.
        self.keys = values  # Floats that sort as the instants do, and NaN for an unreadable time.
        if values.dtype.kind == "M":
            self.keys = (values - np.datetime64(0, "us")) / np.timedelta64(1, "us")
        if zones is not None:
            offsets = {z: pd.Timestamp(f"2000-01-01 00:00{z}").utcoffset() for z in set(zones)}
            self.keys -= [1e6 * offsets[zone].total_seconds() for zone in zones]
        known = ~np.isnan(self.keys)
        self.unread = 1 - known.mean()  # The share of rows with no time.
        self.distinct = np.sort(pd.unique(values[known]))
        self.steps = np.diff(self.keys[known])
        self.rising = bool((self.steps >= 0).all())
        self.falling = bool((self.steps <= 0).all())


def read_plain(texts: list[str]) -> Times:
    """Numbers that stand for themselves."""
    texts = [text.replace(",", ".") for text in texts]
    values = np.array([parse_number(text, ".") for text in texts], dtype=float)
    values[np.isinf(values)] = np.nan
    places = max(len(text.partition(".")[2]) for text in texts)
    fixed = places < 10 and not any("e" in text.lower() for text in texts)
    return Times(values, f".{places}f" if fixed else ".15g")


def read_unix(numbers: Times) -> Times | None:
    """Seconds since 1970, or thousandths, millionths or billionths of them, if they could be."""
    for per_second in (1, 10**3, 10**6, 10**9):
        seconds = numbers.distinct / per_second
        is_1973_to_2103 = 1e8 < seconds[-1] < 4.2e9
        # A counter also passes through these sizes, but seldom stays near one or counts minutes.
        if is_1973_to_2103 and (seconds[-1] < 1.5 * seconds[0] or all(seconds % 60 == 0)):
            values = np.round(numbers.values * (10**6 / per_second)).astype("datetime64[us]")
            clock = " %H:%M:%S" if (seconds % 86_400).any() else ""
            return Times(values, DAYS + clock + (".%f" if (seconds % 1).any() else ""))
    return None


def read_dates(texts: list[str], day_first: bool | None = None) -> Times | None:
    """The likeliest reading of cells as dates or times of day, or None if most are neither.

    Examples:
        >>> str(read_dates(["1/2/2024 3:04 PM", "1/13/2024"]).values[0])[:16]
        '2024-01-02T15:04'
    """
    days, clocks, zones = zip(*map(_split, texts), strict=True)
    microseconds = np.array([_microseconds(text) for text in clocks])
    hours = "%H:%M:%S" if max(clocks, key=len).count(":") > 1 else "%H:%M"
    hours += ".%f" if (microseconds % 10**6).any() else ""
    if not any(days):  # Times of day run on past midnight.
        values = np.unwrap(microseconds, period=86_400 * 10**6).astype("datetime64[us]")
        return Times(values, hours) if all(clocks) else None
    offsets = [_offset(zone) if day else "Z" for day, zone in zip(days, zones, strict=True)]
    zoned = np.array(offsets, object) if all(offsets) else None

    codes, distinct_days = pd.factorize(np.array(days, object))
    forms, styles = zip(*map(_respell, distinct_days), strict=True)
    style = max(dict.fromkeys(styles), key=styles.count)
    if microseconds.any() or all(offsets):
        style = DAYS + ("T" if re.search(r"\dT\d", texts[0]) else " ") + hours
    conventions = [_DAY_FIRST, _MONTH_FIRST, _YEAR_FIRST]
    if day_first is not None:
        conventions = [_DAY_FIRST if day_first else _MONTH_FIRST]
    readings = {}
    for formats in conventions:
        dates, short_years = _parse(pd.Series(forms), formats + _UNAMBIGUOUS)
        dates = _settle_century(dates[codes]) if short_years else dates[codes]
        times = Times(dates + microseconds.astype("timedelta64[us]"), style, zoned)
        in_order = times.rising or times.falling or regularity(times.distinct) == 1
        in_months = pd.DatetimeIndex(times.distinct).month.nunique() > 1
        if short_years and style == MONTHLY and not (in_order and in_months):
            return None  # "Jan-22" may be a day with no year.
        if times.unread < 0.5:
            readings[dates.tobytes()] = times
    if len(readings) < 2:
        return next(iter(readings.values()), None)
    best, second, *_ = sorted(readings.values(), key=lambda t: (_faults(t), np.ptp(t.distinct)))
    best.rival = second if _faults(best) == _faults(second) else None
    return best


def _faults(times: Times) -> tuple[float, bool, float]:
    """Of two readings, the better is more complete, or else in order, or else more regular."""
    against = min(np.sum(times.steps > 0), np.sum(times.steps < 0))
    return times.unread, bool(against > 0.01 * len(times.steps)), -regularity(times.distinct)


def _split(text: str) -> tuple[str, str, str]:
    """The day, the clock and the zone."""
    if not _PLAIN.fullmatch(text):
        for pattern, form in _RESPELT:
            text = re.sub(pattern, form, text)
    match = _CLOCK.search(text)
    return (text[: match.start()], match["clock"], match["zone"] or "") if match else (text, "", "")


@functools.lru_cache(maxsize=1 << 17)
def _microseconds(clock: str) -> int:
    fields = re.findall(r"\d+(?:[.,]\d+)?", clock)
    numbers = [float(field.replace(",", ".")) for field in fields]
    hour, minute, second, *_ = [*numbers, 0, 0, 0]  # What the clock leaves out is zero.
    if half := re.search("[ap]", clock.lower()):
        hour = hour % 12 + (12 if half[0] == "p" else 0)
    return round(1e6 * (3600 * hour + 60 * minute + second))


@functools.lru_cache
def _offset(zone: str) -> str:
    """A zone in ISO 8601, or nothing if it is unknown or, like CST, stands for several."""
    if match := re.search(r"([+-])([01]?\d):?([0-5]\d)?(?!\d)", zone):
        return f"{match[1]}{match[2]:0>2}:{match[3] or '00'}"
    if zone in _ZONES:
        return f"{_ZONES[zone]:+03}:00"
    return "Z" if zone == "Z" else ""


def _respell(day: str) -> tuple[str, str]:
    """A day's fields joined by dashes, and the style in which results show it."""
    day = re.sub(r"^(\d{4})(\d\d)(\d\d)?$", r"\1-\2-\3", day.lower())  # 20240301, 202403
    day = re.sub(r"^([1-4])q\W*(?=\d\d)", "q\\1 ", day)  # 1Q24
    day = re.sub(r"^([qhw]|week )(\d\d?)\W+(\d\d|\d{4})$", r"\3-\1\2", day)  # Q1 2024
    if match := re.fullmatch(r"(\d\d|\d{4})[\W年]*(?:[qkt]0?([1-4])|[hs]([12]))", day):
        year, quarter, half = match.groups()
        month = 3 * (int(quarter) - 1) if quarter else 6 * (int(half) - 1)
        return f"{year}-{list(MONTHS)[month]}", QUARTERS if quarter else MONTHLY
    if match := re.fullmatch(r"(\d{4})\W*w(?:eek )?([0-5]?\d)(?:-?([1-7]))?", day):
        fourth = np.datetime64(f"{match[1]}-01-04")  # It is always in week 1.
        monday = np.busday_offset(fourth, 0, "backward", "Mon") + 7 * (int(match[2]) - 1) * DAY
        return str(monday + (int(match[3] or 1) - 1) * DAY), DAYS if match[3] else WEEKS
    if match := re.fullmatch(r"(\d{4})\W(\d{3})", day):
        return f"{match[1]}-day{match[2]}", DAYS
    words = re.findall(r"\d+|[^\W\d_]+", day)
    fields = [word if word.isdigit() else _month(word) for word in words]
    is_label = fields[:1] == [""]  # As in "lot 2020-1". Before a whole date, it is a weekday.
    fields = list(filter(None, fields))[-3:]
    if sum(map(str.isdigit, words)) > 3 or (is_label and len(fields) == 2):
        return "", DAYS
    return "-".join(fields), MONTHLY if len(fields) == 2 else DAYS


@functools.lru_cache(maxsize=1 << 10)
def _month(word: str) -> str:
    return next((month for month, names in MONTHS.items() if re.fullmatch(names, word)), "")


def _parse(forms: pd.Series, formats: list[str]) -> tuple[np.ndarray, bool]:
    """Each date under the first format that fits it, and whether the years had two digits."""
    dates = np.full(len(forms), "NaT", "datetime64[us]")
    short = False
    for form in formats:
        left = np.isnat(dates)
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
