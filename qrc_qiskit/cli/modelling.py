"""The options that `qrc forecast` and `qrc fit` share, and how they become a model."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from ..support.errors import QRCError
from .choices import Measuring, Reservoirs, Simulator, find_reservoir
from .options import option

HORIZON = 10
Leak = Annotated[
    float, option("Smooth the features: each row counts for this share, and the past for the rest.")
]


def given(options: Any) -> list[str]:
    """The flags of a group of options that differ from their defaults."""
    return [
        f"--{field.name.replace('_', '-')}"
        for field in dataclasses.fields(options)
        if getattr(options, field.name) != field.default
    ]


def refuse(flags: list[str], reason: str) -> None:
    """Refuse flags that would have no effect."""
    if flags:
        raise QRCError(f"{', '.join(flags)} would have no effect {reason}")


@dataclass
class Forecasting:
    """How a forecaster looks ahead."""

    horizon: Annotated[int | None, option(f"Steps to forecast. Default: {HORIZON}.")] = None
    strategy: Annotated[
        str | None, option("direct or closed-loop. Default: direct, if the series is long enough.")
    ] = None
    difference: Annotated[
        bool | None,
        option(
            "Model steps, not levels. Default: a tuned file's own, or by validation.",
            "--difference/--no-difference",
            show_default=False,
        ),
    ] = None

    def parameters(self, rows: int, reservoirs: Reservoirs) -> dict[str, Any]:
        """The arguments of a `Forecaster` that is to train on so many rows."""
        horizon = HORIZON if self.horizon is None else self.horizon
        strategy, difference = self.strategy, self.difference
        if strategy is None:
            # A direct fit loses a row for each step ahead, which a short series cannot spare. A
            # horizon far past the data stays direct, and so is refused.
            strategy = "closed-loop" if rows / 3 < horizon <= 2 * rows else "direct"
        if difference is None:
            difference = _as_tuned(reservoirs, "difference")
        return {
            "horizon": horizon,
            "strategy": strategy,
            "difference": "auto" if difference is None else difference,
        }


@dataclass
class Wiring:
    """How the columns reach the reservoir and the readout."""

    lags: Annotated[
        int | None, option("Last rows to put beside the features. Default: a tuned file's own.")
    ] = None
    repeats: Annotated[int | None, option("How many times each value is fed.")] = None
    interleave: Annotated[
        bool | None,
        option(
            "Feed all columns through one reservoir, so that they interact.",
            "--interleave/--no-interleave",
            show_default=False,
        ),
    ] = None
    leak: Leak = 1.0


def _as_tuned(reservoirs: Reservoirs, setting: str) -> Any:
    """The "lags" or "difference" that the given files were tuned for, if they say."""
    names = [name for name in reservoirs.reservoir or [] if name != "auto"]
    designs = [find_reservoir(name).design for name in names]
    # Only a tuned design has a `difference`, and in files older than both settings it is None.
    tuned = [design for design in designs if getattr(design, "difference", None) is not None]
    values = {getattr(design, setting) for design in tuned}
    if len(values) > 1:
        raise QRCError(f"The tuned files disagree about --{setting}. Give that option yourself.")
    return values.pop() if values else None


def model_parameters(
    reservoirs: Reservoirs,
    measuring: Measuring,
    simulator: Simulator,
    wiring: Wiring,
    *,
    search: bool,
) -> dict[str, Any]:
    """An estimator's arguments. With `search` or `--reservoir auto`, what is unset is "auto"."""
    from ..reservoirs.presets import PRESETS

    names = reservoirs.reservoir or []
    if "auto" in names:
        if len(names) > 1:
            raise QRCError("--reservoir auto chooses one reservoir, and goes with no other.")
        if measuring.measurement == "targeted":
            raise QRCError("--measurement targeted is planned for one reservoir: name it.")
        names, search = [], True
    named = dataclasses.replace(reservoirs, reservoir=names)
    parameters = named.parameters(measuring, sampled=simulator.sampled)
    # A preset goes by its name, so that a model can say which it has.
    found = zip(names or ["k9"], parameters["reservoir"], strict=True)
    parameters["reservoir"] = [name if name in PRESETS else one for name, one in found]
    if search:
        parameters |= {"lags": "auto", "repeats": "auto", "interleave": "auto"}
        if not names and measuring.measurement != "targeted":
            (measurement,) = parameters["measurement"]
            parameters.update(reservoir="auto", measurement=measurement, window=measuring.window)
        has_design = any(find_reservoir(name).design for name in names)
        if reservoirs.amplitude is None and not has_design:
            parameters["amplitude"] = "auto"
    if wiring.lags is None:
        wiring = dataclasses.replace(wiring, lags=_as_tuned(named, "lags"))
    flags = {name: value for name, value in vars(wiring).items() if value is not None}
    return parameters | flags | {"engine": simulator.resolve()}


def in_words(choices: Mapping[str, Any]) -> str:
    """A forecaster's `choices_` for a reader."""
    lags = "1 lag" if choices["lags"] == 1 else f"{choices['lags']} lags"
    form = "differenced" if choices["difference"] else "not differenced"
    if not choices["reservoir_used"]:
        return f"{lags}, {form}, and no weight on the reservoir"
    parts = [choices["reservoir"], f"amplitude {choices['amplitude']}"]
    if choices["interleave"]:
        parts.append("interleaved")
    if choices["repeats"] > 1:
        parts.append(f"{choices['repeats']} repeats")
    return ", ".join([*parts, lags, form, f"penalty {choices['penalty']:.0e}"])
