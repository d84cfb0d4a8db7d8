"""Submitting and collecting, through the real client and the loopback service."""

import itertools
import os
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import loopback
import pytest

import qrc_qiskit as qrc
from qrc_qiskit.hardware import account, opening
from qrc_qiskit.hardware import folder as folder_module


class Killed(BaseException):
    pass


def states(statuses):
    return [status.state for status in statuses]


def test_no_other_address_can_be_reached_while_the_service_runs(ibm):
    with socket.create_server((loopback.HOST, 0)) as other, socket.socket() as client:
        with pytest.raises(RuntimeError, match="only the loopback service"):
            client.connect(other.getsockname())
        with pytest.raises(RuntimeError, match="only the loopback service"):
            socket.getaddrinfo(*other.getsockname())


@pytest.mark.parametrize("mode", ["job", "batch"])
def test_submit_and_collect(ibm, folder, make_plan, assert_whole, mode, capsys):
    assert states(qrc.HardwareRun(folder).submit(yes=True, mode=mode)) == ["done"] * 3
    assert "3 job(s), 5,400 executions" in capsys.readouterr().err
    qrc.HardwareRun.create(folder, make_plan()).submit()
    assert_whole(folder)
    assert [batch["accepting_jobs"] for batch in ibm.batches] == [False] * (mode == "batch")
    assert {job.request.get("session_id") for job in ibm.jobs} == {"0" if ibm.batches else None}


def test_an_expired_batch_is_replaced(ibm, folder):
    def expire(request, serve):
        if request == "POST jobs":
            ibm.batches[-1]["state"] = "closed"
        return serve()

    ibm.intercept = expire
    qrc.HardwareRun(folder).submit(yes=True, mode="batch")
    assert [job.request["session_id"] for job in ibm.jobs] == ["0", "1", "2"]


@pytest.mark.parametrize("answer", ["", "n", EOFError])
def test_nothing_is_sent_without_consent_or_over_budget(ibm, folder, monkeypatch, answer):
    def reply():
        if answer is EOFError:
            raise answer
        return answer

    monkeypatch.setattr("builtins.input", reply)
    with pytest.raises(qrc.QRCError, match=r"Nothing was sent.*--yes"):
        qrc.HardwareRun(folder).submit()
    with pytest.raises(qrc.QRCError, match="over the limit of 1 s"):
        qrc.HardwareRun(folder).submit(yes=True, max_qpu_seconds=1)
    assert not ibm.jobs
    answer = "y"
    assert states(qrc.HardwareRun(folder).submit()) == ["done"] * 3


def test_a_kill_at_any_step_loses_nothing_and_pays_nothing_twice(
    ibm, tmp_path, make_plan, assert_whole, monkeypatch
):
    plan, steps = make_plan(executions=5400), []
    write, call = folder_module.write_document, account.Account.call

    def step(name, function, *arguments):
        steps.append(name.split()[0])
        result = function(*arguments)
        if len(steps) == moment:
            raise Killed
        return result

    for module in (folder_module, opening):
        monkeypatch.setattr(module, "write_document", lambda *a: step("write", write, *a))
    monkeypatch.setattr(account.Account, "call", lambda *a: step(a[1], call, *a))
    for moment in itertools.count(1):
        folder = tmp_path / f"run{moment}"
        ibm.jobs.clear()
        steps.clear()
        try:
            qrc.HardwareRun.create(folder, plan).submit(yes=True)
        except Killed:
            qrc.HardwareRun.create(folder, plan).submit(yes=True)
            assert_whole(folder, paid=1)
        else:
            break
    assert set(steps) == {"write", "reading", "listing", "sending", "checking", "fetching"}


@pytest.mark.parametrize("served", [False, True])
@pytest.mark.parametrize("reply", [loopback.HANG_UP, (400, "No."), (429, "Busy.")], ids=str)
@pytest.mark.filterwarnings("ignore::qrc_qiskit.QRCWarning")
def test_a_failure_of_any_request_loses_nothing_and_pays_nothing_twice(
    ibm, tmp_path, make_plan, assert_whole, reply, served
):
    ibm.arrive, plan = "Queued", make_plan(executions=5400)
    kinds = ["POST jobs", "GET jobs", r"GET jobs/\w+", r"GET jobs/\w+/results"]
    for number, kind in enumerate(kinds[:1] if served else [*kinds, "GET .*/(usage|properties)"]):
        ibm.jobs.clear()
        ibm.fail(kind, reply, times=6, served=served)  # The client itself may try six times.
        run, state = qrc.HardwareRun.create(tmp_path / str(number), plan), None
        for _ in range(10):
            try:
                (state,) = states(run.submit(yes=True, retry=True))
            except qrc.QRCError as error:
                assert "Nothing is lost" in str(error)
            if state == "done":
                break
            for job in filter(lambda job: job.pending, ibm.jobs):
                job.set("Completed")
        assert_whole(tmp_path / str(number), paid=1)


