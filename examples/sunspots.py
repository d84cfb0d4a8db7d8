"""Let a forecaster choose its own settings, score it on later years, and forecast with a band.

sunspots.csv is in the public domain. It comes from NOAA's National Geophysical Data Center, by way
of statsmodels.
"""

import warnings
from pathlib import Path

import qrc_qiskit as qrc
from qrc_qiskit.learning import autoregression, nrmse

# Later maxima exceed the earlier ones, so a few values are clipped.
warnings.filterwarnings("ignore", ".*outside the training range")

series, split = qrc.read_series(Path(__file__).with_name("sunspots.csv"), "sunspots").values, 250
model = qrc.Forecaster("auto", horizon=5, strategy="direct").fit(series[:split])

print(f"Chosen: {model.choices_}")
print(f"NRMSE of the model  {nrmse(series[split:], model.predict(series[split:])):.3f}")
print(f"NRMSE of 20 lags    {nrmse(series[split:], autoregression(series, split)):.3f}")

low, high = model.fit(series).forecast_interval(level=0.8)
for step, row in enumerate(zip(model.forecast(), low, high, strict=True), 1):
    print(f"{step} year(s) on: {row[0]:.0f}, with 80% from {row[1]:.0f} to {row[2]:.0f}")
