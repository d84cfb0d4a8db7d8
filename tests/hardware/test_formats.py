import shutil
from pathlib import Path

import dense
import numpy as np

import qrc_qiskit as qrc

FIXTURES = Path(__file__).parents[1] / "fixtures"


def test_a_version_1_folder_still_opens_and_resumes(tmp_path):
    folder = shutil.copytree(FIXTURES / "run_v1", tmp_path / "run")
    run = qrc.HardwareRun(folder)
    assert [job.state for job in run.status()] == ["done", "unsent"]
    run.submit(yes=True)
    features = run.collect()
    exact = dense.features(qrc.preset("k5"), [0.1, 0.9, 0.3], 2, features.labels)
    np.testing.assert_allclose(features.values, exact, atol=0.1 + 5 / np.sqrt(1500))
