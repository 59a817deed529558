import copy
import json
import math

import pytest
from builders import ieee33, lossless, single_bus, unit

from netbess.errors import InputError
from netbess.study.catalogue import copy_study
from netbess.study.parse.validation import every_table
from netbess.study.study import Study, load_study


def test_every_error_is_reported_at_once_by_file_table_and_key(tmp_path, refusal):
    path = copy_study("ieee33", tmp_path)[0]
    slips = {
        "bus = 11": "bus = 34",
        "life_years = 10": "life_year = 10",
        "min_soc = 0.20": "min_soc = 20",
        'profile = "commercial"': 'profile = "shops"',
        "rated_kw = 800": "rated_kw = nan",
        "cut_in_m_per_s = 3": "cut_in_m_per_s = 13",
    }
    text = path.read_text()
    for right, wrong in slips.items():
        text = text.replace(right, wrong)
    path.write_text(text)

    lines = refusal(load_study, path).splitlines()

    assert len(lines) == len(slips)
    for expected in (
        'generator "MT2": bus 34 is not in the network (its buses are 1 to 33)',
        'battery.life_year: unknown key; did you mean "life_years"?',
        "battery.min_soc: must be at most 1, not 20; shares are fractions of 1, so 20 % is 0.2",
        'load_class "commercial": profile: day.csv',
        'pv "PV": rated_kw: must be a finite number, not nan',
        'wind "WT": cut_in_m_per_s: 13 must be below rated_m_per_s (12)',
    ):
        assert any(line.startswith(f"{path}: {expected}") for line in lines), expected


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"battery.discount_rate": math.inf}, "battery.discount_rate: must be a finite number"),
        ({"grid.price_per_kwh": [0.1, math.nan]}, "grid.price_per_kwh no. 2: must be a finite number"),
        ({"generator.FC.max_kw": "1000"}, "write it without quotes"),
        ({"generator.FC.max_kw": True}, "must be a number, not true"),
        ({"generator.FC.min_kw": 2000}, 'generator "FC": min_kw: 2000 is above max_kw (1000)'),
        ({"generator.FC.initial_off_h": 1}, "can't be given together with initial_off_h"),
        ({"generator.FC.initial_kw": 50}, "must lie between min_kw and max_kw"),
        ({"pv.PV.azimuth_degree": 90}, "needs tilt_degree"),
        ({"generator.FC.efficiency": 35}, "it is a fraction of 1"),
        ({"generator.FC.min_kvar": 600}, "can't be reached at any output"),
        ({"generator.FC.name": "grid"}, "is reserved"),
        ({"generator.FC.name": "PV"}, "names must be unique"),
        ({"generator.FC.name": "PV_available"}, "its column PV_available_kw is also one of"),
        ({"generator.FC.bus": None}, 'generator "FC": bus: is missing'),
        ({"battery.power_kw": 100}, "battery.c_rate: can't be given together with power_kw"),
        ({"battery.initial_soc": 0.1}, "is above initial_soc"),
        ({"battery.energy_kwh.step": 0}, "battery.energy_kwh.step: must be above 0"),
        ({"battery.energy_kwh.steps": 5}, 'did you mean "step"?'),
        ({"battery.energy_kwh": [0]}, "no size above 0"),
        ({"battery.currency": "EUR"}, "it belongs under the top"),
        ({"batery": {}}, 'did you mean "battery"?'),
        ({"generator": unit()}, "each headed [[generator]]"),
        ({"select": "cheapest"}, '"benefit", "loss" or "balanced"'),
        ({"timezone": "Europe/Berlim"}, "timezone: "),
        ({"horizon.start_date": "31.12.2024"}, "write one like 2025-01-31"),
        ({"network.min_vm_pu": 1.06}, "must be below max_vm_pu"),
        ({"network.source": "ieee34"}, 'did you mean "ieee33"?'),
        ({"load_class.industrial.buses": [2, 23]}, 'load_class "residential" also has 2'),
        ({"load_class.industrial.zip_p": [0.5, 0.3, 0.18]}, "sum to 0.98"),
        ({"load.kw": 5}, "is for a site with no [network]"),
        ({"pv.PV.output": 0.5}, "can't be given together with output"),
        ({"pv.PV.temperature": 298.15}, 'give unit = "K"'),
        ({"pv.PV.tilt_degree": 30}, "needs a weather file"),
        ({"dispatch.strategy": "on-off", "search.method": "optimise"}, "needs the optimal strategy"),
        ({"network.branch_limit": [{"from_bus": 2, "to_bus": 9, "max_kva": 1}]}, "joins buses 2 and 9"),
    ],
)
def test_a_wrong_or_contradictory_value_is_refused_by_name(overrides, message, refusal):
    (line,) = refusal(ieee33, overrides).splitlines()
    assert message in line


