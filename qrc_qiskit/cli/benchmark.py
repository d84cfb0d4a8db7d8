"""qrc benchmark"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from ..support.errors import QRCError
from .choices import RESERVOIR_HELP, Measuring, Simulator, find_reservoir
from .options import Json, Parallel, Seed, option
from .terminal import note, say, show_json, show_table

_TARGETS = {"linear": "u[t-q]", "product": "u[t-q]*u[t-1]"}
_MEASUREMENTS = {"exact": "exact", "shadow": "shots"}


def _show_delays(data: dict) -> None:
    for task, target in _TARGETS.items():
        say(f"NRMSE of {target}, with the standard error of its last digits")
        columns = {}
        for name, result in data.items():
            for kind, label in _MEASUREMENTS.items():
                curve = zip(result["nrmse"][task][kind], result["error"][task][kind], strict=True)
                cells = [f"{mean:.3f}({1000 * error:.0f})" for mean, error in curve]
                columns[f"{name}\n{label}"] = cells
        delays = next(iter(data.values()))["delays"]
        show_table(["q", *columns], zip(delays, *columns.values(), strict=True))
        say("")


def _show_summary(data: dict) -> None:
    from ..paper.fig4 import LOST, early_mean, lost

    say("Recall of a random signal u: mean NRMSE for q = 2..8 (0 is perfect, 1 is none)")
    cases = [(task, kind) for task in _TARGETS for kind in _MEASUREMENTS]
    header = [f"{_TARGETS[task]}\n{_MEASUREMENTS[kind]}" for task, kind in cases]
    rows = []
    for name, result in data.items():
        means = [f"{early_mean(result, task, kind):.2f}" for task, kind in cases]
        rows.append([name, *means, min(lost(result, "linear", "shadow"), default="none")])
    show_table(["reservoir", *header, "first q\nlost"], rows)
    say(f"Lost means an NRMSE of u[t-q] above {LOST}, with shots.")


def benchmark(
    measuring: Measuring,
    simulator: Simulator,
    parallel: Parallel,
    reservoir: Annotated[
        list[str] | None, option(f"{RESERVOIR_HELP} Repeat it. Default: k9, k15 and ising.")
    ] = None,
    sequences: Annotated[int, option("Independent signals.")] = 4,
    draws: Annotated[int, option("Shot records for each signal.")] = 4,
    seed: Seed = 0,
    out: Annotated[Path, option("The folder for benchmark.png and benchmark.json.")] = Path(
        "results"
    ),
    resume: Annotated[
        bool, option("Keep finished items in OUT/cache, and reuse them.", "--resume")
    ] = False,
    as_json: Json = False,
    summary: Annotated[
        bool, option("Print one line for each reservoir, not every delay.", "--summary")
    ] = False,
) -> None:
    """Run the paper's Figure 4: memory, exact and with shots."""
    from ..learning.protocol import Protocol
    from ..paper import fig4
    from ..paper.common import MODELS
    from ..support.plotting import save_figure
    from ..support.storage import to_json, write_text

    if measuring.measurement == "exact":
        raise QRCError(
            "The benchmark always includes exact values. --measurement chooses what is beside them."
        )
    if summary and as_json:
        raise QRCError("--json prints every delay, and --summary a short table. Choose one.")
    # Reservoirs with the same measurement and window go through one sweep.
    groups: dict[tuple, dict] = {}
    for name in reservoir or MODELS:
        one, design = find_reservoir(name)
        measurement_and_window = measuring.resolve(one, design, sampled=True)
        groups.setdefault(measurement_and_window, {})[name] = one
    protocol = Protocol(sequences=sequences, draws=draws, seed=seed, engine=simulator.resolve())
    out.mkdir(parents=True, exist_ok=True)
    options = parallel.options() | {"cache": out / "cache" if resume else None}
    data: dict = {}
    for (measurement, window), members in groups.items():
        data |= fig4.curves(members, measurement, replace(protocol, window=window), **options)
    write_text(out / "benchmark.json", to_json(data, indent=1))
    save_figure(fig4.plot(data), out / "benchmark.png")
    if as_json:
        show_json(data)
    elif summary:
        _show_summary(data)
    else:
        _show_delays(data)
    note(f"The plot is in {out / 'benchmark.png'}, and its numbers in {out / 'benchmark.json'}")
