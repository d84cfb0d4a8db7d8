"""How copies share the settings and shots of a row."""

import functools
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...measurement.settings import MeasurementSettings

_WORTH_A_CIRCUIT = 0.1


@dataclass(frozen=True, eq=False)
class CopySettings:
    """The circuits of one row. Every row has the same, so a feature's mix of copies never changes.

    Attributes:
        table: The setting that each copy measures in each circuit, shape (circuits, copies).
        shots: Those of each circuit. None for one copy, where `MeasurementSettings.allocate` says.
    """

    table: np.ndarray
    shots: np.ndarray | None = None

    @classmethod
    def share(cls, settings: MeasurementSettings, copies: int) -> Self:
        """Give every setting at least its shots, in few circuits and with no copy idle."""
        if copies == 1:
            return cls(np.arange(settings.count)[:, None])
        needs = settings.mean_shots
        neediest_first = np.argsort(-needs, kind="stable")[: np.count_nonzero(needs)]
        table, shots = [], []
        for group in np.split(neediest_first, _cuts(needs[neediest_first].tolist(), copies)):
            copies_of = _apportion(tuple(needs[group]), copies)
            table.append(group[_dealt_in_turn(copies_of)])
            shots.append(np.ceil(needs[group] / copies_of).max())
        return cls(np.array(table), np.array(shots, dtype=np.int64))

    @property
    def copies(self) -> int:
        """How many run side by side."""
        return self.table.shape[1]

    def taken(self, settings: MeasurementSettings) -> MeasurementSettings:
        """The settings with the shots that these circuits really take."""
        if self.shots is None:
            return settings
        shares = np.zeros(settings.count, np.int64)
        np.add.at(shares, self.table, self.shots[:, None])
        return replace(settings, shots=int(shares.sum()), shares=shares, random=False)

    def allocate(self, settings: MeasurementSettings, keys: np.ndarray) -> np.ndarray:
        """Shots for each (row, circuit), given a random key for each row."""
        if self.shots is None:
            return settings.allocate(keys, even=True)
        return np.tile(self.shots, (len(keys), 1))


def _dealt_in_turn(copies_of: np.ndarray) -> list[int]:
    """Each copy's setting. Copies come best first, so every setting gets good and poor ones."""
    turns = [
        (turn / count, setting) for setting, count in enumerate(copies_of) for turn in range(count)
    ]
    return [setting for _, setting in sorted(turns)]


@functools.lru_cache(maxsize=1024)
def _apportion(needs: tuple[float, ...], copies: int) -> np.ndarray:
    """The copies for each setting of a circuit: one each, then to whichever needs most shots."""
    each = np.array(needs)[:, None] / np.arange(1, copies + 1)
    further = np.argsort(-each.ravel(), kind="stable")[: copies - len(needs)] // copies
    return 1 + np.bincount(further, minlength=len(needs))


def _cuts(needs: list[float], copies: int) -> list[int]:
    """Where to cut falling needs into circuits. A further one must save a tenth of the shots.

    That rule knows no absolute number, so the mix of copies stays when the shots are scaled.
    """
    price = _WORTH_A_CIRCUIT * sum(needs) / copies
    # For the first `stop` needs: their least cost, and where each of their circuits starts.
    least_cost = [0.0]
    starts: list[list[int]] = [[]]
    for stop in range(1, len(needs) + 1):
        costs = {}
        for start in reversed(range(max(0, stop - copies), stop)):
            group = tuple(needs[start:stop])
            costs[start] = least_cost[start] + price + (group / _apportion(group, copies)).max()
        # Rounded, so that the last bits do not choose among equals.
        rounded = {start: round(cost / price, 6) for start, cost in costs.items()}
        best = min(rounded, key=rounded.__getitem__)
        least_cost.append(costs[best])
        starts.append([*starts[best], best])
    return starts[-1][1:]
