"""Everything the analysis says of one reservoir, as plain data and as a plot."""

import dataclasses
import itertools
import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..algebra import format_polynomial, undamped_orbit
from ..reservoirs.base import Reservoir
from ..reservoirs.clifford import CliffordReservoir
from ..support.checks import check_integer
from ..support.errors import QRCError, TooLargeError
from ..support.plotting import BLUE, literal, new_figure
from .costs import best_r, fisher_metrics, gill_massar_cost, normalized
from .fisher import qfim
from .products import product_response, product_window

MAX_DELAYS = 2049
_DEFAULT_DELAYS, _PRODUCT_DELAYS = 65, 33


def summarize(reservoir: Reservoir, delays: int | None, index: int = 0) -> dict[str, Any]:
    """By default over one period, up to 65 delays. What is infinite or undefined is None."""
    reservoir = reservoir.frozen()
    index = check_integer(index, "input", least=0, most=reservoir.num_inputs - 1)
    summary: dict[str, Any] = {
        "qubits": reservoir.num_qubits,
        "echo_state": reservoir.has_echo_state,
    }
    if reservoir.num_inputs > 1:
        summary["input"] = f"{reservoir.inputs[index].name} (of {reservoir.num_inputs})"
    period = (
        len(reservoir.hit_word)
        if isinstance(reservoir, CliffordReservoir)
        else 2**reservoir.num_qubits + 1
    )
    delays = (
        min(period, _DEFAULT_DELAYS)
        if delays is None
        else check_integer(delays, "delays", most=MAX_DELAYS)
    )
    if isinstance(reservoir, CliffordReservoir):
        route, pairs = (
            reservoir.route,
            itertools.combinations(range(min(delays, _PRODUCT_DELAYS)), 2),
        )
        responses = {pair: product_response(reservoir, *pair) for pair in pairs}
        summary |= {
            "write": reservoir.write,
            "damp": reservoir.damp,
            "r": reservoir.r,
            "period": period,
            "polynomial": format_polynomial(route.characteristic_polynomial),
            "singer": route.is_singer,
            "route": reservoir.delay_labels(delays),
            "hit_word": reservoir.hit_word,
            "best_r": best_r(reservoir.hit_word)[0],
            "undamped_orbit": undamped_orbit(route, reservoir.damp),
            "product_window": product_window(reservoir),
            "products": [
                {"delays": pair, **vars(found)}
                for pair, found in responses.items()
                if found.written
            ],
        }
    try:
        fisher = qfim(reservoir, delays).reshape(-1, delays, delays)[index]
    except TooLargeError:
        raise
    except QRCError as error:
        return summary | {"delays": delays, "qfim": None, "qfim_refused": str(error)}
    figures = dataclasses.asdict(fisher_metrics(fisher)) | {
        "gill_massar_cost": gill_massar_cost(fisher)
    }
    return (
        summary
        | {"delays": delays, "qfim": fisher}
        | {k: v if math.isfinite(v) else None for k, v in figures.items()}
    )


def plot_summary(summary: dict[str, Any], title: str) -> Figure:
    """The information on each delay, their overlaps, and the strength of each stored product."""
    panels = 2 * (summary["qfim"] is not None) + ("products" in summary)
    figure, axes = new_figure(1, max(1, panels), size=(3.8, 3.2))
    figure.suptitle(literal(title))
    if summary["qfim"] is not None:
        axes[0].bar(range(summary["delays"]), np.diagonal(summary["qfim"]), color=BLUE)
        axes[0].set(title="Fisher information", xlabel="delay")
        figure.colorbar(axes[1].imshow(normalized(summary["qfim"]), cmap="RdBu_r", vmin=-1, vmax=1))
        axes[1].set(title="normalised QFIM", xlabel="delay", ylabel="delay")
    if "products" in summary:
        strengths = np.zeros((min(summary["delays"], _PRODUCT_DELAYS),) * 2)
        for product in summary["products"]:
            strengths[product["delays"]] = abs(product["amplitude"])
        figure.colorbar(axes[-1].imshow(strengths, cmap="Greens", vmin=0))
        axes[-1].set(title="response to u[t−a]·u[t−b]", xlabel="b", ylabel="a")
    for ax in axes:
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        ax.yaxis.set_major_locator(MaxNLocator(6, integer=bool(ax.images)))
    return figure
