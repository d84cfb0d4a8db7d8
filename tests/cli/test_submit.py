from pathlib import Path

import numpy as np
import pytest
from loopback import ideal_bits

from qrc_qiskit.cli.app import main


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


def test_copies_are_offered_drawn_rehearsed_and_checked(command):
    start = (
        "submit data.csv --column u --reservoir k3 --backend fake_guadalupe --window 1 --shots 90"
    )
    assert "With --copies auto" in command(start + " --dry-run --plot one.png")
    one, three = (command(f"{start} --dry-run --json --copies {n}") for n in (1, 3))
    assert one["executions"] == 3 * three["executions"] == 400 * 90
    assert command(start + " --dry-run --json --rep-delay 100e-6")["qpu_seconds"] == pytest.approx(
        one["qpu_seconds"] - 400 * 90 * 150e-6
    )
    command(start + " --copies 0,1/3,5/12,15 --run run --yes")
    assert "Still to send: 0 job(s)" in command("submit --run run --dry-run --plot three.png")
    assert Path("one.png").read_bytes() != Path("three.png").read_bytes()
    places = [sorted(copy["qubits"]) for copy in command("check run --json")["copies"]]
    assert places == [[0, 1], [3, 5], [12, 15]]
    assert "shot noise" in command("check run")
    simulate = start.replace("submit", "features") + " --json --copies "
    assert command(simulate + "auto --spacing 0")["rows"] == 400
    assert "room for" in command(simulate + "9", status=1)


def test_check_says_how_to_leave_out_a_bad_copy(command, ibm):
    def sample(circuit, values, shots, seed):
        bits = ideal_bits(circuit, values, shots, seed)
        bits[..., :broken] = False
        return bits

    ibm.sample, advice = sample, {1: "use --copies 3,5/12,15", 3: "raise --spacing"}
    start = "submit short.csv --reservoir k3 --backend ibm_guadalupe --window 1 --shots 300 --yes"
    for broken in advice:
        command(f"{start} --copies 0,1/3,5/12,15 --run run{broken}")
        assert advice[broken] in command(f"check run{broken}")


def test_a_circuit_with_two_inputs_takes_two_columns(command):
    Path("step.qasm").write_text(
        'OPENQASM 3; include "stdgates.inc"; input float a; input float b; qubit[2] q;'
        "reset q[1]; ry(a) q[1]; rx(b) q[1]; swap q[0], q[1];"
    )
    start = "submit data.csv --reservoir step.qasm@0 --backend fake_manila --window 2 --dry-run"
    assert "400 rows" in command(start + " --column x --column u")
    assert "Give a --column for each" in command(start + " --column x", status=1)


def test_flags_that_do_nothing_draw_a_warning(command, capsys):
    lines = {
        "submit short.csv --backend fake_manila --window 1 --dry-run --mode batch": "--mode has no",
        "circuit k3 --seed 1": "--seed has no",
    }
    for line, message in lines.items():
        with pytest.raises(SystemExit, match="0"):
            main(line.split())
        assert message in capsys.readouterr().err


def test_a_window_with_the_shorter_reset_can_be_written(command):
    assert command("circuit k9 --backend fake_boston --steps 9 --json")["duration_us"] < 24


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("submit short.csv --run run", "there is no default"),
        ("submit short.csv --run run --backend ibm_fez", "No IBM Quantum account"),
        ("submit --run run --reservoir k9 --seed 0", "--reservoir, --seed cannot change"),
        ("submit --run run --column x", "--column cannot change"),
        ("submit --run run --rep-delay 0", "--rep-delay cannot change"),
        ("submit --run run --copies auto", "--copies cannot change"),
        ("submit short.csv --backend fake_fez --dry-run --mode both", "Unknown mode"),
        ("submit short.csv --backend fake_fez --dry-run --copies many", "takes a number, auto"),
        ("submit short.csv --backend fake_fez --dry-run --rep-delay 100", "in seconds"),
        ("features short.csv --copies 2", "need a backend"),
        ("status nowhere", "not a run folder"),
    ],
)
def test_bad_input_gets_one_message(command, line, message):
    assert message in command(line, status=1).splitlines()[-1]
