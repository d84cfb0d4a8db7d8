"""The error of reading a target from its own string, exactly, for independent uniform inputs.

Of all that lands on the string, only the target's own path correlates with the target. A readout
that uses other strings too can only do better.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import expit, logit

from ..measurement.grouping import best_fractions, commuting_settings, coverage, whole_shots
from ..measurement.targeted import MAX_BITS
from .screening import R_GRID, RouteCandidate
from .squares import Squares
from .targets import Encoding, rows_needed

_HARMLESS = 0.002  # What a longer window may add to the mean error.
_TYPICAL_R = np.array(0.8)


@dataclass(frozen=True, eq=False)
class Prediction:
    """A candidate with its r, window and measurement, and the NRMSE of each target.

    Attributes:
        generators: For each setting, the strings that generate it.
        shares: The shots of each setting.
    """

    candidate: RouteCandidate
    r: float
    window: int
    generators: np.ndarray
    shares: np.ndarray
    errors: np.ndarray


class ErrorModel:
    """Predicts one candidate's errors, and tunes what is left to choose."""

    def __init__(
        self,
        candidate: RouteCandidate,
        shots: int,
        encoding: Encoding,
        *,
        local: bool,
        window: int | None,
    ) -> None:
        self.candidate, self._shots, self._encoding = candidate, shots, encoding
        self._storage = storage = candidate.storage
        self._factors = storage.factors(np.array([candidate.damp]))
        self.window = max(window or 0, rows_needed(storage.reached))
        self._squares = Squares(storage, candidate.damp, encoding.cos_power)
        (power,) = storage.signal(self._factors, _TYPICAL_R, encoding).power
        weakness = 1 / power.clip(1e-30)
        follows_all = self._squares.follows_all
        self._generators = commuting_settings(
            storage.codes,
            weakness,
            storage.route.num_qubits,
            local=local,
            most=None if follows_all else MAX_BITS,
        )
        # Whether each setting reads each target's string.
        self._holds = coverage(self._generators, storage.codes, whole=follows_all)

    @property
    def settings(self) -> int:
        """How many commuting sets the targets need."""
        return len(self._generators)

    def fits(self, window: int) -> bool:
        """Whether the design could be simulated with this window."""
        return self._squares.fits(self._generators, window)

    def at(self, r: float, window: int | None = None) -> Prediction:
        """The prediction at one r, with the shots shared so as to minimise the mean error."""
        window = window or self.window
        power, share = self._storage.signal(self._factors, np.array(r), self._encoding)
        (explained,) = power * share
        squares = self._squares.at(r, window)

        def total(shares: np.ndarray) -> np.ndarray:
            """The mean square of each string's estimate: its own, and the shot noise."""
            return squares + (1 - squares) / (shares @ self._holds)

        shares = np.full(self.settings, self._shots / self.settings)
        for _ in range(3):
            # Weigh each string by how fast its error grows with its variance.
            slopes = explained / total(shares) ** 2 / np.sqrt(1 - explained / total(shares))
            weights = np.maximum(slopes / max(slopes.max(), 1e-300), 1e-9)
            shares = whole_shots(best_fractions(self._holds, weights, rounds=25), self._shots)
        errors = np.sqrt(1 - explained / total(shares))
        return Prediction(self.candidate, r, window, self._generators, shares, errors)

    def widened(self, prediction: Prediction) -> Prediction:
        """Lengthen the window by up to half, within the period, while the targets barely suffer.

        Real tasks rarely end at their last stated delay, and older inputs have their own strings.
        """
        walk = self._storage.route.walk(self._storage.write, 3 * self.window // 2)
        longest = len(np.unique(walk))
        longer = set(np.linspace(self.window, longest, 4).astype(int).tolist())
        for window in sorted(longer - {min(longer)}, reverse=True):
            if not self.fits(window):
                continue
            wider = self.at(prediction.r, window)
            if wider.errors.mean() <= prediction.errors.mean() + _HARMLESS:
                return wider
        return prediction

    def tuned(self, evaluations: int) -> Prediction:
        """The prediction at the best r, by a bounded search on the odds r²/(1 − r²)."""

        def at_odds(log_odds: float) -> Prediction:
            return self.at(round(float(np.sqrt(expit(log_odds))), 4))

        found = minimize_scalar(
            lambda log_odds: at_odds(log_odds).errors.mean(),
            bounds=logit(R_GRID[[0, -1]] ** 2),
            options={"xatol": 0.02, "maxiter": evaluations},
        )
        return at_odds(found.x)
