"""Qiskit's own types in, rotated bases, and states and counts out."""

import dense
import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import (
    DensityMatrix,
    Operator,
    Pauli,
    PauliList,
    SparsePauliOp,
    random_unitary,
)
from strategies import assert_standard, signal

import qrc_qiskit as qrc

U = 2 * signal(6) - 0.5
SUM = SparsePauliOp(["XXZ", "ZII", "III", "ZII", "YIY"], [0.5, -2, 3, 1, 0.25])
DEVICE = qrc.SamplerEngine(
    GenericBackendV2(4, coupling_map=[[0, 1], [1, 2], [2, 3]], noise_info=False)
)
TURN = QuantumCircuit(3)
TURN.unitary(random_unitary(4, seed=2), [0, 2])
TURN.cry(0.8, 2, 1)


def states(name, inputs=U):
    step = dense.unitary(qrc.preset(name))
    return np.array([dense.evolve(step, inputs[: end + 1]) for end in range(len(inputs))])


def values(name, operators):
    return np.array(
        [[DensityMatrix(s).expectation_value(o).real for o in operators] for s in states(name)]
    )


def test_each_entry_is_one_feature():
    entries = [SUM, Pauli("XZI"), "IZZ", Pauli("-YIY"), SparsePauliOp("XZI")]
    expected = values("ising", [SparsePauliOp(entry) for entry in entries])
    found = qrc.run("ising", U, engine="direct", measurement=qrc.Exact(entries))
    np.testing.assert_allclose(found.values, expected, atol=1e-12)
    assert found.labels == ["0.5*XXZ - ZII + 3*III + 0.25*YIY", "XZI", "IZZ", "-YIY", "XZI"]
    for free in (True, False):
        plan = qrc.Targeted(entries[:4], 10**14, free=free)
        found = qrc.run("ising", U, engine="direct", measurement=plan, seed=0)
        np.testing.assert_allclose(found.values[:, :4], expected[:, :4], atol=2e-6)
        assert (len(found.labels) > 4) == free
    assert len(qrc.Exact(SUM).labels(3)) == 1


def test_pauli_objects_are_their_labels():
    labels = ["XZI", "IYY"]
    assert qrc.Exact(PauliList(labels)) == qrc.Exact(labels)
    assert qrc.Exact(Pauli("XZI")) == qrc.Exact("XZI")
    weighted = qrc.Targeted(PauliList(labels), 90, weights={Pauli("XZI"): 1, "IYY": 4})
    assert weighted == qrc.Targeted(labels, 90, weights=[1, 4])


def test_the_terms_of_a_sum_get_shots_by_their_coefficients():
    plan = qrc.Targeted([SparsePauliOp(["X", "Z"], [1, -3])], 402)
    assert dict(zip(np.ravel(plan.settings), plan.shares, strict=True)) == {"X": 101, "Z": 301}


@pytest.mark.parametrize("engine", ["direct", "aer", qrc.SamplerEngine(), DEVICE])
def test_a_rotated_basis_reads_z_after_its_circuit(engine):
    found = qrc.run("k9", U, engine=engine, measurement=qrc.Rotated(TURN, 5000), seed=0)
    assert found.labels == ["IIZ", "IZI", "IZZ", "ZII", "ZIZ", "ZZI", "ZZZ"]
    turn = Operator(TURN)
    exact = values("k9", [turn.adjoint() @ Operator(Pauli(label)) @ turn for label in found.labels])
    assert_standard((found.values - exact) * np.sqrt(5000 / (1 - exact**2)))
    assert exact.std() > 0.1


@pytest.mark.parametrize("name", ["k9", "ising"])
def test_the_fisher_matrix_of_a_rotated_basis(name):
    step, turn = dense.unitary(qrc.preset(name)), Operator(TURN).data
    rest = dense.evolve(step, [0.5] * 3000)
    operators = [rest, *(dense.derivative(step, rest, [q], 1e-5) for q in range(4))]
    odds, *slopes = (np.diagonal(turn @ one @ turn.conj().T).real for one in operators)
    expected = np.array(slopes) / odds @ np.transpose(slopes)
    np.testing.assert_allclose(qrc.cfim(name, qrc.Rotated(TURN, 7), 4), expected, atol=1e-7)


@pytest.mark.parametrize("engine", ["direct", "aer"])
def test_density_matrices(engine):
    for name in ("k17", "ising"):
        found = qrc.run(name, U, engine=engine).density_matrices()
        np.testing.assert_allclose(found, states(name), atol=1e-12)


@pytest.mark.parametrize("engine", ["direct", qrc.SamplerEngine(), DEVICE, "rehearsal"])
def test_the_counts_give_the_features(engine, tmp_path):
    if engine == "rehearsal":
        engine = qrc.RuntimeEngine(GenericBackendV2(4, seed=0), tmp_path, yes=True)
    options = {"engine": engine, "measurement": qrc.CyclicMUB(900), "window": 2, "counts": True}
    for run in qrc.run_batch("k9", [U[:2], U[2:3]], **options):
        sums = 0 * run.to_frame()
        for row, setting, outcome, count in run.counts.itertuples(index=False):
            for label, bit in zip(setting.split(), outcome, strict=True):
                sums.loc[row, label] += count * (1 - 2 * int(bit))
        measured = sorted(set(" ".join(run.counts["setting"]).split()))
        np.testing.assert_allclose(sums[measured] / 100, run.to_frame()[measured])
        assert run.counts["count"].sum() == 900 * len(run.values)


def with_gate(name, *arguments):
    circuit = QuantumCircuit(3, 1)
    getattr(circuit, name)(*arguments)
    return circuit


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: qrc.Exact([Pauli("iXZ")]), "Hermitian"),
        (lambda: qrc.Exact([SparsePauliOp("XZ", np.nan)]), "finite"),
        (lambda: qrc.Exact([SparsePauliOp("II", 2)]), "identity"),
        (lambda: qrc.Exact([SparsePauliOp(["XZ", "XZ"], [1, -1])]), "zero"),
        (lambda: qrc.Exact([SparsePauliOp("XZ", np.array([Parameter("a")]))]), "free parameters"),
        (lambda: qrc.Exact([SUM, "XZ"]), "wrong length"),
        (lambda: qrc.Exact(5), "list of labels"),
        (lambda: qrc.Rotated(with_gate("reset", 0), 5), "unitary"),
        (lambda: qrc.Rotated(with_gate("measure", 0, 0), 5), "no measurement"),
        (lambda: qrc.Rotated(with_gate("rx", Parameter("a"), 0), 5), "free parameters"),
        (lambda: qrc.Rotated(TURN, 0), "shots"),
        (lambda: qrc.run("k5", U, measurement=qrc.Rotated(TURN, 5)), "3 qubit.*has 2"),
        (lambda: qrc.run("k5", U, counts=True), "no counts"),
        (lambda: qrc.run("k5", U, measurement=qrc.Shadows(9)).density_matrices(), "exact value"),
        (lambda: qrc.run("k5", U, measurement=qrc.Exact("XX")).density_matrices(), "every string"),
    ],
)
def test_refusals(attempt, message):
    with pytest.raises(qrc.QRCError, match=message):
        attempt()
