import dataclasses
import itertools

import dense
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import Clifford, Pauli
from strategies import assert_standard, seeds, signal

import qrc_qiskit as qrc
from qrc_qiskit.algebra.paulis import decode, encode_all, group
from qrc_qiskit.measurement.grouping import parities
from qrc_qiskit.measurement.observables import Observables

ROUTE = qrc.preset("k9").delay_labels(9)
WEIGHTS = np.array([3 - label.count("I") for label in dense.labels(3)])
pauli_sets = st.integers(1, 4).flatmap(
    lambda n: st.lists(st.sampled_from(dense.labels(n)), min_size=1, max_size=12)
)


def holds(setting, label):
    return all(Pauli(label).commutes(Pauli(generator)) for generator in setting)


def predicted_variance(measurement, labels, exact):
    if isinstance(measurement, qrc.Shadows):
        return (3.0**WEIGHTS - exact**2) / measurement.shots
    if isinstance(measurement, qrc.CyclicMUB):
        return 9 * (1 - exact**2) / measurement.shots
    plan = list(zip(measurement.settings, measurement.shares, strict=True))
    return (1 - exact**2) / [sum(n for setting, n in plan if holds(setting, p)) for p in labels]


@pytest.mark.parametrize(
    "measurement",
    [
        qrc.Shadows(600),
        qrc.Shadows(10),
        qrc.CyclicMUB(900),
        qrc.Targeted(ROUTE, 300),
        qrc.Targeted(ROUTE[2:], 300, weights=range(1, 8)),
        qrc.Targeted(ROUTE, 300, local=True),
    ],
    ids=repr,
)
def test_estimates_are_unbiased_with_the_predicted_variance(measurement):
    inputs, count = [0.1, 0.9, 0.2, 0.7], 4000
    runs = qrc.run_batch("k9", [inputs] * count, engine="direct", measurement=measurement, seed=1)
    exact = dense.features(qrc.preset("k9"), inputs, paulis=runs[0].labels)[-1]
    estimates = np.array([run.values[-1] for run in runs])
    scores = (estimates - exact) / np.sqrt(predicted_variance(measurement, runs[0].labels, exact))
    assert np.abs(scores.mean(axis=0)).max() < 5 / np.sqrt(count)
    assert (
        np.abs((scores**2).mean(axis=0) - 1) < 5 * (scores**2).std(axis=0) / np.sqrt(count)
    ).all()


@given(st.integers(1, 7000), st.booleans(), seeds)
def test_any_shot_count_is_spent_exactly(shots, even, seed):
    for measurement in (qrc.Shadows(shots), qrc.CyclicMUB(shots), qrc.Targeted(ROUTE, shots + 2)):
        keys = np.random.SeedSequence(seed).generate_state(5, np.uint64)
        allocation = measurement.for_reservoir(qrc.preset("k9")).settings.allocate(keys, even=even)
        assert (allocation.sum(axis=1) == measurement.shots).all()


def test_one_shot_gives_one_shadow_snapshot():
    """All features come from the same counts: seven strings, each ±3^weight, that multiply."""
    features = qrc.run("k9", signal(20), engine="direct", measurement=qrc.Shadows(1), seed=0)
    for row in features.values / 3.0**WEIGHTS:
        seen = row != 0
        np.testing.assert_allclose(np.abs(row[seen]), np.ones(7))
        assert row[seen & (WEIGHTS == 1)].prod() == pytest.approx(row[seen & (WEIGHTS == 3)][0])


def test_shadows_work_on_eight_qubits():
    reservoir = qrc.CliffordReservoir(qrc.Route.singer(8), write="Z" * 8, damp="X" + "I" * 7, r=0.5)
    exact = qrc.run(reservoir, signal(3), engine="direct")
    noisy = qrc.run(reservoir, signal(3), engine="direct", measurement=qrc.Shadows(10**9), seed=0)
    variance = 3.0 ** (8 - np.char.count(exact.labels, "I")) / 10**9
    assert np.abs((noisy.values - exact.values) / np.sqrt(variance)).max() < 6
    assert np.abs(exact.values).max() > 50 * np.sqrt(variance.max())


def test_the_k9_route_takes_three_settings_and_gives_free_strings():
    plan = qrc.Targeted(ROUTE, 2100)
    assert plan.shares == [700] * 3
    assert plan.labels(3)[:9] == ROUTE
    assert set(plan.labels(3)) == {
        p for p in dense.labels(3) if any(holds(s, p) for s in plan.settings)
    }
    assert len(qrc.Targeted(dense.labels(3), 90).settings) == 9


def test_shares_go_as_the_root_of_the_weights():
    plan = qrc.Targeted(["X", "Z"], 402, weights={"Z": 9, "X": 1})
    assert dict(zip(map(tuple, plan.settings), plan.shares, strict=True)) == {
        ("X",): 101,
        ("Z",): 301,
    }


@given(pauli_sets, st.booleans())
def test_basis_changes_read_their_settings(paulis, local):
    plan, n = qrc.Targeted(paulis, 100, local=local), len(paulis[0])
    assert qrc.Measurement.restore(plan.record()) == plan
    assert all(any(holds(setting, label) for setting in plan.settings) for label in paulis)
    before = plan.for_reservoir(qrc.IsingReservoir.random(n)).settings
    after, circuits = before.with_circuits()
    np.testing.assert_array_equal(*(np.sort(group(s.generators)[0]) for s in (before, after)))
    for (circuit, codes), qubit in itertools.product(
        zip(circuits, after.generators, strict=True), range(n)
    ):
        image = Pauli(decode(codes[qubit], n)).evolve(Clifford(circuit), frame="s")
        assert image == Pauli(decode(3 << 2 * qubit, n))
        assert circuit.num_nonlocal_gates() <= (0 if local else n - 1)


