import numpy as np
import pytest
from reservoirpy.datasets import mackey_glass as their_mackey_glass

import qrc_qiskit as qrc
from qrc_qiskit import learning

INPUTS = np.random.default_rng(0).uniform(-1, 1, 5000)


@pytest.mark.parametrize(("order", "squash"), [(5, float), (10, float), (20, np.tanh)])
def test_narma_obeys_its_recurrence(order, squash):
    u, y = learning.narma(300, order, seed=1)
    assert u.min() >= 0 and u.max() <= 0.5
    for t in range(order, 300):
        memory = 0.3 * y[t - 1] + 0.05 * y[t - 1] * y[t - order : t].sum()
        assert y[t] == pytest.approx(squash(memory + 1.5 * u[t] * u[t - order + 1] + 0.1))


def test_mackey_glass_has_the_known_attractor():
    ours, theirs = learning.mackey_glass(5000, seed=0), their_mackey_glass(5500, seed=0)[500:]
    for statistic in (np.mean, np.std, np.min, np.max):
        assert statistic(ours) == pytest.approx(statistic(theirs), abs=0.03)


def test_k9_solves_parity():
    bits, target = learning.parity(600, 3, seed=0)
    assert (target[2:] == (bits[2:] + bits[1:-1] + bits[:-2]) % 2).all()
    model = qrc.QRCRegressor(engine="direct").fit(bits[:400], target[:400])
    assert ((model.stream(bits[:400]).feed(bits[400:]) > 0.5) == target[400:]).all()


def test_capacities_of_known_features():
    line = learning.lagged(INPUTS, 4)
    np.testing.assert_allclose(
        learning.memory_capacity(line, INPUTS, 7), [1, 1, 1, 1, 0, 0, 0], atol=1e-9
    )
    features = np.column_stack(
        [line, line[:, 0] * line[:, 2], line[:, 1] ** 2, line[:, :3].prod(axis=1)]
    )
    assert learning.processing_capacity(features, INPUTS, 6) == pytest.approx(
        {1: 4, 2: 2, 3: 1}, abs=0.03
    )


def test_noise_has_no_significant_capacity():
    noise = np.random.default_rng(1).normal(size=(5000, 60))
    assert learning.processing_capacity(noise, INPUTS, 10) == {1: 0, 2: 0, 3: 0}
    with pytest.raises(qrc.QRCError, match="too short"):
        learning.memory_capacity(noise[:70], INPUTS[:70], 10)


def test_the_autoregression_is_exact_on_a_sine_and_never_looks_ahead():
    sine = np.sin(0.3 * np.arange(300))
    np.testing.assert_allclose(learning.autoregression(sine, 200), sine[200:], atol=1e-6)
    changed = np.append(sine[:250], INPUTS[:50])
    np.testing.assert_allclose(learning.autoregression(changed, 200)[:51], sine[200:251], atol=1e-6)
