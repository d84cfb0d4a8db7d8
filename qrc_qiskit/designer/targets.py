"""What a task needs, and where a route and a write string would store it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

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


def is_square(target: Target) -> bool:
    """Whether it multiplies an input by itself, which no route does."""
    return len(set(target)) < len(target)


def rows_needed(targets: Iterable[Target]) -> int:
    """The shortest window that holds every input of the targets."""
    return max(max(target) for target in targets) + 1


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
        covariance = (math.sin(swing) - swing * math.cos(swing)) / swing**2  # E[u·sin θ]
        return 3 * covariance**2 / (1 - self.cos_power)  # The variance of u is 1/3.


class TargetPaths(NamedTuple):
    """The strings that steps act on, earliest first, and `visits[target, string]` to each."""

    strings: np.ndarray
    visits: np.ndarray


class Factors(NamedTuple):
    """For each (G, target), how many factors of r and of cos θ the target picks up."""

    r: np.ndarray
    cos: np.ndarray


class Signal(NamedTuple):
    """The power that each target puts on its string, and the share of it that is the target."""

    power: np.ndarray
    share: np.ndarray


class Storage:
    """The strings that the targets travel along, for a route and Q, whatever G is.

    Attributes:
        reached: For each target that can be had, the string that holds it.
        missed: For each other target, why not.
        damp: A G that multiplies every reached product.
        freedom: G may be multiplied by any of these strings and still does.
    """

    def __init__(self, route: Route, write: int, targets: Sequence[Target]) -> None:
        self.route, self.write = route, write
        # The input of q steps ago sits on walk[q + 1], and a product on the XOR of its two.
        self._walk = walk = route.walk(write, rows_needed(targets) + 1).tolist()
        period = next((k for k in range(1, len(walk)) if walk[k] == write), len(walk))
        self.freedom, self.damp = gf2.commuting_part(gf2.identity(2 * route.num_qubits), write)
        self.reached: dict[Target, int] = {}
        self.missed: dict[Target, str] = {}
        span = max((max(target) + 1 for target in targets if max(target) < period), default=0)
        taken = set(walk[1 : span + 1])
        for target in targets:
            if max(target) >= period:
                self.missed[target] = PAST_PERIOD
                continue
            if len(target) == 1:
                self.reached[target] = walk[max(target) + 1]
                continue
            newer, older = target
            # Where the older input sits while the newer is written. They are multiplied only if
            # that string commutes with both Q and G.
            meeting = walk[older - newer]
            code = walk[newer + 1] ^ walk[older + 1]
            if anticommute(meeting, write):
                self.missed[target] = NO_WRITE_IN
            elif code in taken:
                self.missed[target] = ALIAS
            elif not self.spare(meeting):
                self.missed[target] = NO_WRITE_IN
            else:
                self.reached[target] = code
                taken.add(code)

    @property
    def codes(self) -> np.ndarray:
        """The string of each reached target."""
        return np.array(list(self.reached.values()))

    def spare(self, code: int) -> bool:
        """Narrow the choice of G to those that commute with `code`, unless none does."""
        self.freedom, pivot = gf2.commuting_part(self.freedom, code)
        if anticommute(self.damp, code):
            self.damp ^= pivot
        return not anticommute(self.damp, code)

    @cached_property
    def paths(self) -> TargetPaths:
        """Where each reached target has been on its way to its string."""
        walk, paths = self._walk, []
        for target in self.reached:
            if len(target) == 1:
                paths.append(walk[1 : max(target) + 1])
            else:
                newer, older = target
                gap = older - newer
                older_alone = walk[1:gap]
                together = [walk[k] ^ walk[k + gap] for k in range(1, newer + 1)]
                paths.append(older_alone + together)
        strings = list(dict.fromkeys(code for path in paths for code in path))
        index = {code: k for k, code in enumerate(strings)}
        visits = [
            np.bincount([index[code] for code in path], minlength=len(index)) for path in paths
        ]
        return TargetPaths(np.array(strings, dtype=np.int64), np.array(visits, dtype=float))

    def factors(self, damps: np.ndarray) -> Factors:
        """What the targets pick up along their paths, for each of some choices of G."""
        strings, visits = self.paths
        hit = anticommute(damps[:, None], strings)
        turned = hit ^ anticommute(strings, self.write)
        return Factors(r=hit @ visits.T, cos=turned @ visits.T)

    def signal(self, factors: Factors, r: np.ndarray, encoding: Encoding) -> Signal:
        """What is left of each target on its string. The results broadcast `factors` with `r`."""
        degree = np.array([len(target) for target in self.reached])
        written = ((1 - r**2) * (1 - encoding.cos_power)) ** degree
        return Signal(
            power=written * r ** (2 * factors.r) * encoding.cos_power**factors.cos,
            share=encoding.sin_share**degree * encoding.cos_share**factors.cos,
        )
