"""A device as an engine, so that `run` and the estimators can use it."""

from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from qiskit.providers import BackendV2

from ..engines.base import Advance, Engine, Session
from ..engines.features import Features
from ..engines.request import Request
from ..measurement.probe import Probe
from ..reservoirs.base import Reservoir
from ..support.progress import muted
from ..support.storage import PathLike, digest
from .gateway import find_backend
from .limits import Limits
from .plan import plan_request
from .run import HardwareRun


@dataclass(frozen=True, eq=False)
class RuntimeEngine(Engine):
    """Plans, asks, submits, waits and collects, each time it is run.

    Each request gets its own run folder inside `folder`. The same request with the same seed finds
    that folder again, and pays only for what is missing. So that a rerun never pays twice, no seed
    means seed 0 here: give another to get new shots.

    Args:
        backend: A device or fake backend, or its name.
        folder: Where the run folders go.
        yes, max_qpu_seconds, mode: As in `HardwareRun.submit`. The limit holds for each request.
        dynamical_decoupling: As in `compile_window`.
    """

    backend: BackendV2 | str
    folder: PathLike
    _: KW_ONLY
    yes: bool = False
    max_qpu_seconds: float | None = None
    mode: str = "job"
    dynamical_decoupling: bool = False

    simulates = False
    default_seed = 0

    def prepare(self, reservoir: Reservoir, probe: Probe, state: Any = None) -> Session:
        """Itself: each request is planned afresh."""
        return self

    def execute(self, request: Request, advance: Advance) -> Features:
        """Pay for what the request's folder still lacks."""
        # This names the folder, so changing it would make users pay again.
        stream = np.random.default_rng(request.seed).spawn(2)[1]
        seed = int(stream.integers(2**62, size=request.piece + 1)[-1])
        options = {"style": "auto", "dynamical_decoupling": self.dynamical_decoupling}
        plan = plan_request(request, find_backend(self.backend), Limits(), seed=seed, **options)
        run = HardwareRun.create(Path(self.folder) / digest(plan.source)[:16], plan)
        with muted(False):
            run.submit(yes=self.yes, max_qpu_seconds=self.max_qpu_seconds, mode=self.mode)
            return run.collect(wait=True)
