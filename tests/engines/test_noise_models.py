"""Every error of a noise model acts, or a warning names it."""

import dense
import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import CXGate, RXGate, RYGate, XGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import DensityMatrix, Kraus, Pauli
from qiskit_aer import AerSimulator
from qiskit_aer.noise import (
    NoiseModel,
    ReadoutError,
    amplitude_damping_error,
    coherent_unitary_error,
    depolarizing_error,
)
from strategies import signal

import qrc_qiskit as qrc

pytestmark = [
    pytest.mark.filterwarnings("error::qrc_qiskit.QRCWarning"),
    pytest.mark.filterwarnings("ignore:This reservoir has no echo state"),
]
U, DAMPING = [0.1, 0.9], amplitude_damping_error(0.3)
SHOTS = 30_000


def model_of(name, error, qubits=None):
    model = NoiseModel()
    if qubits is None:
        model.add_all_qubit_quantum_error(error, name)
    else:
        model.add_quantum_error(error, name, qubits)
    return model


def sampler(model):
    return qrc.SamplerEngine(AerSimulator(noise_model=model))


def own_step():
    step = QuantumCircuit(2)
    step.ry(0.7, 1)
    step.iswap(0, 1)
    step.id(0)
    for gate, qubits in ((XGate(), [0]), (CXGate(), [0, 1])):
        step.append(gate, qubits)
        step.append(gate, qubits)
    step.rzz(0.5, 0, 1)
    step.append(RXGate(0.9, label="mine"), [0])
    return step


@pytest.mark.parametrize("name", ["id", "x", "rzz", "mine"])
def test_errors_act_on_a_users_gates_as_they_were_given(name):
    error = DAMPING.tensor(DAMPING) if name == "rzz" else DAMPING
    state, model = DensityMatrix(np.eye(4) / 4), model_of(name, error)
    for value in U:
        state = state.reset([1]).evolve(RYGate(np.pi * value), [1])
        for gate in own_step().data:
            qubits = [own_step().find_bit(qubit).index for qubit in gate.qubits]
            state = state.evolve(gate.operation, qubits)
            if name in (gate.name, gate.label):
                state = state.evolve(Kraus(error), qubits)
    expected = [state.expectation_value(Pauli(letter), [0]).real for letter in "XYZ"]
    s, opening = Parameter("s"), QuantumCircuit(2)
    opening.reset(1)
    opening.ry(np.pi * s, 1)
    parametrised = qrc.CircuitReservoir(opening.compose(own_step()), read=[0])
    for reservoir in (qrc.UnitaryReservoir(own_step()), parametrised):
        found = qrc.run(reservoir, U, engine=qrc.AerEngine(model)).values[-1]
        np.testing.assert_allclose(found, expected, atol=1e-9)
    if name in ("id", "rzz"):  # A sampler's basis changes use x too.
        options = {"engine": sampler(model), "measurement": qrc.CyclicMUB(SHOTS), "seed": 0}
        found = qrc.run(parametrised, U, **options).values[-1]
        np.testing.assert_allclose(found, expected, atol=5 * np.sqrt(3 / SHOTS))


@pytest.mark.parametrize("engine", [qrc.AerEngine, sampler])
def test_gates_that_cancel_still_err(engine):
    def written(pairs):
        step = qrc.preset("k3").step_circuit()
        for _ in range(2 * pairs):
            step.cx(0, 1)
        noisy = engine(model_of("cx", depolarizing_error(0.05, 2)))
        options = {"engine": noisy, "measurement": qrc.Targeted("X", SHOTS), "seed": 0}
        return qrc.run(qrc.UnitaryReservoir(step), [1.0], **options).values[0, 0]

    assert written(5) == pytest.approx(0.95**10 * written(0), abs=7 / np.sqrt(SHOTS))


