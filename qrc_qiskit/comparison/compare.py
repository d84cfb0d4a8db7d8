"""`compare`: price each candidate, run it, and keep the one that validates best."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike
from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2
from qiskit_aer import AerSimulator

from ..engines.base import Engine, as_engine
from ..engines.sampler import SamplerEngine
from ..engines.sampling.backends import is_simulated
from ..hardware.gateway import find_backend, snapshot
from ..measurement.base import check_shots
from ..support.checks import check_between, check_integer
from ..support.errors import QRCError, warn_user
from ..support.progress import progress
from ..support.sweeps import SweepOptions, sweep
from .budgets import Budget, Device, Pricing, Purchase
from .contenders import Candidate, as_choices, by_name, candidates
from .rows import as_table, baseline_rows, best_rows
from .table import Comparison
from .task import Task
from .trials import Entry, in_the_name_of, run_entry

DEFAULT_SHOTS = (100, 1000, 10_000)
DEFAULT_AMPLITUDES = (0.1, 0.25, 0.5)
MAX_SEEDS = 1000
_PLAN_OPTIONS = ("style", "dynamical_decoupling", "copies", "spacing")


def compare(
    contenders: Mapping[str, Any] | Sequence[str],
    X: ArrayLike,
    y: ArrayLike | None = None,
    *,
    shots: int | Sequence[int] | None = None,
    qpu_seconds: float | Sequence[float] | None = None,
    backend: BackendV2 | str | None = None,
    engine: Engine | str | None = None,
    window: int | Sequence[int | None] | None = None,
    amplitude: float | Sequence[float] = DEFAULT_AMPLITUDES,
    leak: float | Sequence[float] = 1.0,
    horizon: int = 1,
    test_fraction: float = 0.25,
    washout: int | None = None,
    seeds: int | Sequence[int] = 5,
    **options: Unpack[SweepOptions],
) -> Comparison:
    """Test several reservoirs on one task at equal cost, beside a linear model and persistence.

    All get the same rows. The last are the test, and the last third of the others validate: they
    choose the ridge penalty, and among whatever is given as a list. A budget pays for one run of
    all rows, and not for those choices. Everything is simulated, and nothing is sent to a device.

    Args:
        contenders: By name: a reservoir, a design, or the name of a preset or of a design or
            circuit file; a tuple (reservoir, measurement); or a dict with "reservoir" and any of
            "measurement", "window", "amplitude" and "leak". The default measurement is a design's
            own, `Probabilities` for a step that measures, and else `Shadows`. The budget replaces
            its shots. `Exact` takes none, and is a noiseless reference.
        X: The inputs, shape (time,) or (time, columns). A reservoir with more inputs than X has
            columns takes the last rows at once. One with fewer runs in copies that share the shots.
        y: The targets, shape (time,) or (time, targets). By default X, `horizon` rows ahead.
        shots: The budgets, as shots for each row. By default 100, 1,000 and 10,000.
        qpu_seconds: Or the budgets as QPU time for all rows, as `plan_run` estimates it.
        backend: The device that sets the price. By default it is that of the `engine`.
        engine: As in `run`. By default it has the noise of the `backend`, or else none. Give
            `SamplerEngine(backend, copies="auto")` to price and simulate copies.
        window: As in `run`, for each contender without its own. On a sampler or device, a
            reservoir that needs one gets 10.
        amplitude: X is scaled to 1/2 ± amplitude, for each contender without its own. Test rows
            are clipped to the range of the others, except for the linear model.
        leak: As in `QRCRegressor`, for each contender without its own.
        horizon: How many rows ahead the targets lie. Persistence repeats the target of that many
            rows before.
        test_fraction: The share of the rows that is tested. A design must not be tuned on those.
        washout: The first rows, which are not fitted. By default a tenth, and at most 100.
        seeds: How many records of shots to draw, or their seeds.
        **options: `jobs`, `scheduler` and `cache`, as in `sweep`.

    Returns:
        A DataFrame with a row for each contender, budget and seed. Its columns are contender,
        shots, seed, nrmse and validation_nrmse; the chosen reservoir (its position in a list),
        measurement, window, amplitude and leak; and a note. For several targets the errors are
        means, and nrmse_0, nrmse_1, ... hold each one's own. With a device there is also
        estimated_seconds, and with budgets of time qpu_seconds. Where the device or budget cannot
        run a contender, nrmse is NaN, and the note and a warning say why. `summary()` gives the
        median and range over the seeds, and `plot()` draws them.

    Raises:
        QRCError: If the data, a contender or a budget is unusable, or the engine may cost money.

    Examples:
        >>> import qrc_qiskit as qrc
        >>> u, y = qrc.learning.narma(300, order=2, seed=0)
        >>> contenders = {"k5": "k5", "k9": ("k9", qrc.CyclicMUB(900))}
        >>> table = compare(contenders, u, y, shots=[100, 1000], seeds=2, jobs=1)
        >>> table.groupby("contender").nrmse.median().index.tolist()
        ['k5', 'k9', 'linear', 'persistence']
        >>> figure = table.plot()
    """
    task = Task.of(X, y, horizon=horizon, test_fraction=test_fraction, washout=washout)
    budgets = _budgets(shots, qpu_seconds)
    seed_list = _seeds(seeds)
    simulator, device = _engine_and_device(engine, backend)
    if qpu_seconds is not None and device is None:
        raise QRCError("A budget of QPU seconds needs a backend to price it, such as 'fake_fez'.")

    shared = {"window": window, "amplitude": amplitude, "leak": leak}
    on_device = device is not None or not simulator.simulates
    named = by_name(contenders)
    entries = []
    with progress("Planning", len(named)) as advance:
        for name, contender in named.items():
            with in_the_name_of(name):
                choices = candidates(contender, shared, task, on_device=on_device)
                entries += _priced(name, choices, budgets, task, device)
            advance(1)

    work = functools.partial(run_entry, task, simulator, seed_list)
    results = sweep(work, entries, description="Comparing", **options)
    rows = []
    for name in named:
        own = {e: result for e, result in zip(entries, results, strict=True) if e.name == name}
        for message in dict.fromkeys(text for result in own.values() for text in result.warnings):
            warn_user(message)
        trials = {entry: result.trials for entry, result in own.items()}
        rows += [row for budget in budgets for row in best_rows(trials, budget, seed_list, task)]
    rows += baseline_rows(task, budgets, seed_list)
    table = as_table(rows, task, is_priced=device is not None, is_timed=qpu_seconds is not None)
    for row in table[table["nrmse"].isna()].drop_duplicates("contender").itertuples():
        warn_user(f"{row.contender}: {row.note}")
    return table


def _budgets(shots: Any, qpu_seconds: Any) -> list[Budget]:
    if qpu_seconds is None:
        counts = map(check_shots, as_choices(DEFAULT_SHOTS if shots is None else shots, "shots"))
        return [Budget(shots=count) for count in sorted(set(counts))]
    if shots is not None:
        raise QRCError("Give the budgets as shots or as QPU seconds, not both.")
    times = [
        check_between(t, "qpu_seconds", 0, 1e7) for t in as_choices(qpu_seconds, "qpu_seconds")
    ]
    return [Budget(qpu_seconds=time) for time in sorted(set(times))]


def _seeds(seeds: Any) -> list[int]:
    if not np.iterable(seeds):
        return list(range(check_integer(seeds, "seeds", most=MAX_SEEDS)))
    listed = (check_integer(seed, "A seed", least=0) for seed in as_choices(seeds, "seeds"))
    return list(dict.fromkeys(listed))


def _engine_and_device(
    engine: Engine | str | None, backend: BackendV2 | str | None
) -> tuple[Engine, Device | None]:
    """What simulates, and what sets the price."""
    if backend is not None:
        backend = find_backend(backend) if is_simulated(backend) else snapshot(backend)
    if engine is None:
        engine = "direct" if backend is None else SamplerEngine(backend)
    engine = as_engine(engine)
    if engine.simulates:
        return engine, None if backend is None else Device(backend)
    if not isinstance(engine, SamplerEngine) or engine.yes:
        raise QRCError(
            "A comparison runs each contender many times, so it only simulates. Leave out the "
            "engine, and give the device as backend: its calibration sets the noise and the price."
        )
    is_device = not isinstance(engine.backend, AerSimulator | BaseSamplerV2 | None)
    if backend is None and is_device:
        backend = find_backend(engine.backend)
    plan_options = {name: getattr(engine, name) for name in _PLAN_OPTIONS}
    return engine, None if backend is None else Device(backend, plan_options)


def _priced(
    name: str, choices: list[Candidate], budgets: list[Budget], task: Task, device: Device | None
) -> list[Entry]:
    """Each candidate, with what the budgets buy it."""
    entries = []
    known: dict[Any, dict[Budget, Purchase]] = {}
    for candidate in choices:
        # Compiling is slow, and candidates that differ only in amplitude cost the same.
        circuits = candidate.number, id(candidate.measurement), candidate.window
        if circuits not in known:
            pricing = Pricing(candidate, candidate.signals(task), device)
            known[circuits] = {budget: pricing.buy(budget) for budget in budgets}
        entries.append(Entry(name, candidate, known[circuits]))
    return entries
