"""Limits that the baseline breaks: which are set aside, and what is said. Values are pandapower's."""

import pandapower as pp
import pytest
from builders import lossless, on_feeder
from feeders import by_runpp, chain, with_transformer
from pytest import approx

import netbess

PRICES, SHARES = [0.05, 0.10, 0.30, 0.10], [0.3, 0.5, 1.0, 0.5]
SERVICE = "transformer 3–4"


def study_of(net, bus=2, kwh=1200, network=None, **tables):
    battery = lossless(buses=[bus], energy_kwh=kwh, c_rate=1 / 6, capital_cost_per_kwh=100)
    return on_feeder(net, PRICES, SHARES, battery, step_minutes=360, network=network or {}, **tables)


def overloaded_service():
    """Its load is an impedance, so a battery that lifts the voltage adds to the overload."""
    net = with_transformer(shift_degree=0)
    net.load.loc[3, ["p_mw", "const_z_p_percent", "const_z_q_percent"]] = 0.75, 100, 100
    return net


def overloaded_line(ka=0.06):
    """The first line carries 70 A at the peak, and the others less than 47."""
    net = chain()
    net.line.loc[0, "max_i_ka"] = ka
    return net


def first_line_percent(net, scaling=1.0):
    net.load.scaling = scaling
    return by_runpp(net).res_line.loading_percent[0]


def outcomes(result):
    return dict(zip(result.breaches.place, result.breaches.outcome, strict=True))


def test_an_overloaded_service_transformer_is_set_aside_and_the_battery_earns(tmp_path):
    net = overloaded_service()
    result = netbess.sweep(
        study_of(net, network={"max_loading_percent": 100}), jobs=1, folder=tmp_path / "out"
    )
    percent = by_runpp(net).res_trafo.loading_percent[0]
    assert result.breaches.to_dict("records") == [
        {
            **{"kind": "loading", "place": SERVICE, "first_year": 1, "worst": approx(percent), "limit": 100},
            **{"time": "12:00", "hours_per_year": 6 * 365, "outcome": "set aside", "reason": "service"},
            **{"unit": "%", "worst_year": 1},
        }
    ]
    assert result.schedule.battery_kw[2] == approx(200, abs=0.01)
    assert percent < result.selected.max_loading_percent < percent + 1
    assert f"Set aside, so it needn't be cured: with no battery there is overload at {SERVICE}" in str(result)
    assert netbess.load_result(tmp_path / "out").breaches.equals(result.breaches)


def test_a_breach_that_is_set_aside_grows_by_its_margin_at_most_and_the_verdict_says_what_that_costs():
    net = overloaded_service()
    result = netbess.sweep(study_of(net, bus=3, kwh=12_000), jobs=1)
    percent = by_runpp(net).res_trafo.loading_percent[0]
    pp.create_sgen(net, 3, result.schedule.battery_kw[2] / 1000)
    assert by_runpp(net).res_trafo.loading_percent[0] == approx(percent + 1, abs=0.1)
    assert "A limit keeps 12,000 kWh / 2,000 kW at bus 3 from earning" in str(result)
    assert SERVICE in result.summary["held_back"]["cause"]


def test_a_battery_behind_the_service_transformer_must_cure_it():
    result = netbess.sweep(study_of(overloaded_service(), bus=4, kwh=[60, 1800]), jobs=1)
    assert list(result.candidates.status) == ["infeasible", "infeasible", "optimal"]
    assert outcomes(result) == {SERVICE: "cured"}


def test_cure_sets_nothing_aside():
    result = netbess.sweep(study_of(overloaded_service(), network={"existing_violations": "cure"}), jobs=1)
    assert result.selected is None and outcomes(result) == {SERVICE: "remains"}


@pytest.mark.parametrize(
    ("kwh", "network", "outcome"),
    [
        ([60, 1800], {}, "cured"),
        ([60], {}, "set aside"),
        ([900], {}, "set aside"),  # 150 kW fall just short, which only its solve shows
        ([60], {"max_loading_percent": 100}, "remains"),
        ([60, 1800], {"max_loading_percent": 100, "existing_violations": "no-worse"}, "set aside"),
    ],
)
def test_a_default_limit_is_set_aside_only_if_no_battery_cures_it(kwh, network, outcome):
    study = study_of(overloaded_line(), kwh=kwh, network=network)
    result = netbess.sweep(study, jobs=1)
    assert outcomes(result) == {"line 0–1": outcome}
    assert result.breaches.worst[0] == approx(first_line_percent(overloaded_line()))
    assert (result.baseline.status == "optimal") == (outcome == "set aside")
    alone = [netbess.schedule(study, energy_kwh=size).status for size in (None, *kwh)]
    assert alone == list(result.candidates.status)


def test_a_limit_of_the_file_is_stated_by_writing_saved_limits():
    net = chain()
    net.ext_grid["max_p_mw"] = 0.5
    found = [netbess.schedule(study_of(net, kwh=60, network=keys)) for keys in ({}, {"saved_limits": True})]
    assert [one.status for one in found] == ["optimal", "infeasible"]


