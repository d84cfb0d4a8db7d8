"""How results look in a notebook."""

from collections.abc import Iterable, Sequence
from html import escape


def html_summary(
    lines: Sequence[str],
    header: Sequence[str],
    rows: Iterable[Sequence[str]],
    notes: Sequence[str] = (),
) -> str:
    """Lines of text, a table, and more lines. No text is read as markup."""

    def paragraph(texts: Sequence[str]) -> str:
        return f"<p>{'<br>'.join(map(escape, texts))}</p>" if texts else ""

    def row(cells: Sequence[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(row(cells, "td") for cells in rows)
    table = f"<table><thead>{row(header, 'th')}</thead><tbody>{body}</tbody></table>"
    # The classes keep MathJax away from dollar signs.
    content = paragraph(lines) + table + paragraph(notes)
    return f'<div class="tex2jax_ignore mathjax_ignore">{content}</div>'
