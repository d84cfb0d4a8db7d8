"""Growth with the signal's length, twelve qubits, and what Numba costs to start.

python benchmarks/scaling.py
"""

import os
import tempfile
import time
import tracemalloc

from common import (
    best_time,
    isolated,
    peak_megabytes,
    print_machine,
    print_table,
    signal,
    singer_reservoir,
)

import qrc_qiskit as qrc

SHOTS = {"measurement": qrc.Shadows(6400)}
TARGETED = {"measurement": qrc.Targeted(qrc.preset("k9").delay_labels(9), 2100), "window": 9}
CASES = {
    "direct": ("k9", 50_000, {"engine": "direct"}),
    "direct, window 9": ("k9", 50_000, {"engine": "direct", "window": 9}),
    "direct, shadows": ("k9", 20_000, {"engine": "direct", **SHOTS}),
    "direct, Ising": ("ising", 20_000, {"engine": "direct"}),
    "aer": ("k9", 5000, {}),
    "aer, window 9": ("k9", 1000, {"window": 9}),
    "sampler, targeted": ("k9", 200, {"engine": qrc.SamplerEngine(), **TARGETED}),
    "FakeFez, targeted": ("k9", 200, {"engine": qrc.SamplerEngine("fake_fez"), **TARGETED}),
}


def growth(case: str) -> list[str]:
    """Time, and memory held beyond the output, at two lengths."""
    name, short, options = CASES[case]
    qrc.run(name, signal(20), **options)
    seconds, extra = [], []
    for inputs in (signal(short), signal(10 * short)):
        seconds.append(best_time(lambda inputs=inputs: qrc.run(name, inputs, **options), 2))
        tracemalloc.start()
        output = qrc.run(name, inputs, **options).values.nbytes
        extra.append((tracemalloc.get_traced_memory()[1] - output) / 1e6)
        tracemalloc.stop()
    return [
        case,
        f"{short:,}",
        f"{seconds[0]:.3g} s",
        f"{seconds[1] / seconds[0]:.1f}×",
        f"{extra[0]:.1f} → {extra[1]:.1f}",
    ]


def large(n: int, steps: int, shadows: bool) -> list[str]:
    """One whole run, set-up included."""
    reservoir, start = singer_reservoir(n), time.perf_counter()
    measurement = qrc.Shadows(6400) if shadows else qrc.Exact(reservoir.delay_labels(32))
    qrc.run(reservoir, signal(steps), engine="direct", measurement=measurement)
    what = f"N = {n}, {steps} steps, {'6,400 shadow shots' if shadows else '32 features'}"
    return [what, f"{time.perf_counter() - start:.1f} s", f"{peak_megabytes():.0f}"]


def first_call(label: str, cache: str) -> list[str]:
    """Importing Numba and compiling or loading the kernel."""
    os.environ["NUMBA_CACHE_DIR"] = cache
    run, reservoir = qrc.run, qrc.preset("k9")
    return [
        label,
        f"{best_time(lambda: run(reservoir, [0.5], engine='direct'), 1):.1f} s",
        f"{peak_megabytes():.0f}",
    ]


if __name__ == "__main__":
    os.environ["QRC_PROGRESS"] = "0"
    print_machine()
    header = ["engine", "steps", "time", "time for ten times the steps", "MB beyond the output"]
    print_table(header, (isolated(growth, case) for case in CASES))
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            isolated(first_call, label, folder)
            for label in ("first call ever", "first call of a later process")
        ]
    rows += [isolated(large, 12, 100, False), isolated(large, 8, 100, True)]
    print_table(["direct engine", "time", "peak MB"], rows)