@pytest.mark.parametrize("tables", [{}, {"finance": {}, "horizon": {"years": 2}}])
def test_no_verdict_says_that_the_feeder_keeps_to_its_limits_while_one_is_set_aside(tables, tmp_path):
    study = study_of(overloaded_service(), **tables)
    netbess.schedule(study).save(tmp_path / "one")
    bare = {"battery": None} | ({"finance.discount_rate": 0.05} if tables else {})
    for result in (netbess.load_result(tmp_path / "one"), netbess.sweep(study.replace(bare), jobs=1)):
        assert "keep" not in str(result) and "the one that is set aside" in str(result)


def test_growth_still_calls_for_an_upgrade_beside_a_breach_that_is_set_aside():
    net = overloaded_service()
    net.line.loc[0, "max_i_ka"] = 0.12
    cable = {"name": "cable", "capital_cost": 1e6, "life_years": 40}
    cable["branches"] = [{"from_bus": 0, "to_bus": 1, "max_kva": 9000, "impedance_factor": 0.5}]
    years = {"years": 5, "load_growth_per_year": 0.05}
    result = netbess.sweep(study_of(net, kwh=6, upgrade=[cable], horizon=years), jobs=1)
    needed = next(year for year in range(1, 6) if first_line_percent(net, 1.05 ** (year - 1)) > 100)
    assert 1 < result.baseline.cable_year == needed
    rows = result.breaches.set_index("place")
    assert list(rows.loc["line 0–1", ["first_year", "outcome"]]) == [needed, "cured"]
    assert list(rows.loc[SERVICE, ["first_year", "worst_year", "outcome"]]) == [1, 5, "set aside"]
    assert result.summary["lifetime"]["binding"]["name"] == "line 0–1"


@pytest.mark.parametrize(("max_kva", "year"), [(1250, 1), (800, None)])
def test_an_upgrade_that_cures_most_of_a_breach_is_built_and_the_rest_is_set_aside(max_kva, year):
    """70 A at 11 kV are 1,334 kVA: 175 % of 40 A, 107 % of the larger cable and 167 % of the smaller."""
    cable = {"name": "cable", "capital_cost": 1e6, "life_years": 40}
    cable["branches"] = [{"from_bus": 0, "to_bus": 1, "max_kva": max_kva}]
    study = study_of(overloaded_line(0.04), kwh=6, upgrade=[cable], horizon={"years": 2})
    result = netbess.sweep(study, jobs=1)
    assert (result.baseline.status, result.baseline.cable_year) == ("optimal", year)
    assert outcomes(result) == {"line 0–1": "set aside"}


def test_a_cure_is_found_though_the_largest_battery_must_take_in_too_much():
    ends = {"battery.initial_soc": 0.1, "battery.final_soc": 0.3}
    result = netbess.sweep(study_of(overloaded_line(), kwh=[1800, 90_000]).replace(ends), jobs=1)
    assert list(result.candidates.status) == ["infeasible", "optimal", "infeasible"]
    assert outcomes(result) == {"line 0–1": "cured"}


@pytest.mark.parametrize(("ka", "year"), [(0.3, None), (0.074, 3)])
def test_an_infeasible_baseline_builds_only_what_keeps_a_limit(ka, year):
    """No cable helps in an outage. A rating of 74 A lasts for two years of 5 % growth from 70 A."""
    cable = {"name": "cable", "capital_cost": 1e6, "life_years": 40}
    cable["branches"] = [{"from_bus": 0, "to_bus": 1, "max_kva": 9000}]
    tables = {"horizon": {"years": 4, "load_growth_per_year": 0.05}, "upgrade": [cable]}
    outage = {"critical_share": 0.01, "duration_h": 6, "required": True}
    result = netbess.sweep(study_of(overloaded_line(ka), outage=outage, **tables), jobs=1)
    assert (result.baseline.status, result.baseline.cable_year) == ("infeasible", year)


def test_workers_draws_and_a_replay_all_keep_the_limits_that_were_set_aside():
    days = {"grid.price_per_kwh": PRICES * 9, "load_class.all.profile": SHARES * 9, "representative_days": 2}
    study = study_of(overloaded_service(), kwh=[600, 1200], uncertainty={"draws": 3}).replace(days)
    one, two = (netbess.sweep(study, jobs=jobs) for jobs in (1, 2))
    assert one.candidates.equals(two.candidates) and one.battery_pays
    assert list(one.breaches.hours_per_year) == [6 * 365]
    assert one.summary["uncertainty"]["shown"]["chance_of_violation"] == 0


def test_ipopt_finds_the_same_optimum_at_an_eased_limit(ipopt):
    found = netbess.verify(study_of(overloaded_service(), bus=3, kwh=12_000), energy_kwh=12_000)
    assert found["agrees"] and any("Ipopt" in check["name"] for check in found["checks"])
