"""What a lifetime study covers, and what it refuses."""

import pytest
from builders import ieee33, lossless, single_bus

from netbess.errors import InputError

CABLE = {"name": "cable", "capital_cost": 1, "life_years": 40}
LINE = {"from_bus": 1, "to_bus": 2, "max_kva": 8000}


def deferral(overrides=None):
    return ieee33(overrides, "deferral")


def test_it_covers_the_batterys_life_unless_the_years_are_given():
    years = [
        deferral(keys).site.steps.year.max() + 1
        for keys in (None, {"horizon.years": 1}, {"battery.life_years": 4})
    ]
    assert years == [15, 1, 4]


@pytest.mark.parametrize(
    ("keys", "years"), [({}, 1), ({"fade_per_year": 0}, 10), ({"fade_per_cycle": 1e-5}, 10)]
)
def test_any_fade_key_makes_a_lifetime_study(keys, years):
    assert single_bus(0.1, battery=lossless(**keys)).settings.horizon.years == years


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (
            {"upgrade": [CABLE | {"branches": [LINE | {"to_bus": 9}]}]},
            '"cable": branches no. 1: no line .* 1 and 9',
        ),
        ({"upgrade": [CABLE | {"branches": [LINE | {"to_bus": 99}]}]}, "branches no. 1: bus 99 is not in"),
        ({"upgrade": [CABLE | {"branches": [LINE, LINE]}]}, "branches no. 2: names the same two buses"),
        ({"upgrade": [CABLE | {"branches": [{"from_bus": 1, "to_bus": 2}]}]}, "max_kva: is missing"),
        ({"upgrade": [CABLE]}, "branches: is missing; give it, or capacitor"),
        ({"upgrade": [CABLE | {"capacitor": {"bus": 77, "kvar": 1}}]}, "capacitor.bus: bus 77 is not in"),
        ({"upgrade": [CABLE | {"capacitor": {"bus": 7}}]}, "capacitor.kvar: is missing"),
        ({"upgrade": [CABLE | {"branches": [LINE]}] * 2}, "name: another upgrade has this name"),
        ({"upgrade": [CABLE | {"name": f"u{n}", "branches": [LINE]} for n in range(13)]}, "takes up to 12"),
        ({"finance.depreciation": [0.5, 0.4]}, "finance.depreciation: the shares sum to 0.9"),
        ({"finance.depreciation": [60, 40]}, "20 % is 0.2"),
        ({"finance.depreciation": "macrs-9"}, 'finance.depreciation: must be "macrs-5"'),
        ({"finance.depreciation": 2.5}, "finance.depreciation: must be"),
        ({"finance.tax_rate": 26}, "finance.tax_rate: .*26 % is 0.26"),
        ({"finance.tax_rate": 1}, "finance.tax_rate: must be below 1"),
        ({"battery.fade_per_year": 0.1}, "battery.fade_per_year: 0.1 fades it to nothing by year 11"),
        ({"battery.fade_per_cycle": 0.005}, "battery.fade_per_cycle: 0.005 fades it to nothing"),
        ({"battery.augment_at_health": 0.8}, "augment_at_health: needs augment_cost_per_kwh"),
        ({"battery.life_years": 12.5}, "battery.life_years: must be whole years"),
        ({"battery.life_years": 60}, "battery.life_years: is above the 50 years"),
        ({"horizon.years": 51}, "horizon.years: must be at most 50"),
        ({"battery": None, "horizon.years": 5}, "finance.discount_rate: is missing"),
        ({"battery": None, "finance.discount_rate": 0.05}, "horizon.years: is missing"),
        ({"network": None, "load_class": None, "load.kw": 1}, r"upgrade: needs a \[network\]"),
    ],
)
def test_bad_input_is_refused_by_its_key(overrides, message):
    with pytest.raises(InputError, match=message):
        deferral(overrides)


def test_fade_that_augmentation_makes_up_for_is_no_error():
    keys = {"fade_per_year": 0.1, "augment_at_health": 0.7, "augment_cost_per_kwh": 100}
    assert deferral({f"battery.{key}": value for key, value in keys.items()}).settings.lifetime


def test_tax_with_no_battery_is_noted():
    study = deferral({"battery": None, "horizon.years": 2, "finance": {"discount_rate": 0, "tax_rate": 0.2}})
    assert [note.partition(": ")[0] for note in study.notes] == ["finance.tax_rate"]
