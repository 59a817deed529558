"""Lifetime studies on feeders, from the file to the results folder."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from builders import ieee33, lossless, on_feeder, single_bus, unit
from feeders import branch_loss_kw, by_runpp, chain, with_transformer
from pytest import approx

import netbess
from netbess.search.lifetime.networks import Networks
from netbess.study.catalogue import copy_study
from netbess.study.study import Study
from scripts import PLAIN, OpenDss, written

REFERENCE = Path(__file__).parents[2] / "reference" / "deferral.csv"
LINE = {"from_bus": 0, "to_bus": 1}
CABLE = {"name": "cable", "capital_cost": 1e6, "life_years": 40, "branches": [LINE | {"max_kva": 3000}]}


def growing(max_kva, years=3, **tables):
    """A chain that draws 1,300 kVA in the evening of year 1, and 10 % more each year."""
    defaults = {
        "profile": [0.5, 0.5, 1.0, 0.5],
        "step_minutes": 360,
        "upgrade": [CABLE],
        "finance": {"discount_rate": 0},
    }
    return on_feeder(
        chain(),
        network={"branch_limit": [LINE | {"max_kva": max_kva}]},
        horizon={"years": years, "load_growth_per_year": 0.1},
        **defaults | tables,
    )


@pytest.fixture(scope="module")
def deferral():
    return netbess.sweep("deferral", jobs=1)


def test_deferral_meets_every_reference_row(deferral):
    found, expected = deferral.candidates, pd.read_csv(REFERENCE)
    for column, tolerance in (
        ("energy_kwh", 0),
        ("cable_year", 0),
        ("capacitor_year", 0),
        ("net_present_value", 500),
        ("loss_kwh_per_day", 1),
        ("market_benefit_per_day", 0.1),
    ):
        assert found[column].astype(float).tolist() == approx(
            expected[column].tolist(), abs=tolerance, nan_ok=True
        )


def test_the_verdict_opens_with_what_to_build_when_and_why(deferral):
    headline, why, *_ = str(deferral).splitlines()
    assert re.search(
        "2,000 kWh.* bus 31 and the capacitor in year 1, and the cable in year 14.* 325,599 USD", headline
    )
    assert re.search("grows by 1.5 % a year.* line 1–2 within.* cable in year 7.* off by 7 years", why)
    assert "Without the cable, line 1–2 carries 4,635.5 kVA at 18:00 in year 7" in str(deferral)


def test_pandapower_checks_each_network_of_each_plan(deferral):
    checks = [check for check in deferral.summary["checks"] if check["name"].startswith("loss")]
    assert [(c["energy_kwh"], c["name"].split()[-1]) for c in checks[:4]] == [
        (0, "6"),
        (0, "15"),
        (2000, "13"),
        (2000, "15"),
    ]
    assert all(check["agrees"] for check in deferral.summary["checks"])


def test_the_tables_cover_every_year(deferral):
    assert deferral.schedule.year.tolist() == np.repeat(range(1, 16), 24).tolist()
    assert deferral.schedule.groupby("year").battery_stored_kwh.max()[15] == approx(0.95 * 1440, abs=0.5)
    years = deferral.years
    assert years.groupby("batteries", sort=False).size().to_dict() == {"": 15, "2000@31": 15, "1000@31": 15}
    assert years.upgrades[5:7].tolist() == ["capacitor", "cable + capacitor"]


def test_a_saved_plan_opens_again_and_its_workbook_adds_up(tmp_path):
    battery = lossless(
        buses=[3],
        energy_kwh=2000,
        c_rate=0.2,
        fade_per_year=0.05,
        capital_cost_per_kwh=50,
        life_years=2,
        discount_rate=0.1,
    )
    finance = {"tax_rate": 0.3, "investment_credit": 0.2, "depreciation": "macrs-5"}
    study = growing(1400, battery=battery, finance=finance, upgrade=[CABLE | {"name": "=<b>x"}])
    result = netbess.sweep(study, jobs=1, folder=tmp_path)
    again = netbess.load_result(tmp_path)
    assert str(again) == str(result) and again.candidates.equals(result.candidates)
    assert len(pd.read_csv(tmp_path / "years.csv")) == 6
    assert {"timeline", "binding_limit", "value_sources"} <= set(again.figure_names)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<b>x" not in page and 'id="timeline"' in page.partition("</header>")[0]
    flows = pd.read_excel(tmp_path / "tables.xlsx", "Cash flow")
    taxed = flows.gain + flows.om_cost + flows.augmentation
    net = flows.capital + taxed - 0.3 * (taxed - flows.depreciation) + flows.credit + flows.residual_value
    assert (net / 1.1**flows.year).sum() == approx(result.selected.net_present_value, abs=0.01)
    assert flows.deferral.tolist() == approx([0, 0, 102_259.41, 102_259.41])


def test_with_no_growth_fade_tax_or_useful_upgrade_the_daily_figures_are_the_plain_studys():
    useless = CABLE | {"branches": [{"from_bus": 21, "to_bus": 22, "impedance_factor": 0.9}]}
    plain, lifetime = (
        dict(netbess.schedule(ieee33(keys), 30, 1200))
        for keys in (None, {"upgrade": [useless], "horizon.years": 2})
    )
    assert lifetime["cable_year"] is None
    daily = {key: value for key, value in plain.items() if isinstance(value, float) and key != "gap"}
    assert len(daily) > 10
    assert {key: lifetime[key] for key in daily} == approx(daily, rel=1e-5, abs=1e-4)


def test_an_upgrade_that_may_not_be_built_in_time_leaves_no_plan():
    row = netbess.schedule(growing(1400, upgrade=[CABLE | {"earliest_year": 3}]))
    assert (row.status, row.cable_year) == ("infeasible", 3)
    assert row.note.startswith("year 2 fails with everything built that earliest_year allows: line 0–1")


def test_a_new_transformers_limit_replaces_its_rating():
    """It carries 52 % of its rating in year 1, and half as much again each year."""
    branches = [{"from_bus": 4, "to_bus": 3, "max_kva": 1000, "impedance_factor": 0.6}]
    study = on_feeder(
        with_transformer(),
        profile=[1.0],
        network={"min_vm_pu": 0.8},
        horizon={"years": 3, "load_growth_per_year": 0.5},
        finance={"discount_rate": 0},
        upgrade=[CABLE | {"name": "transformer", "branches": branches}],
    )
    result = netbess.sweep(study, jobs=1)
    assert str(result).startswith("Build the transformer in year 3.")
    net = with_transformer()
    net.load["scaling"] = 2.25
    net.trafo[["vk_percent", "vkr_percent"]] *= 0.6
    assert result.years.loss_kwh_per_day[2] == approx(24 * branch_loss_kw(by_runpp(net)), rel=1e-6)
    assert all(check["agrees"] for check in result.summary["checks"])


def test_the_best_bus_for_a_capacitor_is_where_it_saves_most():
    """By pandapower, 900 kvar at each bus in turn: bus 30 leaves the least loss."""
    capacitor = {
        "name": "capacitor",
        "capital_cost": 1,
        "life_years": 20,
        "capacitor": {"bus": "best", "kvar": 900},
    }
    keys = {"battery": None, "finance.discount_rate": 0, "horizon.years": 1, "upgrade": [capacitor]}
    assert str(netbess.sweep(ieee33(keys, "deferral"), jobs=1)).startswith(
        "Build the capacitor at bus 30 in year 1."
    )


def test_the_replay_of_every_day_brings_an_upgrade_forward():
    """Each day alone can start full. In the series, an evening's peak runs on into the next morning."""
    days = [[0.5, 0.5, 0.5, 0.5]] * 8
    days[4:6] = [[0.3, 0.3, 0.3, 1.0], [1.0, 0.3, 0.3, 0.3]]
    battery = lossless(buses=[3], energy_kwh=1000, fade_per_year=0.2, life_years=3)
    study = growing(1200, 2, profile=np.ravel(days).tolist(), battery=battery, representative_days=3)
    study = study.replace({"horizon.load_growth_per_year": 0, "upgrade.cable.capital_cost": 1e7})
    assert netbess.schedule(study, 3, 1000).cable_year is None
    result = netbess.sweep(study, jobs=1)
    assert (
        result.best_by_benefit.cable_year
        == result.summary["full_horizon"]["best_by_benefit"]["cable_year"]
        == 1
    )
    assert "changed its build years" in result.best_by_benefit.note
    assert len(result.schedule) == 2 * 32


