"""Fig. S3: errors at fixed R₁ = shots·δw² and R₂ = shots·δw⁴."""

from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ..learning.protocol import TASKS, Protocol, delay_benchmark
from ..measurement.standard import Shadows
from ..support.plotting import new_figure
from .common import MODELS, PERIODS, STYLES, Claim, Data, PaperOptions, compare, ours
from .steps import bare

LOCAL = (0.06, 0.15)
"""The amplitudes at which the reservoirs respond to lowest order."""
_R1, _R2 = 100, 6.25
_PLATEAU = 1.25  # The highest error over the lowest, below which a curve counts as flat.


class Panel(NamedTuple):
    """A task, whether its shots hold R₂ fixed in place of R₁, and whether it should be flat."""

    task: str
    holds_r2: bool
    is_flat: bool


PANELS = {
    f"linear, R₁ = {_R1}": Panel("linear", holds_r2=False, is_flat=True),
    f"product, R₂ = {_R2}": Panel("product", holds_r2=True, is_flat=True),
    f"product, R₁ = {_R1}": Panel("product", holds_r2=False, is_flat=False),
}


def compute(options: PaperOptions) -> Data:
    """Both tasks at q = 3. The paper does not list its amplitudes; these span its plateau."""
    amplitudes = options.size(
        [0.03, 0.04, 0.06, 0.08, 0.1, 0.125, 0.15, 0.2, 0.25, 0.3], [0.06, 0.1, 0.15]
    )
    sizes: Data = {
        "sequences": options.size(3, 2),
        "draws": options.size(5, 1),
        "seed": options.seed,
    }
    scores = [
        delay_benchmark(
            list(map(bare, MODELS)),
            [Shadows(round(_R1 / amplitude**2)), Shadows(round(_R2 / amplitude**4))],
            Protocol(delays=[3], amplitude=amplitude, engine="direct", **sizes),
            **options.sweep,
        )
        for amplitude in amplitudes
    ]
    panels: Data = {title: {} for title in PANELS}
    for title, panel in PANELS.items():
        for model, name in enumerate(MODELS):
            # Scores are by reservoir, measurement, task and delay.
            place = model, int(panel.holds_r2), list(TASKS).index(panel.task), 0
            panels[title][name] = {
                "mean": [score.mean[place] for score in scores],
                "error": [score.error[place] for score in scores],
            }
    return {"amplitudes": amplitudes, "panels": panels}


def _local(data: Data, title: str, name: str) -> np.ndarray:
    """The errors of one curve at the `LOCAL` amplitudes."""
    curve = zip(data["amplitudes"], data["panels"][title][name]["mean"], strict=True)
    low, high = LOCAL
    return np.array([error for amplitude, error in curve if low <= amplitude <= high])


def claims(data: Data) -> list[Claim]:
    """Two plateaus and one drift, as the ratio of the highest to the lowest error."""
    found = []
    for title, panel in PANELS.items():
        shape, relation = ("Plateau", "<") if panel.is_flat else ("Drift", ">")
        for name in PERIODS:
            errors = _local(data, title, name)
            text = f"{shape} of {name} ({title}): highest over lowest NRMSE for 0.06 ≤ δw ≤ 0.15"
            found.append(ours(compare(text, errors.max() / errors.min(), relation, _PLATEAU)))
    return found


def plot(data: Data) -> Figure:
    """Error against amplitude, with the local regime shaded."""
    figure, axes = new_figure(1, 3, size=(3.2, 3), sharey=True)
    for ax, (title, curves) in zip(axes, data["panels"].items(), strict=True):
        ax.axvspan(*LOCAL, color="0.93")
        for name, curve in curves.items():
            ax.errorbar(data["amplitudes"], curve["mean"], curve["error"], ms=4, **STYLES[name])
            if name != "ising" and PANELS[title].is_flat:
                level = _local(data, title, name).mean()
                ax.hlines(level, *LOCAL, color="black", ls="--", lw=0.8, zorder=3)
        ax.set(title=title, xlabel="amplitude δw", ylim=(0, 1.05))
    axes[0].set_ylabel("NRMSE at q = 3")
    axes[0].legend(frameon=False)
    return figure
