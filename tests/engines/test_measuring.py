"""Steps that measure, on samplers and on simulated devices."""

import branching
import numpy as np
import pytest
from measuring import U, crossed_step, line_step, slow_step
from qiskit import QuantumCircuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import DensityMatrix, Statevector
from qiskit_aer import AerSimulator
from strategies import assert_standard, signal

import qrc_qiskit as qrc
from qrc_qiskit.engines.feeder import Feeder
from qrc_qiskit.engines.sampling.segments import NO_ROW, segment_rows, warm_up_steps
from qrc_qiskit.noise.device import DeviceNoise, NoiseOptions
from qrc_qiskit.noise.segment import NoisySegment
from qrc_qiskit.synthesis.compiler import compile_body
from qrc_qiskit.synthesis.device import with_plain_instructions

NO_NOISE = qrc.SamplerEngine("fake_manila", noise_scale=0)
STEPS = {
    "line": line_step(),
    "reset first": line_step(reset_first=True),
    "crossed": crossed_step(),
    "branch": line_step(branch=True),
}


def assert_drawn_from(found, exact, shots):
    error = np.sqrt(np.maximum(exact * (1 - exact), 1 / shots) / shots)
    assert np.abs((found - exact) / error).max() < 5


@pytest.mark.parametrize("window", [None, 2])
@pytest.mark.parametrize(
    ("kind", "initial", "engine"),
    [
        ("line", "mixed", NO_NOISE),
        ("reset first", Statevector.from_label("+1r"), NO_NOISE),
        ("crossed", "zero", NO_NOISE),
        ("branch", "mixed", NO_NOISE),
        ("crossed", "mixed", qrc.SamplerEngine()),
        ("branch", "zero", qrc.SamplerEngine()),
        ("branch", "zero", qrc.SamplerEngine(AerSimulator())),
    ],
)
def test_bits_have_the_odds_of_a_plain_simulation(kind, initial, engine, window):
    shots, inputs = 20_000 if engine is NO_NOISE else 1000, signal(4)
    reservoir = qrc.CircuitReservoir(STEPS[kind], initial=initial)
    options = {"measurement": qrc.Probabilities(shots), "window": window, "seed": 0}
    found = qrc.run(reservoir, inputs, engine=engine, **options).values
    exact = branching.features(STEPS[kind], [U], inputs, None, initial, window)
    assert_drawn_from(found, exact, shots)


@pytest.mark.parametrize("engine", [NO_NOISE, qrc.SamplerEngine()], ids=["device", "aer"])
def test_a_step_that_measures_may_be_read_by_its_qubits_at_each_node(engine):
    nodes, inputs, labels = [STEPS["branch"], crossed_step()], signal(3), ["IX", "ZZ"]
    shots = 10**9 if engine is NO_NOISE else 2000
    reservoir = qrc.CircuitReservoir(nodes, read=[2, 1], initial="zero")
    measurement = qrc.Targeted(labels, shots, free=False)
    found = qrc.run(reservoir, inputs, engine=engine, measurement=measurement, window=2, seed=0)
    exact = branching.features(nodes, [U], inputs, [2, 1], "zero", 2, labels)
    np.testing.assert_allclose(found.values, exact, atol=5 * np.sqrt(4 / shots))


@pytest.mark.parametrize("engine", [NO_NOISE, qrc.SamplerEngine()], ids=["device", "aer"])
def test_a_shot_is_one_history(engine):
    """With one shot, each signal of a batch shows the joint outcomes of its two rows."""
    step, inputs, runs = slow_step(0.2), [0.5, 0.5], 150
    reservoir = qrc.CircuitReservoir(step, initial=Statevector.from_label("0+"))
    options = {"engine": engine, "measurement": qrc.Probabilities(1), "seed": 0}
    ones = np.array([f.values[:, 1] for f in qrc.run_batch(reservoir, [inputs] * runs, **options)])
    records = {0: DensityMatrix.from_label("0+").data}
    for value in inputs:
        records = {0: branching.evolve(step.assign_parameters([value]), records)[1]}
    both = np.trace(records[0]).real
    assert_drawn_from(ones.prod(axis=1).mean(), both, runs)
    assert both - ones.mean(axis=0).prod() > 0.15


def test_segments_pieces_and_batches_give_the_rows_of_the_whole_history():
    step, inputs, shots = slow_step(0.9), signal(450), 4000
    reservoir = qrc.CircuitReservoir(step, initial="zero")
    exact = qrc.run(reservoir, inputs, engine="direct", measurement=qrc.Probabilities()).values
    options = {"engine": NO_NOISE, "measurement": qrc.Probabilities(shots)}
    first = qrc.run(reservoir, inputs[:440], seed=0, **options)
    rest = qrc.run(reservoir, inputs[440:], state=first.state, **options)
    assert_drawn_from(np.vstack([first.values, rest.values]), exact, shots)
    for part in qrc.run_batch(reservoir, [inputs[:3], inputs[:40], inputs[:7]], seed=0, **options):
        assert_drawn_from(part.values, exact[: len(part.values)], shots)


def request_for(step, signals, read=slice(None)):
    reservoir = qrc.CircuitReservoir(step, initial="zero")
    return Feeder(reservoir, measurement=qrc.Probabilities(100)).request(signals, read)


@pytest.mark.parametrize("angle", [0.5, 1.0, 2.0])
def test_the_warm_up_follows_how_fast_the_step_forgets(angle):
    # Each step turns the memory's Z by the angle, and the measurement keeps only its cosine.
    expected = np.log(1e-3 / 2) / np.log(abs(np.cos(angle)))
    assert warm_up_steps(request_for(slow_step(angle), [np.ones(50)])) == int(expected)


