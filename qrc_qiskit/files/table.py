"""Tell a file's data rows from the titles, headers and footers around them."""

import collections
import re
from dataclasses import dataclass

from ..support.checks import check_integer
from ..support.errors import QRCError
from .cells import DATE, MISSING, NUMBER, TEXT, clean, kind, name_key
from .sources import Row, Source

_SAMPLE = 300
_SUMMARY = re.compile(r"(grand |sub-?)?(total|sum|mean|average|count)s?\b", re.IGNORECASE)
_BROKEN_NUMBER = re.compile(r"[-+<>~]?[\d.,]\S*|#[A-Z/0]+[!?]?|[-+]?inf(inity)?", re.IGNORECASE)


@dataclass
class Table:
    """Data rows, the kind of each column, and the header rows, the one with the names first."""

    rows: list[Row]
    kinds: list[str]
    headers: list[list[str]]
    skipped: list[int]

    def name(self, column: int) -> str:
        """A column's name, or its position."""
        return next(
            filter(None, (clean(cell(row, column)) for row in self.headers)), f"column {column + 1}"
        )

    def find(self, column: str | int) -> int:
        """The index of a column, from its name in any header row or its position from 1."""
        wanted, width = str(column), range(len(self.kinds))
        labels = [[cell(row, k) for row in self.headers] for k in width]
        labels = [[*own, " ".join(own), self.name(k)] for k, own in enumerate(labels)]
        for same in (clean, name_key) if isinstance(column, str) else ():
            found = [k for k in width if same(wanted) in map(same, labels[k])]
            if len(found) > 1:
                places = " and ".join(str(k + 1) for k in found)
                raise QRCError(f"has {wanted!r} in columns {places}. Give --column as a position.")
            if found:
                return found[0]
        if wanted.strip().isdecimal() and int(wanted) - 1 in width:
            return int(wanted) - 1
        raise QRCError(f"has no column {wanted!r}. {self.listing()}")

    def listing(self) -> str:
        """The choices for --column."""
        names = ", ".join(f"{k + 1} {self.name(k)!r}" for k in range(min(40, len(self.kinds))))
        return f"Give --column as a name or a position from 1: {names}."


def cell(row: list[str], column: int) -> str:
    """A cell, or nothing where the row is short."""
    return row[column] if column < len(row) else ""


def find_table(source: Source, header: int | None) -> Table:
    """`header` is the line with the names, 0 if there is none, or None to find it."""
    rows = [row for row in source.rows if len(row[1]) == 1 or any(map(str.strip, row[1]))]
    above: list[Row] = []
    if header is not None:
        line = check_integer(header, "header", least=0)
        above = [row for row in source.comments + rows if row[0] == line]
        rows = [row for row in rows if row[0] > line]
    kinds = _column_kinds(rows)
    if NUMBER not in kinds:
        raise QRCError("holds no column of numbers. If it should, check --separator.")
    typed = [k for k, own in enumerate(kinds) if own in (NUMBER, DATE)]

    def fits(row: Row) -> bool:
        found = [kind(cell(row[1], k)) for k in typed]
        pairs = zip(found, typed, strict=True)
        return all(own in (kinds[k], MISSING) for own, k in pairs) and set(found) != {MISSING}

    def belongs(row: Row) -> bool:
        """Whether a row at the edge is data, even if damaged: that must be reported, not dropped."""
        cells, lead = row[1], clean(cell(row[1], typed[0]))
        if len(cells) < min(2, len(kinds)) and kinds[0] != kind(cells[0]):
            return False
        if _SUMMARY.match(clean(cells[0])):
            return False
        if kind(lead) == MISSING:
            return (
                kinds[typed[0]] == NUMBER
                and all(kind(cell(cells, k)) != TEXT for k in typed)
                and (len(typed) == 1 or fits(row) or not any(kind(own) == TEXT for own in cells))
                and (bool(lead) or len(kinds) == 1 or typed[0] > 0 or fits(row))
            )
        return kind(lead) == kinds[typed[0]] or bool(_BROKEN_NUMBER.fullmatch(lead))

    start = 0
    if header is None:
        start = next((k for k, row in enumerate(rows) if fits(row) and belongs(row)), 0)
        while start and belongs(rows[start - 1]):
            start -= 1
        if [clean(own) for own in rows[start][1]] == ["", *map(str, range(len(kinds) - 1))] and len(
            kinds
        ) > 1:
            start += 1  # The names that pandas gives to unnamed columns.
        above = rows[:start] or [row for row in source.comments if row[0] < rows[0][0]][-1:]
    stop = len(rows)
    while stop > start + 1 and not belongs(rows[stop - 1]):
        stop -= 1
    headers = _header_rows(above, kinds, from_comment=header is None and not start)
    names = [own for _, own in headers]
    body = [row for row in rows[start:stop] if row[1] not in names]
    if names and len(names[0]) == len(kinds) - 1 and kinds[-1] != MISSING:
        names = [["", *own] for own in names]  # R leaves the column of row names unnamed.
    while kinds[-1] == MISSING and not any(cell(own, len(kinds) - 1).strip() for own in names):
        kinds.pop()
    kept = {line for line, _ in body + headers}
    skipped = [
        line for line, cells in source.rows if line not in kept and any(map(str.strip, cells))
    ]
    return Table(body, kinds, names, skipped)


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


def _header_rows(above: list[Row], kinds: list[str], *, from_comment: bool) -> list[Row]:
    """The block of rows just over the data, without titles, and the fullest of them first."""

    def filled(row: Row) -> int:
        return sum(bool(own.strip()) and kind(own) != NUMBER for own in row[1])

    block: list[Row] = []
    for row in reversed(above):
        wide_enough = len(row[1]) == len(kinds) if from_comment else len(row[1]) >= len(kinds) - 1
        title = (
            len(kinds) > 1
            and block
            and (filled(row) < 2 or filled(row) < filled(block[0]) == len(kinds) > 2)
        )
        if (block and row[0] != block[0][0] - 1) or title:
            break
        if wide_enough and (
            block or len(kinds) < 2 or len(row[1]) > 1 or kinds[0] == TEXT or row is above[0]
        ):
            block.insert(0, row)
    if len(kinds) == 1:  # A title and a name look alike here, and the name is the nearer.
        return block[::-1]
    return sorted(block, key=lambda row: -filled(row))