def test_two_batteries_share_a_plan_and_a_run_that_was_cut_short_keeps_it(tmp_path, monkeypatch):
    battery = lossless(buses=[2, 3], count=2, energy_kwh=1000, c_rate=0.2, fade_per_cycle=1e-4)
    study = growing(1180, 2, battery=battery)
    monkeypatch.setattr("netbess.api.save", lambda *_: (_ for _ in ()).throw(KeyboardInterrupt))
    with pytest.raises(KeyboardInterrupt):
        netbess.sweep(study, jobs=1, folder=tmp_path)
    monkeypatch.setattr("netbess.api.save", lambda *_: None)
    monkeypatch.setattr("netbess.search.lifetime.tasks.Planner", None)
    table = netbess.sweep(study, jobs=1, folder=tmp_path).candidates
    assert table.cable_year.fillna(0).tolist() == [1, 2, 2, 0]


def test_the_tables_that_a_new_study_offers_work_once_they_are_uncommented(tmp_path):
    path = copy_study("tables", tmp_path)[0]
    path.write_text(re.sub(r"^# (\[|\w+ = )", r"\1", path.read_text("utf-8"), flags=re.MULTILINE), "utf-8")
    settings = netbess.load_study(path).settings
    assert (len(settings.upgrade), settings.horizon.years, settings.finance.tax_rate) == (2, 15, 0.25)


