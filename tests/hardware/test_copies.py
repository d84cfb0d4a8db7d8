"""Copies side by side: the whole circuit, each copy's own noise, and the estimator."""

import itertools

import dense
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap, InstructionProperties
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime import QiskitRuntimeService
from strategies import assert_standard, signal

import qrc_qiskit as qrc
from qrc_qiskit.engines.feeder import Feeder
from qrc_qiskit.engines.sampling.copy_settings import CopySettings
from qrc_qiskit.measurement.settings import MeasurementSettings
from qrc_qiskit.synthesis.window import parameter_values


def line(size, gate="cz", **options):
    coupling = CouplingMap.from_line(size, bidirectional=gate == "cz")
    return GenericBackendV2(size, [gate, "sx", "x", "rz"], coupling_map=coupling, seed=1, **options)


def two_inputs(nodes):
    a, b, first, second = Parameter("a"), Parameter("b"), QuantumCircuit(3), QuantumCircuit(3)
    first.reset(2)
    first.ry(3 * a, 2)
    first.swap(2, 1)
    second.rx(a * b + b, 1)
    second.swap(1, 0)
    second.cry(0.5, 0, 1)
    nodes = [first, second] if nodes == 2 else first.compose(second)
    return qrc.CircuitReservoir(nodes, inputs=[a, b], read=[1, 0])


def lone_qubit():
    step = QuantumCircuit(1)
    step.reset(0)
    step.ry(Parameter("s"), 0)
    return qrc.CircuitReservoir(step)


def turn():
    circuit = QuantumCircuit(2)
    circuit.ry(0.7, 0)
    circuit.cx(0, 1)
    circuit.rx(0.4, 1)
    return circuit


class TwoBases(qrc.Measurement):
    shots = 10**12

    def bases(self, num_qubits):
        return [["XX", "ZZ"], ["YI", "IZ"]]


class OwnStep(qrc.Reservoir):
    def step_circuit(self, style="native"):
        return qrc.IsingReservoir.random(2, seed=3).step_circuit()


CASES = {
    "clifford, shadows": ("k5", qrc.Shadows(10**12)),
    "ising, mub": (qrc.IsingReservoir.random(2, seed=1), qrc.CyclicMUB(10**12)),
    "nodes, rotated": (two_inputs(nodes=2), qrc.Rotated(turn(), 10**12)),
    "nodes, sums": (
        two_inputs(nodes=2),
        qrc.Targeted([SparsePauliOp(["ZI", "YZ"], [0.5, -1]), "IZ"], 10**12, free=False),
    ),
    "one qubit": (lone_qubit(), qrc.Shadows(10**12)),
    "subclasses": (OwnStep(), TwoBases()),
}


@pytest.mark.parametrize(("case", "gate"), list(zip(CASES, itertools.cycle(["ecr", "cz"]))))
def test_without_noise_copies_give_the_exact_features_of_the_rows_that_are_read(case, gate):
    reservoir, measurement = CASES[case]
    inputs = np.random.default_rng(0).uniform(size=(5, 2) if "nodes" in case else 5)
    engine = qrc.SamplerEngine(line(11, gate, noise_info=False), copies=3)
    found, exact = (
        Feeder(reservoir, engine=one, measurement=measurement, window=2).feed(
            inputs, slice(0, 5, 2)
        )
        for one in (engine, "direct")
    )
    assert np.abs(exact).max() > 0.03
    np.testing.assert_allclose(found, exact, atol=3e-5)


@pytest.mark.parametrize(("name", "copies"), [("k3", 3), ("k5", 2)])
def test_the_whole_circuit_on_aer_gives_the_features_through_the_service(
    ibm, tmp_path, name, copies
):
    """The service runs all copies as one circuit, so a bit in the wrong place would show."""
    inputs, shots = [0.05, 0.9, 1.0], 18_000
    engine = qrc.RuntimeEngine("ibm_guadalupe", tmp_path, yes=True, copies=copies)
    found = qrc.run(name, inputs, engine=engine, measurement=qrc.Shadows(shots), window=2)
    exact = dense.features(qrc.preset(name), inputs, window=2)
    assert len(ibm.jobs[0].program[0].items[0].circuit.clbits) == copies * len(found.labels[0])
    readings = [shots / 3 ** (len(label) - label.count("I")) for label in found.labels]
    assert np.abs((found.values - exact) * np.sqrt(readings)).max() < 4.5
    assert sorted(found.counts["copy"].unique()) == list(range(copies))
    assert (found.counts.groupby("row")["count"].sum() == shots).all()