@pytest.mark.parametrize("read", [slice(None), slice(333, None), slice(5, None, 97)])
@pytest.mark.parametrize("most_steps", [60, 1000])
def test_every_row_comes_once_and_after_its_warm_up(read, most_steps):
    request = request_for(slow_step(1.0), [np.ones(n) for n in (700, 9, 1, 431)], read)
    tables, warm_up = segment_rows(request, most_steps), warm_up_steps(request)
    rows = np.concatenate([table[table != NO_ROW] for table in tables])
    assert sorted(rows) == list(range(request.rows))
    for table in tables:
        assert table.shape[1] <= most_steps
        _, steps = np.nonzero(table != NO_ROW)
        history = request.spans(table[table != NO_ROW])[1] - 1
        assert ((steps == history) | ((warm_up <= steps) & (steps < history))).all()


def test_a_step_that_never_forgets_runs_whole_or_is_refused():
    (table,) = segment_rows(request_for(slow_step(0.0), [signal(600)]))
    assert table.shape == (1, 600)
    with pytest.raises(qrc.QRCError, match="does not forget"):
        segment_rows(request_for(slow_step(0.0), [signal(1001)]))


@pytest.mark.parametrize(
    ("kind", "decouple"), [("line", True), ("reset first", False), ("crossed", False)]
)
def test_one_repeated_noisy_step_is_the_whole_noisy_circuit(kind, decouple):
    reservoir, inputs = qrc.CircuitReservoir(STEPS[kind]), signal(3)
    window = compile_body(reservoir, qrc.snapshot("fake_manila"), 3, dynamical_decoupling=decouple)
    noise = DeviceNoise(window.target, NoiseOptions(0.1, detuning=3e4, noise_scale=3))
    segment = NoisySegment(noise, window.body, reservoir.lowered)
    whole = noise.probabilities(window.body, inputs[None], reservoir.lowered)[0]
    np.testing.assert_allclose(segment.probabilities(inputs)[-1], whole, atol=1e-9)
    assert_drawn_from(segment.counts(inputs, 20_000, [0])[-1] / 20_000, whole, 20_000)

    noisy, model = noise.for_aer(window.body.assign_parameters(inputs))
    simulator = AerSimulator(method="density_matrix", noise_model=model, seed_simulator=0)
    last = [int(bits[:2], 2) for bits in simulator.run(noisy, memory=True).result().get_memory()]
    assert_drawn_from(np.bincount(last, minlength=4) / len(last), whole, len(last))


def test_the_memory_decays_while_the_other_qubit_is_measured_and_reset():
    step = QuantumCircuit(2, 1)
    step.rz(U, 1), step.cx(0, 1), step.measure(1, 0), step.reset(1)
    reservoir = qrc.CircuitReservoir(step, initial=Statevector.from_label("01"))
    device = qrc.snapshot("fake_manila")
    window = compile_body(reservoir, device, 1)
    ones = NoisySegment(DeviceNoise(window.target), window.body, reservoir.lowered).probabilities(
        np.zeros(3)
    )[:, 1]
    wait = sum(window.target[name][(1,)].duration for name in ("measure", "reset"))
    kept = (ones[2] - ones[1]) / (ones[1] - ones[0])
    assert kept == pytest.approx(np.exp(-wait / window.target.qubit_properties[0].t1), abs=0.02)
    assert kept < 0.96


def test_copies_have_independent_shots():
    engine = qrc.SamplerEngine("fake_guadalupe", copies=2, noise_scale=0)
    reservoir = qrc.CircuitReservoir(slow_step(np.pi / 2), initial="zero")
    options = {"measurement": qrc.Probabilities(200), "seed": 0, "counts": True}
    counts = qrc.run(reservoir, np.ones(150), engine=engine, **options).counts
    ones = counts[counts["outcome"] == "1"].pivot(index="row", columns="copy", values="count")
    assert_standard((ones[0] - ones[1]).to_numpy() / np.sqrt(50))


def test_windows_of_a_step_that_measures_keep_the_bits_of_every_step():
    reservoir = qrc.CircuitReservoir(STEPS["branch"])
    circuit = qrc.window_circuit(reservoir, 3)
    assert (circuit.num_clbits, circuit.count_ops()["if_else"]) == (6, 3)
    compiled = qrc.compile_window(reservoir, qrc.snapshot("fake_boston"), 3)
    counts = compiled.count_ops()
    assert (counts["measure_2"], counts["if_else"], compiled.num_parameters) == (6, 3, 3)
    assert {"measure", "reset"}.isdisjoint(counts)
    assert with_plain_instructions(compiled).count_ops()["measure"] == 6


def test_a_branch_that_a_device_cannot_run_is_refused():
    reservoir = qrc.CircuitReservoir(STEPS["branch"])
    with pytest.raises(qrc.QRCError, match="no if_else"):
        qrc.compile_window(reservoir, GenericBackendV2(4, seed=0), 2)
    with pytest.raises(qrc.QRCError, match="Turn decoupling off"):
        qrc.compile_window(reservoir, qrc.snapshot("fake_manila"), 2, dynamical_decoupling=True)
    step = line_step()
    with step.if_test((0, 1)):
        step.reset(1)
    with pytest.raises(qrc.QRCError, match="only gates"):
        qrc.compile_window(qrc.CircuitReservoir(step), qrc.snapshot("fake_manila"), 2)
