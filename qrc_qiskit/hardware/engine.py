"""A device as an engine, so that `run` and the estimators can use it."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np
from qiskit.providers import BackendV2

from ..engines.base import Advance, Engine, Session
from ..engines.features import Features
from ..engines.request import Request
from ..engines.sampling.pubs import sampled_settings
from ..measurement.observables import Observables
from ..noise.device import NoiseOptions
from ..reservoirs.base import Reservoir
from ..support.checks import check_choice
from ..support.errors import warn_user
from ..support.progress import muted
from ..support.storage import PathLike
from ..synthesis.copies import Copies
from ..synthesis.trained_qubits import window_key
from .cost import Cost, check_budget, confirm
from .gateway import find_backend
from .limits import Limits
from .opening import earlier_folder, folder_for, write_plan
from .options import RunOptions, describe
from .plan import plan_request
from .run import MODES, HardwareRun
from .training import Training

# Under a budget, a request is stopped at this many times its cautious cost. IBM takes a while to
# report a charge, and a request that was allowed the whole budget would hold up the next one.
_MARGIN = 3


@dataclass
class _FeedbackRun:
    """All the rows of a run with feedback, of which the first `done` have their features."""

    request: Request
    done: int = 0
    is_agreed: bool = False
    folders: set[Path] = field(default_factory=set)


@dataclass
class _Memory:
    """What an engine keeps from one request to the next."""

    training: Training | None = None
    folders: set[Path] = field(default_factory=set)
    feedback_run: _FeedbackRun | None = None

    def __deepcopy__(self, memo: object) -> Self:
        """Estimators copy their engine. The copies share `folders`, and so one budget."""
        return replace(self)


@dataclass(frozen=True, eq=False)
class RuntimeEngine(Engine):
    """Plans, asks, submits, waits and collects, each time it is run.

    Each request gets its own run folder inside `folder`. The same request with the same seed finds
    that folder again, and pays only for what is missing. So that a rerun never pays twice, no seed
    means seed 0 here: give another to get new shots.

    An engine keeps to the qubits and options of its first run, so a model predicts where it was
    trained. From `load_model`, it keeps to those of the model.

    With feedback each row is a request, and a job. It asks once, for all that are still unpaid.

    Args:
        backend: A device or fake backend, or its name.
        folder: Where the run folders go.
        yes: As in `HardwareRun.submit`.
        max_qpu_seconds: As in `HardwareRun.submit`, for each request, or each run with feedback.
        total_qpu_seconds: The same for all requests of this engine and its copies together.
        mode: As in `HardwareRun.submit`.
        dynamical_decoupling: As in `plan_run`. By default a loaded model keeps its own.
        copies: As in `plan_run`. By default those of a loaded model, or else one.
        spacing: As in `plan_run`.
        rep_delay: As in `plan_run`. By default a loaded model keeps its own.
        reset_error: As in `plan_run`.
        detuning: As in `plan_run`.
        noise_scale: As in `plan_run`.

    Raises:
        QRCError: If an argument is invalid.

    Examples:
        >>> import tempfile, qrc_qiskit as qrc
        >>> with tempfile.TemporaryDirectory() as runs:
        ...     engine = RuntimeEngine("fake_manila", runs, yes=True, copies=2)
        ...     qrc.run("k3", [0.2], engine=engine, measurement=qrc.Shadows(60)).values.shape
        (1, 3)
    """

    backend: BackendV2 | str
    folder: PathLike
    _: KW_ONLY
    yes: bool = False
    max_qpu_seconds: float | None = None
    total_qpu_seconds: float | None = None
    mode: str = "job"
    dynamical_decoupling: bool | None = None
    copies: Copies | None = None
    spacing: int = 1
    rep_delay: float | None = None
    reset_error: float = 0.0
    detuning: float = 0.0
    noise_scale: float = 1.0
    _memory: _Memory = field(default_factory=_Memory, init=False, repr=False)

    simulates = False
    default_seed = 0

    def __post_init__(self) -> None:
        check_choice(self.mode, "mode", MODES)
        check_budget(self.max_qpu_seconds)
        check_budget(self.total_qpu_seconds)
        checked = self._own_options()
        if self.copies is not None:
            object.__setattr__(self, "copies", checked.copies)

    @property
    def training(self) -> Training | None:
        """The qubits and options that it keeps to, once it has any."""
        return self._memory.training

    def following(self, training: Training) -> Self:
        """This engine for a model that was trained so. The two share their budget."""
        name = self.backend if isinstance(self.backend, str) else self.backend.name
        training = training.moved_to(name, self.copies, self.spacing)
        engine = replace(self)
        object.__setattr__(engine, "_memory", replace(self._memory, training=training))
        return engine

    def _own_options(self) -> RunOptions:
        return RunOptions(
            dynamical_decoupling=self.dynamical_decoupling,
            copies=1 if self.copies is None else self.copies,
            spacing=self.spacing,
            rep_delay=self.rep_delay,
            noise=NoiseOptions(self.reset_error, self.detuning, self.noise_scale),
        )

    def _options(self) -> RunOptions:
        """Those of the training, but for what this engine was told."""
        own = self._own_options()
        if self.training is None:
            return own
        options = replace(self.training.options, noise=own.noise)
        if own.dynamical_decoupling is not None:
            options = replace(options, dynamical_decoupling=own.dynamical_decoupling)
        if own.rep_delay is not None:
            options = replace(options, rep_delay=own.rep_delay)
        return options

    def prepare(self, reservoir: Reservoir, observables: Observables) -> Session:
        """Itself: each request is planned afresh."""
        return self

    @contextmanager
    def row_by_row(self, foresee: Callable[[], Request]) -> Iterator[None]:
        """Remember the rows that are to come, so as to ask for all of them at once."""
        outer = self._memory.feedback_run
        self._memory.feedback_run = outer or _FeedbackRun(foresee())
        try:
            sampled_settings(self._memory.feedback_run.request)
            yield
        finally:
            self._memory.feedback_run = outer

    def _agree_to_the_rest(self, run: _FeedbackRun, backend: BackendV2) -> None:
        """Show what the rows from this one on will cost, check the budget, and ask."""
        whole = run.request
        read = whole.read & (np.arange(len(whole.read)) >= whole.ends[run.done])
        qubits = self.training.qubits if self.training else {}
        rest = replace(whole, read=read)
        plan = plan_request(rest, backend, Limits(), None, self._options(), qubits, row_by_row=True)
        print(f"To send: {plan}", file=sys.stderr)
        for limit, folders in self._shared_budgets():
            spent = (HardwareRun(one, backend=backend).spent() for one in folders)
            plan.cost.check(limit, committed=sum(spent))
        confirm(self.yes)
        run.is_agreed = True

    def execute(self, request: Request, advance: Advance) -> Features:
        """Pay for what the request's folder still lacks."""
        sampled_settings(request)
        backend = find_backend(self.backend)
        path = self._planned_folder(request, backend)
        run = HardwareRun(path, backend=backend)
        self._memory.folders.add(path)
        if feedback_run := self._memory.feedback_run:
            feedback_run.folders.add(path)
        with muted(False):
            if (cost := run.cost()).jobs:
                if feedback_run and not feedback_run.is_agreed:
                    self._agree_to_the_rest(feedback_run, backend)
                print(f"Run folder: {path}", file=sys.stderr)
                budget = self._budget_for(path, cost, backend)
                yes = self.yes or feedback_run is not None
                run.submit(yes=yes, max_qpu_seconds=budget, mode=self.mode)
            features = run.collect(wait=True)
        if feedback_run:
            feedback_run.done += request.rows
        self._keep_to(run, request)
        return features

    def _planned_folder(self, request: Request, backend: BackendV2) -> Path:
        """The request's folder. It is planned only if it is new: the device may have changed."""
        # The seed names the folder, so changing this would make users pay again.
        _, stream = np.random.default_rng(request.seed).spawn(2)
        seed = int(stream.integers(2**62, size=request.piece + 1)[-1])
        root = Path(self.folder)
        options = self._options().on(backend, request.reservoir)
        qubits = self.training.qubits if self.training else {}
        trained = qubits.get(window_key(request.reservoir, request.window))
        source = describe(request, backend.name, seed, options)
        path = folder_for(root, source, trained.places if trained else None)
        if (path / "plan.json").exists():
            return path
        for earlier in self._earlier_options(options):
            if paid := earlier_folder(root, describe(request, backend.name, seed, earlier)):
                if self.training and (earlier != options or paid != path):
                    message = f"{paid} is used, though it did not run as the model's training did."
                    warn_user(message)
                return paid
        write_plan(plan_request(request, backend, Limits(), seed, options, qubits), path)
        return path

    def _earlier_options(self, options: RunOptions) -> list[RunOptions]:
        """What the releases with run formats 1 and 2 made of this engine's arguments.

        They decoupled only when told to, and took at most the copies from a model.
        """
        own = replace(self._own_options(), dynamical_decoupling=bool(self.dynamical_decoupling))
        return [options, replace(own, copies=options.copies, spacing=options.spacing), own]

    def _shared_budgets(self) -> Iterator[tuple[float, set[Path]]]:
        """Each limit that several run folders share, with those folders."""
        if self.total_qpu_seconds is not None:
            yield self.total_qpu_seconds, self._memory.folders
        if self.max_qpu_seconds is not None and self._memory.feedback_run:
            yield self.max_qpu_seconds, self._memory.feedback_run.folders

    def _budget_for(self, path: Path, cost: Cost, backend: BackendV2) -> float | None:
        """The cap on one folder, after what those that share its budgets have taken."""
        caps = [] if self.max_qpu_seconds is None else [self.max_qpu_seconds]
        for limit, folders in self._shared_budgets():
            spent = {one: HardwareRun(one, backend=backend).spent() for one in folders}
            own = spent.pop(path)
            others = sum(spent.values())
            cost.check(limit, committed=others)
            caps += [limit - others, own + _MARGIN * cost.cautious_qpu_seconds]
        return min(caps, default=None)

    def _keep_to(self, run: HardwareRun, request: Request) -> None:
        """Remember the qubits of a reservoir's first run, and the options of the very first."""
        known = self.training
        if known is None:
            self._memory.training = run.training()
        elif window_key(request.reservoir, request.window) not in known.qubits:
            self._memory.training = replace(known, qubits={**known.qubits, **run.training().qubits})
