"""Choose a forecaster's settings.

They change one at a time while the quick score improves. The best and a few near it are then
refitted and made to forecast for real, with their clipping and their closed loop.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..support.progress import progress
from .limits import MARGIN
from .predictor import Recipe
from .space import Settings, Space
from .trials import Trials

# What a change must gain, and what a reservoir must add beyond so many standard errors.
_STEP, _WORTH, _DOUBT = 0.01, 0.02, 1.5
_ABOUT_TRIALS = 80


class _Tested(NamedTuple):
    settings: Settings
    recipe: Recipe
    scores: np.ndarray

    def gain(self, other: "_Tested", doubt: float = 0) -> float:
        """How much lower its scores are than the other's, less `doubt` standard errors."""
        count = len(self.scores)
        if count != len(other.scores) or count < (2 if doubt else 1):
            return 0.0
        gains = other.scores - self.scores
        return float(gains.mean() - (doubt and doubt * gains.std(ddof=1) / np.sqrt(count)))


@dataclass
class _Search:
    space: Space
    trials: Trials

    def better(self, settings: Settings, change: Settings, step: float = _STEP) -> Settings:
        other = {**settings, **change}
        return other if self.trials.quick(other) < self.trials.quick(settings) - step else settings

    def improve(self, settings: Settings, name: str, *, near: bool = False) -> Settings:
        """With the best option of one setting: of all, or of those next to the present one."""
        options = self.space.options[name]
        if near and len(options) > 1:
            at = sorted(options).index(settings[name])
            options = sorted(options)[max(0, at - 1) : at + 2]
        for option in options if len(options) > 1 else []:
            settings = self.better(settings, {name: option}, _STEP / 5 if name == "lags" else _STEP)
        return settings

    def descend(self, settings: Settings) -> Settings:
        """The first reservoir is quick to try, so the others start from its best settings."""
        first = settings["reservoir"]
        for name in ("difference", "repeats", "amplitude", "lags"):
            settings = self.improve(settings, name)
        for reservoir in self.space.options["reservoir"][1:]:
            change = {"reservoir": reservoir}
            if self.trials.quick({**settings, **change}) == np.inf:
                change["repeats"] = self.space.options["repeats"][0]
            settings = self.better(settings, change)
        for name in ("repeats", "amplitude"):
            settings = self.improve(settings, name, near=True)
        for interleave in self.space.options["interleave"][1:]:
            settings = self.better(settings, {"interleave": interleave, "reservoir": first})
        return settings

    def afresh(self) -> Iterator[Settings]:
        """For a long loop, the best reservoir with few lags.

        On smooth data many lags make any reservoir look good for one step, so `descend` may stop at
        a weak one.
        """
        if self.space.closed and self.trials.smooth and len(self.space.options["lags"]) > 1:
            settings = self.space.start
            for name in ("reservoir", "repeats", "amplitude"):
                settings = self.improve(settings, name)
            yield settings

    def best(self, finalists: Iterable[Settings], best: _Tested | None = None) -> _Tested:
        """Earlier finalists win near ties."""
        for settings in finalists:
            recipe = self.space.recipe(settings)
            found = _Tested(settings, recipe, self.trials.tested(recipe))
            best = found if best is None or found.gain(best) > _STEP else best
        assert best is not None
        return best

    def each_difference(self, settings: Settings, *, near: bool) -> Iterator[Settings]:
        for difference in self.space.options["difference"]:
            yield self.improve({**settings, "difference": difference}, "lags", near=near)

    def steadied(self, best: _Tested) -> _Tested:
        """Try what makes a long loop steadier: a wider swing, few lags, and higher penalties."""
        if not (self.space.closed and self.trials.smooth and len(best.scores)):
            return best
        for name, pick in (("amplitude", max), ("lags", min)):
            options = self.space.options[name]
            now = best.settings[name]
            if len(options) > 1 and (option := pick(options[0], now)) != now:
                best = self.best([{**best.settings, name: option}], best)
        least = best.recipe.fit(self.trials.tables, "direct").readout.penalty.min()
        for factor in (1e3, 1e6):
            if grid := [penalty for penalty in best.recipe.penalties if penalty >= least * factor]:
                recipe = replace(best.recipe, penalties=grid)
                found = _Tested(best.settings, recipe, self.trials.tested(recipe))
                best = found if found.gain(best) > _STEP else best
        return best


def choose(space: Space, tables: Sequence[np.ndarray]) -> tuple[Settings, Recipe]:
    """The settings that forecast held-out parts of the tables best, and their recipe."""
    start = space.start
    space.recipe(start).check(tables)
    if all(len(options) == 1 for options in space.options.values()):
        return start, space.recipe(start)
    with progress("Choosing settings", _ABOUT_TRIALS if space.base.on_folds else 2) as tick:
        search, linear = _Search(space, Trials(space, tables, tick)), None
        if not space.base.on_folds:
            best = search.best(search.each_difference(start, near=False))
            return best[:2] if len(best.scores) else _guess(space, tables)
        if len(space.options["amplitude"]) > 1 and search.trials.smooth:
            # A flow's response carries on a little past the range seen, where clipping would not.
            space = replace(space, base=replace(space.base, headroom=MARGIN))
            search = _Search(space, Trials(space, tables, tick))
        if start["lags"]:
            linear = search.best(search.each_difference({**start, "reservoir": None}, near=False))
            if start["reservoir"] is None:
                return linear[:2]
            start = {**linear.settings, "reservoir": start["reservoir"]}
        best = search.best(search.each_difference(search.descend(start), near=True))
        best = search.steadied(search.best(search.afresh(), best))
    if linear is None or best.gain(linear, _DOUBT) > _WORTH:
        return best[:2]
    return start, replace(space.recipe(start), muted=True)


def _guess(space: Space, tables: Sequence[np.ndarray]) -> tuple[Settings, Recipe]:
    """With nothing to validate on, difference if steps vary far less than levels."""
    steps = np.concatenate([np.diff(table, axis=0) for table in tables])
    drifts = (steps.var(axis=0) < np.concatenate(tables).var(axis=0) / 2).any()
    settings = {**space.start, "difference": bool(drifts)}
    return settings, space.recipe(settings)
