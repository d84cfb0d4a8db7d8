"""Reservoirs as plain data. Stored files hold these records, so their layout is fixed."""

from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford

from ..algebra.route import Route
from ..support.errors import QRCError
from .base import Reservoir
from .clifford import CliffordReservoir
from .ising import IsingReservoir
from .unitary import UnitaryReservoir


def reservoir_record(reservoir: Reservoir) -> dict[str, Any]:
    """Everything that defines a reservoir, ready for JSON."""
    if isinstance(reservoir, CliffordReservoir):
        fields = {"write": reservoir.write, "damp": reservoir.damp, "r": reservoir.r}
        return {"kind": "clifford", "route": reservoir.route.clifford.to_dict(), **fields}
    if isinstance(reservoir, IsingReservoir):
        fields = {"hx": reservoir.hx, "hz": reservoir.hz, "tau": reservoir.tau}
        return {"kind": "ising", "couplings": list(reservoir.couplings), **fields}
    matrix = reservoir.unitary
    record = {"kind": "unitary", "real": matrix.real.tolist(), "imag": matrix.imag.tolist()}
    if getattr(reservoir, "_circuit", None) is not None:
        native = reservoir._native
        if set(native.count_ops()) <= {"u", "cx"}:
            record["gates"] = [
                [gate.name, list(gate.params), [native.find_bit(q).index for q in gate.qubits]]
                for gate in native.data
            ]
    return record


def reservoir_from_record(record: dict[str, Any]) -> Reservoir:
    """The inverse of `reservoir_record`."""
    fields = dict(record)
    kind = fields.pop("kind")
    if kind == "clifford":
        return CliffordReservoir(Route(Clifford.from_dict(fields.pop("route"))), **fields)
    if kind == "ising":
        return IsingReservoir(**fields)
    if kind != "unitary":
        raise QRCError(f"Unknown kind of reservoir {kind!r}. Upgrade qrc_qiskit.")
    reservoir = UnitaryReservoir(np.array(fields["real"]) + 1j * np.array(fields["imag"]))
    if "gates" in fields:
        reservoir._circuit = circuit = QuantumCircuit(reservoir.num_qubits + 1)
        for name, angles, qubits in fields["gates"]:
            {"u": circuit.u, "cx": circuit.cx}[name](*angles, *qubits)
    return reservoir