def test_a_sampler_that_costs_money_gets_all_copies_in_one_circuit(ibm):
    engine = qrc.SamplerEngine(QiskitRuntimeService().backend("ibm_manila"), copies=2, yes=True)
    found = qrc.run(
        "k3", [0.1, 1.0], engine=engine, measurement=qrc.Targeted(["X", "Y"], 8000), window=2
    )
    assert [item.circuit.num_clbits for job in ibm.jobs for item in job.program[0].items] == [2]
    exact = dense.features(qrc.preset("k3"), [0.1, 1.0], 2, found.labels)
    np.testing.assert_allclose(found.values, exact, atol=5 / np.sqrt(4000))


@pytest.mark.filterwarnings("ignore:.*has no QubitProperties")
def test_each_copy_has_the_noise_that_aer_gives_its_qubits_in_the_whole_circuit():
    device, reservoir, inputs = line(7), two_inputs(nodes=1), np.array([[0.9, 0.1], [0.1, 0.3]])
    device.target.qubit_properties = None  # Aer's model lets no idle qubit decay.
    for name, scale in (("measure", 0.02), ("cz", 0.002)):
        for qubits, old in device.target[name].items():
            properties = InstructionProperties(old.duration, scale * (1 + min(qubits)))
            device.target.update_instruction_properties(name, qubits, properties)
    options = {"measurement": qrc.Rotated(turn(), 40_000), "window": 2}
    circuit = qrc.plan_run(reservoir, inputs, device, copies=2, **options).circuits[2, 0]
    noise = NoiseModel.from_backend(device, thermal_relaxation=False)
    aer = SamplerV2(
        seed=0, options={"backend_options": {"noise_model": noise, "method": "density_matrix"}}
    )
    job = aer.run([(circuit, parameter_values(circuit, inputs[None]))], shots=20_000)
    bits = job.result()[0].data.meas
    options["measurement"] = options["measurement"].with_shots(2 * 10**12)
    engine = qrc.SamplerEngine(device, copies=2)
    table = qrc.run(reservoir, inputs, engine=engine, counts=True, **options).counts.query(
        "row == 1"
    )
    ours = table.pivot(index="copy", columns="outcome", values="count") / 10**12
    theirs = [bits.slice_bits([2 * copy, 2 * copy + 1]).get_counts() for copy in range(2)]
    theirs = np.array([[one[outcome] / 20_000 for outcome in ours.columns] for one in theirs])
    error = np.sqrt(theirs * (1 - theirs) / 20_000)
    assert np.abs((ours.to_numpy() - theirs) / error).max() < 4
    assert np.abs((ours.to_numpy()[::-1] - theirs) / error).max() > 8


@pytest.mark.parametrize("way", ["model", "aer", "rehearsal"])
def test_rows_copies_and_other_data_get_independent_noise_of_the_right_size(tmp_path, way):
    """After the input 1/2 the qubit is mixed, so every count has the same distribution."""
    device, rows, shots = line(8, noise_info=False), 40, 400
    engine = qrc.SamplerEngine(
        AerSimulator(target=device.target) if way == "aer" else device, copies=3
    )
    if way == "rehearsal":
        engine = qrc.RuntimeEngine(device, tmp_path, yes=True, copies=3)
    options = {"measurement": qrc.Targeted(["Z"], 3 * shots), "window": 1, "seed": 0}
    noises = []
    for first in (0.2, 0.8):
        table = qrc.run("k3", [first, *[0.5] * rows], engine=engine, counts=True, **options).counts
        ones = table.query("row > 0 and outcome == '1'")["count"].to_numpy().reshape(rows, 3)
        noises.append((2 * ones - shots) / np.sqrt(shots))
    assert_standard(np.array(noises))
    for one, other in [
        noises,
        (noises[0], np.roll(noises[0], 1, 0)),
        (noises[0], np.roll(noises[0], 1, 1)),
    ]:
        assert abs((one * other).mean()) < 4.5 / np.sqrt(one.size)


def test_the_estimator_counts_the_shots_that_were_taken():
    engine = qrc.SamplerEngine(line(20, noise_info=False), copies=5)
    options = {"measurement": qrc.Shadows(100), "window": 2, "seed": 0, "counts": True}
    found = qrc.run("k5", signal(4), engine=engine, **options)
    table = found.counts
    shots = table.groupby(["row", "setting", "copy"])["count"].sum().unstack("row")
    assert (shots.nunique(axis=1) == 1).all() and shots[0].sum() > 100
    reads = table[table["setting"].str.endswith("IZ")]
    signs = reads["count"] * reads["outcome"].str[-1].map({"0": 1, "1": -1})
    mean = signs.groupby(reads["row"]).sum() / reads.groupby("row")["count"].sum()
    np.testing.assert_allclose(found.to_frame()["IZ"], mean)


