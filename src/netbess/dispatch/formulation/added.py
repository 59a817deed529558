"""The power of all the devices that a caller's `extend` adds, as one device."""

import numpy as np

from netbess.arrays import Floats
from netbess.core.window import Window, once_per_window
from netbess.dispatch.formulation.model import Device, Model, Variables


@once_per_window
def added_range_kw(window: Window) -> Floats:
    """Return the least and the most of it, (end, step). They are filled in once `extend` has been called."""
    return np.zeros((2, len(window)))


def add_added_power(model: Model, devices: list[Device]) -> Variables | None:
    """Append the device and return its kW, if the site has an `extend`. A row ties it to the caller's."""
    if not model.shaped_by(lambda w: w.site.extend is not None):
        return None
    kw = model.part("added", "the added devices").add("kw", -np.inf)
    devices.append(
        Device(kw=kw, least_kw=lambda w: added_range_kw(w)[0], most_kw=lambda w: added_range_kw(w)[1])
    )
    return kw
