"""Fig. 4: linear and product memory of three fixed reservoirs, exact and with finite shots."""

import itertools
from collections.abc import Mapping
from typing import Unpack

import numpy as np
from matplotlib.figure import Figure

from ..analysis import mixed_tangent, tangents
from ..learning.protocol import TASKS, Protocol, delay_benchmark
from ..measurement.base import Measurement
from ..measurement.standard import Exact, Shadows
from ..reservoirs.base import Reservoir
from ..support.plotting import literal, new_figure
from ..support.sweeps import SweepOptions
from .common import MODELS, PERIODS, SHOTS, STYLES, Claim, Data, PaperOptions, compare, equal, ours
from .steps import bare

MEASUREMENTS = ("exact", "shadow")
LOST = 0.9
"""A delay whose NRMSE is above this counts as lost."""


def curves(
    reservoirs: Mapping[str, Reservoir],
    measurement: Measurement,
    protocol: Protocol,
    **options: Unpack[SweepOptions],
) -> Data:
    """The benchmark's results as plain data, by the name of each reservoir.

    `result["nrmse"][task][kind]` has one value for each of `result["delays"]`, and
    `result["error"]` its standard error. `kind` is "exact", or "shadow" for `measurement`.
    """
    scores = delay_benchmark(list(reservoirs.values()), [Exact(), measurement], protocol, **options)

    def nested(table: np.ndarray) -> Data:
        return {
            task: dict(zip(MEASUREMENTS, table[:, k].tolist(), strict=True))
            for k, task in enumerate(TASKS)
        }

    label = f"{type(measurement).__name__}, {getattr(measurement, 'shots', 0):,} shots"
    shared = {"delays": list(protocol.delays), "readout": label, "window": protocol.window}
    return {
        name: {"nrmse": nested(mean), "error": nested(error), **shared}
        for name, mean, error in zip(reservoirs, scores.mean, scores.error, strict=True)
    }


def lost(result: Data, task: str, kind: str = "exact") -> list[int]:
    """Every delay at which one of the `curves` is above `LOST`."""
    curve = zip(result["delays"], result["nrmse"][task][kind], strict=True)
    return [delay for delay, error in curve if error > LOST]


def early_mean(result: Data, task: str, kind: str) -> float:
    """The mean of one of the `curves` over q = 2..8."""
    curve = zip(result["delays"], result["nrmse"][task][kind], strict=True)
    return float(np.mean([error for delay, error in curve if 2 <= delay <= 8]))


def _obstructions(step: Reservoir, delays: list[int], period: int) -> Data:
    """The products whose second-order response vanishes, or lies along a first-order one."""
    linear = tangents(step, period).reshape(period, -1)
    linear /= np.linalg.norm(linear, axis=1, keepdims=True)
    found: Data = {"unwritten": [], "aliased": []}
    for delay in delays:
        response = mixed_tangent(step, 1, delay).ravel()
        if (size := np.linalg.norm(response)) < 1e-12:
            found["unwritten"].append(delay)
        elif np.abs(linear.conj() @ response).max() > (1 - 1e-9) * size:
            found["aliased"].append(delay)
    return found


def compute(options: PaperOptions) -> Data:
    """The benchmark on Aer, and what obstructs each product."""
    count = options.size(4, 2)
    protocol = Protocol(
        sequences=count, draws=count, seed=options.seed, engine=options.size("aer", "direct")
    )
    steps = {name: bare(name) for name in MODELS}
    data = curves(steps, Shadows(SHOTS), protocol, **options.sweep)
    for name, period in PERIODS.items():
        data[name] |= _obstructions(steps[name], data[name]["delays"], period)
    return data


def claims(data: Data) -> list[Claim]:
    """The windows, the peaks and their causes, and the comparison with Ising."""

    def by_threshold(claim: Claim) -> Claim:
        return ours(claim, f"Lost means an exact NRMSE above {LOST}; the bound is ours.")

    def among(claim: str, measured: list[int]) -> Claim:
        note = f"The paper names three; there are {len(measured)} for q = 2..20."
        return Claim(claim, "6, 11 and 16 among them", measured, {6, 11, 16} <= {*measured}, note)

    found = []
    for name, period in PERIODS.items():
        first = next(iter(lost(data[name], "linear")), None)
        found.append(by_threshold(equal(f"First linear delay that {name} loses", period, first)))
    peaks = {name: lost(data[name], "product") for name in PERIODS}
    lost_early = [q for q in peaks["k9"] if q < PERIODS["k9"]]
    unwritten_early = [q for q in data["k9"]["unwritten"] if q < PERIODS["k9"]]
    found += [
        by_threshold(equal("Product delays below 9 that k9 loses", [4, 7], lost_early)),
        equal("Product delays below 9 that k9 never writes", [4, 7], unwritten_early),
        by_threshold(among("Product delays that k15 loses", peaks["k15"])),
        among("Product delays that k15 never writes", data["k15"]["unwritten"]),
    ]
    for name, period in PERIODS.items():
        obstructed = data[name]["unwritten"] + data[name]["aliased"]
        others = [q for q in peaks[name] if q < period and q not in obstructed]
        text = f"Product delays below {period} that {name} loses, though written and not aliased"
        found.append(by_threshold(equal(text, [], others)))
    for name in PERIODS:
        mean, ising = (early_mean(data[key], "linear", "shadow") for key in (name, "ising"))
        text = f"Mean linear NRMSE of {name} over Ising's, q = 2..8, with shots"
        found.append(ours(compare(text, mean / ising, "<", 1)))
    return found


def plot(data: Data) -> Figure:
    """Tasks in rows and measurements in columns, with standard errors shaded."""
    figure, axes = new_figure(2, 2, size=(4.2, 2.8), sharex=True, sharey=True)
    for ax, (task, kind) in zip(axes, itertools.product(TASKS, MEASUREMENTS), strict=True):
        for name, result in data.items():
            mean, error = (np.array(result[key][task][kind]) for key in ("nrmse", "error"))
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
        ax.set_title(f"{target}: {'exact' if kind == 'exact' else result['readout']}", fontsize=10)
        ax.set(xlabel="delay q", ylabel="NRMSE", xticks=result["delays"][::2], ylim=(0, 1.1))
        ax.label_outer()
    axes[0].legend(frameon=False, loc="lower right")
    return figure
