"""Outages: how long the charge lasts, holding enough of it, and the price of holding too little."""

import numpy as np
import pytest
from audit.handmade import audited, broken, two_buses
from builders import lossless, on_feeder, single_bus, unit
from dispatch.schedules import Run, kw, money
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import netbess
from netbess.core.candidate import Candidate
from netbess.core.window import Window
from netbess.dispatch.attempt import Attempt, Part
from netbess.dispatch.formulation.build import Question
from netbess.dispatch.formulation.prices import money_unit
from netbess.dispatch.model_cache import program_for

BIG = lossless(energy_kwh=1000, min_soc=0.1, discharge_efficiency=0.9)
FULL = {"candidate": Candidate.one(1, 1000, 1000), "battery_start_kwh": 1000}
DAY = [0.1] * 12 + [0.5] * 12
HOURLY = {"outages_per_year": 24 * 365}  # so that each hour pays for its own outage


def survival(study, **given):
    return audited(study, **given).columns["survival_h"].tolist()


@pytest.mark.parametrize(("duration_h", "lasts_h", "share"), [(12, 8.1, 0), (8.1, 8.1, 1), (4, 4, 1)])
def test_a_full_store_of_1000_kwh_carries_100_kw_for_8_1_hours(duration_h, lasts_h, share):
    study = single_bus(DAY, 200, BIG, outage={"duration_h": duration_h, "critical_share": 0.5})
    assert survival(study, **FULL) == approx([lasts_h] * 24)
    assert audited(study, **FULL).figures.outage_survival == share


def test_to_last_four_hours_the_schedule_holds_544_4_kwh():
    run = Run(single_bus(DAY, 100, BIG, outage={"duration_h": 4, "required": True}))
    assert min(run["battery_stored_kwh"]) == kw(100 + 400 / 0.9)
    assert run["survival_h"] == [4] * 24
    assert run.row.outage_survival == 1
    assert run.row.net_benefit_per_day == money((900 - 400 / 0.9) * (0.9 * 0.5 - 0.1))


def test_the_audit_names_the_start_from_which_a_required_outage_is_not_lasted():
    study = single_bus([0.1] * 3, 100, BIG, outage={"duration_h": 4, "required": True})
    assert not broken(study, **FULL | {"battery_start_kwh": 544.45})
    found = broken(study, **FULL | {"battery_start_kwh": 544.45, "battery_kw": [0, 9, -10]})
    assert "from 02:00 the critical load lasts 3.92 h of 4" in found["outage.required"].message


@pytest.mark.parametrize(("duration_h", "blamed"), [(1, True), (3, False)])
def test_the_note_blames_the_initial_charge_if_a_full_battery_would_last(duration_h, blamed):
    outage = {"duration_h": duration_h, "required": True}
    run = Run(single_bus([0.1] * 4, 50, lossless(initial_soc=0.2), outage=outage), "infeasible")
    assert ("raise initial_soc" in run.row.note) == blamed


def test_too_little_power_fails_at_once_however_full_the_store():
    study = single_bus([0.1] * 3, [50, 50, 120], lossless(max_discharge_kw=100), outage={"duration_h": 3})
    assert survival(study, candidate=FULL["candidate"], battery_start_kwh=1000) == [2, 1, 0]


def test_sun_and_generators_go_first_their_surplus_recharges_and_the_series_wraps():
    study = single_bus(
        [0.1] * 4,
        100,
        lossless(charge_efficiency=0.5),
        pv=[{"name": "PV", "rated_kw": 140, "output": [0, 1, 0, 0]}],
        generator=[unit(max_kw=40)],
        outage={"duration_h": 6},
    )
    # 60 kW are lacking in the dark, and the sun's hour stores half of 80 kWh.
    assert survival(study, battery_start_kwh=70) == approx([2 + 50 / 60, 1 + 100 / 60, 70 / 60, 70 / 60])


def test_a_study_that_only_asks_how_long_it_lasts_keeps_its_figures():
    plain, asked = (Run(single_bus(DAY, 100, BIG, outage=outage)) for outage in (None, {"duration_h": 4}))
    assert asked.cost == plain.cost and asked["battery_kw"] == plain["battery_kw"]


@pytest.mark.parametrize(("cost", "held_kwh"), [(0.39, 0), (0.41, 60)])
def test_charge_is_held_where_the_lost_load_is_dearer_than_the_trade(cost, held_kwh):
    # A kWh that is sold gains 0.4, and is missing for one start of the two.
    outage = {"duration_h": 1, "lost_load_cost_per_kwh": cost, **HOURLY}
    run = Run(single_bus([0.1, 0.5], 60, lossless(), outage=outage))
    assert run["battery_stored_kwh"] == kw([100, held_kwh])
    assert run.cost == money(60 * 0.6 - 0.4 * (100 - held_kwh) + cost * (60 - held_kwh))


