"""What a script's PVSystem makes under its shape of irradiance, by OpenDSS's model of the panel."""

from typing import Any

import numpy as np

from netbess.arrays import Floats
from netbess.feeder.opendss.shapes import Shape

_ROUNDING = 1e-4


def output_share(values: dict[str, Any], saved_kw: float, irradiance: Shape) -> Floats:
    """Return its kW at each point of the shape, over its kW at the saved load."""
    panel_kw = values["Irradiance"] * values["Pmpp"] * irradiance.values
    temperature = values["temperatures"].get(irradiance.name)
    if temperature is None:
        panel_kw = panel_kw * values["P_TFactor"]
    else:
        panel_kw = panel_kw * _on_curve(values["PTCurve"], _alongside(temperature, irradiance))
    kw = panel_kw * _on_curve(values["EffCurve"], panel_kw / values["kVA"])
    most_kw = max(min(values["kVA"], values["Pmpp"] * values["pctPmpp"] / 100), saved_kw)
    if values["PanelkW"] * values["Efficiency"] > (1 + _ROUNDING) * saved_kw:
        most_kw = saved_kw  # its rating, its kvar or a control has already capped it
    running = panel_kw >= values["pctCutOut"] / 100 * values["kVA"]
    return np.asarray(np.minimum(kw, most_kw) * running / saved_kw)


def _alongside(shape: Shape, other: Shape) -> Floats:
    """Return a shape's values at the other's points. It repeats if it is shorter."""
    middles = (np.arange(len(other.values)) + 0.5) * (other.step_h or 1) / (shape.step_h or 1)
    return shape.values[middles.astype(np.intp) % len(shape.values)]


def _on_curve(curve: tuple[Floats, Floats] | None, x: Floats) -> Floats | float:
    """An XYCurve carries on past its ends in a straight line."""
    if curve is None:
        return 1.0
    xs, ys = curve
    if len(xs) < 2:
        return float(ys[0])
    at = np.clip(np.searchsorted(xs, x), 1, len(xs) - 1)
    width = np.where(xs[at] > xs[at - 1], xs[at] - xs[at - 1], np.inf)
    return np.asarray(ys[at - 1] + (ys[at] - ys[at - 1]) * (x - xs[at - 1]) / width)
