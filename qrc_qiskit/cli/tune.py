"""qrc tune"""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from ..support.errors import QRCError
from .choices import RESERVOIR_HELP, find_reservoir
from .options import Json, Parallel, Seed, option
from .reading import DataFile, Reading
from .terminal import note, say, show_json, show_table

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

_MAX_HORIZON = 100


class Problem(NamedTuple):
    """What to predict from what. Rows before `split` are tuned on, and the rest are the test."""

    inputs: "np.ndarray"
    targets: "pd.DataFrame"
    split: int
    differenced: bool


@dataclass
class Goal:
    """What is predicted."""

    target: Annotated[
        list[str] | None,
        option("Predict this column from the --column ones, instead of forecasting. Repeat it."),
    ] = None
    horizon: Annotated[
        int | None, option("Tune for every step up to this far ahead. Default: 1.")
    ] = None
    difference: Annotated[
        bool | None,
        option(
            "Forecast steps, not levels. Default: by validation, with k9.",
            "--difference/--no-difference",
            show_default=False,
        ),
    ] = None
    test_fraction: Annotated[
        float, option("The share of the rows, at the end, that the tuning never sees. May be 0.")
    ] = 0.2

    def read(self, file: Path, reading: Reading, shots: int) -> Problem:
        """The file's inputs and targets."""
        from ..support.checks import check_between, check_integer

        share = check_between(self.test_fraction, "--test-fraction", 0, 0.9, closed=True)
        if self.target and (self.horizon is not None or self.difference is not None):
            raise QRCError("--horizon and --difference are for forecasts, not for a --target.")
        if self.target and not reading.column:
            raise QRCError("With --target, name the inputs with --column.")
        series = reading.read(file, [*(reading.column or []), *(self.target or [])])
        import numpy as np
        import pandas as pd

        from ..estimators.forecaster import Forecaster
        from ..measurement.standard import Shadows

        values, names = series.values, series.names
        split = round(len(values) * (1 - share))
        if self.target:
            cut = -len(self.target)
            targets = pd.DataFrame(values[:, cut:], columns=names[cut:])
            return Problem(values[:, :cut], targets, split, differenced=False)
        horizon = 1 if self.horizon is None else self.horizon
        horizon = check_integer(horizon, "--horizon", most=min(_MAX_HORIZON, max(1, split // 2)))
        if (difference := self.difference) is None:
            untuned = Forecaster(engine="direct", measurement=Shadows(shots), amplitude=0.5, seed=0)
            difference = untuned.fit(values[:split]).differenced_
        if difference:
            values = np.diff(values, axis=0)
            names = [f"step of {name}" for name in names]
        rows = len(values) - horizon
        steps = range(1, horizon + 1)
        targets = pd.DataFrame(
            np.hstack([values[step : step + rows] for step in steps]),
            columns=[f"{name}, {step} ahead" for step in steps for name in names],
        )
        # No target that is tuned on may reach into the test rows.
        split -= horizon + (1 if difference else 0)
        return Problem(values[:rows], targets, split, bool(difference))


@dataclass
class Tuning:
    """What is tuned, and how hard."""

    online: Annotated[
        bool, option("Tune a step that measures as it goes, and needs no window.", "--online")
    ] = False
    qubits: Annotated[
        int | None,
        option("The memory of a tuned step. Default: 3; online, 2.", "--qubits", "--num-qubits"),
    ] = None
    shots: Annotated[int, option("For each time step.")] = 6400
    reservoir: Annotated[
        str | None, option(f"{RESERVOIR_HELP} Tune only its measurement and amplitude.")
    ] = None
    backend: Annotated[str | None, option("Tune for a device's noise, such as fake_fez.")] = None
    lags: Annotated[
        int | None, option("Last rows that the readout gets too. Default: by validation.")
    ] = None
    gates: Annotated[int | None, option("CZs a step on a device. Default: 3 a qubit.")] = None
    writes: Annotated[int | None, option("Input writes a step. Default: 2 to 4.")] = None
    window: Annotated[
        int | None, option("Inputs that a row sees. Default: all; on a device, by validation.")
    ] = None
    amplitude: Annotated[float | None, option("Fix the amplitude of a --reservoir.")] = None
    starts: Annotated[int | None, option("Starting points. Default: 8; on a device, 16.")] = None
    iterations: Annotated[int, option("The most for one start.")] = 1200
    seed: Seed = 0

    def arguments(self) -> dict[str, Any]:
        """Those of `qrc.tune`."""
        arguments = dict(vars(self))
        arguments["num_qubits"] = arguments.pop("qubits")
        arguments["lags"] = "auto" if self.lags is None else self.lags
        if self.reservoir is not None:
            arguments["reservoir"], design = find_reservoir(self.reservoir)
            arguments["window"] = design.window if design and self.window is None else self.window
        return arguments


def tune(
    file: DataFile,
    goal: Goal,
    tuning: Tuning,
    reading: Reading,
    parallel: Parallel,
    out: Annotated[
        Path, option("The design, to use in place of a preset. Its plot goes beside it.")
    ] = Path("results/tuned.json"),
    as_json: Json = False,
) -> None:
    """Fit a reservoir and its measurement to a file, for a budget of shots."""
    inputs, targets, split, differenced = goal.read(file, reading, tuning.shots)
    from ..support.plotting import save_figure
    from ..tuner import search
    from ..tuner.scoring import check_test_rows, held_out_errors

    plot = _check_output(out)
    if goal.test_fraction:
        check_test_rows(targets.to_numpy()[split:])
    found = search.tune(inputs[:split], targets[:split], **tuning.arguments(), **parallel.options())
    found = replace(found, difference=differenced)
    found.save(out)
    save_figure(found.plot(), plot)
    scores = {}
    if goal.test_fraction:
        scores = held_out_errors(found, inputs, targets.to_numpy(), split, tuning.seed)
    if as_json:
        errors = {name: getattr(found, name) for name in ("predicted_error", "bias", "shot_noise")}
        show_json({**found.record(), **errors, "differenced": differenced, "nrmse": scores})
    else:
        say(found)
        if scores:
            say(f"\nOn the last {len(inputs) - split:,} rows, which the tuning never saw:")
            show_table(["method", "test NRMSE"], ((k, f"{v:.3f}") for k, v in scores.items()))
    if differenced:
        note("It was tuned on the steps between values, and forecasts with it will use those.")
    note(f"Wrote {out} and {plot}")


def _check_output(out: Path) -> Path:
    """The plot's path. A minute of tuning should not be lost to a path that cannot be written."""
    import tempfile

    if out.is_dir() or out.suffix.lower() == ".png" or out.with_suffix(".png").is_dir():
        raise QRCError(f"--out names a design file with a plot beside it, which {out} cannot be.")
    out.parent.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=out.parent).close()
    return out.with_suffix(".png")
