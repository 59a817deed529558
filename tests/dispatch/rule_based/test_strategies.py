"""What each rule does, by hand."""

import pytest
from builders import lossless, single_bus, unit
from papers.sites import lossy_feeder, on_both
from pytest import approx

from netbess import schedule, sweep
from netbess.core.candidate import Candidate
from netbess.core.site import Period
from netbess.core.window import Window
from netbess.dispatch.rule_based import strategies

RULES = ["continuous-run", "power-sharing", "on-off", "mix-mode"]
each_rule = pytest.mark.parametrize("rule", RULES)
CELL = unit(min_kw=10, cost_per_kwh=0.2)


def follow(site, rule, price, load_kw, battery=None, **tables):
    tables.setdefault("grid", {"max_export_kw": 0})
    study = site(price, load_kw, battery, dispatch={"strategy": rule}, **tables)
    return schedule(study, energy_kwh=battery and battery["energy_kwh"])


def kw(*values):
    return approx(list(values), abs=0.02)


def sun(*output):
    return [{"name": "PV", "rated_kw": 100, "output": list(output)}]


@on_both
@each_rule
def test_a_rule_charges_only_from_surplus_even_at_a_negative_price(site, rule):
    one = follow(site, rule, [-0.1, -0.1, 0.5], [0, 20, 20], lossless(initial_soc=0), pv=sun(0, 0.5, 0))
    assert one.table.battery_kw.tolist() == kw(0, -30, 20)
    assert one.table.grid_kw.tolist() == kw(0, 0, 0)


@on_both
@each_rule
def test_surplus_goes_to_the_battery_before_the_grid_and_stored_energy_is_not_sold(site, rule):
    one = follow(site, rule, [0.5, 0.9], [20, 20], lossless(initial_soc=0.7), pv=sun(1, 0), grid={})
    assert one.table.battery_kw.tolist() == kw(-30, 20)
    assert one.table.grid_kw.tolist() == kw(-50, 0)


@on_both
def test_a_rule_spends_its_charge_at_once_however_dear_the_next_hour(site):
    one = follow(site, "mix-mode", [0.1, 0.9], [50, 50], lossless(initial_soc=0.5, wear_cost_per_kwh=0.3))
    assert one.table.battery_kw.tolist() == kw(50, 0)
    assert one.status == "feasible"
    assert one.operating_cost_per_day == approx(12 * (50 * 0.9 + 50 * 0.3), abs=0.02)


@on_both
def test_continuous_run_imports_nothing_however_cheap_the_grid(site):
    table = follow(site, "continuous-run", [0.01, 0.01], [60, 30], generator=[CELL]).table
    assert table.G_kw.tolist() == kw(60, 30)
    assert table.grid_kw.tolist() == kw(0, 0)


@on_both
def test_continuous_run_is_infeasible_where_the_units_fall_short(site):
    one = follow(site, "continuous-run", [0.1, 0.1], [60, 130], generator=[CELL])
    assert one.status == "infeasible"
    assert "01:00" in one.note
    assert one.table.grid_kw.tolist() == kw(0, 30)


@on_both
def test_power_sharing_keeps_a_unit_on_until_renewables_cover_the_load(site):
    table = follow(site, "power-sharing", [0.1, 0.3, 0.3], 60, generator=[CELL], pv=sun(0, 0, 0.7)).table
    assert table.G_on.tolist() == [1, 1, 0]
    assert table.G_kw.tolist() == kw(10, 60, 0)
    assert table.grid_kw.tolist() == kw(50, 0, 0)


@on_both
def test_on_off_runs_a_unit_at_its_rating_or_not_at_all(site):
    # At 0.30 the unit's 20.00 an hour beats importing 80 kW but not 60 kW. The battery takes what is over.
    table = follow(site, "on-off", [0.3, 0.3], [60, 80], lossless(initial_soc=0), generator=[CELL]).table
    assert table.G_kw.tolist() == kw(0, 100)
    assert table.battery_kw.tolist() == kw(0, -20)


@on_both
def test_mix_mode_takes_the_cheapest_rule_in_each_step(site):
    one = follow(
        site,
        "mix-mode",
        [0.1, 0.3, 0.3],
        [60, 60, 150],
        generator=[CELL, CELL | {"name": "H", "cost_per_kwh": 0.4}],
    )
    # Import alone, 6.00; then both units, 14.00 against 18.00; then one unit and import, 35.00 against 36.00.
    assert one.table["mode"].tolist() == ["on-off", "continuous-run", "on-off"]
    assert one.operating_cost_per_day == approx(8 * (6 + 14 + 35), abs=0.02)


