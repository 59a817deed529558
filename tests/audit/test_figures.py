"""Each figure against a calculation by hand. Two one-hour steps are a twelfth of a day."""

from dataclasses import replace

import numpy as np
import pytest
from audit.handmade import audited, two_buses, whole
from builders import ieee33, lossless, on_feeder, single_bus, unit
from pytest import approx

from netbess.audit.audit import audit
from netbess.core.candidate import BASELINE
from netbess.core.site import Period
from netbess.core.window import Carried, Window


def costs(study, **given):
    return {name: cost for name, cost in audited(study, **given).figures.costs_per_day.items() if cost}


def test_with_one_price_the_feeders_operator_pays_for_the_loss_alone():
    figures = audited(on_feeder(two_buses(), price=[0.1, 0.3], profile=[1, 0])).figures
    assert (figures.loss_kwh_per_day, figures.load_kwh_per_day) == approx((12 * 100, 12 * 900))
    assert (figures.revenue_per_day, figures.operating_cost_per_day) == approx((12 * 90, 12 * 100))
    assert (figures.loss_cost_per_day, figures.market_benefit_per_day) == approx((12 * 10, -12 * 10))
    assert (figures.min_vm_pu, figures.max_vm_pu, figures.peak_import_kw) == approx((0.9, 1, 1000))
    assert figures.max_loading_percent == approx(100 / 3**0.5)


def test_a_schedule_that_was_flowed_before_is_still_held_to_tighter_limits():
    study = on_feeder(two_buses(), price=[0.1, 0.3], profile=[1, 0], network={"min_vm_pu": 0.85})
    first = audited(study)
    site = first.window.site
    tighter = replace(site, limits=replace(site.limits, min_vm_pu=np.full(2, 0.95)))
    again = audit(Window(tighter, site.periods), first.candidate, first.schedule).figures
    assert not first.figures.violations and again.min_vm_pu == approx(0.9)
    assert [(one.limit, one.step) for one in again.violations] == [("min_vm_pu", 0)]


def test_ieee33_with_no_units_has_its_reference_figures():
    figures = audited(ieee33({"generator": None, "pv": None, "wind": None}), BASELINE).figures
    assert (figures.loss_kwh_per_day, figures.load_kwh_per_day) == approx((2350.398, 62705.531), abs=1e-3)
    assert figures.min_vm_pu == approx(0.92711, abs=1e-5)
    assert np.isnan(figures.max_loading_percent)


def test_shedding_is_at_nominal_voltage_and_the_rest_draws_what_its_voltage_allows():
    # 2,500 kW of constant impedance are 40 Ω, behind the line's 10 Ω.
    classes = [{"name": "heat", "buses": "all", "zip_p": [1, 0, 0]}]
    study = on_feeder(two_buses(4000), [0.1, 0.1], load_class=classes, load={"unserved_cost_per_kwh": 2})
    result = audited(study, unserved_kw=1500)
    assert result.vm_pu(np.arange(2)) == approx(np.array([[1, 0.8], [1, 0.8]]))
    assert result.columns["load_kw"] == approx(1600)
    assert result.figures.costs_per_day["unserved"] == approx(24 * 1500 * 2)


def test_export_earns_its_own_price_and_is_no_peak():
    study = single_bus([0.3, 0.3], [80, 10], grid={"export_price_per_kwh": 0.1}, generator=[unit()])
    assert costs(study, generator_kw=50) == approx({"energy": 12 * (30 * 0.3 - 40 * 0.1)})
    assert audited(study, generator_kw=100).figures.peak_import_kw == 0


@pytest.mark.parametrize(("kw", "square"), [(20, 400), (40, (400 + 3600) / 2), (60, 3600), (100, 10_000)])
def test_running_cost_lies_on_the_chords(kw, square):
    generator = unit(min_kw=20, cost_per_h=5, cost_per_kwh=0.2, cost_per_kw2_h=0.01, cost_segments=2)
    study = single_bus(load_kw=[kw, 0], generator=[generator])
    assert costs(study, generator_kw=[kw, 0]) == approx({"running": 12 * (5 + 0.2 * kw + 0.01 * square)})


def test_a_unit_of_one_output_costs_its_quadratic():
    study = single_bus(load_kw=[100, 100], generator=[unit(min_kw=100, cost_per_kw2_h=0.01)])
    assert costs(study, generator_kw=100) == approx({"running": 24 * 100})


def test_fuel_upkeep_reserve_emissions_and_plants_are_paid_by_the_hour():
    generator = unit(
        fuel_price_per_kwh=[0.04, 0.06],
        efficiency=[0.4, 0.3],
        om_cost_per_kwh=0.01,
        reserve_cost_per_kw_h=0.02,
        emissions_kg_per_kwh={"CO2": 0.5, "NOx": 0.1},
        startup_emissions_kg={"CO2": 10},
    )
    study = single_bus(
        load_kw=70,
        step_minutes=30,
        generator=[generator],
        pv=[{"name": "PV", "rated_kw": 100, "output": 1, "cost_per_kwh": 0.05}],
        emissions={"price_per_kg": {"CO2": 0.1}},
    )
    assert costs(study, generator_kw=50, generator_reserve_kw=10, renewable_kw=20) == approx(
        {"running": 24 * (50 * 0.16 + 20 * 0.05), "reserve": 24 * 0.2, "emission": 24 * (25 + 10) * 0.1}
    )


