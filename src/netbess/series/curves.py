"""Power from weather: the curves of a PV plant and of a wind turbine."""

from typing import Literal

import numpy as np

from netbess.arrays import Floats

STANDARD_W_PER_M2 = 1000.0
STANDARD_TEMPERATURE_C = 25.0


def pv_kw(
    irradiance: Floats,
    temperature: Floats | float = STANDARD_TEMPERATURE_C,
    *,
    rated_kw: float,
    temperature_loss_per_c: float = 0.0,
    efficiency: float = 1.0,
    low_light_w_per_m2: float | None = None,
) -> Floats:
    """Return the power available at an irradiance in W/m² and a temperature in °C.

    Below `low_light_w_per_m2` it grows with the square of the irradiance, and meets the straight line there.
    """
    light = np.maximum(irradiance, 0.0)
    if low_light_w_per_m2:
        light = light * np.minimum(light / low_light_w_per_m2, 1.0)
    derating = 1 - temperature_loss_per_c * (temperature - STANDARD_TEMPERATURE_C)
    return rated_kw * np.clip(light / STANDARD_W_PER_M2 * derating * efficiency, 0.0, 1.0)


def wind_kw(
    speed: Floats,
    *,
    rated_kw: float,
    cut_in_m_per_s: float,
    rated_m_per_s: float,
    cut_out_m_per_s: float,
    curve: Literal["quadratic", "cubic"] = "cubic",
) -> Floats:
    """Return the power available at a wind speed in m/s."""
    rising = np.clip(speed, cut_in_m_per_s, rated_m_per_s)
    if curve == "quadratic":
        share = ((rising - cut_in_m_per_s) / (rated_m_per_s - cut_in_m_per_s)) ** 2
    else:
        share = (rising**3 - cut_in_m_per_s**3) / (rated_m_per_s**3 - cut_in_m_per_s**3)
    return np.where(speed > cut_out_m_per_s, 0.0, rated_kw * share)
