"""Read a series from a file as people really save it."""

import dataclasses
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..support.checks import check_choice
from ..support.errors import QRCError
from ..support.progress import progress
from ..support.storage import PathLike
from .axis import TimeAxis
from .cells import MISSING, NUMBER, TEXT, clean, kind, name_key, parse_number
from .order import TIME_NAMES, find_axis, is_newest_first
from .sources import load_source
from .table import Table, cell, find_table

FILLS = ("previous", "drop", "refuse")
ORDERS = ("auto", "oldest-first", "newest-first")
_SENTINEL = re.compile(r"-(200|9{2,}(\.9+)?|9\.9+)")


@dataclass(frozen=True, eq=False)
class Series:
    """Columns of a file, oldest first, with every gap dealt with.

    Attributes:
        values: Shape (time,) for one column, or (time, columns) if a list was asked for.
        names: The columns' names.
        rows: The file's data rows, including those with a missing value.
        missing: How many values were missing.
        facts: How the file was read: encoding, separator, lines and so on.
        notes: What was filled, dropped, reversed or assumed.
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
    column: str | int | Sequence[str | int] | None = None,
    *,
    missing: Sequence[str | float] | str | float = (),
    fill: str = "previous",
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    order: str = "auto",
    sheet: str | None = None,
) -> Series:
    """Read a text, xlsx or npy file of up to 100 MB. Each option is detected unless it is given.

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
        order: "oldest-first" or "newest-first".
        sheet: The sheet of a workbook.
    """
    check_choice(fill, "fill", FILLS)
    check_choice(order, "order", ORDERS)
    if decimal not in (None, ".", ","):
        raise QRCError(f"The decimal mark is '.' or ',', not {decimal!r}.")
    marks = [
        str(mark) for mark in ([missing] if isinstance(missing, str | int | float) else missing)
    ]
    single = column is None or isinstance(column, str | int)
    wanted = [] if column is None else [column] if isinstance(column, str | int) else list(column)
    notes: list[str] = []
    try:
        source = load_source(
            Path(path),
            separator=separator,
            encoding=encoding,
            sheet=sheet,
            names=[one if isinstance(one, str) else str(one) for one in wanted],
        )
        table = find_table(source, header)
        columns = [table.find(one) for one in wanted] or [_only_column(table)]
        _check_rows(table)
        decimal = decimal or _decimal_mark(table, columns, source.separator, notes)
        values = np.stack([_numbers(table, k, decimal, marks, notes) for k in columns], axis=1)
        lines = np.array([line for line, _ in table.rows])
        facts = {**source.facts, "decimal": decimal, "data lines": f"{lines[0]} to {lines[-1]}"}
        if len(table.kinds) == 1 and (blank := lines[-1] - lines[0] + 1 - len(lines)):
            notes.append(f"{blank} blank or comment line(s) among the values are no rows.")
        if table.footer:
            line, cells = table.footer[0]
            notes.append(f"Line {line} and any after it are a footer: {' '.join(cells)[:60]!r}.")
        if order == "newest-first" or (order == "auto" and is_newest_first(table, columns, notes)):
            values, lines = values[::-1], lines[::-1]
            notes.append("The file runs from newest to oldest, and was reversed.")
        gaps = int(np.isnan(values).sum())
        values, kept = _fill(values, lines, fill, notes)
        time = find_axis(table, lines[kept])
    except QRCError as error:
        raise type(error)(f"{path} {error}") from error
    series = Series(values, [table.name(k) for k in columns], len(lines), gaps, facts, notes, time)
    return dataclasses.replace(series, values=values[:, 0]) if single else series


def _only_column(table: Table) -> int:
    numeric = [k for k, own in enumerate(table.kinds) if own == NUMBER]
    values = [k for k in numeric if name_key(table.name(k)) not in TIME_NAMES] or numeric
    if len(values) > 1:
        raise QRCError(f"has several columns of numbers. {table.listing()}")
    return values[0]


def _check_rows(table: Table) -> None:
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


def _decimal_mark(table: Table, columns: list[int], separator: str | None, notes: list[str]) -> str:
    """The mark under which the column reads, or failing that the rest of the table."""
    doubtful = None
    others = [k for k, own in enumerate(table.kinds) if own == NUMBER and k not in columns]
    for group in (columns, others):
        votes = {".": 0, ",": 0}
        for _, cells in table.rows:
            for text in (clean(cell(cells, k)) for k in group):
                point, comma = parse_number(text, "."), parse_number(text, ",")
                if (point is None) != (comma is None):
                    votes["." if comma is None else ","] += 1
                elif point != comma and group is columns:
                    doubtful = text
            if abs(votes["."] - votes[","]) > 50:
                break
        if any(votes.values()):
            return max(votes, key=votes.__getitem__)
        if doubtful is None:
            return "."
    if separator == ";" or (separator != "," and "," in str(doubtful)):
        raise QRCError(
            f"is ambiguous: the mark in {doubtful!r} may be a decimal mark or separate thousands. "
            "Settle it with --decimal . or --decimal ,"
        )
    if "," in str(doubtful):
        notes.append(f"Commas as in {doubtful!r} are read as thousands; --decimal , changes that.")
    return "."


def _numbers(
    table: Table, column: int, decimal: str, marks: list[str], notes: list[str]
) -> np.ndarray:
    """A column's values, with NaN for each gap."""
    words = set(map(name_key, marks))
    sentinels = {parse_number(mark, decimal if "," in mark else ".") for mark in marks}
    values = np.empty(len(table.rows))
    with progress(f"Reading {table.name(column)}", len(values)) as advance:
        for index, (line, cells) in enumerate(table.rows):
            text = clean(cell(cells, column))
            value = parse_number(text, decimal)
            if value is None and (kind(text) == MISSING or name_key(text) in words):
                value = math.nan
            elif value is None or math.isinf(value):
                raise QRCError(
                    f"has {text[:60]!r} on line {line} in {table.name(column)!r}, which is not a "
                    f"finite number with the decimal mark {decimal!r}. Mend it, or name it "
                    "with --missing."
                )
            values[index] = math.nan if value in sentinels else value
            if index % 1000 == 999:
                advance(1000)
    lowest = np.unique(values[~np.isnan(values)])[:2]
    if (
        len(lowest) == 2
        and lowest[0] < 2 * lowest[1] - 1
        and _SENTINEL.fullmatch(mark := f"{lowest[0]:.10g}")
    ):
        count = (values == lowest[0]).sum()
        notes.append(
            f"{mark} occurs {count} time(s) and is read as a value. If it marks a gap, "
            f"pass --missing {mark}."
        )
    return values


def _fill(
    values: np.ndarray, lines: np.ndarray, fill: str, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    gaps = np.isnan(values)
    if not gaps.any():
        return values, np.ones(len(values), bool)
    count = f"{gaps.sum():,} missing value(s), the first on line {lines[gaps.any(axis=1)].min()}"
    if fill == "refuse":
        raise QRCError(f"has {count}. Choose --fill previous or --fill drop.")
    if fill == "previous":
        latest = np.maximum.accumulate(np.where(gaps, 0, np.arange(len(values))[:, None]), axis=0)
        values = np.take_along_axis(values, latest, axis=0)
    kept = ~np.isnan(values).any(axis=1)
    whole = values[kept]
    if not len(whole):
        raise QRCError("has no row in which every chosen column has a value.")
    action = "filled with the previous value" if fill == "previous" else "their rows were dropped"
    if fill == "previous" and len(whole) < len(values):
        action += f", except in {len(values) - len(whole)} leading row(s), which were dropped"
    notes.append(f"{count}: {action} (--fill {fill}).")
    return whole, kept
