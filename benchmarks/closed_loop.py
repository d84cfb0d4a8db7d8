"""The time of one step of a closed-loop forecast, and of a stream, beside reservoirpy.

    python benchmarks/closed_loop.py [FOLDER]

FOLDER is another checkout of this package, such as an earlier release, to time in the same run.
A step's time is the CPU time of a long forecast less that of a short one, the best of five.
"""

import json
import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable

import numpy as np
from common import print_machine, print_table

import qrc_qiskit as qrc

SERIES = np.sin(0.25 * np.arange(400))
STEPS = {"direct": 5000, "aer": 300}


def microseconds(work: Callable[[int], object], steps: int) -> float:
    """For each further step of `work(steps)`."""

    def best(count: int) -> float:
        times = []
        for _ in range(5):
            start = time.process_time()
            work(count)
            times.append(time.process_time() - start)
        return min(times)

    work(10)
    return 1e6 * (best(10 + steps) - best(10)) / steps


def ours() -> dict[str, float]:
    """k9 with its 63 exact features, on both simulators."""
    times = {}
    for engine, steps in STEPS.items():
        forecaster = qrc.Forecaster(engine=engine, difference=False).fit(SERIES)
        times[f"closed loop, k9, `{engine}`"] = microseconds(
            lambda count, model=forecaster: model.forecast(count, history=SERIES[-30:]), steps
        )
    for engine, steps in STEPS.items():
        stream = qrc.QRCRegressor(engine=engine).fit(SERIES[:-1], SERIES[1:]).stream()
        times[f"`stream.feed` of one row, k9, `{engine}`"] = microseconds(
            lambda count, feed=stream.feed: [feed(SERIES[:1]) for _ in range(count)], steps
        )
    return times


def network() -> float:
    """reservoirpy's reservoir of 63 units and its readout, called as nodes: its quickest loop."""
    from reservoirpy.nodes import Reservoir, Ridge

    nodes, readout = Reservoir(63, sr=0.9, seed=0), Ridge(1e-6)
    readout.fit(nodes.run(SERIES[:-1, None]), SERIES[1:, None], warmup=40)

    def loop(count: int) -> None:
        value = SERIES[-1:]
        for _ in range(count):
            value = readout.step(nodes.step(value))

    model = nodes >> readout

    def through_model(count: int) -> None:
        value = SERIES[-1:]
        for _ in range(count):
            value = model.step(value)

    return min(microseconds(work, STEPS["direct"]) for work in (loop, through_model))


def other_checkout(folder: str) -> dict[str, float]:
    """`ours`, with the package imported from another folder."""
    command = [sys.executable, __file__, "--json"]
    return json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": folder}))


if __name__ == "__main__":
    warnings.simplefilter("ignore", qrc.QRCWarning)
    if sys.argv[1:] == ["--json"]:
        print(json.dumps(ours()))
        sys.exit()
    print_machine()
    times, peer, others = ours(), network(), [other_checkout(path) for path in sys.argv[1:]]
    header = ["work", "µs a step", "times as fast as reservoirpy"]
    rows = [
        [name, f"{own:,.1f}", f"{peer / own:.2f}"]
        + [f"{other[name]:,.0f} ({other[name] / own:.1f} times as long)" for other in others]
        for name, own in times.items()
    ]
    rows.append(["closed loop, reservoirpy, 63 units", f"{peer:.1f}", "1", *[""] * len(others)])
    print_table(header + ["µs in the other checkout"] * len(others), rows)
