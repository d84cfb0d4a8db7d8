import csv
import json
from pathlib import Path

import numpy as np
import pytest
from strategies import NAME

from qrc_qiskit.cli.app import main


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
