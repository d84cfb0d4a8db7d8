"""Regenerate figures and tables, and set the paper's numbers beside ours."""

import dataclasses
import importlib
import itertools
import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Unpack

from ..support.checks import check_choice, check_integer
from ..support.errors import QRCError
from ..support.plotting import save_figure
from ..support.storage import PathLike, to_json, write_text
from ..support.sweeps import SweepOptions, sweep
from .common import PaperOptions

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

    Every claim about a reservoir is measured on its step, never taken from the paper's formulas.

    Args:
        names: One or more of fig1 to fig4, fig-s1 to fig-s5, table-s1, table-s2, selection and all.
        out: The folder to write to. Finished work is kept in OUT/cache, so a killed run resumes.
        quick: Use fewer samples than the paper. Every output then says so.
        seed: Seeds all signals, shots and random reservoirs.
        announce: Called with each name as its work starts.
        **options: `jobs`, `scheduler` and `cache`, as in `sweep`.

    Returns:
        One dict for each claim, with its figure's `name`, the `claim`, the `paper`'s value, the
        `measured` one, whether it `holds`, a `note`, and whether the bound is `ours`.

    Raises:
        QRCError: A name is unknown, or an option is unusable.
        OSError: `out` cannot be written.

    Examples:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     claims = reproduce("table-s1", folder)
        >>> claims[0]["measured"], claims[0]["holds"]
        ([2, 2, 6, 12], True)
    """
    asked = [
        check_choice(name, "figure", (*NAMES, "all"))
        for name in ([names] if isinstance(names, str) else names)
    ]
    if not asked:
        raise QRCError("names is empty: give at least one, or 'all'.")
    folder = Path(out)
    claims = []
    seed = check_integer(seed, "seed", least=0)
    sweep(abs, [], **options)  # Checks the options, even for a figure that has no sweep.
    folder.mkdir(parents=True, exist_ok=True)
    paper_options = PaperOptions(quick, seed, {"cache": folder / "cache", **options})
    for name in NAMES if "all" in asked else dict.fromkeys(asked):
        announce(name)
        module = importlib.import_module(f".{name.replace('-', '_')}", __package__)
        # Checks and plots see only what the JSON holds.
        data = json.loads(to_json(module.compute(paper_options)))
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
    if not isinstance(value, list):
        return str(value)
    return ", ".join(f"({shown(v)})" if isinstance(v, list) else str(v) for v in value) or "none"


def verdict(claims: list[dict[str, Any]], quick: bool) -> str:
    """How many claims hold, how many by a bound of ours, and under which protocol."""
    held = sum(claim["holds"] for claim in claims)
    ours = [claim["holds"] for claim in claims if claim["ours"]]
    return (
        f"{held} of {len(claims)} claims hold. The bound is ours, not the paper's, in "
        f"{len(ours)} of the {len(claims)}, of which {sum(ours)} hold. "
        f"{QUICK if quick else 'Full protocol.'}"
    )


def _markdown(claims: list[dict[str, Any]], quick: bool, seed: int) -> str:
    """The claims as a table. Many share a note, so each note stands once, as a footnote."""
    notes = list(dict.fromkeys(claim["note"] for claim in claims if claim["note"]))
    lines = [
        "# The claims of arXiv:2607.29219",
        "",
        f"{verdict(claims, quick)} Seed {seed}.",
        "",
        "| claim | paper | measured | holds |",
        "| --- | --- | --- | --- |",
    ]
    for name, of_one_figure in itertools.groupby(claims, key=lambda claim: claim["name"]):
        lines.append(f"| **{name}** ||||")
        for claim in of_one_figure:
            mark = f"<sup>{notes.index(claim['note']) + 1}</sup>" if claim["note"] else ""
            values = f"{shown(claim['paper'])} | {shown(claim['measured'])}"
            holds = "yes" if claim["holds"] else "**no**"
            lines.append(f"| {claim['claim']}{mark} | {values} | {holds} |")
    if notes:
        lines += ["", *(f"{number}. {note}" for number, note in enumerate(notes, start=1))]
    return "\n".join(lines) + "\n"
