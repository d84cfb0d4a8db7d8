"""A file as numbered rows of cells, whether it is text, a workbook or an array."""

import codecs
import collections
import csv
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..support.errors import QRCError, TooLargeError
from .cells import MISSING, TEXT, kind

MAX_BYTES = 100_000_000
MAX_CELLS = 20_000_000
SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "none": ""}
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_COMMENT = re.compile(r"\s*\"?(?:#(?![A-Z/0]+[!?]?(?:$|[,;\t\"]))|%|//)")
_SAMPLE = 400

Row = tuple[int, list[str]]


@dataclass
class Source:
    """Rows with their line numbers, and how they were found. Comments are kept apart."""

    rows: list[Row]
    facts: dict[str, str]
    comments: list[Row] = field(default_factory=list)
    separator: str | None = None
    """None for a workbook or an array, whose numbers are not text."""


def load_source(
    path: Path, *, separator: str | None, encoding: str | None, sheet: str | None, wide: bool
) -> Source:
    """Open a file by what it holds, not by its name. `wide` says that it has several columns."""
    try:
        _check_size(path.stat().st_size, MAX_BYTES, "bytes")
        with path.open("rb") as file:
            data = file.read(MAX_BYTES)
    except OSError as error:
        raise QRCError(f"cannot be read: {error.strerror}.") from error
    if data.startswith(b"PK\x03\x04"):
        return _workbook(path, sheet)
    if data.startswith(b"\x93NUMPY"):
        return _array(path)
    text, encoding = _decode(data, encoding)
    lines = [
        (k, line)
        for k, line in enumerate(re.split(r"\r*\n|\r", text.rstrip("\x1a\0")), 1)
        if line.strip()
    ]
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[,;]*', lines[0][1], re.IGNORECASE)):
        separator, lines = separator or declared[1], lines[1:]
    comments = [(k, line.lstrip(' \t"#%/')) for k, line in lines if _COMMENT.match(line)]
    lines = [entry for entry in lines if not _COMMENT.match(entry[1])]
    if separator is None:
        separator = _find_separator([line for _, line in lines[: 5 * _SAMPLE]], wide)
    separator = SEPARATORS.get(separator, separator)
    if len(separator) > 1 or separator in ('"', "\n", "\r"):
        raise QRCError("--separator takes one character, or comma, semicolon, tab, space or none.")
    _check_size(
        len(lines) + (text.count(separator) if separator.strip(" ") else 0), MAX_CELLS, "cells"
    )
    name = next((name for name, mark in SEPARATORS.items() if mark == separator), separator)
    facts = {"encoding": encoding, "separator": name}
    notes = [(k, _split(line, separator)) for k, line in comments]
    return Source(list(_records(lines, separator)), facts, notes, separator)


def _check_size(size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise TooLargeError(f"has {size:,} {unit}; the limit is {limit:,}. Save the part you need.")


def _decode(data: bytes, encoding: str | None) -> tuple[str, str]:
    encoding = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:2000]
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError as error:
        raise QRCError(f"unknown encoding {encoding!r}. Try utf-8, utf-16 or cp1252.") from error
    except UnicodeError as error:
        if encoding is not None:
            raise QRCError(f"is not valid {encoding} ({error}). Set --encoding.") from error
        # Digits and separators are the same in every legacy code page; only names can differ.
        text, encoding = (
            data.decode("cp1252", "replace"),
            "cp1252 (assumed; --encoding sets another)",
        )
    if "\0" in text.rstrip("\0"):
        raise QRCError("is not a text, xlsx or npy file. Unpack it, or save it as CSV or xlsx.")
    return text.replace("\ufeff", ""), encoding or "utf-8"


