"""Tables of numbers, written as CSV."""

import csv
import io
from collections.abc import Sequence

import numpy as np

from ..support.storage import PathLike, atomic_file


def write_csv(path: PathLike, names: Sequence[str], values: np.ndarray) -> None:
    """Write atomically, at full precision. A name that a spreadsheet would run is quoted."""
    header = [f"'{name}" if name.lstrip().startswith(tuple("=+-@")) else name for name in names]
    with atomic_file(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", newline="")
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(row.tolist() for row in values.reshape(len(values), -1))
        text.detach()
