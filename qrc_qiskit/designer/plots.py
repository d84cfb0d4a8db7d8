"""The figures of designs. Importing this module imports Matplotlib."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from ..support.plotting import BLUE, GREY, ORANGE, new_figure

_MOST_LABELS = 24


def target_figure(names: Sequence[str], errors: Sequence[float], shots: int) -> Figure:
    """A bar for each target's predicted error."""
    figure, (ax,) = new_figure(size=(5.6, 1.4 + 0.24 * min(len(names), _MOST_LABELS)))
    ax.barh(range(len(names)), errors, color=BLUE)
    ax.axvline(np.mean(errors), color=GREY, linestyle="--", label=f"mean {np.mean(errors):.3f}")
    stride = -(-len(names) // _MOST_LABELS)
    ax.set_yticks(range(0, len(names), stride), names[::stride])
    ax.set(xlabel=f"predicted NRMSE with {shots:,} shots", ylim=(len(names) - 0.4, -0.6))
    figure.legend(loc="outside upper right", frameon=False)
    return figure


def _error_axis(ax: Axes, low: float, high: float) -> None:
    ax.set(yscale="log", ylim=(low / 1.2, high * 1.2))
    ticks = LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,))
    ax.yaxis.set_major_locator(ticks if high > 4 * low else MaxNLocator(5))
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    ax.yaxis.set_minor_formatter(NullFormatter())


def tuning_figure(curve: np.ndarray, own: tuple[int, float], history: np.ndarray) -> Figure:
    """Rows of (shots, error, bias, shot noise), beside rows of (fitting, validation) error."""
    figure, (left, right) = new_figure(1, 2, size=(4.6, 3.5))
    shots, error, bias, noise = curve.T
    left.plot(shots, error, color=BLUE, linewidth=2, label="predicted error")
    left.plot(shots, bias, "--", color=GREY, label="bias")
    left.plot(shots, noise, ":", color=ORANGE, label="shot noise")
    left.plot(*own, "o", color=BLUE, label=f"{own[1]:.3f} at {own[0]:,} shots")
    left.set(xscale="log", xlabel="shots for each time step", ylabel="validation NRMSE")
    _error_axis(left, error.min() / 5, error.max())
    left.legend(frameon=False)

    # Line searches probe far uphill now and then, so show the points that they accepted.
    kept = np.flatnonzero(history[:, 0] <= np.minimum.accumulate(history[:, 0]))
    marker = "." if len(kept) < 30 else None
    right.plot(kept, history[kept, 0], color=GREY, marker=marker, label="fitting rows")
    right.plot(kept, history[kept, 1], color=BLUE, marker=marker, label="validation rows")
    best = int(history[:, 1].argmin())
    right.plot(best, history[best, 1], "o", color=BLUE, label="best")
    right.set(xlabel="evaluations", ylabel="NRMSE while tuning")
    right.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    _error_axis(right, history.min(), history[kept].max())
    right.legend(frameon=False)
    return figure
