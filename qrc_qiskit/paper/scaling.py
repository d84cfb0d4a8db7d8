"""The Ising ensembles and diagnostics that Figs. S4 and S5 and the selection share."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from ..analysis import fisher_metrics, ising_ensemble
from ..reservoirs.ising import IsingReservoir
from .common import PaperOptions

METRICS = {
    "trace": "Tr H",
    "rank": "effective rank / delays",
    "weakest": "delays × λmin",
    "condition": "condition number",
}
ISING_RISES = {"rank": False, "weakest": False, "condition": True}
"""The paper's trends for Ising reservoirs, with more qubits or delays. The others fall."""


def ensemble(n: int, options: PaperOptions) -> tuple[list[IsingReservoir], np.ndarray]:
    """1,000 screened reservoirs of N qubits. Later figures find them in the sweep's cache."""
    return ising_ensemble(
        n, options.size(1000, 8 if n == 5 else 40), seed=options.seed, **options.sweep
    )


def diagnostics(fisher: np.ndarray) -> dict[str, float | None]:
    """The four panels' values. A singular matrix has no condition number."""
    metrics = fisher_metrics(fisher)
    return {
        "trace": metrics.trace,
        "rank": metrics.effective_rank / len(fisher),
        "weakest": metrics.weakest,
        "condition": metrics.condition if np.isfinite(metrics.condition) else None,
    }


def columns(fishers: np.ndarray) -> dict[str, list[float]]:
    """Each diagnostic over an ensemble, leaving out those that do not exist."""
    rows = list(map(diagnostics, fishers))
    return {key: [value for row in rows if (value := row[key]) is not None] for key in METRICS}


def follows_trend(key: str, medians: Sequence[float]) -> np.ndarray:
    """Whether each change of a diagnostic goes the way that the paper says."""
    changes = np.diff(medians)
    return changes > 0 if ISING_RISES[key] else changes < 0


def label_panels(axes: Sequence[Axes], keys: Sequence[str], xlabel: str) -> None:
    """Give a two-by-two figure of diagnostics its labels, scales and one legend."""
    for ax, key in zip(axes, keys, strict=True):
        ax.set(ylabel=METRICS[key], yscale="log" if key in ("weakest", "condition") else "linear")
    for ax in axes[2:]:
        ax.set_xlabel(xlabel)
    lines, labels = axes[0].get_legend_handles_labels()
    axes[0].figure.legend(
        lines, labels, loc="outside lower center", ncols=len(lines), frameon=False
    )