def test_with_no_feasible_plan_the_verdict_names_the_first_year_that_fails():
    text = str(
        netbess.sweep(growing(1400, upgrade=[CABLE | {"branches": [LINE | {"max_kva": 1500}]}]), jobs=1)
    )
    assert text.startswith("No plan keeps to the limits for 3 years.\nYear 3 fails with everything built")


def test_a_battery_that_defers_too_little_to_pay_is_not_built_and_the_verdict_says_what_it_would_do():
    battery = lossless(buses=[3], energy_kwh=1000, c_rate=0.2, capital_cost_per_kwh=1000)
    upgrade = [CABLE | {"name": "line 0-1"}]
    text = str(netbess.sweep(growing(1400, 4, battery=battery, upgrade=upgrade), jobs=1))
    assert text.startswith("Build line 0-1 in year 2, but no battery.")
    assert "would put line 0-1 off by 1 year, to year 3" in text


def test_sensitivity_shows_the_cable_come_sooner_as_growth_rises(tmp_path):
    """1,300 kVA pass 1,500 in year 4 at 5 % a year, and in year 2 at 20 %."""
    found = netbess.sensitivity(
        growing(1500, 4), "horizon.load_growth_per_year", [0, 0.05, 0.2, 0.5], jobs=1, folder=tmp_path
    )
    assert found.baseline_cable_year.fillna(0).tolist()[:3] == [0, 4, 2]
    assert found.baseline_status.tolist() == ["optimal"] * 3 + ["infeasible"]
    assert "never" in (tmp_path / "sensitivity.svg").read_text("utf-8")


