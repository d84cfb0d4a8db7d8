import dense
import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import DensityMatrix
from qiskit.transpiler import InstructionProperties, QubitProperties, Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from strategies import assert_standard, signal

import qrc_qiskit as qrc
from qrc_qiskit.engines.sampling import sessions
from qrc_qiskit.learning import Protocol, delay_benchmark
from qrc_qiskit.noise.device import DeviceNoise


def scores(found, exact, measurement):
    readings = measurement.for_reservoir(
        qrc.IsingReservoir.random(len(found.labels[0]))
    ).settings.readings
    return (found.values - exact) / np.sqrt((1 - exact**2) / readings)


@pytest.mark.parametrize("name", ["k9", "ising"])
@pytest.mark.parametrize("window", [None, 3])
@pytest.mark.parametrize(
    "measurement",
    [qrc.Shadows(5400), qrc.CyclicMUB(3000), qrc.Targeted(["XYZ", "ZZI", "YIY", "IXX"], 3000)],
    ids=repr,
)
def test_errors_have_the_size_of_shot_noise(name, window, measurement):
    inputs = signal(6) * 2 - 0.5
    found = qrc.run(
        name, inputs, engine=qrc.SamplerEngine(), measurement=measurement, window=window, seed=1
    )
    assert_standard(
        scores(found, dense.features(qrc.preset(name), inputs, window, found.labels), measurement)
    )


@pytest.mark.parametrize("backend", [None, GenericBackendV2(4, seed=2)], ids=["sampler", "device"])
def test_errors_are_independent_between_rows_blocks_and_bases(monkeypatch, backend):
    """A mixed qubit has the same distribution everywhere, so shared seeds would show."""
    rows, shots = 120, 2500  # Aer's statevector method shares shots above 2,113.
    monkeypatch.setattr(sessions, "_SHOTS_AT_ONCE", 3 * shots * rows // 2)
    engine, measurement = qrc.SamplerEngine(backend), qrc.Shadows(3 * shots)
    values = qrc.run(
        "k3", [0.5] * rows, engine=engine, measurement=measurement, window=1, seed=4
    ).values
    noise = (values - values.mean(axis=0)) * np.sqrt(shots)
    assert_standard(noise)
    pairs = [(noise, np.roll(noise, 1, axis=1)), (noise[1:], noise[:-1]), np.split(noise, 2)]
    for first, second in pairs:
        assert abs((first * second).mean()) < 4.5 / np.sqrt(first.size)


def test_fewer_shots_than_bases_stay_unbiased():
    count, inputs = 1500, [0.0]
    runs = qrc.run_batch(
        "k5", [inputs] * count, engine=qrc.SamplerEngine(), measurement=qrc.Shadows(4), seed=0
    )
    values = np.array([run.values[0] for run in runs])
    error = values.mean(axis=0) - dense.features(qrc.preset("k5"), inputs)[0]
    assert (np.abs(error) < 5 * values.std(axis=0) / np.sqrt(count)).all()


def test_the_same_seed_gives_the_same_shots():
    def values(seed):
        return qrc.run(
            "k3", signal(4), engine=qrc.SamplerEngine(), measurement=qrc.Shadows(90), seed=seed
        ).values

    np.testing.assert_array_equal(values(1), values(1))
    assert (values(1) != values(2)).any()


@pytest.mark.parametrize("name", ["k9", qrc.IsingReservoir.random(2, seed=1)], ids=["k9", "ising"])
def test_the_shared_window_matches_whole_circuits_on_aers_own_noise_model(name):
    """Aer samples each scheduled circuit under `from_backend`; ours runs the window once."""
    device = GenericBackendV2(4, coupling_map=[[0, 1], [1, 2], [2, 3]], seed=3)
    device.target.qubit_properties = [QubitProperties(4e-5, 3e-5, 5e9)] * 4
    for qubit in range(4):
        for gate, error in (("measure", 0.02 * (qubit + 1)), ("reset", None)):
            properties = InstructionProperties(6400 * device.dt, error)
            device.target.update_instruction_properties(gate, (qubit,), properties)
    aer = AerSimulator.from_backend(device, noise_model=without_reset_noise(device))
    inputs, options = [0.1, 0.9, 0.0], {"window": 3, "seed": 0}
    ours = qrc.run(
        name,
        inputs,
        engine=qrc.SamplerEngine(device),
        measurement=qrc.CyclicMUB(9 * 10**10),
        **options,
    )
    measurement = qrc.CyclicMUB(90_000)
    theirs = qrc.run(
        name, inputs, engine=qrc.SamplerEngine(aer), measurement=measurement, **options
    )
    assert_standard(scores(theirs, ours.values, measurement))
    assert scores(theirs, qrc.run(name, inputs).values, measurement).std() > 2


def without_reset_noise(device):
    model = NoiseModel.from_backend(device)
    model._local_quantum_errors.pop("reset", None)
    return model


def test_a_reset_error_shrinks_what_is_written():
    def written(error):
        engine = qrc.SamplerEngine(GenericBackendV2(2, seed=0, noise_info=False), reset_error=error)
        return qrc.run("k3", [1.0], engine=engine, measurement=qrc.Shadows(10**12), seed=0).values[
            0, 0
        ]

    assert written(0.2) / written(0) == pytest.approx(0.6, abs=1e-4)


def test_k9_keeps_its_window_on_fake_fez(fez):
    sizes = {
        "washout": 20,
        "train": 600,
        "validation": 200,
        "test": 200,
        "sequences": 1,
        "draws": 1,
    }
    protocol = Protocol(delays=range(2, 9), window=9, engine=qrc.SamplerEngine(fez), **sizes)
    exact, noisy = (
        delay_benchmark(["k9"], [qrc.Exact(), qrc.Shadows(6400)], protocol)
        .mean[0, :, 0]
        .mean(axis=1)
    )
    assert exact < 0.15 < 0.25 < noisy <= 0.40


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: qrc.run("k9", [0.5], engine=qrc.SamplerEngine()), "not exact values"),
        (
            lambda: qrc.run(
                "k9", signal(999), engine=qrc.SamplerEngine(), measurement=qrc.Shadows(9)
            ),
            "Set a window",
        ),
        (lambda: qrc.SamplerEngine("ibm_fez"), "only simulates"),
        (lambda: qrc.SamplerEngine(reset_error=0.1), "fake backend"),
        (
            lambda: qrc.run(
                "k3", [0.5], engine=qrc.SamplerEngine("fake_fes"), measurement=qrc.Shadows(9)
            ),
            "fake_fez",
        ),
    ],
)
def test_refusals(attempt, message):
    with pytest.raises(qrc.QRCError, match=message):
        attempt()


@pytest.mark.parametrize("name", ["rz", "r", "u", "crx", "rzz", "xx_plus_yy"])
def test_a_gate_that_depends_on_the_inputs_is_simulated_exactly(name):
    kind, value = get_standard_gate_name_mapping()[name], Parameter("u_00")
    angles = [7 * value, value.sin() - 1, 0.3][: len(kind.params)]
    circuit, inputs = QuantumCircuit(3), signal(4)[:, None]
    for qubit in range(3):
        circuit.u(1 + qubit, 2, 3, qubit)
    circuit.cx(2, 1)
    circuit.append(kind.base_class(*angles), [2, 0][: kind.num_qubits])
    noise = DeviceNoise(Target.from_configuration(["u", "cx", "reset"], num_qubits=3))
    expected = [DensityMatrix(circuit.assign_parameters(row)).data for row in inputs]
    np.testing.assert_allclose(noise.states(noise.noisy(circuit), inputs), expected, atol=1e-12)
