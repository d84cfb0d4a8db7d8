"""Files of several series: a panel with a column of labels, or a table with a series a row."""

import collections
import itertools
import re
import shlex
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..support.errors import QRCError
from .cells import DATE, MISSING, NUMBER, TEXT, clean, kind, name_key, parse_number
from .table import Row, Table, is_named
from .times import TimeColumn, read_calendar

Where = Mapping[str | int, str | float]
_LONG_ROW = 20  # So many numbers in a row, with no names of their own, look like a series.


def pick_series(table: Table, where: Where, by_column: bool) -> list[int]:
    """Keep the rows that `where` picks, running down the table. Gives the columns that picked."""
    across = _alike_columns(table)
    is_tsf = table.facts.get("format") == "tsf"
    dated = not is_tsf and _are_dates(table, across)
    is_turned = is_tsf or dated or _is_turned(table, across)
    too_short = not dated and len(table.rows) < 10 and len(across) >= _LONG_ROW
    taken = [k for name, value in where.items() for k in _select(table, name, value)]
    by_row_number = len(taken) < len(where)
    if across and len(table.rows) == 1 and (is_turned or by_row_number):
        if across[0] > 0 and not (where or table.headers):
            table.notes.append(f"{table.rows[0].cell(0)!r} is taken as a label, not as a value.")
        _turn(table, across, dated)
        return []
    if is_turned:
        labels = [k for k in range(across[0]) if table.kinds[k] == TEXT]
        labels.sort(key=lambda k: -len(set(table.texts(k))))
        message = (
            f"runs across: each of its {len(table.rows):,} rows is a series. Pick one with "
            f"--where COLUMN=VALUE, as in {_example(table, labels[:1]) or '--where row=1'}."
        )
        if not by_column or too_short or is_tsf:
            raise QRCError(f"{message} To read down a column, pass --time none.")
        table.notes.append(f"A column is read, but it seems that the file {message}")
    return taken


def _select(table: Table, name: str | int, value: str | float) -> list[int]:
    """Keep the rows with this value. Gives its column, or none for `row`, which counts from 1."""
    is_row = name == "row" and "row" not in (name_key(table.name(k)) for k in table.columns)
    columns = [] if is_row else [table.find(name, "--where")]
    texts = table.texts(columns[0]) if columns else [str(k + 1) for k in range(len(table.rows))]
    # The value may match as it stands, or in another case, or as a number.
    for form in (clean, name_key, lambda text: parse_number(text, ".")):
        wanted = form(str(value))
        if wanted is None:
            continue
        if matches := {text for text in set(texts) if form(text) == wanted}:
            table.rows = list(itertools.compress(table.rows, (text in matches for text in texts)))
            return columns
    raise QRCError(f"has no row with {value!r} in {name!r}, which holds {_some(texts)}.")


def refuse_panel(table: Table, time: TimeColumn, taken: list[int]) -> None:
    """Raise if times repeat, and labels in columns other than those `taken` explain why."""
    frame = pd.DataFrame({"time": time.times.keys}).dropna()
    rows = len(frame)
    repeats = frame.duplicated().sum()
    # Numbers that only look like years must repeat throughout.
    fewest_repeats = 2 if time.dated or time.named else 0.4 * rows
    if repeats < fewest_repeats:
        return
    for k in table.columns:
        if k in taken + time.columns or is_named(table.heading(k)):
            continue
        codes, labels = pd.factorize(np.array(table.texts(k), object)[frame.index])
        # Measurements repeat too, but only labels come in blocks or turn up at most times.
        in_blocks = (np.diff(codes) >= 0).all()
        at_most_times = len(labels) * (rows - repeats) <= 2 * rows
        overlap = repeats >= 0.1 * (rows - np.bincount(codes).max())
        is_label = table.kinds[k] == TEXT or in_blocks or at_most_times
        if is_label and overlap and 1 < len(labels) <= rows / 2:
            frame[k] = codes

    def explain_repeats(columns: list[int]) -> bool:
        return bool(frame.duplicated(["time", *columns]).sum() <= 0.1 * repeats)

    ids = sorted(frame.columns[1:], key=lambda k: frame[k].max())
    for k in ids[::-1]:  # Leave out each column that is not needed, those with most labels first.
        if explain_repeats([own for own in ids if own != k]):
            ids.remove(k)
    # Enough columns tell any rows apart, but then each series has next to none.
    splintered = len(ids) > 1 and len(frame.drop_duplicates(ids)) > rows / 5
    if splintered or not explain_repeats(ids):
        return
    held = " and ".join(f"{table.name(k)!r} ({_some(table.texts(k))})" for k in ids)
    raise QRCError(
        f"holds several series, told apart by {held}. Pick one with --where COLUMN=VALUE, as "
        f"in {_example(table, ids)}. To read all rows as they stand, pass --time none."
    )


