"""Read a series from a file as people really save it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..support.checks import check_choice
from ..support.errors import QRCError
from ..support.storage import PathLike
from .axis import TimeAxis
from .cells import NUMBER, TEXT, kind, name_key
from .names import TIME_NAMES
from .order import arrange, note_unused
from .panels import describe_wide, refuse_panel, select, turn
from .sources import load_source
from .table import Table, find_table
from .times import find_time, times_across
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
    """Read a text, JSON, xlsx, Parquet or npy file of up to 100 MB, packed or not.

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
        order: "auto" sorts by time. "oldest-first" keeps the file's order, and "newest-first"
            reverses it, whatever the times say.
        sheet: The sheet of a workbook, or the file in a zip archive.
        time: The time column, or the columns of a split date from the year down. "none" reads
            the rows as they stand, with no time and no check for several series.
        day_first: Whether 01/02/2024 is in February.
        where: Columns and their values, which pick one series from a file of several.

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
    marks = [
        str(mark) for mark in ([missing] if isinstance(missing, str | int | float) else missing)
    ]
    if not isinstance(where, Mapping | None):
        raise QRCError(f"where takes columns and values, as in {{'shop': 'north'}}, not {where!r}.")
    wanted, timeless = _listed(column), _listed(time) == ["none"]
    clock, where = [] if timeless else _listed(time), where or {}
    names = [one if isinstance(one, str) else str(one) for one in [*wanted, *clock, *where]]
    notes: list[str] = []
    try:
        source = load_source(
            Path(path), separator=separator, encoding=encoding, sheet=sheet, names=names
        )
        table = find_table(source, header, names, notes)
        _check_layout(table, bool(source.lines), notes)
        table, taken = _one_series(table, where, bool(wanted), notes)
        columns, given = (
            [table.find(one) for one in wanted],
            [table.find(t, "--time") for t in clock],
        )
        timing = None if timeless else find_time(table, columns, given, day_first)
        taken += timing.columns if timing else []
        if not timeless:
            refuse_panel(table, timing and timing.times, taken + columns)
        columns = columns or [_only_column(table, taken)]
        if timing and not given and timing.columns == columns:
            timing = None
        decimal = decimal or decimal_mark(table, columns, source.separator, notes)
        values = np.stack([read_numbers(table, k, decimal, marks, notes) for k in columns], axis=1)
        lines = np.array([line for line, _ in table.rows])
        facts = {**source.facts, "decimal": decimal, "data lines": f"{lines[0]} to {lines[-1]}"}
        facts["time"] = "none, as asked" if timeless else "none found; --time names a column"
        if not timing and not timeless and order == "auto":
            note_unused(table, columns, notes)
        rows, axis = arrange(table, timing, order, facts, notes)
        whole, kept = fill_gaps(values[rows], lines[rows], fill, notes)
    except QRCError as error:
        raise type(error)(f"{path} {error}") from error
    whole = whole[:, 0] if isinstance(column, str | int | None) else whole
    names, gaps = [table.name(k) for k in columns], int(np.isnan(values).sum())
    return Series(whole, names, len(lines), gaps, facts, notes, axis and axis[kept])


def _listed(columns: Columns) -> list[str | int]:
    return [] if columns is None else [columns] if isinstance(columns, str | int) else list(columns)


def _one_series(
    table: Table, where: Mapping[str | int, str | float], by_column: bool, notes: list[str]
) -> tuple[Table, list[int]]:
    """The rows that `where` picks, running down, and the columns that picked them."""
    across, picked = times_across(table), select(table, where)
    if across and (not by_column or len(picked.rows) == 1):
        return turn(picked, across, notes), []
    if across:
        notes.append(f"A column is read, but the file runs across: {describe_wide(picked, across)}")
    return picked, [table.find(name) for name in where]


def _only_column(table: Table, taken: list[int]) -> int:
    numeric = [k for k, own in enumerate(table.kinds) if own == NUMBER]
    numeric = [k for k in numeric if k not in taken] or numeric
    values = [k for k in numeric if name_key(table.name(k)) not in TIME_NAMES] or numeric
    if len(values) > 1:
        raise QRCError(f"has several columns of numbers. {table.listing()}")
    return values[0]


def _check_layout(table: Table, spaced: bool, notes: list[str]) -> None:
    span = table.rows[-1][0] - table.rows[0][0] + 1
    if len(table.kinds) == 1 and (blank := span - len(table.rows)):
        notes.append(f"{blank} blank or comment line(s) among the values are no rows.")
    if spaced and table.headers and (words := len(table.headers[0])) > len(table.kinds):
        notes.append(
            f"The header has {words} words for {len(table.kinds)} columns, so a name may stand "
            "over the wrong one. A position for --column is safe."
        )
    if table.footer:
        line, cells = table.footer[0]
        notes.append(f"Line {line} and any after it are a footer: {' '.join(cells)[:60]!r}.")
    width = max([len(table.kinds), *map(len, table.headers)])
    for line, cells in table.rows:
        if len(cells) > width and any(map(str.strip, cells[width:])):
            raise QRCError(
                f"has {len(cells)} cells on line {line}, where the table has {width}. Mend that "
                "line, or check --separator and --header."
            )
        if len(cells) == 1 < width and kind(cells[0]) == TEXT:
            raise QRCError(
                f"has text among its data on line {line}: {cells[0]!r}. Mend or remove it."
            )
