"""Choose a forecaster by time-series cross-validation, then score it on later years.

sunspots.csv is in the public domain. It comes from NOAA's National Geophysical Data Center, by way
of statsmodels.
"""

import warnings
from pathlib import Path

from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

import qrc_qiskit as qrc
from qrc_qiskit.learning import autoregression, nrmse

# Later maxima exceed the earlier ones, so every fold clips a few values.
warnings.filterwarnings("ignore", ".*outside the training range")

series, split = qrc.read_series(Path(__file__).with_name("sunspots.csv"), "sunspots").values, 250
grid = {"reservoir": ["k5", "k9", "ising"], "amplitude": [0.1, 0.25]}
search = GridSearchCV(qrc.Forecaster(engine="direct"), grid, cv=TimeSeriesSplit(3))
model = search.fit(series[:split]).best_estimator_

print(f"Chosen: {search.best_params_}")
print(f"Reservoir NRMSE {nrmse(series[split:], model.predict(series[split:])):.3f}")
print(f"Linear NRMSE    {nrmse(series[split:], autoregression(series, split)):.3f}")
print("The next five years:", model.forecast(5, history=series).round())
