"""Fig. S3: errors at fixed R₁ = shots·δw² and R₂ = shots·δw⁴."""

import numpy as np
from matplotlib.figure import Figure

from ..learning.protocol import Protocol, delay_benchmark
from ..measurement.standard import Shadows
from ..support.plotting import new_figure
from .common import MODELS, STYLES, Claim, Data, Settings, compare, ours
from .steps import bare

LOCAL = (0.06, 0.15)
# The title of each panel, its measurement (0 holds R₁, 1 holds R₂) and its task.
PANELS = {"linear, R₁ = 100": (0, 0), "product, R₂ = 6.25": (1, 1), "product, R₁ = 100": (0, 1)}


def compute(settings: Settings) -> Data:
    """Both tasks at q = 3. The paper does not list its amplitudes; these span its plateau."""
    amplitudes = settings.size(
        [0.03, 0.04, 0.06, 0.08, 0.1, 0.125, 0.15, 0.2, 0.25, 0.3], [0.06, 0.1, 0.15]
    )
    sizes: Data = {
        "sequences": settings.size(3, 2),
        "draws": settings.size(5, 1),
        "seed": settings.seed,
    }
    scores = [
        delay_benchmark(
            list(map(bare, MODELS)),
            [Shadows(round(100 / amplitude**2)), Shadows(round(6.25 / amplitude**4))],
            Protocol(delays=[3], amplitude=amplitude, engine="direct", **sizes),
            **settings.sweep,
        )
        for amplitude in amplitudes
    ]
    panels = {
        title: {
            name: {
                key: [getattr(s, key)[k, held, task, 0] for s in scores]
                for key in ("mean", "error")
            }
            for k, name in enumerate(MODELS)
        }
        for title, (held, task) in PANELS.items()
    }
    return {"amplitudes": amplitudes, "panels": panels}


def _local(data: Data, title: str, name: str) -> np.ndarray:
    amplitudes = np.array(data["amplitudes"])
    return np.array(data["panels"][title][name]["mean"])[
        (amplitudes >= LOCAL[0]) & (amplitudes <= LOCAL[1])
    ]


def claims(data: Data) -> list[Claim]:
    """Two plateaus and one drift, as the ratio of the highest to the lowest error."""
    found = []
    for title, relation in zip(PANELS, "<<>", strict=True):
        for name in ("k9", "k15"):
            errors, shape = _local(data, title, name), "Plateau" if relation == "<" else "Drift"
            text = f"{shape} of {name} ({title}): highest over lowest NRMSE for 0.06 ≤ δw ≤ 0.15"
            found.append(ours(compare(text, errors.max() / errors.min(), relation, 1.25)))
    return found


def plot(data: Data) -> Figure:
    """Error against amplitude, with the local regime shaded."""
    figure, axes = new_figure(1, 3, size=(3.2, 3), sharey=True)
    for ax, (title, curves) in zip(axes, data["panels"].items(), strict=True):
        ax.axvspan(*LOCAL, color="0.93")
        for name, curve in curves.items():
            ax.errorbar(data["amplitudes"], curve["mean"], curve["error"], ms=4, **STYLES[name])
            if name != "ising" and title != "product, R₁ = 100":
                ax.hlines(
                    _local(data, title, name).mean(),
                    *LOCAL,
                    color="black",
                    ls="--",
                    lw=0.8,
                    zorder=3,
                )
        ax.set(title=title, xlabel="amplitude δw", ylim=(0, 1.05))
    axes[0].set_ylabel("NRMSE at q = 3")
    axes[0].legend(frameon=False)
    return figure
