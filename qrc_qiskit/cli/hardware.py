"""qrc submit, status, collect, check and cancel"""

import dataclasses
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from ..support.errors import QRCError
from .choices import DEFAULT_AMPLITUDE, Measuring, Reservoirs, find_reservoir
from .features import write_features
from .options import Json, option
from .reading import Reading
from .spending import CopiesOption, DecouplingOption, Noise, Spacing, Spending, parse_copies
from .terminal import note, say, show_json, show_table

if TYPE_CHECKING:
    import pandas as pd

    from ..hardware.cost import Cost
    from ..hardware.planned import Plan
    from ..hardware.run import HardwareRun
    from ..hardware.tracking import JobStatus
    from ..series.axis import TimeAxis

Folder = Annotated[Path, typer.Argument(help="A run folder.", metavar="RUN")]
_SENDING = ("yes", "mode", "max_pending", "wait")
_ON_A_RESUME = (*_SENDING, "run", "max_qpu_seconds", "dry_run", "plot", "retry", "as_json")


def _show(statuses: list["JobStatus"], as_json: bool) -> None:
    if as_json:
        show_json({"jobs": list(map(dataclasses.asdict, statuses))})
    else:
        rows = ((job.index, job.state, job.job_id or "", job.reason) for job in statuses)
        show_table(["job", "state", "id", "reason"], rows, justify="left")


def _plan(
    file: Path,
    reading: Reading,
    reservoirs: Reservoirs,
    measuring: Measuring,
    first: int | None,
    **options: Any,
) -> "Plan":
    """The plan for a file, scaled by its whole range as the estimators scale it."""
    from ..hardware.folder import Dates
    from ..hardware.plan import plan_run
    from ..learning.scaling import Scaler
    from ..support.checks import check_amplitude, check_integer

    name, *others = reservoirs.reservoir or ["k9"]
    if others:
        raise QRCError("A run has one reservoir. Submit each to a folder of its own.")
    reservoir, design = find_reservoir(name)
    measurement, window = measuring.resolve(reservoir, design, sampled=True)
    amplitude = reservoirs.amplitude
    if amplitude is None:
        amplitude = design.amplitude if design else DEFAULT_AMPLITUDE
    series = reading.read(file, most=reservoir.num_inputs)
    if series.values.shape[1] < reservoir.num_inputs:
        raise QRCError(
            f"This reservoir has {reservoir.num_inputs} inputs. Give a --column for each."
        )
    rows = slice(None if first is None else check_integer(first, "--first"))
    scaled = Scaler.fit(series.values).clipped(series.values)[rows]
    signal = 0.5 + check_amplitude(amplitude) * scaled
    options |= {"measurement": measurement, "window": window, "seed": reservoirs.seed}
    plan = plan_run(reservoir, signal, **options)
    if series.time is None:
        return plan
    return dataclasses.replace(plan, dates=Dates(series.time.name, series.time[rows].labels()))


def _typed_flags(context: typer.Context) -> dict[str, str]:
    """The options that were typed, even at their defaults: each one's name and its flags."""
    typed = {}
    for parameter in context.command.params:
        source = context.get_parameter_source(parameter.name or "")
        if parameter.name and source is not None and source.name == "COMMANDLINE":
            typed[parameter.name] = "/".join([parameter.opts[0], *parameter.secondary_opts])
    return typed


def _check_usage(
    context: typer.Context, file: Path | None, run: Path | None, backend: str | None, dry_run: bool
) -> None:
    typed = _typed_flags(context)
    planning = ", ".join(flag for name, flag in typed.items() if name not in _ON_A_RESUME)
    sending = ", ".join(flag for name, flag in typed.items() if name in _SENDING)
    if file is None and run is None:
        raise QRCError("Give a FILE with --backend to start a run, or only --run to resume one.")
    if file is None and planning:
        raise QRCError(
            f"{planning} cannot change a run that is already planned. Resume it with only --run, "
            "or give a FILE and a new folder to start another."
        )
    if file is not None and backend is None:
        raise QRCError(
            "Name the device with --backend; there is no default. fake_fez costs nothing."
        )
    if run is None and not dry_run:
        raise QRCError("Name a folder for this run with --run.")
    if dry_run and sending:
        note(f"Warning: {sending} has no effect with --dry-run, which sends nothing.")


