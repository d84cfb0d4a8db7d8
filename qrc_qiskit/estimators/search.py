"""The search behind "auto". It fits and scores `ForecastModel`s, which know nothing of it.

Parameters change one at a time while the quick score improves. The best and a few near it are then
refitted and made to forecast for real, with their clipping and their closed loop.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..support.progress import progress
from .config import IDEAL_ENGINE, ModelConfig
from .forecast_model import ForecastModel, fit_scaler
from .limits import MARGIN
from .options import Options, is_auto, read_options
from .trials import Trials

# What a change must gain to be kept, as a share of the error. Lags are cheap, and need less.
_GAIN, _GAIN_OF_LAGS = 0.01, 0.002
# What a reservoir must gain over the lags alone, beyond so many standard errors.
_GAIN_OF_A_RESERVOIR, _DOUBT = 0.02, 1.5
# From four qubits on a step takes 0.3 ms on Aer, so the search keeps the final fit to so many.
_SLOW_QUBITS, _MOST_STEPS_IN_A_ROW, _MOST_STEPS = 4, 4, 25_000
_ABOUT_TRIALS = 80


class Finalist(NamedTuple):
    """A configuration, and the score of its real forecasts in each stretch of time."""

    config: ModelConfig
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


def choose_config(
    parameters: Mapping[str, Any],
    tables: Sequence[np.ndarray],
    num_drivers: int = 0,
    *,
    linear: bool = False,
) -> ModelConfig:
    """A `Forecaster`'s config, with each "auto" chosen on held-out parts of the tables.

    With `linear` it has no reservoir, and so is that of an autoregression.
    """
    start, options = read_options(parameters, tables, num_drivers)
    if linear:
        start = replace(start, reservoirs=())
        options = {**options, "reservoirs": [()]}
    fit_scaler(start, tables)  # Refuse data that no config could take.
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
    return best.config if len(best.scores) else replace(start, differenced=_drifts(tables))


def _drifts(tables: Sequence[np.ndarray]) -> bool:
    """With nothing to validate on: whether the steps vary far less than the values."""
    steps = np.concatenate([np.diff(table, axis=0) for table in tables])
    return bool((steps.var(axis=0) < np.concatenate(tables).var(axis=0) / 2).any())


class Search:
    """Looks through the options.

    Args:
        options: What each parameter may be.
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

    def choose(self, start: ModelConfig) -> ModelConfig:
        """The best config. If the lags alone do as well, the reservoir gets no weight."""
        if len(self._options["amplitudes"]) > 1 and self._trials.smooth:
            # A flow's response carries on a little past the range seen, where clipping would not.
            start = replace(start, headroom=MARGIN)
        if not start.lags:
            return self._best_with_reservoir(start, start).config
        linear = self.best_differencing(replace(start, reservoirs=()), near=False)
        if not start.reservoirs:
            return linear.config
        beside_lags = replace(linear.config, reservoirs=start.reservoirs)
        best = self._best_with_reservoir(beside_lags, start)
        if best.is_worth_a_reservoir(linear):
            return best.config
        return replace(beside_lags, reservoir_used=False)

    def best_differencing(self, config: ModelConfig, *, near: bool) -> Finalist:
        """Values or steps, whichever forecasts better with its own best lags."""
        return self._best(
            self._improve(replace(config, differenced=differenced), "lags", near=near)
            for differenced in self._options["differenced"]
        )

    def _best_with_reservoir(self, config: ModelConfig, start: ModelConfig) -> Finalist:
        best = self.best_differencing(self._descend(config), near=True)
        if self._trials.loop_horizon is None or not self._trials.smooth:
            return best
        # On smooth data many lags make any reservoir look good for one step, so the descent may
        # stop at a weak one. Look again with few lags.
        if len(self._options["lags"]) > 1:
            for name in ("reservoirs", "repeats", "amplitudes"):
                start = self._improve(start, name)
            best = self._best([start], best)
        return self._steadied(best) if len(best.scores) else best

    def _descend(self, config: ModelConfig) -> ModelConfig:
        """The first reservoir is quick to try, so the others start from its best config."""
        first, *others = self._options["reservoirs"]
        for name in ("differenced", "repeats", "amplitudes", "lags"):
            config = self._improve(config, name)
        for reservoirs in others:
            other = replace(config, reservoirs=reservoirs)
            if self._quick(other) == np.inf:
                other = replace(other, repeats=self._options["repeats"][0])
            config = self._better(config, other)
        for name in ("repeats", "amplitudes"):
            config = self._improve(config, name, near=True)
        for interleave in self._options["interleave"][1:]:
            other = replace(config, interleave=interleave, reservoirs=first)
            config = self._better(config, other)
        return config

    def _steadied(self, best: Finalist) -> Finalist:
        """Try what makes a long loop steadier: a wider swing, few lags, and higher penalties."""
        usual_amplitudes = self._options["amplitudes"][0]
        fewest_lags = self._options["lags"][0]
        if best.config.amplitudes < usual_amplitudes:
            best = self._best([replace(best.config, amplitudes=usual_amplitudes)], best)
        if best.config.lags > fewest_lags:
            best = self._best([replace(best.config, lags=fewest_lags)], best)
        model = ForecastModel.fit(best.config, self._trials.tables, IDEAL_ENGINE)
        for factor in (1e3, 1e6):
            least = factor * model.readout.penalty.min()
            if higher := [penalty for penalty in best.config.penalties if penalty >= least]:
                best = self._best([replace(best.config, penalties=higher)], best)
        return best

    def _improve(self, config: ModelConfig, name: str, *, near: bool = False) -> ModelConfig:
        """With the best option of one parameter: of all, or of those next to the present one."""
        options = self._options[name]
        if len(options) == 1:
            return config
        if near:
            options = sorted(options)
            at = options.index(getattr(config, name))
            options = options[max(0, at - 1) : at + 2]
        gain = _GAIN_OF_LAGS if name == "lags" else _GAIN
        for option in options:
            config = self._better(config, replace(config, **{name: option}), gain)
        return config

    def _better(self, config: ModelConfig, other: ModelConfig, gain: float = _GAIN) -> ModelConfig:
        return other if self._quick(other) < self._quick(config) - gain else config

    def _quick(self, config: ModelConfig) -> float:
        values = (getattr(config, name) for name in self._options if name != "reservoirs")
        key = (*map(id, config.reservoirs), *values)
        if key not in self._scores:
            self._scores[key] = np.inf if self._too_slow(config) else self._trials.quick(config)
            self._advance(1)
        return self._scores[key]

    def _too_slow(self, config: ModelConfig) -> bool:
        """Whether a large reservoir that the search picked would make the final fit slow."""
        if self._rows is None or all(one.num_qubits < _SLOW_QUBITS for one in config.reservoirs):
            return False
        columns = self._trials.tables[0].shape[1]
        if columns > 1 and not config.interleave:
            return True
        steps = columns * config.repeats
        too_many = steps > _MOST_STEPS_IN_A_ROW or self._rows * steps > _MOST_STEPS
        return config.repeats > 1 and too_many

    def _best(self, candidates: Iterable[ModelConfig], best: Finalist | None = None) -> Finalist:
        """The one whose real forecasts are best. Earlier ones win near ties."""
        for config in candidates:
            finalist = Finalist(config, self._trials.thorough(config))
            self._advance(1)
            if best is None or finalist.gain(best) > _GAIN:
                best = finalist
        assert best is not None
        return best
