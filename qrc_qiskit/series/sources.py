"""A file as numbered rows of cells, whatever its format."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from ..support.errors import QRCError
from .cells import NUMBER, Name, kind
from .frames import json_frame, parquet_frame
from .packing import check_size, unpack
from .text import Row, decode, find_separator, records, split

MAX_BYTES = 100_000_000
MAX_CELLS = 20_000_000
SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "none": ""}
_COMMENT = re.compile(r"\s*\"?(?:#(?![A-Z/0]+[!?]?(?:$|[,;\t\"]))|%|//)")


@dataclass
class Source:
    """Rows with their line numbers, and how they were found. Comments are kept apart."""

    rows: list[Row]
    facts: dict[str, str]
    comments: list[Row] = field(default_factory=list)
    separator: str | None = None
    """None for a workbook or an array, whose numbers are not text."""
    lines: dict[int, str] = field(default_factory=dict)
    """The lines as they stand, if blanks separate their cells."""
    names: list[str] | None = None
    """The columns' names, if the format keeps them apart from the rows."""


def load_source(
    path: Path,
    *,
    separator: str | None,
    encoding: str | None,
    sheet: str | None,
    names: Sequence[str],
) -> Source:
    """Open a file by what it holds, not by its name. `names` are the columns wanted."""
    data, facts = unpack(path, MAX_BYTES, sheet)
    if data.startswith(b"PK\x03\x04"):
        source = _workbook(
            data, None if sheet and facts.get("member", "").endswith(sheet) else sheet
        )
    elif data.startswith(b"\x93NUMPY"):
        source = _array(data)
    elif data.startswith(b"PAR1\x15"):
        source = _framed(parquet_frame(data, MAX_BYTES, MAX_CELLS), "Parquet")
    else:
        text, encoding = decode(data, encoding, names)
        frame = json_frame(text, MAX_CELLS)
        source = (
            _text(text, encoding, separator, names) if frame is None else _framed(frame, "JSON")
        )
    source.facts |= facts
    return source


def _text(text: str, encoding: str, separator: str | None, names: Sequence[str]) -> Source:
    lines = [(k, line) for k, line in enumerate(re.split(r"\r*\n|\r", text), 1) if line.strip()]
    if not lines:
        raise QRCError("is empty.")
    if declared := re.fullmatch(r'"?sep=(.)"?[,;]*', lines[0][1], re.IGNORECASE):
        separator, lines = separator or declared[1], lines[1:]
    comments = [(k, line.lstrip(' \t"#%/')) for k, line in lines if _COMMENT.match(line)]
    raw = dict(lines)
    lines = [entry for entry in lines if not _COMMENT.match(entry[1])]
    if separator is None:
        places = [name for name in names if name.isdecimal() and not isinstance(name, Name)]
        wide = len(names) > 1 or any(int(place) > 1 for place in places)
        separator = find_separator([line for _, line in lines], wide)
    separator = SEPARATORS.get(separator, separator)
    if len(separator) > 1 or separator in ('"', "\n", "\r"):
        raise QRCError("--separator takes one character, or comma, semicolon, tab, space or none.")
    check_size(
        len(lines) + (text.count(separator) if separator.strip(" ") else 0), MAX_CELLS, "cells"
    )
    name = next((name for name, mark in SEPARATORS.items() if mark == separator), separator)
    facts = {"encoding": encoding, "separator": name}
    notes = [(k, split(line, separator)) for k, line in comments]
    return Source(
        list(records(lines, separator)), facts, notes, separator, raw if separator == " " else {}
    )


def _framed(frame: pd.DataFrame, form: str) -> Source:
    check_size(frame.size, MAX_CELLS, "cells")
    cells = frame.astype(str).where(frame.notna(), "").to_numpy().tolist()
    names = (
        None
        if isinstance(frame.columns, pd.RangeIndex) and form == "JSON"
        else list(map(str, frame.columns))
    )
    return Source(list(enumerate(cells, 1)), {"format": form}, names=names)


def _workbook(data: bytes, sheet: str | None) -> Source:
    import openpyxl

    try:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = {}
        for page in book.worksheets:
            page.reset_dimensions()
            values = enumerate(page.iter_rows(values_only=True), 1)
            rows = [(k, ["" if cell is None else str(cell) for cell in row]) for k, row in values]
            if rows := [row for row in rows if any(row[1])]:
                sheets[page.title] = rows
    except Exception as error:  # Each layer of a damaged workbook fails in its own way.
        raise QRCError(f"is not a readable xlsx workbook ({error}). Save it again.") from error
    if not sheets:
        raise QRCError("is an empty workbook.")
    names = [name for name in sheets if sheet is None or name.casefold() == sheet.casefold()]
    if len(names) > 1:  # Sheets of notes do not count.
        names = [n for n in names if sum(NUMBER in map(kind, row) for _, row in sheets[n][:99]) > 1]
    if len(names) != 1:
        raise QRCError(f"has the sheets {', '.join(map(repr, sheets))}. Choose one with --sheet.")
    width = max(len(cells) for _, cells in sheets[names[0]])
    rows = [(k, cells + [""] * (width - len(cells))) for k, cells in sheets[names[0]]]
    return Source(rows, {"format": "xlsx", "sheet": names[0]})


def _array(data: bytes) -> Source:
    try:
        array = np.load(io.BytesIO(data), allow_pickle=False)
    except (ValueError, OSError, EOFError, SyntaxError, MemoryError) as error:
        raise QRCError(f"is not a readable npy file of plain numbers ({error}).") from error
    if array.dtype.kind not in "biuf" or array.ndim not in (1, 2) or not array.size:
        raise QRCError(
            f"holds {array.dtype} of shape {array.shape}, not real (time,) or (time, columns)."
        )
    check_size(array.size, MAX_CELLS, "cells")
    table = array.reshape(len(array), -1).astype(float).tolist()
    return Source([(k, list(map(repr, row))) for k, row in enumerate(table, 1)], {"format": "npy"})
