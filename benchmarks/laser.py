"""The Santa Fe laser, one step ahead, with at most 440 features.

    python benchmarks/laser.py [--validation-only]

Points 1–1400 train and 1401–2000 test. Reservoirs are added one at a time from a random pool, by
their cross-validated error within the training points. The test points are scored once.
"""

import functools
import sys

import numpy as np
from common import print_machine, print_table
from tasks import PENALTIES, Task, make_tasks, networks, quantum

import qrc_qiskit as qrc
from qrc_qiskit import algebra, learning

BUDGET, POOL, FOLDS = 440, 200, 5


def draw(seed: int) -> tuple[qrc.Reservoir, int | None, float]:
    """A Clifford or Ising reservoir of two or three qubits, with a window and an amplitude."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 4))
    reservoir = qrc.IsingReservoir.random(n, seed=seed)
    if rng.random() < 0.5 or not reservoir.has_echo_state:
        route = qrc.preset(rng.choice(["k9", "k15"]) if n == 3 else "k5").route
        write, damp = rng.choice(list(algebra.admissible_words(route).values())).tolist()
        reservoir = qrc.CliffordReservoir(route, write=write, damp=damp, r=rng.uniform(0.1, 0.9))
    return reservoir, [3, 4, 6, 9, None][rng.integers(5)], float(rng.choice([0.15, 0.25, 0.4, 0.5]))


def cross_validate(task: Task, features: np.ndarray) -> tuple[float, float]:
    """The least NRMSE over contiguous folds of the training points, and its penalty."""
    rows = slice(task.washout, task.split)
    x, y = features[rows], task.target[rows]
    x, squares = (x - x.mean(axis=0)) / np.maximum(x.std(axis=0), 1e-9), np.zeros(len(PENALTIES))
    for held in np.array_split(np.arange(len(y)), FOLDS):
        a, b = np.delete(x, held, axis=0), np.delete(y, held)
        centred = a - a.mean(axis=0)
        values, vectors = np.linalg.eigh(centred.T @ centred / len(b))
        slopes = (vectors.T @ centred.T @ b / len(b))[:, None] / (
            values[:, None].clip(0) + PENALTIES
        )
        squares += (
            ((x[held] - a.mean(axis=0)) @ vectors @ slopes + b.mean() - y[held, None]) ** 2
        ).sum(axis=0)
    return float(np.sqrt(squares.min() / len(y)) / y.std()), PENALTIES[squares.argmin()]


def extended(task: Task, chosen: np.ndarray, features: np.ndarray) -> float:
    """The validation error with one more reservoir."""
    both = np.hstack([chosen, features])
    return cross_validate(task, both)[0] if both.shape[1] <= BUDGET else np.inf


def select(task: Task) -> list[tuple[qrc.Reservoir, int | None, float]]:
    """Add the most helpful reservoir until none fits, and keep the best prefix."""
    pool = list(map(draw, range(POOL)))
    tables = [
        quantum(reservoir, None, window, amplitude, task.scaled)
        for reservoir, window, amplitude in pool
    ]
    members, history, chosen = [], [], np.zeros((len(task.inputs), 0))
    while True:
        errors = qrc.sweep(
            functools.partial(extended, task, chosen), tables, description="Selecting"
        )
        if np.isinf(min(errors)):
            return members[: np.argmin(history) + 1]
        index = int(np.argmin(errors))
        history.append(errors[index])
        members.append(pool.pop(index))
        chosen = np.hstack([chosen, tables.pop(index)])


def report(label: str, task: Task, features: np.ndarray) -> list[object]:
    """Validation and test error, with the penalty from cross-validation."""
    (error, penalty), rows = cross_validate(task, features), slice(task.washout, task.split)
    readout = learning.fit_readout(features[rows], task.target[rows], penalties=[penalty])
    if "--validation-only" in sys.argv:
        return [label, features.shape[1], f"{error:.3f}", ""]
    score = learning.nrmse(task.target[task.split :], readout.predict(features[task.split :]))
    return [label, features.shape[1], f"{error:.3f}", f"{score:.3f}"]


if __name__ == "__main__":
    print_machine()
    laser = make_tasks()["Santa Fe laser"]
    members = select(laser)
    for member in members:
        print(*member)
    reservoirs, windows, amplitudes = map(list, zip(*members, strict=True))

    def ensemble(measurement) -> np.ndarray:
        """The selected reservoirs side by side."""
        model = qrc.ReservoirTransformer(
            reservoirs,
            window=windows,
            amplitude=amplitudes,
            measurement=measurement,
            engine="direct",
            seed=0,
        )
        return model.fit(laser.inputs[: laser.split]).transform(laser.inputs)

    exact = ensemble(None)
    states = (network(laser.scaled) for network in networks(exact.shape[1]))
    tables = {
        f"{len(members)} reservoirs, exact": exact,
        "the same, 6,400 shadow shots each": ensemble(qrc.Shadows(6400)),
        "one k9, exact": quantum("k9", None, None, 0.25, laser.scaled),
        "echo state network": min(states, key=lambda features: cross_validate(laser, features)[0]),
        "linear": learning.lagged(laser.inputs, 20),
    }
    print_table(
        ["model", "features", "validation NRMSE", "test NRMSE"],
        (report(label, laser, table) for label, table in tables.items()),
    )
