"""From a request to its plan: compile it, check it and split it into jobs."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from qiskit.providers import BackendV2

from ..engines.feeder import Feeder
from ..engines.request import Request
from ..engines.sampling.circuits import Circuits
from ..engines.sampling.copy_settings import CopySettings
from ..engines.sampling.pubs import (
    Pub,
    has_sparse_counts,
    pubs,
    sampled_settings,
    segment_shots,
    window_pubs,
)
from ..engines.sampling.segments import MAX_STEPS, single_rows
from ..measurement.base import Measurement
from ..noise.device import NoiseOptions
from ..reservoirs.base import Reservoir
from ..support.checks import array_bytes, check_between, check_memory, check_seed
from ..support.errors import QRCError
from ..support.progress import progress
from ..synthesis.compiler import device_for
from ..synthesis.copies import Copies
from ..synthesis.trained_qubits import TrainedQubits
from .gateway import find_backend
from .limits import Limits, Load, circuit_load, count_conditions, split_jobs
from .options import RunOptions, describe
from .planned import Plan

DEFAULT_REP_DELAY = 250e-6
_WORTH_MENTIONING = 0.99  # Copies are suggested if they cost less than this share.


def _rep_delay(backend: BackendV2, asked: float | None) -> float:
    configuration = getattr(backend, "configuration", lambda: None)()
    if asked is None:
        return getattr(configuration, "default_rep_delay", None) or DEFAULT_REP_DELAY
    allowed = getattr(configuration, "rep_delay_range", None)
    if not allowed or not getattr(configuration, "dynamic_reprate_enabled", False):
        raise QRCError(f"{backend.name} does not let rep_delay be chosen. Leave it out.")
    return check_between(asked, f"rep_delay on {backend.name}, in seconds,", *allowed, closed=True)


def plan_request(
    request: Request,
    backend: BackendV2,
    limits: Limits,
    seed: int | None,
    given: RunOptions,
    trained_qubits: Mapping[str, TrainedQubits] | None = None,
    *,
    row_by_row: bool = False,
) -> Plan:
    """`plan_run`, for a request that is already checked. `row_by_row` gives each row its jobs."""
    device_for(request.reservoir, backend)
    settings = sampled_settings(request)
    options = given.on(backend, request.reservoir)
    rep_delay = _rep_delay(backend, options.rep_delay)
    _check_counts(request, min(settings.shots, settings.count))
    built = Circuits(request, backend, trained_qubits=trained_qubits, **options.for_compiling())
    assert built.placed is not None
    if built.copy_settings.copies > 1:
        _check_counts(request, built.copy_settings.table.size)

    conditions = count_conditions(built.circuit(1, 0)) if request.is_online else 0
    most_steps = min(MAX_STEPS, limits.conditions // conditions) if conditions else MAX_STEPS
    groups = _pub_groups(request, built.copy_settings, most_steps, row_by_row)
    circuits, loads = {}, {}
    keys = sorted({pub.key for group in groups for pub in group})
    with progress("Compiling", len(keys)) as advance:
        for key in keys:
            circuits[key] = built.circuit(*key)
            loads[key] = circuit_load(circuits[key], backend.target, rep_delay)
            advance(1)
    jobs = [job for group in groups for job in split_jobs(group, loads, limits)]

    auto = None
    branches = any(load.conditions for load in loads.values())
    # More copies of a step with an if_test need more jobs, so there they promise no saving.
    may_copy = options.copies == 1 and not trained_qubits and not branches
    if may_copy and (most := len(built.placed.all_places())) > 1:
        copied = _pub_groups(request, CopySettings.share(settings, most), most_steps, row_by_row)
        seconds = _seconds_of(copied, loads, limits)
        if seconds < _WORTH_MENTIONING * sum(job.seconds for job in jobs):
            auto = most, seconds
    return Plan(
        backend=backend,
        source=describe(request, backend.name, seed, options),
        observables=built.observables,
        circuits=circuits,
        jobs=jobs,
        places=built.placed.places,
        copy_settings=built.copy_settings,
        limits=limits,
        auto=auto,
        options=given,
        has_feedback=row_by_row,
    )


def _check_counts(request: Request, counted: int) -> None:
    settings = sampled_settings(request)
    outcomes = (
        min(2**settings.bits, settings.shots) if has_sparse_counts(settings) else 2**settings.bits
    )
    size = array_bytes(request.rows * counted * outcomes, np.int64, arrays=2)
    check_memory(size, "The counts of this run", "Use fewer rows or settings")


def _pub_groups(
    request: Request, copy_settings: CopySettings, most_steps: int, row_by_row: bool
) -> list[list[Pub]]:
    """A request's pubs, in the groups that may share a job."""
    settings = sampled_settings(request)
    if not row_by_row:
        return [pubs(request, settings, copy_settings, most_steps)]
    if not request.is_online:
        return [
            list(window_pubs(request, settings, copy_settings, row)) for row in request.blocks(1)
        ]
    shots = segment_shots(settings, copy_settings)
    return [[Pub(rows.shape[1], 0, shots, rows)] for rows in single_rows(request, most_steps)]


