"""Tell a file's data rows from the metadata, headers and footers around them."""

import collections
import itertools
import re
from collections.abc import Sequence

import pandas as pd

from ..support.errors import QRCError
from .cells import DATE, MISSING, NUMBER, TEXT, Name, kind
from .table import Row, Table, is_named
from .text import COMMENT, realign, split

_SAMPLE = 300  # The rows that are looked at to find the kinds of columns, and the first data row.
_SUMMARY = re.compile(r"(grand |sub-?)?(total|sum|mean|average|count)s?\b", re.IGNORECASE)
_BROKEN_NUMBER = re.compile(r"[-+<>~]?[\d.,]\S*|#[A-Z/0]+[!?]?|[-+]?inf(inity)?", re.IGNORECASE)
_YEAR = re.compile(r"(1[89]|20)\d\d")


def find_layout(table: Table, header: int | None, wanted: Sequence[str]) -> None:
    """Set the table's headers and kinds, and leave only data in its rows.

    `header` is the line with the names, 0 if there is none, or None to find it.
    """
    if header is not None:
        table.headers = [row for row in table.rows if row.line == header] or _comment(table, header)
        table.rows = [row for row in table.rows if row.line > header]
    table.rows = [row for row in table.rows if len(row.cells) == 1 or _filled(row)]
    table.kinds = _column_kinds(table.rows)
    if table.only_data:
        return
    if header is None:
        _find_headers(table, wanted)
    footer = None
    while len(table.rows) > 1 and not _is_data(table.rows[-1], table.kinds):
        footer = table.rows.pop()
    if footer:
        table.notes.append(f"Line {footer.line} and any after it are a footer: {_shown(footer)}.")
    names = [row.cells for row in table.headers if TEXT in map(kind, row.cells)]
    table.rows = [row for row in table.rows if row.cells not in names]  # Pages repeat the header.
    if table.separator == " ":
        realign(table)
    table.kinds = _column_kinds(table.rows)
    is_short = table.headers and len(table.headers[0].cells) < len(table.kinds)
    if is_short and any(table.texts(table.columns[-1])):
        _mend_short_header(table)
    while table.kinds[-1] == MISSING and not table.heading(table.columns[-1]):
        table.kinds.pop()


def check_rows(table: Table) -> None:
    """Refuse a row that does not fit the table, and note blank lines that may be gaps."""
    blank = table.rows[-1].line - table.rows[0].line + 1 - len(table.rows)
    if len(table.kinds) == 1 and blank > 0:
        table.notes.append(f"{blank} blank or comment line(s) among the values are no rows.")
    width = max([len(table.kinds), *(len(row.cells) for row in table.headers)])
    # Between blanks, nothing shows which cell a short row lacks.
    fewest = len(table.kinds) if table.separator == " " else 0
    for line, cells in table.rows:
        if len(cells) == 1 and width > 1 and kind(cells[0]) == TEXT:
            raise QRCError(f"has text among its data on line {line}: {cells[0]!r}. Remove it.")
        if any(map(str.strip, cells[width:])) or 1 < len(cells) < fewest:
            raise QRCError(
                f"has {len(cells)} cells on line {line}, where the table has {width}. If each row "
                "is a series, pick one, as in --where row=1. Otherwise mend that line, with NA "
                "for a gap, or check --separator and --header."
            )


def _filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell.strip()]


def _shown(row: Row) -> str:
    return repr(" ".join(row.cells)[:60])


def _comment(table: Table, line: int) -> list[Row]:
    """A comment as a header, which is how NumPy writes names. No rows if there is no such line."""
    text = table.lines.get(line)
    return [Row(line, split(COMMENT.sub("", text), table.separator or ""))] if text else []


