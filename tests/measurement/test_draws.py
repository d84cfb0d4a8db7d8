import math

import numpy as np
import pytest
from scipy import stats

from qrc_qiskit.measurement.draws import _log_ratio, draw, share_out

COUNT = 200_000
KEYS = np.arange(COUNT, dtype=np.uint64)


def counts(shots, odds, count=COUNT):
    keys = np.arange(count, dtype=np.uint64)
    return draw(np.full(count, shots), np.tile(odds, (count, 1)), keys, np.zeros(count, int))


def assert_binomial(found, shots, p):
    """χ² over up to 60 bins of about equal chance, and finer ones in the tails."""
    levels = np.array([1e-4, 1e-3, *np.linspace(0.01, 0.99, 56), 1 - 1e-3, 1 - 1e-4])
    law = stats.binom(shots, p)
    edges = np.unique(np.floor(law.mean() + law.std() * stats.norm.ppf(levels)))
    edges = edges[(law.cdf(edges) > 5 / COUNT) & (law.sf(edges) > 5 / COUNT)]
    seen = np.bincount(np.searchsorted(edges, found), minlength=len(edges) + 1)
    assert stats.chisquare(seen, len(found) * np.diff([0, *law.cdf(edges), 1])).pvalue > 1e-5


@pytest.mark.parametrize(
    ("shots", "p"),
    [
        *[(1, 0.3), (19, 0.5), (20, 0.5), (64, 0.48), (237, 0.125), (237, 0.97), (6400, 1 / 27)],
        *[(512, 0.7), (513, 0.7), (513, 0.0194), (513, 0.0196)],
        *[(8200, 0.002), (10**5, 0.4), (10**9, 2.0**-28), (10**9, 2.0**-24), (10**13, 0.25)],
    ],
)
def test_two_outcomes_are_binomial(shots, p):
    assert_binomial(counts(shots, [p, 1 - p])[:, 0], shots, p)


def test_the_rejection_sampler_holds_at_its_smallest_mean():
    assert_binomial(counts(520, [0.02, 0.98], 20 * COUNT)[:, 0], 520, 0.02)


def test_many_outcomes_are_multinomial():
    odds = np.array([0.2, 0, 0.05, 0.45, -1e-3, 0.1, 0.2, 0])
    found = counts(300, odds)
    assert (found.sum(axis=1) == 300).all()
    assert not found[:, odds <= 0].any()
    for outcomes in ([0], [3], [6], [0, 5], [2, 3, 6]):
        assert_binomial(found[:, outcomes].sum(axis=1), 300, odds[outcomes].sum())


def test_shots_are_shared_at_random_or_evenly():
    for setting in (0, 2, 4):
        assert_binomial(share_out(KEYS, 203, 5, True)[:, setting], 203, 0.2)
        assert_binomial(share_out(KEYS, 203, 5, False)[:, setting] - 40, 1, 0.6)


@pytest.mark.parametrize(
    ("a", "b"), [(3, 9), (8192, 8191), (5, 8300), (8300, 100), (10**15 + 4, 10**15)]
)
def test_ratios_of_factorials(a, b):
    expected = math.fsum(map(math.log, range(min(a, b) + 1, max(a, b) + 1)))
    assert _log_ratio(a, b) == pytest.approx(math.copysign(expected, a - b), abs=1e-10, rel=1e-13)