def _seconds_of(
    groups: list[list[Pub]], loads: dict[tuple[int, int], Load], limits: Limits
) -> float:
    """What other copies would cost, without compiling them: a circuit lasts as its slowest does."""
    slowest: dict[int, Load] = {}
    for (steps, _), load in loads.items():
        if steps not in slowest or load.seconds >= slowest[steps].seconds:
            slowest[steps] = load
    loads = {pub.key: slowest[pub.steps] for group in groups for pub in group}
    return sum(job.seconds for group in groups for job in split_jobs(group, loads, limits))


def plan_run(
    reservoir: Reservoir | str,
    signal: ArrayLike,
    backend: BackendV2 | str,
    *,
    measurement: Measurement,
    window: int | None = None,
    seed: int | None = None,
    style: str = "auto",
    dynamical_decoupling: bool | None = None,
    copies: Copies = 1,
    spacing: int = 1,
    rep_delay: float | None = None,
    reset_error: float = 0.0,
    detuning: float = 0.0,
    noise_scale: float = 1.0,
    limits: Limits = Limits(),
) -> Plan:
    """Compile a run for a device, check it, and split it into jobs. It spends nothing.

    Args:
        reservoir: As in `run`.
        signal: As in `run`.
        backend: A backend, or a name such as "ibm_fez" or "fake_fez".
        measurement: One that takes shots.
        window: As in `run`. Without one, a step that is read by its own measurements runs online:
            the signal is cut into segments, and an execution gives a shot of each row of one.
        seed: Seeds how odd shots are dealt out, and the shots of a rehearsal on a fake backend.
        style: As in `compile_window`.
        dynamical_decoupling: As in `compile_window`. By default it is on for a real device and off
            for a fake one, and a folder that already holds the run keeps its own.
        copies: How many copies of the window run side by side and share each row's shots, which
            divides the QPU time by about as much. "auto" takes all that fit on good qubits.
            Lists of qubits, such as `Plan.places`, say where each copy goes.
        spacing: The idle qubits to keep between copies, against crosstalk.
        rep_delay: The seconds between executions, within the device's range. A shorter delay costs
            less, and leaves the qubits less well reset. By default it is the device's own.
        reset_error: As in `SamplerEngine`, for a rehearsal on a fake backend.
        detuning: Likewise.
        noise_scale: Likewise.
        limits: What one job may hold.

    Returns:
        The plan, with its `cost`. `HardwareRun.create` takes it, unless the reservoir has
        feedback: that needs a job for each row, which `RuntimeEngine` sends.

    Raises:
        QRCError: If the device cannot run this, or has no room for the copies.
        TooLargeError: If the counts would pass the memory limit.

    Examples:
        >>> import qrc_qiskit as qrc
        >>> options = {"measurement": qrc.Shadows(3000), "window": 2}
        >>> plan_run("k3", [0.2, 0.9], "fake_guadalupe", copies=3, **options).cost.executions
        2000
    """
    options = RunOptions(
        style=style,
        dynamical_decoupling=dynamical_decoupling,
        copies=copies,
        spacing=spacing,
        rep_delay=rep_delay,
        noise=NoiseOptions(reset_error, detuning, noise_scale),
    )
    if not isinstance(limits, Limits):
        raise QRCError(f"limits must be a Limits, such as Limits(seconds=60), not {limits!r}.")
    feeder = Feeder(reservoir, engine="direct", measurement=measurement, window=window, seed=seed)
    request = feeder.request([signal])
    sampled_settings(request)
    device = find_backend(backend)
    feedback = bool(feeder.reservoir.feedback_labels)
    plan = plan_request(request, device, limits, check_seed(seed), options, row_by_row=feedback)
    with suppress(QRCError):  # One of no registered kind can run, but cannot be stored.
        plan = replace(plan, measurement=measurement.record())
    return plan
