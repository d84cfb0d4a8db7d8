"""Fig. S1: washout at finite amplitude."""

import functools
import itertools

import numpy as np
from matplotlib.figure import Figure

from ..analysis import washout_distances, washout_length
from ..support.plotting import new_figure
from ..support.sweeps import sweep
from .common import MODELS, STYLES, Claim, Data, PaperOptions, compare, equal
from .steps import bare

AMPLITUDES = (0.0, 0.05, 0.1, 0.25, 0.4)
_PAPER_LENGTHS = {"k9": 81, "k15": 83, "ising": 136}


def _distances(sequences: int, seed: int, item: tuple[str, float]) -> np.ndarray:
    name, amplitude = item
    return washout_distances(bare(name), amplitude, sequences=sequences, seed=seed)


def compute(options: PaperOptions) -> Data:
    """The worst distance over 500 steps, at each amplitude."""
    work = functools.partial(_distances, options.size(64, 4), options.seed)
    found = sweep(
        work, itertools.product(MODELS, AMPLITUDES), description="Fig. S1", **options.sweep
    )
    by_model = np.reshape(found, (len(MODELS), len(AMPLITUDES), -1))
    return {
        name: {
            "amplitudes": AMPLITUDES,
            "distances": curves,
            "lengths": list(map(washout_length, curves)),
        }
        for name, curves in zip(MODELS, by_model, strict=True)
    }


def claims(data: Data) -> list[Claim]:
    """The longest washouts, and the floor."""

    def longest(found: list[int | None]) -> int | None:
        return max(found, key=lambda steps: np.inf if steps is None else steps)

    floor = max(curve[-1] for name in MODELS for curve in data[name]["distances"])
    rounding = "The paper's floor is rounding error in the trace, which we project out."
    return [
        *(
            equal(f"Longest washout of {name}", steps, longest(data[name]["lengths"]))
            for name, steps in _PAPER_LENGTHS.items()
        ),
        compare("Worst distance after 500 steps", floor, "<", 4e-15, rounding),
    ]


def plot(data: Data) -> Figure:
    """The decay at amplitude 0.25, and the washout length at each amplitude."""
    figure, (left, right) = new_figure(1, 2)
    for name in MODELS:
        curve = data[name]["distances"][AMPLITUDES.index(0.25)]
        left.semilogy(curve, **{**STYLES[name], "marker": None})
        right.plot(AMPLITUDES, data[name]["lengths"], **STYLES[name])
    left.axhline(1e-8, color="black", ls=":", lw=0.8)
    left.set(title="amplitude 0.25", xlabel="step", ylabel="worst trace distance", ylim=(1e-18, 3))
    right.set(xlabel="amplitude", ylabel="steps until below $10^{-8}$", ylim=(0, 150))
    left.legend(frameon=False)
    return figure
