"""Start a run folder, or find the one that already holds a request."""

import hashlib
import io
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock
from qiskit import qpy

from ..engines.sampling.backends import is_simulated
from ..support.errors import QRCError, warn_user
from ..support.storage import atomic_file, digest, write_document
from ..synthesis.placement import Place
from ..synthesis.snapshot import Snapshot, is_device
from .folder import VERSION, RunFolder
from .gateway import instance_of
from .planned import Plan

FEEDBACK_HAS_NO_FOLDER = (
    "With feedback, each row's job is known only once the row before has been measured, so the "
    "jobs cannot be written to a run folder and sent together. Use RuntimeEngine(backend, folder), "
    "or `qrc fit` and `qrc predict` with --backend and --runs, which send them one by one."
)
_NAME_LENGTH = 16
_HEADER_BYTES = 99  # Enough of a plan.json to hold its format version.


def _named(root: Path, description: dict[str, Any]) -> Path:
    return root / digest(description)[:_NAME_LENGTH]


def folder_for(root: Path, source: dict[str, Any], places: Sequence[Place] | None = None) -> Path:
    """Where a request's folder is, or would be, among others.

    A request that must run on certain `places` gets a second name, in case the first holds the
    same request on other qubits.
    """
    path = _named(root, source)
    if places is None:
        return path
    own_path = _named(root, {**source, "places": places})
    if not (path / "plan.json").exists():
        return own_path if own_path.exists() else path
    held = RunFolder(path).places
    return path if list(map(set, held)) == list(map(set, places)) else own_path


def earlier_folder(root: Path, source: dict[str, Any]) -> Path | None:
    """The folder of format 1 or 2 that holds a request, if there is one."""
    path = _named(root, source)
    if (path / "plan.json").exists():
        return path if RunFolder(path).version < VERSION else None
    if "gates" not in source["reservoir"]:
        return None
    # Format 1 stored a user's circuit with other gates, which gave its folder another name.
    for plan in sorted(root.glob("*/plan.json")):
        with suppress(QRCError), plan.open("rb") as file:
            is_format_1 = b'"version": 1,' in file.read(_HEADER_BYTES)
            if is_format_1 and not RunFolder(plan.parent).differences(source):
                return plan.parent
    return None


@contextmanager
def exclusive(path: Path) -> Iterator[None]:
    """Hold a folder's lock. The system releases it if the process is killed."""
    path.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(path / ".lock", timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout as error:
        raise QRCError(
            f"Another process is submitting from {path}. Wait, or watch it with `qrc status`."
        ) from error
    try:
        yield
    finally:
        lock.release()


def _check_same(folder: RunFolder, plan: Plan) -> None:
    """Refuse a plan for a folder that holds another request."""
    changed = folder.differences(plan.source)
    if plan.options.dynamical_decoupling is None:  # Left open, so the folder keeps its own.
        changed = [name for name in changed if name != "dynamical_decoupling"]
    if changed:
        raise QRCError(
            f"{folder.path} holds a run with another {', '.join(changed)}. Choose a new folder."
        )
    if not (folder.limits or {}).items() <= vars(plan.limits).items():
        message = f"{folder.path} keeps the jobs that it has, which were split under other limits."
        warn_user(message)


def write_plan(plan: Plan, path: Path) -> None:
    """Start a run folder. One that already holds the same request is left as it is."""
    if plan.has_feedback:
        raise QRCError(FEEDBACK_HAS_NO_FOLDER)
    with exclusive(path):
        if (path / "plan.json").exists():
            _check_same(RunFolder(path), plan)
            return
        if any(path.glob("jobs/*.json")) or any(path.glob("counts/*.json")):
            raise QRCError(f"{path} holds jobs but has lost its plan.json. Choose a new folder.")
        circuits = io.BytesIO()
        qpy.dump(list(plan.circuits.values()), circuits)
        with atomic_file(path / "circuits.qpy") as file:
            file.write(circuits.getvalue())
        content = {
            "id": uuid.uuid4().hex[:16],
            "request": plan.source,
            "simulated": is_simulated(plan.backend),
            "instance": instance_of(plan.backend),
            "calibration": Snapshot.of(plan.backend).record() if is_device(plan.backend) else None,
            "measurement": plan.measurement,
            "dates": plan.dates and {"name": plan.dates.name, "labels": plan.dates.labels()},
            "scheme": plan.observables.record(),
            "places": plan.places,
            "rota": {"settings": plan.copy_settings.table, "shots": plan.copy_settings.shots},
            "limits": vars(plan.limits),
            "auto": plan.auto,
            "circuits": {
                "keys": list(plan.circuits),
                "sha256": hashlib.sha256(circuits.getvalue()).hexdigest(),
            },
            "jobs": [
                {"seconds": job.seconds, "pubs": list(map(vars, job.pubs))} for job in plan.jobs
            ],
        }
        write_document(path / "plan.json", "run", VERSION, content)
