"""The optimiser's schedules on real feeders, set beside pandapower and Ipopt."""

import numpy as np
import pytest
from builders import ieee33, lossless, on_feeder, radial_feeder, unit
from pytest import approx

import netbess

pytestmark = pytest.mark.usefixtures("ipopt")

PRICES = [0.05, 0.1, 0.4, 0.2]
PROFILE = [0.5, 0.7, 1.0, 0.8]
BATTERY = lossless(charge_efficiency=0.95, discharge_efficiency=0.95, reactive_support=True)


def assert_agreement(study, bus, energy_kwh):
    answer = netbess.verify(study, bus, energy_kwh)
    assert answer["agrees"], answer
    (check,) = (check for check in answer["checks"] if "Ipopt" in check["name"])
    assert check["reported"] == approx(check["independent"], abs=0.10)


@pytest.mark.parametrize(("bus", "energy_kwh"), [(30, 1200), (18, 3000)])
def test_ipopt_agrees_on_ieee33(bus, energy_kwh):
    assert_agreement(ieee33(), bus, energy_kwh)


def test_ipopt_agrees_behind_two_transformers_that_shift_the_phase():
    assert_agreement(on_feeder("mv_oberrhein", PRICES, PROFILE, BATTERY), 190, 2000)


def test_ipopt_agrees_on_a_feeder_with_a_branch_of_almost_no_impedance(samples):
    source, network = str(samples / "networks" / "case141.m"), {"min_vm_pu": 0.9, "max_vm_pu": 1.1}
    assert_agreement(on_feeder(source, PRICES, PROFILE, BATTERY, network=network), 87, 2000)


def test_ipopt_agrees_at_negative_prices_under_a_demand_charge():
    prices = np.array(ieee33().site.steps.price_per_kwh)
    prices[9:15] = -0.01, -0.05, -0.1, -0.1, 0, 0
    grid = {"price_per_kwh": prices, "export_price_per_kwh": prices - 0.05, "demand_charge_per_kw_month": 15}
    assert_agreement(ieee33({"grid": grid, "pv.PV.curtailable": False}), 4, 1100)


def test_ipopt_agrees_on_an_island_that_sheds_load():
    units = [
        unit("A", bus=0, max_kw=1500, cost_per_kwh=0.2, min_power_factor=0.8),
        unit("B", bus=5, max_kw=1000, min_kw=300, cost_per_kwh=0.3, min_power_factor=0.8),
    ]
    load = {"unserved_cost_per_kwh": 2}
    assert_agreement(on_feeder(radial_feeder(8), None, PROFILE, BATTERY, generator=units, load=load), 7, 300)


def test_ipopt_agrees_on_representative_days_under_a_demand_charge():
    random = np.random.default_rng(0)
    study = on_feeder(
        radial_feeder(4),
        random.uniform(0.05, 0.3, 240),
        random.uniform(0.4, 1, 240),
        BATTERY,
        grid={"demand_charge_per_kw_month": 10},
        representative_days=3,
    )
    assert study.site.represented
    assert_agreement(study, 3, 500)


def test_polishing_keeps_a_schedule_that_is_no_worse():
    study = on_feeder(radial_feeder(8), PRICES, PROFILE, BATTERY, solver={"gap": 0.05})
    loose = netbess.schedule(study, 7, 1000)
    polished = netbess.schedule(study.replace({"solver.polish": "ipopt"}), 7, 1000)
    exact = netbess.schedule(study.replace({"solver.gap": 1e-8}), 7, 1000)
    assert polished.market_benefit_per_day >= loose.market_benefit_per_day
    assert polished.market_benefit_per_day == approx(exact.market_benefit_per_day, abs=0.01)
