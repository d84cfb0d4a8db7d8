"""Files that hold several series: long ones with an id column, and wide ones with a row each."""

import dataclasses
import shlex
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..support.errors import QRCError
from .cells import MISSING, NUMBER, TEXT, clean, kind, name_key, parse_number
from .dates import Times
from .names import CYCLE, IDENTIFIER, TIMELY
from .table import Table, cell


def select(table: Table, where: Mapping[str | int, str | float]) -> Table:
    """The rows that have each value in its column."""
    for name, value in where.items():
        column = table.find(name, "--where")
        texts = table.texts(column)
        for same in (clean, name_key, lambda text: parse_number(text, ".")):
            wanted = same(str(value))
            matches = {text for text in set(texts) if wanted is not None and same(text) == wanted}
            if matches:
                break
        else:
            raise QRCError(
                f"has no row with {value!r} in {table.name(column)!r}, which holds {_some(texts)}."
            )
        rows = [row for row, text in zip(table.rows, texts, strict=True) if text in matches]
        table = dataclasses.replace(table, rows=rows)
    return table


def refuse_panel(table: Table, times: Times | None, taken: list[int]) -> None:
    """Raise if columns other than those `taken` tell several series apart."""
    ids = id_columns(table, times, taken) if times else []
    ids = ids or [
        k for k in range(len(table.kinds)) if k not in taken and _is_named_id(table, k, bool(times))
    ]
    if ids:
        held = " and ".join(f"{table.name(k)!r} ({_some(table.texts(k))})" for k in ids)
        raise QRCError(
            f"holds several series, told apart by {held}. Pick one with --where COLUMN=VALUE, as "
            f"in {example(table, ids)}. To read all rows as they stand, pass --time none."
        )


def id_columns(table: Table, times: Times, taken: list[int]) -> list[int]:
    """The columns whose values explain why times repeat, if there are such."""
    known = ~np.isnan(times.keys)
    groups, rows = pd.factorize(times.keys[known])[0], int(known.sum())
    moments = groups.max() + 1
    repeats = rows - moments
    if repeats < 2:
        return []
    options = {}
    for k, own in enumerate(table.kinds):
        name = name_key(table.name(k))
        if k in taken or CYCLE.fullmatch(name) or (own == NUMBER and TIMELY.search(name)):
            continue
        codes = pd.factorize(np.array(table.texts(k), object)[known])[0]
        count = codes.max() + 1
        # Measurements repeat too, but only ids come in blocks or turn up at most times.
        id_like = own == TEXT or _is_stacked(codes) or count * moments <= 2 * rows
        if 1 < count <= rows / 2 and id_like and repeats >= 0.1 * (rows - np.bincount(codes).max()):
            options[k] = codes
    ids: list[int] = []
    while options and rows - groups.max() - 1 > 0.1 * repeats:
        finer = {k: pd.factorize(groups * rows + codes)[0] for k, codes in options.items()}
        best = max(options, key=lambda k: (finer[k].max(), -options[k].max()))
        if finer[best].max() == groups.max():
            break
        groups = finer[best]
        ids.append(best)
        del options[best]
    # Enough categories tell any rows apart, but then each series has next to none.
    several = len(ids) < 2 or len(set(zip(*map(table.texts, ids), strict=True))) <= rows / 5
    return ids if several and rows - groups.max() - 1 <= 0.1 * repeats else []


def _is_stacked(codes: np.ndarray) -> bool:
    return bool((np.diff(codes) >= 0).all())


def _is_named_id(table: Table, column: int, timed: bool) -> bool:
    """Whether a column is an id by its name, which catches series that share no times."""
    if not IDENTIFIER.fullmatch(name := name_key(table.name(column))):
        return False
    codes, ids = pd.factorize(np.array([text for text in table.texts(column) if text], object))
    if not 1 < len(ids) <= len(codes) / 3:
        return False
    in_turn = (codes[len(ids) :] == codes[: -len(ids)]).all()
    label = table.kinds[column] == TEXT or name.endswith("id")
    return (timed and label) or in_turn or _is_stacked(codes)


def turn(table: Table, across: list[int], notes: list[str]) -> Table:
    """The one row of a wide table, as a column beside the times in its header."""
    if len(table.rows) > 1:
        raise QRCError(f"runs across: {describe_wide(table, across)}")
    line, cells = table.rows[0]
    filled = [k for k in across if kind(cell(cells, k)) != MISSING]
    if not filled:
        raise QRCError(f"has no values on line {line}, the row that was picked.")
    kept = [k for k in across if filled[0] <= k <= filled[-1]]
    if len(kept) < len(across):
        notes.append(
            f"{len(across) - len(kept)} empty cell(s) at the ends of the row are left out."
        )
    rows = [(line, [table.name(k), cell(cells, k)]) for k in kept]
    first = kind(table.name(kept[0]))
    return Table(rows, [first, NUMBER], [["year" if first == NUMBER else "date", "value"]], [])


def describe_wide(table: Table, across: list[int]) -> str:
    """What a wide table holds, and how to pick a row of it."""
    labels = [k for k in range(len(table.kinds)) if k not in across] or [0]
    label = max(labels, key=lambda k: (table.kinds[k] == TEXT, len(set(table.texts(k)))))
    return (
        f"each of its {len(table.rows):,} rows is a series from {table.name(across[0])} to "
        f"{table.name(across[-1])}. Pick one with --where COLUMN=VALUE, as in "
        f"{example(table, [label])}."
    )


def example(table: Table, ids: list[int]) -> str:
    """The options that pick the series of the first row."""
    pairs = (f"{table.name(k)}={table.texts(k)[0]}" for k in ids)
    return " ".join(f"--where {shlex.quote(pair)}" for pair in pairs)


def _some(texts: list[str]) -> str:
    values = list(dict.fromkeys(texts))
    more = f" and {len(values) - 6:,} more" if len(values) > 6 else ""
    return ", ".join(repr(value[:40]) for value in values[:6]) + more
