"""Work out every job of a run before anything is sent."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2

from ..engines.circuits import Circuits
from ..engines.driver import Driver
from ..engines.program import pubs, sampled_scheme
from ..engines.request import Request
from ..measurement.base import Measurement
from ..measurement.probe import Probe
from ..reservoirs.base import Reservoir
from ..support.checks import check_between, check_memory
from ..support.errors import QRCError
from ..support.progress import progress
from ..support.storage import digest
from .gateway import find_backend
from .limits import Job, Limits, circuit_load, split_jobs

DEFAULT_REP_DELAY = 250e-6


@dataclass(frozen=True)
class Cost:
    """What some jobs would spend.

    Attributes:
        executions: Circuit runs in all: rows × shots.
        qpu_seconds: 2 s a job, and the repetition delay plus the circuit for each execution.
    """

    backend: str
    jobs: int
    executions: int
    qpu_seconds: float

    @classmethod
    def of(cls, jobs: Sequence[Job], backend: str) -> "Cost":
        """The sum over some jobs."""
        executions = sum(job.executions for job in jobs)
        return cls(backend, len(jobs), executions, sum(job.seconds for job in jobs))

    def check(self, max_qpu_seconds: float | None) -> None:
        """Refuse a cost that is over a budget."""
        if max_qpu_seconds is not None:
            budget = check_between(max_qpu_seconds, "max_qpu_seconds", 0, np.inf, closed=True)
            if self.qpu_seconds > budget:
                raise QRCError(
                    f"Nothing was sent: about {self.qpu_seconds:,.1f} s of QPU time is over the "
                    f"limit of {budget:g} s. Use fewer shots or rows, or raise the limit."
                )

    def __str__(self) -> str:
        return (
            f"{self.jobs} job(s), {self.executions:,} executions, about {self.qpu_seconds:,.1f} s "
            f"of QPU time on {self.backend}"
        )


@dataclass(frozen=True, eq=False)
class Plan:
    """The circuits and jobs of a run. Making one spends nothing."""

    backend: BackendV2
    source: dict[str, Any] = field(repr=False)
    probe: Probe = field(repr=False)
    circuits: dict[tuple[int, int], QuantumCircuit] = field(repr=False)
    jobs: list[Job] = field(repr=False)

    @property
    def cost(self) -> Cost:
        """The jobs, executions and estimated QPU time."""
        return Cost.of(self.jobs, self.backend.name)


def describe_request(request: Request, backend: str, **options: Any) -> dict[str, Any]:
    """What was asked for. Two requests with the same description may share a run folder."""
    skip = int(request.ends[0])
    gaps = {} if request.read[skip:].all() else {"read": request.ends.tolist()}
    return {
        "backend": backend,
        "reservoir": request.reservoir.record(),
        "signal": request.signal.tolist(),
        "origins": request.origins.tolist(),
        "skip": skip,
        **gaps,
        "window": request.window,
        "measurement": digest(request.probe.record()),
        **options,
    }


def plan_request(
    request: Request, backend: BackendV2, limits: Limits, *, seed: int | None, **options: Any
) -> Plan:
    """`plan_run`, for a request that is already checked. `options` go to the compiler."""
    scheme, reservoir = sampled_scheme(request), request.reservoir
    counts = request.rows * min(scheme.shots, scheme.settings) << scheme.bits
    check_memory(16 * counts, "The counts of this run", "Use fewer rows or settings")
    source = describe_request(request, backend.name, seed=seed, **options)
    wanted = list(pubs(request, scheme, slice(0, request.rows)))
    built = Circuits(reservoir, request.probe, backend, request.longest, **options)
    configuration = getattr(backend, "configuration", lambda: None)()
    rep_delay = getattr(configuration, "default_rep_delay", None) or DEFAULT_REP_DELAY
    keys = sorted({(pub.steps, pub.setting) for pub in wanted})
    circuits, loads = {}, {}
    with progress("Compiling", len(keys)) as advance:
        for steps, setting in keys:
            circuits[steps, setting] = circuit = built.circuit(steps, setting)
            loads[steps, setting] = circuit_load(circuit, backend.target, rep_delay)
            advance(1)
    max_shots = getattr(configuration, "max_shots", None) or np.iinfo(int).max
    return Plan(
        backend, source, built.probe, circuits, split_jobs(wanted, loads, limits, max_shots)
    )


def plan_run(
    reservoir: Reservoir | str,
    signal: ArrayLike,
    backend: BackendV2 | str,
    *,
    measurement: Measurement,
    window: int | None,
    seed: int | None = None,
    style: str = "auto",
    dynamical_decoupling: bool = False,
    limits: Limits = Limits(),
) -> Plan:
    """Compile a run for a device, check it, and split it into jobs within `limits`.

    `backend` is a backend, or a name such as "ibm_fez" or "fake_fez". The other arguments are
    those of `run` and `compile_window`.
    """
    request = Driver(
        reservoir, engine="direct", measurement=measurement, window=window, seed=seed
    ).request([signal])
    sampled_scheme(request)
    options = {"style": style, "dynamical_decoupling": bool(dynamical_decoupling)}
    return plan_request(request, find_backend(backend), limits, seed=seed, **options)
