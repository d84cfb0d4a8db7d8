"""Figures that need no screen, leave pyplot's state alone, and are saved atomically."""

import io
from typing import Any

from matplotlib import font_manager, rcParams
from matplotlib.figure import Figure

from .storage import PathLike, atomic_file

BLUE, ORANGE, GREY, GREEN, RED = "#1f6fb4", "#e8820c", "#6b6b6b", "#2a9160", "#c8372d"
_REGULAR_WEIGHT = 400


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

    families = list(rcParams["font.family"])
    text = " ".join(text.split())
    default_font = font_manager.findfont(font_manager.FontProperties())
    lacking = set(map(ord, text)) - letters(default_font)
    regular_fonts = {
        font.name: font.fname
        for font in font_manager.fontManager.ttflist
        if font.weight == _REGULAR_WEIGHT and font.style == "normal"
    }
    for family, path in sorted(regular_fonts.items()):
        # The Last Resort fonts claim every letter, and draw a box for it.
        is_last_resort = "lastresort" in family.lower().replace(" ", "")
        if lacking and not is_last_resort and (found := lacking & letters(path)):
            families.append(family)
            lacking -= found
    if lacking:
        return fallback, {}
    return literal(text), {"family": families}


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write a PNG."""
    with atomic_file(path) as file:
        figure.savefig(file, format="png", dpi=120)