def test_the_baseline_pays_for_the_mean_energy_short():
    outage = {"duration_h": 2.5, "outages_per_year": 2, "lost_load_cost_per_kwh": 7.3}
    assert Run(single_bus(0, [10] * 12 + [30] * 12, outage=outage)).cost == money(2 * 7.3 * 50 / 365)


def test_where_an_outage_is_required_the_smallest_battery_that_lasts_is_the_cure():
    battery = BIG | {"energy_kwh": [400, 500, 600], "capital_cost_per_kwh": 3650}
    study = single_bus(DAY, 100, battery, outage={"duration_h": 4, "required": True})
    table = netbess.sweep(study, jobs=1).candidates
    assert table.status.tolist() == ["infeasible"] * 2 + ["optimal"] * 2
    assert table.outage_survival.tolist() == [0, 0, 1, 1]
    best = netbess.sweep(study.replace({"search.method": "optimise"}), jobs=1).summary["selected"]
    assert best["energy_kwh"] == kw(400 / 0.81)


def test_a_store_with_little_power_can_t_stand_in_for_one_with_much():
    storage = [{"name": "old", "energy_kwh": 1000, "power_kw": 30, "initial_soc": 1, "max_charge_kw": 0}]
    outage = {"duration_h": 2, "required": True}
    run = Run(single_bus(DAY, 100, lossless(energy_kwh=200), storage=storage, outage=outage))
    assert min(run["battery_stored_kwh"]) == kw(2 * 70)


def test_a_replay_starts_with_the_charge_that_the_first_outage_needs():
    study = single_bus(DAY * 8, 200, BIG, outage={"duration_h": 3.5, "required": True}, representative_days=1)
    result = netbess.sweep(study, jobs=1)
    assert result.summary["full_horizon"]["selected"]["outage_survival"] == 1
    assert result.schedule.battery_stored_kwh.min() == kw(100 + 700 / 0.9)


def test_a_rule_keeps_the_charge_that_is_required():
    tables = {"outage": {"duration_h": 4, "required": True}, "dispatch": {"strategy": "power-sharing"}}
    run = Run(single_bus(DAY, 100, BIG | {"initial_soc": 1}, **tables), "feasible")
    assert run["battery_stored_kwh"][-1] == kw(100 + 400 / 0.9)


def mixed_site(load_kw, sun, stores, duration_h, make=single_bus, **outage):
    storage = [
        {"name": f"S{n}", "bus": 1, "energy_kwh": kwh, "power_kw": power, "charge_efficiency": efficiency}
        for n, (kwh, power, efficiency) in enumerate(stores)
    ]
    return make(
        np.resize([0.1, 0.3, 0.5], len(load_kw)),
        load_kw,
        storage=storage,
        pv=[{"name": "PV", "bus": 1, "rated_kw": 200, "output": sun}],
        outage={"duration_h": duration_h, "lost_load_cost_per_kwh": 0.1, **HOURLY} | outage,
    )


@settings(max_examples=20, deadline=None, derandomize=True)
@given(
    load_kw=st.lists(st.integers(20, 150), min_size=5, max_size=5),
    sun=st.lists(st.sampled_from([0, 0, 0.5, 1]), min_size=5, max_size=5),
    stores=st.lists(
        st.tuples(st.integers(20, 200), st.integers(10, 90), st.sampled_from([0.5, 0.8, 1])),
        min_size=1,
        max_size=3,
    ),
    duration_h=st.sampled_from([1, 2.5, 4, 7]),
)
def test_the_model_s_cost_is_what_playing_each_outage_through_gives(load_kw, sun, stores, duration_h):
    site = mixed_site(load_kw, sun, stores, duration_h).site
    window, attempt = Window(site, site.periods), Attempt(site, Candidate(), 1)
    program, solution = attempt.solve(Part(lambda question: program_for(window, question), Question(), ()))
    attempt.keep(program, solution)
    played = attempt.outcome(window).figures.market_benefit_per_day * window.days
    assert -solution.objective * money_unit(window) == approx(played, abs=2e-3)


@pytest.mark.parametrize("outage", [{}, {"required": True, "critical_share": 0.4}])
def test_ipopt_agrees_on_a_feeder_with_unlike_stores(ipopt, outage):
    def make(price, load_kw, **tables):
        return on_feeder(two_buses(100), price, np.array(load_kw) / 100, lossless(), **tables)

    study = mixed_site([90, 120, 60, 150, 80], [0, 1, 0, 0, 0.5], [(150, 30, 0.8)], 4, make, **outage)
    found = netbess.verify(study, bus=1, energy_kwh=100)
    assert found["status"] == "optimal" and found["agrees"], found
