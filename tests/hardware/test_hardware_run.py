import inspect
import itertools
import os
import shutil
import subprocess
import sys
from pathlib import Path

import dense
import numpy as np
import pytest
import qiskit_ibm_runtime as runtime
import stand_in
from strategies import assert_standard, signal

import qrc_qiskit as qrc
from qrc_qiskit.hardware import folder as folder_module
from qrc_qiskit.hardware import run as run_module

INPUTS, SHOTS = signal(6), 900
TESTS = Path(__file__).parents[1]


class Killed(BaseException):
    pass


@pytest.fixture
def service(tmp_path, monkeypatch):
    service = stand_in.Service(tmp_path / "service")
    for name, replacement in service.classes().items():
        monkeypatch.setattr(runtime, name, replacement)
    monkeypatch.setattr(run_module, "POLL_SECONDS", 0)
    monkeypatch.setattr(run_module, "SETTLE_SECONDS", 0)
    return service


def make_plan(backend=None, inputs=INPUTS, executions=1800):
    """Three jobs."""
    options = {
        "measurement": qrc.Shadows(SHOTS),
        "window": 2,
        "seed": 0,
        "limits": qrc.Limits(executions=executions),
    }
    return qrc.plan_run("k3", inputs, backend or stand_in.Device(), **options)


@pytest.fixture
def folder(tmp_path):
    qrc.HardwareRun.create(tmp_path / "run", make_plan())
    return tmp_path / "run"


def states(statuses):
    return [status.state for status in statuses]


def assert_paid_once_and_whole(service, folder, jobs=3):
    features = qrc.HardwareRun(folder).collect()
    exact = dense.features(qrc.preset("k3"), INPUTS, window=2)
    assert features.labels == ["X", "Y", "Z"]
    np.testing.assert_allclose(features.values, exact, atol=5 * np.sqrt(3 / SHOTS))
    tags = [job.record["tags"][-1] for job in service.everything()]
    assert len(set(tags)) == len(tags) == jobs


def test_the_stand_in_keeps_to_the_real_signatures(tmp_path):
    own = stand_in.Service(tmp_path).classes()
    pairs = [
        (
            stand_in.Service,
            runtime.QiskitRuntimeService,
            ["active_account", "backend", "job", "jobs"],
        ),
        (stand_in.Job, runtime.RuntimeJobV2, ["job_id", "status", "result", "cancel"]),
        (own["Batch"], runtime.Batch, ["__init__", "status", "close"]),
        (own["Sampler"], runtime.Sampler, ["__init__", "run"]),
    ]
    for ours, theirs, methods in pairs:
        for method in methods:
            mine, real = (
                inspect.signature(getattr(kind, method)).parameters for kind in (ours, theirs)
            )
            required = {name for name, p in real.items() if p.default is p.empty}
            assert required <= mine.keys() <= real.keys()
            assert all(
                (p.default, p.kind) == (real[name].default, real[name].kind)
                for name, p in mine.items()
            )
    assert "In progress, accepting new jobs" in inspect.getsource(runtime.Batch.status)


@pytest.mark.parametrize("mode", ["job", "batch"])
def test_submit_and_collect(service, folder, mode, capsys):
    assert states(qrc.HardwareRun(folder).submit(yes=True, mode=mode)) == ["done"] * 3
    assert "3 job(s), 5,400 executions" in capsys.readouterr().err
    qrc.HardwareRun.create(folder, make_plan()).submit()
    assert_paid_once_and_whole(service, folder)
    assert [batch.open for batch in service.batches] == [False] * (mode == "batch")


def test_an_expired_batch_is_replaced(service, folder):
    service.fault = lambda step: step == "sent" and service.batches[-1].close()
    qrc.HardwareRun(folder).submit(yes=True, mode="batch")
    assert len(service.batches) == 3


@pytest.mark.parametrize("answer", ["", "n", EOFError])
def test_nothing_is_sent_without_consent_or_over_budget(service, folder, monkeypatch, answer):
    def reply():
        if answer is EOFError:
            raise answer
        return answer

    monkeypatch.setattr("builtins.input", reply)
    with pytest.raises(qrc.QRCError, match=r"Nothing was sent.*--yes"):
        qrc.HardwareRun(folder).submit()
    with pytest.raises(qrc.QRCError, match="over the limit of 1 s"):
        qrc.HardwareRun(folder).submit(yes=True, max_qpu_seconds=1)
    assert not service.everything()
    answer = "y"
    assert states(qrc.HardwareRun(folder).submit()) == ["done"] * 3


