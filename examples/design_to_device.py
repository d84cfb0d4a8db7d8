"""Design for a task, train under a device's noise, and predict through IBM Runtime.

This rehearses on a fake backend, and needs the extra `ibm`. A device's name in its place spends
QPU time. Four copies of the reservoir share the shots, so each row takes a quarter of the time.
"""

import numpy as np

import qrc_qiskit as qrc

design = qrc.design(num_qubits=3, delays=[1, 2], products=[(1, 2)], shots=2000)
print(design)

u = np.random.default_rng(0).uniform(-1, 1, 400)
y = np.roll(u, 1) * np.roll(u, 2)
model = qrc.QRCRegressor(
    design.reservoir,
    measurement=design.measurement,
    window=design.window,
    engine=qrc.SamplerEngine("fake_fez", copies=4),
    seed=0,
)
qrc.save_model(model.fit(u[:390], y[:390]), "results/model.json")

device = qrc.RuntimeEngine("fake_fez", "results/runs", copies=4, yes=True, max_qpu_seconds=30)
stream = qrc.load_model("results/model.json", engine=device).stream(history=u[:390])
print("predicted", stream.feed(u[390:]).round(2))
print("true     ", y[390:].round(2))