def note_restarts(table: Table) -> None:
    """Point out `unit,cycle`: a count in the second column that restarts when the first changes."""
    if table.kinds[1:2] != [NUMBER] or len(table.kinds) < 3:
        return
    units = np.array(table.texts(0), object)
    counts = pd.to_numeric(table.texts(1), errors="coerce")
    steps = np.diff(counts)
    changes = units[1:] != units[:-1]
    if 0 < changes.mean() < 0.2 and (steps[changes] < 0).all() and (steps[~changes] == 1).all():
        table.notes.append(
            f"{table.name(1)!r} starts again for each {table.name(0)!r}, but all rows are read as "
            f"one series. If they are several, pick one, as in {_example(table, [0])}."
        )


def _alike_columns(table: Table) -> list[int]:
    """The largest group of number columns whose names differ only in digits, or are absent."""
    groups = collections.defaultdict(list)
    for k in table.columns:
        name = table.heading(k)
        if table.kinds[k] in (NUMBER, MISSING) and (not name or re.search(r"\d", name)):
            groups[re.sub(r"\d+", "0", re.sub("[A-Za-z]+", "a", name))].append(k)
    return max(groups.values(), key=len, default=[])


def _are_dates(table: Table, columns: list[int]) -> bool:
    """Whether these columns are named by dates or years, in order."""
    names = [table.heading(k) for k in columns]
    if len(names) < 3 or table.kinds[0] == DATE or not re.search(r"\d\d", names[0]):
        return False
    times = read_calendar(names, named=False)
    return bool(times and not times.unread and (times.rising or times.falling))


def _is_turned(table: Table, columns: list[int]) -> bool:
    """Whether the table's shape says that its rows are the series."""
    if len(table.rows) == 1:
        return len(columns) >= (8 if table.headers else 3)
    is_wide = len(columns) > max(len(table.rows), 7)
    has_time = is_named(table.heading(0))
    if table.kinds[0] == TEXT:  # Labels, unless they are times that cannot be read.
        return is_wide or (len(columns) >= _LONG_ROW and not has_time)
    return is_wide and not has_time and table.kinds[0] != DATE


def _turn(table: Table, across: list[int], dated: bool) -> None:
    """Make a table's one row a column, beside the dates of its header if it has them."""
    row = table.rows[0]
    if not dated:  # Rows may differ in length, and a column may be mostly empty.
        end = len(row.cells) if across[-1] == table.columns[-1] else across[-1] + 1
        across = list(range(across[0], end))
    filled = [k for k in across if kind(row.cell(k)) != MISSING]
    if not filled:
        raise QRCError(f"has no values on line {row.line}, the row that was picked.")
    kept = [k for k in across if filled[0] <= k <= filled[-1]]
    if left_out := len(across) - len(kept):
        table.notes.append(f"{left_out} empty cell(s) at the ends of the row are left out.")
    if dated:
        table.rows = [Row(row.line, [table.name(k), row.cell(k)]) for k in kept]
        table.kinds = [kind(table.name(kept[0])), NUMBER]
        table.headers = [Row(0, ["year" if table.kinds[0] == NUMBER else "date", "value"])]
    else:
        table.rows = [Row(row.line, [row.cell(k)]) for k in kept]
        table.kinds = [NUMBER]
        table.headers = [Row(0, ["value"])]


def _example(table: Table, columns: list[int]) -> str:
    """The options that pick the series of the first row."""
    pairs = (f"{table.heading(k) or k + 1}={table.rows[0].cell(k)}" for k in columns)
    return " ".join(f"--where {shlex.quote(pair)}" for pair in pairs)


def _some(texts: list[str]) -> str:
    values = list(dict.fromkeys(texts))
    more = f" and {len(values) - 6:,} more" if len(values) > 6 else ""
    return ", ".join(repr(value[:40]) for value in values[:6]) + more
