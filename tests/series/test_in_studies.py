"""The same files, read through a study's keys."""

import re
from pathlib import Path

import numpy as np
import pytest
from command_line import command
from pytest import approx
from series_files import KW, KWH, lines

from netbess import InputError, load_study

FOLDER = Path(__file__).parent / "faults"
MEAN_KW = 1240 / 48  # of two days that take 500 and 740 kWh


def study(load="100", price="0.1", more="", top=""):
    Path("study.toml").write_text(
        f"{top}\n[grid]\nprice_per_kwh = {price}\n[load]\nkw = {load}\n{more}", "utf-8"
    )
    return load_study("study.toml")


def series(file, keys=""):
    return f"{{ file = '{FOLDER / file}'{keys and ', '}{keys} }}"


@pytest.mark.parametrize(
    ("file", "keys"),
    [
        ("cumulative_meter.csv", ""),
        ("cumulative_meter_no_unit.csv", 'cumulative = true, unit = "kWh"'),
        ("nem12_import_export.csv", 'column = "E1"'),
        ("green_button.xml", ""),
        ("sheet_per_month.xlsx", ""),
        ("fluvius_registers.csv", 'where = { Register = "Afname" }'),
        ("two_row_header_numbers_below.csv", "column = 1002"),
    ],
)
def test_a_meter_file_is_a_studys_load(file, keys):
    assert study(series(file, keys)).site.steps.load_kw.mean() == approx(MEAN_KW)


def test_a_market_file_sets_the_span_without_its_empty_rows():
    prices = study(price=series("empty_future_rows.csv")).site.steps.price_per_kwh
    assert (len(prices), prices.max()) == (48, approx(0.12))


@pytest.mark.parametrize(("file", "first_light"), [("open_meteo_gmt.csv", 7), ("nasa_power_utc.csv", 8)])
def test_a_weather_files_columns_are_found_by_their_keys_and_moved_to_the_prices_clock(file, first_light):
    plant = (
        f"[[pv]]\nname = 'PV'\nrated_kw = 1000\nirradiance = {series(file)}\ntemperature = {series(file)}\n"
    )
    light = study(price=series("empty_future_rows.csv"), more=plant).site.steps.available_kw.ravel()
    assert np.flatnonzero(light)[0] == first_light  # the row for 06:00 UTC, in Berlin's summer


@pytest.mark.parametrize(
    "file", ["fluvius_registers.csv", "nem12_import_export.csv", "cumulative_meter_no_unit.csv"]
)
def test_the_cure_of_a_refusal_can_be_pasted_into_the_study(file):
    with pytest.raises(InputError) as refusal:
        study(series(file))
    cure = re.search(
        r'where = {[^}]*}|column = "E1[^"]*"|cumulative = true, unit = "kWh"', str(refusal.value)
    )
    assert study(series(file, cure[0])).site.steps.load_kw.mean() == approx(MEAN_KW)


def test_a_cure_for_a_column_of_the_profiles_says_where_it_goes():
    with pytest.raises(InputError, match=r'write the series as \{ file = .*column = "Total import" \}'):
        study('"Total import"', top=f"profiles = '{FOLDER / 'cumulative_meter_no_unit.csv'}'")


def test_the_command_says_what_it_understood():
    told = command("series", FOLDER / "nem12_one_channel.csv").err
    assert "96 steps of 30 minutes" in told and "UTC+10:00" in told and "1,240.0 kWh" in told


@pytest.mark.parametrize(
    ("header", "values", "warning"),
    [
        ("Consumption", KWH, "names no unit.*--unit kWh"),
        ("Reactive (kvarh)", KWH, "no active power"),
        ("Load (kW)", np.r_[KW[:-1], 99_999], "over 50 times"),
        ("Load (kW)", np.r_[KW[:96], np.zeros(48)], "ends in 24 hours of 0"),
        ("Load (kW)", 0 * KW, "every value is 0"),
        ("Load (%)", KW / 100, "--unit pu"),
        ("GHI (kW/m2)", KW, "beyond what sunlight"),
        ("Price (EUR/MWh)", KW / 1000, "very low"),
        ("Price (EUR/kWh)", KW, "very high"),
    ],
)
def test_the_command_warns_of_an_implausible_series(header, values, warning):
    Path("a.csv").write_text("\n".join([f"Time,{header}", *lines(values)]))
    ran = command("series", "a.csv")
    assert ran.status == 0 and re.search(warning, ran.err)


@pytest.mark.parametrize("keys", ["multiplier = true", "scale = 40"])
def test_a_meters_multiplier_is_applied_once_by_either_key(keys):
    Path("meter.csv").write_text("\n".join(["Multiplier: 40", "Time,kWh", *lines(KWH / 40)]), "utf-8")
    assert study(f"{{ file = 'meter.csv', {keys} }}").site.steps.load_kw.mean() == approx(KW.mean())


def test_a_meter_file_of_export_alone_is_a_load_only_if_its_channel_is_named():
    with pytest.raises(InputError, match="only export to the grid, which is no load"):
        study(load=series("nem12-export-only.csv"))
    study(load=series("nem12-export-only.csv", 'column = "B1"'))