def test_a_second_process_is_locked_out_until_the_first_is_killed(ibm, folder, assert_whole):
    arrived, killed = threading.Event(), threading.Event()

    def hold(request, serve):
        reply = serve()
        if request == "POST jobs" and not arrived.is_set():
            arrived.set()
            killed.wait()
            return loopback.HANG_UP
        return reply

    ibm.intercept = hold
    script = (
        f"import loopback, qrc_qiskit as qrc; loopback.fence_in({ibm.port}); "
        f"qrc.HardwareRun({str(folder)!r}).submit(yes=True)"
    )
    paths = [str(Path(module.__file__).parents[up]) for module, up in ((loopback, 0), (qrc, 1))]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
    with subprocess.Popen([sys.executable, "-c", script], env=environment) as first:
        try:
            while not arrived.wait(0.1):
                assert first.poll() is None
            with pytest.raises(qrc.QRCError, match="Another process"):
                qrc.HardwareRun(folder).submit(yes=True)
            assert states(qrc.HardwareRun(folder).status()) == ["done", "unsent", "unsent"]
        finally:
            first.kill()
            killed.set()
    qrc.HardwareRun(folder).submit(yes=True)
    assert_whole(folder)


def test_the_pending_limit(ibm, folder, assert_whole, monkeypatch):
    ibm.arrive, run = "Queued", qrc.HardwareRun(folder)
    assert states(run.submit(yes=True, max_pending=1, wait=False)) == ["queued", "unsent", "unsent"]
    with pytest.raises(qrc.QRCError, match="1 queued, 2 unsent"):
        run.collect()

    def finish_one(seconds):
        (waiting,) = (job for job in ibm.jobs if job.pending)
        waiting.set("Completed")

    monkeypatch.setattr(time, "sleep", finish_one)
    assert states(run.submit(yes=True, max_pending=1)) == ["done", "done", "queued"]
    run.collect(wait=True)
    assert_whole(folder)


def test_failures_are_reported_and_sent_again_alone(ibm, tmp_path, make_plan, assert_whole):
    ibm.arrive, run = "Queued", qrc.HardwareRun.create(tmp_path, make_plan(executions=1500))
    run.submit(yes=True)
    done, failed, slow, _ = ibm.jobs
    done.set("Completed")
    failed.set("Failed", reason=f"A reason, quoting {loopback.TOKEN}")
    slow.set("Cancelled", reason="Ran too long", reason_code=1305)
    assert states(run.cancel()) == ["done", "failed", "timed out", "cancelled"]
    with pytest.raises(qrc.QRCError, match=r"Job 1: A reason, quoting \[token\].*--retry"):
        run.collect(wait=True)
    ibm.arrive = "Completed"
    assert (run.cost().jobs, run.cost(retry=True).jobs) == (0, 3)
    run.submit(yes=True, retry=True)
    assert_whole(tmp_path, paid=4)


def test_cancel_stops_a_process_that_is_still_sending(ibm, folder):
    def cancel_first(request, serve):
        if request == "POST jobs":
            qrc.HardwareRun(folder).cancel()
        return serve()

    ibm.arrive, ibm.intercept = "Queued", cancel_first
    assert states(qrc.HardwareRun(folder).submit(yes=True)) == ["cancelled", "unsent", "unsent"]


def test_credentials_reach_no_file_and_no_message(ibm, folder, capsys):
    ibm.fail("POST jobs", (403, f"Not for {loopback.TOKEN}"))
    with pytest.raises(qrc.QRCError, match=r"Not for \[token\]") as caught:
        qrc.HardwareRun(folder).submit(yes=True)
    assert caught.value.__suppress_context__
    qrc.HardwareRun(folder).submit(yes=True)
    written = b"".join(path.read_bytes() for path in folder.rglob("*") if path.is_file())
    assert loopback.TOKEN not in str(written) + str(capsys.readouterr())


def test_a_folder_holds_one_request(folder, make_plan):
    with pytest.raises(qrc.QRCError, match="another signal"):
        qrc.HardwareRun.create(folder, make_plan(inputs=[0.5] * 6))
    with pytest.raises(qrc.QRCError, match="not a run folder"):
        qrc.HardwareRun(folder.parent)


def test_damaged_counts_can_be_fetched_again(folder, assert_whole):
    qrc.HardwareRun(folder).submit(yes=True)
    path = folder / "counts" / "0001.json"
    path.write_text(path.read_text()[:-9])
    with pytest.raises(qrc.QRCError, match="Delete it and collect again"):
        qrc.HardwareRun(folder).collect()
    path.unlink()
    assert_whole(folder)