def test_a_missing_profiles_file_is_one_error(refusal):
    (line,) = refusal(ieee33, {"profiles": "nowhere.csv"}).splitlines()
    assert line.startswith("ieee33: profiles: ")
    assert line.endswith("nowhere.csv: no such file")


def test_an_unreadable_network_hides_no_other_error(refusal):
    text = refusal(ieee33, {"network.source": "gone.m", "battery.life_years": 0, "wind.WT.speed": "gust"})
    assert [line.split(": ")[1] for line in text.splitlines()] == [
        "battery.life_years",
        "network.source",
        'wind "WT"',
    ]


def test_a_fixed_cycle_needs_foresight_and_whole_steps(refusal):
    battery = lossless(cycle={"charge_h": 1, "discharge_h": 2.5})
    text = refusal(single_bus, 0.1, battery=battery, dispatch={"compare": True})
    assert "dispatch.compare: a strategy that sees only the present step" in text
    assert "battery.cycle.discharge_h: must be whole steps of 60 minutes" in text
    assert single_bus(0.1, battery=battery, step_minutes=30).site.step_h == 0.5


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"battery.energy_kwh": {"start": 1, "stop": 1e12, "step": 1}}, "up to 1,000,000"),
        ({"battery.energy_kwh.step": 1e-300}, "up to 1,000,000"),
        ({"generator": [unit(f"G{n}", bus=2) for n in range(1001)]}, "up to 1,000"),
        ({"horizon": {"years": 50, "load_growth_per_year": 1}}, "beyond the limit of 1e+12"),
        ({"horizon.years": 10**9}, "horizon.years: must be at most 50"),
    ],
)
def test_too_large_a_study_is_refused_before_it_is_built(overrides, message, refusal):
    assert message in refusal(ieee33, overrides)


def test_too_long_a_horizon_is_refused_before_it_is_built(refusal):
    year = {"price": [0.1] * 35_040, "step_minutes": 15}
    assert "1,752,000 steps" in refusal(single_bus, **year, horizon={"years": 50})
    assert "use 28,538 at most" in refusal(single_bus, **year, uncertainty={"samples": 100_000})
    fleet = [unit(f"G{n}") for n in range(100)]
    assert "202 series of 700,800 steps" in refusal(
        single_bus, **year, horizon={"years": 20}, generator=fleet
    )


WHOLE = {
    "network": {"source": "ieee33", "branch_limit": [{"from_bus": 1, "to_bus": 2, "max_kva": 5000}]},
    "grid": {"price_per_kwh": 0.1},
    "load_class": [{"name": "all", "buses": "all"}],
    "generator": [unit(bus=2)],
    "pv": [{"name": "PV", "bus": 3, "rated_kw": 10, "irradiance": 500}],
    "wind": [{"name": "WT", "bus": 3, "rated_kw": 10, "output": 0.5}],
    "battery": lossless(buses=[2], cycle={"charge_h": 1, "discharge_h": 2}),
    "uncertainty": {"samples": 1},
}
ODD_VALUES = [0, -1, 1e12, 10**400, math.nan, True, "", "x", [], [1, "a"], [{}], {}, {"file": 1}]


@pytest.mark.parametrize(("header", "table"), list(every_table()))
def test_no_value_of_any_key_gives_a_traceback(header, table):
    study = Study(**copy.deepcopy(WHOLE))
    path = header.strip("[]")
    if header.startswith("[["):
        path += "." + (WHOLE[path][0]["name"] if path in WHOLE else "1")
    for name in table.model_fields:
        for value in ODD_VALUES:
            try:
                changed = study.replace({f"{path}.{name}".lstrip("."): value})
            except InputError as error:
                assert all(error.problems)
            else:
                json.dumps(changed.describe(), allow_nan=False)
