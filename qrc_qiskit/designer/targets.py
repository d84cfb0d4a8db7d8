"""What a task needs, and where a route and a write string would store it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..algebra import gf2
from ..algebra.paulis import anticommute
from ..algebra.route import Route
from ..support.checks import check_integer
from ..support.errors import QRCError, TooLargeError

Target = tuple[int, ...]
"""The delays of the inputs to multiply: (q,) for u[t−q], and (a, b) with a ≤ b for a product."""

MAX_DELAY = 5000
MAX_TARGETS = 500
PAST_PERIOD, NO_WRITE_IN, ALIAS = "past the period", "no write-in", "an alias"


def check_targets(delays: Iterable[int], products: Iterable[Sequence[int]]) -> list[Target]:
    """The distinct targets, delays first."""

    def check(delay: int) -> int:
        return check_integer(delay, "A delay", least=0, most=MAX_DELAY)

    try:
        targets: list[Target] = [(check(delay),) for delay in delays]
        targets += [tuple(sorted((check(a), check(b)))) for a, b in products]
    except QRCError:
        raise
    except (TypeError, ValueError) as error:
        raise QRCError(
            "delays is a list such as range(2, 9), and products a list of pairs such as [(1, 3)]."
        ) from error
    if not targets:
        raise QRCError("There is nothing to design for: give delays, products or both.")
    if len(set(targets)) > MAX_TARGETS:
        raise TooLargeError(f"A design takes at most {MAX_TARGETS} targets, not {len(targets)}.")
    return list(dict.fromkeys(targets))


def target_name(target: Target) -> str:
    """A target as a formula.

    Examples:
        >>> target_name((0, 9))
        'u[t]*u[t-9]'
    """
    return "*".join(f"u[t-{delay}]" if delay else "u[t]" for delay in target)


@dataclass(frozen=True)
class Encoding:
    """Moments of θ = π·amplitude·u, for u uniform in [−1, 1]."""

    amplitude: float

    @property
    def cos_power(self) -> float:
        """E[cos² θ]."""
        return float(1 + np.sinc(2 * self.amplitude)) / 2

    @property
    def cos_share(self) -> float:
        """The part of cos θ's power that is its mean."""
        return float(np.sinc(self.amplitude)) ** 2 / self.cos_power

    @property
    def sin_share(self) -> float:
        """The part of sin θ's power that is linear in u."""
        swing = math.pi * self.amplitude
        return (
            3 * ((math.sin(swing) - swing * math.cos(swing)) / swing**2) ** 2 / (1 - self.cos_power)
        )


class Layout:
    """The strings that the targets travel along, for a route and Q, whatever G is.

    Attributes:
        reached: For each target that can be had, the string that holds it.
        missed: For each other target, why not.
        damp: A G that multiplies every reached product.
        freedom: G may be multiplied by any of these strings and still does.
    """

    def __init__(self, route: Route, write: int, targets: Sequence[Target]) -> None:
        self.route, self.write = route, write
        self._walk = walk = route.walk(write, max(map(max, targets)) + 2).tolist()
        period = next((k for k in range(1, len(walk)) if walk[k] == write), len(walk))
        self.freedom, self.damp = gf2.commuting_part(gf2.identity(2 * route.num_qubits), write)
        self.reached: dict[Target, int] = {}
        self.missed: dict[Target, str] = {}
        span = max((max(target) + 1 for target in targets if max(target) < period), default=0)
        taken = set(walk[1 : span + 1])
        for target in targets:
            code = walk[target[0] + 1] ^ (walk[target[1] + 1] if len(target) == 2 else 0)
            if max(target) >= period:
                self.missed[target] = PAST_PERIOD
            elif len(target) == 1:
                self.reached[target] = code
            elif anticommute(stored := walk[target[1] - target[0]], write):
                self.missed[target] = NO_WRITE_IN
            elif code in taken:
                self.missed[target] = ALIAS
            elif not self.spare(stored):
                self.missed[target] = NO_WRITE_IN
            else:
                self.reached[target] = code
                taken.add(code)

    def spare(self, code: int) -> bool:
        """Narrow the choice of G to those that commute with `code`, unless none does."""
        self.freedom, pivot = gf2.commuting_part(self.freedom, code)
        if anticommute(self.damp, code):
            self.damp ^= pivot
        return not anticommute(self.damp, code)

    @cached_property
    def paths(self) -> tuple[np.ndarray, np.ndarray]:
        """The strings that steps act on, earliest first, and how often each target is on each."""
        walk, paths = self._walk, []
        for target in self.reached:
            if len(target) == 1:
                paths.append(walk[1 : target[0] + 1])
            else:
                gap = target[1] - target[0]
                paths.append(
                    walk[1:gap] + [walk[k] ^ walk[k + gap] for k in range(1, target[0] + 1)]
                )
        order = {code: k for k, code in enumerate(dict.fromkeys(c for path in paths for c in path))}
        visits = [np.bincount([order[c] for c in path], minlength=len(order)) for path in paths]
        return np.array(list(order), dtype=np.int64), np.array(visits, dtype=float)

    def factors(self, damps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each (G, target), how many factors of r and of cos θ the target picks up."""
        strings, visits = self.paths
        hit = anticommute(damps[:, None], strings)
        return hit @ visits.T, (hit ^ anticommute(strings, self.write)) @ visits.T

    def signal(
        self, factors: tuple[np.ndarray, np.ndarray], r: np.ndarray, encoding: Encoding
    ) -> tuple[np.ndarray, np.ndarray]:
        """The power that each target puts on its string, and the share of it that is the target."""
        (hits, cosines), order = factors, np.array([len(target) for target in self.reached])
        written = ((1 - r**2) * (1 - encoding.cos_power)) ** order
        power = written * r ** (2 * hits) * encoding.cos_power**cosines
        return power, encoding.sin_share**order * encoding.cos_share**cosines
