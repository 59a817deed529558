"""Sets of batteries, and batteries that are there already."""

from functools import cache

import pandapower as pp
import pandas as pd
import pytest
from builders import IDEAL, ieee33, lossless, on_feeder, radial_feeder, single_bus
from command_line import command
from pytest import approx

import netbess
from netbess.search.methods import several

PRICE = [0.1, 0.5]


@cache
def two_laterals():
    """Two like lines from the slack bus, each with 900 kW at its end, which arrive at 0.9 pu."""
    net = pp.create_empty_network()
    pp.create_buses(net, 3, 10)
    pp.create_ext_grid(net, 0)
    for bus in (1, 2):
        pp.create_line_from_parameters(net, 0, bus, 1, 10, 0, 0, max_i_ka=1)
        pp.create_load(net, bus, 0.9)
    return net


def laterals(min_vm_pu=0.5, search=None, **battery):
    keys = {"count": 2, "energy_kwh": [100, 425], "initial_soc": 0, "fixed_capital_cost": 3650} | battery
    network = {"min_vm_pu": min_vm_pu}
    return on_feeder(two_laterals(), PRICE, [0, 1], lossless(**keys), network=network, search=search or {})


def test_every_set_is_listed_with_its_totals_and_its_largest_battery_s_bus():
    table = netbess.sweep(laterals(), jobs=1).candidates
    singles = ["", "100@1", "425@1", "100@2", "425@2"]
    assert table.batteries.tolist() == [
        *singles,
        "100@1 + 100@2",
        "100@1 + 425@2",
        "425@1 + 100@2",
        "425@1 + 425@2",
    ]
    assert table.bus[5:].tolist() == [1, 2, 1, 1]
    assert table.energy_kwh[5:].tolist() == table.power_kw[5:].tolist() == [200, 525, 525, 850]
    assert table.battery_cost_per_day.tolist() == approx([0] + [1] * 4 + [2] * 4)  # each pays the fixed cost
    net = table.set_index("batteries").net_benefit_per_day
    assert net["100@1 + 425@2"] == approx(net["100@1"] + net["425@2"], abs=1e-3)  # they share no line


def test_the_budget_caps_the_total():
    study = laterals(capital_cost_per_kwh=1, budget=2 * 3650 + 525)
    assert netbess.sweep(study, jobs=1).candidates.energy_kwh.max() == 525
    with pytest.raises(netbess.InputError, match=r"budget.*8,150 together"):
        netbess.schedule(study, batteries=[(1, 425), (2, 425)])


@pytest.mark.parametrize(
    "search", [{}, {"screen": True}, {"method": "optimise"}, {"method": "swarm", "iterations": 3}]
)
def test_two_weak_laterals_need_a_battery_each(search):
    # 475 kW arrive at 0.95 pu, so each must give 425 kW.
    study = laterals(0.95, search=search, capital_cost_per_kwh=1e5, energy_kwh=[100, 425, 460])
    result = netbess.sweep(study, jobs=1)
    assert set(result.candidates.status[~result.candidates.batteries.str.contains(r" \+ ")]) == {"infeasible"}
    assert result.selected.energy_kwh == approx(850, abs=2)
    assert result.schedule.battery1_kw.tolist() == approx([-425, 425], abs=1)
    assert result.schedule.battery_kw.tolist() == approx(
        (result.schedule.battery1_kw + result.schedule.battery2_kw).tolist()
    )


def test_optimise_shares_a_budget_between_two_batteries():
    study = laterals(search={"method": "optimise"}, capital_cost_per_kwh=1, budget=2 * 3650 + 600)
    best = netbess.sweep(study, jobs=1).best_by_benefit
    assert [float(one.split("@")[0]) for one in best.batteries.split(" + ")] == approx([300, 300], abs=1)


@pytest.mark.parametrize("seed", range(3))
def test_the_search_finds_the_winners_of_all_the_sets(seed, monkeypatch):
    battery = lossless(
        count=3,
        buses=[2, 4, 6, 7, 8],
        energy_kwh=[400, 1600],
        c_rate=0.5,
        reactive_support=bool(seed % 2),
        capital_cost_per_kwh=250,
    )
    study = on_feeder(radial_feeder(9, seed), [0.1, 0.12, 0.2], [0.3, 0.6, 1], battery, step_minutes=480)
    every = netbess.sweep(study, jobs=1)
    monkeypatch.setattr(several, "MOST_SOLVED_WHOLE", 10)
    found = netbess.sweep(study, jobs=1)
    assert len(every.candidates) == 1 + 10 + 40 + 80
    assert len(found.candidates) - 1 <= 130 // 4
    assert (found.summary["searched_among"], every.summary["searched_among"]) == (130, 0)
    assert "searched" in str(found) and "searched" not in str(every)
    assert found.best_by_loss.batteries == every.best_by_loss.batteries
    assert found.best_by_benefit.batteries == every.best_by_benefit.batteries


