"""How X is laid out: one series, several series, or sequences that each have one target."""

import warnings
from typing import Any, Literal

import numpy as np

from ..support.checks import check_choice, check_finite
from ..support.errors import QRCError, QRCWarning

Layout = Literal["auto", "rows", "series", "sequences"]
LAYOUTS = ("auto", "rows", "series", "sequences")
SHORTEST_FLAT_SERIES = 25
_FEWEST_ROWS = 6


def is_collection(X: Any) -> bool:
    """Whether X holds sequences: it is 3-D, or a list of arrays or of unequal lists."""
    if isinstance(X, list | tuple):
        shapes = {np.shape(entry) for entry in X}
        arrays = any(getattr(entry, "ndim", 0) for entry in X)
        return arrays or len(shapes) > 1 or any(len(shape) > 1 for shape in shapes)
    if getattr(X, "ndim", 0) == 1 and getattr(X, "dtype", None) == np.dtype(object):
        return any(np.ndim(entry) for entry in X)
    return getattr(X, "ndim", 0) == 3


def entries(collection: Any) -> list[Any]:
    """The entries of a list, or the rows of a table."""
    if not np.iterable(collection):
        return []
    return list(collection.to_numpy() if hasattr(collection, "to_numpy") else collection)


def as_sequences(X: Any, columns: int | None = None, name: str = "X") -> list[np.ndarray]:
    """A list of (time, columns). Tables are matched by position, so their names must agree."""
    given = entries(X)
    if len({tuple(one.columns) for one in given if hasattr(one, "columns")}) > 1:
        raise QRCError(f"The tables in {name} need the same column names, in the same order.")
    sequences = [check_finite(one, f"Sequence {k} of {name}") for k, one in enumerate(given)]
    if not sequences or any(one.ndim not in (1, 2) or not one.size for one in sequences):
        raise QRCError(f"{name} must hold sequences, each a non-empty (time,) or (time, columns).")
    sequences = [one.reshape(len(one), -1) for one in sequences]
    widths = {one.shape[1] for one in sequences} | ({columns} if columns else set())
    if len(widths) > 1:
        raise QRCError(f"Every sequence needs the same columns, but found {sorted(widths)}.")
    return sequences


def _say(reading: str, other: str, taken: str, instead: str) -> None:
    warnings.warn(
        f"{reading}, though {other}. Pass layout={taken!r} to confirm that, or layout={instead!r}.",
        QRCWarning,
        stacklevel=5,
    )


def supervised_layout(X: Any, y: Any, layout: str, *, table: str) -> str:
    """The layout of data with targets. `table` is what a plain 2-D table is taken for."""
    if check_choice(layout, "layout", LAYOUTS) != "auto":
        return layout
    if not is_collection(X):
        return "rows" if _is_long_and_flat(X) else table
    lengths = [np.shape(one)[:1] for one in entries(X)]
    if [np.shape(one)[:1] for one in entries(y)] != lengths or () in lengths:
        return "sequences"
    # Each sequence has as many targets as steps. A regressor may still want them all at its end.
    short = len(set(lengths)) == 1 and lengths[0][0] < _FEWEST_ROWS
    if table == "rows" and (short or getattr(y, "ndim", None) == 2):
        reading = "Each entry of y was read as the targets of one whole sequence"
        _say(reading, "it has one value for each step", "sequences", "series")
        return "sequences"
    return "series"


def _is_long_and_flat(X: Any) -> bool:
    flat = isinstance(X, list | tuple) and X and np.ndim(X[0]) == 0
    return bool(flat or getattr(X, "ndim", None) == 1) and len(X) >= SHORTEST_FLAT_SERIES


def forecast_layout(X: Any, layout: str) -> str:
    """One series of rows, or several series. A list of equal flat arrays may be either."""
    if check_choice(layout, "layout", LAYOUTS[:3]) != "auto":
        return layout
    shapes = {np.shape(one) for one in X} if isinstance(X, list | tuple) else set()
    if len(shapes) != 1 or len(shape := shapes.pop()) != 1:
        return "series" if is_collection(X) else "rows"
    count, length = len(X), shape[0]
    if min(count, length) < _FEWEST_ROWS:
        return "series" if count < _FEWEST_ROWS <= length else "rows"
    several = f"{count} series of {length} values"
    one = f"{count} steps of one series with {length} columns"
    if is_collection(X) and (length >= SHORTEST_FLAT_SERIES or length > count):
        _say(f"X was read as {several}", f"it may be {one}", "series", "rows")
        return "series"
    if is_collection(X) or length >= SHORTEST_FLAT_SERIES:
        _say(f"X was read as {one}", f"it may be {several}", "rows", "series")
    return "rows"


def warn_if_memoryless(sequences: list[np.ndarray]) -> None:
    """Sequences of one step are most often data in another layout."""
    if max(map(len, sequences)) == 1:
        warnings.warn(
            "Every sequence has only one step, so the reservoir's memory is not used. For one "
            "series with a target for each row, pass layout='rows'. If X is (sequences, columns, "
            "time), pass X.transpose(0, 2, 1).",
            QRCWarning,
            stacklevel=4,
        )


def with_drivers(
    series: list[np.ndarray], drivers: Any, several: bool, count: int | None = None
) -> list[np.ndarray]:
    """Copies of the series, each beside its drivers. A fitted model needs `count` of them."""
    if count is not None and bool(count) != (drivers is not None):
        raise QRCError(
            f"This model was fitted with {count or 'no'} driver column(s). "
            + ("Pass their values as drivers=." if count else "Leave out drivers=.")
        )
    if drivers is None:
        return [one.copy() for one in series]
    known = as_sequences(drivers if several else [drivers], count, "drivers")
    found, needed = [len(one) for one in known], [len(one) for one in series]
    if found != needed:
        raise QRCError(
            f"drivers needs {', '.join(map(str, needed[:5]))} row(s), not "
            f"{', '.join(map(str, found[:5]))}: one for each row of the data or step ahead, after "
            "one for each row of any history."
        )
    return [np.hstack(pair) for pair in zip(series, known, strict=True)]
