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

import qrc_qiskit as qrc
from qrc_qiskit.cli.app import app
from qrc_qiskit.reservoirs.presets import PRESETS

ROOT = Path(__file__).parents[2]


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


def test_benchmark_summary(command):
    line = "benchmark --engine direct --jobs 1 --draws 1 --sequences 1 --reservoir k9"
    lines = command(f"{line} --summary").splitlines()
    *means, first_lost = map(float, lines[-2].split()[1:])
    expected = reference.NRMSE["k9"][..., :7].mean(axis=-1).T.ravel()
    np.testing.assert_allclose(means, expected, atol=0.05)
    assert (first_lost, len(lines)) == (9, 6)
    assert len(command(line).splitlines()) > 2 * 19
    assert "Choose one" in command("benchmark --summary", "--json", status=1)
    assert "limit" in command("benchmark --sequences 1000000000", status=1)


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


def test_reproduce(command):
    claims = command("reproduce fig3 table-s1 --out paper --json")["claims"]
    assert claims[0] | {"paper": 32, "measured": 32, "holds": True} == claims[0]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("analyze k9 --damp XIX", "commute"),
        ("analyze k9 --r 1.5", "r must be"),
        ("analyze --route V7 --write X --damp Z --r 0.5", "Cannot read the route"),
        ("analyze k9 --route data.csv", "OpenQASM"),
        ("design --qubits 3 --delays 8-2", "Cannot read the delays"),
        ("circuit k9 --backend fake_miami", "no reset"),
        ("reproduce fig9", "Unknown figure"),
        ("benchmark --jobs 0", "jobs"),
    ],
)
def test_bad_input_gets_one_message(command, line, message):
    assert message in command(line, status=1).splitlines()[-1]
