"""The Santa Fe laser, one step ahead: tuned reservoirs at each depth, beside what they must beat.

    python benchmarks/laser.py [JOBS]

Points 1–1400 train and 1401–2000 test. Every tuning has its default settings, and the test points
are scored once, with sampled shots and no classical lags. With one job, the times are CPU times.
"""

import sys
import time
import warnings

from common import print_machine, print_table
from recurrent import trained_network
from tasks import Task, candidates, make_tasks

import qrc_qiskit as qrc
from qrc_qiskit import learning

FEZ = {"backend": "fake_fez"}
TUNINGS = {
    "k9, measurement tuned": {"reservoir": "k9"},
    "free step": {},
    "free step, fewer shots": {"shots": 640},
    "k9 on FakeFez, measurement tuned": {"reservoir": "k9", **FEZ},
    "step on FakeFez": FEZ,
}


def test_error(task: Task, reservoir, **settings) -> str:
    """The NRMSE of a regressor that is fitted on the training points."""
    model = qrc.QRCRegressor(reservoir, seed=0, **settings)
    model.fit(task.inputs[: task.split], task.target[: task.split])
    with warnings.catch_warnings(action="ignore", category=qrc.QRCWarning):  # Clipped inputs.
        predictions = model.predict(task.inputs)[task.split :]
    return f"{learning.nrmse(task.target[task.split :], predictions):.3f}"


def rows(task: Task, jobs: int | None):
    """The untuned reservoir, each tuning, and the classical models."""
    plain = {"measurement": qrc.Shadows(6400), "amplitude": 0.5}
    fez = qrc.SamplerEngine("fake_fez")
    yield ["k9, shadows", "6,400", "", "", test_error(task, "k9", **plain), ""]
    error = test_error(task, "k9", engine=fez, window=9, **plain)
    yield ["k9 on FakeFez, shadows, window 9", "6,400", "", "", error, ""]
    seen = task.inputs[: task.split], task.target[: task.split]
    for label, settings in TUNINGS.items():
        start, cpu = time.perf_counter(), time.process_time()
        d = qrc.tune(*seen, jobs=jobs, **settings)
        took = time.process_time() - cpu if jobs == 1 else time.perf_counter() - start
        design = {"measurement": d.measurement, "window": d.window, "amplitude": d.amplitude}
        error = test_error(task, d.reservoir, engine=fez if d.device else "aer", **design)
        label += f", window {d.window}" if d.window else ""
        shots, predicted = f"{d.measurement.shots:,}", f"{d.predicted_error:.3f}"
        yield [label, shots, d.parameters, predicted, error, f"{took:.0f} s"]
    network = trained_network(task.scaled[: task.split], seen[1], None)
    yield ["trained recurrent network", "", 575, "", f"{task.test(network(task.scaled)):.3f}", ""]
    for model in ("echo state network", "linear"):
        yield [model, "", "", "", f"{task.test(task.best(candidates(model, False, task))):.3f}", ""]


if __name__ == "__main__":
    print_machine()
    print_table(
        ["model", "shots", "tuned parameters", "predicted NRMSE", "test NRMSE", "tuning"],
        rows(make_tasks()["Santa Fe laser"], int(sys.argv[1]) if len(sys.argv) > 1 else None),
    )