def _column_kinds(rows: list[Row]) -> list[str]:
    """What most of each column holds, over rows from all through the file."""
    if not rows:
        raise QRCError("has no data rows.")
    sample = [list(map(kind, row.cells)) for row in rows[:: 1 + len(rows) // _SAMPLE]]
    sample = [found for found in sample if NUMBER in found or found == [MISSING]]
    widths = sorted(map(len, sample)) or [0]
    kinds = []
    width = widths[len(widths) * 4 // 5]  # The longest fifth of the rows do not widen the table.
    for column in range(width):
        votes = collections.Counter(found[column] for found in sample if len(found) > column)
        del votes[MISSING]
        if not votes and any(kind(row.cell(column)) == NUMBER for row in rows):
            votes[NUMBER] = 1
        kinds.append(max((NUMBER, DATE, TEXT), key=votes.__getitem__) if votes else MISSING)
    if NUMBER not in kinds:
        line, cells = rows[len(rows) // 2]
        shown = ", ".join(repr(cell[:30]) for cell in cells[:8])
        raise QRCError(
            f"holds no column of numbers: line {line}, for one, has {shown}. "
            "If it has data rows, check --separator and --header."
        )
    return kinds


def _is_data(row: Row, kinds: list[str]) -> bool:
    """Whether a row is data, going by the first column of numbers or dates.

    A damaged number counts, so that it is reported later and never dropped.
    """
    typed = [k for k, expected in enumerate(kinds) if expected in (NUMBER, DATE)]
    expected = kinds[typed[0]]
    first = row.cell(typed[0])
    is_dated = kinds[0] == TEXT and (kind(first) == DATE or _YEAR.fullmatch(first))
    is_summary = _SUMMARY.match(row.cell(0)) and not is_dated
    is_rule = re.fullmatch(r"-[- ]+", "".join(row.cells).strip())
    dates_over_numbers = sum(kind(row.cell(k)) == DATE for k in typed if kinds[k] == NUMBER) > 2
    if is_summary or is_rule or dates_over_numbers or (kinds[0] == TEXT and len(row.cells) == 1):
        return False
    if kind(first) == MISSING:
        return expected == NUMBER and all(kind(row.cell(k)) != TEXT for k in typed)
    return kind(first) == expected or bool(_BROKEN_NUMBER.fullmatch(first))


def _find_headers(table: Table, wanted: Sequence[str]) -> None:
    """Move the headers out of the rows, and drop the titles and metadata above them."""
    start = _first_data_row(table.rows[:_SAMPLE], table.kinds)
    above, table.rows = table.rows[:start], table.rows[start:]
    table.kinds = kinds = _column_kinds(table.rows)
    comment = [] if above else _comment(table, table.rows[0].line - 1)
    fitting_comment = [row for row in comment if len(row.cells) == len(kinds)]
    table.headers = _header_rows(above, kinds) + fitting_comment
    for row in above:
        looks_like_data = {kind(row.cell(k)) for k in table.numeric} == {NUMBER}
        if looks_like_data and row not in table.headers[:1]:
            table.notes.append(f"Line {row.line} is above the table, and left out: {_shown(row)}.")
            break
    has_names = table.headers and len(_filled(table.headers[0])) >= len(kinds) - 1
    if not has_names and len(table.rows) > 1 and _numbers_are_names(table, wanted):
        table.headers = [table.rows.pop(0)]


def _first_data_row(rows: list[Row], kinds: list[str]) -> int:
    """Where the data start. Numbers above the table's own header are metadata."""
    data = [k for k, row in enumerate(rows) if _is_data(row, kinds)]
    with_numbers = [k for k in data if NUMBER in map(kind, rows[k].cells)] or [0]
    start = with_numbers[0]
    if len(with_numbers) > 1 and _are_years(rows[start], rows[with_numbers[1]]):
        return start + 1
    # Look for a row of names between two rows with numbers. `count` of those lie above it.
    for count, (before, after) in enumerate(itertools.pairwise(with_numbers), 1):
        names = rows[before + 1].cells
        is_new = before + 1 not in data and names not in (row.cells for row in rows[:before])
        names_most_columns = len(set(names) - {""}) > len(kinds) / 2
        if not is_new or not names_most_columns or NUMBER in map(kind, names):
            continue
        # A remark among the data looks like a header too, so it takes a further sign.
        line_step = min(b.line - a.line for a, b in itertools.pairwise(rows))
        after_blank = rows[after].line - rows[before].line > (after - before) * line_step
        is_likely = len(kinds) > 1 and (count < 3 or any(map(is_named, names)))
        after_keys = kind(rows[before].cell(0)) == TEXT and kind(rows[after].cell(0)) != TEXT
        most_data_follows = count <= len(with_numbers) / 2
        if after_keys or (most_data_follows and (after_blank or is_likely)):
            start = after
    while start - 1 in data:  # Rows in which every value is missing.
        start -= 1
    # Under the name of a single column, "about 86" is a damaged value, not a second header.
    is_under_name = len(kinds) == 1 and start > 1 and rows[start - 2].line == rows[start].line - 2
    is_damaged = is_under_name and NUMBER in map(kind, rows[start - 1].cell(0).split())
    return start - 1 if is_damaged else start


def _header_rows(above: list[Row], kinds: list[str]) -> list[Row]:
    """The unbroken block of rows over the data, without titles, and the likeliest names first."""
    block: list[Row] = []
    width = len(kinds)
    fewest = width - 2 if kinds.count(DATE) > 1 else width - 1  # See `_mend_short_header`.
    for row in reversed(above):
        is_title = width > 1 and len(_filled(row)) < 2
        if block and (is_title or row.line < block[0].line - 2 or _is_data(row, kinds)):
            break
        is_wide_enough = len(row.cells) >= fewest and (len(row.cells) > 1 or len(above) == 1)
        if width == 1 or (is_wide_enough and not (is_title and kinds.count(NUMBER) > 2)):
            block.insert(0, row)

    def faults(row: Row) -> tuple[bool, int, int, bool]:
        """What speaks against a row as the names, the gravest first."""
        names = [cell for cell in row.cells if cell.strip("-= ")]
        numbers = sum(kind(cell) == NUMBER for cell in names)
        is_too_wide = len(row.cells) > width
        names_no_time = not any(map(is_named, names))
        return is_too_wide, -len(names), numbers, names_no_time

    # In a single column a title and a name look alike, and the name is the nearer.
    return sorted(block[::-1] if width == 1 else block, key=faults)


def _numbers_are_names(table: Table, wanted: Sequence[str]) -> bool:
    """A first row of numbers is data, unless it cannot be. If it could be either, note that."""
    first = table.rows[0]
    cells = [first.cell(k) for k in table.columns]
    positions = [str(k + 1) for k in table.columns]
    by_pandas = [str(k) for k in table.columns]  # Its default names, with none over an index.
    asked_for = [name for name in wanted if isinstance(name, Name) or name not in positions]
    if set(asked_for) & set(cells) or cells == ["", *by_pandas[:-1]]:
        return DATE not in map(kind, cells)
    below = pd.DataFrame({k: [row.cell(k) for row in table.rows[1:_SAMPLE]] for k in table.numeric})
    only_whole_row = all(map(str.isdecimal, cells)) and not below.stack().str.isdecimal().any()
    values = below.replace(",", ".", regex=True).apply(pd.to_numeric, errors="coerce")
    # Does a name lie further from its values than they do from each other?
    far = ((values - table.numeric).abs().min() > values.max() - values.min() + 1).any()
    is_unlike_data = (far and len(values) > 4) or (only_whole_row and len(cells) >= 10)
    counts_from_zero = cells == by_pandas and len(cells) > 1
    shown = f"Line {first.line} ({_shown(first)}) is read as"
    if counts_from_zero and (is_unlike_data or set(table.kinds) != {NUMBER}):
        table.notes.append(f"{shown} the columns' names. If it is data, pass --header 0.")
        return True
    if counts_from_zero or only_whole_row or (cells == by_pandas and far):
        table.notes.append(f"{shown} data. If it is a header, pass --header {first.line}.")
    return False


def _are_years(row: Row, below: Row) -> bool:
    """Whether a row names years in order, over values that are no years."""
    years = [int(cell) for cell in row.cells if _YEAR.fullmatch(cell)]
    others = [cell for cell in below.cells if _YEAR.fullmatch(cell)]
    in_order = years in (sorted(set(years)), sorted(set(years), reverse=True))
    enough = len(years) > 4 or (len(years) > 2 and max(years) - min(years) == len(years) - 1)
    return in_order and enough and len(years) > 2 * len(others)


def _mend_short_header(table: Table) -> None:
    """Add the blanks that a header lacks: over a clock after its date, and over R's row names."""
    kinds = table.kinds
    names = table.headers[0].cells
    clocks = [k for k in table.columns[1:] if kinds[k - 1] == kinds[k] == DATE]
    if table.separator == " " and clocks:
        names.insert(len(names) - len(kinds[clocks[0] + 1 :]), "")
    if len(names) != len(kinds) - 1:
        return
    first = table.texts(0)
    last = table.texts(len(kinds) - 1)
    quoted = table.lines.get(table.rows[0].line, "").startswith('"')
    numbered = all(map(str.isdecimal, first)) and len(set(first)) == len(first)
    # The extra cell may instead be the second half of a number with a decimal comma.
    may_be_half = table.separator == "," and all(map(str.isdecimal, last)) and first[0] != "1"
    is_printed = kinds[0] == DATE and table.separator == " "
    if kinds[0] == TEXT or quoted or is_printed or (numbered and not may_be_half):
        table.headers = [Row(line, ["", *cells]) for line, cells in table.headers]
    else:
        kinds.pop()  # `check_rows` then reports the extra cell.
