"""The Fujii–Nakajima reservoir (arXiv:1602.08159) with virtual nodes, beside k9 at equal shots."""

import itertools

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import expm

import qrc_qiskit as qrc

QUBITS, NODES, SHOTS, DELAYS = 4, 5, 6400, 9
rng = np.random.default_rng(0)
pairs = itertools.combinations(range(QUBITS), 2)
terms = [("XX", pair, rng.uniform(-0.5, 0.5)) for pair in pairs]
terms += [("Z", [qubit], 1.0) for qubit in range(QUBITS)]
hamiltonian = SparsePauliOp.from_sparse_list(terms, QUBITS).to_matrix()


def fujii_nakajima(tau):
    """Qubit 0 is replaced by √(1 − s)|0⟩ + √s|1⟩, and all are read several times in each τ."""
    s, nodes = Parameter("s"), [QuantumCircuit(QUBITS) for _ in range(NODES)]
    nodes[0].reset(0)
    nodes[0].ry((1 - 2 * s).arccos(), 0)
    for node in nodes:
        node.unitary(expm(-1j * hamiltonian * tau / NODES), range(QUBITS))
    return qrc.CircuitReservoir(nodes, inputs=[s])


u = rng.uniform(-1, 1, 2500)
past = qrc.learning.lagged(u, DELAYS)


def errors(reservoir, measurement):
    """Mean NRMSE in recalling the last inputs: on validation rows, and on test rows."""
    run = qrc.run(reservoir, 0.5 + 0.25 * u, engine="direct", measurement=measurement, seed=0)
    readout = qrc.learning.fit_readout(run.values[100:2000], past[100:2000])
    test = qrc.learning.nrmse(past[2000:], readout.predict(run.values[2000:]))
    return (readout.validation_error / u.std()).mean(), test.mean()


# Each reads what it was made for: Z on every qubit, or the strings of the route.
z = ["I" * (QUBITS - 1 - qubit) + "Z" + "I" * qubit for qubit in range(QUBITS)]
k9 = qrc.preset("k9")
entrants = {
    "Fujii–Nakajima": ([fujii_nakajima(tau) for tau in (1, 2, 4, 8)], z),
    "k9": ([k9], k9.delay_labels(DELAYS)),
}
print(f"{'':16}{'exact':>8}{f'{SHOTS:,} shots':>14}  Fisher information of a shot, by delay")
for name, (candidates, strings) in entrants.items():
    exact, shots = qrc.Exact(strings), qrc.Targeted(strings, SHOTS)
    noiseless = min(errors(one, exact) for one in candidates)[1]  # Validation chooses τ.
    scores = {one: errors(one, shots) for one in candidates}
    best = min(scores, key=scores.get)
    fisher = qrc.cfim(best, shots, DELAYS).diagonal().round(2)
    print(f"{name:16}{noiseless:8.3f}{scores[best][1]:14.3f}  {fisher}")
