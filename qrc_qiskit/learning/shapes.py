"""Tell from its shape how data is laid out. The estimators and `tune` share these rules.

"rows": X is one series, of shape (time,) or (time, columns).
"series": X is a list of series, and y has a target for each step of each.
"sequences": X is a list of sequences, and y has one target for each.
"""

from typing import Any, Literal

import numpy as np

from ..support.checks import check_choice, check_finite
from ..support.errors import QRCError, warn_user

DataLayout = Literal["auto", "rows", "series", "sequences"]
# A shorter flat array could as well be one row of columns.
SHORTEST_FLAT_SERIES = 25
# An axis that is shorter than this is hardly time.
_FEWEST_STEPS = 6


def is_collection(X: Any) -> bool:
    """Whether X holds sequences: it is 3-D, or a list of arrays or of unequal lists."""
    if isinstance(X, list | tuple):
        shapes = {np.shape(entry) for entry in X}
        has_arrays = any(getattr(entry, "ndim", 0) for entry in X)
        return has_arrays or len(shapes) > 1 or any(len(shape) > 1 for shape in shapes)
    if getattr(X, "ndim", 0) == 1 and getattr(X, "dtype", None) == np.dtype(object):
        return any(np.ndim(entry) for entry in X)
    return getattr(X, "ndim", 0) == 3


def entries(collection: Any) -> list[Any]:
    """The entries of a list, or the rows of a table."""
    if not np.iterable(collection):
        return []
    return list(collection.to_numpy() if hasattr(collection, "to_numpy") else collection)


def column_names(tables: Any, name: str) -> list[str] | None:
    """The column names of the data frames in a collection, which must all have the same.

    As in scikit-learn, only strings count as names. Without any the result is None.
    """
    found = {tuple(table.columns) for table in entries(tables) if hasattr(table, "columns")}
    if len(found) > 1:
        raise QRCError(f"The tables in {name} need the same column names, in the same order.")
    names = list(found.pop()) if found else []
    return names if names and all(isinstance(one, str) for one in names) else None


def check_column_names(tables: Any, fitted: list[str] | None, name: str) -> None:
    """Refuse data frames whose columns are named otherwise than those of the fit were."""
    found = column_names(tables, name)
    if found and fitted and found != fitted:
        raise QRCError(
            f"The columns of {name} are {found}, but the model was fitted on {fitted}. Give the "
            "same column names, in the same order."
        )


def as_sequences(X: Any, columns: int | None = None, name: str = "X") -> list[np.ndarray]:
    """A collection as a list of finite (time, columns), with that many `columns` if given."""
    column_names(X, name)
    sequences = [check_finite(one, f"Sequence {k} of {name}") for k, one in enumerate(entries(X))]
    if not sequences or any(one.ndim not in (1, 2) or not one.size for one in sequences):
        raise QRCError(f"{name} must hold sequences, each a non-empty (time,) or (time, columns).")
    sequences = [one.reshape(len(one), -1) for one in sequences]
    widths = {one.shape[1] for one in sequences}
    if columns:
        widths.add(columns)
    if len(widths) > 1:
        raise QRCError(f"Every sequence needs the same columns, but found {sorted(widths)}.")
    return sequences


def _has_step_targets(X: Any, y: Any) -> bool:
    """Whether X is a collection, and each entry of y is as long as its entry of X."""
    if not is_collection(X):
        return False
    lengths = [np.shape(one)[:1] for one in entries(X)]
    return () not in lengths and lengths == [np.shape(one)[:1] for one in entries(y)]


def is_several_series(X: Any, y: Any) -> bool:
    """Whether X is clearly several series, with a numeric target in y for each of their steps.

    A table of targets, or entries of a few values each, may as well be several targets for each
    entry of X.
    """
    if not _has_step_targets(X, y):
        return False
    lengths = {len(one) for one in entries(X)}
    all_short = len(lengths) == 1 and max(lengths) < _FEWEST_STEPS
    return not all_short and getattr(y, "ndim", None) != 2


def regression_layout(X: Any, y: Any, layout: str) -> str:
    """The layout of data with numeric targets. A plain table is one series."""
    if check_choice(layout, "layout", ("auto", "rows", "series", "sequences")) != "auto":
        return layout
    if not is_collection(X):
        return "rows"
    if is_several_series(X, y):
        return "series"
    if _has_step_targets(X, y):
        reading = "Each entry of y was read as the targets of one whole sequence"
        _warn_of_reading(
            reading, "it has one value for each step", taken="sequences", other="series"
        )
    return "sequences"


def classification_layout(X: Any, y: Any, layout: str) -> str:
    """The layout of data with labels. A plain table is (sequences, time)."""
    if check_choice(layout, "layout", ("auto", "rows", "series", "sequences")) != "auto":
        return layout
    if is_collection(X):
        return "series" if _has_step_targets(X, y) else "sequences"
    is_flat = (np.ndim(X) if isinstance(X, list | tuple) else getattr(X, "ndim", None)) == 1
    return "rows" if is_flat and len(X) >= SHORTEST_FLAT_SERIES else "sequences"


def forecast_layout(X: Any, layout: str) -> str:
    """The layout of data without targets: "rows" or "series"."""
    if check_choice(layout, "layout", ("auto", "rows", "series")) != "auto":
        return layout
    is_list_of_flat = isinstance(X, list | tuple) and {np.ndim(one) for one in X} == {1}
    if not is_list_of_flat or len({len(one) for one in X}) > 1:
        return "series" if is_collection(X) else "rows"
    # Flat entries of one length may be several series, or the rows of one.
    count = len(X)
    length = len(X[0])
    if length < _FEWEST_STEPS:
        return "rows"
    if count < _FEWEST_STEPS:
        return "series"
    several = f"{count} series of {length} values"
    one = f"{count} steps of one series with {length} columns"
    is_long = length >= SHORTEST_FLAT_SERIES
    if is_collection(X) and (is_long or length > count):
        _warn_of_reading(
            f"X was read as {several}", f"it may be {one}", taken="series", other="rows"
        )
        return "series"
    if is_collection(X) or is_long:
        _warn_of_reading(
            f"X was read as {one}", f"it may be {several}", taken="rows", other="series"
        )
    return "rows"


def _warn_of_reading(reading: str, doubt: str, *, taken: str, other: str) -> None:
    warn_user(
        f"{reading}, though {doubt}. Pass layout={taken!r} to confirm that, or layout={other!r}."
    )
