"""A closed loop's quick step gives what a run gives."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import random_unitary
from strategies import signal

import qrc_qiskit as qrc
from qrc_qiskit.engines.feeder import Feeder
from qrc_qiskit.simulation import memory


def encoded_by(gate, scale, read=(0, 1)):
    step = QuantumCircuit(3)
    step.reset(2)
    getattr(step, gate)(scale * Parameter("u"), 2)
    step.unitary(random_unitary(8, seed=1), step.qubits)
    return qrc.CircuitReservoir(step, read=read)


@pytest.mark.parametrize(
    ("reservoir", "has_stepper"),
    [
        ("k9", True),
        ("ising", True),
        (encoded_by("ry", np.pi, read=[1]), True),
        (encoded_by("ry", np.pi, read=[2]), False),
        (encoded_by("ry", 2.0), False),
        (encoded_by("rx", np.pi), False),
    ],
    ids=["k9", "ising", "ry", "input read", "another angle", "another gate"],
)
def test_single_steps_go_on_from_a_run_and_a_run_from_them(reservoir, has_stepper):
    inputs, feeder = signal(9), Feeder(reservoir, engine="direct")
    rows = [*feeder.feed(inputs[:3]), *map(feeder.step, inputs[3:6]), *feeder.feed(inputs[6:])]
    np.testing.assert_allclose(rows, qrc.run(reservoir, inputs).values, atol=1e-12)
    assert (feeder._exact.state(None).stepper() is not None) == has_stepper


def test_the_matrix_that_reads_a_step_is_made_once_for_all_forecasts(monkeypatch):
    model = qrc.Forecaster("ising", engine="direct").fit(signal(80))
    first = model.forecast(3)
    monkeypatch.setattr(memory, "unpack", lambda _: pytest.fail("The matrix was made again."))
    np.testing.assert_array_equal(model.forecast(3), first)
