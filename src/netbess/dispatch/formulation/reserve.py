"""Spinning reserve."""

import math

import numpy as np

from netbess.arrays import Floats
from netbess.core.window import Window, once_per_window
from netbess.dispatch.formulation.grid import Exchange
from netbess.dispatch.formulation.model import Device, Model, Variables
from netbess.dispatch.formulation.prices import size_kw

_LEAST_SHARE = 0.02  # of the site's size; twice the grid's, so an island drops reserve before it drops load


@once_per_window
def required_reserve_kw(window: Window) -> Floats:
    settings, unlimited = window.site.settings, math.isinf(window.site.limits.max_import_kw)
    if (grid := settings.grid) and grid.provides_reserve and (unlimited or grid.max_import_kw is None):
        return np.zeros(len(window))
    return np.maximum(settings.reserve.load_fraction * window.steps.load_kw, 0)


def needs_reserve(model: Model) -> bool:
    return model.shaped_by(lambda w: bool(required_reserve_kw(w).any()))


def add_reserve(model: Model, devices: list[Device], exchange: Exchange) -> Variables | None:
    """Return the reserve that is short, if any is required."""
    model = model.part("reserve", "reserve")
    if not needs_reserve(model):
        return None
    short = model.add_excess(
        "short_kw", lambda w: np.maximum(required_reserve_kw(w), _LEAST_SHARE * size_kw(w.site))
    )
    grid, capacity_kw = model.settings.grid, model.shaped_by(lambda w: w.site.limits.max_import_kw)
    for t, required_kw in enumerate(model.given("required_kw", required_reserve_kw)):
        held = short[t] + sum(device.reserve_kw[t] for device in devices if device.reserve_kw)
        if grid and grid.provides_reserve:
            model.require("load_fraction", held + capacity_kw - exchange.import_kw[t] >= required_kw)
            held += capacity_kw  # export frees no more than all of it
        elif part := exchange.exporting.get(t):
            model.tighten("while exporting", short[t] + part.reserve_kw >= required_kw * part.share)
        model.require("load_fraction", held >= required_kw)
    return short


def add_capacity(
    model: Model, devices: list[Device], exchange: Exchange, reserve_short_kw: Variables | None
) -> None:
    """Require enough units on for load and reserve. Other rows imply it, but a solver cuts best from this."""
    most_kw = model.shaped_by(lambda w: w.site.limits.max_import_kw)
    if math.isinf(most_kw) or not model.settings.generator:
        return
    rooms = [device.headroom_kw or device.reserve_kw for device in devices]
    rooms += [exchange.import_over_kw, reserve_short_kw]
    required = model.given("reserve_kw", required_reserve_kw if reserve_short_kw else 0.0)
    for t, required_kw in enumerate(required):
        model.require(
            "enough units on",
            sum(room[t] for room in rooms if room) + most_kw - exchange.import_kw[t] >= required_kw,
        )
