"""Circuits as OpenQASM 3, QPY and drawings."""

import contextlib
import io
import re
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

from qiskit import QuantumCircuit, qasm2, qasm3, qpy, transpile
from qiskit.exceptions import QiskitError

from ..reservoirs.base import Reservoir
from ..reservoirs.circuit import CircuitReservoir
from ..reservoirs.unitary import UnitaryReservoir
from ..series.text import decode
from ..steps.step import CHANNELS
from ..support.errors import QRCError, TooLargeError
from ..support.storage import atomic_file, write_text
from ..synthesis.device import with_plain_instructions

MAX_BYTES = 100_000_000
_QPY = b"QISKIT"
_COMMENT = re.compile(r"//.*|/\*[\s\S]*?\*/")


def is_circuit_file(path: Path) -> bool:
    """Whether a file is OpenQASM or QPY, by its name or its start."""
    with path.open("rb") as file:
        head = file.read(4096).replace(b"\0", b"")
    named = path.suffix.lower() in (".qasm", ".qasm3", ".qpy")
    return named or head.startswith(_QPY) or bool(re.search(rb"OPENQASM\s+\d", head))


def read_circuits(path: Path) -> tuple[list[QuantumCircuit], list[str]]:
    """The circuits of a file, and their parameters: as OpenQASM declares them, or else by name."""
    if path.stat().st_size > MAX_BYTES:
        raise TooLargeError(f"{path} is over the {MAX_BYTES // 10**6} MB limit of a circuit file.")
    data = path.read_bytes()
    if data.startswith(_QPY):
        circuits = _read_qpy(data, path)
        declared: list[str] = []
    else:
        circuit, declared = _read_qasm(data, path)
        circuits = [circuit]
    if not any(circuit.num_qubits for circuit in circuits):
        raise QRCError(f"{path} holds no OpenQASM or QPY circuit with qubits.")
    used = [one.name for circuit in circuits for one in circuit.parameters]
    return circuits, list(dict.fromkeys([*declared, *used]))


def _read_qpy(data: bytes, path: Path) -> list[QuantumCircuit]:
    try:
        circuits = qpy.load(io.BytesIO(data))
    except Exception as error:  # Its errors are of many types, and quote raw bytes.
        raise QRCError(
            f"{path} cannot be read as QPY. It is damaged, or a newer Qiskit wrote it."
        ) from error
    if any("evolution" in _operation_names(circuit) for circuit in circuits):
        raise QRCError(
            f"{path} holds an Evolution, whose Hamiltonian QPY does not store. Save its to_gates() "
            "in its place, or build the reservoir in Python, where save_model keeps it whole."
        )
    return circuits


def _read_qasm(data: bytes, path: Path) -> tuple[QuantumCircuit, list[str]]:
    """The circuit, and the names of its inputs in the order of their declarations."""
    try:
        text, _ = decode(data, encoding=None, names=())
        text = "\n".join(text.splitlines())
        # Comments leave their line breaks behind, so that an error has the right line number.
        source = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
        circuit = _from_qasm(source)
    except (QiskitError, QRCError) as error:
        cause = getattr(error, "message", error)
        raise QRCError(f"{path} cannot be read as OpenQASM: {cause}.") from error
    except Exception as error:  # A syntax error has no type of its own, and no message.
        raise QRCError(
            f"{path} cannot be read as OpenQASM: it is empty or has a syntax error."
        ) from error
    return circuit, re.findall(r"\binput\s[^;]*?(\w+)\s*;", source)


def _operation_names(circuit: QuantumCircuit) -> set[str]:
    """The names of a circuit's operations, those inside loops, boxes and branches too."""
    names = set(circuit.count_ops())
    for instruction in circuit.data:
        if instruction.is_control_flow():
            names = names.union(*map(_operation_names, instruction.operation.blocks))
    return names


def _from_qasm(source: str) -> QuantumCircuit:
    if re.search(r"OPENQASM\s+2", source):
        return qasm2.loads(source, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    with warnings.catch_warnings(action="ignore"), contextlib.redirect_stderr(io.StringIO()):
        return qasm3.loads(source)


def read_reservoir(
    path: Path,
    read: Sequence[int] | None = None,
    initial: str | None = None,
    feedback: Mapping[str, str] | None = None,
) -> Reservoir:
    """A `CircuitReservoir`, or for one circuit with no parameter a `UnitaryReservoir`."""
    circuits, parameters = read_circuits(path)
    feedback = dict(feedback or {})
    has_options = read is not None or initial is not None or bool(feedback)
    try:
        if len(circuits) == 1 and not parameters and not has_options:
            return UnitaryReservoir(circuits[0])
        inputs = [name for name in parameters if name not in feedback]
        return CircuitReservoir(circuits, inputs, read, initial or "mixed", feedback)
    except QRCError as error:
        raise type(error)(f"{path}: {error}") from error


def to_qasm(circuit: QuantumCircuit) -> str:
    """OpenQASM 3 in standard gates. Qiskit cannot export a Clifford or a matrix as it stands."""
    names = _operation_names(circuit)
    if names.intersection(CHANNELS) or "roerror" in names:
        raise QRCError(
            "This step holds a channel, which OpenQASM cannot express. Build the channel from "
            "gates and a reset."
        )
    if "evolution" in names:
        raise QRCError(
            "This step holds an Evolution (or a HamiltonianGate with an input) that has no gates, "
            "so OpenQASM cannot express it. Give it a product formula, and no jumps."
        )
    try:
        if {"clifford", "unitary"} & names:
            circuit = transpile(circuit, basis_gates=["u", "cx"], optimization_level=0)
        return qasm3.dumps(with_plain_instructions(circuit))
    except QiskitError as error:
        cause = textwrap.shorten(error.message, 200)
        raise QRCError(f"Qiskit cannot write this circuit as OpenQASM: {cause}") from error


def diagram(circuit: QuantumCircuit) -> str:
    """A text drawing without idle wires, folded to 100 columns."""
    # Qiskit cannot draw a branch whose bits `compose` has mapped. Reading it anew unmaps them.
    bare = _from_qasm(to_qasm(circuit)) if "if_else" in circuit.count_ops() else circuit.copy()
    bare.global_phase = 0
    lines = bare.draw("text", fold=100, idle_wires=False).lines()
    return "".join(f"{line.rstrip()}\n" for line in lines)


def write_circuit(circuit: QuantumCircuit, folder: Path, name: str, *, binary: bool) -> list[Path]:
    """Write NAME.qasm and NAME.txt, and with `binary` NAME.qpy."""
    texts = {folder / f"{name}.qasm": to_qasm(circuit), folder / f"{name}.txt": diagram(circuit)}
    for path, text in texts.items():
        write_text(path, text)
    if not binary:
        return list(texts)
    with atomic_file(folder / f"{name}.qpy") as file:
        qpy.dump(circuit, file)
    return [*texts, folder / f"{name}.qpy"]
