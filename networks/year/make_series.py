"""Write year.csv: 8,760 hours from 1 January 2025, in local standard time.

The weather is NREL's typical year (TMY3) for Greensboro, North Carolina, as pvlib ships it. The loads and
the price are illustrative: daily shapes that answer to that weather, with seeded noise.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
from scipy.signal import lfilter


def year() -> pd.DataFrame:
    weather, _ = pvlib.iotools.read_tmy3(Path(pvlib.__file__).parent / "data" / "723170TYA.CSV")
    sun, air = weather["ghi"].to_numpy(), weather["temp_air"].to_numpy()
    clock = pd.date_range("2025-01-01", periods=len(sun), freq="h")
    hour, working = clock.hour.to_numpy(), clock.dayofweek.to_numpy() < 5
    random = np.random.default_rng(2025)

    def bump(at_h: float, width_h: float) -> np.ndarray:
        return np.exp(-(((hour - at_h) / width_h) ** 2) / 2)

    def drift(sd: float, memory: float) -> np.ndarray:
        return lfilter([sd * np.sqrt(1 - memory**2)], [1, -memory], random.standard_normal(len(sun)))

    climate = 1 + 0.018 * np.maximum(12 - air, 0) + 0.035 * np.maximum(air - 23, 0)
    homes = (0.4 + 0.22 * bump(7.5, 1.6) + 0.12 * bump(13, 3) + 0.5 * bump(19, 2.4)) * climate
    business = (0.4 + np.where(working, 0.6, 0.15) * bump(12.5, 3.8)) * np.sqrt(climate)
    homes, business = (load * (1 + drift(0.03, 0.9)) for load in (homes, business))
    homes, business = homes / homes.max(), business / business.max()
    scarcity = 0.6 * homes + 0.4 * business - 0.45 * sun / 1000 + drift(0.07, 0.97)
    price = 0.005 + 0.2 * scarcity + 2.5 * np.maximum(scarcity - 0.55, 0) ** 2
    table = {"price": price.round(3) + 0.0, "homes": homes.round(2), "business": business.round(2)}
    return pd.DataFrame(table | {"irradiance": sun, "temperature": air.round().astype(int)})


if __name__ == "__main__":
    year().to_csv(Path(__file__).with_name("year.csv"), index=False, lineterminator="\n")
