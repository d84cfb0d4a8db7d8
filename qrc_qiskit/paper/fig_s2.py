"""Fig. S2: normalised quantum and classical Fisher matrices."""

import itertools

import numpy as np
from matplotlib.figure import Figure

from ..analysis import cfim, normalized, qfim
from ..measurement.standard import Shadows
from ..support.plotting import new_figure
from .common import MODELS, PERIODS, SHOTS, STYLES, Claim, Data, PaperOptions, compare, ours
from .steps import bare

DELAYS = 20


def compute(options: PaperOptions) -> Data:
    """Both matrices over twenty delays."""
    return {
        name: {"qfim": qfim(step, DELAYS), "cfim": cfim(step, Shadows(SHOTS), DELAYS)}
        for name, step in zip(MODELS, map(bare, MODELS), strict=True)
    }


def claims(data: Data) -> list[Claim]:
    """Orthogonality within a period, and I ≼ H."""

    def overlap(name: str, period: int) -> float:
        blocks = [normalized(data[name][kind])[:period, :period] for kind in ("qfim", "cfim")]
        return float(np.abs(np.array(blocks) - np.eye(period)).max())

    slack = min(np.linalg.eigvalsh(np.subtract(m["qfim"], m["cfim"]))[0] for m in data.values())
    found = []
    for name, period in PERIODS.items():
        text = f"Largest overlap of two delays within {name}'s period"
        found.append(compare(text, overlap(name, period), "<", 1e-12))
    found += [
        compare("Largest overlap among Ising's first nine delays", overlap("ising", 9), ">", 0.1),
        compare("Least eigenvalue of H − I (to rounding)", slack, ">", -1e-12),
    ]
    return list(map(ours, found))


def plot(data: Data) -> Figure:
    """The QFIM above the CFIM of shadows."""
    figure, axes = new_figure(2, 3, size=(2.9, 2.7), sharex=True, sharey=True)
    for ax, (kind, name) in zip(axes, itertools.product(("qfim", "cfim"), MODELS), strict=True):
        image = ax.imshow(normalized(data[name][kind]), cmap="RdBu_r", vmin=-1, vmax=1)
        ticks = range(0, DELAYS, 5)
        ax.set(
            title=f"{STYLES[name]['label']}, {kind.upper()}",
            xlabel="delay",
            ylabel="delay",
            xticks=ticks,
            yticks=ticks,
        )
        ax.label_outer()
    figure.colorbar(image, ax=axes, shrink=0.7, label="normalised entry")
    return figure
