"""The size as a variable of the model, and by particle swarm."""

import pandas as pd
import pytest
from builders import lossless, single_bus, unit
from papers.sites import lossy_feeder, on_both
from pytest import approx

from netbess import load_study, schedule, sweep

OPTIMISE, SWARM = {"method": "optimise"}, {"method": "swarm"}


def no_export(site, search, battery=None, **tables):
    """A kWh gains 0.40 a day and costs 0.10, up to the 444 kWh that the dear half of the day uses."""
    battery = lossless(**{"energy_kwh": [100, 1000], "capital_cost_per_kwh": 365} | (battery or {}))
    return site([0.1, 0.5], 37, battery, step_minutes=720, grid={"max_export_kw": 0}, search=search, **tables)


@on_both
def test_the_optimiser_finds_a_size_between_those_listed(site):
    best = sweep(no_export(site, OPTIMISE), jobs=1).selected
    assert (best.energy_kwh, best.net_benefit_per_day) == approx((444, 444 * 0.3), abs=0.02)


@on_both
def test_power_and_energy_are_sized_apart(site):
    battery = {"power_kw": [10, 100], "capital_cost_per_kw": 365}
    best = sweep(no_export(site, OPTIMISE, battery), jobs=1).selected
    assert (best.energy_kwh, best.power_kw) == approx((444, 37), abs=0.02)


@pytest.mark.parametrize(("search", "within_kwh"), [(OPTIMISE, 0.01), (SWARM, 3)])
def test_a_budget_is_spent_in_full_while_a_larger_battery_would_pay(search, within_kwh):
    battery = {"om_cost_per_kwh_year": 3.5, "budget": 300 * (365 + 10 * 3.5)}
    best = sweep(no_export(single_bus, search, battery), jobs=1).selected
    assert 300 - within_kwh <= best.energy_kwh <= 300


@on_both
def test_the_size_serves_the_load_of_a_later_year_if_that_pays(site):
    # The second year uses 666 kWh, at a spread of 0.44. Beyond 444 kWh, a kWh gains 0.22 a day on average.
    horizon = {"years": 2, "load_growth_per_year": 0.5, "price_escalation_per_year": 0.1}
    best = sweep(no_export(site, OPTIMISE, {"initial_soc": 0}, horizon=horizon), jobs=1).selected
    assert best.energy_kwh == approx(666, abs=0.02)
    assert best.net_benefit_per_day == approx((444 * 0.40 + 666 * 0.44) / 2 - 66.6, abs=0.02)


@on_both
@pytest.mark.parametrize(
    ("caps", "made_kwh"),
    [
        ({"fuel": {"max_kwh_per_day": {"gas": 1100}}}, (1100 - 100) * 0.4),
        ({"emissions": {"max_kg_per_day": {"CO2": 170}}}, (170 - 20) / 0.5),
    ],
)
def test_a_start_counts_toward_a_daily_cap(site, caps, made_kwh):
    fuel = {"fuel": "gas", "efficiency": 0.4, "startup_fuel_kwh": 100}
    fumes = {"emissions_kg_per_kwh": {"CO2": 0.5}, "startup_emissions_kg": {"CO2": 20}}
    one = schedule(site([0.3, 0.3], 100, step_minutes=720, generator=[unit(**fuel, **fumes)], **caps))
    assert one.operating_cost_per_day == approx(0.3 * (2400 - made_kwh), abs=0.02)


@on_both
def test_a_fixed_cycle_is_sized_by_the_top_of_its_trapezoid(site):
    # Two hours of charge come back as 1/4, 1/2, 1/4 of the energy, and the load takes no more than 30 kW.
    cycle = {"charge_h": 2, "discharge_h": 3, "ramp_h": 1}
    battery = lossless(energy_kwh=[10, 200], c_rate=0.5, initial_soc=0, capital_cost_per_kwh=365, cycle=cycle)
    study = site([0.1, 0.1, 0.5, 0.5, 0.5], 30, battery, grid={"max_export_kw": 0}, search=OPTIMISE)
    assert sweep(study, jobs=1).schedule.battery_kw.tolist() == approx([-30, -30, 15, 30, 15], abs=0.01)


PRICE, PROFILE = [0.05, 0.08, 0.2, 0.12, 0.45, 0.3], [0.4, 0.5, 0.8, 0.6, 1.0, 0.7]
BATTERY = lossless(
    energy_kwh={"start": 50, "stop": 3000, "step": 50},
    c_rate=0.25,
    charge_efficiency=0.95,
    discharge_efficiency=0.95,
    capital_cost_per_kwh=500,
)
TABLES = {"step_minutes": 240, "grid": {"export_price_per_kwh": 0.04}}
ENGINE = unit(min_kw=60, cost_per_kwh=0.17, startup_cost=15)


@pytest.fixture(scope="module", params=["one bus", "feeder"])
def swept(request):
    """A study with a unit to commit, and the best row of its fine sweep."""
    if request.param == "feeder":
        study = lossy_feeder(
            PRICE, PROFILE, BATTERY | {"buses": [4]}, generator=[ENGINE | {"bus": 2}], **TABLES
        )
    else:
        study = single_bus(PRICE, [300 * share for share in PROFILE], BATTERY, generator=[ENGINE], **TABLES)
    best = sweep(study, jobs=1).selected
    assert 50 < best.energy_kwh < 3000
    return study, best


def test_optimise_is_never_worse_than_a_fine_sweep(swept):
    study, best = swept
    found = sweep(study.replace({"search": OPTIMISE}), jobs=1).selected
    assert found.status == "optimal"
    assert found.net_benefit_per_day >= best.net_benefit_per_day - 0.001
    again = schedule(study, found.bus, found.energy_kwh)
    assert again.net_benefit_per_day == approx(found.net_benefit_per_day, abs=0.001)


def test_the_swarm_comes_within_half_a_percent_of_a_fine_sweep(swept):
    study, best = swept
    found = sweep(study.replace({"search": SWARM}), jobs=1).selected
    assert found.net_benefit_per_day >= 0.995 * best.net_benefit_per_day


def test_the_seed_decides_which_sizes_the_swarm_tries():
    first, again, other = (
        sweep(no_export(single_bus, SWARM | {"seed": seed, "iterations": 4}), jobs=1).candidates
        for seed in (1, 1, 2)
    )
    pd.testing.assert_frame_equal(first, again)
    assert set(first.energy_kwh) != set(other.energy_kwh)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_under_a_fixed_cycle_a_size_does_not_depend_on_the_sizes_before_it():
    study = load_study("expansion").replace({"search": None, "horizon.years": 1})
    rows = sweep(study, energy_kwh=[20_000, 30_000, 35_000, 40_000, 45_000, 47_000], jobs=1).candidates
    assert set(rows.status) == {"optimal"}
    alone = schedule(study, energy_kwh=30_000)
    assert rows.market_benefit_per_day[2] == approx(alone.market_benefit_per_day, abs=0.1)
