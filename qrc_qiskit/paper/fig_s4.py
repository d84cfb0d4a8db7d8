"""Fig. S4: QFIM diagnostics of Singer and random Ising reservoirs, for N = 2..5."""

import numpy as np
from matplotlib.figure import Figure

from ..analysis import minimum_hit_reservoir, qfim
from ..support.plotting import BLUE, ORANGE, new_figure
from .common import Claim, Data, PaperOptions, compare
from .scaling import (
    ISING_RISES,
    METRICS,
    columns,
    diagnostics,
    ensemble,
    follows_trend,
    label_panels,
)
from .steps import bare

SIZES = (2, 3, 4, 5)
_SINGULAR = 1e13  # The condition number of a singular matrix is at least this.


def compute(options: PaperOptions) -> Data:
    """Both kinds over K = 2^N + 1 delays."""
    ensembles = [ensemble(n, options) for n in SIZES]
    return {
        "sizes": SIZES,
        "singer": [diagnostics(qfim(bare(minimum_hit_reservoir(n)), 2**n + 1)) for n in SIZES],
        "ising": [columns(fishers) for _, fishers in ensembles],
    }


def claims(data: Data) -> list[Claim]:
    """The Singer bounds, and the Ising trends."""
    singer = {key: [row[key] for row in data["singer"]] for key in METRICS}
    note = "At N = 5 it is (12/11)¹¹ = 2.604, by the paper's own formula."
    condition = max(value or _SINGULAR for value in singer["condition"])
    found = [
        compare("Least Singer effective rank / K", min(singer["rank"]), ">", 0.92),
        compare("Least Singer K·λmin", min(singer["weakest"]), ">", 10),
        compare("Largest Singer condition number", condition, "<", 2.6, note),
    ]
    for key, rises in ISING_RISES.items():
        medians = [float(f"{np.median(row[key]):.3g}") for row in data["ising"]]
        trend = "rises" if rises else "falls"
        holds = bool(follows_trend(key, medians).all())
        found.append(Claim(f"Median Ising {METRICS[key]}, N = 2..5", trend, medians, holds))
    return found


def plot(data: Data) -> Figure:
    """Every Ising sample, their mean and best, and the Singer value."""
    figure, axes = new_figure(2, 2, size=(4.2, 2.8), sharex=True)
    rng = np.random.default_rng(0)
    for ax, key in zip(axes, METRICS, strict=True):
        samples = [row[key] for row in data["ising"]]
        best = min if key == "condition" else max
        for n, values in zip(SIZES, samples, strict=True):
            ax.plot(n + rng.uniform(-0.15, 0.15, len(values)), values, ".", color="0.75", ms=1.5)
        ax.plot(SIZES, list(map(np.mean, samples)), "o-", color="black", label="Ising mean")
        ax.plot(SIZES, list(map(best, samples)), "s-", color=BLUE, label="Ising best")
        ax.plot(SIZES, [row[key] for row in data["singer"]], "D-", color=ORANGE, label="Singer")
        ax.set_xticks(SIZES)
    label_panels(axes, list(METRICS), "reservoir qubits N")
    return figure
