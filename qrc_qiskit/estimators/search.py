"""The search behind "auto". It fits and scores `ForecastModel`s, which know nothing of it.

Settings change one at a time while the quick score improves. The best and a few near it are then
refitted and made to forecast for real, with their clipping and their closed loop.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..support.progress import progress
from .forecast_model import ForecastModel, fit_scaler
from .limits import MARGIN
from .options import Options, is_auto, read_options
from .settings import IDEAL_ENGINE, Settings
from .trials import Trials

# What a change must gain to be kept, as a share of the error. Lags are cheap, and need less.
_GAIN, _GAIN_OF_LAGS = 0.01, 0.002
# What a reservoir must gain over the lags alone, beyond so many standard errors.
_GAIN_OF_A_RESERVOIR, _DOUBT = 0.02, 1.5
# From four qubits on a step takes 0.3 ms on Aer, so the search keeps the final fit to so many.
_SLOW_QUBITS, _MOST_STEPS_IN_A_ROW, _MOST_STEPS = 4, 4, 25_000
_ABOUT_TRIALS = 80


class Finalist(NamedTuple):
    """Settings, and the score of their real forecasts in each stretch of time."""

    settings: Settings
    scores: np.ndarray

    def gain(self, other: "Finalist", doubt: float = 0) -> float:
        """How much lower its scores are than the other's, less `doubt` standard errors."""
        count = len(self.scores)
        if count != len(other.scores) or count < (2 if doubt else 1):
            return 0.0
        gains = other.scores - self.scores
        margin = doubt * gains.std(ddof=1) / np.sqrt(count) if doubt else 0.0
        return float(gains.mean() - margin)

    def is_worth_a_reservoir(self, linear: "Finalist") -> bool:
        """Whether it beats the lags alone by enough, and by more than chance would."""
        return self.gain(linear, _DOUBT) > _GAIN_OF_A_RESERVOIR


def choose_settings(
    parameters: Mapping[str, Any],
    tables: Sequence[np.ndarray],
    num_drivers: int = 0,
    *,
    linear: bool = False,
) -> Settings:
    """A `Forecaster`'s settings, with each "auto" chosen on held-out parts of the tables.

    With `linear` they have no reservoir, and so are those of an autoregression.
    """
    start, options = read_options(parameters, tables, num_drivers)
    if linear:
        start = replace(start, reservoirs=())
        options = {**options, "reservoirs": [()]}
    fit_scaler(start, tables)  # Refuse data that no settings could take.
    if all(len(values) == 1 for values in options.values()):
        return start
    closed = parameters["strategy"] == "closed-loop"
    loop_horizon = int(parameters["horizon"]) if closed else None
    trials = Trials(start, tables, max(options["lags"]), loop_horizon)
    rows = sum(map(len, tables)) if is_auto(parameters["reservoir"]) else None
    with progress("Choosing settings", _ABOUT_TRIALS if start.on_folds else 2) as advance:
        search = Search(options, trials, rows, advance)
        if start.on_folds:
            return search.choose(start)
        best = search.best_differencing(start, near=False)
    return best.settings if len(best.scores) else replace(start, differenced=_drifts(tables))


def _drifts(tables: Sequence[np.ndarray]) -> bool:
    """With nothing to validate on: whether the steps vary far less than the values."""
    steps = np.concatenate([np.diff(table, axis=0) for table in tables])
    return bool((steps.var(axis=0) < np.concatenate(tables).var(axis=0) / 2).any())


