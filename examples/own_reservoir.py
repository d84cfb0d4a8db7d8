"""Find the best hit word of a four-qubit route, and compare it with a random unitary."""

from qiskit.quantum_info import random_unitary

import qrc_qiskit as qrc
from qrc_qiskit import algebra, analysis

route = qrc.Route.singer(4)
words = algebra.admissible_words(route)
word = min(words, key=lambda word: analysis.best_r(word)[1])
write, damp = words[word]
routed = qrc.CliffordReservoir(route, write=write, damp=damp, r=analysis.best_r(word)[0])
print(f"Best of {len(words)} words: {word}, from Q = {write} and G = {damp}")

for reservoir in (routed, qrc.UnitaryReservoir(random_unitary(32, seed=0))):
    cost = analysis.gill_massar_cost(qrc.qfim(reservoir, delays=17))
    print(f"{type(reservoir).__name__}: Gill-Massar cost {cost:.1f}")