@pytest.mark.parametrize("engine", [qrc.AerEngine, sampler])
@pytest.mark.parametrize("name", ["cx", "cz", "ecr", "rzz", "rxx", "u", "u3"])
def test_no_other_gate_stands_in_for_a_noisy_one(engine, name):
    model = model_of(name, depolarizing_error(0.2, 1 if name[0] == "u" else 2))
    options = {"engine": engine(model), "measurement": qrc.Targeted("X", SHOTS), "seed": 0}
    ideal = dense.features(qrc.preset("k3"), [1.0])[0, 0]
    assert qrc.run("k3", [1.0], **options).values[0, 0] < 0.8 * ideal + 5 / np.sqrt(SHOTS)


def test_errors_on_measure_act_as_they_do_on_aers_sampler():
    model = model_of("measure", DAMPING, [0])
    model.add_all_qubit_quantum_error(depolarizing_error(0.1, 1), "measure")
    model.add_readout_error(ReadoutError([[0.9, 0.1], [0.3, 0.7]]), [0])
    own = qrc.UnitaryReservoir(qrc.preset("k5").step_circuit())
    ours, theirs = (
        qrc.run(own, U, engine=engine(model), measurement=qrc.CyclicMUB(shots), seed=0).values
        for engine, shots in ((qrc.AerEngine, 10**12), (sampler, SHOTS))
    )
    np.testing.assert_allclose(theirs, ours, atol=5 * np.sqrt(5 / SHOTS))
    assert np.abs(ours - dense.features(own, U)).max() > 0.25


def test_readout_errors_strike_the_qubits_behind_a_partial_setting():
    model = NoiseModel()
    model.add_all_qubit_readout_error(ReadoutError([[0.9, 0.1], [0.1, 0.9]]))
    labels = qrc.preset("k9").delay_labels(2)
    plan = qrc.Targeted(labels, 10**14, local=True, free=False)
    found = qrc.run("k9", U, engine=qrc.AerEngine(model), measurement=plan, seed=0).values
    shrink = 0.8 ** (3 - np.char.count(labels, "I"))
    np.testing.assert_allclose(
        found, shrink * dense.features(qrc.preset("k9"), U, paulis=labels), atol=1e-6
    )


@pytest.mark.parametrize(
    ("engine", "model", "message"),
    [
        (qrc.AerEngine, model_of("id", DAMPING), "errors on id never act"),
        (sampler, model_of("id", DAMPING), "errors on id never act"),
        (qrc.AerEngine, model_of("reset", DAMPING, [5]), r"errors on reset at \(5,\)"),
        (qrc.AerEngine, model_of("measure", DAMPING, [1]), r"errors on measure at \(1,\)"),
        (qrc.AerEngine, model_of("label", DAMPING), "errors on label never act"),
        (qrc.AerEngine, model_of("measure", coherent_unitary_error(RXGate(0.3))), "rotates"),
    ],
)
def test_an_error_that_cannot_act_is_named(engine, model, message):
    with pytest.warns(qrc.QRCWarning, match=message):
        qrc.run("k3", U, engine=engine(model), measurement=qrc.Shadows(3))


def test_exact_values_say_that_they_skip_the_readout():
    with pytest.warns(qrc.QRCWarning, match="measure act only on shots"):
        qrc.run("k3", U, engine=qrc.AerEngine(model_of("measure", DAMPING)))


@pytest.mark.parametrize(
    "backend",
    [
        AerSimulator(),
        GenericBackendV2(4, ["rz", "sx", "x", "rx", "rzz"], noise_info=False, seed=0),
        GenericBackendV2(4, ["rz", "sx", "x", "rzz", "cz"], noise_info=False, seed=0),
        GenericBackendV2(4, ["rz", "sx", "x", "iswap"], noise_info=False, seed=0),
    ],
    ids=["plain", "rzz", "rzz and cz", "iswap"],
)
def test_any_simulator_or_entangler_runs(backend):
    options = {"engine": qrc.SamplerEngine(backend), "measurement": qrc.CyclicMUB(SHOTS), "seed": 0}
    for reservoir in (qrc.preset("k5"), qrc.UnitaryReservoir(own_step())):
        found = qrc.run(reservoir, signal(2), **options).values
        expected = dense.features(reservoir, signal(2))
        np.testing.assert_allclose(found, expected, atol=5 * np.sqrt(5 / SHOTS))
