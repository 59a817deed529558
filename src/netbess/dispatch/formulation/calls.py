"""A call in the load flow: a further copy of the window's steps, and the grid's limits there."""

from dataclasses import dataclass, replace

import numpy as np

from netbess.arrays import Complexes, Floats, Ints
from netbess.core.window import Window, once_per_window
from netbess.dispatch.formulation.limits import POINTS, Limit, Shape, network_limits
from netbess.dispatch.formulation.prices import size_kw
from netbess.feeder.flow import Flow


def flowed_window(window: Window, calls: int) -> Window:
    """Return the steps that are flowed: the window as scheduled, and then once more for each call."""
    return _repeated(window, 1 + calls) if calls else window


@once_per_window
def _repeated(window: Window, times: int) -> Window:
    return replace(window, periods=window.periods * times)


@once_per_window
def flowed_limits(window: Window, calls: int) -> list[Limit]:
    """Return all the limits that the load flow must keep to."""
    flowed = flowed_window(window, calls)
    return [*network_limits(flowed), *called_grid_limits(flowed, len(window))]


@dataclass(frozen=True, eq=False)
class GridLimit:
    """A limit on the exchange with the grid. It has one element, and no weight on any voltage."""

    name: str
    on_grid: complex  # the points for each kW, and as the imaginary part for each kvar
    most: Floats  # by flowed step, in points
    shape: Shape
    near = 300.0

    def excess(self, flow: Flow) -> Floats:
        return np.asarray((np.conj(self.on_grid) * flow.grid_kva).real - self.most)[:, None]

    def weight(self, flow: Flow, steps: Ints, elements: Ints) -> tuple[Ints, Complexes]:
        return np.zeros((len(steps), 0), np.intp), np.zeros((len(steps), 0), complex)

    def turn(self, flow: Flow, steps: Ints, elements: Ints) -> tuple[Floats, Complexes]:
        return np.zeros(len(steps)), np.zeros((len(steps), 0), complex)


def called_grid_limits(flowed: Window, scheduled: int) -> list[Limit]:
    """Return the limits for the calls' steps. In the first `scheduled` steps the model has its own rows."""
    limits, found = flowed.site.limits, list[Limit]()
    for name, key, way, most in (
        ("import", "max_import_kw", 1, limits.max_import_kw),
        ("export", "max_export_kw", -1, limits.max_export_kw),
        ("kvar_drawn", "grid.min_power_factor", 1j, limits.grid_kvar[1]),
        ("kvar_sent", "grid.min_power_factor", -1j, -limits.grid_kvar[0]),
    ):
        if np.isfinite(most) and len(flowed) > scheduled:
            points = POINTS / max(most, size_kw(flowed.site))
            by_step = np.where(np.arange(len(flowed)) < scheduled, np.inf, most + flowed.eased(key))
            shape: Shape = "convex" if way in (1, 1j) else "concave"  # loss adds to what is drawn
            found.append(GridLimit(f"called_{name}", points * way, points * by_step, shape))
    return found
