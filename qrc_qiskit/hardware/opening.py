"""Start a run folder, or find the one that already holds a request."""

import hashlib
import io
import uuid
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock
import numpy as np
from qiskit import qpy

from ..engines.backends import is_simulated
from ..support.errors import QRCError, QRCWarning
from ..support.storage import atomic_file, digest, write_document
from .folder import VERSION, RunFolder
from .gateway import instance_of
from .planned import Plan


def _differences(folder: RunFolder, source: dict[str, Any]) -> list[str]:
    """The parts of a request that are not those of a folder."""
    stored = folder.source
    keys = [k for k in stored | source if digest(stored.get(k)) != digest(source.get(k))]
    pair = stored["reservoir"], source["reservoir"]
    # Version 1 stored a user's circuit with other gates, so there only the matrix can tell.
    if "reservoir" in keys and folder.is_first_version and all("real" in one for one in pair):
        old, new = (np.array([one["real"], one["imag"]]) for one in pair)
        if old.shape == new.shape and np.allclose(old, new, rtol=0, atol=1e-12):
            keys.remove("reservoir")
    return keys


def folder_for(root: Path, source: dict[str, Any]) -> Path:
    """Where a request's folder is, or would be, among others."""
    path = root / digest(source)[:16]
    if not path.exists() and "gates" in source["reservoir"]:
        for other in sorted(root.glob("*/plan.json")):
            with suppress(QRCError), other.open("rb") as file:
                if b'"version": 1,' in file.read(99) and not _differences(
                    RunFolder(other.parent), source
                ):
                    return other.parent
    return path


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


def write_plan(plan: Plan, path: Path) -> None:
    """Start a run folder. One that already holds the same request is left as it is."""
    with exclusive(path):
        if (path / "plan.json").exists():
            if changed := _differences(folder := RunFolder(path), plan.source):
                raise QRCError(
                    f"{path} holds a run with another {', '.join(changed)}. Choose a new folder."
                )
            if folder.limits not in (None, vars(plan.limits)):
                message = f"{path} keeps the jobs that it has, which were split under other limits."
                warnings.warn(message, QRCWarning, stacklevel=3)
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
            "scheme": plan.probe.record(),
            "places": plan.places,
            "rota": {"settings": plan.rota.settings, "shots": plan.rota.shots},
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
