import math
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from builders import ieee33, lossless, on_feeder, radial_feeder, single_bus
from numpy.testing import assert_allclose
from pytest import approx

from netbess.feeder.demand import demand_of
from netbess.study.study import Study


def test_ieee33_has_960_candidates_and_limits_at_every_bus_but_the_slack():
    site = ieee33().site
    assert site.battery_buses == tuple(range(2, 34))
    assert site.battery_sizes == tuple((100.0 * n, 50.0 * n) for n in range(1, 31))
    assert site.limits.min_vm_pu.tolist() == [-math.inf] + [0.95] * 32
    assert site.limits.max_vm_pu.tolist() == [math.inf] + [1.05] * 32


def test_a_class_multiplies_its_loads_and_the_others_stay_constant():
    study = ieee33(
        {"load_class": [{"name": "end", "buses": [18], "profile": [2.0] * 24, "zip_p": [1, 0, 0]}]}
    )
    site = study.site
    load_kva = demand_of(site.feeder, site.steps.profiles).load_kva(0.9)[0]
    assert load_kva[site.feeder.node_of(18)] == approx(2 * (90 * 0.81 + 40j))
    assert load_kva[site.feeder.node_of(17)] == approx(60 + 20j)
    assert site.peak_load_kw == approx(3715 + 90)
    assert any("3,625.0 kW of load is in no [[load_class]]" in note for note in study.notes)


def test_a_rounded_zip_triple_is_rescaled_with_a_note():
    study = ieee33({"load_class": [{"name": "all", "buses": "all", "zip_q": [0.33, 0.33, 0.33]}]})
    assert_allclose(study.site.feeder.loads.zip_q, 1 / 3)
    assert study.notes == ('load_class "all": zip_q: Z, I and P sum to 0.99, and were rescaled to sum to 1',)


def test_the_grids_kvar_is_capped_at_the_power_factor_of_the_peak_load():
    net = radial_feeder(4, load_kw=1000)
    limits = on_feeder(
        net, profile=[0.5, 0.8], grid={"min_power_factor": 0.8, "max_export_kw": 0}
    ).site.limits
    assert (limits.max_grid_kvar, limits.max_export_kw, limits.max_import_kw) == (approx(600), 0, math.inf)


def test_an_island_exchanges_nothing():
    limits = single_bus(load_kw=5).site.limits
    assert (limits.max_import_kw, limits.max_export_kw, limits.max_grid_kvar) == (0, 0, 0)


def test_a_branch_limit_holds_whichever_way_round_it_is_written():
    site = ieee33({"network.branch_limit": [{"from_bus": 26, "to_bus": "6", "max_kva": 900}]}).site
    (limited,) = np.flatnonzero(site.limits.max_branch_kva == 900)
    assert site.feeder.branches.buses[limited] == (6, 26)


def test_buses_with_no_supply_are_no_candidates_and_hold_no_unit(refusal):
    net = radial_feeder(3, seed=1)
    net.line.loc[net.line.to_bus == 2, "in_service"] = False
    study = on_feeder(net, battery=lossless())
    assert study.site.battery_buses == (1,)
    assert "bus 2 has no supply" in refusal(study.candidate_axes, 2)
    assert "bus 2 has no supply" in refusal(
        study.replace, {"generator": [{"name": "G", "bus": 2, "max_kw": 1}]}
    )


def test_weather_becomes_available_power_with_pv_first():
    pv = {"irradiance": [500, 1000], "temperature": 45, "temperature_loss_per_c": 0.005, "efficiency": 0.8}
    wind = {"speed": [7.5, 26], "cut_in_m_per_s": 3, "rated_m_per_s": 12, "cut_out_m_per_s": 25}
    site = single_bus(
        0.1,
        wind=[{"name": "WT", "rated_kw": 200, "curve": "quadratic"} | wind],
        pv=[{"name": "A", "rated_kw": 100} | pv, {"name": "B", "rated_kw": 10, "output": [0.3, 1.1]}],
    ).site
    assert_allclose(site.steps.available_kw, [[36, 3, 50], [72, 10, 0]])


def sizes(**keys):
    return single_bus(0.1, battery=lossless(**keys)).site.battery_sizes


def test_a_range_includes_its_stop_and_leaves_0_to_the_baseline():
    assert sizes(energy_kwh={"start": 0, "stop": 0.3, "step": 0.1}) == ((0.1, 0.1), (0.2, 0.2), (0.3, 0.3))


def test_power_is_an_axis_of_its_own():
    assert sizes(energy_kwh=[200, 100, 200], power_kw=[50, 25]) == (
        (100, 25),
        (100, 50),
        (200, 25),
        (200, 50),
    )


def test_charge_limits_in_kwh_rule_small_sizes_out(refusal):
    assert sizes(energy_kwh=[10, 40, 50], min_kwh=10, initial_kwh=45, max_soc=0.9) == ((50, 50),)
    assert "battery.final_kwh: leaves no size" in refusal(sizes, final_kwh=101)