def test_optimise_finds_the_battery_that_only_just_puts_the_cable_off():
    """On a lossless line, year 3 draws 1,452 kW for six hours: 152 kW too many, or 912 kWh at 90 % health."""
    net = chain(kvar=0)
    net.line[["r_ohm_per_km", "x_ohm_per_km"]] = 1e-4
    battery = lossless(buses=[3], energy_kwh=[100, 3000], fade_per_year=0.05, capital_cost_per_kwh=50)
    study = growing(1300, battery=battery, search={"method": "optimise"}).replace({"network.source": net})
    best = netbess.sweep(study, jobs=1).selected
    assert best.cable_year is None
    assert 912 - 6 * 1.3 <= 0.9 * best.energy_kwh <= 912 + 3  # the audit allows 0.1 % over a limit


def test_an_opendss_feeder_gets_its_line_when_needed_and_opendss_agrees_on_the_new_one(tmp_path):
    """The limit is 3 % above what OpenDSS finds in year 1. Half of a line has half of its impedance."""
    today = OpenDss(PLAIN)
    kva = 3 * today.amps("Line.l1")[0] * today.vm_pu(["src.1"])[0] * 12.47 / 3**0.5
    line = {"from_bus": "src", "to_bus": "a"}
    study = Study(
        network={"source": str(written(tmp_path, PLAIN)), "min_vm_pu": 0.5, "max_vm_pu": 1.2},
        load_class=[{"name": "all", "buses": "all", "profile": [1.0]}],
        grid={"price_per_kwh": 0.1},
        horizon={"years": 2, "load_growth_per_year": 0.1},
        finance={"discount_rate": 0},
        upgrade=[CABLE | {"branches": [line | {"max_kva": 6000, "impedance_factor": 0.5}]}],
    ).replace({"network.branch_limit": [line | {"max_kva": 1.03 * kva}]})
    result = netbess.sweep(study, jobs=1)
    assert result.baseline.cable_year == 2
    after = OpenDss(PLAIN.replace("length=3", "length=1.5") + "set loadmult=1.1")
    assert result.years.loss_kwh_per_day[1] == approx(24 * after.loss_kw, rel=1e-3)
    assert [check["agrees"] for check in result.summary["checks"]] == [True] * 8  # four on each network


def test_an_island_with_many_upgrades_is_planned_without_solving_every_set(monkeypatch):
    """The generator feeds the chain, whose first line is full in year 2. The other lines aren't worth it."""
    solves, solve = [], Networks.solve
    monkeypatch.setattr(Networks, "solve", lambda *given: solves.append(1) or solve(*given))
    others = [
        CABLE
        | {"name": f"L{n}", "branches": [{"from_bus": n % 3, "to_bus": n % 3 + 1, "impedance_factor": 0.9}]}
        for n in range(4)
    ]
    generator = [unit(bus=0, max_kw=3000, cost_per_kwh=0.2, min_power_factor=0.7)]
    study = growing(1400, price=None, generator=generator, upgrade=[CABLE, *others])
    row = netbess.schedule(study)
    assert [row.cable_year, *(row[f"L{n}_year"] for n in range(4))] == [2, None, None, None, None]
    assert len(solves) < 2**5 / 2


def test_services_outages_and_a_demand_charge_by_period_are_earned_in_each_year_by_the_faded_battery():
    """A kW on call for an hour earns 2.40 a day, and 100, then 50 kWh back it. They last 2 h, then 1 h."""
    study = single_bus(
        0.1,
        [50, 50],
        lossless(initial_soc=1, life_years=2, fade_per_year=0.5),
        step_minutes=720,
        grid={"demand_charge": [{"name": "day", "per_kw_month": 10, "hours": [0, 12]}]},
        service=[{"name": "standby", "direction": "up", "price_per_kw_h": 0.1, "sustain_h": 1}],
        outage={"duration_h": 1.5},
    )
    result = netbess.sweep(study, jobs=1)
    bill = 50 * 10 * 12 / 365
    assert result.years.market_benefit_per_day.tolist() == approx([-bill, -bill, 240 - bill, 120 - bill])
    assert result.selected.outage_survival == approx(0.5)
