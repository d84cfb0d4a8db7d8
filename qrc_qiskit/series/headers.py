"""Whether a first row of numbers holds names: years, sensor numbers, or the 0, 1, ... of pandas."""

from collections.abc import Sequence

import numpy as np

from .cells import DATE, MISSING, NUMBER, SCALED, Name, clean, kind, parse_number
from .text import Row


def is_header(
    row: Row,
    below: list[list[str]],
    kinds: list[str],
    wanted: Sequence[str],
    notes: list[str],
    *,
    named: bool,
) -> bool:
    """Judge by how the row differs from those below it. A doubt goes into the notes.

    If the columns are `named` already, only a row of years is a header too.
    """
    line, cells = row[0], list(map(clean, row[1]))
    below = [list(map(clean, own)) for own in below if len(own) == len(cells)]
    columns = [k for k, own in enumerate(kinds[: len(cells)]) if own in (NUMBER, DATE) and cells[k]]
    names = [cells[k] for k in columns]
    if not below or not names or len(set(names)) < len(names) or DATE in map(kind, names):
        return False
    counting = _counts(names) and not any(_counts([own[k] for k in columns]) for own in below[:2])
    years = counting and _are_years(names)
    if years and (len(names) > 4 or abs(int(names[1]) - int(names[0])) == 1):
        return True
    if named:
        return False
    if all(map(SCALED.search, names)):  # Such as the maturities 1M, 3M and 6M.
        return not any(SCALED.search(own[k]) for own in below for k in columns)
    stored = [name for name in wanted if isinstance(name, Name)]
    if stored and set(stored) <= set(cells):
        return True
    pandas = [str(k) for k in range(len(cells))]
    if cells == ["", *pandas[:-1]] or (counting and len(names) > 4):
        return True
    if cells == pandas and (counting or set(kinds) != {NUMBER}):
        return True

    texts = [[own[k] for own in below if kind(own[k]) != MISSING] for k in columns]
    whole = all(name.isdecimal() for name in names)
    spelt = whole and all(not text.lstrip("-").isdecimal() for own in texts for text in own)
    far = [_is_far(name, own) for name, own in zip(names, texts, strict=True)]
    # A program that writes 2.0 or 2.50 would not write a value as 2.
    padded = any("." in text and text.endswith("0") for own in texts for text in own)
    numbered = cells == pandas or counting
    odd = numbered or any(far) or (padded and len(names) > 1)
    found = (spelt and odd) or (numbered and any(far))
    if cells == ["0"] and not padded and not any(far):
        found = found and not _starts_at_zero(texts[0])
    found = found and (numbered or len(below) > 4)
    shown = f"Line {line} ({', '.join(cells)[:40]})"
    if found:
        notes.append(f"{shown} is read as the columns' names. If it is data, pass --header 0.")
    elif cells == ["0"] and any("." in text for text in texts[0]) and not spelt:
        pass  # Pandas writes all of a column's values with a point, or none.
    elif numbered or (len(below) > 4 and (spelt or (all(far) and (whole or len(names) > 1)))):
        notes.append(f"{shown} is read as data, but may be a header. If so, pass --header {line}.")
    return found


def _counts(cells: list[str]) -> bool:
    """Whether three or more whole numbers rise or fall in equal steps."""
    if len(cells) < 3 or not all(cell.isdecimal() and len(cell) < 16 for cell in cells):
        return False
    steps = np.diff(list(map(int, cells)))
    uneven_years = _are_years(cells) and len(cells) > 4 and abs(np.sign(steps).mean()) == 1
    return bool(uneven_years or (steps.all() and not np.ptp(steps)))


def _are_years(cells: list[str]) -> bool:
    return all(1800 <= int(cell) <= 2100 for cell in cells)


def _values(texts: list[str]) -> np.ndarray:
    values = np.array([parse_number(text.replace(",", "."), ".") for text in texts], dtype=float)
    return values[np.isfinite(values)]


def _is_far(name: str, texts: list[str]) -> bool:
    """Whether a value lies further from a column's values than they do from each other."""
    values, own = _values(texts), _values([name])
    return len(values) > 4 and len(own) > 0 and bool(abs(values - own).min() > np.ptp(values))


def _starts_at_zero(texts: list[str]) -> bool:
    """Whether a smooth curve leads back to 0."""
    values = _values(texts)
    steps = abs(np.diff(values))
    smooth = len(values) > 4 and np.median(steps) < values.std() / 2
    return bool(smooth and abs(values[0]) < 2 * steps[:3].max())
