"""A file as numbered rows of cells, whatever its format."""

import io
import json
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..support.errors import QRCError
from .cells import NUMBER, kind, name_key
from .packing import check_size, refusing, unpack
from .table import Row, Table
from .text import decode, read_text

MAX_BYTES = 100_000_000
MAX_CELLS = 20_000_000


class Wanted(NamedTuple):
    """What the user asked for: a sheet or variable, if any, and the names of columns."""

    sheet: str | None
    columns: Sequence[str]


def load_table(
    path: Path, separator: str | None, encoding: str | None, sheet: str | None, names: Sequence[str]
) -> Table:
    """Open a file by what it holds, not by its name. `names` are the columns wanted."""
    data, facts = unpack(path, MAX_BYTES, sheet)
    if sheet and sheet in Path(facts.get("member", "")).name:
        sheet = None  # It has picked a file from an archive.
    for first_bytes, read in BY_FIRST_BYTES.items():
        if data.startswith(first_bytes):
            table = read(data, Wanted(sheet, names))
            break
    else:
        text, encoding = decode(data, encoding, names)
        table = _json(text) or _tsf(text) or read_text(text, encoding, separator, names, MAX_CELLS)
    table.facts |= facts
    return table


def from_frame(frame: pd.DataFrame, form: str, **facts: str) -> Table:
    """A frame's cells as text. Sheets and bare JSON lists may hold their names in any row."""
    check_size(frame.size, MAX_CELLS, "cells")
    cells = frame.astype(str).where(frame.notna(), "").to_numpy().tolist()
    rows = [Row(line, row) for line, row in enumerate(cells, 1)]
    named = not isinstance(frame.columns, pd.RangeIndex)
    headers = [Row(0, list(map(str, frame.columns)))] if named else []
    only_data = named or form not in ("xlsx", "JSON")
    return Table(rows, {"format": form, **facts}, headers, only_data=only_data)


def _tsf(text: str) -> Table | None:
    """The Monash archive's format. Each line is a series: `attribute:attribute:1,2,3`."""
    head, *body = re.split(r"(?im)^@data\s*$", text, maxsplit=1)
    if not body:
        return None
    if re.search("(?i)@problemName", head):
        raise QRCError("is a .ts file of sktime, with a series on each row. Save one as CSV.")
    check_size(text.count(","), MAX_CELLS, "cells")
    names = re.findall(r"(?im)^@attribute\s+(\S+)", head)
    lines = enumerate(body[0].splitlines(), head.count("\n") + 1)
    series = {k: line.split(":") for k, line in lines if ":" in line}
    if {len(parts) for parts in series.values()} != {len(names) + 1}:
        return None  # Weka's ARFF has the same head, over a plain table.
    rows = [Row(k, labels + values.split(",")) for k, (*labels, values) in series.items()]
    return Table(rows, {"format": "tsf"}, [Row(0, names)], only_data=True)


def _workbook(data: bytes, wanted: Wanted) -> Table:
    sheet = wanted.sheet
    with refusing("not a readable xlsx workbook"):
        frames = pd.read_excel(io.BytesIO(data), None, header=None, dtype=object, na_filter=False)
    names = [name for name in frames if sheet is None or name.casefold() == sheet.casefold()]
    if len(names) > 1:  # Sheets of notes do not count.
        numbers = {n: frames[n].head(99).map(lambda cell: kind(str(cell)) == NUMBER) for n in names}
        names = [name for name in names if numbers[name].any(axis=1).sum() > 1]
    if len(names) != 1:
        raise QRCError(f"has the sheets {', '.join(map(repr, frames))}. Choose one with --sheet.")
    return from_frame(pd.DataFrame(frames[names[0]].to_numpy()), "xlsx", sheet=names[0])


def _matrix(array: np.ndarray) -> pd.DataFrame:
    array = np.atleast_1d(array.squeeze())
    if array.dtype.kind not in "biuf" or array.ndim > 2 or not array.size:
        raise QRCError(f"holds {array.dtype} of shape {array.shape}, not a real vector or matrix.")
    return pd.DataFrame(array, dtype=float)


def _npy(data: bytes, wanted: Wanted) -> Table:
    with refusing("not a readable npy file of plain numbers"):
        return from_frame(_matrix(np.load(io.BytesIO(data), allow_pickle=False)), "npy")


