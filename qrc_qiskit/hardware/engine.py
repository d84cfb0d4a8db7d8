"""A device as an engine, so that `run` and the estimators can use it."""

from dataclasses import KW_ONLY, dataclass
from pathlib import Path

import numpy as np
from qiskit.providers import BackendV2

from ..engines.base import Advance, Engine, Session
from ..engines.features import Features
from ..engines.program import sampled_scheme
from ..engines.request import Request
from ..measurement.probe import Probe
from ..reservoirs.base import Reservoir
from ..support.checks import check_choice
from ..support.progress import muted
from ..support.storage import PathLike
from ..synthesis.copies import Copies
from .cost import check_budget
from .gateway import find_backend
from .limits import Limits
from .opening import folder_for, write_plan
from .plan import Options, describe, plan_request
from .run import MODES, HardwareRun


@dataclass(frozen=True, eq=False)
class RuntimeEngine(Engine):
    """Plans, asks, submits, waits and collects, each time it is run.

    Each request gets its own run folder inside `folder`. The same request with the same seed finds
    that folder again, and pays only for what is missing. So that a rerun never pays twice, no seed
    means seed 0 here: give another to get new shots.

    Args:
        backend: A device or fake backend, or its name.
        folder: Where the run folders go.
        yes: As in `HardwareRun.submit`.
        max_qpu_seconds: As in `HardwareRun.submit`. The limit holds for each request.
        mode: As in `HardwareRun.submit`.
        dynamical_decoupling: As in `compile_window`.
        copies: As in `plan_run`. A number or "auto" follows each day's calibration, and lists of
            qubits keep every request on the same ones.
        spacing: As in `plan_run`.
        rep_delay: As in `plan_run`.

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
    mode: str = "job"
    dynamical_decoupling: bool = False
    copies: Copies = 1
    spacing: int = 1
    rep_delay: float | None = None

    simulates = False
    default_seed = 0

    def __post_init__(self) -> None:
        check_choice(self.mode, "mode", MODES)
        check_budget(self.max_qpu_seconds)
        object.__setattr__(self, "copies", self._options.copies)

    @property
    def _options(self) -> Options:
        return Options("auto", self.dynamical_decoupling, self.copies, self.spacing, self.rep_delay)

    def prepare(self, reservoir: Reservoir, probe: Probe, state: object = None) -> Session:
        """Itself: each request is planned afresh."""
        return self

    def execute(self, request: Request, advance: Advance) -> Features:
        """Pay for what the request's folder still lacks."""
        # This names the folder, so changing it would make users pay again.
        stream = np.random.default_rng(request.seed).spawn(2)[1]
        seed = int(stream.integers(2**62, size=request.piece + 1)[-1])
        sampled_scheme(request)
        backend = find_backend(self.backend)
        path = folder_for(Path(self.folder), describe(request, backend.name, seed, self._options))
        # Today's calibration may have no room for what was planned, and paid for, earlier.
        if not (path / "plan.json").exists():
            write_plan(plan_request(request, backend, Limits(), seed, self._options), path)
        run = HardwareRun(path, backend=backend)
        with muted(False):
            run.submit(yes=self.yes, max_qpu_seconds=self.max_qpu_seconds, mode=self.mode)
            return run.collect(wait=True)
