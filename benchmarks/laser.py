"""The Santa Fe laser, one step ahead: tuned reservoirs, beside what they must beat.

    python benchmarks/laser.py [PLOT.png]

Points 1–1400 train and 1401–2000 test. Every tuning has its default settings, and the test points
are scored once, with sampled shots and no lags. A seed seeds both the tuning and the shots. The
plot shows the error on FakeFez against the estimated QPU time of all 2,000 points. If the
environment variable DESIGNS names a folder, the designs are kept there.
"""

import functools
import sys
from collections.abc import Iterator

import numpy as np
from common import SEEDS, median_and_range, print_machine, print_table
from qiskit_ibm_runtime.fake_provider import FakeFez
from reservoirpy.datasets import santafe_laser
from scipy.linalg import hadamard
from tasks import NEAR_PRODUCTS, SHOTS, Task, arguments, candidates, tuned

import qrc_qiskit as qrc
from qrc_qiskit.support.plotting import BLUE, ORANGE, new_figure, save_figure

SERIES = santafe_laser().ravel()[:2000].astype(float)
LASER = Task("laser", SERIES[:-1], SERIES[1:], 1399, (range(9), NEAR_PRODUCTS))
FEZ = FakeFez()
spread = functools.partial(median_and_range, digits=3)
TUNINGS = {
    "k9": {"reservoir": "k9"},
    "free": {},
    "online": {"online": True},
    "k9-fez": {"reservoir": "k9", "backend": FEZ},
    "window-fez": {"backend": FEZ},
    "online-fez": {"online": True, "backend": FEZ},
}
# The tuning, the colour and the shots of each curve.
CURVES = {
    "window": ("window-fez", ORANGE, (100, 400, 1600)),
    "online": ("online-fez", BLUE, (400, 1600, 6400)),
}


@functools.cache
def design(name: str, seed: int) -> qrc.TunedDesign:
    """One of the tunings."""
    return tuned(f"laser-{name}", *LASER.seen, seed, **TUNINGS[name])


@functools.cache
def window_probabilities(name: str, seed: int) -> np.ndarray:
    """Those of each row's outcomes, pooled over all of FakeFez's copies. It takes a minute."""
    d, engine = design(name, seed), qrc.SamplerEngine(FEZ, copies="auto")
    options = {"measurement": d.measurement.with_shots(10**9), "window": d.window, "seed": seed}
    strings = qrc.run(d.reservoir, 0.5 + d.amplitude * LASER.clipped, engine=engine, **options)
    with_identity = np.column_stack([np.ones(len(strings.values)), strings.values])
    size = with_identity.shape[1]
    return with_identity @ hadamard(size) / size


@functools.cache
def errors(name: str, shots: int = SHOTS, copies: int | str = 1) -> list[float]:
    """The test NRMSE of a tuning, for each seed."""
    found = []
    for seed in SEEDS:
        d = design(name, seed)
        if d.window and copies == "auto":
            # Windows are independent, so one simulation serves every number of shots.
            rng = np.random.default_rng(seed)
            found.append(LASER.test(rng.multinomial(shots, window_probabilities(name, seed))))
            continue
        engine = qrc.SamplerEngine(FEZ, copies=copies) if d.device else "direct"
        model = qrc.QRCRegressor(**arguments(d), engine=engine, seed=seed)
        found.append(LASER.score(model.set_params(measurement=d.measurement.with_shots(shots))))
    return found


@functools.cache
def qpu_seconds(name: str, shots: int = SHOTS, copies: int | str = 1) -> list[float]:
    """IBM's formula for the whole series, for each seed."""
    found = []
    for seed in SEEDS:
        d = design(name, seed)
        signal = 0.5 + d.amplitude * LASER.clipped
        options = {"measurement": d.measurement.with_shots(shots), "window": d.window}
        found.append(
            qrc.plan_run(d.reservoir, signal, FEZ, copies=copies, **options).cost.qpu_seconds
        )
    return found


def untuned(label: str, **settings) -> list[str]:
    """A row for k9 with shadows."""
    plain = {"measurement": qrc.Shadows(SHOTS), "amplitude": 0.5, **settings}
    found = [LASER.score(qrc.QRCRegressor("k9", seed=seed, **plain)) for seed in SEEDS]
    return [label, spread(found), ""]


def row(label: str, name: str, shots: int = SHOTS, copies: int | str = 1) -> list[str]:
    """A row for one of the tunings."""
    cost = spread(qpu_seconds(name, shots, copies), digits=1) if copies == "auto" else ""
    return [label, spread(errors(name, shots, copies)), cost]


def rows() -> Iterator[list[str]]:
    """Without noise, then on FakeFez, then the classical models."""
    yield untuned("k9, shadows", engine="direct")
    yield row("k9, measurement tuned", "k9")
    yield row("free step", "free")
    yield row("free online step", "online")
    yield untuned("FakeFez: k9, shadows, window 9", engine=qrc.SamplerEngine(FEZ), window=9)
    yield row("FakeFez: k9, measurement tuned", "k9-fez")
    yield row("FakeFez: step with a window", "window-fez")
    yield row("the same, all copies, 1,600 shots", "window-fez", 1600, "auto")
    yield row("FakeFez: online step, all copies", "online-fez", SHOTS, "auto")
    for model in ("trained network", "echo state network", "linear"):
        chosen = (LASER.best(candidates(model, False, LASER, seed)) for seed in SEEDS)
        yield [model, spread(map(LASER.test, chosen)), ""]


def plot(path: str) -> None:
    """The designs for 6,400 shots, run with other numbers. Bars span the seeds."""
    figure, (ax,) = new_figure(size=(6.2, 3.4))
    for label, (name, colour, budgets) in CURVES.items():
        seconds = [np.median(qpu_seconds(name, shots, "auto")) for shots in budgets]
        found = [errors(name, shots, "auto") for shots in budgets]
        low, median, high = np.quantile(found, [0, 0.5, 1], axis=1)
        bars = [median - low, high - median]
        ax.errorbar(seconds, median, bars, fmt="o-", ms=4, color=colour, label=label)
        for shots, point in zip(budgets, zip(seconds, median, strict=True), strict=True):
            ax.annotate(f"{shots:,}", point, (6, 4), textcoords="offset points", color=colour)
        print_table(
            [f"{label}: shots", "QPU seconds", "test NRMSE"],
            zip(budgets, np.round(seconds, 1), map(spread, found), strict=True),
        )
    ticks = [2, 5, 10, 20, 50]
    ax.set(xscale="log", xticks=ticks, xticklabels=ticks, xlim=(1.8, 75), ylim=(0, 0.52))
    ax.set(xlabel="estimated QPU seconds for 2,000 rows", ylabel="test NRMSE")
    ax.minorticks_off()
    ax.set_title("The Santa Fe laser on FakeFez, by shots a row")
    ax.legend(frameon=False)
    save_figure(figure, path)


if __name__ == "__main__":
    print_machine()
    print_table(["model", "test NRMSE", "QPU seconds"], rows())
    plot(sys.argv[1] if len(sys.argv) > 1 else "online.png")
