"""Fig. S5: the same diagnostics as the window grows, at N = 4 and 5."""

import numpy as np
from matplotlib.figure import Figure

from ..analysis import normalized, qfim
from ..support.plotting import BLUE, ORANGE, new_figure
from .common import Claim, Data, PaperOptions, compare, equal, ours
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

_PRESETS = {4: "k17", 5: "k33"}
_LABELS = {"rank": "effective rank / L", "weakest": "L·λmin", "condition": "condition number"}


def compute(options: PaperOptions) -> Data:
    """Every leading window; for Ising, the 10th, 50th and 90th percentiles."""
    data = {}
    for n, name in _PRESETS.items():
        _, fishers = ensemble(n, options)
        windows = range(1, 2**n + 2)
        spread = [columns(fishers[:, :length, :length]) for length in windows]
        whole = qfim(bare(name), len(windows))
        singer = [diagnostics(whole[:length, :length]) for length in windows]
        data[f"N = {n}"] = {
            "windows": list(windows),
            "singer": {key: [row[key] for row in singer] for key in METRICS},
            "ising": {
                key: np.transpose([np.percentile(row[key], [10, 50, 90]) for row in spread])
                for key in METRICS
            },
            "overlap": np.abs(normalized(whole) - np.eye(len(whole))).max(),
            "singular": len(fishers) - len(spread[-1]["condition"]),
        }
    return data


def claims(data: Data) -> list[Claim]:
    """Singer stays even over the whole window, and Ising does not."""
    found = []
    for size, scan in data.items():
        rank = min(scan["singer"]["rank"])
        overlap = scan["overlap"]
        found += [
            ours(compare(f"{size}: least Singer effective rank / L", rank, ">", 0.9)),
            ours(compare(f"{size}: largest overlap of two Singer delays", overlap, "<", 1e-12)),
        ]
        for key, label in _LABELS.items():
            _, medians, _ = scan["ising"][key]
            against = np.array(scan["windows"][1:])[~follows_trend(key, medians)].tolist()
            way = "rise" if ISING_RISES[key] else "fall"
            text = f"{size}: windows L at which the median Ising {label} does not {way}"
            note = "The paper gives the trend in words; asking it of every step is ours."
            found.append(ours(equal(text, [], against), note))
        singular = equal(f"{size}: singular Ising QFIMs", 0, scan["singular"])
        found.append(ours(singular, "Singular means λmin < 10⁻¹³·max H; the bound is ours."))
    return found


def plot(data: Data) -> Figure:
    """Singer solid; Ising dashed, with its band."""
    figure, axes = new_figure(2, 2, size=(4.2, 2.8), sharex=True)
    keys = ("trace", "weakest", "rank", "condition")
    for ax, key in zip(axes, keys, strict=True):
        for (size, scan), colour in zip(data.items(), (BLUE, ORANGE), strict=True):
            low, median, high = scan["ising"][key]
            ax.plot(scan["windows"], scan["singer"][key], color=colour, label=f"Singer, {size}")
            ax.plot(scan["windows"], median, "--", color=colour, label=f"Ising, {size}")
            ax.fill_between(scan["windows"], low, high, color=colour, alpha=0.15, lw=0)
    label_panels(axes, keys, "window L")
    return figure
