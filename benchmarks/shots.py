"""Error against shots for each measurement, with and without noise, and what designs gain.

python benchmarks/shots.py [PLOT.png]
"""

import sys
import time
import warnings

import numpy as np
from common import print_machine, print_table
from matplotlib.figure import Figure
from tasks import hinted

import qrc_qiskit as qrc
from qrc_qiskit import analysis, learning

K9, DELAYS, SHOTS = qrc.preset("k9"), range(2, 9), (160, 400, 1066, 2500, 6400, 16_000)
PRODUCTS = (2, 3, 5, 6, 8)
SEED = 2026  # These signals were used for no choice.
MEASUREMENTS = {
    "shadows": qrc.Shadows,
    "cyclic MUB": qrc.CyclicMUB,
    "targeted": lambda shots: qrc.Targeted(K9.delay_labels(9)[2:], shots),
    "targeted, local": lambda shots: qrc.Targeted(K9.delay_labels(9)[2:], shots, local=True),
}


def errors(reservoir, measurements, **options) -> np.ndarray:
    """Test NRMSE, shape (measurements, task, delay)."""
    protocol = learning.Protocol(**{"delays": DELAYS, "engine": "direct", "seed": SEED, **options})
    return learning.delay_benchmark([reservoir], measurements, protocol).mean[0]


def curves(**options) -> dict[str, list[float]]:
    """Root-mean-square linear NRMSE over the delays, which is what the bound bounds."""
    found = {
        name: errors(K9, list(map(kind, SHOTS)), window=9, **options)[:, 0]
        for name, kind in MEASUREMENTS.items()
    }
    designs = [qrc.design(3, DELAYS, shots=shots) for shots in SHOTS]
    found["designed"] = np.array(
        [errors(d.reservoir, [d.measurement], window=d.window, **options)[0, 0] for d in designs]
    )
    return {name: np.sqrt((table**2).mean(axis=1)).tolist() for name, table in found.items()}


def plot(path: str) -> None:
    """Both comparisons side by side."""
    figure = Figure(figsize=(9, 4.1), layout="constrained")
    axes = figure.subplots(1, 2, sharey=True)
    noisy = {"engine": qrc.SamplerEngine("fake_fez"), "washout": 20, "sequences": 2, "draws": 1}
    cost = analysis.gill_massar_cost(qrc.qfim(K9, 9)[2:, 2:], dimension=8)
    for ax, title, options in zip(axes, ("No noise", "FakeFez"), ({}, noisy), strict=True):
        found = curves(**options)
        print_table(
            [title, *map(str, SHOTS)],
            ([name, *(f"{e:.3f}" for e in row)] for name, row in found.items()),
        )
        for (name, row), marker in zip(found.items(), "os^vD", strict=True):
            ax.loglog(SHOTS, row, marker=marker, ms=4, label=name)
        ax.loglog(
            SHOTS,
            np.sqrt(cost / np.array(SHOTS) / (0.25**2 / 3)),
            "k--",
            label="Gill–Massar bound of k9",
        )
        ticks = [0.02, 0.05, 0.1, 0.2, 0.5, 1]
        ax.set(
            title=title,
            xlabel="shots for each time step",
            yticks=ticks,
            yticklabels=ticks,
            ylim=(0.02, 1),
        )
        ax.set_xticks(SHOTS, [f"{shots:,}" for shots in SHOTS])
        ax.minorticks_off()
    axes[0].set_ylabel("linear NRMSE, rms over q = 2..8")
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    figure.savefig(path, dpi=120)


def gain(label: str, reservoir, measurement, window: int | None = None) -> list[str]:
    """Mean errors on the paper's protocol."""
    linear, product = errors(reservoir, [measurement], window=window)[0]
    return [
        label,
        f"{measurement.shots:,}",
        f"{linear.mean():.3f}",
        f"{product[np.array(PRODUCTS) - 2].mean():.3f}",
    ]


def gains():
    """The paper's readout, then ever fewer shots."""
    yield gain("k9, shadows", K9, qrc.Shadows(6400))
    yield gain("k9, targeted on its nine route strings", K9, qrc.Targeted(K9.delay_labels(9), 2100))
    for shots, products in ((1066, ()), (800, ()), (640, ()), (6400, PRODUCTS), (2100, PRODUCTS)):
        d = qrc.design(3, DELAYS, [(1, q) for q in products], shots)
        yield gain(
            "designed for " + ("both tasks" if products else "the linear task"),
            d.reservoir,
            d.measurement,
            d.window,
        )


def narma() -> None:
    """NARMA-10 at amplitude 0.05 with all exact features, and a delay line with the same hint."""
    d = qrc.design(4, range(12), [(0, 9)], 10**6)
    scores = {"designed": [], "delay line": []}
    for seed in range(SEED, SEED + 16):
        u, y = learning.narma(4000, seed=seed)
        features = qrc.run(
            d.reservoir, 0.5 + 0.05 * (4 * u - 1), engine="direct", window=d.window
        ).values
        for name, table in zip(scores, (features, hinted([(0, 9)], 32, 4 * u - 1)), strict=True):
            readout = learning.fit_readout(table[400:3100], y[400:3100])
            scores[name].append(learning.nrmse(y[3100:], readout.predict(table[3100:])))
    for name, found in scores.items():
        print(f"\nNARMA-10, {name}: mean {np.mean(found):.3f}; sorted {np.sort(found).round(3)}")


def search_time(n: int, delays: int) -> list[str]:
    """Seconds for some delays and two products."""
    start = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        qrc.design(n, range(delays), [(1, 3), (0, 5)], 10_000)
    return [str(n), str(delays), f"{time.perf_counter() - start:.1f} s"]


if __name__ == "__main__":
    print_machine()
    print_table(
        ["N", "delays", "search"],
        (search_time(*size) for size in ((3, 9), (5, 30), (8, 30), (8, 250), (10, 30), (16, 30))),
    )
    print_table(["reservoir and measurement", "shots", "linear", "products"], gains())
    narma()
    plot(sys.argv[1] if len(sys.argv) > 1 else "shots.png")
