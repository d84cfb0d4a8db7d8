"""Recall past inputs from finite shots. k9 holds nine delays, and then nothing."""

import numpy as np

import qrc_qiskit as qrc
from qrc_qiskit.learning import fit_readout, nrmse

u = np.random.default_rng(0).uniform(-1, 1, 2000)
features = qrc.run(qrc.preset("k9"), 0.5 + 0.25 * u, measurement=qrc.Shadows(6400), seed=1).values

past = np.stack([np.roll(u, delay) for delay in range(12)], axis=1)
readout = fit_readout(features[100:1500], past[100:1500])
for delay, error in enumerate(nrmse(past[1500:], readout.predict(features[1500:]))):
    print(f"u[t-{delay}]: NRMSE {error:.2f}")
