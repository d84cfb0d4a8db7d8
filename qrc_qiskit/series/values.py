"""A column's cells as numbers, and its gaps."""

import re

import numpy as np
import pandas as pd

from ..support.errors import QRCError
from ..support.progress import progress
from .cells import MISSING, SCALED, kind, name_key, parse_number
from .table import Table

# What loggers and NetCDF files write for a gap: -200, nines, the ends of 16 bits, huge floats.
_SENTINEL = re.compile(r"-200|-?9{2,}(\.9+)?|-9\.9+|-?3276[78]|65535|-?1e\+[23]\d|9\.969\d*e\+36")
_CLEAR_LEAD = 50  # So many more cells that read under only one mark settle it.


def decimal_mark(table: Table, columns: list[int]) -> str:
    """The mark under which the columns read, or failing that the rest of the table."""
    doubtful = ""
    for group in (columns, table.numeric):
        votes = {".": 0, ",": 0}
        for text in (row.cell(k) for row in table.rows for k in group):
            point, comma = parse_number(text, "."), parse_number(text, ",")
            if (point is None) != (comma is None):
                votes["." if comma is None else ","] += 1
            elif point != comma and group is columns:
                doubtful = text
            if abs(votes["."] - votes[","]) > _CLEAR_LEAD:
                break
        if any(votes.values()) or not doubtful:
            return max(votes, key=votes.__getitem__)
    if table.separator == ";" or (table.separator != "," and "," in doubtful):
        raise QRCError(
            f"is ambiguous: the mark in {doubtful!r} may be a decimal mark or separate thousands. "
            "Settle it with --decimal . or --decimal ,"
        )
    if "," in doubtful:
        table.notes.append(f"{doubtful!r} is read as thousands; --decimal , changes that.")
    return "."


def read_numbers(table: Table, column: int, decimal: str, marks: list[str]) -> np.ndarray:
    """A column's values, with NaN for each gap."""
    texts = table.texts(column)
    words = set(map(name_key, marks))
    values = np.empty(len(texts))
    with progress(f"Reading {table.name(column)}", len(texts)) as advance:
        for start in range(0, len(texts), 1000):
            block = [parse_number(text, decimal) for text in texts[start : start + 1000]]
            values[start : start + 1000] = block
            advance(len(block))
    for k in np.flatnonzero(~np.isfinite(values)).tolist():
        if kind(texts[k]) != MISSING and name_key(texts[k]) not in words:
            raise QRCError(
                f"has {texts[k][:60]!r} on line {table.rows[k].line} in {table.name(column)!r}, "
                f"which is not a finite number with the decimal mark {decimal!r}. Mend it, or "
                "name it with --missing."
            )
    sentinels = [parse_number(mark, decimal if "," in mark else ".") for mark in marks]
    values[np.isinf(values) | np.isin(values, np.array(sentinels, float))] = np.nan
    _note_sentinels(values, table.notes)
    for k in range(0, len(texts), 1 + len(texts) // 1000):
        if SCALED.search(texts[k]) and not np.isnan(values[k]):
            table.notes.append(f"A letter multiplies: {texts[k]!r} is read as {values[k]:,.15g}.")
            break
    return values


def _note_sentinels(values: np.ndarray, notes: list[str]) -> None:
    """Point out an extreme such as -999 or 9999 that stands apart from all other values."""
    levels = np.unique(values[~np.isnan(values)])
    if len(levels) < 2:
        return
    for edge, *others in (levels, levels[::-1]):
        if not _SENTINEL.fullmatch(mark := f"{edge:.10g}"):
            continue
        nearest = others[0]
        spread = abs(nearest - others[-1])
        is_twice_as_far_out = edge < 2 * nearest - 1 if edge < nearest else edge > 2 * nearest + 1
        is_beyond_the_spread = spread > 0 and abs(edge - nearest) > 2 * spread
        if is_twice_as_far_out or is_beyond_the_spread:
            notes.append(
                f"{mark} occurs {(values == edge).sum()} time(s) and is read as a value. If it "
                f"marks a gap, pass --missing {mark}."
            )


def fill_gaps(
    values: np.ndarray, lines: np.ndarray, fill: str, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The values without gaps, and which rows were kept."""
    gaps = np.isnan(values)
    if not gaps.any():
        return values, np.ones(len(values), bool)
    count = f"{gaps.sum():,} missing value(s), the first on line {lines[gaps.any(axis=1)].min()}"
    if fill == "refuse":
        raise QRCError(f"has {count}. Choose --fill previous or --fill drop.")
    if fill == "previous":
        values = pd.DataFrame(values).ffill().to_numpy()
    kept = ~np.isnan(values).any(axis=1)
    if not kept.any():
        raise QRCError("has no row in which every chosen column has a value.")
    action = "filled with the previous value" if fill == "previous" else "their rows were dropped"
    if fill == "previous" and not kept.all():
        action += f", except in {np.sum(~kept)} leading row(s), which were dropped"
    notes.append(f"{count}: {action} (--fill {fill}).")
    return values[kept], kept
