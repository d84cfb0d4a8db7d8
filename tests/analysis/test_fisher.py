import itertools

import dense
import numpy as np
import pytest
import reference
from hypothesis import assume, given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit.library import SwapGate
from qiskit.quantum_info import Operator
from scipy.linalg import sqrtm
from strategies import clifford_reservoirs, seeds, unitary_reservoirs

import qrc_qiskit as qrc
from qrc_qiskit import analysis

MEASUREMENTS = [
    qrc.Shadows(100),
    qrc.CyclicMUB(100),
    qrc.Targeted(qrc.preset("k9").delay_labels(9), 99),
]


@pytest.mark.parametrize("name", reference.QFIM)
def test_reference_qfims(name):
    np.testing.assert_allclose(
        qrc.qfim(qrc.preset(name), delays=9), reference.QFIM[name], atol=1e-6
    )


@given(unitary_reservoirs(2))
def test_any_reservoir_matches_numerical_derivatives(reservoir):
    np.testing.assert_allclose(qrc.qfim(reservoir, 4), dense.qfim(reservoir.unitary, 4), atol=1e-6)
    expected = dense.derivative(reservoir.unitary, analysis.fixed_point(reservoir), [1, 3])
    np.testing.assert_allclose(analysis.mixed_tangent(reservoir, 3, 1), expected, atol=1e-5)


@given(clifford_reservoirs(3))
def test_the_routes_algebra_holds_past_the_period_and_refuses_alike(reservoir):
    results = []
    for form in (reservoir, qrc.UnitaryReservoir(dense.unitary(reservoir))):
        try:
            results.append(qrc.qfim(form, 25))
        except qrc.QRCError as error:
            assert "not unique" in str(error)
            results.append(np.full((25, 25), np.nan))
    np.testing.assert_allclose(*results, atol=1e-8)


def test_an_undamped_orbit_that_flips_sign_leaves_one_fixed_point():
    route = QuantumCircuit(1)
    stuck = qrc.CliffordReservoir(route, write="Z", damp="X", r=0.5)
    route.z(0)
    flipping = qrc.CliffordReservoir(route, write="Z", damp="X", r=0.5)
    assert not flipping.has_echo_state
    np.testing.assert_allclose(
        qrc.qfim(flipping, 3), dense.qfim(dense.unitary(flipping), 3), atol=1e-6
    )
    for reservoir in (stuck, qrc.UnitaryReservoir(np.eye(8))):
        with pytest.raises(qrc.QRCError, match="not unique"):
            qrc.qfim(reservoir, 3)


def test_a_pure_fixed_point():
    fisher = qrc.qfim(qrc.UnitaryReservoir(Operator(SwapGate())), 2)
    np.testing.assert_allclose(fisher, np.diag([np.pi**2, 0]), atol=1e-9)
    assert analysis.gill_massar_cost(fisher) == np.inf
    assert analysis.gill_massar_cost(fisher, [1, 0]) == pytest.approx(1 / np.pi**2)
    assert analysis.fisher_metrics(fisher).condition == np.inf
    np.testing.assert_allclose(analysis.normalized(np.diag([4.0, 0])), np.diag([1, 0]))


def test_a_large_clifford_reservoir_needs_no_matrices():
    reservoir = qrc.CliffordReservoir(
        qrc.Route.singer(16), write="Z" * 16, damp="X" + "I" * 15, r=0.9
    )
    np.testing.assert_allclose(
        qrc.qfim(reservoir, 40), analysis.word_qfim(reservoir.hit_word[:40], 0.9)
    )


@given(seeds)
def test_the_gill_massar_cost_is_the_papers_formula(seed):
    fisher, omega = (
        m @ m.T + 0.1 * np.eye(4) for m in np.random.default_rng(seed).normal(size=(2, 4, 4))
    )
    root = np.linalg.inv(sqrtm(fisher))
    expected = np.trace(sqrtm(root @ omega @ root)).real ** 2
    assert analysis.gill_massar_cost(fisher, omega) == pytest.approx(expected)
    assert analysis.gill_massar_cost(fisher, omega, dimension=8) == pytest.approx(expected / 7)


