"""Read a series from a file as people really save it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..support.checks import check_choice, check_integer
from ..support.errors import QRCError
from ..support.storage import PathLike
from .axis import TimeAxis
from .layout import check_rows, find_layout
from .order import choose_time, make_axis, sort_rows
from .panels import note_restarts, pick_series, refuse_panel
from .sources import load_table
from .table import Table, is_named
from .times import find_times
from .values import decimal_mark, fill_gaps, read_numbers

FILLS = ("previous", "drop", "refuse")
ORDERS = ("auto", "oldest-first", "newest-first")
Columns = str | int | Sequence[str | int] | None


@dataclass(frozen=True, eq=False)
class Series:
    """Columns of a file, oldest first, with every gap dealt with.

    Attributes:
        values: Shape (time,) for one column, or (time, columns) if a list was asked for.
        names: The columns' names.
        rows: The file's data rows, including those with a missing value.
        missing: How many values were missing.
        facts: How the file was read: encoding, separator, lines and so on.
        notes: What was filled, dropped, sorted or assumed.
        time: The time of each row, or None if the file has none.
    """

    values: np.ndarray
    names: list[str]
    rows: int
    missing: int
    facts: dict[str, str]
    notes: list[str]
    time: TimeAxis | None = None


def read_series(
    path: PathLike,
    column: Columns = None,
    *,
    missing: Sequence[str | float] | str | float = (),
    fill: str = "previous",
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    order: str = "auto",
    sheet: str | None = None,
    time: Columns = None,
    day_first: bool | None = None,
    where: Mapping[str | int, str | float] | None = None,
) -> Series:
    """Read a text, JSON, xlsx, Parquet, npy or MATLAB file of up to 100 MB, packed or not.

    Each option is detected unless it is given.

    Args:
        path: The file.
        column: A name in any case, a position from 1, or a list of them. It may be left out if
            only one column holds values.
        missing: Further marks for a missing value, such as -200.
        fill: "previous" repeats the last value and drops leading gaps, "drop" drops each row with
            a gap, and "refuse" raises. None looks ahead.
        separator: A character, or "comma", "semicolon", "tab", "space" or "none".
        decimal: "." or ",".
        encoding: A Python codec.
        header: The line that holds the names, or 0 if none does.
        order: "auto" keeps the file's order unless `time` or a column of dates says otherwise.
            "oldest-first" keeps it and "newest-first" reverses it, whatever the times say.
        sheet: The sheet of a workbook, the file in a zip archive, or a MATLAB variable.
        time: The column to sort by, or the columns of a split date from the year down. "none"
            reads the rows as they stand, with no time and no check for several series.
        day_first: Whether 01/02/2024 is in February.
        where: Columns and their values, which pick one series from a file of several.
            `{"row": 2}` picks the second row of a file with a series on each.

    Returns:
        The series, with values of shape (time,), or (time, columns) for a list of columns.

    Raises:
        QRCError: If the file is malformed or ambiguous, or holds several series.
        TooLargeError: Above 100 MB after unpacking, or 20 million cells.

    Examples:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = Path(folder, "sales.csv")
        ...     _ = path.write_text("when,sold\\nQ2 2024,7\\nQ1 2024,5\\n")
        ...     series = read_series(path)
        >>> series.values.tolist(), series.time.following(2).labels()
        ([5.0, 7.0], ['2024-Q3', '2024-Q4'])
    """
    check_choice(fill, "fill", FILLS)
    check_choice(order, "order", ORDERS)
    if decimal not in (None, ".", ","):
        raise QRCError(f"The decimal mark is '.' or ',', not {decimal!r}.")
    if not isinstance(where, Mapping | None):
        raise QRCError(f"where takes columns and values, as in {{'shop': 'north'}}, not {where!r}.")
    header = None if header is None else check_integer(header, "header", least=0)
    marks = [str(mark) for mark in _listed(missing)]
    untimed = _listed(time) == ["none"]
    wanted = _listed(column)
    clock = [] if untimed else _listed(time)
    where = where or {}
    # `str` would turn a `Name` back into plain text.
    names = [name if isinstance(name, str) else str(name) for name in [*wanted, *clock, *where]]
    try:
        table = load_table(Path(path), separator, encoding, sheet, names)
        find_layout(table, header, names)
        # `taken` are the columns that hold labels or times, and so no values.
        reads_as_it_stands = untimed and wanted and not where
        taken = [] if reads_as_it_stands else pick_series(table, where, bool(wanted))
        check_rows(table)

        columns = [table.find(name) for name in wanted]
        given = [table.find(name, "--time") for name in clock]
        times = [] if untimed else find_times(table, columns, given, day_first)
        if times:
            refuse_panel(table, times[0], taken + columns)
            if times[0].dated or (times[0].first and times[0].times.rising):
                taken += times[0].columns
        columns = columns or [_only_column(table, taken)]
        times = [found for found in times if given or found.columns != columns]
        chosen = times[0] if given else choose_time(table, times, order)
        if not chosen and not untimed and min(columns) >= 2:  # The first two may be unit and cycle.
            note_restarts(table)

        decimal = decimal or decimal_mark(table, columns)
        values = np.stack([read_numbers(table, k, decimal, marks) for k in columns], axis=1)
        lines = np.array([row.line for row in table.rows])
        table.facts |= {"decimal": decimal, "data lines": f"{lines[0]} to {lines[-1]}"}
        table.facts["time"] = "none, as asked" if untimed else "none found; --time names a column"
        rows = sort_rows(table, chosen, order, bool(given))
        axis = make_axis(table, chosen, rows) if chosen else None
        whole, kept = fill_gaps(values[rows], lines[rows], fill, table.notes)
    except QRCError as error:
        raise type(error)(f"{path} {error}") from error
    return Series(
        values=whole[:, 0] if isinstance(column, str | int | None) else whole,
        names=[table.name(k) for k in columns],
        rows=len(lines),
        missing=int(np.isnan(values).sum()),
        facts=table.facts,
        notes=table.notes,
        time=None if axis is None else axis[kept],
    )


def _listed(given: Any) -> list[Any]:
    if given is None:
        return []
    return [given] if isinstance(given, str | int | float) else list(given)


def _only_column(table: Table, taken: list[int]) -> int:
    """The one column of numbers that is neither `taken`, nor a time, nor the rows' names."""
    numeric = [k for k in table.numeric if k not in taken] or table.numeric
    row_names = [0] if table.headers and not table.heading(0) else []
    values = [k for k in numeric if k not in row_names and not is_named(table.heading(k))]
    if len(values or numeric) > 1:
        raise QRCError(f"has several columns of numbers. {table.listing()}")
    return (values or numeric)[0]
