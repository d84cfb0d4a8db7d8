import csv
import json
import subprocess
import sys
from pathlib import Path

import dense
import numpy as np
import pytest
import reference
from qiskit import qasm3, qpy
from qiskit.quantum_info import Operator
from reservoirpy.datasets import santafe_laser

import qrc_qiskit as qrc
from qrc_qiskit.cli.app import app, main
from qrc_qiskit.reservoirs.presets import PRESETS

ROOT = Path(__file__).parents[2]
NAME = "=[bold]$x^{$\x1b"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs `qrc` in a folder with data.csv. Returns its output, parsed if it is JSON."""
    monkeypatch.chdir(tmp_path)
    noise = np.random.default_rng(0).uniform(size=400)
    logistic = [0.3]
    for _ in range(399):
        logistic.append(3.9 * logistic[-1] * (1 - logistic[-1]))
    with Path("data.csv").open("w", newline="") as file:
        rows = zip(logistic, noise, np.roll(noise, 1), np.sin(np.arange(400) / 3), strict=True)
        csv.writer(file).writerows([("x", "u", "echo", NAME), *rows])
    Path("short.csv").write_text("x\n1\n2\n4\n3\n")

    def command(line, *more, status=0):
        with pytest.raises(SystemExit) as stop:
            main([*line.split(), *more])
        out, err = capsys.readouterr()
        assert stop.value.code == status, err
        return err if status else json.loads(out) if "--json" in line else out

    return command


def test_help_imports_no_qiskit():
    names = ["", *(entry.callback.__name__ for entry in app.registered_commands)]
    script = (
        "import contextlib, sys; from qrc_qiskit.cli.app import main\n"
        f"for name in {names}:\n"
        "    with contextlib.suppress(SystemExit): main([*name.split(), '--help'])\n"
        "assert not {'qiskit', 'numpy'} & sys.modules.keys()\n"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).count(
        "Usage:"
    ) == len(names)


def test_benchmark(command):
    data = command("benchmark --engine direct --jobs 1 --draws 1 --json")
    assert data == json.loads(Path("results/benchmark.json").read_text())
    for name, expected in reference.NRMSE.items():
        found = [
            [data[name]["nrmse"][task][kind] for task in ("linear", "product")]
            for kind in ("exact", "shadow")
        ]
        np.testing.assert_allclose(found, expected, atol=0.05)
    assert Path("results/benchmark.png").exists()


def test_forecast_beats_the_baselines_on_the_laser_and_says_when_it_does_not(command):
    np.savetxt("laser.csv", santafe_laser(), header="laser")
    data = command("forecast laser.csv --column Laser --horizon 7 --json")
    assert len(data["forecast"]) == 7
    assert data["nrmse"]["qrc"] < min(data["nrmse"]["linear"], data["nrmse"]["persistence"]) / 2
    assert "The linear baseline wins" in command("forecast data.csv --column 4 --shots 100")


def test_forecast_learns_nothing_from_the_held_out_part(command):
    values = np.loadtxt("data.csv", delimiter=",", skiprows=1, usecols=0)
    values[-1] = 50
    np.save("spiked.npy", values)
    model = qrc.Forecaster(horizon=10, strategy="direct").fit(values[:320])
    expected = qrc.learning.nrmse(values[320:], model.predict(values[320:]))
    assert command("forecast spiked.npy --json")["nrmse"]["qrc"] == pytest.approx(expected)


def test_users_text_stays_text(command):
    assert "=[bold]$x^{$\\x1b: trained" in command("forecast data.csv --column 4")
    assert Path("results/forecast.csv").read_text().startswith("'=[bold]")
    command("fit data.csv --column 4 --out model.json")
    assert "=[bold]$x^{$\\x1b" in command("predict model.json")


def test_inspect(command):
    Path("gaps.csv").write_text("day;T\n1;.\n2;13,6\n3;-200\n4;28,5\n5;-200\n")
    data = command("inspect gaps.csv --column T --missing -200 --json")
    assert [data[key] for key in ("rows", "missing", "first", "last")] == [5, 3, 13.6, 28.5]


def test_fit_predict_and_features(command):
    command("fit data.csv --column x --horizon 3 --out model.json")
    own = command("predict model.json --json")["forecast"]
    assert command("predict model.json data.csv --engine direct --json")[
        "forecast"
    ] == pytest.approx(own)
    command("fit data.csv --column u --target echo --reservoir k5 --reservoir k3 --out echo.json")
    command("predict echo.json data.csv --out echo.csv")
    truth = np.loadtxt("data.csv", delimiter=",", skiprows=1, usecols=2)
    assert qrc.learning.nrmse(truth[9:], np.loadtxt("echo.csv", skiprows=10)) < 0.2
    labels = command("features short.csv --reservoir k5 --out f.csv --json")["labels"]
    expected = dense.features(qrc.preset("k5"), 0.25 + np.array([0, 1, 3, 2]) / 6, paulis=labels)
    np.testing.assert_allclose(np.loadtxt("f.csv", delimiter=",", skiprows=1), expected, atol=1e-12)


def test_analyze(command):
    data = command("analyze --route V5xV3 --write XIX --damp YYX --r 0.56 --delays 9 --json")
    assert data["hit_word"] == "000001011001101"
    np.testing.assert_allclose(data["qfim"], reference.QFIM["k15"], atol=1e-6)
    assert "b - a = 1, 2, 4, 5, 7, 8" in command("analyze k9")
    assert "hit word" not in command("analyze ising")
    stuck = command("analyze k15 --damp ZII --json")
    assert (stuck["echo_state"], stuck["qfim"], len(stuck["undamped_orbit"])) == (False, None, 3)
    Path("v.qasm").write_text(qasm3.dumps(qrc.Route.singer(3).clifford.to_circuit()), "utf-16")
    assert command("analyze k9 --route v.qasm --json")["hit_word"] == "000001001"


def test_every_command_takes_a_design(command):
    assert "u[t-1]*u[t-2]" in command(
        "design --qubits 2 --delays 0-3 --product 1,2 --shots 400 --out d.json"
    )
    design = qrc.load_design("d.json")
    assert command("analyze d.json --json")["write"] == design.reservoir.write
    assert command("features short.csv --reservoir d.json --json")[
        "labels"
    ] == design.measurement.labels(2)
    assert (
        command("submit short.csv --reservoir d.json --backend fake_fez --dry-run --json")[
            "executions"
        ]
        == 1600
    )
    assert command("circuit d.json --backend fake_fez --json")["files"][0].endswith(
        f"_{design.window}.qasm"
    )
    assert "d.json" in command(
        "benchmark --reservoir d.json --sequences 2 --engine direct --jobs 1"
    )
    assert (
        len(
            command("forecast data.csv --column x --reservoir d.json --shots 999 --json")[
                "forecast"
            ]
        )
        == 10
    )
    command("fit data.csv --column x --reservoir d.json --out m.json")
    assert qrc.load_model("m.json").measurement == design.measurement


@pytest.mark.parametrize("name", PRESETS)
def test_the_shipped_circuits_are_the_presets(command, name):
    command(f"circuit {name} --style {'native' if name == 'k33' else 'unitary'} --out blocks")
    command(f"circuit {name} --out fresh")
    for folder in (ROOT / "circuits", Path("fresh"), Path("blocks")):
        assert Operator(qasm3.loads((folder / f"{name}.qasm").read_text())).equiv(
            dense.unitary(qrc.preset(name))
        )
        assert "inp" in (folder / f"{name}.txt").read_text(encoding="utf-8")


def test_a_compiled_circuit_is_written_three_ways(command, fez):
    data = command("circuit k9 --backend fake_fez --steps 9 --json")
    qasm, _, binary = map(Path, data["files"])
    with binary.open("rb") as file:
        (circuit,) = qpy.load(file)
    assert circuit.assign_parameters(range(9)) == qrc.compile_window(
        "k9", fez, 9
    ).assign_parameters(range(9))
    assert (
        qasm3.loads(qasm.read_text()).count_ops()["cz"]
        == circuit.count_ops()["cz"]
        == data["two_qubit_gates"]
    )
    assert data["duration_us"] > 9 * 1.5


def test_submit_status_collect_and_cancel_on_a_fake_device(command):
    start = "submit short.csv --reservoir k3 --backend fake_fez --window 2 --shots 3000 --run run"
    assert "1 job(s), 12,000 executions" in command(start + " --dry-run")
    assert not Path("run").exists()
    assert "--yes" in command(start, status=1)
    assert "over the limit" in command(start + " --yes --max-qpu-seconds 1", status=1)
    assert "Send the rest" in command("collect run", status=1)
    assert "done" in command("submit --run run --yes")
    assert command(start + " --dry-run --json")["jobs"] == 0
    assert command("status run --json") == command("cancel run --json")
    assert command("collect run --json")["rows"] == 4
    simulated = "features short.csv --reservoir k3 --backend fake_fez --window 2 --out f.csv"
    command(simulated, "--shots", str(3 * 10**9))
    found, expected = (
        np.loadtxt(path, delimiter=",", skiprows=1) for path in ("run/features.csv", "f.csv")
    )
    np.testing.assert_allclose(found, expected, atol=5 / np.sqrt(1000))


def test_reproduce(command):
    claims = command("reproduce fig3 table-s1 --out paper --json")["claims"]
    assert claims[0] | {"paper": 32, "measured": 32, "holds": True} == claims[0]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("forecast absent.csv", "cannot be read"),
        ("forecast short.csv", "too short"),
        ("forecast data.csv", "several columns"),
        ("forecast data.csv --column x --horizon 0", "horizon"),
        ("forecast data.csv --column x --horizon 5000", "too short"),
        ("forecast data.csv --column x --reservoir k7", "neither a preset"),
        ("forecast data.csv --column x --reservoir data.csv", "not a design"),
        ("forecast data.csv --column x --backend ibm_fez", "only simulates"),
        ("forecast data.csv --column x --backend fake_fez", "Set a window"),
        ("forecast data.csv --column x --out short.csv", "cannot use"),
        ("predict data.csv", "not a model"),
        ("analyze k9 --damp XIX", "commute"),
        ("analyze k9 --r 1.5", "r must be"),
        ("analyze --route V7 --write X --damp Z --r 0.5", "Cannot read the route"),
        ("analyze k9 --route data.csv", "OpenQASM"),
        ("design --qubits 3 --delays 8-2", "Cannot read the delays"),
        ("circuit k9 --backend fake_miami", "no reset"),
        ("submit short.csv --run run", "there is no default"),
        ("submit short.csv --run run --backend ibm_fez", "No IBM Quantum account"),
        ("status nowhere", "not a run folder"),
        ("reproduce fig9", "Unknown figure"),
        ("benchmark --jobs 0", "jobs"),
    ],
)
def test_bad_input_gets_one_message(command, line, message):
    assert message in command(line, status=1).splitlines()[-1]
