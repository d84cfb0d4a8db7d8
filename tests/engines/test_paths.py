"""Windows of Clifford reservoirs, by following strings instead of holding a state."""

import dense
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Pauli
from strategies import assert_standard, random_clifford_reservoir, seeds, signal

import qrc_qiskit as qrc
from qrc_qiskit.simulation import clifford

pytestmark = pytest.mark.filterwarnings("ignore:This reservoir has no echo state")


def singer(n):
    return qrc.CliffordReservoir(
        qrc.Route.singer(n), write="Z" * n, damp="X" + "I" * (n - 1), r=0.8
    )


@settings(max_examples=60)
@given(st.integers(1, 5), seeds, st.integers(1, 16))
def test_paths_agree_with_the_vector(n, seed, window):
    reservoir, inputs = random_clifford_reservoir(n, seed), 2 * signal(20, seed) - 0.5
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(clifford, "_FEWEST_PATH_QUBITS", 99)
        expected = qrc.run(reservoir, inputs, engine="direct", window=window).values
        patch.setattr(clifford, "_FEWEST_PATH_QUBITS", 1)
        patch.setattr(clifford, "_PATH_NODE_COST", 1e-9)
        patch.delattr(clifford, "RoutedPauliVector")
        first = qrc.run(reservoir, inputs[:3], engine="direct", window=window)
        rest = qrc.run(reservoir, inputs[3:], engine="direct", window=window, state=first.state)
    np.testing.assert_allclose([*first.values, *rest.values], expected, atol=1e-9, rtol=0)
    np.testing.assert_allclose(
        expected[:3], dense.features(reservoir, inputs[:3], window), atol=1e-9
    )


@pytest.mark.parametrize(("n", "window"), [(20, 40), (24, 54)])
def test_a_large_reservoir_keeps_each_delay_on_its_string(n, window):
    reservoir = singer(n)
    labels = reservoir.delay_labels(window)
    options = {"engine": "direct", "measurement": qrc.Exact(labels), "window": window}
    found = qrc.run(reservoir, [0.6] + [0.5] * window, **options).values
    hit = [Pauli(label).anticommutes(Pauli(reservoir.damp)) for label in labels]
    expected = np.diag(0.6 * np.sin(0.1 * np.pi) * 0.8 ** np.cumsum([0, *hit[:-1]]))
    np.testing.assert_allclose(np.abs(found), [*expected, np.zeros(window)], atol=1e-12)


def test_shots_at_twenty_qubits():
    reservoir, inputs = singer(20), signal(60)
    labels, options = reservoir.delay_labels(40), {"engine": "direct", "window": 40}
    plan = qrc.Targeted(labels, 10**6, free=False)
    found = qrc.run(reservoir, inputs, measurement=plan, seed=0, **options)
    exact = qrc.run(reservoir, inputs, measurement=qrc.Exact(labels), **options).values
    assert found.labels == labels
    assert_standard(
        (found.values - exact)
        * np.sqrt(plan.for_reservoir(reservoir).settings.readings / (1 - exact**2))
    )
    assert np.abs(exact).max() > 0.3


@pytest.mark.parametrize("local", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_circuits_read_partial_settings(seed, local):
    reservoir, inputs = random_clifford_reservoir(4, seed), [0.1, 0.95, 0.2]
    exact = qrc.run(reservoir, inputs, engine="direct").to_frame()
    labels = list(exact.iloc[-1].abs().nlargest(3).index)
    plan = qrc.Targeted(labels, 40_000, free=False, local=local)
    assert len(plan.settings[0]) < 4
    for backend in (None, GenericBackendV2(5, noise_info=False, seed=0)):
        engine = qrc.SamplerEngine(backend)
        found = qrc.run(reservoir, inputs, engine=engine, measurement=plan, seed=0).values
        np.testing.assert_allclose(found, exact[labels], atol=5 / np.sqrt(min(plan.shares)))


def test_too_many_free_strings_are_refused_with_the_mend_and_never_named(monkeypatch):
    monkeypatch.delattr(qrc.Targeted, "observables")
    monkeypatch.delattr(qrc.Measurement, "observables")
    reservoir = singer(17)
    plan = qrc.Targeted(reservoir.delay_labels(34), 6400)
    with pytest.raises(qrc.TooLargeError, match="free=False"):
        qrc.run(reservoir, signal(2000), engine="direct", measurement=plan, window=34)


def test_many_independent_strings_are_split_only_where_there_is_no_state_to_draw_from():
    labels = ["I" * (19 - qubit) + "Z" + "I" * qubit for qubit in range(20)]
    plan = qrc.Targeted(labels, 100, free=False)
    assert plan.shares == [100]
    options = {"engine": "direct", "window": 20, "counts": True}
    counts = qrc.run(singer(20), signal(1), measurement=plan, **options).counts
    assert counts.groupby("setting")["count"].sum().tolist() == [50, 50]


@pytest.mark.parametrize("window", [None, 400])
def test_what_neither_way_can_hold_is_refused(window):
    reservoir = singer(20)
    options = {"measurement": qrc.Exact(reservoir.delay_labels(40)), "window": window}
    with pytest.raises(qrc.TooLargeError, match="window of at most about 40"):
        qrc.run(reservoir, signal(500), engine="direct", **options)
