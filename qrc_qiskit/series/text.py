"""Text files: their encoding, their separator, and their cells."""

import collections
import csv
import io
import itertools
import re
import statistics
from collections.abc import Iterator, Sequence

import pandas as pd

from ..support.errors import QRCError
from .cells import NUMBER, TEXT, Name, kind, name_key
from .packing import check_size
from .table import Row, Table

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "none": ""}
_MOST_QUOTED_LINES = 10
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp850", "mac_roman")
# A line that starts with #, % or //, unless that is a spreadsheet's error such as #N/A.
COMMENT = re.compile(r"^\s*\"?(?:#(?![A-Z/0]+[!?]?(?:$|[,;\t\"]))|%|//)[\s\"#%/]*")


def decode(data: bytes, encoding: str | None, names: Sequence[str]) -> tuple[str, str]:
    """The text, and the encoding's name. `names` are columns that should appear in it."""
    head = data[:20_000]
    for code in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        if encoding is None and data.startswith("\ufeff".encode(code)):
            encoding = code[: len("utf-16")]  # Without -le or -be, the codec reads the mark itself.
    # In UTF-16 without a byte order mark, every other byte of a digit is zero.
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError as error:
        raise QRCError(f"has no encoding {encoding!r}. Try utf-8, utf-16 or cp1252.") from error
    except UnicodeError as error:
        if encoding is not None:
            raise QRCError(f"is not valid {encoding} ({error}). Set --encoding.") from error
        # Digits and separators are the same in all of these, so only the names can tell.
        pages = (*_CODE_PAGES, "cp932", "gbk", "utf-8")
        heads = {page: name_key(head.decode(page, "replace")) for page in pages}
        page = max(pages, key=lambda page: sum(name_key(name) in heads[page] for name in names))
        text = data.decode(page, "replace")
        encoding = f"{page} (assumed; --encoding sets another)"
    control_characters = re.findall(r"[\x00-\x08\x0e-\x19]", text[:2000].rstrip("\0"))
    if len(control_characters) > 3:
        raise QRCError("is not a text, xlsx, Parquet, npy or MATLAB file. Save it as CSV or xlsx.")
    return text.replace("\ufeff", "").rstrip("\x1a\0"), encoding or "utf-8"


def read_text(
    text: str, encoding: str, separator: str | None, names: Sequence[str], most_cells: int
) -> Table:
    """The cells of each line that is neither blank nor a comment. `names` are columns wanted."""
    lines = {k: line for k, line in enumerate(re.split(r"\r*\n|\r", text), 1) if line.strip()}
    if not lines:
        raise QRCError("is empty.")
    if declared := re.fullmatch(r'"?sep=(.)"?[,;]*', lines[min(lines)], re.IGNORECASE):
        separator = separator or declared[1]
        del lines[min(lines)]
    body = {k: line for k, line in lines.items() if not COMMENT.match(line)}
    if separator is None:
        places = [int(name) for name in names if name.isdecimal() and not isinstance(name, Name)]
        separator = _separator(list(body.values()), len(names) > 1 or max(places, default=1) > 1)
    separator = SEPARATORS.get(separator, separator)
    if len(separator) > 1 or separator in ('"', "\n", "\r"):
        raise QRCError("--separator takes one character, or comma, semicolon, tab, space or none.")
    check_size(len(body) + text.count(separator.strip(" ") or "\0"), most_cells, "cells")
    name = next((name for name, mark in SEPARATORS.items() if mark == separator), separator)
    facts = {"encoding": encoding, "separator": name}
    return Table(list(_records(body, separator)), facts, separator=separator, lines=lines)


