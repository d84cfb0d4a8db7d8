"""Whether a table runs from oldest to newest."""

import re
import warnings

import numpy as np
import pandas as pd

from ..support.errors import QRCError
from .axis import TimeAxis
from .cells import DATE, NUMBER, clean, name_key, parse_number
from .spacing import find_spacing
from .table import Table, cell

TIME_NAMES = {
    "t",
    "time",
    "date",
    "datetime",
    "timestamp",
    "year",
    "month",
    "day",
    "epoch",
    "index",
}
_SAMPLE = 500


def _readings(texts: list[str]) -> list[np.ndarray]:
    """The times under each convention that reads all of them."""
    readings = []
    texts = [re.sub(r"(?<=^\d{4})M", "-", text) for text in texts]
    for first in ({}, {"dayfirst": True}, {"yearfirst": True}):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            times = pd.to_datetime(texts, errors="coerce", utc=True, **first)
        if not times.isna().any():
            readings.append(times.to_numpy(dtype="datetime64[us]").astype(float))
        if readings and re.match(r"\d{4}", texts[0]):
            break
    return readings


def _direction(times: np.ndarray) -> int | None:
    """1 if rising, −1 if falling, 0 if level, None if neither. A change of clocks is tolerated."""
    steps = np.diff(times)
    up, down = int((steps > 0).sum()), int((steps < 0).sum())
    return None if min(up, down) > 0.01 * len(steps) else int(np.sign(up - down))


def is_newest_first(table: Table, value_columns: list[int], notes: list[str]) -> bool:
    """Judge by the first time column that moves."""
    rows = table.rows[:: 1 + len(table.rows) // _SAMPLE]
    for column, kind in enumerate(table.kinds):
        texts = [text for _, cells in rows if (text := clean(cell(cells, column)))]
        if kind == DATE:
            readings = _readings(texts)
        elif kind == NUMBER and column not in value_columns:
            numbers = np.array(
                [parse_number(text.replace(",", "."), ".") for text in texts], dtype=float
            )
            years = (
                column == 0 and ((numbers >= 1000) & (numbers <= 2200)).all() and not table.headers
            )
            if not years and name_key(table.name(column)) not in TIME_NAMES:
                continue
            readings = [numbers]
        else:
            continue
        directions = {_direction(times) for times in readings} - {None}
        if directions >= {1, -1}:
            raise QRCError(
                f"is ambiguous: dates such as {texts[0]!r} rise or fall, depending on whether the "
                "day comes first. Settle it with --order oldest-first or --order newest-first."
            )
        if not directions:
            problem = "are not in order" if readings else "could not be read as dates"
            notes.append(
                f"The times in {table.name(column)!r} {problem}; rows keep the file's order."
            )
            return False
        if directions != {0}:
            return -1 in directions
    return False


def find_axis(table: Table, lines: np.ndarray) -> TimeAxis | None:
    """The times on these lines, if the first column of dates holds rising ISO dates."""
    if DATE not in table.kinds:
        return None
    column, rows = table.kinds.index(DATE), dict(table.rows)
    texts = [clean(cell(rows[line], column)) for line in lines]
    times = pd.to_datetime(texts, format="%Y-%m-%d", errors="coerce").to_numpy()
    if len(times) < 2 or not (times[1:] > times[:-1]).all():
        return None
    return TimeAxis(table.name(column), times, find_spacing(times), "%Y-%m-%d")
