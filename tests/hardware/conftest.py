import dense
import numpy as np
import pytest
from strategies import signal

import qrc_qiskit as qrc

INPUTS, SHOTS = signal(6), 900


@pytest.fixture
def make_plan(ibm):
    """Plans a small run on the loopback service. By default it has three jobs."""

    def make_plan(backend="ibm_manila", *, inputs=INPUTS, executions=1800, **options):
        options |= {"measurement": qrc.Shadows(SHOTS), "limits": qrc.Limits(executions=executions)}
        return qrc.plan_run("k3", inputs, backend, window=2, seed=0, **options)

    return make_plan


@pytest.fixture
def folder(tmp_path, make_plan):
    qrc.HardwareRun.create(tmp_path / "run", make_plan())
    return tmp_path / "run"


@pytest.fixture
def assert_whole(ibm):
    """Checks a folder's features, and how many jobs the service has run for them."""

    def assert_whole(folder, paid=3):
        features = qrc.HardwareRun(folder).collect()
        exact = dense.features(qrc.preset("k3"), INPUTS, window=2)
        assert features.labels == ["X", "Y", "Z"]
        np.testing.assert_allclose(features.values, exact, atol=5 * np.sqrt(3 / SHOTS))
        assert sum(job.status == "Completed" for job in ibm.jobs) == paid
        assert not any(job.pending for job in ibm.jobs)

    return assert_whole
