"""qrc compare"""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ..support.errors import QRCError
from .choices import MEASUREMENT_NAMES, RESERVOIR_HELP, Measuring, Simulator, find_reservoir
from .options import Json, Parallel, option
from .reading import DataFile, Reading
from .terminal import note, say, show_json, show_table

if TYPE_CHECKING:
    from ..comparison.table import Comparison

DEFAULT_RESERVOIRS = ("k9", "k15", "ising")


def _several(text: str) -> Any:
    return option(text, metavar="A,B,...")


def _numbers(texts: list[str] | None, flag: str, kind: Callable[[str], float]) -> Any:
    """The numbers of an option that may be repeated, or hold several between commas."""
    if not texts:
        return None
    try:
        return [kind(part) for text in texts for part in text.split(",")]
    except ValueError as error:
        wanted = "whole numbers" if kind is int else "numbers"
        raise QRCError(f"{flag} takes {wanted} between commas, not {' '.join(texts)!r}.") from error


@dataclass
class Contenders:
    """Who is compared, and what validation may choose for each."""

    reservoir: Annotated[
        list[str] | None, option(f"{RESERVOIR_HELP} Repeat it. Default: k9, k15 and ising.")
    ] = None
    measurement: Annotated[
        list[str] | None,
        option(
            f"{MEASUREMENT_NAMES}. Give one for all, or repeat it for each reservoir. Default: a "
            "design's own; else shadows, or probabilities if the step measures."
        ),
    ] = None
    window: Annotated[
        list[str] | None,
        _several("Windows to choose from. Default: a design's own; else all, or on a device 10."),
    ] = None
    amplitude: Annotated[
        list[str] | None,
        _several("Amplitudes to choose from. Default: a tuned design's own, or 0.1,0.25,0.5."),
    ] = None
    leak: Annotated[list[str] | None, _several("Leaks to choose from. Default: 1.")] = None

    def by_name(self) -> dict[str, dict[str, Any]]:
        """The contenders, as `qrc.compare` takes them."""
        choices = {
            "window": _numbers(self.window, "--window", int),
            "amplitude": _numbers(self.amplitude, "--amplitude", float),
            "leak": _numbers(self.leak, "--leak", float),
        }
        given = {name: values for name, values in choices.items() if values}
        pairs = self._pairs()
        contenders = {}
        for name, kind in pairs:
            reservoir, design = find_reservoir(name)
            contender = {"reservoir": design or reservoir, **given}
            if kind is not None:
                measuring = Measuring(kind, window=max(given["window"]) if self.window else None)
                contender["measurement"], _ = measuring.resolve(reservoir, design, sampled=True)
            contenders[f"{name} ({kind})" if len(self.measurement or ()) > 1 else name] = contender
        if len(contenders) < len(pairs):
            raise QRCError("A reservoir is listed twice with the same measurement. List it once.")
        return contenders

    def _pairs(self) -> list[tuple[str, str | None]]:
        """Each reservoir with its measurement. A single one of either goes with all the others."""
        names = self.reservoir or DEFAULT_RESERVOIRS
        kinds: list[str | None] = [*self.measurement] if self.measurement else [None]
        if len(names) == 1 or len(kinds) == 1:
            return [(name, kind) for name in names for kind in kinds]
        if len(names) != len(kinds):
            raise QRCError(
                f"{len(kinds)} measurements for {len(names)} reservoirs. Give --measurement once, "
                "or once for each --reservoir."
            )
        return list(zip(names, kinds, strict=True))


def compare(
    file: DataFile,
    contenders: Contenders,
    reading: Reading,
    simulator: Simulator,
    parallel: Parallel,
    shots: Annotated[
        list[str] | None, _several("Budgets, in shots for each row. Default: 100,1000,10000.")
    ] = None,
    qpu_seconds: Annotated[
        list[str] | None, _several("Or budgets of QPU time on --backend, for all rows.")
    ] = None,
    target: Annotated[
        list[str] | None,
        option("Predict this column from the --column ones, instead of forecasting. Repeat it."),
    ] = None,
    horizon: Annotated[int, option("How many rows ahead the forecast or the target lies.")] = 1,
    test_fraction: Annotated[
        float, option("The share of the rows, at the end, to test on.")
    ] = 0.25,
    seeds: Annotated[int, option("How many records of shots to draw.")] = 5,
    out: Annotated[Path, option("The folder for compare.csv and compare.png.")] = Path("results"),
    as_json: Json = False,
) -> None:
    """Test several reservoirs on a file at equal shots or QPU time. Nothing is sent."""
    if target and not reading.column:
        raise QRCError("With --target, name the inputs with --column.")
    budgets = {
        "shots": _numbers(shots, "--shots", int),
        "qpu_seconds": _numbers(qpu_seconds, "--qpu-seconds", float),
    }
    values = reading.read(file, [*(reading.column or []), *(target or [])]).values
    from ..comparison import compare as comparison
    from ..support.plotting import save_figure

    named = contenders.by_name()
    out.mkdir(parents=True, exist_ok=True)  # Before the work, which a bad path would waste.
    table = comparison.compare(
        named,
        X=values[:, : -len(target)] if target else values,
        y=values[:, -len(target) :] if target else None,
        engine=None if simulator == Simulator() else simulator.resolve(),
        horizon=horizon,
        test_fraction=test_fraction,
        seeds=seeds,
        **budgets,
        **parallel.options(),
    )
    _write_table(table, out / "compare.csv")
    save_figure(table.plot(), out / "compare.png")
    if as_json:
        show_json({"results": json.loads(table.to_json(orient="records", double_precision=15))})
    else:
        _show_summary(table)
    note(f"Wrote {out / 'compare.csv'} and {out / 'compare.png'}")


def _write_table(table: "Comparison", path: Path) -> None:
    from ..files.output import as_text
    from ..support.storage import write_text

    safe = table.assign(contender=table["contender"].map(as_text))
    write_text(path, safe.to_csv(index=False, lineterminator="\n"))


def _show_summary(table: "Comparison") -> None:
    def cell(median: float, least: float, most: float) -> str:
        if math.isnan(median):
            return "not run"
        return f"{median:.3f}" if least == most else f"{median:.3f} ({least:.3f}–{most:.3f})"

    summary = table.summary()
    unit = "shots" if summary.index.names[1] == "shots" else "s"
    header = [f"{budget:,.10g} {unit}" for budget in summary.index.unique(1)]
    rows = [
        [name, *(cell(*errors) for errors in own.itertuples(index=False))]
        for name, own in summary.groupby("contender", sort=False)
    ]
    say(f"Test NRMSE: the median over {table['seed'].nunique()} seed(s), and the range.")
    show_table(["contender", *header], rows)
    remarks = table.loc[table["nrmse"].notna() & (table["note"] != ""), ["contender", "note"]]
    for name, remark in remarks.drop_duplicates().itertuples(index=False):
        note(f"Note: {name}: {remark}.")
