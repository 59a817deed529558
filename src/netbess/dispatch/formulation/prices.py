"""The prices that only the optimiser sees. They scale with the study's own, whatever its currency."""

import numpy as np

from netbess.arrays import Floats
from netbess.cache import cached_for_run
from netbess.core.site import Site
from netbess.core.window import Window

_LOSS_FLOOR_SHARE = 0.01
_TOKEN_SHARE = 1e-4
_VIOLATION_FACTOR = 1e4  # a limit broken by 0.01 % costs as much as the whole load at the dearest price
_SUM_SHARE = (
    0.1  # of that, where the worst violation has its own price, which must stay within a solver's reach
)
_WORST_WINDOWS = 4


@cached_for_run(maxsize=4)
def loss_floor_per_kwh(site: Site) -> float:
    """Return the least value put on network loss."""
    mean = float(np.abs(site.steps.price_per_kwh).mean())
    return _LOSS_FLOOR_SHARE * mean if mean else token_per_kwh(site)


def violation_price(site: Site, worst_first: bool) -> float:
    """Return the cost of breaking a limit by all of itself for an hour."""
    return _VIOLATION_FACTOR * (_SUM_SHARE if worst_first else 1) * _dearest_per_kwh(site) * size_kw(site)


def worst_hours(window: Window) -> float:
    """Return for how long the worst violation is priced: longer than any trade against the sum could last."""
    return _WORST_WINDOWS * max(float(window.hours.sum()), 24.0)


def token_per_kwh(site: Site) -> float:
    """Return a price that decides nothing but ties."""
    return _TOKEN_SHARE * _dearest_per_kwh(site)


def money_unit(window: Window) -> float:
    """Return the money that counts as 1 in the objective: the dearest kW in a step."""
    return _dearest_per_kwh(window.site) * float(window.hours.mean())


def export_price_per_kwh(window: Window) -> Floats:
    """Where export is forbidden, its price would only add a kink that can't be reached."""
    steps = window.steps
    return steps.price_per_kwh if window.site.limits.max_export_kw == 0 else steps.export_price_per_kwh


def spread_per_kwh(window: Window) -> Floats:
    """Return by how much import is dearer than export."""
    return window.steps.price_per_kwh - export_price_per_kwh(window)


def loss_price_per_kwh(window: Window, price_per_kwh: Floats) -> Floats:
    """Return the value put on network loss, where energy has that price."""
    return np.maximum(price_per_kwh, loss_floor_per_kwh(window.site))


def loss_markup_per_kwh(window: Window) -> Floats:
    """Return by how much the model overprices loss while importing, to keep its price up while exporting."""
    floor, prices = (
        loss_floor_per_kwh(window.site),
        (export_price_per_kwh(window), window.steps.price_per_kwh),
    )
    exporting, importing = (np.maximum(floor - price, 0) for price in prices)
    return np.asarray(np.maximum(exporting - importing, 0))


def size_kw(site: Site) -> float:
    """Return the site's order of magnitude, against which a limit of zero is measured."""
    return site.peak_load_kw or max((plant.rated_kw for plant in site.renewables), default=0) or 100.0


@cached_for_run(maxsize=4)
def _dearest_per_kwh(site: Site) -> float:
    settings, steps = site.settings, site.steps
    fuel = (steps.fuel_price_per_kwh / steps.efficiency).max(axis=0)
    prices = [
        np.abs(steps.price_per_kwh).max(),
        np.abs(steps.export_price_per_kwh).max(),
        steps.service_price_per_kw_h.max(initial=0),
        settings.load.unserved_cost_per_kwh or 0,
        settings.battery.wear_cost_per_kwh if settings.battery else 0,
        *(unit.wear_cost_per_kwh for unit in settings.storage),
        settings.grid.demand_charge_per_kw_month / 30 if settings.grid else 0,
        *(charge.per_kw_month / 30 for charge in (settings.grid.demand_charge if settings.grid else ())),
        settings.outage.cost_per_kwh_h * 24 if settings.outage else 0,
        *(abs(plant.cost_per_kwh) for plant in site.renewables),
        *(
            abs(unit.cost_per_kwh + unit.om_cost_per_kwh + fuel[index])
            + unit.cost_per_kw2_h * unit.max_kw
            + (unit.cost_per_h + unit.startup_cost) / unit.max_kw
            for index, unit in enumerate(settings.generator)
        ),
    ]
    return float(max(prices)) or 1.0