class Search:
    """Looks through the options.

    Args:
        options: What each setting may be.
        trials: Scores them.
        rows: Those of the final fit, if the search picks the reservoir and so answers for the
            fit's time. Otherwise None.
        advance: Is told of each trial.
    """

    def __init__(
        self, options: Options, trials: Trials, rows: int | None, advance: Callable[[int], None]
    ) -> None:
        self._options = options
        self._trials = trials
        self._rows = rows
        self._advance = advance
        self._scores: dict[tuple[Any, ...], float] = {}

    def choose(self, start: Settings) -> Settings:
        """The best settings. If the lags alone do as well, the reservoir gets no weight."""
        if len(self._options["amplitudes"]) > 1 and self._trials.smooth:
            # A flow's response carries on a little past the range seen, where clipping would not.
            start = replace(start, headroom=MARGIN)
        if not start.lags:
            return self._best_with_reservoir(start, start).settings
        linear = self.best_differencing(replace(start, reservoirs=()), near=False)
        if not start.reservoirs:
            return linear.settings
        beside_lags = replace(linear.settings, reservoirs=start.reservoirs)
        best = self._best_with_reservoir(beside_lags, start)
        if best.is_worth_a_reservoir(linear):
            return best.settings
        return replace(beside_lags, reservoir_used=False)

    def best_differencing(self, settings: Settings, *, near: bool) -> Finalist:
        """Values or steps, whichever forecasts better with its own best lags."""
        return self._best(
            self._improve(replace(settings, differenced=differenced), "lags", near=near)
            for differenced in self._options["differenced"]
        )

    def _best_with_reservoir(self, settings: Settings, start: Settings) -> Finalist:
        best = self.best_differencing(self._descend(settings), near=True)
        if self._trials.loop_horizon is None or not self._trials.smooth:
            return best
        # On smooth data many lags make any reservoir look good for one step, so the descent may
        # stop at a weak one. Look again with few lags.
        if len(self._options["lags"]) > 1:
            for name in ("reservoirs", "repeats", "amplitudes"):
                start = self._improve(start, name)
            best = self._best([start], best)
        return self._steadied(best) if len(best.scores) else best

    def _descend(self, settings: Settings) -> Settings:
        """The first reservoir is quick to try, so the others start from its best settings."""
        first, *others = self._options["reservoirs"]
        for name in ("differenced", "repeats", "amplitudes", "lags"):
            settings = self._improve(settings, name)
        for reservoirs in others:
            other = replace(settings, reservoirs=reservoirs)
            if self._quick(other) == np.inf:
                other = replace(other, repeats=self._options["repeats"][0])
            settings = self._better(settings, other)
        for name in ("repeats", "amplitudes"):
            settings = self._improve(settings, name, near=True)
        for interleave in self._options["interleave"][1:]:
            other = replace(settings, interleave=interleave, reservoirs=first)
            settings = self._better(settings, other)
        return settings

    def _steadied(self, best: Finalist) -> Finalist:
        """Try what makes a long loop steadier: a wider swing, few lags, and higher penalties."""
        usual_amplitudes = self._options["amplitudes"][0]
        fewest_lags = self._options["lags"][0]
        if best.settings.amplitudes < usual_amplitudes:
            best = self._best([replace(best.settings, amplitudes=usual_amplitudes)], best)
        if best.settings.lags > fewest_lags:
            best = self._best([replace(best.settings, lags=fewest_lags)], best)
        model = ForecastModel.fit(best.settings, self._trials.tables, IDEAL_ENGINE)
        for factor in (1e3, 1e6):
            least = factor * model.readout.penalty.min()
            if higher := [penalty for penalty in best.settings.penalties if penalty >= least]:
                best = self._best([replace(best.settings, penalties=higher)], best)
        return best

    def _improve(self, settings: Settings, name: str, *, near: bool = False) -> Settings:
        """With the best option of one setting: of all, or of those next to the present one."""
        options = self._options[name]
        if len(options) == 1:
            return settings
        if near:
            options = sorted(options)
            at = options.index(getattr(settings, name))
            options = options[max(0, at - 1) : at + 2]
        gain = _GAIN_OF_LAGS if name == "lags" else _GAIN
        for option in options:
            settings = self._better(settings, replace(settings, **{name: option}), gain)
        return settings

    def _better(self, settings: Settings, other: Settings, gain: float = _GAIN) -> Settings:
        return other if self._quick(other) < self._quick(settings) - gain else settings

    def _quick(self, settings: Settings) -> float:
        values = (getattr(settings, name) for name in self._options if name != "reservoirs")
        key = (*map(id, settings.reservoirs), *values)
        if key not in self._scores:
            self._scores[key] = np.inf if self._too_slow(settings) else self._trials.quick(settings)
            self._advance(1)
        return self._scores[key]

    def _too_slow(self, settings: Settings) -> bool:
        """Whether a large reservoir that the search picked would make the final fit slow."""
        if self._rows is None or all(one.num_qubits < _SLOW_QUBITS for one in settings.reservoirs):
            return False
        columns = self._trials.tables[0].shape[1]
        if columns > 1 and not settings.interleave:
            return True
        steps = columns * settings.repeats
        too_many = steps > _MOST_STEPS_IN_A_ROW or self._rows * steps > _MOST_STEPS
        return settings.repeats > 1 and too_many

    def _best(self, candidates: Iterable[Settings], best: Finalist | None = None) -> Finalist:
        """The one whose real forecasts are best. Earlier ones win near ties."""
        for settings in candidates:
            finalist = Finalist(settings, self._trials.thorough(settings))
            self._advance(1)
            if best is None or finalist.gain(best) > _GAIN:
                best = finalist
        assert best is not None
        return best