@pytest.mark.parametrize("fault", [Killed, ConnectionError])
def test_a_fault_at_any_step_loses_nothing_and_pays_nothing_twice(
    service, tmp_path, monkeypatch, fault
):
    plan, write = make_plan(executions=2700), folder_module.write_document
    monkeypatch.setattr(
        folder_module, "write_document", lambda *a: (service.fault("write"), write(*a))
    )
    for moment in itertools.count():
        folder, calls, steps = tmp_path / f"run{moment}", itertools.count(), []

        def strike(step, moment=moment, calls=calls, steps=steps):
            steps.append(step)
            if next(calls) == moment:
                raise fault

        shutil.rmtree(service.folder)
        service.folder.mkdir()
        service.fault = strike
        try:
            qrc.HardwareRun.create(folder, plan).submit(yes=True)
        except (fault, qrc.QRCError):
            qrc.HardwareRun.create(folder, plan).submit(yes=True)
            assert_paid_once_and_whole(service, folder, jobs=2)
        else:
            break
    assert set(steps) == {"write", "jobs", "send", "sent", "job", "status", "result"}
    assert moment == len(steps)


def test_a_job_that_shows_up_late_is_not_sent_again(service, folder, monkeypatch):
    def die(step):
        if step == "sent":
            raise Killed

    service.fault = die
    with pytest.raises(Killed):
        qrc.HardwareRun(folder).submit(yes=True)
    service.fault, (path,) = lambda step: None, service.folder.glob("*.json")
    hidden = path.rename(path.with_suffix(".late"))
    monkeypatch.setattr(
        run_module.time, "sleep", lambda seconds: hidden.exists() and hidden.rename(path)
    )
    qrc.HardwareRun(folder).submit(yes=True)
    assert_paid_once_and_whole(service, folder)


def test_a_second_process_is_locked_out_until_the_first_is_killed(service, folder):
    script = (
        "import sys, time, qiskit_ibm_runtime, stand_in, qrc_qiskit as qrc\n"
        "service = stand_in.Service(sys.argv[1])\n"
        "vars(qiskit_ibm_runtime).update(service.classes())\n"
        "service.fault = lambda step: step == 'sent' and (print(flush=True) or time.sleep(100))\n"
        "qrc.HardwareRun(sys.argv[2]).submit(yes=True)\n"
    )
    command, environment = (
        [sys.executable, "-c", script, service.folder, folder],
        {**os.environ, "PYTHONPATH": str(TESTS)},
    )
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as first:
        try:
            assert first.stdout.readline() == b"\n"
            with pytest.raises(qrc.QRCError, match="Another process"):
                qrc.HardwareRun(folder).submit(yes=True)
            assert states(qrc.HardwareRun(folder).status()) == ["done", "unsent", "unsent"]
        finally:
            first.kill()
    qrc.HardwareRun(folder).submit(yes=True)
    assert_paid_once_and_whole(service, folder)


def test_the_pending_limit(service, folder, monkeypatch):
    service.arrive, run = "QUEUED", qrc.HardwareRun(folder)
    assert states(run.submit(yes=True, max_pending=1, wait=False)) == ["queued", "unsent", "unsent"]
    with pytest.raises(qrc.QRCError, match="1 queued, 2 unsent"):
        run.collect()

    def finish_one(seconds):
        (waiting,) = service.jobs(pending=True)
        waiting.set("DONE")

    monkeypatch.setattr(run_module.time, "sleep", finish_one)
    assert states(run.submit(yes=True, max_pending=1)) == ["done", "done", "queued"]
    run.collect(wait=True)
    assert_paid_once_and_whole(service, folder)


