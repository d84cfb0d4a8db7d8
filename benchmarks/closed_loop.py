"""The time of one step of a closed-loop forecast, and of a stream, beside reservoirpy.

    python benchmarks/closed_loop.py [FOLDER]

FOLDER is another checkout of this package, such as an earlier release, to time in the same run.
A step's time is the CPU time of a long forecast less that of a short one, the best of two.
Each seed draws the series, and the table gives medians over the seeds.
"""

import json
import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable

import numpy as np
from common import SEEDS, median_and_range, print_machine, print_table

import qrc_qiskit as qrc

STEPS = {"direct": 5000, "aer": 300}


def series(seed: int) -> np.ndarray:
    """A sine with a random phase."""
    return np.sin(0.25 * np.arange(400) + np.random.default_rng(seed).uniform(0, 2 * np.pi))


def microseconds(work: Callable[[int], object], steps: int) -> float:
    """For each further step of `work(steps)`."""

    def best(count: int) -> float:
        times = []
        for _ in range(2):
            start = time.process_time()
            work(count)
            times.append(time.process_time() - start)
        return min(times)

    work(10)
    return 1e6 * (best(10 + steps) - best(10)) / steps


def ours(seed: int) -> dict[str, float]:
    """k9 with its 63 exact features, on both simulators."""
    times, values = {}, series(seed)
    for engine, steps in STEPS.items():
        forecaster = qrc.Forecaster(engine=engine, difference=False).fit(values)
        times[f"closed loop, k9, `{engine}`"] = microseconds(
            lambda count, model=forecaster: model.forecast(count, history=values[-30:]), steps
        )
    for engine, steps in STEPS.items():
        stream = qrc.QRCRegressor(engine=engine).fit(values[:-1], values[1:]).stream()
        times[f"`stream.feed` of one row, k9, `{engine}`"] = microseconds(
            lambda count, feed=stream.feed: [feed(values[:1]) for _ in range(count)], steps
        )
    return times


def network(seed: int) -> float:
    """reservoirpy's reservoir of 63 units and its readout, called as nodes: its quickest loop."""
    from reservoirpy.nodes import Reservoir, Ridge

    nodes, readout = Reservoir(63, sr=0.9, seed=seed), Ridge(1e-6)
    values = series(seed)
    readout.fit(nodes.run(values[:-1, None]), values[1:, None], warmup=40)

    def loop(count: int) -> None:
        value = values[-1:]
        for _ in range(count):
            value = readout.step(nodes.step(value))

    model = nodes >> readout

    def through_model(count: int) -> None:
        value = values[-1:]
        for _ in range(count):
            value = model.step(value)

    return min(microseconds(work, STEPS["direct"]) for work in (loop, through_model))


def other_checkout(folder: str) -> list[dict[str, float]]:
    """`ours` for each seed, with the package imported from another folder."""
    command = [sys.executable, __file__, "--json"]
    return json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": folder}))


if __name__ == "__main__":
    warnings.simplefilter("ignore", qrc.QRCWarning)
    if sys.argv[1:] == ["--json"]:
        print(json.dumps([ours(seed) for seed in SEEDS]))
        sys.exit()
    print_machine()
    checkouts = {"this checkout": [ours(seed) for seed in SEEDS]}
    checkouts |= {folder: other_checkout(folder) for folder in sys.argv[1:]}
    rows = [
        [work, *(median_and_range((one[work] for one in runs), 1) for runs in checkouts.values())]
        for work in checkouts["this checkout"][0]
    ]
    rows.append(["closed loop, reservoirpy, 63 units", median_and_range(map(network, SEEDS), 1)])
    print_table(["work", *(f"µs a step in {name}" for name in checkouts)], rows)
