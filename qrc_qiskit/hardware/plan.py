"""From a request to its plan: compile it, check it and split it into jobs."""

from dataclasses import asdict, dataclass
from typing import Any

from numpy.typing import ArrayLike
from qiskit.providers import BackendV2

from ..engines.circuits import Circuits
from ..engines.driver import Driver
from ..engines.program import pubs, sampled_scheme
from ..engines.request import Request
from ..engines.rota import Rota
from ..measurement.base import Measurement
from ..reservoirs.base import Reservoir
from ..support.checks import check_between, check_choice, check_memory, check_seed
from ..support.errors import QRCError
from ..support.progress import progress
from ..support.storage import digest
from ..synthesis.compiler import COMPILE_STYLES
from ..synthesis.copies import Copies, check_copies
from .gateway import find_backend
from .limits import Limits, Load, circuit_load, split_jobs
from .planned import Plan

DEFAULT_REP_DELAY = 250e-6
# A folder's name is a digest of its request. These came later, so their defaults are left out.
_LATER = {"copies": 1, "spacing": 1, "rep_delay": None}


@dataclass
class Options:
    """How a request is put on a device. See `plan_run`."""

    style: str = "auto"
    dynamical_decoupling: bool = False
    copies: Copies = 1
    spacing: int = 1
    rep_delay: float | None = None

    def __post_init__(self) -> None:
        check_choice(self.style, "style", COMPILE_STYLES)
        self.dynamical_decoupling = bool(self.dynamical_decoupling)
        self.copies, self.spacing = check_copies(self.copies, self.spacing)
        if self.rep_delay is not None:
            self.rep_delay = check_between(
                self.rep_delay, "rep_delay, in seconds,", 0, 1, closed=True
            )


def describe(request: Request, backend: str, seed: int | None, options: Options) -> dict[str, Any]:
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
        "seed": seed,
        **{k: v for k, v in asdict(options).items() if (k, v) not in _LATER.items()},
    }


def _rep_delay(backend: BackendV2, asked: float | None) -> float:
    configuration = getattr(backend, "configuration", lambda: None)()
    if asked is None:
        return getattr(configuration, "default_rep_delay", None) or DEFAULT_REP_DELAY
    allowed = getattr(configuration, "rep_delay_range", None)
    if not allowed or not getattr(configuration, "dynamic_reprate_enabled", False):
        raise QRCError(f"{backend.name} does not let rep_delay be chosen. Leave it out.")
    return check_between(asked, f"rep_delay on {backend.name}, in seconds,", *allowed, closed=True)


def plan_request(
    request: Request, backend: BackendV2, limits: Limits, seed: int | None, options: Options
) -> Plan:
    """`plan_run`, for a request that is already checked."""
    scheme, compiling = sampled_scheme(request), asdict(options)
    rep_delay = _rep_delay(backend, compiling.pop("rep_delay"))
    source = describe(request, backend.name, seed, options)
    _check_counts(request, min(scheme.shots, scheme.settings))
    built, circuits, loads = Circuits(request, backend, **compiling), {}, {}
    if built.rota.copies > 1:
        _check_counts(request, built.rota.settings.size)
    wanted = list(pubs(request, scheme, built.rota, slice(0, request.rows)))
    keys = sorted({pub.key for pub in wanted})
    with progress("Compiling", len(keys)) as advance:
        for key in keys:
            circuits[key] = built.circuit(*key)
            loads[key] = circuit_load(circuits[key], backend.target, rep_delay)
            advance(1)
    assert built.layout is not None
    jobs, auto = split_jobs(wanted, loads, limits), None
    if options.copies == 1 and (most := len(built.layout.all_places())) > 1:
        seconds = _seconds_with(most, request, loads, limits)
        auto = (most, seconds) if seconds < 0.99 * sum(job.seconds for job in jobs) else None
    places = built.layout.places
    return Plan(backend, source, built.probe, circuits, jobs, places, built.rota, limits, auto)


def _check_counts(request: Request, settings: int) -> None:
    size = 16 * request.rows * settings << sampled_scheme(request).bits
    check_memory(size, "The counts of this run", "Use fewer rows or settings")


def _seconds_with(
    copies: int, request: Request, loads: dict[tuple[int, int], Load], limits: Limits
) -> float:
    """What some copies would cost, without compiling them: a circuit lasts as its slowest does."""
    scheme = sampled_scheme(request)
    wanted = list(pubs(request, scheme, Rota.share(scheme, copies), slice(0, request.rows)))
    slowest = {key[0]: loads[key] for key in sorted(loads, key=lambda key: loads[key].seconds)}
    jobs = split_jobs(wanted, {pub.key: slowest[pub.steps] for pub in wanted}, limits)
    return sum(job.seconds for job in jobs)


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
    copies: Copies = 1,
    spacing: int = 1,
    rep_delay: float | None = None,
    limits: Limits = Limits(),
) -> Plan:
    """Compile a run for a device, check it, and split it into jobs. It spends nothing.

    Args:
        reservoir: As in `run`.
        signal: As in `run`.
        backend: A backend, or a name such as "ibm_fez" or "fake_fez".
        measurement: One that takes shots.
        window: As in `run`.
        seed: Seeds how odd shots are dealt out, and the shots of a rehearsal on a fake backend.
        style: As in `compile_window`.
        dynamical_decoupling: As in `compile_window`.
        copies: How many copies of the window run side by side and share each row's shots, which
            divides the QPU time by about as much. "auto" takes all that fit on good qubits.
            Lists of qubits, such as `Plan.places`, say where each copy goes.
        spacing: The idle qubits to keep between copies, against crosstalk.
        rep_delay: The seconds between executions, within the device's range. A shorter delay costs
            less, and leaves the qubits less well reset. By default it is the device's own.
        limits: What one job may hold.

    Returns:
        The plan, with its `cost`. `HardwareRun.create` takes it.

    Raises:
        QRCError: If the device cannot run this, or has no room for the copies.
        TooLargeError: If the counts would pass the memory limit.

    Examples:
        >>> import qrc_qiskit as qrc
        >>> options = {"measurement": qrc.Shadows(3000), "window": 2}
        >>> plan_run("k3", [0.2, 0.9], "fake_guadalupe", copies=3, **options).cost.executions
        2000
    """
    options = Options(style, dynamical_decoupling, copies, spacing, rep_delay)
    if not isinstance(limits, Limits):
        raise QRCError(f"limits must be a Limits, such as Limits(seconds=60), not {limits!r}.")
    driver = Driver(reservoir, engine="direct", measurement=measurement, window=window, seed=seed)
    request = driver.request([signal])
    sampled_scheme(request)
    return plan_request(request, find_backend(backend), limits, check_seed(seed), options)
