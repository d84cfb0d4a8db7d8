"""The one way to map work over reservoirs, seeds or parameters."""

import contextlib
import pickle
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict, TypeVar

import cloudpickle
import joblib
from threadpoolctl import threadpool_limits

from .checks import check_integer
from .errors import QRCError, import_extra
from .fingerprint import fingerprint
from .progress import muted, progress
from .storage import PathLike, atomic_file

Item = TypeVar("Item")
Result = TypeVar("Result")

CONNECT_SECONDS = 5
WORKER_SECONDS = 20


class SweepOptions(TypedDict, total=False):
    """The keywords of `sweep` that everything that sweeps passes on."""

    jobs: int | None
    scheduler: str | None
    cache: PathLike | None


@dataclass
class _Call:
    """One item's work. Opaque to Dask, which would scatter big arguments to mortal workers."""

    function: Callable[[Any], Any]
    item: Any
    index: int

    def run(self) -> tuple[int, Any]:
        # One thread each: no oversubscription, and the same sums for any worker count.
        with threadpool_limits(1), muted():
            return self.index, self.function(self.item)


@contextlib.contextmanager
def _backend(jobs: int, scheduler: str | None) -> Iterator[None]:
    if scheduler is None:
        with joblib.parallel_config("loky", n_jobs=jobs, inner_max_num_threads=1):
            yield
        return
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
        scheduler: The address of a Dask scheduler to use instead.
        cache: A folder that keeps each finished item, so that a killed sweep resumes. An entry
            is reused only for the same item, function and package source. Entries are pickles:
            use only a folder that you wrote.
        description: The label of the progress bar.

    >>> sweep(abs, [-1, 2], jobs=1)
    [1, 2]
    """
    workers = -1 if jobs in (None, -1) else check_integer(jobs, "jobs")
    work = list(items)
    results: dict[int, Result] = {}
    paths: list[Path] = []
    if cache is not None:
        code = fingerprint(function)
        paths = [Path(cache) / f"{fingerprint((code, item))}.pickle" for item in work]
    for index, path in enumerate(paths):
        # An entry that is missing or unreadable is computed again.
        with contextlib.suppress(Exception):
            results[index] = pickle.loads(path.read_bytes())
    calls = [_Call(function, item, i) for i, item in enumerate(work) if i not in results]
    if calls:
        workers = 1 if len(calls) == 1 else workers
        with _backend(workers, scheduler), progress(description, len(work)) as advance:
            advance(len(results))
            parallel = joblib.Parallel(return_as="generator_unordered", batch_size=1)
            for index, result in parallel(joblib.delayed(_Call.run)(call) for call in calls):
                results[index] = result
                if paths:
                    with atomic_file(paths[index]) as file:
                        cloudpickle.dump(result, file)
                advance(1)
    return [results[index] for index in range(len(work))]
