"""PV plants and wind turbines."""

from netbess.audit.case import Case, Columns, Injected, Twin
from netbess.audit.costs import per_day
from netbess.audit.devices.generator import check_power_factor
from netbess.audit.fleet import setting
from netbess.audit.ledger import Bounds, Ledger, power_tolerance


class Renewables(Twin):
    def injections(self, case: Case) -> list[Injected]:
        kva = case.schedule.renewable_kw + 1j * case.schedule.renewable_kvar
        return [(plant.bus, kva[:, index]) for index, plant in enumerate(case.window.site.renewables)]

    def check(self, ledger: Ledger, case: Case) -> None:
        window, schedule = case.window, case.schedule
        plants = window.site.renewables
        if not plants:
            return
        names = [f'plant "{plant.name}"' for plant in plants]
        bounds = Bounds(ledger, names, window.steps.label, power_tolerance(setting(plants, "rated_kw")))
        kw, available_kw = schedule.renewable_kw, window.steps.available_kw
        must_take = [not plant.curtailable for plant in plants]
        bounds.at_most("available_kw", kw, available_kw, "gives {} kW")
        bounds.at_least("curtailable", kw, available_kw * must_take, "gives {} kW")
        check_power_factor(bounds, window, plants, kw, schedule.renewable_kvar)

    def costs_per_day(self, case: Case) -> dict[str, float]:
        per_h = case.schedule.renewable_kw @ setting(case.window.site.renewables, "cost_per_kwh")
        return {"running": per_day(case.window, per_h)}

    def columns(self, case: Case) -> Columns:
        site, schedule, columns = case.window.site, case.schedule, {}
        for index, plant in enumerate(site.renewables):
            columns[f"{plant.name}_kw"] = schedule.renewable_kw[:, index]
            columns[f"{plant.name}_available_kw"] = case.window.steps.available_kw[:, index]
            if site.networked and plant.min_power_factor < 1:
                columns[f"{plant.name}_kvar"] = schedule.renewable_kvar[:, index]
        return columns