@pytest.mark.parametrize(
    ("initial", "cyclic", "on", "cost"),
    [
        ({}, False, [1, 1, 1, 1, 1, 1], 50),
        ({"initial_off_h": 2}, False, [1, 1, 1, 1, 1, 1], 10),
        ({"initial_off_h": 2}, False, [0, 1, 1, 1, 1, 1], 50),
        ({"initial_on_h": 1}, False, [0, 0, 1, 1, 1, 1], 1 + 10),
        ({"initial_on_h": 1}, False, [1, 0, 0, 0, 1, 0], 1 + 50 + 1),
        ({}, True, [1, 1, 1, 1, 1, 1], 0),
        ({}, True, [0, 1, 1, 1, 1, 0], 10 + 1),
        ({}, True, [0, 1, 1, 1, 0, 0], 50 + 1),
    ],
)
def test_a_start_is_cold_after_more_than_its_hours_off(initial, cyclic, on, cost):
    generator = unit(startup_cost=10, cold_startup_cost=50, cold_after_h=2, shutdown_cost=1, **initial)
    study = single_bus([0] * 6, generator=[generator])
    figures = audited(study, window=whole(study, cyclic), generator_on=on).figures
    assert figures.costs_per_day["start_stop"] == approx(4 * cost)


def test_under_a_rule_a_cyclic_period_pays_for_no_start_in_its_first_step():
    study = single_bus([0] * 4, generator=[unit(startup_cost=10, shutdown_cost=1)])
    given = {"window": whole(study, cyclic=True), "generator_on": [1, 1, 0, 0]}
    assert costs(study, mode="power-sharing", **given) == approx({"start_stop": 6 * 1})


def test_a_day_pays_its_share_of_the_demand_charge():
    study = single_bus([0] * 24, [100] * 23 + [340], grid={"demand_charge_per_kw_month": 24})
    assert costs(study) == approx({"demand": 340 * 24 * 12 / 365})
    window = whole(study, carried=Carried((), (), (), peak_kw={(0, 0): 300}))
    assert costs(study, window=window) == approx({"demand": 40 * 24 * 12 / 365})


def test_periods_count_by_weight_and_each_month_pays_for_its_own_peak():
    site = single_bus([0.1] * 48, [100] * 24 + [200] * 24, grid={"demand_charge_per_kw_month": 10}).site
    site = replace(site, steps=replace(site.steps, month=site.steps.day), month_share=np.array([1, 0.5]))
    window = Window(site, (Period(0, 24, 30, True), Period(24, 48, 10, True)))
    result = audited(site, window=window)
    assert result.figures.load_kwh_per_day == approx(24 * 125)
    assert result.figures.costs_per_day["energy"] == approx(24 * 12.5)
    assert result.figures.costs_per_day["demand"] == approx((1000 + 1000) / 40)
    assert list(result.columns["weight"]) == [30] * 24 + [10] * 24


def test_a_battery_earns_the_spread_less_its_wear_and_its_annuity():
    battery = lossless(
        initial_soc=0, wear_cost_per_kwh=0.05, capital_cost_per_kwh=365, om_cost_per_kw_year=3.65
    )
    study = single_bus([0.1, 0.5], battery=battery)
    result = audited(study, battery_kw=[-100, 100])
    assert result.figures.market_benefit_per_day == approx(12 * 100 * 0.35)
    assert result.figures.total_benefit_per_day == approx(12 * 100 * 0.35 - 10 - 1)
    assert list(result.columns["battery_soc"]) == [1, 0]
    assert audited(study, BASELINE).figures.battery_cost_per_day == 0


def test_the_columns_are_those_that_the_study_needs():
    plant = {"name": "PV", "bus": 1, "rated_kw": 10, "output": 1}
    plain = on_feeder(two_buses(), [0.1, 0.1], generator=[unit(bus=1)], pv=[plant], battery=lossless())
    always = [
        *("time", "price_per_kwh", "load_kw", "grid_kw", "grid_kvar", "loss_kw", "min_vm_pu", "max_vm_pu"),
        *("G_on", "G_kw", "G_kvar", "G_reserve_kw", "PV_kw", "PV_available_kw"),
        *("battery_kw", "battery_kvar", "battery_stored_kwh", "battery_soc"),
    ]
    assert list(audited(plain).columns) == always
    full = plain.replace(
        {
            "pv.PV.min_power_factor": 0.9,
            "battery.provides_reserve": True,
            "load.unserved_cost_per_kwh": 1,
            "grid.export_price_per_kwh": 0,
        }
    )
    added = [name for name in audited(full, mode="on-off").columns if name not in always]
    assert added == ["PV_kvar", "battery_reserve_kw", "unserved_kw", "export_price_per_kwh", "mode"]


def test_a_long_window_is_flowed_in_parts_to_the_same_result(monkeypatch):
    monkeypatch.setattr("netbess.feeder.flow.steps_in_a_part", lambda _: 2)
    study = on_feeder(
        two_buses(1600),
        profile=[1, 0, 0, 1, 1],
        network={"min_vm_pu": 0.95},
        generator=[unit(bus=1, max_kw=700)],
    )
    result = audited(study, generator_kw=[700, 0, 0, 0, 700])
    assert result.columns["loss_kw"] == approx([100, 0, 0, 400, 100], abs=1e-4)
    worst = result.figures.violations[0]
    assert (worst.steps, worst.relative) == (3, approx(0.25 / 0.95))
    assert "0.800 pu at 03:00" in worst.message
