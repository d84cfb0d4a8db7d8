import dataclasses
import functools
import itertools

import numpy as np
import pytest

import qrc_qiskit as qrc
from qrc_qiskit import learning

small = functools.partial(
    learning.Protocol,
    delays=[0],
    washout=20,
    train=200,
    validation=100,
    test=100,
    sequences=1,
    draws=1,
    engine="direct",
)
benchmark = functools.partial(learning.delay_benchmark, jobs=1)


@pytest.fixture
def fits(monkeypatch):
    """The features and targets of every readout that the benchmark fits."""
    seen = []

    def fit(features, targets, **options):
        seen.append((features.copy(), targets.copy()))
        return learning.fit_readout(features, targets, **options)

    monkeypatch.setattr("qrc_qiskit.learning.protocol.fit_readout", fit)
    return seen


@pytest.mark.parametrize("tuning", [False, True])
def test_a_forgotten_input_is_not_recalled_even_where_a_fit_would_memorise_it(tuning):
    # 63 features on 120 rows fit half the variance of anything, so a leak scores near 0.7.
    protocol = small(
        delays=[200], washout=200, train=50, validation=35, test=35, sequences=8, tuning=tuning
    )
    scores = benchmark(["k9"], [qrc.Shadows(500)], protocol)
    assert (scores.mean - 2 * scores.error > 1).all()


def test_no_fit_sees_a_test_row(fits):
    benchmark(["k5"], protocol=small())
    assert [len(features) for features, _ in fits] == [300]


def test_tuning_and_testing_share_no_signal_and_reservoirs_share_them_all(fits):
    protocol = small(sequences=3)
    benchmark(["k3", "k5"], protocol=protocol)
    learning.validation_scores(["k5"], protocol=protocol, jobs=1)
    benchmark(["k5"], protocol=dataclasses.replace(protocol, tuning=True, seed=1))
    inputs = np.array([targets[:, 0] for _, targets in fits])
    np.testing.assert_array_equal(inputs[:3], inputs[3:6])
    assert len(np.unique(inputs[3:])) == 9 * 300


def test_every_draw_and_sequence_has_noise_of_its_own(fits):
    benchmark(["k5"], [qrc.Exact(), qrc.Shadows(900)], small(sequences=2, draws=3))
    records = np.array([features.ravel() for features, _ in fits]).reshape(2, 4, -1)
    noise = (records[:, 1:] - records[:, :1]).reshape(6, -1)
    for first, second in itertools.combinations(noise, 2):
        assert abs(np.corrcoef(first, second)[0, 1]) < 5 / np.sqrt(len(first))


def test_a_sampler_draws_other_shots_each_time(fits):
    sizes = {"washout": 2, "train": 4, "validation": 2, "test": 2}
    protocol = small(**sizes, draws=2, window=2, engine=qrc.SamplerEngine())
    benchmark(["k3"], [qrc.Shadows(90)], protocol)
    (first, _), (second, _) = fits
    assert (first != second).mean() > 0.5


def test_draws_are_averaged():
    one, many = (benchmark(["k5"], [qrc.Shadows(300)], small(draws=n)).mean for n in (1, 4))
    assert (one != many).all()
    np.testing.assert_allclose(one, many, rtol=0.3)


def test_the_targets_are_the_delayed_input_and_its_product_with_the_last(fits):
    benchmark(["k5"], protocol=small(delays=[0, 3]))
    now, late, now_product, late_product = fits[0][1].T
    np.testing.assert_array_equal(late[3:], now[:-3])
    np.testing.assert_array_equal(now_product[1:], now[1:] * now[:-1])
    np.testing.assert_array_equal(late_product[1:], late[1:] * now[:-1])


@pytest.mark.parametrize(
    ("reservoirs", "sizes"),
    [
        (1, {"sequences": 10**9}),
        (1, {"draws": 10**12}),
        (1, {"train": 10**400}),
        (1, {"test": 10**7}),
        (1, {"washout": 10**8, "delays": range(10**8)}),
        (1, {"train": 10**5, "delays": [1] * 10**4}),
        (1000, {"sequences": 10**5}),
    ],
)
def test_a_huge_benchmark_is_refused_at_once(reservoirs, sizes):
    with pytest.raises(qrc.TooLargeError):
        benchmark(["k9"] * reservoirs, protocol=small(**sizes))


@pytest.mark.parametrize("delays", [[], 5, range(10**30), [21], [-1], [1.5], "12", None])
def test_bad_delays_are_refused(delays):
    with pytest.raises(qrc.QRCError, match="delay"):
        small(delays=delays)


def test_whole_floats_count_and_empty_lists_do_not():
    floats = small(train=2e2, sequences=1.0, seed=0.0, delays=np.array([0.0]))
    np.testing.assert_array_equal(*(benchmark(["k3"], protocol=p).mean for p in (floats, small())))
    for arguments in ([[]], [["k3"], []]):
        with pytest.raises(qrc.QRCError, match="at least one"):
            benchmark(*arguments)
