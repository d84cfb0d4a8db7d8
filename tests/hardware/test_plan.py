import collections
import io
import sys

import numpy as np
import pytest
from measuring import line_step
from qiskit import QuantumCircuit, qpy
from qiskit.circuit import Parameter
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Clifford
from qiskit.transpiler import CouplingMap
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


def test_rep_delay_changes_the_estimate_and_reaches_the_service(ibm, tmp_path, make_plan):
    usual, quick = make_plan(), make_plan(rep_delay=100e-6)
    assert usual.cost.qpu_seconds - quick.cost.qpu_seconds == pytest.approx(5400 * 150e-6)
    qrc.HardwareRun.create(tmp_path, quick)
    qrc.HardwareRun(tmp_path).submit(yes=True)
    assert {job.program[1].execution.rep_delay for job in ibm.jobs} == {100e-6}
    with pytest.raises(qrc.QRCError, match="another rep_delay"):
        qrc.HardwareRun.create(tmp_path, usual)
    with pytest.raises(qrc.QRCError, match=r"\[0, 0.0005\]"):
        make_plan(rep_delay=1e-3)
    with pytest.raises(qrc.QRCError, match="does not let rep_delay"):
        make_plan(GenericBackendV2(2), rep_delay=1e-4)


def test_other_limits_for_a_folder_that_exists_draw_a_warning(folder, make_plan):
    with pytest.warns(qrc.QRCWarning, match="other limits"):
        qrc.HardwareRun.create(folder, make_plan(executions=900))


@pytest.mark.parametrize(
    "device",
    ["fake_guadalupe", GenericBackendV2(9, coupling_map=CouplingMap.from_grid(3, 3))],
    ids=["ibm", "grid"],
)
def test_a_plan_shows_and_draws_itself(device):
    found = plan(device, name="k3", copies=2)
    assert f"50 rows of {found.shots:,} shots with a window of 9: 2 copies on 4 of" in str(found)
    assert f"<td>{found.cost.qpu_seconds:,.1f} s</td>" in found._repr_html_()
    (ax,) = found.plot().axes
    marked = {text.get_text() for text in ax.texts if text.get_color() == "white"}
    assert marked == {str(qubit) for place in found.places for qubit in place}


def test_twenty_qubits_are_planned_and_collected(ibm, tmp_path):
    """A shift register keeps the compiling quick. The service makes the results up."""
    n, shift = 20, QuantumCircuit(20)
    shift.h(0)
    for qubit in range(n - 1):
        shift.swap(qubit, qubit + 1)
    reservoir = qrc.CliffordReservoir(
        Clifford(shift), write="I" * 19 + "Z", damp="I" * 19 + "X", r=0.9
    )
    labels, rng = reservoir.delay_labels(40), np.random.default_rng(0)
    options = {"measurement": qrc.Targeted(labels, 400, free=False), "window": 40, "copies": 2}
    found = qrc.plan_run(reservoir, signal(50), "ibm_fez", style="native", **options)
    sent = []

    def sample(circuit, values, shots, seed):
        sent.append(rng.uniform(size=(len(values), shots, 2 * n)) < np.linspace(0, 1, 2 * n))
        return sent[-1]

    ibm.sample = sample
    qrc.HardwareRun.create(tmp_path, found).submit(yes=True)
    features = qrc.HardwareRun(tmp_path).collect()
    assert features.labels == labels
    # Each string is on one qubit, so its value is that qubit's bias in the copy that read it.
    for label, values in features.to_frame().items():
        qubit = n - 1 - len(label.rstrip("I")[:-1])
        biases = [
            np.abs(1 - 2 * bits[..., k].mean(axis=1)) for bits in sent for k in (qubit, n + qubit)
        ]
        assert any(np.allclose(np.abs(values), bias) for bias in biases)
    with pytest.raises(qrc.TooLargeError, match="a copy of 21 qubits"):
        qrc.HardwareRun(tmp_path).check()


def test_an_online_step_with_feedback_replays_a_bounded_history_for_each_row():
    step, fed_back = line_step(), Parameter("b")
    step.rz(0.1 * fed_back, 1)
    reservoir = qrc.CircuitReservoir(step, feedback={fed_back: "01"})
    backend = GenericBackendV2(4, seed=0)
    found = qrc.plan_run(reservoir, signal(60), backend, measurement=qrc.Probabilities(100))
    steps = [pub.steps for job in found.jobs for pub in job.pubs]
    assert found.cost.jobs == len(steps) == 60
    assert steps[:3] == [1, 2, 3]
    assert max(steps) < 60
