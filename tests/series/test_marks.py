"""Statuses, marks of missing weather, units in columns of their own, and stamps that end their step."""

from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from command_line import command
from pytest import approx
from series_files import KW, KWH, assert_is, lines, load_kw, noted, read_lines, steps

from netbess.errors import InputError
from netbess.series.align import align
from netbess.series.model import Series

IDLE = (np.arange(144) % 48 < 10) | (np.arange(144) > 130)


@pytest.mark.parametrize(
    ("header", "said"),
    [
        ("Validation status", "No consumption"),
        ("Validatiestatus", "Geen verbruik"),
        ("Statut de validation", "Pas de consommation"),
        ("Bemerkung", "Kein Verbrauch"),
        ("Estado", "Sin consumo"),
        ("Kvalitet", "Ingen förbrukning"),
    ],
)
def test_an_empty_reading_of_no_consumption_is_0(tmp_path, header, said):
    rows = lines(np.where(IDLE, "", KWH.astype(str)), np.where(IDLE, said, "OK"))
    assert_is(read_lines(tmp_path, [f"Time,kWh,{header}", *rows]), np.where(IDLE, 0, KW))


def test_a_register_that_never_counted_is_0_throughout(tmp_path):
    rows = lines(["Afname"] * 144, KWH, ["kWh,OK"] * 144) + lines(["Injectie,,kWh,Geen verbruik"] * 144)
    series = read_lines(tmp_path, ["Time,Register,Volume,Unit,Status", *rows], where={"Register": "Injectie"})
    assert_is(series, 0 * KW)


@pytest.mark.parametrize(
    ("header", "values", "said"),
    [("kWh", KWH, "No data"), ("Price", KWH, "No consumption"), ("kWh", KWH.cumsum(), "No consumption")],
)
def test_no_other_empty_cell_is_0(tmp_path, header, values, said):
    rows = lines(np.where(IDLE, "", values.astype(str)), np.where(IDLE, said, "OK"))
    with pytest.raises(InputError, match=r"no values|no readings"):
        read_lines(tmp_path, [f"Time,{header},Status", *rows])


SPRING = steps("2023-03-01", 70, 60)


@pytest.mark.parametrize(
    ("header", "mark"),
    [
        *(("GHI (W/m2)", mark) for mark in ("-999", "-999.0", "-9999.00", "9999", "-9900", "NaN", "-99")),
        ("Irradiance", "99999"),
        ("Temperature (°C)", "99.9"),
        ("Wind speed (m/s)", "999.9"),
    ],
)
def test_weather_that_is_missing_for_its_last_months_ends_before_them(tmp_path, header, mark):
    known = load_kw(SPRING[:240]) / 10
    series = read_lines(tmp_path, [f"Time,{header}", *lines([*known, *[mark] * 1440], times=SPRING)])
    assert_is(series, known, SPRING[:240])
    assert noted(series, "left out 1,440 empty rows after its last value, for 2023-03-11 00:00 to 2023-05-09")
    with pytest.raises(InputError, match="weather only for 2023-03-01 to 2023-03-10"):
        align({"load": Series("load", np.ones(8760)), "sun": series}, lead=None)


@pytest.mark.parametrize(("header", "value"), [("GHI (W/m2)", 999), ("Temperature", 99), ("Load", 9999)])
def test_nines_that_can_be_real_are_read(tmp_path, header, value):
    assert read_lines(tmp_path, [header, "80", str(value), "90"]).values.tolist() == [80, value, 90]


def test_a_typical_year_that_lacks_its_last_months_is_no_year(tmp_path):
    rows = (files("pvlib") / "data" / "723170TYA.CSV").read_text().splitlines()
    cells = [row.split(",") for row in rows[2 + 273 * 24 :]]
    rows[2 + 273 * 24 :] = [",".join([*row[:4], "-9900", *row[5:]]) for row in cells]
    series = read_lines(tmp_path, rows, column="ghi")
    assert len(series.values) == 273 * 24 and noted(series, "2023-10-01 00:00 to 2023-12-31 23:00")
    year = Series("prices", np.ones(8760), steps("2023-01-01", 365, 60), 60)
    with pytest.raises(InputError, match="nothing for 2023-10-01"):
        align({"prices": year, "sun": series}, lead="prices")


@pytest.mark.parametrize(
    "rows",
    [
        ["Time,Value,Unit", *lines(KW, ["kvar"] * 144)],
        ["Unit,kvar", "", "Time,Value", *lines(KW)],
        ["Time,Value", *lines([f"{kw} kvar" for kw in KW])],
    ],
)
def test_a_unit_of_no_active_power_is_named_wherever_it_stands(tmp_path, rows):
    assert noted(read_lines(tmp_path, rows), "is in kvar, which is no active power")


def test_each_column_takes_the_unit_before_it_where_units_come_first(tmp_path):
    rows = ["Time,Unit,Load,Unit,PV", *lines(["kWh"] * 144, KWH, ["W"] * 144, KW * 1000)]
    assert_is(read_lines(tmp_path, rows, column="Load"))
    assert_is(read_lines(tmp_path, rows, column="PV"))


def test_the_cure_for_mixed_units_under_twin_headers_works(tmp_path):
    rows = lines(KWH, ["kWh"] * 144, KWH, ["kWh"] * 144) + lines(KW, ["kW"] * 144, KW, ["kW"] * 144)
    (tmp_path / "meter.csv").write_text("\n".join(["Time,A,Unit,B,Unit", *rows]))
    assert '--where "column 3=kWh"' in command("series", tmp_path / "meter.csv", "--column", "A").err
    ran = command("series", tmp_path / "meter.csv", "--column", "A", "--where", "column 3=kWh", "--json")
    assert ran.json["mean"] == approx(KW.mean())


def test_a_name_is_found_within_a_script_that_has_no_spaces(tmp_path):
    rows = ["Time,エリア,需要kW", *lines(["東京エリア"] * 144, KW), *lines(["関西エリア"] * 144, KW + 1)]
    assert read_lines(tmp_path, rows, column="需要", where={"エリア": "東京"}).values == approx(KW)


@pytest.mark.parametrize("told", [False, True])
@pytest.mark.parametrize("autumn", ["old", "new"])
@pytest.mark.parametrize("spring", ["old", "new"])
@pytest.mark.parametrize(("zone", "minutes"), [("America/Edmonton", 60), ("Australia/Sydney", 30)])
def test_a_step_may_end_by_either_clock_at_each_change(tmp_path, zone, minutes, spring, autumn, told):
    starts = steps("2024-03-09", 241, minutes, zone)
    step = pd.Timedelta(minutes=minutes)
    old, new = starts.tz_localize(None) + step, (starts + step).tz_localize(None)
    ends = old.where(np.where(new > old, spring, autumn) == "old", new)
    prices = np.random.default_rng(1).integers(0, 9, len(starts))  # with many zeros and repeats
    rows = ["Interval ending,Price", *lines(prices, times=ends)]
    assert read_lines(tmp_path, rows, timezone=zone if told else None).values.tolist() == prices.tolist()


def test_hours_that_are_numbered_by_their_end_may_lack_the_second_in_spring(tmp_path):
    starts = steps("2024-03-09", 3, 60, "America/Edmonton")
    numbers = np.r_[1:25, 1, 3:25, 1:25]
    rows = ["Date,HE,Price", *lines(numbers, KW[:71], times=starts, form="%Y-%m-%d")]
    assert read_lines(tmp_path, rows).values == approx(KW[:71])
