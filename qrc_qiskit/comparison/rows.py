"""From trials to the rows of the table: for each contender, what validates best."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ..learning.protocol import Errors
from .budgets import Budget
from .table import Comparison
from .task import LINEAR, PERSISTENCE, Task
from .trials import Entry, EntryTrial


class _Rival(NamedTuple):
    entry: Entry
    trial: EntryTrial


def best_rows(
    trials: dict[Entry, list[EntryTrial]], budget: Budget, seeds: list[int], task: Task
) -> Iterator[dict[str, Any]]:
    """For each seed, the trial of one contender that validates best at a budget."""
    for seed in seeds:
        rivals = [
            _Rival(entry, trial)
            for entry, own in trials.items()
            for trial in own
            if trial.budget == budget and trial.seed == seed
        ]
        first = next(iter(trials))
        row = {"contender": first.name, **vars(budget), "seed": seed}
        if not rivals:
            yield row | {"note": first.purchases[budget].refusal}
            continue
        entry, trial = min(rivals, key=lambda rival: rival.trial.errors.validation.mean())
        candidate = entry.candidate
        purchase = entry.purchases[budget]
        yield (
            row
            | _scores(trial.errors)
            | {
                "shots": budget.shots or purchase.shots,
                "estimated_seconds": purchase.seconds,
                "reservoir": candidate.number,
                "measurement": type(candidate.measurement).__name__,
                "window": candidate.window,
                "amplitude": candidate.amplitude,
                "leak": trial.leak,
                "note": "; ".join(candidate.remarks(task)),
            }
        )


def _scores(errors: Errors) -> dict[str, float]:
    means = {"nrmse": errors.test.mean(), "validation_nrmse": errors.validation.mean()}
    return means | {f"nrmse_{target}": error for target, error in enumerate(errors.test)}


def baseline_rows(task: Task, budgets: list[Budget], seeds: list[int]) -> Iterator[dict[str, Any]]:
    """The baselines cost nothing. They are repeated, so that they line up with every row."""
    lags, linear = task.linear_errors()
    for baseline in (
        {"contender": LINEAR, **_scores(linear), "window": lags},
        {"contender": PERSISTENCE, **_scores(task.persistence_errors())},
    ):
        for budget in budgets:
            yield from ({**baseline, **vars(budget), "seed": seed, "note": ""} for seed in seeds)


def as_table(
    rows: list[dict[str, Any]], task: Task, *, is_priced: bool, is_timed: bool
) -> Comparison:
    """The rows in the columns that apply. What a row does not have is left empty."""
    columns = ["contender", "qpu_seconds", "shots", "estimated_seconds", "seed"]
    columns += ["nrmse", "validation_nrmse"]
    columns += ["reservoir", "measurement", "window", "amplitude", "leak", "note"]
    if (targets := task.targets.shape[1]) > 1:
        columns += [f"nrmse_{target}" for target in range(targets)]
    if not is_priced:
        columns.remove("estimated_seconds")
    if not is_timed:
        columns.remove("qpu_seconds")
    whole_or_missing = ["reservoir", "window", "shots"] if is_timed else ["reservoir", "window"]
    return Comparison(rows, columns=columns).astype(dict.fromkeys(whole_or_missing, "Int64"))
