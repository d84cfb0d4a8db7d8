"""How Fig. 4's reservoirs were chosen: 1000 → 120 → 1 Ising reservoirs, and the scans of r."""

import dataclasses

import numpy as np
from matplotlib.figure import Figure

from ..analysis import prescreen
from ..learning.selection import TUNING, validation_scores
from ..measurement.standard import Exact, Shadows
from ..reservoirs.presets import clifford_preset, preset
from ..support.plotting import GREY, RED, new_figure
from .common import SHOTS, STYLES, Claim, Data, PaperOptions, compare, equal, ours
from .scaling import ensemble
from .steps import bare

_SCANS = {"k9": range(28, 41), "k15": range(51, 65)}  # The values of r, in hundredths.


def compute(options: PaperOptions) -> Data:
    """All on validation data. The paper's own Ising reservoir is scored beside our finalists."""
    protocol = dataclasses.replace(
        TUNING, sequences=options.size(3, 1), draws=options.size(4, 1), seed=options.seed
    )
    library, fishers = ensemble(3, options)
    finalists = [library[index] for index in prescreen(fishers, options.size(120, 8))]
    *scores, paper_score = validation_scores(
        [*finalists, preset("ising")], Exact(), protocol, **options.sweep
    )
    scans = {}
    for name, hundredths in _SCANS.items():
        values = [k / 100 for k in hundredths]
        steps = [bare(dataclasses.replace(clifford_preset(name), r=r)) for r in values]
        scans[name] = {
            "r": values,
            "scores": validation_scores(steps, Shadows(SHOTS), protocol, **options.sweep),
        }
    selected = finalists[int(np.argmin(scores))].record()
    return {
        "library": len(library),
        "scores": scores,
        "selected": selected,
        "paper_score": paper_score,
        "scans": scans,
    }


def claims(data: Data) -> list[Claim]:
    """A random selection need not find the paper's sample, so compare how good they are."""
    best = min(data["scores"])
    own = data["paper_score"]
    note = f"Ours, from another random draw, scores {best:.4f} and the paper's {own:.4f}."
    text = "Validation NRMSE of the paper's Ising reservoir over our selection's"
    found = [ours(compare(text, own / best, "<", 1.1, note), "The bound is ours.")]
    for name, scan in data["scans"].items():
        scores = np.array(scan["scores"])
        r = clifford_preset(name).r
        excess = scores[scan["r"].index(r)] - scores.min()
        note = f"The paper's r scores {excess:.4f} above our best, on other random data."
        best_r = scan["r"][int(scores.argmin())]
        found.append(equal(f"Best r of {name} on validation data", r, best_r, note))
    return found


def plot(data: Data) -> Figure:
    """The Ising finalists, and both scans."""
    figure, (first, *others) = new_figure(1, 3, size=(3.3, 3))
    first.plot(range(1, len(data["scores"]) + 1), sorted(data["scores"]), ".", color=GREY)
    first.axhline(data["paper_score"], color=RED, ls="--", label="the paper's choice")
    first.set(
        title=f"Ising: {data['library']} → {len(data['scores'])} → 1",
        xlabel="rank",
        ylabel="validation NRMSE",
    )
    first.legend(frameon=False)
    for ax, (name, scan) in zip(others, data["scans"].items(), strict=True):
        ax.plot(scan["r"], scan["scores"], ms=4, **STYLES[name])
        ax.axvline(clifford_preset(name).r, color=RED, ls="--")
        ax.set(title=f"{STYLES[name]['label']}, {SHOTS:,} shots", xlabel="r")
    return figure