@given(pauli_sets, st.booleans())
def test_a_partial_setting_is_a_parity_of_what_its_circuit_measures(paulis, local):
    plan, n = qrc.Targeted(paulis, 100, local=local, free=False), len(paulis[0])
    assert plan.labels(n) == list(dict.fromkeys(paulis))
    observables, circuits = plan.for_reservoir(qrc.IsingReservoir.random(n)).with_circuits()
    settings = Observables.from_record(observables.record()).settings
    for setting, circuit in enumerate(circuits):
        outcomes = settings.outcomes(setting, np.arange(2**n))
        assert circuit.num_nonlocal_gates() == 0 or not local
        for bit, code in enumerate(settings.generators[setting]):
            image = Pauli(decode(code, n)).evolve(Clifford(circuit), frame="s").to_matrix()
            np.testing.assert_array_equal(image, np.diag(1 - 2 * (outcomes >> bit & 1)))


def test_a_parity_carries_the_sign_of_its_product():
    strings, held = encode_all(["IYY", "ZYY", "ZXX"]), encode_all(["IXX", "IZZ", "ZII"])
    assert parities(strings.tolist(), held.tolist()) == [0b1011, 0b1111, 0b0101]
    plan = qrc.Targeted(["IYY"], 9, free=False).for_reservoir(qrc.preset("k9")).settings
    signed = dataclasses.replace(plan, masks=np.array([[0b1011]]))
    assert signed.outcomes(0, np.arange(8)).tolist() == [1, 0, 0, 1] * 2


def test_strings_share_a_local_setting_just_when_their_letters_agree():
    assert qrc.Targeted(["XIZ", "IYZ", "XYI"], 9, local=True).settings == [["IIZ", "IYI", "XII"]]
    assert len(qrc.Targeted(["XX", "YY"], 9, local=True).settings) == 2
    assert len(qrc.Targeted(["XX", "YY"], 9).settings) == 1


def test_a_basis_that_is_already_z_gets_no_gates():
    plan = qrc.Targeted(["ZZZ"], 9, local=True)
    assert [len(c) for c in plan.for_reservoir(qrc.preset("k9")).with_circuits()[1]] == [0]


def test_another_total_keeps_the_shares():
    plan = qrc.Targeted(["X", "Z"], 402, weights=[1, 9])
    assert sorted(plan.with_shots(10**15).shares) == pytest.approx([101e15 / 402, 301e15 / 402])
    assert plan.with_shots(2).shares == [1, 1]
    assert qrc.Shadows(5).with_shots(7) == qrc.Shadows(7)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        *(
            (lambda shots=shots: qrc.Shadows(shots), "shots")
            for shots in (0, -1, 10**15 + 1, 2.5, True, None)
        ),
        (lambda: qrc.Exact([]), "empty"),
        (lambda: qrc.Exact(["XI", "X"]), "wrong length"),
        (lambda: qrc.Exact(["II"]), "identity"),
        (lambda: qrc.Targeted(ROUTE, 2), "3 settings"),
        (lambda: qrc.Targeted(["X"], 5, weights=[0]), "positive"),
        (lambda: qrc.run("k9", [0.5], measurement=qrc.Targeted(["XX"], 5)), "wrong length"),
    ],
)
def test_bad_measurements(build, message):
    with pytest.raises(qrc.QRCError, match=message):
        build()


def test_probabilities_are_the_diagonal_in_qiskits_order():
    u = np.linspace(0.1, 0.9, 200)
    diagonal = np.einsum("tii->ti", qrc.run("ising", u).density_matrices()).real
    exact = qrc.run("ising", u, measurement=qrc.Probabilities())
    np.testing.assert_allclose(exact.values, diagonal, atol=1e-12)
    assert exact.labels[:3] == ["000", "001", "010"]
    measurement = qrc.Measurement.restore(qrc.Probabilities(500).record())
    sampled = qrc.run("ising", u, measurement=measurement, seed=0).values
    np.testing.assert_allclose(500 * sampled, np.rint(500 * sampled), atol=1e-9)
    assert_standard((sampled - diagonal)[:, 1] / np.sqrt(diagonal * (1 - diagonal) / 500)[:, 1])


def test_labels_and_runs_work_out_the_settings_once(monkeypatch):
    asked, bases = [], qrc.CyclicMUB.bases
    monkeypatch.setattr(qrc.CyclicMUB, "bases", lambda self, n: asked.append(n) or bases(self, n))
    measurement = qrc.CyclicMUB(123_457)
    measurement.labels(3).clear()
    assert (
        measurement.labels(3)
        == measurement.for_reservoir(qrc.preset("k9")).labels
        == dense.labels(3)
    )
    assert asked == [3]
    with pytest.raises(qrc.QRCError, match="num_qubits"):
        measurement.labels(2.5)


def test_a_table_too_large_to_keep_gives_the_same_shots(monkeypatch):
    def shots():
        measurement = qrc.Targeted(ROUTE, 900)
        return qrc.run("k9", signal(5), engine="direct", measurement=measurement, seed=0).values

    kept = shots()
    monkeypatch.setattr("qrc_qiskit.measurement.settings._KEPT_TABLE", 0)
    np.testing.assert_array_equal(shots(), kept)
