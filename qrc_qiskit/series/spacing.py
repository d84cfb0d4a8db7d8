"""The rule that a series' times follow: a fixed step, calendar months, or the hours of a week."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

DAY, WEEK = np.timedelta64(1, "D"), np.timedelta64(7, "D")
_MICROSECOND = np.timedelta64(1, "us")
_MONDAY = np.datetime64("1970-01-05")
_SECONDS = {"week": 604_800, "day": 86_400, "hour": 3600, "minute": 60, "second": 1}
_DAYS_A_MONTH = 30.44
_MONTHS = {"year": 12, "quarter": 3, "month": 1}


@dataclass(frozen=True)
class Spacing:
    """One of four rules, as a model file stores it. The fields of the others are None."""

    step: float | None = None  # A difference of plain numbers, which may be `years`.
    years: bool | None = None
    microseconds: int | None = None  # A fixed length of time.
    months: int | None = None  # Calendar months, on a `day` such as 15 or pandas' "ME".
    day: int | str | None = None
    weekly: list[int] | None = None  # Microseconds from Monday, which `text` puts in words.
    text: str | None = None

    def __str__(self) -> str:
        if self.months:
            return _in_words(self.months, _MONTHS)
        if self.microseconds:
            return _in_words(self.microseconds / 1e6, _SECONDS)
        if self.years and self.step:
            return _in_words(self.step, {"year": 1})
        return self.text or f"{self.step:.6g}"

    def number(self, times: np.ndarray) -> np.ndarray:
        """Each time's place, in steps, so that a gap is a jump of more than 1."""
        if self.months:
            return times.astype("datetime64[M]").astype(int) / self.months
        if self.weekly:
            weeks, within = np.divmod(times - _MONDAY, WEEK)
            return weeks * len(self.weekly) + np.searchsorted(self.weekly, within // _MICROSECOND)
        return (times - times[0]) / (self.step or np.timedelta64(self.microseconds, "us"))

    def after(self, last: np.generic, steps: np.ndarray) -> np.ndarray:
        """The times that lie so many steps after `last`."""
        if self.weekly:
            weeks, slot = np.divmod(self.number(np.array([last])) + steps, len(self.weekly))
            return _MONDAY + weeks * WEEK + np.array(self.weekly)[slot] * _MICROSECOND
        if not self.months:
            return last + steps * (self.step or np.timedelta64(self.microseconds, "us"))
        starts = pd.DatetimeIndex(last.astype("datetime64[M]") + steps * self.months)
        if isinstance(self.day, int):
            days = starts + (np.minimum(self.day, starts.days_in_month.to_numpy()) - 1) * DAY
        else:  # Zero times an offset rolls a date forward to the offset's day.
            days = starts + 0 * to_offset(self.day)
        return days.to_numpy() + (last - last.astype("datetime64[D]"))


def _in_words(size: float, units: dict[str, int]) -> str:
    """A size in the largest unit that divides it."""
    unit = next((unit for unit in units if size % units[unit] == 0), list(units)[-1])
    return f"{size / units[unit]:g} {unit}{'' if size == units[unit] else 's'}"


def find_spacing(times: np.ndarray) -> Spacing:
    """The rule of two or more distinct times in rising order."""
    steps = np.diff(times)
    usual = np.sort(steps)[(len(steps) - 1) // 2]
    if times.dtype.kind != "M":  # The mean undoes rounding, as in decimal years.
        size = float(steps[abs(steps - usual) <= usual / 4].mean())
        return Spacing(step=size, years=bool(times[0] > 1500 and times[-1] <= 2100))
    if np.mean(steps == usual) < 0.9:  # A logger that is a little early or late.
        units = (np.timedelta64(size, "s") for size in _SECONDS.values())
        rounded = (round(usual / unit) * unit for unit in units)
        usual = next((own for own in rounded if abs(own - usual) < usual / 50), usual)
    fixed = Spacing(microseconds=int(usual // _MICROSECOND))
    return _months(times, usual) or _timetable(times, usual, str(fixed)) or fixed


def regularity(times: np.ndarray) -> float:
    """The share of the steps between distinct, rising times that follow their rule."""
    if len(times) < 2:
        return 0.0
    return float(np.mean(abs(np.diff(find_spacing(times).number(times)) - 1) < 0.1))


def _months(times: np.ndarray, usual: np.timedelta64) -> Spacing | None:
    """Calendar months, if the times fall on about the same day of each."""
    size = round(usual / DAY / _DAYS_A_MONTH)
    index = pd.DatetimeIndex(times).normalize()
    in_weeks = not (np.diff(times) % WEEK).any() and index.day.nunique() > 1
    if not size or abs(usual / DAY - _DAYS_A_MONTH * size) > 3.5 or in_weeks:
        return None
    if index.day.nunique() > 1 or index.is_month_end.all():
        starts = index - pd.to_timedelta(index.day - 1, "D")
        for day in ("ME", "BME", "BMS"):  # The last day, and the last and first business days.
            if (starts + 0 * to_offset(day) == index).mean() > 0.8:  # Holidays move a few.
                return Spacing(months=size, day=day)
    commonest = int(np.bincount(index.day).argmax())
    return Spacing(months=size, day=commonest) if np.ptp(index.day) < 4 else None


def _timetable(times: np.ndarray, step: np.timedelta64, text: str) -> Spacing | None:
    """A weekly timetable, if the same days or hours are always left out. `text` names the step."""
    days, hours = np.divmod(times - _MONDAY, DAY)
    span = days[-1] - days[0]
    weekdays = np.unique(days % 7)
    hours = np.unique(hours)
    slots = np.unique((times - _MONDAY) % WEEK)
    if span < 21:  # Too short to tell a closed day from an absent one, unless it is a weekend.
        weekdays = np.arange(5 if weekdays[-1] < 5 and days[0] // 7 < days[-1] // 7 else 7)
        slots = (weekdays[:, None] * DAY + hours).ravel()
    whole_days = len(hours) * step >= DAY
    if len(hours) * step > DAY or span < 2 or (whole_days and len(weekdays) == 7):
        return None
    if not whole_days:
        text += " from {:%H:%M} to {:%H:%M}".format(*pd.to_datetime(_MONDAY + hours[[0, -1]]))
    if weekdays.tolist() == [0, 1, 2, 3, 4]:
        text = "1 business day" if step == DAY else f"{text} on business days"
    elif len(weekdays) < 7:
        text += " on " + ", ".join(pd.to_datetime(_MONDAY + weekdays).strftime("%a"))
    table = Spacing(weekly=(slots // _MICROSECOND).tolist(), text=text)
    return table if np.mean(np.diff(table.number(times)) == 1) > 0.8 else None
