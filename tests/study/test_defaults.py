"""What a study gets where it is silent. The figures are worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from builders import lossless, on_feeder, single_bus
from feeders import with_transformer
from pytest import approx

import netbess
from netbess import InputError
from scripts import BASES, LOADS, SOURCE, TRUNK, written

PRICES = [0.10] * 12 + [0.50] * 12
BARE = {"energy_kwh": 100, "c_rate": 1}
DAY_AND_NIGHT = {"default": 0.10, "periods": [{"hours": [12, 24], "value": 0.50}]}


def keys_of(table, **tables):
    return single_bus(PRICES, **tables).as_dict()[table]


def test_a_battery_with_only_a_size_is_a_real_one_and_the_verdict_says_what_was_assumed():
    result = netbess.sweep(single_bus(PRICES, 200, BARE), jobs=1)
    battery = result.best_by_benefit
    assert battery.market_benefit_per_day == approx(85 * 0.95 * 0.50 - 85 / 0.95 * 0.10)
    capital = 968 * 100 + 253 * 100 + 222_115
    assert battery.battery_cost_per_day == approx(capital * (0.07 / (1 - 1.07**-15) + 0.025) / 365)
    for said in ("95 % efficient each way", "between 10 % and 95 %", "222,115", "15 years", "7 %", "2.5 %"):
        assert said in str(result)


def test_an_empty_battery_table_tries_round_sizes_on_the_primary():
    """The peak is 1,500 kW, so four hours of 15 to 1,500 kW."""
    study = on_feeder(with_transformer()).replace({"battery": {}})
    result = netbess.sweep(study, jobs=1)
    assert sorted(set(result.candidates.energy_kwh)) == [0, 100, 200, 500, 1000, 2000, 5000]
    assert set(result.candidates.bus.dropna()) == {1, 2, 3} and not result.battery_pays
    assert "tried at 3 buses, in 6 sizes from 100 to 5,000 kWh, and with 4 hours" in str(result)
    assert len(netbess.sweep(study, buses=[4], jobs=1).candidates) == 7
    with pytest.raises(InputError, match="energy_kwh: is missing, and the site has no load"):
        single_bus(PRICES, battery={})


def test_a_study_that_states_everything_has_nothing_assumed():
    assert netbess.sweep(single_bus(PRICES, 200, lossless()), jobs=1).summary["assumed"] == []


def test_buses_and_sizes_that_the_caller_gives_are_not_listed_as_assumed():
    study = netbess.Study(
        network={"source": with_transformer()}, grid={"price_per_kwh": [0.1, 0.3]}, battery={}
    )
    assumed = netbess.sweep(study, buses=[2], energy_kwh=[100], jobs=1).summary["assumed"]
    assert [one for one in assumed if "tried" in one] == ["The battery is tried with 4 hours of storage."]


@pytest.mark.parametrize("load_kw", [0, 500])
def test_export_at_the_import_price_is_listed_as_assumed_where_there_is_any(load_kw):
    study = single_bus([0.1, 0.3], load_kw, lossless(energy_kwh=100, c_rate=1, capital_cost_per_kwh=1))
    assumed = " ".join(netbess.sweep(study, jobs=1).summary["assumed"])
    assert ("Export earns the import price" in assumed) == (load_kw == 0)


def test_a_flat_load_and_a_clear_sky_are_listed_as_assumed(tmp_path):
    script = written(
        tmp_path, SOURCE + TRUNK + LOADS + "New PVSystem.roof bus1=b kv=12.47 pmpp=300\n" + BASES
    )
    assumed = netbess.Study(network={"source": str(script)}, grid={"price_per_kwh": [0.1] * 24}).assumed
    assert "2,400 kW of load has no shape, and is the same in every step." in assumed
    assert "PV that has no shape sees a clear sky every day." in assumed


def test_a_battery_that_is_there_already_has_losses_too():
    store = {"name": "old", "energy_kwh": 100, "power_kw": 100}
    one = netbess.schedule(single_bus(PRICES, 200, storage=[store]))
    assert one.market_benefit_per_day == approx(85 * 0.95 * 0.50 - 85 / 0.95 * 0.10)


@pytest.mark.parametrize(
    ("keys", "lowest", "highest"),
    [
        ({"initial_soc": 0}, 0, 0.95),
        ({"initial_soc": 1, "final_soc": 0.05}, 0.05, 1),
        ({"initial_soc": 0.5}, 0.1, 0.95),
        ({"initial_kwh": 4, "final_kwh": 98}, 0.04, 0.98),
        ({"min_soc": 0.2, "initial_soc": 1}, 0.2, 1),
        ({"min_kwh": 5}, 0, 0.95),
    ],
)
def test_the_default_range_of_charge_takes_in_a_stated_first_and_last_charge(keys, lowest, highest):
    store = {"name": "old", "energy_kwh": 100, "power_kw": 100} | keys
    for found in (keys_of("battery", battery=BARE | keys), *keys_of("storage", storage=[store])):
        assert (found["min_soc"], found["max_soc"]) == approx((lowest, highest))


def test_a_stated_range_is_never_widened():
    with pytest.raises(InputError, match=r"min_soc: 0\.1 is above initial_soc"):
        single_bus(PRICES, battery=BARE | {"min_soc": 0.1, "initial_soc": 0})


def test_a_size_that_is_asked_for_may_start_at_the_stated_kwh_too():
    one = netbess.schedule(single_bus(PRICES, 2000, BARE | {"initial_kwh": 20}), energy_kwh=1000)
    assert one.market_benefit_per_day == approx(930 * 0.95 * 0.50 - 930 / 0.95 * 0.10)


def test_one_capital_cost_makes_the_others_and_the_upkeep_nothing():
    battery = keys_of("battery", battery=BARE | {"capital_cost_per_kw": 400})
    others = ("capital_cost_per_kwh", "fixed_capital_cost", "om_share_per_year")
    assert [battery[name] for name in others] == [0, 0, 0]


def test_stated_upkeep_replaces_the_default_one():
    battery = keys_of("battery", battery=BARE | {"om_cost_per_kw_year": 10})
    assert (battery["capital_cost_per_kw"], battery["om_share_per_year"]) == (968, 0)


def test_the_break_even_cost_counts_the_upkeep_that_follows_the_capital():
    battery = lossless(capital_cost_per_kwh=300, om_share_per_year=0.1, life_years=5)
    money = netbess.sweep(single_bus(PRICES, 200, battery), jobs=1).summary["money"]["best_by_benefit"]
    assert money["break_even_capital_cost_per_kwh"] == approx(40 * 365 * 5 / 100 / 1.5)


def test_default_costs_are_refused_in_another_currency_be_it_the_study_s_or_its_prices():
    with pytest.raises(InputError, match=r"battery: has no capital cost.*not in NOK"):
        single_bus(PRICES, battery=BARE, currency="NOK")
    pd.DataFrame({"price (GBP/MWh)": np.multiply(PRICES, 1000)}).to_csv("prices.csv", index=False)
    with pytest.raises(InputError, match="not in GBP"):
        single_bus({"file": "prices.csv"}, battery=BARE)
    assert keys_of("battery", battery=BARE, currency="eur")["capital_cost_per_kwh"] == 253


def test_a_rate_under_finance_serves_a_battery_that_gives_none():
    assert keys_of("battery", battery=BARE, finance={"discount_rate": 0.03})["discount_rate"] == 0.03


@pytest.mark.parametrize(
    ("grid", "gain"),
    [
        ({"price_per_kwh": DAY_AND_NIGHT}, 12 * 0.40),  # only its own 1 kW is worth serving
        ({"price_per_kwh": PRICES, "demand_charge_per_kw_month": 1e-9}, 12 * 0.40),
        ({"price_per_kwh": PRICES}, 100 * 0.40),
        (
            {"price_per_kwh": DAY_AND_NIGHT, "export_price_per_kwh": [0] * 12 + [0.30] * 12},
            12 * 0.40 + 88 * 0.20,
        ),
    ],
)
def test_export_earns_nothing_under_a_retail_tariff_unless_the_study_says_so(grid, gain):
    study = single_bus(None, 1, lossless(initial_soc=0), grid=grid)
    assert netbess.schedule(study, energy_kwh=100).net_benefit_per_day == approx(gain, abs=1e-4)


@pytest.mark.parametrize(
    ("hertz", "keys", "low"),
    [(60, {}, ["bus b"]), (60, {"voltage_limits_at": "all"}, ["bus b", "bus c"]), (50, {}, [])],
)
def test_a_60_hz_feeder_keeps_ansi_s_band_at_its_loads(tmp_path, hertz, keys, low):
    """OpenDSS has phase 1 at 0.969 pu at bus a, and at 0.911 pu at b and at c, which has no load."""
    stub = "New Line.l3 bus1=b bus2=c linecode=oh length=0.1 units=km\n"
    text = f"Set DefaultBaseFrequency={hertz}\n{SOURCE}{TRUNK}{stub}{LOADS}{BASES}"
    study = netbess.Study(network={"source": written(tmp_path, text)} | keys, grid={"price_per_kwh": 0.1})
    assert sorted(netbess.sweep(study, jobs=1).breaches.place) == low
