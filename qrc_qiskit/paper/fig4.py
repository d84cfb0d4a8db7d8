"""Fig. 4: linear and product memory of three fixed reservoirs, exact and with finite shots."""

import itertools
from collections.abc import Mapping
from typing import Unpack

import numpy as np
from matplotlib.figure import Figure

from ..analysis import product_response
from ..learning.protocol import TASKS, Protocol, delay_benchmark
from ..measurement.base import Measurement
from ..measurement.standard import Exact, Shadows
from ..reservoirs.base import Reservoir
from ..reservoirs.presets import preset
from ..support.plotting import literal, new_figure
from ..support.sweeps import SweepOptions
from .common import MODELS, OUR_BOUND, SHOTS, STYLES, Claim, Data, Settings, compare, equal

READOUTS = ("exact", "shadow")


def curves(
    reservoirs: Mapping[str, Reservoir],
    measurement: Measurement,
    protocol: Protocol,
    **options: Unpack[SweepOptions],
) -> Data:
    """By reservoir: "nrmse" and its "error", by task and readout, for each of its "delays"."""
    scores = delay_benchmark(list(reservoirs.values()), [Exact(), measurement], protocol, **options)

    def nested(table: np.ndarray) -> Data:
        return {
            task: dict(zip(READOUTS, table[:, k].tolist(), strict=True))
            for k, task in enumerate(TASKS)
        }

    readout = f"{type(measurement).__name__}, {getattr(measurement, 'shots', 0):,} shots"
    shared = {"delays": list(protocol.delays), "readout": readout, "window": protocol.window}
    return {
        name: {"nrmse": nested(mean), "error": nested(error), **shared}
        for name, mean, error in zip(reservoirs, scores.mean, scores.error, strict=True)
    }


def compute(settings: Settings) -> Data:
    """The benchmark, on Aer."""
    count = settings.size(4, 2)
    protocol = Protocol(
        sequences=count, draws=count, seed=settings.seed, engine=settings.size("aer", "direct")
    )
    return curves(
        {name: preset(name) for name in MODELS}, Shadows(SHOTS), protocol, **settings.sweep
    )


def claims(data: Data) -> list[Claim]:
    """The windows, the peaks, and the comparison with Ising."""

    def lost(name: str, task: str) -> list[int]:
        curve = zip(data[name]["delays"], data[name]["nrmse"][task]["exact"], strict=True)
        return [delay for delay, error in curve if error > 0.9]

    def mean(name: str) -> float:
        return float(np.mean(data[name]["nrmse"]["linear"]["shadow"][:7]))

    def unwritten(name: str, delays: list[int]) -> list[int]:
        return [q for q in delays if not product_response(name, 1, q).written]

    threshold = "Lost means an exact NRMSE above 0.9."
    peaks = [q for q in lost("k15", "product") if q in (6, 11, 16)]
    return [
        equal("First linear delay that k9 loses", 9, lost("k9", "linear")[0], threshold),
        equal("First linear delay that k15 loses", 15, lost("k15", "linear")[0], threshold),
        equal(
            "Product delays below 9 that k9 loses",
            [4, 7],
            [q for q in lost("k9", "product") if q < 9],
        ),
        equal(
            "Product delays below 9 that k9 never writes",
            [4, 7],
            unwritten("k9", list(range(2, 9))),
        ),
        equal(
            "Of 6, 11 and 16, those that k15 loses and never writes",
            [6, 11, 16],
            unwritten("k15", peaks),
        ),
        *(
            compare(
                f"Mean linear NRMSE of {name} over Ising's, q = 2..8, with shots",
                mean(name) / mean("ising"),
                "<",
                1,
                OUR_BOUND,
            )
            for name in ("k9", "k15")
        ),
    ]


def plot(data: Data) -> Figure:
    """Tasks in rows and readouts in columns, with standard errors shaded."""
    figure, axes = new_figure(2, 2, size=(4.2, 2.8), sharex=True, sharey=True)
    for ax, (task, readout) in zip(axes, itertools.product(TASKS, READOUTS), strict=True):
        for name, result in data.items():
            mean, error = (np.array(result[key][task][readout]) for key in ("nrmse", "error"))
            style = STYLES.get(name, {"marker": "^", "label": literal(name)})
            (line,) = ax.plot(result["delays"], mean, ms=3.5, lw=1.2, **style)
            ax.fill_between(
                result["delays"],
                mean - error,
                mean + error,
                color=line.get_color(),
                alpha=0.3,
                lw=0,
            )
        target = "u[t−q]" if task == "linear" else "u[t−q]·u[t−1]"
        ax.set_title(
            f"{target}: {'exact' if readout == 'exact' else result['readout']}", fontsize=10
        )
        ax.set(xlabel="delay q", ylabel="NRMSE", xticks=result["delays"][::2], ylim=(0, 1.1))
        ax.label_outer()
    axes[0].legend(frameon=False, loc="lower right")
    return figure
