"""What demand charges, outages and services need of the rest of a study."""

from netbess.core.charges import FLAT_CHARGE
from netbess.schema.settings import Settings
from netbess.study.capacity import MAX_OUTAGE_STORES
from netbess.study.problems import Problems


def check_incomes(settings: Settings, problems: Problems) -> None:
    _check_outage(settings, problems)
    _check_services(settings, problems)
    if grid := settings.grid:
        names = {FLAT_CHARGE} if grid.demand_charge_per_kw_month else set()
        for index, charge in enumerate(grid.demand_charge):
            if charge.name and charge.name in names:
                problems.add(("grid", "demand_charge", index, "name"), "another charge has this name")
            names.add(charge.name)


def _check_outage(settings: Settings, problems: Problems) -> None:
    if settings.outage is None:
        return
    if settings.grid is None and problems.sound(("grid",)):
        problems.add(("outage",), "needs a [grid]; an island has none to lose")
    stores = len(settings.storage) + (settings.battery.count if settings.battery else 0)
    if settings.outage.steers and stores > MAX_OUTAGE_STORES:
        problems.add(
            ("outage", "required" if settings.outage.required else "lost_load_cost_per_kwh"),
            f"charge is held for an outage in up to {MAX_OUTAGE_STORES} batteries, "
            f"but battery.count and [[storage]] make {stores}",
        )


def _check_services(settings: Settings, problems: Problems) -> None:
    if not settings.service:
        return
    if settings.grid is None and problems.sound(("grid",)):
        problems.add(("service",), "needs a [grid]; an island has none to serve")
    if settings.battery is None and problems.sound(("battery",)):
        problems.note(("service",), "has no effect without a [battery]; [[storage]] offers nothing")
    elif settings.battery and settings.battery.cycle:
        problems.add(
            ("service",), "a battery with a fixed [battery.cycle] can't answer a call; keep one of the two"
        )
    if settings.horizon.price_escalation_per_year:
        problems.note(
            ("service",), "its prices are the same in every year; price_escalation_per_year leaves them alone"
        )
