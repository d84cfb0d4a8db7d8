"""Make every error of a user's Aer noise model act, or name it in a warning."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import IfElseOp, Instruction
from qiskit.circuit.library import PauliGate, UnitaryGate
from qiskit.quantum_info import Kraus, SuperOp
from qiskit.transpiler import PassManager, Target, TranspilerError
from qiskit.transpiler.passes import Optimize1qGatesDecomposition
from qiskit_aer.noise import NoiseModel

from ..steps.circuits import is_opaque
from ..steps.lowering import STANDARD, as_kraus
from ..steps.step import Op
from ..support.errors import QRCError, warn_user
from ..synthesis.device import all_gates

_ENTANGLERS = {"cz", "ecr", "rxx", "ryy", "rzz", "rzx"}
_ALWAYS = {"reset", "delay", "id"}
_ONE_QUBIT = {*"h p r rx ry rz s sdg sx sxdg t tdg u u1 u2 u3 x y z".split()}  # noqa: SIM905
AER_GATES = _ALWAYS | _ONE_QUBIT | _ENTANGLERS | {"cx", "cy", "cp", "cu1", "swap", "ccx", "unitary"}
"""What the density-matrix method can run."""
_NO_GATES = {"kraus", "evolution", "measure", "roerror"}


def _errors(model: NoiseModel | None) -> list[dict[str, Any]]:
    return [] if model is None else model.to_dict()["errors"]


def _instructions(circuit: QuantumCircuit) -> Iterator[tuple[Any, tuple[int, ...]]]:
    """`all_gates`, less those that no error can act on."""
    for gate, qubits in all_gates(circuit):
        if not gate.is_control_flow() and not gate.is_directive():
            yield gate, qubits


def noisy_basis(
    model: NoiseModel | None, circuits: Sequence[QuantumCircuit], *, own: bool = True
) -> set[str]:
    """The gates to write some circuits in, so that they do not slip past the model's errors."""
    if model is None:
        return AER_GATES
    noisy = set(model.noise_instructions)
    gates = [gate for circuit in circuits for gate, _ in _instructions(circuit)]
    basis = set(model.basis_gates)
    given = {gate.name for gate in gates if own}
    basis |= {gate.name for gate in gates if gate.label in noisy}
    # Every model lists CX, RZ and SX, which would be a noiseless way around the gates that it
    # names. A user's own circuit that uses those gates itself means its others too.
    noisy_entanglers = noisy & _ENTANGLERS
    if noisy_entanglers and noisy_entanglers.isdisjoint(given) and "cx" not in noisy:
        basis -= {"cx"}
    if noisy & {"u", "u3"} and not noisy & {"sx", "rz"}:
        basis -= {"sx", "rz"}
    return basis & AER_GATES | _ALWAYS


def in_basis(
    circuit: QuantumCircuit, basis: set[str], model: NoiseModel | None = None, *, own: bool = True
) -> QuantumCircuit:
    """The circuit in those gates, with none cancelled and no qubit moved.

    Unless they are a user's `own` or have errors, runs of one-qubit gates are merged.
    """
    target = Target(num_qubits=None)
    noisy = set(model.noise_instructions if model else ())
    known = {**STANDARD, "unitary": UnitaryGate}
    for name in sorted(basis):
        target.add_instruction(known[name], name=name)
    gates = [gate for gate, _ in _instructions(circuit)]
    kept = {g.name for g in gates if g.name in _NO_GATES or is_opaque(Op(g.operation, ()))}
    for name in sorted(kept):
        target.add_instruction(Instruction, name=name)
    if circuit.has_control_flow_op():
        target.add_instruction(IfElseOp, name="if_else")
    bare = circuit.copy_empty_like()
    for gate in circuit.data:
        if gate.label and gate.label not in noisy:  # Aer would look for errors under the label.
            gate = gate.replace(operation=gate.operation.to_mutable())
            gate.operation.label = None
        bare.append(gate)
    try:
        result = transpile(bare, target=target, optimization_level=0, qubits_initially_zero=False)
    except TranspilerError as error:
        raise QRCError(
            f"The step cannot be written in the noise model's gates, {sorted(basis)}. Give the "
            "model basis_gates that are universal."
        ) from error
    if own or noisy & _ONE_QUBIT & circuit.count_ops().keys():
        return result
    return PassManager([Optimize1qGatesDecomposition(target=target)]).run(result)