@pytest.mark.parametrize("strategy", ["optimal", "power-sharing"])
def test_existing_storage_equal_to_a_candidate_gives_the_baseline_that_candidate_s_figures(strategy):
    study = ieee33({"dispatch.strategy": strategy})
    costs = ("capital", "om_", "life", "discount", "buses", "energy", "c_rate", "fixed", "count")
    keys = {k: v for k, v in study.as_dict()["battery"].items() if v is not None and not k.startswith(costs)}
    existing = study.replace(
        {"storage": [keys | {"name": "old", "bus": 30, "energy_kwh": 1200, "power_kw": 600}]}
    )
    new, old = netbess.schedule(study, 30, 1200), netbess.schedule(existing)
    assert old.market_benefit_per_day == approx(new.market_benefit_per_day, abs=0.01)
    assert old.loss_kwh_per_day == approx(new.loss_kwh_per_day, abs=0.05)
    assert old.battery_cost_per_day == 0
    assert old.table.old_kw.tolist() == approx(new.table.battery_kw.tolist(), abs=1)
    assert not old.table.battery_kw.any()


def test_a_new_battery_is_credited_only_with_what_existing_storage_leaves_through_a_replay(tmp_path):
    old = {"name": "=old", "energy_kwh": 60, "power_kw": 60, "initial_soc": 0, "wear_cost_per_kwh": 0.1}
    price = [0.1] * 23 + [0.5]
    study = single_bus(
        price * 8,
        0,
        lossless(initial_soc=0),
        storage=[IDEAL | old],
        grid={"max_export_kw": 120},
        representative_days=1,
    )
    result = netbess.sweep(study, jobs=1, folder=tmp_path)
    replays = result.summary["full_horizon"]
    assert replays["baseline"]["market_benefit_per_day"] == approx(60 * 0.3)
    assert replays["selected"]["market_benefit_per_day"] == approx(100 * 0.4 + 20 * 0.3)
    assert netbess.load_result(tmp_path).schedule["=old_kw"].max() == approx(20)


def test_a_set_is_replayed_and_drawn_again_on_a_long_uncertain_series():
    study = laterals(energy_kwh=100).replace(
        {
            "grid.price_per_kwh": PRICE * 8,
            "load_class.all.profile": [0, 1] * 8,
            "step_minutes": 720,
            "representative_days": 1,
        }
        | {"uncertainty": {"samples": 2, "draws": 2}, "dispatch.compare": True}
    )
    result = netbess.sweep(study, jobs=1)
    assert result.summary["full_horizon"]["selected"]["batteries"] == "100@1 + 100@2"
    assert result.schedule.battery2_stored_kwh.tolist() == approx([100, 0] * 8, abs=0.5)
    assert result.summary["uncertainty"]["selected"]["draws"] == 2
    assert {row["batteries"] for row in result.summary["strategies"]} == {"100@1 + 100@2"}


def test_the_commands_take_each_battery_in_any_order(tmp_path):
    ran = command(
        "schedule", "ieee33-pairs", "--battery", "30:1200", "--battery", "25:400", "-o", tmp_path, "--json"
    )
    assert (ran.json["batteries"], ran.json["bus"]) == ("400@25 + 1200@30", 30)
    table = pd.read_csv(tmp_path / "schedule.csv")
    assert table.battery1_kw.abs().max() <= 200.05
    assert 200.05 < table.battery2_kw.abs().max() <= 600.05
    loaded = netbess.load_result(tmp_path)
    assert str(loaded).startswith(
        "Batteries of 400 kWh / 200 kW at bus 25 and 1,200 kWh / 600 kW at bus 30 pay."
    )
    assert "batteries" in loaded.figure_names


def test_pandapower_and_ipopt_agree_on_two_new_batteries_beside_an_old_one(ipopt):
    old = {"name": "old", "bus": 18, "energy_kwh": 300, "power_kw": 100, "reactive_support": True}
    found = netbess.verify(ieee33({"storage": [old]}), batteries="400@25 + 1200@30")
    assert found["agrees"] and len(found["checks"]) == 4


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--battery", "30"], "as in --battery 30:1200"),
        (["--battery", "30:400", "--battery", "30:800"], "two batteries are at bus 30"),
        (["--battery", "34:400"], "bus 34 is not in the network"),
        (["--battery", "30:0"], "has no size"),
        (["--battery", "30:400", "--size", "400"], "takes the place of --bus and --size"),
        (["--set", "battery.count=0"], "battery.count"),
        (["--set", 'storage=[{name="PV", bus=3, energy_kwh=1, power_kw=1}]'], "another unit has this name"),
        (["--set", 'storage=[{name="battery2", bus=3, energy_kwh=1, power_kw=1}]'], "battery2_kw"),
        (["--set", 'storage=[{name="old", energy_kwh=1, power_kw=1}]'], 'storage "old": bus: is missing'),
        (
            ["--set", 'storage=[{name="old", bus=3, energy_kwh=1, power_kw=1, initial_kwh=2}]'],
            "more than the battery holds",
        ),
    ],
)
def test_a_mistake_is_named(arguments, cause):
    ran = command("verify", "ieee33-pairs", *arguments)
    assert ran.status == 2 and cause in ran.err


def test_several_batteries_need_a_network():
    with pytest.raises(netbess.InputError, match=r"battery\.count: needs a \[network\]"):
        single_bus(PRICE, 10, lossless(count=2))


def test_check_counts_the_sets():
    """Six buses by four sizes, alone or in pairs."""
    assert command("check", "ieee33-pairs", "--json").json["candidates"] == 6 * 4 + 15 * 4 * 4
