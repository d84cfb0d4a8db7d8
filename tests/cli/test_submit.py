from pathlib import Path

import numpy as np
import pytest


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


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("submit short.csv --run run", "there is no default"),
        ("submit short.csv --run run --backend ibm_fez", "No IBM Quantum account"),
        ("status nowhere", "not a run folder"),
    ],
)
def test_bad_input_gets_one_message(command, line, message):
    assert message in command(line, status=1).splitlines()[-1]
