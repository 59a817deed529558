"""The rules of the strategies that see only the present step, and the prices that they go by.

Tokens stand in for the prices that would tempt a rule to trade. They only order the uses of a surplus: into
the battery, then to the grid, then curtailed. Import always costs more than the battery offers for it.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from netbess.dispatch.model import Expression, Model
from netbess.dispatch.prices import size_kw, token_per_kwh
from netbess.study.site import Site

_EXPORT_TOKENS, _STORED_TOKENS, _IMPORT_TOKENS = 10, 20, 40


@lru_cache(maxsize=2)
def as_rules_see(site: Site) -> Site:
    """Return the site with free renewables, a battery that doesn't wear, and no gain in trading."""
    settings, steps, token = site.settings, site.steps, token_per_kwh(site)
    changed: dict[str, object] = {
        kind: tuple(plant.model_copy(update={"cost_per_kwh": 0.0}) for plant in getattr(settings, kind))
        for kind in ("pv", "wind")
    }
    if settings.battery:
        free = {"wear_cost_per_kwh": 0.0, "max_cycles_per_day": None}  # the walk counts the cycles
        changed["battery"] = settings.battery.model_copy(update=free)
    if settings.grid:
        changed["grid"] = settings.grid.model_copy(update={"demand_charge_per_kw_month": 0.0})
        steps = replace(
            steps,
            price_per_kwh=np.maximum(steps.price_per_kwh, _IMPORT_TOKENS * token),
            export_price_per_kwh=np.where(steps.export_price_per_kwh > 0, 1, -1) * _EXPORT_TOKENS * token,
        )
    return replace(site, settings=settings.model_copy(update=changed), steps=steps)


def add_rule(model: Model, mode: str, grid_kw: list[Expression]) -> None:
    """Add a mode's rule. One that can't be kept is broken least, and only to keep the study's own limits."""
    site, steps = model.site, model.window.steps
    if "battery_kw" in model.variables:
        model.pay(model.variables["battery_kw"], _STORED_TOKENS * token_per_kwh(site) * model.window.hours)
    if mode == "continuous-run":
        imported = model.add_excess("imported_kw", 10 * size_kw(site))
    else:
        imported = model.add("imported_kw", kind="epigraph")
    model.require_each(lambda t: imported[t] >= grid_kw[t])

    uncovered = (
        steps.available_kw.sum(axis=1) + model.window.demand.saved_kva.real.sum(axis=1) < steps.load_kw
    )
    for index, unit in enumerate(site.settings.generator):
        on, kw = (model.variables[f"generator{index}_{part}"] for part in ("on", "kw"))
        if mode == "on-off":
            below = model.add_excess(f"generator{index}_below_kw", 10 * size_kw(site))
            for t in model.steps:
                model.require(kw[t] + below[t] >= unit.max_kw * on[t])
        else:
            for t in np.flatnonzero(uncovered).tolist():
                on[t].setlb(on[t].ub)  # a unit that still owes hours off stays off
