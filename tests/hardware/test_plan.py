import collections
import io
import sys

import numpy as np
import pytest
from qiskit import QuantumCircuit, qpy
from strategies import signal

import qrc_qiskit as qrc
from qrc_qiskit.hardware.limits import check_isa

COSTS = {"rz": 1, "delay": 1, "sx": 2, "x": 2, "cz": 5, "measure": 10, "reset": 17, "barrier": 0}


def plan(backend, shots=6400, rows=50, name="k9", **options):
    return qrc.plan_run(
        name, signal(rows), backend, measurement=qrc.Shadows(shots), window=9, seed=0, **options
    )


def usage(found, job, backend):
    """What a job takes of each limit, counted afresh."""
    control, payload, seconds = collections.Counter(), 0, 2.0
    for pub in job.pubs:
        circuit, buffer = found.circuits[pub.steps, pub.setting], io.BytesIO()
        for gate in circuit.data:
            control.update(dict.fromkeys(gate.qubits, COSTS[gate.name] * len(pub.rows)))
        control.update({qubit: 50 * len(pub.rows) for qubit in circuit.qubits})
        qpy.dump(circuit, buffer)
        payload += (buffer.tell() + 8 * pub.steps * len(pub.rows)) * 4 / 3
        each = (
            250e-6
            + backend.target["reset"][0,].duration
            + circuit.estimate_duration(backend.target)
        )
        seconds += len(pub.rows) * pub.shots * each
    executions = sum(len(pub.rows) * pub.shots for pub in job.pubs)
    return {
        "executions": executions,
        "control_instructions": max(control.values()),
        "seconds": seconds,
        "payload_bytes": payload,
    }


@pytest.mark.parametrize(
    ("limit", "value"),
    [
        ("executions", 50_000),
        ("executions", 100),
        ("control_instructions", 30_000),
        ("seconds", 12.0),
        ("payload_bytes", 200_000),
    ],
)
def test_every_limit_splits_the_work_and_every_shot_is_planned(fez, limit, value):
    rows = 1 if value == 100 else 20
    found, shots = plan(fez, rows=rows, limits=qrc.Limits(**{limit: value})), np.zeros(rows)
    assert len(found.jobs) > 2
    for job in found.jobs:
        used = usage(found, job, fez)
        assert used[limit] <= value
        assert used["seconds"] == pytest.approx(job.seconds)
        assert len({pub.shots for pub in job.pubs}) == 1
        for pub in job.pubs:
            shots[pub.rows] += pub.shots
    assert (shots == 6400).all()
    assert found.cost.executions == 6400 * rows


def test_ibms_limits_are_the_default(fez):
    found = plan(fez, rows=4000)
    assert max(job.executions for job in found.jobs) <= 10**7 < found.cost.executions
    assert len(found.circuits) == 27
    assert found.cost.circuits == 27 * 4000
    assert found.cost.cautious_qpu_seconds == pytest.approx(found.cost.qpu_seconds + 27 * 4 * 36)


@pytest.mark.parametrize(
    "limit", [{"executions": 0}, {"seconds": 2}, {"payload_bytes": "1"}], ids=str
)
def test_a_limit_that_nothing_could_meet_is_refused(limit):
    with pytest.raises(qrc.QRCError, match=next(iter(limit))):
        qrc.Limits(**limit)


def test_a_circuit_outside_the_isa_is_refused(fez):
    circuit = QuantumCircuit(fez.num_qubits)
    circuit.cz(0, 100)
    with pytest.raises(qrc.QRCError, match=r"cz on qubits \(0, 100\)"):
        check_isa(circuit, fez.target)
    with pytest.raises(qrc.QRCError, match="One circuit alone"):
        plan(fez, limits=qrc.Limits(control_instructions=10))


def test_a_missing_account_or_extra_says_what_to_do(monkeypatch):
    with pytest.raises(qrc.QRCError, match="save_account"):
        plan("ibm_fez")
    monkeypatch.setitem(sys.modules, "qiskit_ibm_runtime", None)
    with pytest.raises(qrc.QRCError, match=r"\.\[ibm\]"):
        plan("ibm_fez")
