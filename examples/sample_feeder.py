"""Writes the tutorial's inputs here: feeder.json, CIGRE's medium-voltage benchmark, and year.csv, a synthetic year."""

import numpy as np
import pandapower
import pandas as pd
from pandapower.networks import create_cigre_network_mv

pandapower.to_json(create_cigre_network_mv(), "feeder.json")

time = pd.date_range("2025-01-01", periods=8760, freq="h")
day, hour = time.dayofyear.to_numpy(), time.hour.to_numpy()
winter = np.cos(2 * np.pi * day / 365)
demand, clearness, windiness = np.random.default_rng(1).random((3, 366))[:, day]
year = {
    "time": time,
    "load": 0.5 + 0.12 * winter + 0.08 * demand + 0.25 * np.exp(-((hour - 19) ** 2) / 10),
    "irradiance": np.sin(np.pi * (hour - 6) / 12).clip(min=0) * (700 - 300 * winter) * (0.3 + 0.7 * clearness),
    "wind_speed": 3 + 9 * windiness + np.sin(hour / 4),
}
pd.DataFrame(year).round(3).to_csv("year.csv", index=False)