def test_a_budget_caps_capital_and_upkeep_and_a_search_may_spend_it_all():
    costs = {"capital_cost_per_kw": 480, "om_cost_per_kw_year": 4, "life_years": 5, "budget": 475_000}
    study = single_bus(0.1, battery=lossless(energy_kwh=[900, 1000], **costs))
    assert study.site.battery_sizes == ((900, 900),)
    assert study.notes == ("battery.budget: sizes that cost more are left out: 1,000 kWh at 1,000 kW",)
    assert study.replace({"search.method": "optimise"}).site.battery_sizes == ((900, 900), (950, 950))


def test_the_size_to_compare_with_is_always_tried():
    study = single_bus(0.1, battery=lossless(), search={"compare_kwh": 30})
    assert study.site.battery_sizes == ((30, 30), (100, 100))
    assert study.candidate_axes(energy_kwh=70)[1] == ((70, 70),)


def test_given_axes_replace_the_studys_own():
    assert ieee33().candidate_axes(["30", 18], 1234) == ((18, 30), ((1234, 617),))
    assert ieee33().candidate_axes(np.int64(3), [200], np.array([10, 20])) == ((3,), ((200, 10), (200, 20)))
    assert ieee33().candidate_axes(["all"])[0] == tuple(range(2, 34))


def test_a_bus_or_size_that_is_asked_for_is_never_dropped(refusal):
    assert "bus 34 is not in the network" in refusal(ieee33().candidate_axes, [2, 34])
    assert "must be above 0" in refusal(ieee33().candidate_axes, energy_kwh=-5)
    assert "battery.budget" in refusal(ieee33({"battery.budget": 500_000}).candidate_axes, None, [100, 3000])
    assert "no [battery]" in refusal(single_bus(0.1).candidate_axes, energy_kwh=5)


def test_a_study_in_code_keeps_its_own_copy_of_what_it_was_given():
    net, hours = (
        radial_feeder(4, load_kw=1000),
        pd.date_range("2024-06-01", periods=3, freq="30min", tz="CET"),
    )
    price, frame = pd.Series([0.1, 0.2, 0.3], hours), pd.DataFrame({"shape": [1, 0.5, 0.25]}, hours)
    study = on_feeder(net, price, "shape", profiles=frame)
    price[:], net.load["p_mw"] = 9, 9

    again = pickle.loads(pickle.dumps(study)).replace({"network.slack_vm_pu": 1.02}).site
    assert (again.step_h, again.steps.time[1]) == (0.5, "2024-06-01T00:30:00+02:00")
    assert_allclose(again.steps.price_per_kwh, [0.1, 0.2, 0.3])
    assert_allclose(again.steps.load_kw, [1000, 500, 250])
    assert on_feeder(net, price, "shape", profiles=frame).fingerprint != study.fingerprint


def test_an_object_of_the_wrong_kind_is_refused(refusal):
    frame = pd.DataFrame({"price": [1.0]})
    assert "must be a Series, not a table of 1 rows" in refusal(single_bus, frame)
    assert "must be a pandapowerNet" in refusal(Study, network={"source": frame})
    assert 'did you mean "price"?' in refusal(single_bus, "prise", profiles=frame)


def test_a_networks_own_profiles_drive_the_loads_that_are_in_no_class():
    net = radial_feeder(3, load_kw=1000)
    net.load["p_mw"], net.load["profile"] = [0.1, 0.2], "H0"
    times = ["01.01.2016 00:00", "01.01.2016 00:15"]
    net["profiles"] = {"load": pd.DataFrame({"time": times, "H0_pload": [0.5, 1], "H0_qload": [1, 1]})}
    site = on_feeder(net, load_class=[{"name": "shop", "buses": [2], "profile": 2}]).site
    assert site.step_h == 0.25
    assert_allclose(site.steps.load_kw, [450, 500])


def test_a_study_cannot_be_changed():
    study = ieee33()
    with pytest.raises(AttributeError, match="replace"):
        study.name = "other"
    with pytest.raises(ValueError, match="read-only"):
        study.site.steps.price_per_kwh[0] = 0
    with pytest.raises(ValueError, match="frozen"):
        study.settings.battery.life_years = 1


def test_a_site_reaches_a_worker_without_pandas():
    code = "import pickle, sys; pickle.load(sys.stdin.buffer); print('pandas' in sys.modules)"
    sent = pickle.dumps(single_bus(pd.Series([0.1, 0.2]), timezone="UTC").site)
    assert (
        subprocess.run([sys.executable, "-c", code], input=sent, capture_output=True).stdout.strip()
        == b"False"
    )


def test_describe_shows_how_the_inputs_were_read():
    facts = single_bus([0.1, 0.3], [10, 30], lossless(capital_cost_per_kwh=365)).describe()
    assert facts["load"] == {"peak_kw": 30, "peak_time": "01:00", "kwh_per_day": 480}
    assert [(row["key"], row["mean"]) for row in facts["series"]] == [
        ("grid.price_per_kwh", 0.2),
        ("load.kw", 20),
    ]
    assert facts["battery"]["range"] == [{"energy_kwh": 100, "power_kw": 100, "cost_per_day": approx(10)}]
    assert ieee33().describe()["network"]["load_kw"] == approx(3715)
