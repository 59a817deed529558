"""The exchange with the grid, its tariff, and islands, on one bus."""

import pandas as pd
import pytest
from builders import lossless, single_bus, unit
from dispatch.schedules import Run, kw, money

ONE_A_KW_DAY = {"demand_charge_per_kw_month": 365 / 12}
EVENING_PEAK_KW = [100] * 18 + [200, 200] + [100] * 4


def test_load_bought_and_passed_on_at_one_price_gives_no_benefit():
    run = Run(single_bus([0.1, 0.3], [100, 50]))
    assert (run.cost, run.benefit) == (money(25), money(0))


def test_a_dear_unit_makes_up_what_can_t_be_imported():
    run = Run(single_bus(0.1, [50, 100], generator=[unit(cost_per_kwh=0.4)], grid={"max_import_kw": 70}))
    assert (run["grid_kw"], run["G_kw"]) == (kw([50, 70]), kw([0, 30]))
    assert run.row.peak_import_kw == kw(70)


@pytest.mark.parametrize("max_export_kw", [0, 30])
def test_a_cheap_unit_is_held_to_the_load_and_the_export_limit(max_export_kw):
    run = Run(single_bus(0.5, [20, 60], generator=[unit()], grid={"max_export_kw": max_export_kw}))
    assert run["G_kw"] == kw([20 + max_export_kw, 60 + max_export_kw])


def test_a_unit_between_the_two_prices_covers_the_load_and_exports_nothing():
    grid = {"export_price_per_kwh": [0.1, 0.25]}
    run = Run(single_bus(0.3, 40, generator=[unit(cost_per_kwh=0.2)], grid=grid))
    assert run["grid_kw"] == kw([0, -60])
    assert run.cost == money(140 * 0.2 - 60 * 0.25)
    assert run.benefit == money(80 * 0.3 - run.cost)


def test_a_battery_serves_only_the_load_if_export_pays_less_than_charging_costs():
    run = Run(single_bus([0.1, 0.5], 40, lossless(initial_soc=0), grid={"export_price_per_kwh": 0.05}))
    assert run["battery_kw"] == kw([-40, 40])


def test_an_export_price_above_the_import_price_earns_nothing_by_itself():
    run = Run(single_bus([0.1, 0.1], 40, grid={"export_price_per_kwh": 0.3}))
    assert run["grid_kw"] == kw([40, 40])
    assert run.benefit == money(0)


@pytest.mark.parametrize(("load_kw", "output_kw", "cost"), [(20, 100, 20 - 80 * 0.3), (60, 0, 60 * 0.1)])
def test_a_site_either_buys_or_sells_when_export_pays_more(load_kw, output_kw, cost):
    study = single_bus(
        [0.1, 0.1], load_kw, generator=[unit(cost_per_kwh=0.2)], grid={"export_price_per_kwh": 0.3}
    )
    run = Run(study)
    assert run["G_kw"] == kw([output_kw] * 2)
    assert run.cost == money(2 * cost)


@pytest.mark.parametrize("hours", [2, 24, 72])
def test_a_short_horizon_pays_its_share_of_the_monthly_demand_charge(hours):
    run = Run(single_bus(0.1, [200] + [100] * (hours - 1), grid=ONE_A_KW_DAY))
    assert run.row.market_benefit_per_day == money(-200)


def test_each_calendar_month_pays_for_its_own_peak_and_a_part_month_pays_its_share():
    load_kw = pd.Series(100.0, pd.date_range("2025-01-01", "2025-02-10 23:00", freq="h"))
    load_kw["2025-01-20 18:00"], load_kw["2025-02-03 18:00"] = 300, 200
    run = Run(single_bus(0.1, load_kw, grid={"demand_charge_per_kw_month": 10}, representative_days=2))
    assert run.benefit == money(-10 * (300 + 200 * 10 / (365 / 12)))


@pytest.mark.parametrize(
    ("keys", "peak_kw"), [({}, 150), ({"power_kw": 30}, 170), ({"energy_kwh": 2400}, 2600 / 24)]
)
def test_a_battery_shaves_the_peak_as_far_as_its_energy_or_power_or_the_mean_load(keys, peak_kw):
    run = Run(single_bus(0.1, EVENING_PEAK_KW, lossless(**keys), grid=ONE_A_KW_DAY))
    assert run.row.peak_import_kw == kw(peak_kw)
    assert run.row.net_benefit_per_day == money(200 - peak_kw)


@pytest.mark.parametrize(("cost_per_kwh", "peak_kw"), [(0.59, 100), (0.61, 200)])
def test_a_unit_shaves_a_two_hour_peak_if_that_costs_less_than_the_charge(cost_per_kwh, peak_kw):
    study = single_bus(0.1, EVENING_PEAK_KW, generator=[unit(cost_per_kwh=cost_per_kwh)], grid=ONE_A_KW_DAY)
    assert Run(study).row.peak_import_kw == kw(peak_kw)


def test_a_site_that_only_exports_pays_no_demand_charge():
    run = Run(single_bus([0.5, 0.5], generator=[unit()], grid=ONE_A_KW_DAY | {"export_price_per_kwh": 0.5}))
    assert run.benefit == money(100)


@pytest.mark.parametrize(
    ("unserved_cost", "shed_kw", "cost"), [(2, [0, 30], 150 * 0.5 + 60), (0.4, [50, 130], 72)]
)
def test_an_island_sheds_what_it_can_t_serve_or_what_costs_more_to_serve(unserved_cost, shed_kw, cost):
    load = {"unserved_cost_per_kwh": unserved_cost}
    run = Run(single_bus(None, [50, 130], generator=[unit(cost_per_kwh=0.5)], load=load))
    assert run["unserved_kw"] == kw(shed_kw)
    assert run.cost == money(cost)


@pytest.mark.parametrize(
    ("cost_per_kwh", "shed_kw", "benefit"), [(0.45, 0, -30 * 0.15), (0.55, 30, -30 * 0.2)]
)
def test_shedding_loses_the_revenue_on_top_of_its_price(cost_per_kwh, shed_kw, benefit):
    # A kWh shed costs 0.20 and the 0.30 that it would have been sold for.
    tables = {"grid": {"max_import_kw": 70}, "load": {"unserved_cost_per_kwh": 0.2}}
    run = Run(single_bus(0.3, [50, 100], generator=[unit(cost_per_kwh=cost_per_kwh)], **tables))
    assert run["unserved_kw"] == kw([0, shed_kw])
    assert run.benefit == money(benefit)


def test_an_island_short_of_supply_names_the_hour_and_the_shortfall():
    run = Run(single_bus(None, [80, 90, 137, 60], generator=[unit(cost_per_kwh=0.2)]), "infeasible")
    assert run["G_kw"] == kw([80, 90, 100, 60])
    assert "02:00" in run.row.note and "37" in run.row.note and "kW" in run.row.note


def test_a_battery_carries_an_island_through_its_peak():
    study = single_bus(None, [80, 83, 137], lossless(initial_soc=0), generator=[unit(cost_per_kwh=0.2)])
    assert Run(study)["battery_kw"] == kw([-20, -17, 37])
