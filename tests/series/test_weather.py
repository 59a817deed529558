"""Weather files, tilted panels and the curves of PV and wind."""

from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from netbess.errors import InputError
from netbess.series.curves import pv_kw, wind_kw
from netbess.series.read import read_series
from netbess.series.tilt import plane_of_array

GREENSBORO = files("pvlib") / "data" / "723170TYA.CSV"  # a TMY3 file at 36° north
HOURS = pd.date_range("2020-06-01", periods=48, freq="h")
LIGHT = [max(0, 600 - 100 * abs(time.hour - 12)) for time in HOURS]


def each_hour(row):
    return "\n".join(row(time, light) for time, light in zip(HOURS, LIGHT, strict=True)) + "\n"


PVGIS_PLACE = (
    "Latitude (decimal degrees):\t45.000\nLongitude (decimal degrees):\t8.000\nElevation (m):\t250\n"
)
FILES = {
    "PVGIS hourly": (
        PVGIS_PLACE + "Radiation database:\tPVGIS-SARAH3\n\n\nSlope: 0 deg. \nAzimuth: 0 deg. \n"
        "time,G(i),H_sun,T2m,WS10m,Int\n"
        + each_hour(lambda t, g: f"{t:%Y%m%d:%H}10,{g}.0,10.0,21.5,3.0,0.0")
        + "\nG(i): Global irradiance on the inclined plane (plane of the array) (W/m2)\n\nPVGIS (c)\n",
        "G(i)",
        "UTC",
    ),
    "NSRDB": (
        "Source,Location ID,City,State,Country,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\n"
        "NSRDB,1,-,-,-,32.1,-110.9,-7,773,-7\nYear,Month,Day,Hour,Minute,GHI,Temperature\n"
        + each_hour(lambda t, g: f"{t.year},{t.month},{t.day},{t.hour},30,{g},21.5"),
        "ghi",
        "Etc/GMT+7",
    ),
    "EPW": (
        "LOCATION,Example,-,XXX,Illustrative,0,52.3,4.8,1.0,-2.0\nDESIGN CONDITIONS,0\n"
        "TYPICAL/EXTREME PERIODS,0\nGROUND TEMPERATURES,0\nHOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0\n"
        "COMMENTS 1,\nCOMMENTS 2,\nDATA PERIODS,1,1,Data,Monday,6/1,6/2\n"
        + each_hour(
            lambda t, g: f"{t.year},{t.month},{t.day},{t.hour + 1},60,?,21.5{',0' * 6},{g}{',0' * 21}"
        ),
        "ghi",
        "Etc/GMT-1",
    ),
}


@pytest.mark.parametrize("german", [False, True], ids=["as published", "saved by German Excel"])
@pytest.mark.parametrize("kind", FILES)
def test_a_weather_file_gives_its_light_and_warmth_in_its_own_zone(tmp_path, kind, german):
    text, column, zone = FILES[kind]
    path = tmp_path / "weather.csv"
    path.write_text(
        text.replace(",", ";").replace(".", ",") if german else text, "utf-8-sig" if german else "utf-8"
    )
    light = read_series(path, column)
    assert light.values.tolist() == LIGHT
    assert list(light.times) == list(HOURS.tz_localize(zone))
    assert read_series(path, "temp_air").values == approx(21.5)


@pytest.mark.parametrize("kind", FILES)
def test_title_rows_above_a_weather_file_cost_it_neither_place_nor_zone(tmp_path, kind):
    text, column, zone = FILES[kind]
    (tmp_path / "weather.csv").write_text(f"Weather at the farm\nSaved on,2024-02-01\n\n{text}")
    light = read_series(tmp_path / "weather.csv", column)
    assert light.location is not None
    assert list(light.times) == list(HOURS.tz_localize(zone))


def test_a_tmy3_year_is_read_hour_for_hour():
    series = read_series(GREENSBORO, "ghi")
    assert series.values.tolist() == pd.read_csv(GREENSBORO, skiprows=1)["GHI (W/m^2)"].tolist()
    assert series.typical and f"{series.times[0]:%m-%d %H:%M%z}" == "01-01 00:00-0500"


def test_a_flat_panel_gets_the_horizontal_irradiance():
    assert plane_of_array(GREENSBORO, 0).values.mean() == approx(
        read_series(GREENSBORO, "ghi").values.mean(), rel=0.01
    )


def test_a_panel_tilted_to_the_equator_gains_in_winter_and_loses_in_summer():
    flat, tilted = read_series(GREENSBORO, "ghi"), plane_of_array(GREENSBORO, 36)
    december, june = (
        tilted.values[flat.times.month == m].sum() / flat.values[flat.times.month == m].sum() for m in (12, 6)
    )
    assert december > 1.4 and 0.8 < june < 1


def test_a_panel_that_faces_east_peaks_in_the_morning():
    east = plane_of_array(GREENSBORO, 60, 90)
    assert np.bincount(east.times.hour, east.values).argmax() in (8, 9)


def test_tilt_needs_a_file_that_knows_its_place(tmp_path):
    (tmp_path / "sun.csv").write_text("ghi\n0\n100\n")
    with pytest.raises(InputError, match="needs a weather file"):
        plane_of_array(tmp_path / "sun.csv", 30)


def test_pv_output_falls_with_heat_and_never_passes_its_rating():
    power = pv_kw(np.array([-5, 500, 1300]), 35, rated_kw=100, temperature_loss_per_c=0.005, efficiency=0.9)
    assert power == approx([0, 100 * 0.5 * 0.95 * 0.9, 100])


def test_pv_output_grows_with_the_square_of_low_light():
    assert pv_kw(np.array([75, 150, 300]), rated_kw=1000, low_light_w_per_m2=150) == approx([37.5, 150, 300])


@pytest.mark.parametrize(("curve", "between"), [("quadratic", 25), ("cubic", 100 * 208 / 992)])
def test_a_turbine_runs_from_cut_in_to_cut_out(curve, between):
    speeds = {"cut_in_m_per_s": 2, "rated_m_per_s": 10, "cut_out_m_per_s": 25}
    power = wind_kw(np.array([1, 2, 6, 10, 25, 26]), rated_kw=100, curve=curve, **speeds)
    assert power == approx([0, 0, between, 100, 100, 0])
