"""Time a step on each engine and on Qulacs, check that they agree, and show peak memory.

python benchmarks/speed.py [N ...]
"""

import os
import sys
import time

import numpy as np
from common import (
    Timing,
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
from peers import numpy_runner, qulacs_runner

import qrc_qiskit as qrc

CHOSEN = 32
SECONDS = 0.3
OUTPUT_BYTES = 2e8
CONTENDERS = ("direct", "aer", "qulacs", "numpy")


def measure(name: str, n: int, every: bool) -> Timing:
    """Time one contender on N qubits, with every feature or only the chosen ones."""
    reservoir = singer_reservoir(n)
    exact = qrc.Exact(None if every else reservoir.delay_labels(min(CHOSEN, 2**n + 1)))
    codes = exact.for_reservoir(reservoir).codes
    if name.startswith("qulacs"):
        _, form, os.environ["QULACS_NUM_THREADS"] = name.split()
        run = qulacs_runner(reservoir, codes, form)
    elif name == "numpy":
        run = numpy_runner(reservoir, codes)
    else:

        def run(inputs: np.ndarray) -> np.ndarray:
            return qrc.run(reservoir, inputs, engine=name, measurement=exact).values

    sample, steps = run(signal(3)), 3
    while 8 * 2 * steps * len(codes) < OUTPUT_BYTES:
        start = time.perf_counter()
        run(signal(steps))
        if time.perf_counter() - start > SECONDS:
            break
        steps *= 2
    return Timing(seconds_a_row(run, steps), peak_megabytes(), sample)


def row(n: int, every: bool) -> list[str]:
    """One size, with Qulacs in whichever form and thread count is fastest there."""
    forms = ["channel", "ancilla", "dense"][: 3 if n <= 5 else 1]
    forms = [
        f"{form} {threads}" for form in forms for threads in {1, os.cpu_count() if n > 5 else 1}
    ]
    results = {name: isolated(measure, name, n, every) for name in ("direct", "aer", "numpy")}
    results |= {form: isolated(measure, f"qulacs {form}", n, every) for form in forms}
    direct = results["direct"]
    for result in results.values():
        np.testing.assert_allclose(result.sample, direct.sample, atol=1e-9, rtol=0)

    def median_time(name: str) -> float:
        return np.median(results[name].seconds)

    results["qulacs"] = results[min(forms, key=median_time)]
    peer = results[min(("aer", "qulacs"), key=median_time)]
    times = [show(median_time(name)) for name in CONTENDERS]
    memory = " / ".join(f"{results[name].megabytes:.0f}" for name in CONTENDERS[:3])
    ratio = speed_up(peer.seconds, direct.seconds)
    return [str(n), f"{direct.sample.shape[1]:,}", *times, ratio, memory]


if __name__ == "__main__":
    print_machine()
    sizes = list(map(int, sys.argv[1:])) or [3, 5, 8, 10]
    print_table(
        [
            "N",
            "features",
            "direct",
            "Aer",
            "Qulacs",
            "NumPy gather",
            "fastest peer / direct",
            "peak MB: direct / Aer / Qulacs",
        ],
        (row(n, every) for n in sizes for every in (False, True)),
    )