def _matlab(data: bytes, wanted: Wanted) -> Table:
    """One matrix, or vectors of one length as the columns of a table."""
    from scipy.io import loadmat, whosmat

    with refusing("not a readable MATLAB file"):
        shapes = [shape for _, shape, _ in whosmat(io.BytesIO(data))]
        check_size(sum(int(np.prod(shape)) for shape in shapes), MAX_CELLS, "cells")
        content = loadmat(io.BytesIO(data), simplify_cells=True)
    arrays = {  # A struct's fields become variables such as "run.x".
        name: value
        for name, value in pd.json_normalize(content).iloc[0].items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "biufc" and value.size > 1
        if not name.startswith("__")
    }
    if not arrays:
        raise QRCError("is a MATLAB file with no numeric array. Save tables with writetable.")
    variable = wanted.sheet
    keys = [name_key(name) for name in ([variable] if variable else wanted.columns)]
    chosen = [name for name in arrays if name_key(name) in keys]
    shapes = list({arrays[name].shape for name in chosen or arrays})
    if not variable:
        chosen = [name for name in arrays if arrays[name].shape in shapes]
    if not chosen or len(shapes) > 1 or (len(shapes[0]) > 1 and len(chosen) > 1):
        listed = ", ".join(f"{name!r} {array.shape}" for name, array in arrays.items())
        raise QRCError(f"has the variables {listed}. Choose one with --sheet.")
    frame = _matrix(np.stack([arrays[name] for name in chosen], axis=-1))
    frame = frame.set_axis(chosen, axis=1) if len(shapes[0]) == 1 else frame
    return from_frame(frame, "MATLAB", variables=", ".join(chosen))


def _parquet(data: bytes, wanted: Wanted) -> Table:
    try:
        from pyarrow import parquet
    except ImportError as error:
        raise QRCError('is Parquet, which needs: pip install ".[parquet]" in a clone.') from error
    with refusing("not a readable Parquet file"):
        file = parquet.ParquetFile(io.BytesIO(data))
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        check_size(file.metadata.num_rows * file.metadata.num_columns, MAX_CELLS, "cells")
        check_size(sum(group.total_byte_size for group in groups), MAX_BYTES, "bytes unpacked")
        frame = file.read().to_pandas()
    row_numbers = frame.index.names == [None] and frame.index.dtype.kind == "i"
    return from_frame(frame.reset_index(drop=row_numbers, allow_duplicates=True), "Parquet")


BY_FIRST_BYTES: dict[bytes, Callable[[bytes, Wanted], Table]] = {
    b"PK\x03\x04": _workbook,
    b"\x93NUMPY": _npy,
    b"MATLAB 5.0 MAT-file": _matlab,
    b"PAR1\x15": _parquet,
}
"""The reader of each binary format, by how its files begin."""


def _json(text: str) -> Table | None:
    """A JSON document or JSON lines, or None if the text is something else."""
    text = re.sub(r"\A\s*(?:```|//).*\n", "", text).rstrip("`\r\n")  # A code fence or a comment.
    if not re.match(r'\s*(\{\s*"|\[\s*([\[{"]|(-?[\d.eE+-]+|null|NaN)\s*,))', text):
        return None  # A header such as "[s],[mV]" is no JSON.
    with refusing("JSON that is damaged or holds no table"):
        documents = json.loads("[" + re.sub(r"(?<=[}\]])\s*\n(?=\s*[\[{])", ",\n", text) + "]")
        return from_frame(_json_frame(documents if len(documents) > 1 else documents[0]), "JSON")


def _json_frame(content: Any) -> pd.DataFrame:
    """The layouts that pandas writes, also where a service wraps them in an envelope."""
    if isinstance(content, dict) and {"columns", "data"} <= content.keys():
        frame = pd.DataFrame(content["data"], content.get("index"), content["columns"], object)
        return frame.reset_index(drop="index" not in content).rename(columns=str)
    nested = _nested(content)
    keys = {key for part in nested if isinstance(part, dict) for key in part}
    check_size(len(nested) * max([len(keys), *map(len, nested)]), MAX_CELLS, "cells")
    if 0 < len(nested) < 20:  # An envelope has a few parts, and one is most of it.
        largest = max(nested, key=lambda part: len(str(part)))
        is_most = 2 * len(str(largest)) > sum(len(str(part)) for part in nested)
        is_record = isinstance(content, list) and isinstance(largest, dict) and len(content) > 1
        is_beside_plain_fields = len(nested) == 1 and len(content) > 1
        if is_most and not is_record and (_nested(largest) or is_beside_plain_fields):
            return _json_frame(largest)
    if isinstance(content, list):
        if 0 < len(nested) < len(content) or (not keys and len(set(map(len, nested))) > 1):
            raise ValueError("its rows differ in kind or length")
        return pd.json_normalize(content) if keys else pd.DataFrame(content, dtype=object)
    if not nested:
        return pd.Series(content, name="value", dtype=object).reset_index()
    longest = max(nested, key=len)
    columns = {key: part for key, part in content.items() if type(part) is type(longest)}
    frame = pd.DataFrame(columns, dtype=object)
    if isinstance(longest, list):
        return frame
    by_row = all(key[:1].isdigit() for key in columns) and len(columns) > len(longest)
    return (frame.T if by_row else frame).reset_index()


def _nested(content: dict | list) -> list[dict | list]:
    parts = content.values() if isinstance(content, dict) else content
    return [part for part in parts if isinstance(part, dict | list)]
