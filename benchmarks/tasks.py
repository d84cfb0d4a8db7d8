"""Standard tasks: quantum reservoirs and classical models, fixed and trained, side by side.

    python benchmarks/tasks.py

A seed draws the signals, the shots, and the starts of every search. Every choice is made on
validation rows, and the test rows are scored once. It takes about two CPU hours. If the environment
variable DESIGNS names a folder, tuned designs are kept there, and a second run only scores them.
"""

import functools
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from common import SEEDS, median_and_range, print_machine, print_table
from recurrent import trained_network
from reservoirpy.nodes import Reservoir

import qrc_qiskit as qrc
from qrc_qiskit import learning

SHOTS = 6400
AMPLITUDES = (0.05, 0.15, 0.25, 0.4, 0.5)
NEAR_PRODUCTS = [(0, 1), (0, 2), (1, 2)]
PENALTIES = [10.0**power for power in range(-12, 1)]
Features = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Task:
    """Rows before `split` are for fitting. `needs` are the delays and products to design for."""

    name: str
    inputs: np.ndarray
    target: np.ndarray
    split: int
    needs: tuple[Sequence[int], Sequence[tuple[int, int]]]
    washout: int = 100

    @property
    def seen(self) -> tuple[np.ndarray, np.ndarray]:
        """The inputs and targets for fitting."""
        return self.inputs[: self.split], self.target[: self.split]

    @property
    def scaled(self) -> np.ndarray:
        """The inputs, with the training range mapped onto [−1, 1]."""
        seen = self.inputs[: self.split]
        return 2 * (self.inputs - seen.min()) / np.ptp(seen) - 1

    @property
    def clipped(self) -> np.ndarray:
        """`scaled`, as a quantum reservoir must take it."""
        return self.scaled.clip(-1, 1)

    def fit(self, features: np.ndarray):
        """The readout, which validates on the last third of the fitting rows."""
        rows = slice(self.washout, self.split)
        return learning.fit_readout(features[rows], self.target[rows], penalties=PENALTIES)

    def test(self, features: np.ndarray) -> float:
        """The NRMSE on the rest."""
        return learning.nrmse(
            self.target[self.split :], self.fit(features).predict(features[self.split :])
        )

    def score(self, model: qrc.QRCRegressor) -> float:
        """The test NRMSE of a regressor that is fitted on the rows before."""
        with warnings.catch_warnings(action="ignore", category=qrc.QRCWarning):  # Clipped inputs.
            predictions = model.fit(*self.seen).predict(self.inputs)
        return learning.nrmse(self.target[self.split :], predictions[self.split :])

    def best(self, candidates: Iterator[Features]) -> np.ndarray:
        """The features of the candidate with the least validation error."""
        found = (candidate(self.scaled) for candidate in candidates)
        return min(
            found, key=lambda features: np.mean(self.fit(features).validation_error).round(9)
        )


def make_tasks(seed: int) -> list[Task]:
    """Each with 2,000 rows for fitting, and 1,000 for the test."""
    glass = learning.mackey_glass(3010, seed=seed)
    noise = np.random.default_rng(seed).uniform(-1, 1, 3000)
    recall = np.stack([np.roll(noise, delay) for delay in range(15)], axis=1)
    narma5, narma10 = (learning.narma(3000, order, seed=seed) for order in (5, 10))
    parity = learning.parity(3000, 3, seed=seed)
    return [
        Task("NARMA-5", *narma5, 2000, (range(8), [(0, 4), (1, 5)])),
        Task("NARMA-10", *narma10, 2000, (range(12), [(0, 9)])),
        Task("Mackey–Glass, 10 ahead", glass[:-10], glass[10:], 2000, (range(9), NEAR_PRODUCTS)),
        Task("parity of 3", *parity, 2000, (range(3), NEAR_PRODUCTS)),
        Task("recall", noise, recall, 2000, (range(15), [])),
    ]


def tuned(name: str, X: np.ndarray, y: np.ndarray, seed: int, **settings) -> qrc.TunedDesign:
    """`qrc.tune`, or the design of that name and seed from the folder DESIGNS."""
    folder = os.environ.get("DESIGNS")
    path = Path(folder or "", f"{name}-{seed}.json")
    if folder and path.exists():
        return qrc.load_design(path)
    design = qrc.tune(X, y, seed=seed, **settings)
    if folder:
        design.save(path)
    return design


def arguments(design: qrc.TunedDesign) -> dict:
    """Those that give an estimator the design."""
    names = ("reservoir", "measurement", "window", "amplitude", "lags")
    return {name: getattr(design, name) for name in names}


