"""What the benchmarks share."""

import os
import platform
import resource
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any, NamedTuple

import numpy as np

import qrc_qiskit as qrc

SEEDS = range(5)


class Timing(NamedTuple):
    """What one contender's process measured."""

    seconds: np.ndarray  # For a row, for each seed.
    megabytes: float
    sample: np.ndarray  # A few features, to check that the contenders agree.


def singer_reservoir(n: int) -> qrc.CliffordReservoir:
    """k9, or a Singer reservoir of another size."""
    if n == 3:
        return qrc.preset("k9")
    pad = "I" * (n - 1)
    return qrc.CliffordReservoir(qrc.Route.singer(n), write=pad + "Z", damp=pad + "X", r=0.9)


def signal(length: int, seed: int = 0) -> np.ndarray:
    """The same inputs for everyone."""
    return np.random.default_rng(seed).uniform(0.25, 0.75, length)


def best_time(work: Callable[[], Any], repeats: int = 3) -> float:
    """The fastest of a few runs, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def seconds_a_row(run: Callable[[np.ndarray], object], rows: int) -> np.ndarray:
    """The time that `run` takes for each row of a signal, once warm, for each seed's signal."""
    run(signal(2))
    signals = [signal(rows, seed) for seed in SEEDS]
    return np.array([best_time(partial(run, inputs), repeats=2) / rows for inputs in signals])


def peak_megabytes() -> float:
    """The most memory that this process has held, imports included."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def isolated(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function in a new process, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def show(seconds: float) -> str:
    """Three digits and a unit."""
    return f"{seconds * 1e6:.3g} µs" if seconds < 1e-3 else f"{seconds * 1e3:.3g} ms"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, each row as soon as it is ready."""
    print(f"\n| {' | '.join(header)} |\n|{' --- |' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def print_machine() -> None:
    """Say what the figures were measured on."""
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")


def median_and_range(values: Iterable[float], digits: int = 2) -> str:
    """A figure over several seeds, as "median (least–most)"."""
    least, median, most = np.quantile(list(values), [0, 0.5, 1])
    return f"{median:.{digits}f} ({least:.{digits}f}–{most:.{digits}f})"


def speed_up(peer: np.ndarray, ours: np.ndarray) -> str:
    """How many times as long a peer takes, over the seeds, as "median× (least–most)"."""
    ratios = peer / ours
    return median_and_range(ratios, digits=int(np.median(ratios) < 10)).replace(" ", "× ")


def print_errors(title: str, table: Any, by: str = "shots") -> None:
    """Print what `qrc.compare` gives: a row for each contender, and a column for each of `by`."""
    cells = table.groupby(["contender", by], sort=False).nrmse.agg(median_and_range)
    rows = ([name, *cells[name]] for name in table.contender.unique())
    print_table([title, *map(str, table[by].unique())], rows)
