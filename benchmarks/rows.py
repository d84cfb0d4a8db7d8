"""Time one row with shots, of a dense reservoir, and of large windows, each beside its peers.

python benchmarks/rows.py
"""

import functools
import os
from collections.abc import Iterator

import numpy as np
from common import (
    SEEDS,
    Timing,
    best_time,
    isolated,
    peak_megabytes,
    print_machine,
    print_table,
    seconds_a_row,
    show,
    signal,
    singer_reservoir,
    speed_up,
)
from peers import qulacs_dense_runner

import qrc_qiskit as qrc
from qrc_qiskit.engines.feeder import Feeder
from qrc_qiskit.simulation import clifford

ISING = qrc.IsingReservoir.random(7, seed=0)


def line(work: str, ours: np.ndarray, peers: dict[str, np.ndarray]) -> list[str]:
    """One line of the table, from the seconds a row for each seed."""
    shown = (f"{name} {speed_up(seconds, ours)}" for name, seconds in peers.items())
    return [work, show(np.median(ours)), "; ".join(shown)]


def shots() -> list[str]:
    """NumPy's time is for its draws alone, of counts of the same shape."""
    k9, rng = (
        functools.partial(qrc.run, "k9", measurement=qrc.Shadows(6400)),
        np.random.default_rng(0),
    )

    def numpy(inputs: np.ndarray) -> np.ndarray:
        return rng.multinomial(rng.multinomial(6400, [1 / 27] * 27, len(inputs)), [1 / 8] * 8)

    peers = {
        "`aer`": seconds_a_row(k9, 3000),
        "NumPy's multinomial alone": seconds_a_row(numpy, 20_000),
    }
    return line(
        "k9, 6,400 shadow shots",
        seconds_a_row(functools.partial(k9, engine="direct"), 20_000),
        peers,
    )


def ising(name: str, every: bool) -> Timing:
    """Time one contender on the Ising reservoir."""
    exact = qrc.Exact(None if every else qrc.Exact().labels(7)[::512])
    if name.startswith("qulacs"):
        _, form, os.environ["QULACS_NUM_THREADS"] = name.split()
        run = qulacs_dense_runner(ISING, exact.for_reservoir(ISING).codes, form)
    else:

        def run(inputs: np.ndarray) -> np.ndarray:
            return qrc.run(ISING, inputs, engine=name, measurement=exact).values

    return Timing(
        seconds_a_row(run, 200 if name == "direct" else 10), peak_megabytes(), run(signal(3))
    )


def dense(every: bool) -> list[str]:
    """Qulacs gets the best of its forms and thread counts."""
    forms = [f"qulacs {form} {n}" for form in ("channel", "dense") for n in {1, os.cpu_count()}]
    results = {name: isolated(ising, name, every) for name in ("direct", "aer", *forms)}
    direct = results["direct"]
    for result in results.values():
        np.testing.assert_allclose(result.sample, direct.sample, atol=1e-9, rtol=0)
    qulacs = min((results[form].seconds for form in forms), key=np.median)
    work = f"Ising, N = 7, {direct.sample.shape[1]:,} features"
    return line(work, direct.seconds, {"Aer": results["aer"].seconds, "Qulacs": qulacs})


def window(n: int, way: str) -> Timing:
    """Time a row of a window of 2N, with its set-up. The sample is the first full window."""
    reservoir = singer_reservoir(n)
    labels = reservoir.delay_labels(2 * n)
    chosen = qrc.Targeted(labels, 6400, free=False) if way == "shots" else qrc.Exact(labels)
    run = functools.partial(qrc.run, reservoir, engine="direct", measurement=chosen, window=2 * n)
    if way != "vector":
        return Timing(seconds_a_row(run, 2000), peak_megabytes(), run(signal(2 * n)).values[-1])
    clifford.MAX_PATH_NODES = 0
    # Only full windows count, and the tables are built before the clock starts.
    feeder = Feeder(reservoir, engine="direct", measurement=chosen, window=2 * n)
    (values,) = feeder.feed(signal(2 * n), slice(-1, None))
    steps = [functools.partial(feeder.step, signal(1, seed)[0]) for seed in SEEDS]
    return Timing(np.array([best_time(step, 1) for step in steps]), peak_megabytes(), values)


def windows() -> Iterator[list[str]]:
    """Paths, against the Pauli vector where that fits."""
    paths, vector = (isolated(window, 12, way) for way in ("paths", "vector"))
    np.testing.assert_allclose(paths.sample, vector.sample, atol=1e-9, rtol=0)
    yield line(
        "N = 12, window 24, 24 features", paths.seconds, {"the Pauli vector": vector.seconds}
    )
    for way, work in (
        ("paths", "N = 20, window 40, 40 features"),
        ("shots", "the same, 6,400 shots"),
    ):
        seconds, memory, _ = isolated(window, 20, way)
        time = np.median(seconds)
        peers = f"2,000 rows take {2000 * time:.2g} s and {memory:.0f} MB"
        yield [work, show(time), f"{peers}; a density matrix would take {16 * 4**20 / 1e12:.0f} TB"]


if __name__ == "__main__":
    print_machine()
    print_table(["work", "`direct`", "beside it"], [shots(), dense(False), dense(True), *windows()])
