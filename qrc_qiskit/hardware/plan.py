"""Work out every job of a run before anything is sent."""

from dataclasses import dataclass, field
from typing import Any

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
from ..support.checks import check_memory
from ..support.progress import progress
from ..support.storage import digest
from .cost import Cost
from .gateway import find_backend
from .limits import Job, Limits, circuit_load, split_jobs

DEFAULT_REP_DELAY = 250e-6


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
    return Plan(backend, source, built.probe, circuits, split_jobs(wanted, loads, limits))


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