def quantum(reservoir, measurement, window, amplitude, inputs, seed: int) -> np.ndarray:
    """Features of a quantum reservoir. Only these need their inputs clipped."""
    options = {"engine": "direct", "measurement": measurement, "window": window, "seed": seed}
    return qrc.run(reservoir, 0.5 + amplitude * inputs.clip(-1, 1), **options).values


def networks(units: int, seed: int, trials: int = 400) -> Iterator[Features]:
    """A random search over reservoirpy's spectral radius, leak, input scaling, density and bias."""
    rng = np.random.default_rng(seed)
    for trial in range(trials):
        settings = {
            "sr": rng.uniform(0.2, 1.2),
            "lr": min(1, rng.uniform(0.1, 2)),
            "input_scaling": 10 ** rng.uniform(-2, 0.7),
        }
        settings["rc_connectivity"] = rng.choice([0.1, 0.5])
        bias = rng.uniform(-1, 1, units) * 10 ** rng.uniform(-2, 0.3)
        settings["seed"] = seed * trials + trial
        network = Reservoir(units, bias=bias, input_connectivity=1.0, **settings)
        yield lambda inputs, network=network: network.run(inputs[:, None])


def hinted(products: Sequence[tuple[int, int]], lags: int, inputs: np.ndarray) -> np.ndarray:
    """A delay line, filled up to 63 features with the designer's products at ever older times."""
    past = learning.lagged(inputs, 100)
    pairs = [past[:, a + age] * past[:, b + age] for age in range(63) for a, b in products]
    return np.column_stack([past[:, :lags], *pairs[: 63 - lags]])


def candidates(model: str, shots: bool, task: Task, seed: int) -> Iterator[Features]:
    """What validation may choose from. Every model has at most 63 features."""
    run = functools.partial(quantum, seed=seed)
    if model == "echo state network":
        yield from networks(63, seed)
    elif model == "linear":
        yield from (functools.partial(learning.lagged, lags=lags) for lags in (63, 40, 20, 10, 5))
    elif model == "hinted delay line":
        yield from (functools.partial(hinted, task.needs[1], lags) for lags in (63, 45, 32, 20, 10))
    elif model == "trained network":
        seen = slice(task.split)
        yield trained_network(task.scaled[seen], task.target[seen], task.washout, seed)
    elif model in ("tuned", "tuned online"):
        online = model == "tuned online"
        settings = {"online": online, "shots": SHOTS, "washout": task.washout, "jobs": 1}
        d = tuned(f"{task.name}-{model}", *task.seen, seed, **settings)
        yield functools.partial(run, d.reservoir, d.measurement, d.window, d.amplitude)
    elif model == "designed":
        for amplitude in AMPLITUDES:
            with warnings.catch_warnings(action="ignore"):
                d = qrc.design(3, *task.needs, SHOTS if shots else 10**9, amplitude=amplitude)
            measurement = d.measurement if shots else None
            yield functools.partial(run, d.reservoir, measurement, d.window, amplitude)
    else:
        measurement = qrc.Shadows(SHOTS) if shots else None
        yield from (functools.partial(run, model, measurement, None, a) for a in AMPLITUDES)


def scores(model: str, shots: bool, seed: int) -> list[float]:
    """Test NRMSE on each task, then memory capacity and the capacity of degrees 2 and 3."""
    *tasks, recall = make_tasks(seed)
    found = [task.test(task.best(candidates(model, shots, task, seed))) for task in tasks]
    if model == "tuned online":  # Its three features cannot hold the fifteen delays.
        return found
    features = recall.best(candidates(model, shots, recall, seed))[recall.split :]
    inputs = recall.inputs[recall.split :]
    capacity = learning.processing_capacity(features, inputs, 20)
    return [*found, learning.memory_capacity(features, inputs, 70).sum(), capacity[2], capacity[3]]


def row(model: str, shots: bool) -> list[str]:
    """A model's scores, over the seeds."""
    by_seed = qrc.sweep(functools.partial(scores, model, shots), SEEDS, description=model)
    errors, capacities = np.split(np.transpose(by_seed), [len(make_tasks(0)) - 1])
    return [
        model + (f", {SHOTS:,} shots" if shots else ""),
        *(median_and_range(values, digits=3) for values in errors),
        *(median_and_range(values, digits=1) for values in capacities),
    ]


def rows() -> Iterator[list[str]]:
    """Fixed reservoirs, classical models, and tuned steps."""
    for shots in (False, True):
        yield from (row(model, shots) for model in ("k9", "k15", "ising", "designed"))
    classical = ("linear", "hinted delay line", "echo state network", "trained network")
    yield from (row(model, shots=False) for model in classical)
    yield from (row(model, shots=True) for model in ("tuned", "tuned online"))


if __name__ == "__main__":
    print_machine()
    *tasks, _ = make_tasks(0)
    print_table(["model", *(task.name for task in tasks), "memory", "degree 2", "degree 3"], rows())
