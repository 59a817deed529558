"""`netbess.model` gives another solver, here Pyomo's own HiGHS interface, the optimum that netbess finds."""

import pyomo.environ as pyo
import pytest
from builders import ieee33, lossless, on_feeder, radial_feeder, single_bus, unit
from pytest import approx

import netbess


def solved(model):
    ended = pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 1e-8})
    assert pyo.check_optimal_termination(ended)
    return model


def by_step(model, part):
    return [pyo.value(part[t]) for t in model.steps]


def assert_gives_the_optimum(study, *candidate):
    model, one = solved(netbess.model(study, *candidate)), netbess.schedule(study, *candidate)
    assert isinstance(model, pyo.ConcreteModel) and one.status == "optimal"
    days = sum(by_step(model, model.hours)) / 24
    assert -pyo.value(model.cost) / days == approx(one.market_benefit_per_day, abs=0.01)
    assert by_step(model, model.battery[0].kw) == approx(one.table.battery_kw.tolist(), abs=0.1)
    assert by_step(model, model.grid_kw) == approx(one.table.grid_kw.tolist(), abs=0.1)
    return model, one


def test_on_one_bus_the_battery_buys_low_and_sells_high():
    study = single_bus([0.1, 0.2, 0.5, 0.4], 50, lossless(initial_soc=0, charge_efficiency=0.8))
    model, _ = assert_gives_the_optimum(study, None, 100)
    assert by_step(model, model.battery[0].kw) == approx([-100, -25, 100, 0])
    assert pyo.value(model.cost) == approx(10 + 5 - 50)


def test_a_negative_price_does_not_make_the_battery_go_both_ways():
    study = single_bus([-1.0, 0.0], 0, lossless(initial_soc=0.6, final_soc=1, charge_efficiency=0.5))
    assert pyo.value(solved(netbess.model(study, energy_kwh=100)).cost) == approx(-80)


def test_on_ieee33():
    model, one = assert_gives_the_optimum(ieee33(), 30, 1200)
    assert by_step(model, model.loss_kw) == approx(one.table.loss_kw.tolist(), abs=0.01)
    assert by_step(model, model.generator["MT2"].kw) == approx(one.table.MT2_kw.tolist(), abs=0.1)


def test_on_ieee33_at_a_voltage_limit():
    _, one = assert_gives_the_optimum(ieee33({"network.min_vm_pu": 0.97}), 18, 3000)
    assert (one.table.min_vm_pu < 0.97001).sum() >= 3


def test_representative_days_are_one_model():
    price = [0.1 + 0.01 * (step % 4) * (1 + step // 4) for step in range(40)]
    tables = {"step_minutes": 360, "representative_days": 3, "generator": [unit(bus=2, cost_per_kwh=0.155)]}
    study = on_feeder(radial_feeder(4), price, battery=lossless(charge_efficiency=0.9), **tables)
    model, _ = assert_gives_the_optimum(study, 3, 100)
    assert len(model.days) > 1 and sum(by_step(model, model.hours)) == approx(240)


def test_a_constraint_on_the_model_binds_there_and_nowhere_else():
    study = single_bus([0.1, 0.5], 0, lossless(initial_soc=0))
    model = netbess.model(study, energy_kwh=100)
    model.cap = pyo.Constraint(expr=model.battery[0].discharge_kw[1] <= 30)
    assert pyo.value(solved(model).cost) == approx(-30 * 0.4)
    assert pyo.value(solved(netbess.model(study, energy_kwh=100)).cost) == approx(-100 * 0.4)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"battery.fade_per_year": 0.02}, "lifetime study"),
        ({"dispatch.strategy": "on-off"}, "dispatch.strategy"),
    ],
)
def test_a_study_with_no_single_model_is_refused(keys, words):
    with pytest.raises(netbess.InputError, match=words):
        netbess.model(single_bus(0.1, 0, lossless()).replace(keys), energy_kwh=100)
