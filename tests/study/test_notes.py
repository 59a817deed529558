import pytest
from builders import ieee33, lossless, on_feeder, radial_feeder, single_bus, unit
from numpy.testing import assert_allclose


def notes_with(words, study):
    return [note for note in study.notes if words in note]


def test_a_final_charge_beyond_the_power_limit_is_named():
    battery = lossless(power_kw=[20, 25], initial_soc=0, final_soc=0.8, charge_efficiency=0.8)
    (note,) = notes_with("can't be reached", single_bus([0.1] * 4, battery=battery))
    assert note.startswith("battery.final_soc")
    assert note.endswith("for 100 kWh at 20 kW")


def test_an_export_price_above_the_import_price_is_named():
    (note,) = single_bus([0.1, 0.1, 0.3], grid={"export_price_per_kwh": [0.1, 0.2, 0.2]}).notes
    assert "above the import price in 1 of 3 steps, first at 01:00" in note


def test_a_negative_load_that_follows_a_class_profile_is_named():
    net = radial_feeder(4, load_kw=100)
    classes = [{"name": "homes", "buses": "all", "profile": [0.5, 1.0]}]
    assert not notes_with("is negative", on_feeder(net, load_class=classes))
    net.load.loc[net.load.bus == 2, "p_mw"] = -0.05
    (note,) = notes_with("is negative", on_feeder(net, load_class=classes))
    assert "the load at bus 2" in note


def test_a_battery_that_may_end_empty_gets_free_energy():
    assert notes_with("energy is free", single_bus(0.1, battery=lossless(initial_soc=1, final_soc=0)))
    assert not notes_with("energy is free", single_bus(0.1, battery=lossless(initial_soc=1)))


def test_an_islands_units_must_supply_the_reactive_load():
    def island(power_factor):
        diesel = unit(bus=0, max_kw=1200, min_power_factor=power_factor)
        return on_feeder(radial_feeder(4, load_kw=1000), price=None, generator=[diesel])

    (note,) = notes_with("reactive load", island(0.96))
    assert "500 kvar at 00:00, but they can make 350 at most" in note
    assert not notes_with("reactive load", island(0.9))


@pytest.fixture
def priced(tmp_path):
    def study(header, currency="EUR", **keys):
        (tmp_path / "prices.csv").write_text(f"hour,{header}\n0,80\n1,120\n")
        return single_bus({"file": tmp_path / "prices.csv"} | keys, currency=currency)

    return study


@pytest.mark.parametrize(
    ("header", "keys"), [("Price (EUR/MWh)", {}), ("price", {"unit": "EUR/MWh"}), ("price", {"scale": 0.001})]
)
def test_prices_per_mwh_are_converted_when_that_is_stated(priced, header, keys):
    study = priced(header, **keys)
    assert_allclose(study.site.steps.price_per_kwh, [0.08, 0.12])
    assert not notes_with("very high", study)


def test_bare_prices_that_look_per_mwh_get_one_warning_and_stay_as_they_are(priced):
    for study in (priced("price"), priced("DE"), single_bus([80, 120])):
        assert len(notes_with("per MWh", study)) == 1
        assert study.site.steps.price_per_kwh.tolist() == [80, 120]
    assert not priced("price", currency="KRW").notes


def test_converting_twice_or_another_currency_is_noted(priced):
    assert notes_with("scale = 0.001 applies on top", priced("EUR/MWh", scale=0.001))
    assert notes_with("is in EUR and the study in USD", priced("EUR/MWh", currency="USD"))


def test_a_column_in_kw_is_no_price_and_no_multiplier_until_it_is_normalised(tmp_path, priced, refusal):
    assert "is in kW, but this key takes a price per kWh" in refusal(priced, "Load (MW)")
    net, column = radial_feeder(3, load_kw=300), {"file": tmp_path / "prices.csv"}
    assert 'normalise = "peak"' in refusal(on_feeder, net, profile=column)
    assert_allclose(on_feeder(net, profile=column | {"normalise": "peak"}).site.steps.load_kw, [200, 300])
    assert_allclose(on_feeder(net, profile=column | {"normalise": "mean"}).site.steps.load_kw, [240, 360])


@pytest.mark.parametrize(
    ("overrides", "start"),
    [
        ({"generator.FC.min_power_factor": None, "generator.FC.max_kvar": 9}, 'generator "FC": max_kvar'),
        ({"pv.PV.temperature_loss_per_c": None}, 'pv "PV": temperature:'),
        ({"reserve": None, "battery.provides_reserve": True}, "battery.provides_reserve"),
        ({"generator.FC.cold_startup_cost": 99}, 'generator "FC": cold_startup_cost'),
        ({"generator.FC.cold_after_h": 4}, 'generator "FC": cold_after_h'),
        ({"search.particles": 5}, "search.particles"),
        ({"horizon.load_growth_per_year": 0.02}, "horizon.load_growth_per_year"),
        ({"emissions.price_per_kg": {"co2": 0.1}}, "emissions.price_per_kg"),
    ],
)
def test_a_key_without_effect_is_noted(overrides, start):
    (note,) = ieee33(overrides).notes
    assert note.startswith(start)
    assert "no effect" in note


def test_a_grid_with_only_a_demand_charge_has_free_energy_and_says_so():
    study = single_bus(load_kw=100, grid={"demand_charge_per_kw_month": 10})
    assert not study.site.steps.price_per_kwh.any()
    assert notes_with("Imported energy costs nothing", study)
    assert not single_bus(0.0, load_kw=100).notes


def test_a_plant_rated_at_nothing_makes_nothing():
    assert not ieee33({"pv.PV.rated_kw": 0}).site.steps.available_kw[:, 0].any()
