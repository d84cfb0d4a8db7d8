"""A step keeps its idle time and its readout errors in a record."""

import numpy as np
import pytest
from measuring import line_step
from qiskit_aer.noise import ReadoutError
from strategies import signal

import qrc_qiskit as qrc


def test_barriers_delays_and_readout_errors_survive_a_record():
    step = line_step()
    step.barrier()
    step.delay(160, 1)
    step.append(ReadoutError([[0.9, 0.1], [0.2, 0.8]]).to_instruction(), [], [0])
    reservoir = qrc.CircuitReservoir(step)
    restored = qrc.Reservoir.restore(reservoir.record())
    assert restored.step_circuit().count_ops() == reservoir.step_circuit().count_ops()
    assert {"barrier", "delay", "roerror"} <= restored.step_circuit().count_ops().keys()

    def values(one):
        return qrc.run(one, signal(4), engine="direct").values

    np.testing.assert_allclose(values(restored), values(reservoir))
    assert values(restored) != pytest.approx(values(qrc.CircuitReservoir(line_step())))
