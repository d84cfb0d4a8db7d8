"""The one way to map work over reservoirs, seeds or parameters."""

import contextlib
import os
import pickle
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict, TypeVar

import cloudpickle
import joblib
import psutil
from threadpoolctl import threadpool_limits

from .checks import check_integer
from .errors import QRCError, import_extra, warn_user
from .fingerprint import fingerprints
from .progress import muted, progress
from .sources import last_edit
from .storage import PathLike, atomic_file

Item = TypeVar("Item")
Result = TypeVar("Result")

CONNECT_SECONDS = 5
WORKER_SECONDS = 20
JOBS_PER_CORE = 4


class SweepOptions(TypedDict, total=False):
    """The keywords of `sweep` that everything that sweeps passes on."""

    jobs: int | None
    scheduler: str | None
    cache: PathLike | None


@dataclass
class _Call:
    """One item's work.

    Joblib's Dask backend sends large arguments to one worker ahead of time, and they are lost if
    that worker dies. Inside this object it does not see them.
    """

    function: Callable[[Any], Any]
    item: Any
    index: int

    def run(self) -> tuple[int, Any]:
        # One thread each: no oversubscription, and the same sums for any worker count.
        with threadpool_limits(1), muted():
            return self.index, self.function(self.item)


def _start_worker(parent: int, edited: int) -> None:
    """Make a worker end when its parent does. A parent that is killed cannot see to that.

    `edited` is when the user's code last changed. It is not used here, but joblib reuses workers
    only while these arguments stay the same, so an edit brings workers that load the new code.
    """

    def watch() -> None:
        with contextlib.suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.25)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def _local(jobs: int) -> Iterator[None]:
    edited = last_edit() if jobs > 1 else 0
    start = {"initializer": _start_worker, "initargs": (os.getpid(), edited)}
    try:
        with joblib.parallel_config("loky", n_jobs=jobs, inner_max_num_threads=1, **start):
            yield
    except BrokenExecutor as error:
        raise QRCError(
            "A worker process died, or could not load its work. If memory ran out, use fewer "
            "jobs. With one job, the work stays in this process and shows its own error."
        ) from error


@contextlib.contextmanager
def _cluster(scheduler: str) -> Iterator[None]:
    distributed = import_extra("distributed", extra="dask")
    try:
        client = distributed.Client(scheduler, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise QRCError(
            f"Cannot reach a Dask scheduler at {scheduler!r} ({error}). Check the address, or "
            "leave it out to use local processes."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError as error:
            raise QRCError(
                f"The Dask scheduler at {scheduler} has no workers. Start some with "
                f"`dask worker {scheduler}`."
            ) from error
        with joblib.parallel_config("dask", n_jobs=-1):
            yield


def _worker_count(jobs: int | None, scheduler: str | None) -> int:
    cores = joblib.cpu_count()
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler):
        raise QRCError(
            f"scheduler must be an address such as 'tcp://host:8786', not {scheduler!r}."
        )
    if jobs is None or jobs == -1:
        return cores
    jobs = check_integer(jobs, "jobs")
    if scheduler is not None:
        remark = "has no effect beside a scheduler, whose own workers do the work"
    elif jobs > JOBS_PER_CORE * cores:
        remark = f"is over {JOBS_PER_CORE} for each core, so {cores} will run"
    else:
        return jobs
    warn_user(f"jobs={jobs} {remark}.")
    return cores


def _cache_folder(cache: PathLike) -> Path:
    """Make the folder before any work is done, so that no result is lost to a bad path."""
    try:
        Path(cache).mkdir(parents=True, exist_ok=True)
    except (OSError, TypeError) as error:
        raise QRCError(f"cache must be a folder that can be written, not {cache!r}.") from error
    return Path(cache)


def sweep(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: PathLike | None = None,
    description: str = "Sweep",
) -> list[Result]:
    """Return `[function(item) for item in items]`, computed in parallel.

    Args:
        function: Takes one item. It should draw its randomness from a seed in the item.
        items: Reservoirs, seeds, tuples of parameters: anything that pickles.
        jobs: Local processes. None or -1 is one for each core, and 1 stays in this process.
            More than four for each core draws a warning, and one for each core runs.
        scheduler: The address of a Dask scheduler to use instead of local processes.
        cache: A folder that keeps each finished item, so that a killed sweep resumes. An entry
            is reused only for the same item and function, with the same modules and classes of
            yours behind them. Entries are pickles: use only a folder that you wrote.
        description: The label of the progress bar.

    Returns:
        One result for each item, in the order of the items.

    Raises:
        QRCError: An argument is unusable, the scheduler cannot be reached, or a worker died.
            What `function` raises is passed on.

    Examples:
        >>> sweep(abs, [-1, 2], jobs=1)
        [1, 2]
    """
    if not callable(function):
        raise QRCError("sweep takes a function, then its items: sweep(abs, [-1, 2]).")
    workers = _worker_count(jobs, scheduler)
    work = list(items)
    results: dict[int, Result] = {}
    paths: list[Path] = []
    if cache is not None:
        folder = _cache_folder(cache)
        paths = [folder / f"{name}.pickle" for name in fingerprints(function, work)]
    for index, path in enumerate(paths):
        # An entry that is missing or unreadable is computed again.
        with contextlib.suppress(Exception):
            results[index] = pickle.loads(path.read_bytes())
    calls = [_Call(function, item, i) for i, item in enumerate(work) if i not in results]
    if calls:
        backend = _local(min(workers, len(calls))) if scheduler is None else _cluster(scheduler)
        with backend, progress(description, len(work)) as advance:
            advance(len(results))
            parallel = joblib.Parallel(return_as="generator_unordered", batch_size=1)
            for index, result in parallel(joblib.delayed(_Call.run)(call) for call in calls):
                results[index] = result
                if paths:
                    with atomic_file(paths[index]) as file:
                        cloudpickle.dump(result, file)
                advance(1)
    return [results[index] for index in range(len(work))]
