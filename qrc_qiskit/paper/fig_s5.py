"""Fig. S5: the same diagnostics as the window grows, at N = 4 and 5."""

import numpy as np
from matplotlib.figure import Figure

from ..analysis import qfim
from ..support.plotting import BLUE, ORANGE, new_figure
from .common import OUR_BOUND, Claim, Data, Settings, compare, equal
from .scaling import METRICS, columns, diagnostics, ensemble

_PRESETS = {4: "k17", 5: "k33"}


def compute(settings: Settings) -> Data:
    """Every leading window; for Ising, the 10th, 50th and 90th percentiles."""
    data = {}
    for n, name in _PRESETS.items():
        fishers, windows = ensemble(n, settings)[1], range(1, 2**n + 2)
        spread = [columns(fishers[:, :length, :length]) for length in windows]
        singer = [diagnostics(qfim(name, length)) for length in windows]
        data[f"N = {n}"] = {
            "windows": list(windows),
            "singer": {key: [row[key] for row in singer] for key in METRICS},
            "ising": {
                key: np.transpose([np.percentile(row[key], [10, 50, 90]) for row in spread])
                for key in METRICS
            },
            "singular": len(fishers) - len(spread[-1]["condition"]),
        }
    return data


def claims(data: Data) -> list[Claim]:
    """Singer stays even over the whole window, and Ising does not."""
    found = []
    for size, scan in data.items():
        singer, median = scan["singer"], {key: scan["ising"][key][1] for key in METRICS}
        found += [
            compare(
                f"{size}: least Singer effective rank / L", min(singer["rank"]), ">", 0.9, OUR_BOUND
            ),
            compare(
                f"{size}: largest Singer condition number", max(singer["condition"]), "<", np.e
            ),
            compare(
                f"{size}: largest step of the median Ising effective rank / L",
                np.diff(median["rank"]).max(),
                "<",
                0,
            ),
            compare(
                f"{size}: least step of the median Ising condition number",
                np.diff(median["condition"]).min(),
                ">",
                0,
            ),
            equal(
                f"{size}: singular Ising QFIMs",
                0,
                scan["singular"],
                "Singular means λmin < 10⁻¹³·max H.",
            ),
        ]
    return found


def plot(data: Data) -> Figure:
    """Singer solid; Ising dashed, with its band."""
    figure, axes = new_figure(2, 2, size=(4.2, 2.8), sharex=True)
    for ax, key in zip(axes, ("trace", "weakest", "rank", "condition"), strict=True):
        for (size, scan), colour in zip(data.items(), (BLUE, ORANGE), strict=True):
            low, median, high = scan["ising"][key]
            ax.plot(scan["windows"], scan["singer"][key], color=colour, label=f"Singer, {size}")
            ax.plot(scan["windows"], median, "--", color=colour, label=f"Ising, {size}")
            ax.fill_between(scan["windows"], low, high, color=colour, alpha=0.15, lw=0)
        ax.set(ylabel=METRICS[key], yscale="log" if key in ("weakest", "condition") else "linear")
    for ax in axes[2:]:
        ax.set_xlabel("window L")
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    return figure