def test_failures_are_reported_and_sent_again_alone(service, tmp_path):
    service.arrive, run = (
        "QUEUED",
        qrc.HardwareRun.create(tmp_path / "run", make_plan(executions=1500)),
    )
    run.submit(yes=True, max_pending=9)
    done, failed, slow, _ = service.everything()
    done.set("DONE")
    failed.set("ERROR", error="RuntimeJobFailureError")
    slow.set("ERROR", error="RuntimeJobMaxTimeoutError")
    assert states(run.cancel()) == ["done", "failed", "timed out", "cancelled"]
    with pytest.raises(qrc.QRCError, match=r"Job 1: Reason, quoting \[token\].*--retry"):
        run.collect(wait=True)
    service.arrive = "DONE"
    assert (run.cost().jobs, run.cost(retry=True).jobs) == (0, 3)
    run.submit(yes=True, retry=True)
    assert_paid_once_and_whole(service, tmp_path / "run", jobs=7)


def test_cancel_stops_a_process_that_is_still_sending(service, folder):
    service.arrive = "QUEUED"
    service.fault = lambda step: step == "send" and qrc.HardwareRun(folder).cancel()
    assert states(qrc.HardwareRun(folder).submit(yes=True)) == ["cancelled", "unsent", "unsent"]


def test_credentials_reach_no_file_and_no_message(service, folder, capsys):
    def refuse(step):
        raise RuntimeError(f"401 for {stand_in.TOKEN}")

    service.fault = refuse
    with pytest.raises(qrc.QRCError, match=r"401 for \[token\]") as caught:
        qrc.HardwareRun(folder).submit(yes=True)
    assert caught.value.__suppress_context__
    service.fault = lambda step: None
    qrc.HardwareRun(folder).submit(yes=True)
    written = b"".join(path.read_bytes() for path in folder.rglob("*") if path.is_file())
    assert stand_in.TOKEN not in str(written) + str(capsys.readouterr())


def test_a_folder_holds_one_request(folder):
    with pytest.raises(qrc.QRCError, match="another signal"):
        qrc.HardwareRun.create(folder, make_plan(inputs=INPUTS[::-1]))
    with pytest.raises(qrc.QRCError, match="not a run folder"):
        qrc.HardwareRun(folder.parent)


def test_damaged_counts_can_be_fetched_again(service, folder):
    qrc.HardwareRun(folder).submit(yes=True)
    path = folder / "counts" / "0001.json"
    path.write_text(path.read_text()[:-9])
    with pytest.raises(qrc.QRCError, match="Delete it and collect again"):
        qrc.HardwareRun(folder).collect()
    path.unlink()
    assert_paid_once_and_whole(service, folder)


@pytest.mark.parametrize("name", ["k9", "ising"])
def test_runtimes_sampler_in_local_mode_agrees_with_the_sampler_engine(fez, tmp_path, name):
    paulis, inputs = ["XYZ", "ZZI", "YIY", "IXX"], signal(5 if name == "k9" else 2)
    options = {"measurement": qrc.Targeted(paulis, 4000), "window": 3}
    found = qrc.run(name, inputs, engine=qrc.RuntimeEngine(fez, tmp_path, yes=True), **options)
    again = qrc.run(name, inputs, engine=qrc.RuntimeEngine(fez, tmp_path), **options)
    np.testing.assert_array_equal(again.values, found.values)
    readings = options["measurement"].probe(qrc.preset("k9")).scheme.readings
    options["measurement"] = options["measurement"].with_shots(10**12)
    expected = qrc.run(name, inputs, engine=qrc.SamplerEngine(fez), **options).values
    assert_standard((found.values - expected) / np.sqrt((1 - expected**2) / readings))


def test_local_mode_gives_each_basis_its_own_randomness(fez, tmp_path):
    engine, rows = qrc.RuntimeEngine(fez, tmp_path, yes=True), 100
    values = qrc.run(
        "k3", [0.5] * rows, engine=engine, measurement=qrc.Shadows(300), window=1, seed=0
    ).values
    assert np.abs(np.corrcoef(values.T) - np.eye(3)).max() < 4.5 / np.sqrt(rows)


def test_a_version_1_folder_still_opens_and_resumes(tmp_path):
    folder = shutil.copytree(TESTS / "fixtures" / "run_v1", tmp_path / "run")
    run = qrc.HardwareRun(folder)
    assert states(run.status()) == ["done", "unsent"]
    run.submit(yes=True)
    features = run.collect()
    exact = dense.features(qrc.preset("k5"), [0.1, 0.9, 0.3], 2, features.labels)
    np.testing.assert_allclose(features.values, exact, atol=0.1 + 5 / np.sqrt(1500))
