"""Tables that are aligned with spaces, where only its place tells which column a cell is in."""

import csv
import re

import numpy as np

from ..support.errors import QRCError
from .cells import NUMBER, TEXT, kind
from .text import Row

_STARS = re.compile(r"\*{2,}")


def realign(
    body: list[Row], headers: list[Row], lines: dict[int, str], width: int
) -> tuple[list[Row], list[Row]]:
    """Cut the lines again by position, if splitting at blanks left rows of other widths."""
    even = all(len(cells) == width for _, cells in body + headers[:1])
    stars = any(_STARS.search(lines[k]) for k, _ in body)
    if (even and not stars) or any(len(own) == 1 and kind(own[0]) == TEXT for _, own in body):
        return body, headers
    whole = [lines[k].strip() for k, cells in body if len(cells) == width]
    padded = sum("  " in text or "\t" in text for text in whole) > 0.1 * len(whole)
    # Fortran fills a field with stars, which then touch their neighbours.
    texts = [_STARS.sub(lambda m: " " * len(m[0]), lines[k].expandtabs()) for k, _ in body]
    if padded and (spans := _spans(texts)):
        spans = _with_empty_columns(spans, lines[headers[0][0]].expandtabs()) if headers else spans
        cells = ([text[a:b].strip() for a, b in spans] for text in texts)
        names = [(k, _names(own, lines[k].expandtabs(), spans)) for k, own in headers]
        return [(k, own) for (k, _), own in zip(body, cells, strict=True)], names
    rows = []
    for k, own in body:
        # With one blank between cells, two mark an empty cell.
        single = next(csv.reader([lines[k]], delimiter=" ")) if len(own) < width else own
        if len(own) < width and not padded and len(single) == width:
            own = single
        elif 1 < len(own) < width:
            raise QRCError(
                f"has {len(own)} cells on line {k}, where the table has {width}, and its spacing "
                "does not show which is missing. Mark the gap with NA."
            )
        rows.append((k, own))
    if headers and len(headers[0][1]) > width:
        line = lines[headers[0][0]].strip(" \t#%")
        ways = re.split(r"\s{2,}|\t", line), re.split(r"\s+(?![(\[\s])", line)
        headers = [(headers[0][0], own) for own in ways if len(own) == width][:1] or headers
    return rows, headers


def _spans(texts: list[str]) -> list[tuple[int, int]]:
    """The stretches between places that are blank on all lines, unless one holds two numbers."""
    used = np.zeros(max(map(len, texts)), bool)
    for shape in {re.sub(r"\S", "x", text) for text in texts}:
        used[: len(shape)] |= np.array(list(shape)) == "x"
    edges = np.flatnonzero(np.diff(used, prepend=False, append=False)).tolist()
    spans = list(zip(edges[::2], edges[1::2], strict=True))
    cells = (words for text in texts for a, b in spans if len(words := text[a:b].split()) > 1)
    crowded = any(sum(kind(word) == NUMBER for word in words) > 1 for words in cells)
    return [] if crowded or any('"' in text for text in texts) else spans


def _with_empty_columns(spans: list[tuple[int, int]], header: str) -> list[tuple[int, int]]:
    """Add a column for each name that has nothing under it."""
    names = [match.span() for match in re.finditer(r"[^\s#%]+(?: \S+)*", header)]
    empty = [(a, b) for a, b in names if all(b <= start or end <= a for start, end in spans)]
    return sorted(spans + empty) if len(names) == len(spans) + len(empty) else spans


def _names(words: list[str], line: str, spans: list[tuple[int, int]]) -> list[str]:
    """A header's words, each given to the nearest column unless there is one for each."""
    for own in (re.split(r"\s{2,}", line.strip(" #%")), words):
        if len(own) == len(spans):
            return own
    names = [""] * len(spans)
    for word in re.finditer(r"\S+", line):
        distances = [max(a, word.start()) - min(b, word.end()) for a, b in spans]
        names[int(np.argmin(distances))] += f" {word[0]}"
    return [name.strip(" #%") for name in names]
