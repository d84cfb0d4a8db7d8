import itertools

import dense
import numpy as np
import pytest
from qiskit.quantum_info import Pauli

import qrc_qiskit as qrc
from qrc_qiskit import algebra, analysis


def test_the_cycle_attains_the_single_qubit_bound():
    weights, cycle = [0.2, 0.3, 0.5], qrc.preset("k3")
    assert analysis.gill_massar_cost(qrc.qfim(cycle, 3), weights) == pytest.approx(
        analysis.single_qubit_bound(cycle.r, weights)
    )
    assert analysis.single_qubit_optimum() == pytest.approx((0.56520, 0.70508), abs=5e-6)
    assert analysis.single_qubit_optimum(amplitude_damping=True) == pytest.approx(
        (0.60668, 0.82636), abs=5e-6
    )


def test_the_su4_search_has_true_costs_and_stops_at_the_frontier():
    weights = [0.2, 0.3, 0.5]
    gates, costs = analysis.haar_scan(weights, samples=500, seed=0)
    best, cost = analysis.anneal(gates[:4], weights, seed=0)
    for gate, claimed in ((gates[0], costs[0]), (gates[100], costs[100]), (best, cost)):
        assert analysis.gill_massar_cost(dense.qfim(gate, 3), weights) == pytest.approx(
            claimed, rel=1e-5
        )
    assert 1 <= cost / analysis.single_qubit_optimum(weights)[1] < 1.02 < costs[0] / cost


def test_washout_is_the_largest_trace_distance(monkeypatch):
    monkeypatch.setattr("qrc_qiskit.analysis.washout._PURE_PAIRS", 0)
    reservoir, steps = qrc.preset("ising"), 12
    found = analysis.washout_distances(reservoir, 0.4, steps=steps, sequences=0, seed=0)
    drives = [[0.9] * steps, [0.9, 0.1] * (steps // 2)]
    probes = [
        dense.evolve(reservoir.unitary, drive, dense.pauli(p) / 8)
        for drive in drives
        for p in dense.labels(3)
    ]
    worst = max(np.abs(np.linalg.eigvalsh(probe)).sum() for probe in probes)
    assert found[-1] == pytest.approx(worst)
    assert analysis.washout_length(found) is None
    assert analysis.washout_length(analysis.washout_distances("k9", 0, steps=90)) == 81


def test_the_ising_ensemble_is_screened_and_nested():
    reservoirs, fishers = analysis.ising_ensemble(2, 14, seed=1, jobs=1)
    assert analysis.ising_ensemble(2, 3, seed=1, jobs=1)[0] == reservoirs[:3]
    assert len(set(reservoirs)) == 14
    for reservoir, fisher in zip(reservoirs, fishers, strict=True):
        images = [
            dense.evolve(reservoir.unitary, [0.5], unit) for unit in np.eye(16).reshape(16, 4, 4)
        ]
        assert np.sort(np.abs(np.linalg.eigvals(np.reshape(images, (16, 16)))))[-2] < 1 - 1e-5
        np.testing.assert_allclose(fisher, qrc.qfim(reservoir, 5))


def test_the_prescreen_sums_four_ranks():
    # Ranks in (weakest, effective rank, trace, condition): 3+3+1+3, 2+1+3+1 and 1+2+2+2.
    fishers = [np.diag([50, 0.5]), np.diag([1.0, 1.0]), np.diag([4.0, 2.0])]
    assert analysis.prescreen(fishers, keep=2) == [1, 2]


@pytest.mark.parametrize(("n", "name"), [(2, "k5"), (4, "k17"), (5, "k33")])
def test_the_search_finds_table_s1(n, name):
    found, paper = analysis.minimum_hit_reservoir(n), qrc.preset(name)
    assert (found.hit_word, found.r) == (paper.hit_word, pytest.approx(paper.r))


def test_product_windows_match_brute_force():
    route, best = qrc.Route.singer(3), {}
    for write, damp in itertools.product(dense.labels(3), repeat=2):
        if Pauli(write).anticommutes(Pauli(damp)):
            hits = algebra.hit_word(route, write, damp).count("1")
            window = analysis.product_window(
                qrc.CliffordReservoir(route, write=write, damp=damp, r=0.5)
            )
            best[hits] = max(best.get(hits, 0), window)
    assert analysis.singer_product_windows(3)[0].windows == {min(best): best[min(best)]}


@pytest.mark.parametrize("n", [5, 6])
def test_echo_state_of_large_dense_reservoirs(n):
    damped = qrc.CliffordReservoir(
        qrc.Route.singer(n), write="Z" * n, damp="X" + "I" * (n - 1), r=0.9
    )
    inner = dense.unitary(qrc.preset("k17"))
    assert qrc.UnitaryReservoir(dense.unitary(damped)).has_echo_state
    assert not qrc.UnitaryReservoir(np.kron(inner, np.eye(2 ** (n - 4)))).has_echo_state