def warn_unused(
    model: NoiseModel | None,
    circuits: Iterable[QuantumCircuit],
    measured: Iterable[int] = (),
    *,
    device: bool = False,
) -> None:
    """Name the errors that no instruction of the circuits, and no `measured` qubit, would meet.

    A `device`'s model describes a whole chip, so there only the qubits in use count. Its errors on
    `id` are idle decay, which the delays of a scheduled circuit carry.
    """
    if model is None:
        return
    run: set[tuple[str, tuple[int, ...]]] = {("measure", (qubit,)) for qubit in measured}
    for circuit in circuits:
        run |= {(gate.label or gate.name, qubits) for gate, qubits in _instructions(circuit)}
    names = {name for name, _ in run}
    used = {qubit for _, qubits in run for qubit in qubits}
    idle: dict[str, list[tuple[int, ...]]] = {}
    pairs = set()
    for error in _errors(model):
        for name in error["operations"]:
            places = list(map(tuple, error.get("gate_qubits", [])))
            pairs |= {place for place in places if len(place) == 2}
            if device and places and (name == "id" or not used >= set(places[0])):
                continue
            if name not in names:
                idle[name] = []
            elif not device and (missed := [p for p in places if (name, p) not in run]):
                idle.setdefault(name, []).extend(missed)
    if idle:
        listed = "; ".join(_error_at(name, at) for name, at in sorted(idle.items()))
        message = (
            f"The noise model's errors on {listed} never act: the circuits that are run hold only "
            f"{', '.join(sorted(names))}."
        )
        if "measure" in idle and "measure" not in names:
            message += " Errors on measure act only on shots."
        warn_user(message)
    clean = sorted({qubits for _, qubits in run if len(qubits) == 2} - pairs)
    if pairs and clean and not device:
        warn_user(
            f"The noise model names qubit pairs, but not {clean}, which the step uses. To follow "
            "a device's couplings, use SamplerEngine(backend)."
        )


def _error_at(name: str, places: Sequence[tuple[int, ...]]) -> str:
    """An instruction's name for a message, with the first few of its places."""
    if not places:
        return name
    more = ", ..." if len(places) > 4 else ""
    return f"{name} at {', '.join(map(str, places[:4]))}{more}"


def _errors_on(errors: list[dict[str, Any]], name: str, qubits: tuple[int, ...]) -> dict[str, Any]:
    """An instruction's "qerror" and "roerror". One for its very qubits replaces one for all."""
    found = {}
    for error in sorted(errors, key=lambda error: "gate_qubits" in error):
        if error["type"] == "roerror" and len(error["probabilities"]) > 2:
            raise QRCError("Readout errors that span several qubits are not supported.")
        places = map(tuple, error.get("gate_qubits", [qubits]))
        if name in error["operations"] and qubits in places:
            found[error["type"]] = error
    return found


def with_errors(ops: Iterable[Op], model: NoiseModel | None) -> tuple[Op, ...]:
    """The operations with a model's errors written in, where Aer would apply them."""
    errors = _errors(model)
    channels: dict[str, Instruction] = {}
    result: list[Op] = []
    for op in ops:
        found = _errors_on(errors, op.operation.label or op.name, op.qubits)
        sequence = [op]
        if error := found.get("qerror"):
            if error["id"] not in channels:
                channels[error["id"]] = as_kraus(_channel(error, len(op.qubits)))
            noise = replace(op, operation=channels[error["id"]], bits=())
            sequence = [noise, op] if op.name == "measure" else [op, noise]
        if error := found.get("roerror"):
            misreading = Instruction("roerror", 0, 1, list(np.array(error["probabilities"])))
            sequence.append(replace(op, operation=misreading, qubits=()))
        if op.name == "delay" and getattr(model, "_custom_noise_passes", None):
            warn_user("The noise model's relaxation during delays does not act on this step.")
        result += sequence
    return tuple(result)


def readout_matrix(model: NoiseModel | None, qubit: int) -> np.ndarray | None:
    """P(recorded | true) for a qubit: the errors on its `measure`, then its readout error."""
    found = _errors_on(_errors(model), "measure", (qubit,))
    matrix = np.array(found["roerror"]["probabilities"]) if "roerror" in found else np.eye(2)
    if "qerror" in found:
        # Rows 0 and 3 of a superoperator give the populations.
        populations = _channel(found["qerror"], 1).data[[0, 3]]
        if np.abs(populations[:, 1:3]).max() > 1e-12:
            warn_user(
                "An error on measure rotates the qubit, and only its flips are simulated. For all "
                "of it, use SamplerEngine(AerSimulator(noise_model=...))."
            )
        matrix = populations[:, [0, 3]].real.T @ matrix
    return matrix if found else None


def _channel(error: dict[str, Any], num_qubits: int) -> SuperOp:
    """The channel of an entry of `NoiseModel.to_dict`."""
    identity = SuperOp(np.eye(4**num_qubits))
    total = 0 * identity
    for chance, steps in zip(error["probabilities"], error["instructions"], strict=True):
        part = identity
        for step in steps:
            name = step["name"]
            values = step.get("params", ())
            if name in STANDARD:
                operation = STANDARD[name].base_class(*values)
            else:
                operation = PauliGate(values[0]) if name == "pauli" else Kraus(list(values))
            part = part.compose(SuperOp(operation), list(step["qubits"]))
        total += chance * part
    return total
