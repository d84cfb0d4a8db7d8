import contextlib
import functools
import os
import signal
import socket
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
from distributed import LocalCluster
from threadpoolctl import threadpool_info

import qrc_qiskit as qrc
from qrc_qiskit.learning import Protocol, delay_benchmark

SMALL = Protocol(delays=[1, 2], washout=20, train=200, validation=50, test=50, engine="direct")

unix = pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")


def scores(**options):
    return delay_benchmark(["k5", "ising"], [qrc.Shadows(500)], SMALL, **options).mean


@pytest.fixture
def cluster():
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as local:
        yield local


def test_any_worker_count_gives_the_same_numbers():
    np.testing.assert_array_equal(scores(jobs=1), scores(jobs=2))


@pytest.mark.parametrize("jobs", [1, 2])
def test_each_item_gets_one_blas_thread(jobs):
    def threads(_):
        np.eye(2) @ np.eye(2)
        return max(pool["num_threads"] for pool in threadpool_info())

    assert qrc.sweep(threads, range(2), jobs=jobs) == [1, 1]


@unix
def test_a_killed_sweep_resumes(tmp_path):
    script = tmp_path / "job.py"
    script.write_text(
        "import os, pathlib, qrc_qiskit as qrc\n"
        "def work(item):\n"
        "    print(item, end=' ', flush=True)\n"
        "    if item == 3 and not os.path.exists('died'):\n"
        "        pathlib.Path('died').touch()\n"
        "        os.kill(os.getpid(), 9)\n"
        "    return item * item\n"
        "print(qrc.sweep(work, range(5), jobs=1, cache='cache'))\n"
    )
    run = functools.partial(
        subprocess.run, [sys.executable, script], cwd=tmp_path, capture_output=True, text=True
    )
    assert run().stdout == "0 1 2 3 "
    assert run().stdout == "3 4 [0, 1, 4, 9, 16]\n"


FACTOR = 2


def test_other_settings_are_never_reused(tmp_path, monkeypatch):
    sweep = functools.partial(qrc.sweep, items=[5], jobs=1, cache=tmp_path)

    def scaled(factor):
        return lambda item: factor * item

    assert [sweep(scaled(k)) for k in (2, 3)] == [[10], [15]]
    assert [sweep(functools.partial(pow, exp=k)) for k in (2, 3)] == [[25], [125]]
    assert [sweep(lambda x: x + 1), sweep(lambda x: x + 2)] == [[6], [7]]
    for factor in (2, 7):
        monkeypatch.setitem(globals(), "FACTOR", factor)
        assert sweep(lambda item: FACTOR * item) == [5 * factor]


def test_the_cache_is_reused_and_survives_damage(tmp_path):
    first = scores(jobs=1, cache=tmp_path)
    entries = sorted(tmp_path.iterdir())
    entries[0].write_bytes(b"cut short")
    written = [entry.stat().st_ino for entry in entries[1:]]
    np.testing.assert_array_equal(scores(jobs=1, cache=tmp_path), first)
    assert sorted(tmp_path.iterdir()) == entries
    assert [entry.stat().st_ino for entry in entries[1:]] == written


@unix
def test_dask_gives_the_serial_numbers_even_if_a_worker_is_killed(cluster, tmp_path):
    np.testing.assert_array_equal(scores(scheduler=cluster.scheduler_address), scores(jobs=1))
    mark, parent = tmp_path / "killed", os.getpid()

    def work(seed):
        if seed == 5 and os.getpid() != parent and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(0.05)
        return qrc.run(
            "k5", [0.3, 0.8], engine="direct", measurement=qrc.Shadows(99), seed=seed
        ).values

    survived = qrc.sweep(work, range(12), scheduler=cluster.scheduler_address)
    assert mark.exists()
    np.testing.assert_array_equal(survived, qrc.sweep(work, range(12), jobs=1))


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr("qrc_qiskit.support.sweeps.CONNECT_SECONDS", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(qrc.QRCError, match=f"Cannot reach a Dask scheduler at '{address}'"):
            qrc.sweep(abs, [1, 2], scheduler=address)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(qrc.QRCError, match=r"\.\[dask\]"):
        qrc.sweep(abs, [1], scheduler="unused")


@unix
def test_workers_end_with_a_killed_sweep():
    code = (
        "import os, time, qrc_qiskit as qrc\n"
        "def work(item):\n"
        "    os.write(1, b'busy\\n')\n"
        "    time.sleep(60)\n"
        "qrc.sweep(work, range(4), jobs=2)\n"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as parent:
        assert parent.stdout.read(10) == b"busy\nbusy\n"
        children = psutil.Process(parent.pid).children()
        parent.kill()

        def alive(child):
            with contextlib.suppress(psutil.NoSuchProcess):
                return child.status() != psutil.STATUS_ZOMBIE

        deadline = time.monotonic() + 20
        while (left := list(filter(alive, children))) and time.monotonic() < deadline:
            time.sleep(0.1)
        for child in left:
            child.kill()
    assert len(children) >= 2 and not left


def test_a_dead_worker_is_named():
    with pytest.raises(qrc.QRCError, match="worker process died"):
        qrc.sweep(os._exit, [1, 1], jobs=2)


@pytest.mark.parametrize("jobs", [10**4, 10**30])
def test_a_huge_job_count_runs_one_for_each_core(jobs, monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 1)
    with pytest.warns(qrc.QRCWarning, match="so 1 will run"):
        assert qrc.sweep(lambda _: os.getpid(), range(3), jobs=jobs) == [os.getpid()] * 3


def test_jobs_beside_a_scheduler_draws_a_warning():
    with pytest.warns(qrc.QRCWarning, match="no effect beside a scheduler"):
        qrc.sweep(abs, [], jobs=2, scheduler="unused")


@pytest.mark.parametrize(
    "option",
    [{"jobs": 0}, {"jobs": 1.5}, {"scheduler": ""}, {"cache": True}, {"cache": __file__}],
    ids=["no jobs", "half a job", "no address", "no path", "a file"],
)
def test_a_bad_option_is_refused_before_any_work(option):
    with pytest.raises(qrc.QRCError, match=next(iter(option))):
        qrc.sweep(pytest.fail, ["work was done"], **option)
