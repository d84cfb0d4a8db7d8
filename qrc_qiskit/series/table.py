"""Tell a file's data rows from the titles, headers and footers around them."""

import collections
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..support.checks import check_integer
from ..support.errors import QRCError
from .aligned import realign
from .cells import DATE, MISSING, NUMBER, TEXT, Name, clean, kind, name_key
from .headers import is_header
from .sources import Source
from .text import Row

_SAMPLE = 300
_SUMMARY = re.compile(r"(grand |sub-?)?(total|sum|mean|average|count)s?\b", re.IGNORECASE)
_BROKEN_NUMBER = re.compile(r"[-+<>~]?[\d.,]\S*|#[A-Z/0]+[!?]?|[-+]?inf(inity)?", re.IGNORECASE)


@dataclass
class Table:
    """Data rows, the kind of each column, and the header rows, the one with the names first."""

    rows: list[Row]
    kinds: list[str]
    headers: list[list[str]]
    footer: list[Row]

    def name(self, column: int, default: str = "column {}") -> str:
        """A column's name, or its position."""
        names = (clean(cell(row, column)) for row in self.headers)
        return next(filter(None, names), default.format(column + 1))

    def texts(self, column: int, most: int | None = None) -> list[str]:
        """A column's clean cells, or about `most` of them from all through the table."""
        rows = self.rows[:: 1 + len(self.rows) // most] if most else self.rows
        return [clean(cell(cells, column)) for _, cells in rows]

    def find(self, column: str | int, option: str = "--column") -> int:
        """The index of a column, from its position from 1, or its name in any header row."""
        wanted, width = str(column), range(len(self.kinds))
        if not isinstance(column, Name) and wanted.strip().isdecimal() and int(wanted) - 1 in width:
            return int(wanted) - 1
        labels = [[cell(row, k) for row in self.headers] for k in width]
        labels = [[*own, " ".join(own), self.name(k)] for k, own in enumerate(labels)]
        for k in width:  # A model may date from when a header of numbers was read as data.
            labels[k] += [f"column {k + 1}"] * self.name(k).isdecimal()
        for same in (clean, name_key):
            found = [k for k in width if same(wanted) in map(same, labels[k])]
            if len(found) > 1:
                places = " and ".join(str(k + 1) for k in found)
                raise QRCError(f"has {wanted!r} in columns {places}. Give {option} as a position.")
            if found:
                return found[0]
        raise QRCError(f"has no column {wanted!r}. {self.listing(option)}")

    def listing(self, option: str = "--column") -> str:
        """The choices for an option that takes a column."""
        names = ", ".join(f"{k + 1} {self.name(k)!r}" for k in range(min(40, len(self.kinds))))
        return f"Give {option} as a name or a position from 1: {names}."


def cell(row: list[str], column: int) -> str:
    """A cell, or nothing where the row is short."""
    return row[column] if column < len(row) else ""


def find_table(
    source: Source, header: int | None, wanted: Sequence[str], notes: list[str]
) -> Table:
    """`header` is the line with the names, 0 if there is none, or None to find it."""
    rows = [row for row in source.rows if len(row[1]) == 1 or any(map(str.strip, row[1]))]
    if header is not None:
        header = check_integer(header, "header", least=0)
        rows = [row for row in rows if row[0] > header]
    kinds = _column_kinds(rows)
    if NUMBER not in kinds:
        raise QRCError(_no_numbers(rows, source.separator))
    if source.names is not None and header is None:
        return Table(rows, kinds, [source.names], [])
    start, stop = 0 if header is not None else _first_data_row(rows, kinds), len(rows)
    while stop > start + 1 and not _is_data(rows[stop - 1][1], kinds):
        stop -= 1

    if header is not None:
        headers = [row for row in source.comments + source.rows if row[0] == header]
    elif start:
        headers = _header_rows(rows[:start], len(kinds))
    else:  # NumPy writes the names as a comment.
        comment = [row for row in source.comments if row[0] == rows[0][0] - 1]
        headers = [row for row in comment if len(row[1]) == len(kinds)]
    if header is None and source.facts.get("format") != "npy":
        named = headers and sum(bool(own.strip()) for own in headers[0][1]) >= len(kinds) - 1
        top = next((k for k in range(start, stop) if NUMBER in map(kind, rows[k][1])), start)
        below = [cells for _, cells in rows[top + 1 : stop][:_SAMPLE]]
        if is_header(rows[top], below, kinds, wanted, notes, named=bool(named)):
            headers, start = [rows[top]], top + 1
    for line, own in headers[1:]:
        if all(kind(text) == NUMBER for expected, text in _typed(own, kinds) if expected == NUMBER):
            notes.append(f"Line {line} is read as part of the header: {' '.join(own)[:60]!r}.")
    body = [row for row in rows[start:stop] if not _repeats(row[1], headers)]
    if not body:
        raise QRCError("has no data rows, only its header over and over.")
    if source.lines:
        body, headers = realign(body, headers, source.lines, len(kinds))
        kinds = _column_kinds(body) or kinds
    names = [own for _, own in headers]
    if names and len(names[0]) == len(kinds) - 1 and kinds[-1] != MISSING:
        spaced_time = bool(source.lines) and kinds[0] == DATE
        if (
            kinds[0] == TEXT
            or spaced_time
            or [clean(cells[0]) for _, cells in body[:2]] == ["1", "2"]
        ):
            names = [["", *own] for own in names]  # R leaves the column of row names unnamed.
        else:
            kinds.pop()  # The extra cell may be half of a number with a decimal comma.
    while kinds[-1] == MISSING and not any(cell(own, len(kinds) - 1).strip() for own in names):
        kinds.pop()
    return Table(body, kinds, names, rows[stop:])


def _no_numbers(rows: list[Row], separator: str | None) -> str:
    if len(rows) < 2:
        return "holds no column of numbers: it has no data rows."
    line, cells = rows[len(rows) // 2]
    mend = "" if separator is None else " If those are not its cells, set --separator."
    shown = ", ".join(repr(own[:30]) for own in cells[:8])
    return f"holds no column of numbers: line {line}, for one, has {shown}.{mend}"


def _repeats(cells: list[str], headers: list[Row]) -> bool:
    """Whether a row repeats a header. Under names that are numbers, it may be data."""
    return any(cells == own for _, own in headers) and TEXT in map(kind, cells)


def _typed(cells: list[str], kinds: list[str]) -> list[tuple[str, str]]:
    """For each column of numbers or dates, its kind and what this row has there."""
    return [(own, clean(cell(cells, k))) for k, own in enumerate(kinds) if own in (NUMBER, DATE)]


def _is_data(cells: list[str], kinds: list[str]) -> bool:
    """Whether a row at the edge is data, even if damaged: that is reported, never dropped."""
    typed = _typed(cells, kinds)
    expected, lead = typed[0]
    dated = kinds[0] == TEXT and (kind(lead) == DATE or re.fullmatch(r"(19|20)\d\d", lead))
    if (_SUMMARY.match(clean(cells[0])) and not dated) or (len(cells) == 1 and kinds[0] == TEXT):
        return False
    if sum(own == NUMBER and kind(text) == DATE for own, text in typed) > 2:
        return False  # The dates over a wide table.
    if kind(lead) != MISSING:
        return kind(lead) == expected or bool(_BROKEN_NUMBER.fullmatch(lead))
    # A gap in the first column of values, unless this is a title or a total with no date.
    found = {kind(text) for _, text in typed}
    titled = len(cells) > 1 and kinds[0] != TEXT and kind(cells[0]) == TEXT
    return expected == NUMBER and TEXT not in found and not titled


def _is_rule(cells: list[str]) -> bool:
    """Whether a row is only dashes: a line under the names, or units where there are none."""
    return set("".join(cells).replace(" ", "")) == {"-"}


def _first_data_row(rows: list[Row], kinds: list[str]) -> int:
    def sound(cells: list[str]) -> bool:
        found = [(expected, kind(text)) for expected, text in _typed(cells, kinds)]
        fitting = all(own in (expected, MISSING) for expected, own in found)
        return fitting and any(own != MISSING for _, own in found) and _is_data(cells, kinds)

    start = next((k for k, (_, cells) in enumerate(rows) if sound(cells)), 0)
    while start and _is_data(above := rows[start - 1][1], kinds) and not _is_rule(above):
        start -= 1
    if len(kinds) == 1 and start > 1 and rows[start - 1][0] == rows[start - 2][0] + 1:
        # Under a name, "about 86" is a damaged value, not a second header.
        start -= any(kind(word) == NUMBER for word in rows[start - 1][1][0].split())
    return start


def _column_kinds(rows: list[Row]) -> list[str]:
    """What most of each column holds, over rows from all through the file."""
    sample = [[kind(own) for own in cells] for _, cells in rows[:: 1 + len(rows) // _SAMPLE]]
    sample = [found for found in sample if NUMBER in found] + [f for f in sample if f == [MISSING]]
    widths = collections.Counter(map(len, sample))
    width = max((w for w, count in widths.items() if 5 * count >= len(sample)), default=0)
    kinds = []
    for column in range(width):
        votes = collections.Counter(found[column] for found in sample if len(found) > column)
        del votes[MISSING]
        if not votes and any(kind(cell(cells, column)) == NUMBER for _, cells in rows):
            votes[NUMBER] = 1
        kinds.append(max((NUMBER, DATE, TEXT), key=votes.__getitem__) if votes else MISSING)
    return kinds


def _header_rows(above: list[Row], width: int) -> list[Row]:
    """The unbroken block of rows over the data, without titles, and the fullest of them first."""

    def filled(row: Row) -> int:
        return sum(bool(own.strip()) for own in row[1])

    def rank(row: Row) -> tuple[bool, int, int]:
        return len(row[1]) > width, -filled(row), sum(kind(own) == NUMBER for own in row[1])

    block: list[Row] = []
    for row in reversed(above):
        if block and (row[0] < block[0][0] - 2 or (width > 1 and filled(row) < 2)):
            break
        if len(row[1]) >= width - 1 and (len(row[1]) > 1 or width == 1 or len(above) == 1):
            block.insert(0, row)
    block = [row for row in block if not _is_rule(row[1])]
    # In a single column a title and a name look alike, and the name is the nearer.
    return block[::-1] if width == 1 else sorted(block, key=rank)
