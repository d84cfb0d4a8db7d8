"""Detuning and the noise scale, against closed forms."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Delay, Measure, Parameter, Reset
from qiskit.circuit.library import CZGate, RZGate, SXGate, XGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import DensityMatrix, Pauli
from qiskit.transpiler import InstructionProperties, QubitProperties, Target
from strategies import signal

import qrc_qiskit as qrc
from qrc_qiskit.noise.device import DeviceNoise, NoiseOptions
from qrc_qiskit.synthesis.timing import schedule

RESET, T1, T2, CZ_ERROR, MISREAD = 2e-6, 5e-5, 4e-5, 0.03, 0.02


def two_qubits(decay=True):
    """One-qubit gates are perfect and instant, so that only a reset makes a qubit wait."""
    properties = [QubitProperties(T1, T2)] * 2 if decay else None
    target = Target(num_qubits=2, dt=1e-9, qubit_properties=properties)
    gates = [(gate, 0, 0) for gate in (RZGate(Parameter("a")), SXGate(), XGate())]
    for gate, seconds, error in [*gates, (Reset(), RESET, 0), (Measure(), 0, MISREAD)]:
        target.add_instruction(gate, {(q,): InstructionProperties(seconds, error) for q in (0, 1)})
    target.add_instruction(Delay(Parameter("t")), {(0,): None, (1,): None})
    target.add_instruction(CZGate(), {(0, 1): InstructionProperties(0, CZ_ERROR)})
    return target


def after_a_wait(target, settings, decouple=False):
    """X, Y and Z of a qubit that starts along −Y, and waits while its neighbour is reset."""
    circuit = QuantumCircuit(2)
    circuit.sx(0)
    circuit.barrier()
    circuit.reset(1)
    circuit.barrier()
    noise = DeviceNoise(target, settings)
    noisy = noise.noisy(schedule(circuit, target, decouple=decouple))
    state = DensityMatrix(noise.states(noisy, np.zeros((1, 1)))[0])
    return [state.expectation_value(Pauli(axis), [0]).real for axis in "XYZ"]


@pytest.mark.parametrize(("detuning", "scale"), [(2e4, 1), (-7e4, 2.5), (0, 3), (2e4, 0)])
def test_a_waiting_qubit_turns_and_decays(detuning, scale):
    angle, length = 2 * np.pi * detuning * RESET, np.exp(-scale * RESET / T2)
    expected = [length * np.sin(angle), -length * np.cos(angle), 1 - np.exp(-scale * RESET / T1)]
    found = after_a_wait(two_qubits(), NoiseOptions(detuning=detuning, noise_scale=scale))
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_the_echo_cancels_detuning():
    found = after_a_wait(two_qubits(decay=False), NoiseOptions(detuning=9e4), decouple=True)
    np.testing.assert_allclose(found, [0, -1, 0], atol=1e-9)


@pytest.mark.parametrize("scale", [0, 0.5, 1, 4, 100])
def test_the_scale_multiplies_gate_and_readout_errors(scale):
    circuit, target = QuantumCircuit(2, 1), two_qubits(decay=False)
    circuit.cz(0, 1)
    circuit.measure(0, 0)
    noise = DeviceNoise(target, NoiseOptions(noise_scale=scale))
    zero, one = noise.probabilities(circuit, np.zeros((1, 1)))[0]
    # Depolarising two qubits with an average error e shrinks every Pauli string by 4e/3.
    expected = (1 - 4 / 3 * scale * CZ_ERROR) * (1 - 2 * min(scale * MISREAD, 0.5))
    assert zero - one == pytest.approx(expected, abs=1e-9)
    assert target["cz"][0, 1].error == CZ_ERROR


def test_decoupling_protects_a_window_from_detuning():
    def values(**options):
        engine = qrc.SamplerEngine("fake_manila", **options)
        shots = qrc.Shadows(10**12)
        return qrc.run("k5", signal(4), engine=engine, measurement=shots, window=4, seed=0).values

    harm = np.abs(values(detuning=2e4) - values()).max()
    echo = {"dynamical_decoupling": True}
    assert harm > 0.05
    assert np.abs(values(detuning=2e4, **echo) - values(**echo)).max() < harm / 5


def test_the_settings_are_stored_with_the_engine():
    engine = qrc.SamplerEngine("fake_manila", detuning=np.float32(500), noise_scale=2)
    assert qrc.Engine.restore(engine.record()).noise == NoiseOptions(0, 500, 2)


@pytest.mark.parametrize(
    ("backend", "options", "message"),
    [
        (None, {"detuning": 1e4}, "detuning needs a fake backend"),
        (None, {"noise_scale": 2}, "noise_scale needs a fake backend"),
        ("fake_manila", {"noise_scale": -1}, "noise_scale must be"),
        ("fake_manila", {"detuning": np.nan}, "in Hz"),
        (GenericBackendV2(2, seed=0, noise_info=False), {"detuning": 1e4}, "gate durations"),
    ],
    ids=["detuning", "scale", "negative", "nan", "untimed"],
)
def test_a_setting_that_cannot_act_is_refused(backend, options, message):
    with pytest.raises(qrc.QRCError, match=message):
        qrc.run(
            "k3", [0.2], engine=qrc.SamplerEngine(backend, **options), measurement=qrc.Shadows(9)
        )
