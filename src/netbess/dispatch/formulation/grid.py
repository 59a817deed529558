"""The exchange with the grid: its bill and its limits. An island is a grid whose limits are zero."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from netbess.dispatch.formulation.demand import add_demand_charges
from netbess.dispatch.formulation.direction import Exporting, add_direction
from netbess.dispatch.formulation.load import Need
from netbess.dispatch.formulation.model import Device, Expression, Model, Variables
from netbess.dispatch.formulation.prices import (
    export_price_per_kwh,
    loss_price_per_kwh,
    size_kw,
    spread_per_kwh,
)
from netbess.dispatch.formulation.varying import Numbers

_LEAST_SHARE = 0.01  # of the site's size: what a limit of zero is measured against


@dataclass(frozen=True)
class Exchange:
    """What passes to and from the grid, by step. A variable is None where its limit doesn't exist."""

    import_kw: list[Expression]
    import_over_kw: Variables | None
    export_over_kw: Variables | None
    kvar: Variables | None
    # Tangents bound the loss and the kvar only from below. These stand-ins for them can be capped where
    # surplus would otherwise vanish into losses that don't exist.
    absorbed_kw: Variables | None
    absorbed_kvar: Variables | None
    exporting: dict[int, Exporting] = field(default_factory=dict)  # in the steps where that is a decision


def add_grid(model: Model, devices: list[Device], need: Need) -> Exchange:
    """Add the bill and the limits."""
    model = model.part("grid", "the grid")
    injects = model.shaped_by(lambda w: len(w.site.feeder.injections.kva) > 0)
    saved_kw = model.given("saved_kw", (lambda w: w.saved_kw) if injects else 0.0)
    lossless = [need.load_kw[t] - saved_kw[t] - sum(device.kw[t] for device in devices) for t in model.steps]
    grid_kw = [lossless[t] + need.loss_kw[t] for t in model.steps]
    exporting = {}
    if model.settings.grid:
        exporting = _add_bill(model, devices, need, lossless)
        add_demand_charges(model, grid_kw)
    return replace(_add_limits(model, need, lossless, grid_kw), exporting=exporting)


def _add_bill(
    model: Model, devices: list[Device], need: Need, lossless: list[Expression]
) -> dict[int, Exporting]:
    """Pay the export price on the whole exchange, and the difference between the prices on import."""
    model.pay(lossless, lambda w: export_price_per_kwh(w) * w.hours)
    model.pay(need.loss_kw, lambda w: loss_price_per_kwh(w, export_price_per_kwh(w)) * w.hours)
    import_dearer, export_dearer = model.shaped_by(lambda w: (spread_per_kwh(w) > 0, spread_per_kwh(w) < 0))
    if not (import_dearer | export_dearer).any():
        return {}

    extra = model.add("import_extra_kw", np.where(export_dearer, -np.inf, 0), kind="epigraph")
    model.pay(extra, lambda w: np.abs(spread_per_kwh(w)) * w.hours)
    for t in np.flatnonzero(import_dearer).tolist():
        model.require("import at its own price", extra[t] >= lossless[t] + need.loss_kw[t])
    steps = np.flatnonzero(export_dearer).tolist()
    return add_direction(model, devices, need, lossless, extra, steps) if steps else {}


def _add_limits(model: Model, need: Need, lossless: list[Expression], grid_kw: list[Expression]) -> Exchange:
    max_import_kw, max_export_kw, (least_kvar, most_kvar) = model.shaped_by(
        lambda w: (w.site.limits.max_import_kw, w.site.limits.max_export_kw, w.site.limits.grid_kvar)
    )
    short = surplus = absorbed = kvar = drawn = None
    if math.isfinite(max_import_kw):
        short, more = (
            model.add_excess("import_over_kw", _scale(max_import_kw)),
            _eased(model, "max_import_kw"),
        )
        for t in model.steps:
            model.require("max_import_kw", grid_kw[t] <= max_import_kw + more[t] + short[t])
    if math.isfinite(max_export_kw):
        surplus = model.add_excess("export_over_kw", _scale(max_export_kw))
        more = _eased(model, "max_export_kw")
        if model.networked:
            absorbed = model.add("absorbed_kw", -np.inf)
            for t in model.steps:
                model.require("absorbed by loss", absorbed[t] <= need.loss_kw[t])
        for t, lost in enumerate(absorbed or need.loss_kw):
            model.require("max_export_kw", lossless[t] + lost >= -max_export_kw - more[t] - surplus[t])
    if math.isfinite(nearest := min(most_kvar, -least_kvar)) and model.networked:
        kvar, more = model.add("kvar", -np.inf), _eased(model, "grid.min_power_factor")
        over = model.add_excess("kvar_over", _scale(nearest))
        drawn = model.add("absorbed_kvar", -np.inf)
        for t in model.steps:
            if math.isfinite(most_kvar):
                model.require("min_power_factor", kvar[t] <= most_kvar + more[t] + over[t])
            model.require("absorbed kvar", drawn[t] <= kvar[t])
            if math.isfinite(least_kvar):
                model.require("min_power_factor", drawn[t] >= least_kvar - more[t] - over[t])
    return Exchange(grid_kw, short, surplus, kvar, absorbed, drawn)


def _scale(limit: float) -> Numbers:
    """Return what an excess over a limit is measured against."""
    return lambda w: max(limit, _LEAST_SHARE * size_kw(w.site))


def _eased(model: Model, limit: str) -> list[Expression]:
    eases = model.shaped_by(lambda w: limit in w.site.easing)
    return model.given(f"easing of {limit}", (lambda w: w.eased(limit)) if eases else 0.0)
