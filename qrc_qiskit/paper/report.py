"""Regenerate figures and tables, and set the paper's numbers beside ours."""

import dataclasses
import importlib
import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Unpack

from ..support.checks import check_choice, check_integer
from ..support.plotting import save_figure
from ..support.storage import PathLike, to_json, write_text
from ..support.sweeps import SweepOptions
from .common import Settings

NAMES = (
    "fig1",
    "fig2",
    "fig3",
    "fig4",
    "fig-s1",
    "fig-s2",
    "fig-s3",
    "fig-s4",
    "fig-s5",
    "table-s1",
    "table-s2",
    "selection",
)
QUICK = "Quick protocol: fewer samples than the paper's, so figures are rough."


def reproduce(
    names: Sequence[str] | str,
    out: PathLike,
    *,
    quick: bool = False,
    seed: int = 0,
    announce: Callable[[str], object] = lambda name: None,
    **options: Unpack[SweepOptions],
) -> list[dict[str, Any]]:
    """Write NAME.png and NAME.json for each name (or "all"), and report.md and report.json.

    Finished work is kept in OUT/cache, so a killed run resumes. `announce` is called with each name
    as it starts.

    Returns:
        The claims, each with its name, claim, paper, measured, holds and note.
    """
    asked = [
        check_choice(name, "figure", (*NAMES, "all"))
        for name in ([names] if isinstance(names, str) else names)
    ]
    folder, claims = Path(out), []
    folder.mkdir(parents=True, exist_ok=True)
    options = {"cache": folder / "cache", **options}
    settings = Settings(quick, check_integer(seed, "seed", least=0), options)
    for name in NAMES if "all" in asked else dict.fromkeys(asked):
        announce(name)
        module = importlib.import_module(f".{name.replace('-', '_')}", __package__)
        # Checks and plots see only what the JSON holds.
        data = json.loads(to_json(module.compute(settings)))
        write_text(folder / f"{name}.json", to_json({"quick": quick, "seed": seed, "data": data}))
        figure = module.plot(data)
        if quick:
            figure.suptitle(QUICK, fontsize=9)
        save_figure(figure, folder / f"{name}.png")
        claims += [{"name": name, **dataclasses.asdict(claim)} for claim in module.claims(data)]
    write_text(
        folder / "report.json", to_json({"quick": quick, "seed": seed, "claims": claims}, indent=1)
    )
    write_text(folder / "report.md", _markdown(claims, quick, seed))
    return claims


def shown(value: Any) -> str:
    """A claim's value as text."""
    return (
        ", ".join(f"({shown(v)})" if isinstance(v, list) else str(v) for v in value)
        if isinstance(value, list)
        else str(value)
    )


def verdict(claims: list[dict[str, Any]], quick: bool) -> str:
    """How many claims hold, and under which protocol."""
    held = sum(claim["holds"] for claim in claims)
    return f"{held} of {len(claims)} claims hold. {QUICK if quick else 'Full protocol.'}"


def _markdown(claims: list[dict[str, Any]], quick: bool, seed: int) -> str:
    lines = [
        "# The claims of arXiv:2607.29219",
        "",
        f"{verdict(claims, quick)} Seed {seed}.",
        "",
        "| source | claim | paper | measured | holds | note |",
        "| --- | --- | --- | --- | --- | --- |",
    ]
    for c in claims:
        cells = (
            c["name"],
            c["claim"],
            shown(c["paper"]),
            shown(c["measured"]),
            "yes" if c["holds"] else "**no**",
            c["note"],
        )
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"
