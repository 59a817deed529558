"""The section on a lifetime study's plans."""

from netbess.errors import counted
from netbess.report.page.blocks import Chart, Section, Table
from netbess.report.phrases import NEVER, Phrases, listing, lump, number, size
from netbess.report.plan import MOST_EXPLAINED, but_by_shapes, why
from netbess.results.results import Results
from netbess.results.summary.lifetime import Lifetime, Plan

TIMELINE = Chart("timeline", "What stands in each year", "Each is built at the start of its year, and stays.")
FURTHER_FLOWS = {
    "augmentation": "Augmentation",
    "tax": "Tax",
    "credit": "Credit",
    "residual_value": "Residual value",
}


def cash_flow_terms(results: Results) -> str:
    text = "Capital is spent at once, and each year's own gain and upkeep fall at its end. "
    text += "The gain per year is levelised."
    if results.summary.lifetime and results.summary.lifetime.upgrades:
        text += " It includes the deferral: what the plan with no battery pays more for its upgrades."
    if results.taxed:
        text += " The net present value, return and payback are after tax. The workbook has the depreciation."
    if results.money and results.money.cash_flows[-1].residual_value:
        text += " What outlasts the study counts as a residual value in the last year."
    return text


def plan(results: Results, say: Phrases) -> Section | None:
    lifetime, own = results.summary.lifetime, results.plan_of(results.featured_role)
    if lifetime is None or own is None:
        return None
    horizon = results.summary.settings.horizon
    rates = {
        "the load changes": horizon.load_growth_per_year,
        "prices change": horizon.price_escalation_per_year,
    }
    but = {"the load changes": but_by_shapes(results)}
    said = {what: f"{what} by {size(100 * rate)} %{but.get(what, '')}" for what, rate in rates.items()}
    changes = listing([said[what] for what, rate in rates.items() if rate or but.get(what)])
    text = [
        f"The study covers {counted(results.site.years, 'year')}. "
        + (f"Each year, {changes}. " if changes else "The load and the prices stay as they are. ")
        + "Money per day is levelised: it is the same sum "
        f"in every year that has the same present value, at {size(100 * lifetime.discount_rate)} %."
    ]
    if lifetime.upgrades and len(results.batteries):
        text.append(
            "Each battery gets the build years that suit it best, and so does the site with no battery. "
            "So a battery is credited with what it defers, and no more."
        )
    baseline = results.plan_of("baseline")
    if baseline and results.comparable and sum(bool(one.need) for one in baseline.builds) > MOST_EXPLAINED:
        text.append("This is why each upgrade is built with no battery. " * own.is_battery + why(baseline))
    if results.featured_role != "shown":
        text.append(f"The battery here is the best one, {say.candidate(own)}, though it is not chosen.")
    if lifetime.upgrades and not all(
        results.final_row(role).feasible for role in ("baseline", results.featured_role)
    ):
        text.append("Where no plan is feasible, the one shown builds everything as early as it can.")
    limit = (
        "An upgrade that raises the limit lowers the share."
        if lifetime.upgrades
        else "In each year's worst step."
    )
    if lifetime.binding and lifetime.binding.unit != "%":
        limit = "In each year's worst step."
    blocks: list[Chart | Table] = [
        *[TIMELINE] * (not results.summary.shown.feasible),  # else it is on the first screen
        Chart("binding_limit", "The limit that binds", limit),
        *_value_sources(results, say),
        *_upgrades(results, say, lifetime),
        _years(say, own, baseline if own.is_battery else None),
    ]
    return Section("plan", "The plan", text, blocks)


def _value_sources(results: Results, say: Phrases) -> list[Chart]:
    caption = "Deferral is what the plan with no battery pays more for its upgrades. " * bool(say.upgrades)
    caption += "Each kWh of loss counts at the price of its own step." * (say.networked and not say.island)
    chart = Chart("value_sources", "Where the value comes from", caption.strip() or "Over all the years.")
    return [chart] * results.comparable


def _upgrades(results: Results, say: Phrases, lifetime: Lifetime) -> list[Table]:
    plans = {say.role(role): plan for role in results.finalists if (plan := results.plan_of(role))}
    rows = [
        [
            upgrade.name + ("" if upgrade.capacitor_bus is None else f" (bus {upgrade.capacitor_bus})"),
            lump(upgrade.capital_cost),
            lump(upgrade.cost_per_year),
            *(f"year {year}" if (year := plan.builds[place].year) else NEVER for plan in plans.values()),
        ]
        for place, upgrade in enumerate(lifetime.upgrades)
    ]
    header = ["", f"Capital ({say.unit()})", f"Cost ({say.unit('year')})", *plans]
    note = "The yearly cost is the capital spread over the upgrade's own life with interest, and upkeep."
    return [Table("When each upgrade is built", header, rows, note)] if rows else []


def _years(say: Phrases, own: Plan, baseline: Plan | None) -> Table:
    money = "operating_cost_per_day" if say.island else "market_benefit_per_day"
    name, unit = "Operating cost" if say.island else "Market benefit", say.unit("day")
    columns = (
        ("Load (kWh/day)", own, "load_kwh_per_day", 0, True),
        ("Battery (kWh)", own, "remaining_kwh", 0, own.is_battery),
        ("Discharge (kWh/day)", own, "discharge_kwh_per_day", 0, own.is_battery),
        ("Loss (kWh/day)", own, "loss_kwh_per_day", 1, say.networked),
        ("Peak import (kW)", own, "peak_import_kw", 1, not say.island),
        (f"Upgrades ({unit})", own, "upgrade_cost_per_day", 2, bool(own.builds)),
        (f"Upgrades, no battery ({unit})", baseline, "upgrade_cost_per_day", 2, bool(own.builds)),
        (f"{name} ({unit})", own, money, 2, True),
        (f"{name}, no battery ({unit})", baseline, money, 2, True),
    )
    cells = {
        title: [number(getattr(year, field), decimals) for year in plan.years]
        for title, plan, field, decimals, applies in columns
        if plan and applies
    }
    if any(year.status == "infeasible" for year in own.years):
        cells["Status"] = [year.status for year in own.years]
    rows = [[str(year), *row] for year, row in enumerate(zip(*cells.values(), strict=True), 1)]
    note = "Each year's money is its own, not discounted. The file years.csv has more columns."
    return Table(f"Each year with {say.candidate(own)}", ["Year", *cells], rows, note)