@pytest.mark.parametrize(
    ("name", "r", "cost"),
    [("k3", 0.5652, 0.70508), ("k9", 0.5652, 2.11524), ("k15", 0.84088, 10.75473)],
)
def test_the_best_r(name, r, cost):
    word = qrc.preset(name).hit_word
    assert analysis.best_r(word) == pytest.approx((r, cost), abs=1e-5)
    assert analysis.gill_massar_cost(analysis.word_qfim(word, r)) == pytest.approx(cost, abs=1e-5)


def test_metrics():
    assert analysis.fisher_metrics(np.diag([1.0, 3.0])) == analysis.FisherMetrics(4, 1.6, 2, 3)
    with pytest.raises(qrc.QRCError, match="negative eigenvalue"):
        analysis.fisher_metrics(np.diag([1.0, -1.0]))


@pytest.mark.parametrize("measurement", MEASUREMENTS, ids=repr)
@pytest.mark.parametrize("name", ["k9", "k15", "ising"])
def test_classical_information_obeys_both_bounds(name, measurement):
    quantum, classical = qrc.qfim(name, 9), qrc.cfim(name, measurement, 9)
    assert np.linalg.eigvalsh(quantum - classical).min() > -1e-10
    assert 0 < np.trace(np.linalg.solve(quantum, classical)) <= 7
    as_matrix = qrc.UnitaryReservoir(qrc.preset(name).unitary)
    np.testing.assert_allclose(
        qrc.cfim(name, measurement, 20), qrc.cfim(as_matrix, measurement, 20), atol=1e-9
    )


def test_the_shadow_cfim_is_that_of_the_papers_povm():
    step = qrc.preset("ising").unitary
    state = dense.evolve(step, [0.5] * 500)
    moves = [dense.derivative(step, state, [q]) for q in range(3)]
    halves = [
        (np.eye(2) + sign * dense.LETTERS[letter]) / 6 for letter in "XYZ" for sign in (1, -1)
    ]
    expected = 0
    for a, b, c in itertools.product(halves, repeat=3):
        chance, *slopes = (np.trace(np.kron(np.kron(a, b), c) @ m).real for m in (state, *moves))
        expected += np.outer(slopes, slopes) / chance
    np.testing.assert_allclose(qrc.cfim("ising", qrc.Shadows(1), 3), expected, atol=1e-6)


@given(clifford_reservoirs(3), st.integers(0, 4))
def test_product_closed_forms_match_numerical_derivatives(reservoir, first):
    step, d = dense.unitary(reservoir), 2**reservoir.num_qubits
    for second in range(first + 1, first + 7):
        found = analysis.product_response(reservoir, first, second)
        expected = dense.derivative(step, np.eye(d) / d, [first, second])
        np.testing.assert_allclose(
            found.amplitude * dense.pauli(found.label) / d, expected, atol=1e-5
        )
        assert found.written == (np.abs(expected).max() > 1e-7)


def test_k9_aliases_are_where_the_paper_puts_them():
    aliases = {q: analysis.product_response("k9", 1, q).alias for q in range(2, 10)}
    assert {q: alias + 1 for q, alias in aliases.items() if alias is not None} == {4: 8, 7: 5}
    assert analysis.product_window("k9") == 2


@given(clifford_reservoirs(5))
def test_the_product_window_is_below_n(reservoir):
    window = analysis.product_window(reservoir)
    assume(reservoir.num_qubits > 1)
    assert window <= reservoir.num_qubits - 1
    written = [analysis.product_response(reservoir, 0, gap).written for gap in range(1, window + 2)]
    assert written == [True] * window + [False]


def test_a_fixed_point_past_the_memory_limit_is_refused():
    with pytest.raises(qrc.QRCError, match="transfer matrix would need"):
        analysis.fixed_point(qrc.UnitaryReservoir(np.eye(2**10)))