@given(st.lists(st.integers(1, 5000), min_size=1, max_size=30), st.integers(2, 30))
def test_copies_give_every_setting_its_shots_in_few_circuits(shares, copies):
    def copy_settings(scale):
        needs = scale * np.array(shares)
        measured = MeasurementSettings(
            np.ones((len(needs), 1), int), np.array([1]), 1, needs.sum(), needs
        )
        return CopySettings.share(measured, copies), measured

    found, measured = copy_settings(1)
    taken = found.taken(measured)
    assert (taken.shares >= shares).all() and taken.shots == copies * found.shots.sum()
    # One circuit for each setting would waste nothing but rounding.
    ideal = sum(shares) / copies
    assert found.shots.sum() + 0.1 * ideal * len(found.shots) <= ideal + (1 + 0.1 * ideal) * len(
        shares
    )
    np.testing.assert_array_equal(copy_settings(2**20)[0].table, found.table)


@pytest.mark.parametrize(("shots", "circuits", "most"), [(6400, 2, 450), (2100, 1, 150)])
def test_the_papers_signal_fits_the_free_plan_and_one_copy_says_so(fez, shots, circuits, most):
    targeted = qrc.Targeted(qrc.preset("k9").delay_labels(9), shots)
    options = {"measurement": qrc.Shadows(shots) if shots == 6400 else targeted, "window": 9}
    one, auto = (qrc.plan_run("k9", signal(4000), fez, copies=c, **options) for c in (1, "auto"))
    assert auto.cost.qpu_seconds <= most and len(auto.circuits) == circuits
    assert shots <= auto.shots <= 1.1 * shots
    assert one.cost.auto_qpu_seconds == pytest.approx(auto.cost.qpu_seconds, rel=0.01)
    assert f"--copies auto, {auto.copies} copies side by side would take" in str(one.cost)
    assert "--copies" not in str(auto.cost)


def test_pieces_of_a_signal_meet_the_same_copies_as_the_whole(fez):
    options = {
        "engine": qrc.SamplerEngine(fez, copies=3),
        "measurement": qrc.Shadows(90),
        "window": 4,
    }
    reservoir, inputs = qrc.IsingReservoir.random(1, seed=0), signal(6)
    whole, feeder = (
        qrc.run(reservoir, inputs, seed=1, **options),
        Feeder(reservoir, seed=1, **options),
    )
    pieces = [feeder.feed(part) for part in np.split(inputs, [1, 3])]
    np.testing.assert_array_equal(np.concatenate(pieces), whole.values)


@pytest.mark.parametrize(
    "options",
    [{}, {"copies": "auto", "spacing": 2}, {"copies": np.array([[0, 1], [4, 5]])}],
    ids=str,
)
def test_an_engine_keeps_its_copies_in_a_record(options):
    engine = qrc.SamplerEngine("fake_fez", **options)
    assert vars(qrc.Engine.restore(engine.record())) == vars(engine)
    assert ("copies" in engine.record()) == bool(options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"copies": 0}, "whole number"),
        ({"copies": "all"}, "'auto'"),
        ({"copies": 4}, "room for 3 .* lower the spacing"),
        ({"spacing": 0}, "spacing is for choosing"),
        ({"copies": 2, "spacing": -1}, "spacing must"),
        ({"copies": [0, 1]}, "qubits of each copy"),
        ({"copies": [[0, 1], [1, 2]]}, "no qubit twice"),
        ({"copies": [[0, 1], [7, 8]]}, "qubits 0 to 7"),
        ({"copies": [[0, 1], [3, 5]]}, "not coupled"),
        ({"copies": [[0, 2], [4, 5]]}, r"qubits \[0, 2\] of the first copy"),
        ({"copies": 2, "backend": AerSimulator()}, "coupling map"),
        ({"copies": 2, "backend": None}, "need a backend"),
    ],
    ids=str,
)
def test_refusals(options, message):
    with pytest.raises(qrc.QRCError, match=message):
        engine = qrc.SamplerEngine(**{"backend": line(8)} | options)
        qrc.run("k3", [0.5], engine=engine, measurement=qrc.Shadows(9), window=1)


def test_every_setting_gets_its_share_of_the_best_copies():
    """Copies come best first, so each half of them must hold half of every setting's."""
    measured = qrc.Shadows(1200).for_reservoir(qrc.preset("k3")).settings
    (settings,) = CopySettings.share(measured, 12).table
    assert np.bincount(settings[:6]).tolist() == np.bincount(settings[6:]).tolist() == [2, 2, 2]