def split(line: str, separator: str) -> list[str]:
    """The cells of one line. The separator " " stands for any run of blanks."""
    if not separator:
        return [line]
    if '"' not in line:
        return line.split(separator) if separator != " " else re.split(r"[ \t]+", line.strip())
    try:
        padded = line.strip() if separator == " " else line
        return next(csv.reader([padded], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def _records(lines: dict[int, str], separator: str) -> Iterator[Row]:
    """Split each line. A quoted cell may run on for a few lines, but never swallows data rows."""
    waiting = collections.deque(lines)
    while waiting:
        number = waiting.popleft()
        line = lines[number]
        if line.count('"') % 2 and re.search(rf'(^|{re.escape(separator)}) *"[^"]*$', line):
            following = [lines[k] for k in itertools.islice(waiting, _MOST_QUOTED_LINES)]
            for _ in range(_lines_to_closing_quote(following, separator)):
                line += " " + lines[waiting.popleft()]
        yield Row(number, split(line, separator))


def _lines_to_closing_quote(lines: list[str], separator: str) -> int:
    """How many lines an open quote runs on for, or 0 if a row of data comes before its end."""
    for count, line in enumerate(lines, 1):
        if line.count('"') % 2:
            return count
        if kind(split(line, separator)[0]) != TEXT:
            break
    return 0


def _separator(lines: list[str], several: bool) -> str:
    """The separator, or "" for a single column. `several` rules a single column out."""
    lines = [re.sub(r"\t*([,;])\t*", r"\1", line) for line in lines[:2000]]  # Tabs as padding.
    # The last of those lines are the least likely to be a title or metadata.
    sample = [line for line in lines if re.search(r"\d", line)][-400:]
    readable = {}  # The share of cells that are no text, under each mark that sets numbers apart.
    for mark in "\t;|, ":
        rows = [list(map(kind, split(line, mark))) for line in sample]
        widths = [len(row) for row in rows if NUMBER in row]
        if widths and statistics.median_high(widths) > 1:
            readable[mark] = statistics.mean(1 - row.count(TEXT) / len(row) for row in rows)
    # The rarer marks come first, unless they leave far more text than another does.
    best = next((mark for mark in readable if readable[mark] > max(readable.values()) / 4), "")
    if best == "," and readable.get(" ", 0) > readable[","]:  # The commas may be decimal marks.
        glued = [any("," in w and kind(w) == TEXT for w in line.split()) for line in sample]
        best = "," if statistics.mean(glued) > 0.9 else " "
    if several or best not in (",", " "):
        return best
    whole = [line for line in sample if kind(line) != TEXT]  # Those that read as a single cell.
    splitting_reads_more = len(whole) < 0.8 * readable[best] * len(sample)
    if splitting_reads_more:
        return best
    # One column of "13,6" or "1 234" makes as much sense as two columns: the header decides.
    first = next(k for k, line in enumerate(lines) if kind(line) != TEXT)
    width = len(split(lines[max(first - 1, 0)], best))
    if statistics.mean(len(split(line, best)) == width for line in whole) < 0.9:
        return ""
    if first == 0 and best == ",":
        raise QRCError(
            f"is ambiguous: with no header, {whole[0].strip()!r} may be one number or two. Settle "
            "it with --separator comma, or with --separator none --decimal ,"
        )
    return best if first else ""


def realign(table: Table) -> None:
    """Cut a table that is aligned with spaces by place, if splitting at blanks left it uneven."""
    rows = table.rows
    width = len(table.kinds)
    texts = [table.lines[row.line].expandtabs() for row in rows]
    is_even = all(len(row.cells) == width for row in rows + table.headers[:1])
    has_remark = any(len(row.cells) == 1 and kind(row.cells[0]) == TEXT for row in rows)
    if has_remark or (is_even and not any("**" in text for text in texts)):
        return
    padded = [text for row, text in zip(rows, texts, strict=True) if len(row.cells) == width]
    is_aligned = sum("  " in text.strip() for text in padded) > 0.1 * len(padded)
    cells = _cut(texts) if is_aligned else []
    for header in table.headers[:1]:
        title = re.sub("^[#%]", " ", table.lines[header.line].expandtabs())
        # Names may hold blanks: cut at wide gaps only, at every gap, or not before a unit.
        ways = [re.split(gap, title.strip()) for gap in (r"\s{2,}", r"\s+", r"\s+(?![(\[\s])")]
        columns = len(cells[0]) if cells else width
        if fitting := [way for way in ways if len(way) == columns]:
            header.cells[:] = fitting[0]
        elif cells and (cut := _cut([re.sub(r"(?<=\S) (?=\S)", "\xa0", title), *texts])):
            header.cells[:], *cells = cut
        elif len(header.cells) > width:
            table.notes.append(
                f"The header has {len(header.cells)} words for {width} columns, so a name may "
                "stand over the wrong one. A position for --column is safe."
            )
    for k, (row, text) in enumerate(zip(rows, texts, strict=True)):
        if cells:
            row.cells[:] = cells[k]
        elif len(row.cells) < width and not is_aligned and text.count(" ") == width - 1:
            row.cells[:] = text.split(" ")  # pandas writes an empty cell as two blanks.


def _cut(lines: list[str]) -> list[list[str]]:
    """The cells between places that are blank on all lines, unless one would hold two numbers."""
    # Fortran fills a field with stars, which then touch their neighbours.
    text = re.sub(r"\*{2,}", lambda stars: " " * len(stars[0]), "\n".join(lines))
    options = {"header": None, "dtype": str, "na_filter": False, "skip_blank_lines": False}
    rows = pd.read_fwf(io.StringIO(text), infer_nrows=len(lines), **options).to_numpy().tolist()
    words = (cell.split(" ") for row in rows for cell in row if " " in cell)
    crowded = any(list(map(kind, cell)).count(NUMBER) > 1 for cell in words)
    return [] if crowded or '"' in text or len(rows) != len(lines) else rows
