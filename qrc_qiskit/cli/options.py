"""Groups of options that several commands share, and the objects that they stand for."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..support.errors import QRCError
from .terminal import note

if TYPE_CHECKING:
    from ..designer.result import Design
    from ..measurement.base import Measurement
    from ..reservoirs.base import Reservoir
    from ..series.reader import Series
    from ..support.sweeps import SweepOptions


def option(text: str, *names: str, **settings: Any) -> Any:
    """An option with its help."""
    return typer.Option(*names, help=text, **settings)


RESERVOIR_HELP = "A preset (k3 k5 k9 k15 k17 k33 ising) or a design file."
DataFile = Annotated[Path, typer.Argument(help="A CSV, text, xlsx or npy file.", metavar="FILE")]
Json = Annotated[bool, option("Print one JSON document.", "--json")]
Seed = Annotated[int, option("Seeds all randomness.")]
Decoupling = Annotated[bool, option("Echo idle time on the device.", "--dynamical-decoupling")]


def expand(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter as options of the command itself."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        k: p.annotation for k, p in own.items() if dataclasses.is_dataclass(p.annotation)
    }
    flat = [p for name, p in own.items() if name not in groups]
    flat += [p for group in groups.values() for p in inspect.signature(group).parameters.values()]

    @functools.wraps(command)
    def wrapper(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{f.name: values.pop(f.name) for f in dataclasses.fields(group)})
        command(**values)

    wrapper.__signature__ = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in flat])  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in flat}
    return wrapper


@dataclass
class Reading:
    """How to read a series."""

    column: Annotated[
        list[str] | None, option("A name, or a position from 1. Repeat it for several.")
    ] = None
    missing: Annotated[
        list[str] | None, option("A further mark for a missing value, such as -200.")
    ] = None
    fill: Annotated[str, option("For missing values: previous, drop or refuse.")] = "previous"
    separator: Annotated[
        str | None, option("A character, or comma, semicolon, tab, space, none.")
    ] = None
    decimal: Annotated[str | None, option("The decimal mark: . or ,")] = None
    encoding: Annotated[str | None, option("The text encoding, such as cp1251.")] = None
    header: Annotated[int | None, option("The line with the column names; 0 for none.")] = None
    order: Annotated[str, option("auto, oldest-first or newest-first.")] = "auto"
    sheet: Annotated[str | None, option("The sheet of a workbook.")] = None

    def read(
        self, path: Path, columns: list[str] | None = None, *, most: int | None = None
    ) -> "Series":
        """The series, as (time, columns). What was filled or assumed goes to standard error."""
        from ..series.reader import read_series

        columns = columns or self.column or []
        if most is not None and len(columns) > most:
            raise QRCError(f"This command takes {most} --column, not {len(columns)}.")
        series = read_series(
            path, **{**vars(self), "column": columns, "missing": self.missing or ()}
        )
        for text in series.notes:
            note(f"Note: {text}")
        return series


def find_reservoir(name: str) -> tuple["Reservoir", "Design | None"]:
    """A preset, or a design file with its reservoir."""
    from ..reservoirs.presets import PRESETS, preset

    if name in PRESETS:
        return preset(name), None
    if not Path(name).exists():
        raise QRCError(f"{name!r} is neither a preset ({', '.join(PRESETS)}) nor a design file.")
    from ..designer.result import load_design

    design = load_design(name)
    return design.reservoir, design


@dataclass
class Readout:
    """What is measured, and from how far back."""

    measurement: Annotated[
        str | None,
        option(
            "exact, shadows, mub or targeted. Default: a design's own; else exact, or "
            "shadows if shots are needed."
        ),
    ] = None
    shots: Annotated[
        int | None, option("For each time step. Default: a design's own, or 6400.")
    ] = None
    window: Annotated[
        int | None, option("Inputs that a row sees. Default: a design's own, or all.")
    ] = None

    def resolve(
        self, reservoir: "Reservoir", design: "Design | None", *, sampled: bool
    ) -> tuple["Measurement", int | None]:
        """The measurement and window. `sampled` says that exact values cannot be had."""
        from ..measurement.standard import CyclicMUB, Exact, Shadows
        from ..measurement.targeted import Targeted
        from ..reservoirs.presets import as_clifford
        from ..support.checks import check_choice

        window = design.window if design and self.window is None else self.window
        default = (
            "targeted" if design else "shadows" if sampled or self.shots is not None else "exact"
        )
        kind = check_choice(
            self.measurement or default, "measurement", ("exact", "shadows", "mub", "targeted")
        )
        shots = (
            self.shots if self.shots is not None else design.measurement.shots if design else 6400
        )
        if kind == "exact":
            if self.shots is not None:
                raise QRCError("Exact values take no --shots. Leave out one of the two options.")
            return Exact(), window
        if kind != "targeted":
            return (Shadows if kind == "shadows" else CyclicMUB)(shots), window
        if design:
            return design.measurement.with_shots(shots), window
        clifford = as_clifford(reservoir, "--measurement targeted")
        period = len(clifford.hit_word)
        return Targeted(clifford.delay_labels(min(window or period, period)), shots), window


@dataclass
class Simulator:
    """Where a reservoir is simulated."""

    engine: Annotated[str | None, option("aer (the default), direct or sampler.")] = None
    backend: Annotated[str | None, option("Simulate a device's noise, such as fake_fez.")] = None
    reset_error: Annotated[float, option("The chance that a fake device's reset fails.")] = 0.0
    dynamical_decoupling: Decoupling = False

    @property
    def sampled(self) -> bool:
        """Whether only shots can be had."""
        return self.backend is not None or self.engine == "sampler"

    def resolve(self) -> Any:
        """The engine."""
        from ..support.checks import check_choice

        name = check_choice(self.engine or "aer", "engine", ("aer", "direct", "sampler"))
        if not (self.sampled or self.reset_error or self.dynamical_decoupling):
            return name
        if self.engine in ("aer", "direct"):
            raise QRCError(f"--engine {name} has no device. Leave it out to use --backend.")
        from ..engines.sampler import SamplerEngine

        return SamplerEngine(
            self.backend,
            reset_error=self.reset_error,
            dynamical_decoupling=self.dynamical_decoupling,
        )


@dataclass
class Reservoirs:
    """The reservoirs of a model."""

    reservoir: Annotated[
        list[str] | None, option(f"{RESERVOIR_HELP} Repeat it for several. Default: k9.")
    ] = None
    amplitude: Annotated[
        float | None,
        option("Data is scaled to 1/2 plus or minus this. Default: a design's own, or 0.25."),
    ] = None
    seed: Seed = 0

    def parameters(self, readout: Readout, *, sampled: bool) -> dict[str, Any]:
        """The arguments of an estimator, but for the engine."""
        found = [find_reservoir(name) for name in self.reservoir or ["k9"]]
        readouts = [readout.resolve(one, design, sampled=sampled) for one, design in found]
        amplitudes = [design.amplitude if design else 0.25 for _, design in found]
        return {
            "reservoir": [one for one, _ in found],
            "measurement": [measurement for measurement, _ in readouts],
            "window": [window for _, window in readouts],
            "amplitude": amplitudes if self.amplitude is None else self.amplitude,
            "seed": self.seed,
        }


@dataclass
class Parallel:
    """Where a sweep runs."""

    jobs: Annotated[int | None, option("Local processes. Default: one for each core.")] = None
    scheduler: Annotated[
        str | None, option("The address of a Dask scheduler.", metavar="ADDRESS")
    ] = None

    def options(self) -> "SweepOptions":
        """The keywords of a sweep."""
        return {"jobs": self.jobs, "scheduler": self.scheduler}


@dataclass
class Spending:
    """Consent and limits for a device."""

    yes: Annotated[bool, option("Send without asking.", "--yes", "-y")] = False
    max_qpu_seconds: Annotated[float | None, option("Send nothing if the estimate is higher.")] = (
        None
    )
    mode: Annotated[str, option("job or batch.")] = "job"
