"""Fig. 1: the single-qubit frontier, against Haar-random and annealed SU(4) gates."""

import dataclasses
import functools
import math

import numpy as np
from matplotlib.figure import Figure

from ..analysis import anneal, gill_massar_cost, haar_scan, qfim, single_qubit_optimum
from ..analysis.costs import minimize_over_r
from ..reservoirs.presets import clifford_preset
from ..support.plotting import GREY, RED, new_figure
from ..support.seeds import derive_seed
from ..support.sweeps import sweep
from .common import Claim, Data, PaperOptions, compare, digits, equal, ours
from .steps import bare

_ANNEALED = 4  # The best Haar gates, from which annealing starts.
_PLOTTED = 40


def _cycle_cost(r: float, weights: tuple[float, ...] | None = None) -> float:
    step = bare(dataclasses.replace(clifford_preset("k3"), r=r))
    return gill_massar_cost(qfim(step, 3), weights)


def _point(samples: int, seed: int, item: tuple[int, float]) -> Data:
    index, alpha = item
    weights = ((1 - alpha) / 2, (1 - alpha) / 2, alpha)
    gates, costs = haar_scan(weights, samples=samples, seed=derive_seed(seed, index, 0))
    r, _ = single_qubit_optimum(weights)
    _, annealed = anneal(gates[:_ANNEALED], weights, seed=derive_seed(seed, index, 1))
    # Ranks within the cheapest tenth, denser towards the best.
    plotted = np.geomspace(1, len(costs) // 10, _PLOTTED).astype(int) - 1
    return {
        "alpha": alpha,
        "r": r,
        "frontier": _cycle_cost(r, weights),
        "annealed": annealed,
        "haar": costs[plotted],
    }


def compute(options: PaperOptions) -> Data:
    """Scan the weight α of the oldest delay."""
    alphas = sorted([*np.linspace(0, 1, options.size(51, 6)).tolist(), 1 / 3])
    work = functools.partial(_point, options.size(20_000, 2000), options.seed)
    return {
        "points": sweep(work, enumerate(alphas), description="Fig. 1", **options.sweep),
        "optimum": minimize_over_r(lambda r: math.log(_cycle_cost(r))),
        "amplitude_damping": single_qubit_optimum(amplitude_damping=True),
    }


def claims(data: Data) -> list[Claim]:
    """The optimum, and that nothing lies below the frontier."""
    r, cost = data["optimum"]
    kappa, damped = data["amplitude_damping"]
    gaps = np.array([point["annealed"] / point["frontier"] - 1 for point in data["points"]])
    below = sum(min(p["annealed"], p["haar"][0]) < p["frontier"] - 1e-9 for p in data["points"])
    gap = float(np.median(np.abs(gaps)))
    bound = "This is the paper's bound for such channels, evaluated; it names no step."
    return [
        digits("Best r of the single-qubit cycle", "0.56520", r),
        digits("Its Gill–Massar cost", "0.70508", cost),
        digits("Best κ of amplitude damping", "0.60668", kappa, bound),
        digits("Its Gill–Massar cost", "0.82636", damped, bound),
        digits("Amplitude damping's excess cost, in percent", "17.2", 100 * (damped / cost - 1)),
        equal("Values of α with an SU(4) gate below the frontier", 0, int(below)),
        ours(compare("Annealing finds the frontier: median relative gap", gap, "<", 0.01)),
    ]


def plot(data: Data) -> Figure:
    """Cost against α, with the best r beside it."""
    figure, (left, right) = new_figure(1, 2)
    alpha, r, frontier, annealed = (
        [p[k] for p in data["points"]] for k in ("alpha", "r", "frontier", "annealed")
    )
    for point in data["points"]:
        left.plot([point["alpha"]] * len(point["haar"]), point["haar"], ".", color="0.8", ms=2)
    left.plot(
        alpha, [p["haar"][0] for p in data["points"]], color=GREY, lw=1, label="best Haar gate"
    )
    left.plot(alpha, frontier, color="black", label="Fisher cycle")
    left.plot(alpha, annealed, "o", color=RED, mfc="none", ms=4, label="annealed SU(4)")
    left.axvline(1 / 3, color=GREY, ls="--", lw=0.8)
    left.set(xlabel="weight α of the oldest delay", ylabel="Gill–Massar cost", ylim=(0, 2.5))
    left.legend(loc="lower center", fontsize=8, frameon=False)
    right.plot(alpha, r, color="black")
    right.set(xlabel="weight α of the oldest delay", ylabel="best r")
    return figure
