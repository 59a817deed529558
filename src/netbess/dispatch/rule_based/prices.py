"""The prices that the rules go by.

Tokens stand in for the prices that would tempt a rule to trade. They only order the uses of a surplus: into
the battery, then to the grid, then curtailed. Import always costs more than the battery offers for it.
"""

from dataclasses import replace

import numpy as np

from netbess.cache import cached_for_run
from netbess.core.site import Site
from netbess.dispatch.formulation.prices import token_per_kwh
from netbess.dispatch.formulation.rule import STORED_TOKENS

_EXPORT_TOKENS, _IMPORT_TOKENS = STORED_TOKENS // 2, 2 * STORED_TOKENS
_SERVICE_TOKENS = 0.5  # too little to change what a rule does with the batteries


@cached_for_run(maxsize=2)
def as_rules_see(site: Site) -> Site:
    """Return the site with free renewables, batteries that don't wear, and no gain in trading."""
    settings, steps = site.settings, site.steps
    changed: dict[str, object] = {
        kind: tuple(plant.model_copy(update={"cost_per_kwh": 0.0}) for plant in getattr(settings, kind))
        for kind in ("pv", "wind")
    }
    free = {"wear_cost_per_kwh": 0.0, "max_cycles_per_day": None}  # the walk counts the cycles
    changed["storage"] = tuple(unit.model_copy(update=free) for unit in settings.storage)
    if settings.battery:
        changed["battery"] = settings.battery.model_copy(update=free)
    if settings.outage:
        changed["outage"] = settings.outage.model_copy(update={"outages_per_year": 0.0})
    if settings.grid:
        changed["grid"] = settings.grid.model_copy(
            update={"demand_charge_per_kw_month": 0.0, "demand_charge": ()}
        )
        # The model sizes its own tokens by the prices that are left, so these must go by the same.
        paid = steps.service_price_per_kw_h
        unpaid = replace(steps, service_price_per_kw_h=0 * paid)
        token = token_per_kwh(replace(site, settings=settings.model_copy(update=changed), steps=unpaid))
        steps = replace(
            steps,
            service_price_per_kw_h=paid * (_SERVICE_TOKENS * token / (paid.max(initial=0) or 1)),
            price_per_kwh=np.maximum(steps.price_per_kwh, _IMPORT_TOKENS * token),
            export_price_per_kwh=np.where(steps.export_price_per_kwh > 0, 1, -1) * _EXPORT_TOKENS * token,
        )
    return replace(site, settings=settings.model_copy(update=changed), steps=steps)