def _split(line: str, separator: str) -> list[str]:
    if not separator:
        return [line]
    if '"' not in line:
        return line.split(separator) if separator != " " else re.split(r"[ \t]+", line.strip())
    try:
        padded = line.strip() if separator == " " else line
        return next(csv.reader([padded], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def _records(lines: list[tuple[int, str]], separator: str) -> Iterator[Row]:
    """Split each line. A quoted cell may run on for a few lines, but never swallows data rows."""
    index = 0
    while index < len(lines):
        number, line = lines[index]
        index += 1
        if line.count('"') % 2 and re.search(rf'(^|{re.escape(separator)}) *"[^"]*$', line):
            for end in range(index, min(index + 10, len(lines))):
                if lines[end][1].count('"') % 2:
                    line = " ".join([line, *(text for _, text in lines[index : end + 1])])
                    index = end + 1
                    break
                if kind(_split(lines[end][1], separator)[0]) != TEXT:
                    break
        yield number, _split(line, separator)


def _find_separator(lines: list[str], wide: bool) -> str:
    sample = [line for line in lines if re.search(r"\d", line)][-_SAMPLE:]
    if not sample:
        return ""

    def shape(separator: str) -> tuple[int, float, float]:
        """The usual width, how many lines have it, and how many cells make sense."""
        rows = [
            _split(line.strip(" ") if separator == "\t" else line, separator) for line in sample
        ]
        width, count = collections.Counter(map(len, rows)).most_common(1)[0]
        sense = np.mean([np.mean([kind(cell) != TEXT for cell in row]) for row in rows])
        return width, count / len(rows), float(sense)

    shapes = {separator: shape(separator) for separator in ("\t", ";", "|", ",", " ", "")}
    for separator in "\t;|":
        filled = [[c for c in _split(line, separator) if kind(c) != MISSING] for line in sample]
        # A tab may be mere padding, and a semicolon part of some text.
        if (
            shapes[separator][0] > 1
            and shapes[separator][2] > 0
            and (
                np.median(list(map(len, filled))) > 1 or shapes[separator][2] > shapes[","][2] - 0.1
            )
        ):
            return separator
    # One column of "13,6" or "1 234" makes as much sense as two columns.
    options = [s for s in (",", " ") if shapes[s][0] > 1]
    if not options:
        return ""
    best = max(options, key=lambda s: round(shapes[s][2] * shapes[s][1], 1))
    width, agreement, sense = shapes[best]
    if shapes[""][2] < max(0.8 * sense, 0.5) or wide:
        return best
    first = next(k for k, line in enumerate(lines) if kind(line) != TEXT)
    if (
        any(len(_split(line, best)) == width for line in lines[max(0, first - 2) : first])
        and agreement > 0.9
    ):
        return best
    if first or agreement < 1 or best == " ":
        return ""
    raise QRCError(
        f"is ambiguous: with no header, {sample[0].strip()!r} may be one number or two. Settle it "
        "with --separator comma, or with --separator none --decimal ,"
    )


def _workbook(path: Path, sheet: str | None) -> Source:
    import openpyxl

    try:
        with path.open("rb") as file:
            unpacked = sum(entry.file_size for entry in zipfile.ZipFile(file).infolist())
            _check_size(unpacked, 5 * MAX_BYTES, "bytes unpacked")
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheets = {}
            for page in book.worksheets:
                page.reset_dimensions()
                values = enumerate(page.iter_rows(values_only=True), 1)
                rows = [
                    (k, ["" if cell is None else str(cell) for cell in row]) for k, row in values
                ]
                if rows := [row for row in rows if any(row[1])]:
                    sheets[page.title] = rows
    except QRCError:
        raise
    except Exception as error:  # Each layer of a damaged workbook fails in its own way.
        raise QRCError(f"is not a readable xlsx workbook ({error}). Save it again.") from error
    if not sheets:
        raise QRCError("is an empty workbook.")
    names = [name for name in sheets if sheet is None or name.casefold() == sheet.casefold()]
    if len(names) != 1:
        raise QRCError(f"has the sheets {', '.join(map(repr, sheets))}. Choose one with --sheet.")
    width = max(len(cells) for _, cells in sheets[names[0]])
    rows = [(k, cells + [""] * (width - len(cells))) for k, cells in sheets[names[0]]]
    return Source(rows, {"format": "xlsx", "sheet": names[0]})


def _array(path: Path) -> Source:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, OSError, EOFError, SyntaxError) as error:
        raise QRCError(f"is not a readable npy file of plain numbers ({error}).") from error
    if array.dtype.kind not in "biuf" or array.ndim not in (1, 2) or not array.size:
        raise QRCError(
            f"holds {array.dtype} of shape {array.shape}, not real (time,) or (time, columns)."
        )
    _check_size(array.size, MAX_CELLS, "cells")
    table = array.reshape(len(array), -1).astype(float).tolist()
    return Source([(k, list(map(repr, row))) for k, row in enumerate(table, 1)], {"format": "npy"})
