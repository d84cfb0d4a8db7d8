"""What one cell holds: a number as people write it, a date, a gap, or text."""

import functools
import re
import unicodedata
from decimal import Decimal

NUMBER, DATE, MISSING, TEXT = "number", "date", "missing", "text"
_GAPS = {"", ".", "..", "...", "-", "--", "---", "–", "—", "?", ":", "na", "n/a", "n.a.", "#n/a"}
_GAPS |= {"#na", "<na>", "nan", "-nan", "nat", "null", "none", "nil", "missing", "\\n"}

_DECORATION = re.compile(r"^(?:[$€£¥₹]|USD|EUR|GBP|CHF) ?| ?(?:[$€£¥₹%]|USD|EUR|GBP|CHF)$")
_PLAIN = {mark: re.compile(rf"-?\d+(?:[{mark}]\d+)?", re.ASCII) for mark in ".,"}
_FORMS = {
    mark: re.compile(
        rf"(?:\d+|[1-9]\d{{0,2}}(?P<group>[{other} '’_])(?:\d{{2,3}}(?P=group))*\d{{3}}"
        rf"|(?=[{mark}]\d))(?:[{mark}]\d*)?(?:[eEdD][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_SCALES = {"k": 3, "K": 3, "M": 6, "B": 9, "bn": 9, "T": 12}
SCALED = re.compile(rf"(?<=\d)(?:{'|'.join(_SCALES)})$")

# Months in English, German, French, Spanish, Italian, Portuguese, Dutch, Russian.
MONTHS = {
    "jan": "jan(uary?|v|vier|eiro|uari)?|jän(ner)?|ene(ro)?|gen(naio)?|янв.{0,5}",
    "feb": "feb(ruary?|rero|braio|ruari)?|f[eé]v(r|rier|ereiro)?|фев.{0,5}",
    "mar": "mar(ch|s|zo|ço)?|märz?|mrz|mrt|maart|мар.{0,5}",
    "apr": "apr(ile?)?|a[vb]r(il)?|апр.{0,5}",
    "may": "mayo?|maio?|mag(gio)?|mei|ма[йя].{0,5}",
    "jun": "jun(e|io?|ho)?|juin|giu(gno)?|июн.{0,5}",
    "jul": "jul(y|io?|ho)?|juil(let)?|lug(lio)?|июл.{0,5}",
    "aug": "aug(ust(us)?)?|ao[uû]t?|ago(sto)?|авг.{0,5}",
    "sep": "se[pt](t|t?i?emb(er|re|ro))?|сен.{0,5}",
    "oct": "o[ckut]t(ober|obre|ubre|ubro)?|окт.{0,5}",
    "nov": "nov(i?emb(er|re|ro))?|ноя.{0,5}",
    "dec": "d[eéi][cz](i?emb(er|re|ro))?|дек.{0,5}",
}
CLOCK = (
    r"(?P<clock>\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\.?)?)"
    r" ?(?P<zone>(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?(?: [A-Z]{3,4}| \(.*\)|\[.*\])?"
    r"|(?-i:[A-Z]{1,5})|[a-z]+/[a-z_]+)?"
)
_MONTH = r"[^\W\d]{3,10}\.?"
_DAY = (
    rf"\d{{1,4}}([-/.]) ?\d{{1,2}}\1 ?\d{{1,4}}\.?|\d{{4}}[-/]\d{{1,2}}|\d{{1,2}}[-/]\d{{4}}"
    r"|\d{4}[- ]?[QMW]\d{1,2}(?:-\d)?|Q[1-4][- /]\d{2,4}|\d{4}[年년] ?\d+[月월](?: ?\d+[日일])?"
    rf"|\d{{1,2}}\.?[- /]?{_MONTH}[- /,]*\d{{2,4}}|{_MONTH} \d{{1,2}},? \d{{4}}"
    r"|(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[- ]\d{2,4}"
)
_DATE = re.compile(rf"(?:(?:[a-z]{{3,9}}, )?(?:{_DAY})(?:$|,?[ T]+(?=\d)))?(?:{CLOCK})?", re.I)


class Name(str):
    """A column's name that is never taken as a position, even if it is "3"."""


def clean(cell: str) -> str:
    """Trim padding, invisible marks, and the guards that spreadsheets put around text."""
    if not cell.isascii():
        # A command line in an ASCII locale carries other letters as escaped bytes.
        cell = cell.encode(errors="surrogateescape").decode(errors="replace")
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
        cell = "".join(letter for letter in cell if unicodedata.category(letter) != "Cf")
    cell = cell.strip()
    if cell.startswith(('="', "'", '"')):
        cell = cell.removeprefix("=").strip("'\"").strip()
    return cell


def parse_number(cell: str, decimal: str) -> float | None:
    """A clean cell's value with "." or "," as the decimal mark, or None.

    Examples:
        >>> parse_number("1.234,5", ","), parse_number("($1,234)", "."), parse_number("1,5", ".")
        (1234.5, -1234.0, None)
        >>> parse_number("49.8K", ".")
        49800.0
    """
    if _PLAIN[decimal].fullmatch(cell):
        return float(cell.replace(",", "."))
    sign, cell = 1, _DECORATION.sub("", cell)
    if scale := SCALED.search(cell):
        value = parse_number(cell[: scale.start()], decimal)
        return value and float(Decimal(repr(value)).scaleb(_SCALES[scale[0]]))
    if cell.startswith("(") and cell.endswith(")"):
        sign, cell = -1, cell[1:-1]
    elif cell.startswith(("-", "–", "+")):
        sign, cell = 1 if cell[0] == "+" else -1, cell[1:].lstrip()
    elif cell.endswith("-"):
        sign, cell = -1, cell[:-1]
    match = _FORMS[decimal].fullmatch(_DECORATION.sub("", cell))
    if not match:
        return None
    digits = match[0].replace(match["group"], "") if match["group"] else match[0]
    return sign * float(digits.replace(decimal, ".").lower().replace("d", "e"))


@functools.lru_cache(maxsize=1 << 16)
def kind(cell: str) -> str:
    """Which of the four kinds a raw cell is."""
    cell = clean(cell)
    if cell.lower() in _GAPS or not cell.strip("*"):
        return MISSING
    if parse_number(cell, ".") is not None or parse_number(cell, ",") is not None:
        return NUMBER
    return DATE if _DATE.fullmatch(cell) else TEXT


@functools.lru_cache(maxsize=1 << 10)
def month_of(word: str) -> str:
    """The English abbreviation of a month's name, or nothing."""
    word = word.lower().rstrip(".")
    return next((month for month, names in MONTHS.items() if re.fullmatch(names, word)), "")


def name_key(name: str) -> str:
    """A column name as it is compared: case and spacing do not count."""
    return " ".join(clean(name).casefold().split())