@on_both
def test_a_rule_keeps_to_a_minimum_time_that_it_did_not_foresee(site):
    table = follow(site, "on-off", [0.3, 0.1, 0.1], 120, generator=[CELL | {"min_up_h": 2}]).table
    assert table.G_kw.tolist() == kw(100, 100, 0)


@on_both
@pytest.mark.parametrize(
    ("keys", "tables"),
    [
        ({"max_fuel_kwh_per_day": 1800}, {}),
        ({"fuel": "gas"}, {"fuel": {"max_kwh_per_day": {"gas": 1800}}}),
        ({"emissions_kg_per_kwh": {"CO2": 0.5}}, {"emissions": {"max_kg_per_day": {"CO2": 900}}}),
    ],
)
def test_a_daily_cap_is_used_up_first_come_and_renewed_at_midnight(site, keys, tables):
    units = [unit(cost_per_kwh=0.2, **keys)]
    one = follow(site, "power-sharing", [0.3, 0.9] * 2, 100, generator=units, step_minutes=720, **tables)
    assert one.table.G_kw.tolist() == kw(100, 50, 100, 50)
    assert one.status == "feasible"


@on_both
def test_a_rule_stops_discharging_at_the_daily_cycle_limit(site):
    battery = lossless(energy_kwh=1200, initial_soc=1, max_cycles_per_day=0.15)
    one = follow(site, "mix-mode", [0.3] * 4, 10, battery, step_minutes=720)
    assert one.table.battery_kw.tolist() == kw(10, 5, 10, 5)


def test_the_comparison_counts_each_sources_hours_under_each_strategy():
    tables = {"generator": [CELL], "step_minutes": 720, "grid": {"max_export_kw": 0}}
    study = single_bus([0.1, 0.3], 60, dispatch={"strategy": "mix-mode"}, **tables)
    rows = {row["strategy"]: row for row in sweep(study, jobs=1).summary["strategies"]}
    hours = {name: [row["operating_h_per_day"][key] for key in ("G", "grid")] for name, row in rows.items()}
    assert hours == {
        "optimal": [12, 12],
        "continuous-run": [24, 0],
        "power-sharing": [24, 12],
        "on-off": [0, 24],
        "mix-mode": [12, 12],
    }
    assert [row["operating_cost_per_day"] for row in rows.values()] == approx([216, 288, 228, 288, 216])


@each_rule
@pytest.mark.parametrize("networked", [False, True])
def test_looking_ahead_to_the_same_final_charge_is_never_worse_than_a_rule(networked, rule):
    price, profile = [0.1, 0.15, 0.3, 0.2, 0.5, 0.3], [0.4, 0.6, 0.7, 0.5, 1.0, 0.6]
    battery = lossless(energy_kwh=900, c_rate=0.2, initial_soc=0.6, charge_efficiency=0.9)
    at = {"bus": 3} if networked else {}
    tables = {
        "generator": [unit(name, min_kw=20, max_kw=170, cost_per_kwh=0.22, **at) for name in "GH"],
        "pv": [{"name": "PV", "rated_kw": 300, "output": [0, 0.2, 0.9, 1, 0.1, 0]} | at],
        "grid": {"max_export_kw": 0},
        "step_minutes": 240,
    }
    if networked:
        study = lossy_feeder(price, profile, battery | {"buses": [4]}, **tables)
    else:
        study = single_bus(price, [300 * share for share in profile], battery, **tables)
    ruled = schedule(study.replace({"dispatch.strategy": rule}), energy_kwh=900)
    final_soc = max(ruled.table.battery_soc.iloc[-1], 0)
    optimal = schedule(study.replace({"battery.final_soc": final_soc}), energy_kwh=900)
    assert (ruled.status, optimal.status) == ("feasible", "optimal")
    assert optimal.market_benefit_per_day >= ruled.market_benefit_per_day - 0.001


def test_a_representative_day_s_second_run_solves_only_until_it_meets_the_first(monkeypatch):
    """The first run starts half full, and the second empty. Both are empty after one step."""
    solved, solver_for = [], strategies.solver_for
    monkeypatch.setattr(strategies, "solver_for", lambda *given: solved.append(1) or solver_for(*given))
    site = single_bus([0.1] * 4, 100, lossless(), step_minutes=360, dispatch={"strategy": "on-off"}).site
    outcome = strategies.follow_rule(
        Window(site, (Period(0, 4, cyclic=True),)), Candidate.one(1, 100, 100), 100
    )
    assert outcome.schedule.store_kw[:, 0] == approx([0] * 4)
    assert len(solved) == 4 + 1
