import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.special import eval_hermitenorm, eval_laguerre, eval_legendre

import qrc_qiskit as qrc
from qrc_qiskit import learning
from qrc_qiskit.learning.polynomials import count_terms, orthonormal_polynomials, terms

pytestmark = pytest.mark.filterwarnings("error::qrc_qiskit.QRCWarning")

ROWS = 5000
DRAWS = {
    "uniform": lambda rng, n: rng.uniform(-1, 1, n),
    "gaussian": lambda rng, n: rng.normal(size=n),
    "exponential": lambda rng, n: rng.exponential(size=n),
    "lognormal": lambda rng, n: rng.lognormal(size=n),
    "cauchy": lambda rng, n: rng.standard_cauchy(n),
    "binary": lambda rng, n: rng.integers(0, 2, n) * 1.0,
    "rare ones": lambda rng, n: (rng.uniform(size=n) < 0.01) * 1.0,
    "three values": lambda rng, n: rng.choice([0, 1, 7.0], n, p=[0.6, 0.3, 0.1]),
    "far from zero": lambda rng, n: 1e6 + rng.choice([0.3, 0.1 + 0.2, 0.9], n),
}


def draw(name, seed=0, rows=ROWS):
    return DRAWS[name](np.random.default_rng(seed), rows)


@pytest.mark.parametrize("name", DRAWS)
def test_a_delay_line_has_only_linear_capacity_on_any_input(name):
    u = draw(name)
    line = learning.lagged(u, 7)
    assert learning.processing_capacity(line, u, 10) == pytest.approx({1: 7, 2: 0, 3: 0}, abs=1e-6)
    np.testing.assert_allclose(learning.memory_capacity(line, u, 9), [1] * 7 + [0] * 2, atol=1e-6)


@pytest.mark.parametrize("name", ["uniform", "gaussian", "exponential", "binary", "three values"])
def test_powers_and_products_count_at_their_degree(name):
    u = draw(name)
    a, b, c = learning.lagged(u - u.mean(), 3).T
    features = np.column_stack([a, b, c, a**2, a**3, a * c, a * b * c])
    # Two values have no square of their own, and three no cube.
    expected = {1: 3, 2: 2 - (name == "binary"), 3: 2 - (name in ("binary", "three values"))}
    assert learning.processing_capacity(features, u, 4) == pytest.approx(expected, abs=0.06)


@pytest.mark.parametrize(
    ("name", "family"),
    [("uniform", eval_legendre), ("gaussian", eval_hermitenorm), ("exponential", eval_laguerre)],
)
def test_the_polynomials_are_the_classical_ones(name, family):
    u = draw(name, rows=200_000)
    for order, row in enumerate(orthonormal_polynomials(u, 2)[1:], start=1):
        assert abs(np.corrcoef(row, family(order, u))[0, 1]) > 0.998


@given(st.integers(1, 5), st.integers(1, 5), st.integers(1, 4))
def test_every_term_comes_once(degree, highest, delays):
    powers = itertools.product(range(highest + 1), repeat=delays)
    expected = [tuple((q, p) for q, p in enumerate(x) if p) for x in powers if sum(x) == degree]
    assert sorted(terms(degree, highest, delays)) == sorted(expected)
    assert count_terms(degree, highest, delays) == len(expected)


@given(st.sampled_from(list(DRAWS)), st.integers(0, 99), st.sampled_from([600, 2000]))
def test_the_total_never_passes_the_number_of_features(name, seed, rows):
    u, rng = draw(name, seed, rows), np.random.default_rng(seed)
    mixed = learning.lagged((u - u.mean()) / u.std(), 4) @ rng.normal(size=(4, 6))
    features = np.column_stack([np.tanh(mixed[:, :3]), mixed[:, 3:] ** 2])
    assert sum(learning.processing_capacity(features, u, 6, degree=4).values()) <= 6 + 1e-9


def test_idle_features_add_nothing_to_a_capacity():
    rng, u = np.random.default_rng(1), draw("gaussian", rows=2000)
    half = learning.lagged(u, 8) + rng.normal(size=(2000, 8))
    features = np.column_stack([half, rng.normal(size=(2000, 400))])
    # Each delay is half explained. Chance alone would add a fifth of the other half.
    error = np.sqrt((0.5 / 2000 + 0.5 * 408 / 2000**2) / 8)
    assert learning.memory_capacity(features, u, 8).mean() == pytest.approx(0.5, abs=4 * error)
    assert learning.processing_capacity(features, u, 8, degree=2) == pytest.approx(
        {1: 4, 2: 0}, abs=32 * error
    )


def logistic(noise):
    return np.array(list(itertools.accumulate(noise, lambda x, _: 4 * x * (1 - x), initial=0.3)))


@pytest.mark.parametrize(
    "shape",
    [
        lambda noise: lfilter([1], [1, -0.9], noise),
        lambda noise: np.sign(noise + np.roll(noise, 5)),
        lambda noise: noise * (1.1 + np.sin(np.arange(ROWS) / 50)),
        lambda noise: np.sin(np.arange(ROWS) / 7),
        logistic,
    ],
    ids=["autoregressive", "bits at lag 5", "bursts", "sine", "logistic map"],
)
def test_dependent_inputs_draw_a_warning_and_keep_the_bound(shape):
    u = shape(draw("gaussian"))
    line = learning.lagged(u, 3)
    with pytest.warns(qrc.QRCWarning, match="not independent in time"):
        assert 1.99 < sum(learning.processing_capacity(line, u, 8).values()) < 3 + 1e-6
    with pytest.warns(qrc.QRCWarning, match="not independent in time"):
        assert learning.memory_capacity(line, u, 8).sum() < 3 + 1e-6