def submit(
    context: typer.Context,
    spending: Spending,
    reading: Reading,
    reservoirs: Reservoirs,
    measuring: Measuring,
    noise: Noise,
    file: Annotated[
        Path | None,
        typer.Argument(help="The series. Leave it out to resume --run.", metavar="[FILE]"),
    ] = None,
    run: Annotated[Path | None, option("The run folder.", "--run", "--out")] = None,
    backend: Annotated[
        str | None, option("The device, such as ibm_fez, or fake_fez to rehearse.")
    ] = None,
    first: Annotated[
        int | None, option("Send only so many rows, as for a first check.", metavar="ROWS")
    ] = None,
    copies: CopiesOption = None,
    spacing: Spacing = 1,
    dry_run: Annotated[bool, option("Only show the cost.", "--dry-run")] = False,
    plot: Annotated[Path | None, option("A PNG file for a drawing of the qubits in use.")] = None,
    retry: Annotated[
        bool, option("Also send failed, cancelled and timed-out jobs.", "--retry")
    ] = False,
    max_pending: Annotated[
        int | None, option("Jobs that may be waiting at once. Default: any.")
    ] = None,
    wait: Annotated[
        bool, option("Wait for room under that limit, and for a job that may be on its way.")
    ] = True,
    dynamical_decoupling: DecouplingOption = None,
    as_json: Json = False,
) -> None:
    """Send a series to a device, after showing the cost.

    A rerun sends only what is missing.
    """
    _check_usage(context, file, run, backend, dry_run)
    from ..hardware.cost import check_budget
    from ..hardware.run import MODES, HardwareRun
    from ..support.checks import check_choice

    check_choice(spending.mode, "mode", MODES)
    budget = check_budget(spending.max_qpu_seconds)
    plan = None
    if file is not None:
        plan = _plan(
            file,
            reading,
            reservoirs,
            measuring,
            first,
            backend=backend,
            copies=parse_copies(copies),
            spacing=spacing,
            rep_delay=spending.rep_delay,
            dynamical_decoupling=dynamical_decoupling,
            **noise.noise(),
        )
    if plan is not None and not (run and (run / "plan.json").exists()):
        if dry_run:
            _draw(plan, plot)
            _show_cost(plan.cost, str(plan), as_json)
            plan.cost.check(budget)
            return
        plan.cost.check(budget)  # Before the folder is tied to this plan.
    assert run is not None
    folder = HardwareRun(run) if plan is None else HardwareRun.create(run, plan)
    _draw(folder, plot)
    if dry_run:
        cost = folder.cost(retry=retry)
        _show_cost(cost, f"Still to send: {cost}", as_json)
        cost.check(budget, 0 if spending.max_qpu_seconds is None else folder.spent())
        return
    queue: dict[str, Any] = {"mode": spending.mode, "max_pending": max_pending, "wait": wait}
    _show(folder.submit(yes=spending.yes, max_qpu_seconds=budget, retry=retry, **queue), as_json)
    note(f"Follow it with `qrc status {run}`, and get the features with `qrc collect {run}`.")


def _draw(subject: "Plan | HardwareRun", path: Path | None) -> None:
    if path is not None:
        from ..support.plotting import save_figure

        save_figure(subject.plot(), path)
        note(f"Wrote {path}")


def _show_cost(cost: "Cost", text: str, as_json: bool) -> None:
    if as_json:
        show_json(dataclasses.asdict(cost))
    else:
        say(f"{text}\nNothing was sent. For scale, IBM's free plan gives 600 s in 28 days.")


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
    from ..hardware.folder import RunFolder
    from ..hardware.run import HardwareRun

    features = HardwareRun(run).collect(wait=wait)
    out = out or run / "features.csv"
    dates = cast("TimeAxis | None", RunFolder(run).dates)
    write_features(out, features.labels, features.values, as_json, dates)


def check(
    run: Folder,
    noise_scale: Annotated[
        float, option("Multiplies the simulation's errors. 2 is nearer to a real device.")
    ] = 1.0,
    as_json: Json = False,
) -> None:
    """Compare a run's results with the noisy simulation, copy by copy."""
    from ..hardware.run import HardwareRun

    table = HardwareRun(run).check(noise_scale=noise_scale)
    if as_json:
        show_json({"copies": table.to_dict("records")})
        return
    rows = (
        (
            line.copy,
            _as_flag([line.qubits]),
            f"{line.signal:.2f} ± {line.signal_error:.2f}" if line.signal_error < 1 else "too weak",
            f"{line.deviation:.3f}",
            f"{line.shot_noise:.3f}",
            line.verdict,
        )
        for line in table.itertuples()
    )
    header = ["copy", "qubits", "signal", "deviation", "shot noise", "verdict"]
    show_table(header, rows, justify="left")
    for sentence in _advice(table):
        say(sentence)


def _as_flag(places: Iterable[Iterable[int]]) -> str:
    """Places as --copies takes them."""
    return "/".join(",".join(map(str, sorted(place))) for place in places)


def _advice(table: "pd.DataFrame") -> Iterator[str]:
    """What to do about the verdicts of a check."""
    from ..hardware.check import AGREES, DIFFERS, UNCLEAR

    verdicts = table["verdict"]
    copies = len(table)
    differing = (verdicts == DIFFERS).sum()
    unclear = (verdicts == UNCLEAR).sum()
    if (verdicts == AGREES).all():
        yield "Every copy agrees with the simulation."
    elif differing and copies == 1:
        yield "These qubits did not behave as simulated. If they are noisier, try --noise-scale 2."
    elif 2 * differing > copies:
        yield (
            "Most copies differ. Devices are often noisier than their calibration: check with a "
            "higher --noise-scale, such as 2, to see which copies stand out. If a run with one "
            "copy agrees, it is crosstalk: raise --spacing."
        )
    elif differing:
        others = _as_flag(table["qubits"][verdicts != DIFFERS])
        yield f"To leave out the copies that differ, use --copies {others}"
    needed = table["rows_needed"].dropna()
    if len(needed):
        yield (
            f"{len(needed)} of {copies} copies have too few shots to rule out a bad one. About "
            f"{needed.max():,} rows like these would tell."
        )
    if silent := unclear - len(needed):
        yield (
            f"{silent} of {copies} copies cannot be checked, as what they measure hardly varies. "
            "Send more varied rows, or use a longer window."
        )


def cancel(run: Folder, as_json: Json = False) -> None:
    """Cancel a run's pending jobs. Finished results are kept."""
    from ..hardware.run import HardwareRun

    _show(HardwareRun(run).cancel(), as_json)
