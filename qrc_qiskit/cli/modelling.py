"""The options that `qrc forecast` and `qrc fit` share, and how they become a model."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from ..support.errors import QRCError
from .choices import Readout, Reservoirs, Simulator, find_reservoir
from .options import option

HORIZON = 10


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
            "Model steps, not levels. Default: by validation.",
            "--difference/--no-difference",
            show_default=False,
        ),
    ] = None

    def parameters(self, rows: int) -> dict[str, Any]:
        """The arguments of a `Forecaster` that is to train on so many rows."""
        horizon = HORIZON if self.horizon is None else self.horizon
        # A direct fit loses a row for each step ahead, which a short series cannot spare.
        short = rows / 3 < horizon <= 2 * rows
        return {
            "horizon": horizon,
            "strategy": ("closed-loop" if short else "direct")
            if self.strategy is None
            else self.strategy,
            "difference": "auto" if self.difference is None else self.difference,
        }


@dataclass
class Wiring:
    """How the columns reach the reservoir and the readout."""

    lags: Annotated[int | None, option("Last rows that the readout gets beside the features.")] = (
        None
    )
    repeats: Annotated[int | None, option("How many times each value is fed.")] = None
    interleave: Annotated[
        bool | None,
        option(
            "Feed all columns through one reservoir, so that they interact.",
            "--interleave/--no-interleave",
            show_default=False,
        ),
    ] = None


def model_parameters(
    reservoirs: Reservoirs, readout: Readout, simulator: Simulator, wiring: Wiring, *, search: bool
) -> dict[str, Any]:
    """An estimator's arguments. With `search` or `--reservoir auto`, what is unset is "auto"."""
    names = reservoirs.reservoir or []
    if "auto" in names and len(names) > 1:
        raise QRCError("--reservoir auto chooses one reservoir, and goes with no other.")
    if names == ["auto"]:
        if readout.measurement == "targeted":
            raise QRCError("--measurement targeted is planned for one reservoir: name it.")
        names, search = [], True
    named = dataclasses.replace(reservoirs, reservoir=names)
    parameters = named.parameters(readout, sampled=simulator.sampled)
    from ..reservoirs.presets import PRESETS

    # A preset goes by its name, so that a model can say which it has.
    found = zip(names or ["k9"], parameters["reservoir"], strict=True)
    parameters["reservoir"] = [name if name in PRESETS else one for name, one in found]
    if search:
        parameters |= dict.fromkeys(vars(wiring), "auto")
        if not names and readout.measurement != "targeted":
            (measurement,) = parameters["measurement"]
            parameters |= {
                "reservoir": "auto",
                "measurement": measurement,
                "window": readout.window,
            }
        if reservoirs.amplitude is None and not any(find_reservoir(name)[1] for name in names):
            parameters["amplitude"] = "auto"
    own = {name: value for name, value in vars(wiring).items() if value is not None}
    return parameters | own | {"engine": simulator.resolve()}


def in_words(choices: Mapping[str, Any]) -> str:
    """A forecaster's `choices_` for a reader."""
    lags = f"{choices['lags']} lag{'s' * (choices['lags'] != 1)}"
    form = "differenced" if choices["difference"] else "not differenced"
    if not choices["reservoir_used"]:
        return f"{lags}, {form}, and no weight on the reservoir"
    parts = [choices["reservoir"], f"amplitude {choices['amplitude']}"]
    parts += ["interleaved"] * choices["interleave"]
    parts += [f"{choices['repeats']} repeats"] * (choices["repeats"] > 1)
    return ", ".join([*parts, lags, form, f"penalty {choices['penalty']:.0e}"])
