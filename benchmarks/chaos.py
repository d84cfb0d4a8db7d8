"""Closed-loop forecasts of Lorenz-63 and Mackey–Glass: `Forecaster("auto")` beside reservoirpy.

    python benchmarks/chaos.py

Each model is chosen and fitted on 4,000 points, then started from 20 later histories, on each of
five trajectories. A forecast is valid while its rms error, in standard deviations, is under 0.4.

A second table has steps that are tuned on Lorenz-63 with one lag, and read with 6,400 shots. Each
of five seeds has its own trajectory, and gives the median over its 20 starts.
"""

import functools
import time
import warnings
from collections.abc import Callable, Iterator

import numpy as np
from common import SEEDS, median_and_range, print_machine, print_table
from reservoirpy.nodes import Reservoir
from scipy.integrate import solve_ivp
from tasks import arguments, tuned

import qrc_qiskit as qrc
from qrc_qiskit.learning import mackey_glass
from qrc_qiskit.learning.ridge import RidgeSolver

TRAIN, WARMUP, STARTS, APART, TRAJECTORIES = 4000, 500, 20, 250, 5
UNITS, TRIALS, PENALTIES = 255, 40, (1e-16, 1e-13, 1e-10, 1e-7)
DT, LYAPUNOV = 0.025, 0.9056
TUNED_STEPS = 360  # Eight Lyapunov times, which forecasts with 6,400 shots seldom reach.
Forecast = Callable[[np.ndarray, int], np.ndarray]


def lorenz(length: int, seed: int) -> np.ndarray:
    """σ = 10, ρ = 28 and β = 8/3, after a transient of 1,000 steps."""

    def rates(_: float, v: np.ndarray) -> list[float]:
        return [10 * (v[1] - v[0]), v[0] * (28 - v[2]) - v[1], v[0] * v[1] - 8 / 3 * v[2]]

    times, start = DT * np.arange(length + 1000), np.random.default_rng(seed).normal([1, 1, 20])
    options = {"method": "DOP853", "rtol": 1e-10, "atol": 1e-10}
    return solve_ivp(rates, (0, times[-1]), start, t_eval=times, **options).y.T[1000:]


# The series, the steps forecast, and what one step is worth in the table.
SYSTEMS = {
    "Lorenz-63, Lyapunov times": (lorenz, 900, DT * LYAPUNOV),
    "Mackey–Glass, steps": (lambda length, seed: mackey_glass(length, seed=seed)[:, None], 3000, 1),
}


def valid_steps(forecast: Forecast, series: np.ndarray, starts: range, steps: int) -> np.ndarray:
    """For each start. `forecast` takes (starts, time, columns) and gives the next steps of each."""
    histories = np.array([series[start - WARMUP : start] for start in starts])
    truth = np.array([series[start : start + steps] for start in starts])
    errors = np.sqrt(
        (((forecast(histories, steps) - truth) / series.std(axis=0)) ** 2).mean(axis=2)
    )
    return np.cumprod(errors < 0.4, axis=1).sum(axis=1)


def quantum(train: np.ndarray, shots: int | None) -> tuple[Forecast, str]:
    """Everything is left to "auto"."""
    reading = None if shots is None else qrc.Shadows(shots)
    model = qrc.Forecaster("auto", engine="direct", measurement=reading, seed=0).fit(train)
    name = model.choices_["reservoir"] if model.choices_["reservoir_used"] else "lags alone"
    return lambda histories, steps: model.forecast(steps, history=histories), name


def networks(train: np.ndarray, seed: int) -> Iterator[Forecast]:
    """A random reservoirpy network, fitted with each penalty.

    As the forecaster's does, its readout sees the input too, and may use tiny penalties.
    """
    rng, centre, scale = np.random.default_rng(seed), train.mean(axis=0), train.std(axis=0)
    leak, inputs = min(1, rng.uniform(0.1, 1.5)), (train - centre) / scale
    node = Reservoir(
        UNITS,
        lr=leak,
        sr=rng.uniform(0.1, 1.4),
        input_scaling=10 ** rng.uniform(-1.5, 0.3),
        input_connectivity=1.0,
        bias=rng.uniform(-1, 1, UNITS) * rng.uniform(0.1, 1.5),
        seed=seed,
    )
    solver = RidgeSolver.fit(np.hstack([node.run(inputs), inputs])[200:-1], inputs[201:])

    def forecast(readout: tuple, histories: np.ndarray, steps: int) -> np.ndarray:
        # reservoirpy's own update, for all starts at once.
        values = list(((histories - centre) / scale).transpose(1, 0, 2))
        states = np.zeros((len(histories), UNITS))
        for step in range(WARMUP + steps - 1):
            drive = (node.W @ states.T + node.Win @ values[step].T).T + node.bias
            states = (1 - leak) * states + leak * np.tanh(drive)
            if step >= WARMUP - 1:
                output = np.hstack([states, values[step]]) @ readout[0] + readout[1]
                values.append(output.clip(1.1 * inputs.min(axis=0), 1.1 * inputs.max(axis=0)))
        return centre + scale * np.array(values[WARMUP:]).transpose(1, 0, 2)

    for penalty in PENALTIES:
        yield functools.partial(forecast, solver.solve(penalty))


