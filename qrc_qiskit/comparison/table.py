"""The result of a comparison: a DataFrame that can sum itself up and draw itself."""

import itertools
from typing import TYPE_CHECKING, Any

import pandas as pd

from .task import LINEAR, PERSISTENCE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_AXIS_LABELS = {"shots": "shots for each row", "qpu_seconds": "QPU seconds for all rows"}
_BASELINE_STYLES = {LINEAR: "--", PERSISTENCE: ":"}
_MARKERS = "osD^vP<X>*h"


class Comparison(pd.DataFrame):
    """What `compare` returns. Parts of one, and several joined by `pd.concat`, keep its methods."""

    @property
    def _constructor(self) -> type["Comparison"]:
        return Comparison

    def summary(self) -> pd.DataFrame:
        """The test NRMSE over the seeds.

        Returns:
            Its median, min and max, indexed by contender and budget.
        """
        groups = pd.DataFrame(self).groupby(["contender", _budget_column(self)], sort=False)
        return groups["nrmse"].agg(["median", "min", "max"])

    @property
    def plot(self) -> "_Plot":
        """`plot()` draws test error against the budget. With arguments, it is pandas' own."""
        return _Plot(self)


class _Plot(pd.plotting.PlotAccessor):
    def __init__(self, table: Comparison) -> None:
        super().__init__(table)
        self._table = table

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        has_results = {"contender", "nrmse", _budget_column(self._table)} <= set(self._table)
        if arguments or keywords or not has_results:
            return super().__call__(*arguments, **keywords)
        return _figure(self._table)


def _budget_column(table: pd.DataFrame) -> str:
    return "qpu_seconds" if "qpu_seconds" in table else "shots"


def _figure(table: Comparison) -> "Figure":
    from ..support.plotting import new_figure

    figure, (ax,) = new_figure(size=(7.5, 3.6))
    draw(table, ax)
    add_legend(figure, ax)
    return figure


def draw(table: Comparison, ax: "Axes") -> None:
    """A line through each contender's medians, in a band from its best seed to its worst."""
    summary = table.summary()
    markers = itertools.cycle(_MARKERS)
    for name, rows in summary.groupby("contender", sort=False):
        rows = rows.droplevel("contender").sort_index().dropna()
        if name in _BASELINE_STYLES:
            style = _BASELINE_STYLES[name]
            ax.axhline(rows["median"].median(), color="black", ls=style, lw=1, label=name)
            continue
        label = f"{name} (not run)" if rows.empty else name
        (line,) = ax.plot(rows.index, rows["median"], marker=next(markers), ms=4, label=label)
        colour = line.get_color()
        ax.fill_between(rows.index, rows["min"], rows["max"], color=colour, alpha=0.12, lw=0)
        if len(rows) == 1:
            ax.vlines(rows.index, rows["min"], rows["max"], color=colour)
    budget = _budget_column(table)
    ticks = sorted(set(table[budget]))
    ax.set(xscale="log", xlabel=_AXIS_LABELS[budget], ylabel="test NRMSE")
    ax.set_xticks(ticks, [f"{tick:,.10g}" for tick in ticks])
    ax.minorticks_off()
    ax.set_ylim(bottom=-0.02 * ax.get_ylim()[1])  # An error of zero must not hide on the axis.


def add_legend(figure: "Figure", ax: "Axes") -> None:
    """Name the lines beside the plot. Users' names are shown as they are written."""
    from ..support.plotting import lettering

    legend = figure.legend(ax.lines, [""] * len(ax.lines), loc="outside right upper", frameon=False)
    for number, (text, line) in enumerate(zip(legend.get_texts(), ax.lines, strict=True), 1):
        name, font = lettering(str(line.get_label()), f"contender {number}")
        text.set(text=name, **font)
