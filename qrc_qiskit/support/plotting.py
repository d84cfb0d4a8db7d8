"""Figures that need no screen, leave pyplot's state alone, and are saved atomically."""

import io
from typing import Any

from matplotlib import font_manager, rcParams
from matplotlib.figure import Figure

from .storage import PathLike, atomic_file

BLUE, ORANGE, GREY, GREEN, RED = "#1f6fb4", "#e8820c", "#6b6b6b", "#2a9160", "#c8372d"


class _Figure(Figure):
    """A figure that Jupyter can show although pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def new_figure(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] = (4.2, 3.2), **shared: Any
) -> tuple[Figure, Any]:
    """A figure and its flat array of axes, each panel `size` inches."""
    figure = _Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **shared).ravel()
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def literal(text: str) -> str:
    """Escape users' text, which Matplotlib would read as mathematics between dollar signs."""
    return text.replace("$", r"\$")


def lettering(text: str, fallback: str) -> tuple[str, dict[str, Any]]:
    """Users' text and fonts that have its letters, or `fallback` if no installed font has them.

    Use it as `ax.set_ylabel(*lettering(name, "value"))`.
    """

    def letters(path: str) -> set[int]:
        return set(font_manager.get_font(path).get_charmap())

    families, text = list(rcParams["font.family"]), " ".join(text.split())
    lacking = set(map(ord, text)) - letters(font_manager.findfont(font_manager.FontProperties()))
    regular = {
        font.name: font.fname
        for font in font_manager.fontManager.ttflist
        if font.weight == 400 and font.style == "normal"
    }
    for family, path in sorted(regular.items()):
        # The Last Resort fonts have a box for every letter.
        if lacking and "lastresort" not in family.lower().replace(" ", ""):
            found = lacking & letters(path)
            families += [family] if found else []
            lacking -= found
    return (fallback, {}) if lacking else (literal(text), {"family": families})


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write a PNG."""
    with atomic_file(path) as file:
        figure.savefig(file, format="png", dpi=120)


def table_figure(rows: list[dict[str, Any]]) -> Figure:
    """Rows of the same keys, drawn as a table."""
    figure, (ax,) = new_figure(size=(7.5, 0.3 * len(rows) + 0.9))
    cells = [list(map(str, row.values())) for row in rows]
    table = ax.table(
        cells, colLabels=list(rows[0]), cellLoc="center", edges="horizontal", bbox=(0, 0, 1, 1)
    )
    table.auto_set_font_size(False)
    table.auto_set_column_width(range(len(rows[0])))
    ax.set_axis_off()
    return figure