def tuned_network(train: np.ndarray, steps: int) -> tuple[Forecast, str]:
    """Chosen by its closed-loop error at the end of the training data, then fitted on all of it."""
    steps = min(steps, 1000)
    split = len(train) - steps - 400
    starts, scores = range(split, split + 400, 80), {}
    for seed in range(TRIALS):
        for index, forecast in enumerate(networks(train[:split], seed)):
            histories = np.array([train[start - WARMUP : start] for start in starts])
            truth = np.array([train[start : start + steps] for start in starts])
            errors = np.sqrt(((forecast(histories, steps) - truth) ** 2).mean(axis=2))
            scores[seed, index] = np.log(np.maximum.accumulate(errors, axis=1)).mean()
    seed, index = min(scores, key=scores.__getitem__)
    return list(networks(train, seed))[index], f"{UNITS} units"


def cell(system: str, model: str | int | None) -> str:
    """The median valid time and its quartiles, what was chosen, and the CPU time of one fit."""
    make, steps, worth = SYSTEMS[system]
    valid, chosen, seconds = [], set(), 0.0
    for seed in range(TRAJECTORIES):
        series, start = make(TRAIN + STARTS * APART + steps, seed), time.process_time()
        train = series[:TRAIN]
        forecast, name = tuned_network(train, steps) if model == "peer" else quantum(train, model)
        seconds += (time.process_time() - start) / TRAJECTORIES
        starts = range(TRAIN, TRAIN + STARTS * APART, APART)
        valid.append(worth * valid_steps(forecast, series, starts, steps))
        chosen.add(name)
    low, median, high = np.quantile(valid, [0.25, 0.5, 0.75])
    digits = int(worth < 1)
    spread = f"{median:,.{digits}f} ({low:,.{digits}f} to {high:,.{digits}f})"
    return f"{spread}; {' or '.join(sorted(chosen))}; {seconds:.0f} s"


def tuned_lorenz(online: bool) -> str:
    """Valid Lyapunov times. The error is mostly shot noise, so a short tuning is enough."""
    make, steps, worth = SYSTEMS["Lorenz-63, Lyapunov times"]
    settings, medians = {"online": online, "lags": 1, "starts": 2, "iterations": 300}, []
    for seed in SEEDS:
        series = make(TRAIN + STARTS * APART + steps, seed)
        train, name = series[:TRAIN], "lorenz-online" if online else "lorenz-free"
        design = tuned(name, train[:-1], train[1:], seed, **settings)
        model = qrc.Forecaster(**arguments(design), difference=False, engine="direct", seed=seed)
        model.fit(train)

        def forecast(histories: np.ndarray, steps: int, model=model) -> np.ndarray:
            return model.forecast(steps, history=histories)

        starts = range(TRAIN, TRAIN + STARTS * APART, APART)
        medians.append(worth * np.median(valid_steps(forecast, series, starts, TUNED_STEPS)))
    return median_and_range(medians, digits=1)


if __name__ == "__main__":
    warnings.simplefilter("ignore", qrc.QRCWarning)
    print_machine()
    models = {
        '`Forecaster("auto")`, exact': None,
        "the same, 6,400 shots": 6400,
        "the same, 10⁸ shots": 10**8,
        f"reservoirpy, best of {TRIALS * len(PENALTIES)}": "peer",
    }
    rows = ([name, *(cell(system, model) for system in SYSTEMS)] for name, model in models.items())
    print_table(["model", *SYSTEMS], rows)
    steps = {"three qubits": False, "online, 2 + 2 qubits": True}
    rows = ([name, tuned_lorenz(online)] for name, online in steps.items())
    print_table(["tuned step", "Lorenz-63, Lyapunov times"], rows)
