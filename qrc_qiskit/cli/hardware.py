"""qrc submit, status, collect and cancel"""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..support.errors import QRCError
from .choices import Readout, Reservoirs
from .features import write_features
from .options import Decoupling, Json, option
from .reading import Reading
from .spending import Spending
from .terminal import note, say, show_json, show_table

if TYPE_CHECKING:
    from ..hardware.plan import Plan
    from ..hardware.run import JobStatus

Folder = Annotated[Path, typer.Argument(help="A run folder.", metavar="RUN")]


def _show(statuses: list["JobStatus"], as_json: bool) -> None:
    if as_json:
        show_json({"jobs": list(map(dataclasses.asdict, statuses))})
    else:
        rows = ((job.index, job.state, job.job_id or "", job.reason) for job in statuses)
        show_table(["job", "state", "id", "reason"], rows, justify="left")


def _plan(
    file: Path,
    backend: str,
    reading: Reading,
    reservoirs: Reservoirs,
    readout: Readout,
    decouple: bool,
) -> "Plan":
    from ..estimators.bank import Bank, make_units
    from ..hardware.plan import plan_run

    parameters = reservoirs.parameters(readout, sampled=True)
    seed, data = parameters.pop("seed"), reading.read(file, most=1).values
    unit, *others = make_units(**parameters)
    if others:
        raise QRCError("A run has one reservoir. Submit each to a folder of its own.")
    signal = unit.signal(Bank.fit([unit], data, seed).scale(data))
    return plan_run(
        unit.reservoir,
        signal,
        backend,
        measurement=unit.measurement,
        window=unit.window,
        seed=seed,
        dynamical_decoupling=decouple,
    )


def submit(
    spending: Spending,
    reading: Reading,
    reservoirs: Reservoirs,
    readout: Readout,
    file: Annotated[
        Path | None,
        typer.Argument(help="The series. Leave it out to resume --run.", metavar="[FILE]"),
    ] = None,
    run: Annotated[Path | None, option("The run folder.", "--run", "--out")] = None,
    backend: Annotated[
        str | None, option("The device, such as ibm_fez, or fake_fez to rehearse.")
    ] = None,
    dry_run: Annotated[bool, option("Only show the cost.", "--dry-run")] = False,
    retry: Annotated[
        bool, option("Also send failed, cancelled and timed-out jobs.", "--retry")
    ] = False,
    max_pending: Annotated[
        int | None, option("Jobs that may be waiting at once. Default: any.")
    ] = None,
    wait: Annotated[bool, option("Wait for room under that limit.")] = True,
    dynamical_decoupling: Decoupling = False,
    as_json: Json = False,
) -> None:
    """Send a series to a device, after showing the cost.

    A rerun sends only what is missing.
    """
    from ..hardware.run import HardwareRun

    plan = None
    if file is None and (run is None or backend is not None):
        raise QRCError("Give a FILE with --backend to start a run, or only --run to resume one.")
    if file is not None:
        if backend is None:
            raise QRCError(
                "Name the device with --backend; there is no default. fake_fez costs nothing."
            )
        if run is None and not dry_run:
            raise QRCError("Name a folder for this run with --run.")
        plan = _plan(file, backend, reading, reservoirs, readout, dynamical_decoupling)
    fresh = not (run and (run / "plan.json").exists())
    if plan is not None and fresh and not dry_run:
        plan.cost.check(spending.max_qpu_seconds)  # Before the folder is tied to this plan.
    if plan is not None and fresh and dry_run:
        estimate = plan.cost
    else:
        assert run is not None
        folder = HardwareRun(run) if plan is None else HardwareRun.create(run, plan)
        if not dry_run:
            statuses = folder.submit(
                retry=retry, max_pending=max_pending, wait=wait, **vars(spending)
            )
            _show(statuses, as_json)
            note(
                f"Follow it with `qrc status {run}`, and get the features with `qrc collect {run}`."
            )
            return
        estimate = folder.cost(retry=retry)
    if as_json:
        show_json(dataclasses.asdict(estimate))
    else:
        say(f"{estimate}\nNothing was sent.")
    estimate.check(spending.max_qpu_seconds)


def status(run: Folder, as_json: Json = False) -> None:
    """Show a run's jobs, and save the finished ones' results."""
    from ..hardware.run import HardwareRun

    _show(HardwareRun(run).status(), as_json)


def collect(
    run: Folder,
    out: Annotated[Path | None, option("The CSV file to write. Default: RUN/features.csv.")] = None,
    wait: Annotated[bool, option("Wait for pending jobs.", "--wait")] = False,
    as_json: Json = False,
) -> None:
    """Turn a finished run's counts into features."""
    from ..hardware.run import HardwareRun

    features = HardwareRun(run).collect(wait=wait)
    write_features(out or run / "features.csv", features.labels, features.values, as_json)


def cancel(run: Folder, as_json: Json = False) -> None:
    """Cancel a run's pending jobs. Finished results are kept."""
    from ..hardware.run import HardwareRun

    _show(HardwareRun(run).cancel(), as_json)
