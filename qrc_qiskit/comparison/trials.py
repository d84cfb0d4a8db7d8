"""Run one candidate at every budget, seed and leak."""

import contextlib
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from ..engines.base import Engine
from ..engines.redraw import recorder
from ..learning.protocol import Errors
from ..learning.ridge import check_fit_size
from ..support.errors import QRCError, QRCWarning
from ..support.seeds import derive_seed
from .budgets import Budget, Purchase
from .contenders import Candidate
from .task import Task


@dataclass(frozen=True, eq=False)
class Entry:
    """A candidate of the contender `name`, and what each budget buys it."""

    name: str
    candidate: Candidate
    purchases: dict[Budget, Purchase]


@dataclass(frozen=True, eq=False)
class EntryTrial:
    """One readout of an entry's features."""

    budget: Budget
    seed: int
    leak: float
    errors: Errors


@contextlib.contextmanager
def in_the_name_of(name: str) -> Iterator[None]:
    """Say in an error which contender it is about."""
    try:
        yield
    except QRCError as error:
        raise type(error)(f"{name}: {error}") from error


class EntryResult(NamedTuple):
    """An entry's trials, and its warnings, which a worker process could not raise to the user."""

    trials: list[EntryTrial]
    warnings: list[str]


def run_entry(task: Task, engine: Engine, seeds: list[int], entry: Entry) -> EntryResult:
    """Try an entry at each budget, seed and leak."""
    with in_the_name_of(entry.name), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", QRCWarning)
        trials = list(_trials(task, engine, seeds, entry))
    return EntryResult(trials, [f"{entry.name}: {warning.message}" for warning in caught])


def _trials(task: Task, engine: Engine, seeds: list[int], entry: Entry) -> Iterator[EntryTrial]:
    candidate = entry.candidate
    signals = entry.candidate.signals(task)
    bought = {b: one.measurement for b, one in entry.purchases.items() if one.measurement}
    if not bought:
        return
    measurements = list(bought.values())
    width = len(signals) * measurements[0].for_reservoir(candidate.reservoir).width
    check_fit_size(len(task.inputs), width, task.targets.shape[1])
    copies = [
        recorder(candidate.reservoir, signal, engine, measurements, candidate.window)
        for signal in signals
    ]
    errors: dict[float, Errors] = {}
    for index, budget in enumerate(bought):
        for seed in seeds:
            if candidate.takes_shots or not errors:  # Exact values are the same every time.
                parts = [record(index, derive_seed(seed, k)) for k, record in enumerate(copies)]
                features = np.hstack(parts)
                errors = {leak: task.errors(_leaky(features, leak)) for leak in candidate.leaks}
            yield from (EntryTrial(budget, seed, leak, errors[leak]) for leak in errors)


def _leaky(features: np.ndarray, leak: float) -> np.ndarray:
    """x ← (1 − leak)·x + leak·features, from x = 0."""
    return features if leak == 1 else lfilter([leak], [1, leak - 1], features, axis=0)
