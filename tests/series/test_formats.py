"""Named formats of meters and weather, with illustrative values."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from series_files import KW, KWH, TIMES, assert_is, lines, load_kw, noted, read_lines, steps

from netbess.errors import InputError
from netbess.series.tilt import plane_of_array

MARKET = TIMES.tz_localize("+10:00")


def channel(suffix, values=KWH, unit="kWh", minutes=30, nmi="4000000001", first=14, quality="A", on=20):
    days = enumerate(np.reshape(values, (-1, 1440 // minutes)), first)
    return [
        f"200,{nmi},E1B1,1,{suffix},N1,M1,{unit},{minutes},",
        *(
            f"300,202306{day},{','.join(f'{v:g}' for v in row)},{quality},,,202306{on}010000,"
            for day, row in days
        ),
    ]


def nem12(*channels):
    return ["100,NEM12,202306200900,MDP,RETAILER", *(row for rows in channels for row in rows), "900"]


@pytest.mark.parametrize(
    ("rows", "column"),
    [
        (nem12(channel("E1", KWH * 1000, "WH")), None),
        (channel("E1"), None),
        (nem12(channel("E1", KWH + 1, on=19), channel("E1")), None),
        (nem12(channel("E1"), channel("E1", KWH[:48] + 1, quality="S14", on=19)), None),
        (nem12(channel("E1", KWH + 1, quality="S14"), channel("E1")), None),
        (nem12(channel("E1", KWH + 1, on=19), channel("E1", quality="F14")), None),
        (nem12(channel("E1"), channel("E1", KWH + 1, quality="E52", on=21)), None),
        (nem12(channel("E1"), channel("E1", KWH * 0, quality="N", on=21)), None),
        (nem12(channel("E1", KWH + 1, on=18), channel("E1", KWH + 2, on=18), channel("E1")), None),
        ([row.replace(",", ";").replace(".", ",") for row in nem12(channel("E1"))], None),
        (
            nem12(
                channel("E1", KWH[:48]),
                ["500,O,S1,20230615,"],
                channel("E1", KWH[48:] / 1000, "MWh", first=15),
            ),
            None,
        ),
        (nem12(channel("Q1", np.ones(288), "kVArh", 15), channel("E1")), "E1"),
        (nem12(channel("E1", KWH * 0.75), channel("B1"), channel("E2", KWH / 4)), "E1 + E2"),
        (nem12(channel("E1", KWH / 2), channel("E1", nmi="4000000002")), "4000000002"),
        ([*nem12(channel("E1", KWH[:96])), *nem12(channel("E1", KWH[48:], first=15))], None),
    ],
)
def test_nem12_gives_a_channel_in_market_time(tmp_path, rows, column):
    assert_is(read_lines(tmp_path, rows, column=column, timezone="Australia/Adelaide"), times=MARKET)


def test_a_nem12_meter_that_moves_to_five_minutes_keeps_its_energy(tmp_path):
    rows = nem12(channel("E1", KWH[:48]), channel("E1", np.ones(288), minutes=5, first=15))
    assert read_lines(tmp_path, rows).values == approx(np.r_[np.repeat(KW[:48], 6), [12] * 288])


def test_a_nem12_interval_may_have_a_leading_zero(tmp_path):
    rows = nem12(channel("E1", np.ones(288), minutes=5))
    series = read_lines(tmp_path, [row.replace("kWh,5,", "kWh,05,") for row in rows])
    assert (series.step_minutes, series.values.tolist()) == (5, [12] * 288)


def test_a_nem12_estimate_that_was_replaced_is_not_reported(tmp_path):
    series = read_lines(tmp_path, nem12(channel("E1", KWH + 1, quality="E52", on=19), channel("E1")))
    assert noted(series, "revised readings on 3 days") and not noted(series, "estimates")


def test_nem12_intervals_marked_as_null_are_gaps_and_not_zeros(tmp_path):
    rows = [
        *channel("E1", np.r_[5, 0, 7, KWH[3:48]], quality="V"),
        "400,1,1,A,,",
        "400,2,2,N,,",
        "400,3,48,A,,",
    ]
    assert read_lines(tmp_path, nem12(rows)).values[:3] == approx([10, 12, 14])


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (nem12(channel("B1"), channel("E1")), r'column = "B1 export \(kWh\)" or column = "E1 import'),
        (nem12([*channel("E1")[:-1], channel("E1")[-1][:90]]), "line 5.*48 numbers"),
        (nem12([channel("E1")[0], *channel("E1", np.ones(96), minutes=15)[1:]]), "line 3.*48 numbers"),
        (nem12(channel("E1"), channel("E1", KWH + 1)), "two different readings"),
        (
            nem12(channel("E1"), [row.replace("M1", "M2") for row in channel("E1", KWH + 1, on=21)]),
            "two different readings",
        ),
        (
            nem12(
                channel("E1", KWH[:48]),
                channel("E1", KWH[:48], first=15, quality="N"),
                channel("E1", KWH[:48], first=16),
            ),
            "no values.*06-15 00:00",
        ),
        (["100,NEM13,202306200900,MDP,RETAILER", "250,4000000001,11", "900"], "NEM13"),
    ],
)
def test_a_nem12_file_that_cannot_be_read_says_why(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        read_lines(tmp_path, rows)


UTC = TIMES.tz_localize("UTC")


def entry(content, **links):
    tags = "".join(
        f'<link rel="{rel}" href="/espi/{href}"/>' for rel, hrefs in links.items() for href in hrefs.split()
    )
    return f"<entry>{tags}<content>{content}</content></entry>"


def meter(number, values, way=1, uom=72, power=0, times=UTC, seconds=1800):
    readings = "".join(
        f"<e:IntervalReading><e:cost>9</e:cost><e:timePeriod><e:duration>{seconds}</e:duration>"
        f"<e:start>{time.timestamp():.0f}</e:start></e:timePeriod><e:value>{value:.0f}</e:value></e:IntervalReading>"
        for time, value in zip(times, values, strict=True)
    )
    kind = f"<e:flowDirection>{way}</e:flowDirection><e:uom>{uom}</e:uom>"
    kind += f"<e:powerOfTenMultiplier>{power}</e:powerOfTenMultiplier>"
    return [
        entry(f"<e:IntervalBlock>{readings}</e:IntervalBlock>", up=f"MeterReading/{number}/IntervalBlock"),
        entry(f"<e:ReadingType>{kind}</e:ReadingType>", self=f"ReadingType/{number}"),
        entry(
            "<e:MeterReading/>",
            self=f"MeterReading/{number}",
            related=f"MeterReading/{number}/IntervalBlock ReadingType/{number}",
        ),
    ]


def feed(*meters):
    start = '<feed xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi">'
    return [
        '<?xml version="1.0" encoding="UTF-8"?>',
        start,
        *(part for one in meters for part in one),
        "</feed>",
    ]


@pytest.mark.parametrize(
    ("rows", "column"),
    [
        (feed(meter(1, KWH * 1000)), None),
        (feed(meter(1, KWH * 10, power=2)), None),
        (feed(meter(1, KW * 1000, uom=38)), None),
        (feed(meter(1, KWH * 1000)[:2]), None),
        (feed(meter(1, KWH, way=19, power=3), meter(10, KWH * 1000)), "delivered"),
        (feed(meter(1, KWH, uom=169), meter(2, KWH * 1000)), None),
        (feed(meter(1, [5, 6, 7], times=UTC[::48], seconds=86_400), meter(2, KWH * 1000)), None),
    ],
)
def test_green_button_gives_each_reading_in_the_unit_of_its_own_type(tmp_path, rows, column):
    assert_is(read_lines(tmp_path, rows, column=column), times=UTC)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (feed(meter(1, KWH), meter(2, KWH, way=19)), r'column = "delivered \(Wh\)" or column = "received'),
        (feed(meter(1, KWH, uom=169)), "no interval readings of electricity"),
        (feed(meter(1, KWH)[:1]), "ReadingType"),
        (feed(meter(1, KWH))[:-1], "damaged XML"),
        (['<!DOCTYPE feed [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]>', *feed(meter(1, KWH))[1:]], "DOCTYPE"),
        (['<!DOCTYPE feed [<!ENTITY a SYSTEM "other.txt">]>', *feed(meter(1, KWH))[1:]], "DOCTYPE"),
    ],
)
def test_a_green_button_file_that_cannot_be_read_says_why(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        read_lines(tmp_path, rows)


def usage_point(number, kind):
    content = f"<e:UsagePoint><e:ServiceCategory><e:kind>{kind}</e:kind></e:ServiceCategory></e:UsagePoint>"
    return [entry(content, self=f"UsagePoint/{number}", related=f"MeterReading/{number}")]


@pytest.mark.parametrize(("kind", "service"), [(1, "gas"), (2, "water")])
def test_a_usage_point_of_another_service_is_no_electricity(tmp_path, kind, service):
    other = [*usage_point(1, kind), *meter(1, KWH)]
    assert_is(read_lines(tmp_path, feed(other, usage_point(2, 0), meter(2, KWH * 1000))), times=UTC)
    with pytest.raises(InputError, match=f"it meters {service}"):
        read_lines(tmp_path, feed(other))


@pytest.mark.parametrize(
    ("hours", "start", "end", "zone"),
    [
        (-4, "360E2000", "B40E2000", "America/Halifax"),
        (-3.5, "360E2000", "B40E2000", "America/St_Johns"),
        (-5, "328E2000", "B21E2000", "America/New_York"),  # Sundays on or after the 8th and the 1st
        (-7, "FFFFFFFF", "FFFFFFFF", "America/Phoenix"),
        (-6, "00000000", "00000000", "America/Chicago"),
        (0, "3E0E1000", "AE0E2000", "Europe/London"),
        (9.5, "A40E2000", "440E3000", "Australia/Adelaide"),
        (2, "4E0A0000", "AE097000", "Africa/Cairo"),  # from a Friday to a Thursday, unlike Helsinki
    ],
)
def test_green_button_follows_the_summer_time_of_its_own_rules(tmp_path, hours, start, end, zone):
    rules = {"dstEndRule": end, "dstOffset": 3600, "dstStartRule": start, "tzOffset": round(3600 * hours)}
    tags = "".join(f"<e:{tag}>{text}</e:{tag}>" for tag, text in rules.items())
    days = pd.date_range("2023-01-01 12:00", periods=730, freq="12h", tz="UTC")
    local = [entry(f"<e:LocalTimeParameters>{tags}</e:LocalTimeParameters>")]
    series = read_lines(tmp_path, feed(local, meter(1, np.ones(730), times=days, seconds=43_200)))
    assert list(series.times.tz_localize(None)) == list(days.tz_convert(zone).tz_localize(None))


HOURS = steps(days=2, minutes=60)
LIGHT = np.maximum(0, 650 - 100 * np.abs(HOURS.hour.to_numpy() - 11.5))
HOUR = pd.Timedelta(hours=1)


def open_meteo(*tables, offset="7200,Europe/Berlin,GMT+2"):
    return [
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation",
        f"50.0,30.0,200.0,{offset}",
        *(row for table in tables for row in ("", *table)),
    ]


HOURLY = [
    "time,temperature_2m (°F),shortwave_radiation (W/m²),"
    "shortwave_radiation_instant (W/m²),wind_speed_10m (km/h)",
    *lines([50] * 48, LIGHT, LIGHT, [36] * 48, times=HOURS, form="%Y-%m-%dT%H:%M"),
]
NOW = ["time,temperature_2m (°F)", "2023-06-14T09:15,61"]
DAILY = [
    "time,temperature_2m_max (°F),shortwave_radiation_sum (MJ/m²)",
    "2023-06-14,70,20",
    "2023-06-15,71,21",
]


@pytest.mark.parametrize(
    "tables", [[HOURLY], [NOW, HOURLY, DAILY]], ids=["hourly", "current, hourly and daily"]
)
@pytest.mark.parametrize(
    ("column", "values", "late"),
    [("ghi", LIGHT, 1), ("instant", LIGHT, 0), ("temperature", 10, 0), ("wind_speed", 10, 0)],
)
def test_open_meteo_gives_radiation_for_the_hour_before_its_stamp(tmp_path, tables, column, values, late):
    series = read_lines(tmp_path, open_meteo(*tables), column=column, timezone="Europe/London")
    assert_is(series, values, HOURS.tz_localize("+02:00") - late * HOUR)
    assert series.location.longitude == 30


def test_open_meteo_keeps_one_offset_through_a_clock_change(tmp_path):
    times = steps("2023-10-28", 3, 60)
    rows = open_meteo(["time,temperature_2m (°C)", *lines(load_kw(times) / 5, times=times)])
    assert_is(
        read_lines(tmp_path, rows, timezone="Europe/Berlin"), load_kw(times) / 5, times.tz_localize("+02:00")
    )


def nasa_power(standard, unit, light):
    return [
        "-BEGIN HEADER-",
        "NASA/POWER CERES/MERRA2 Native Resolution Hourly Data",
        f"Dates (month/day/year): 06/14/2023 through 06/15/2023 in {standard}",
        "Location: Latitude  40.0   Longitude -105.2",
        "Elevation from MERRA-2: Average for 0.5 x 0.625 degree lat/lon region = 1800.5 meters",
        f"ALLSKY_SFC_SW_DWN     CERES SYN1deg All Sky Surface Shortwave Downward Irradiance ({unit})",
        "T2M                   MERRA-2 Temperature at 2 Meters (C)",
        "-END HEADER-",
        "YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,T2M",
        *lines(light, [20] * 48, times=HOURS, form="%Y,%m,%d,%H"),
        *lines([-999] * 24, [20] * 24, times=steps("2023-06-16", 1, 60), form="%Y,%m,%d,%H"),
    ]


@pytest.mark.parametrize(("unit", "factor"), [("Wh/m^2", 1), ("MJ/hr", 0.0036), ("kW-hr/m^2", 0.001)])
def test_nasa_power_in_solar_time_is_placed_by_its_longitude(tmp_path, unit, factor):
    series = read_lines(
        tmp_path, nasa_power("LST", unit, LIGHT * factor), column="ghi", timezone="America/Denver"
    )
    assert_is(series, LIGHT, HOURS.tz_localize("-07:00"))
    assert plane_of_array(tmp_path / "series.csv", 0).values.mean() == approx(LIGHT.mean(), rel=0.02)


def test_light_that_peaks_at_night_draws_a_warning(tmp_path):
    assert noted(
        read_lines(tmp_path, nasa_power("UTC", "Wh/m^2", LIGHT), column="ghi"), "7.0 hours before noon"
    )


def epw(
    minutes, place="Town,-,XXX,Made up,0,20.0,80.0,5.5,10", comments=("COMMENTS 1,", "COMMENTS 2,"), spare=21
):
    return [
        f"LOCATION,{place}",
        *(
            "DESIGN CONDITIONS,0",
            "TYPICAL/EXTREME PERIODS,0",
            "GROUND TEMPERATURES,0",
            "HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0",
        ),
        *comments,
        f"DATA PERIODS,1,{len(minutes)},Data,Wednesday,6/14,6/15",
        *(
            f"{time:%Y,%m,%d},{time.hour + 1},{minute},?,21.5{',0' * 6},{light + at}{',0' * spare}"
            for time, light in zip(HOURS, LIGHT, strict=True)
            for at, minute in enumerate(minutes)
        ),
    ]


@pytest.mark.parametrize(
    ("minutes", "options", "zone"),
    [
        ([30, 60], {}, "+05:30"),
        ([0, 15, 30, 45], {}, "+05:30"),
        ([15, 30, 45, 0], {}, "+05:30"),
        ([60] * 6, {}, "+05:30"),
        ([0], {"spare": 18}, "+05:30"),
        ([60], {"spare": 24}, "+05:30"),
        ([60], {"comments": ()}, "+05:30"),
        ([60], {"place": "Town, Old,-,XXX,Made up,0,20.0,80.0,5.5,10"}, "+05:30"),
        ([0], {"comments": ("COMMENTS 1,", "COMMENTS 2,Irradiance Time Offset (h):-0.82")}, "UTC"),
        ([0], {"place": "unknown,-,unknown,ECMWF/ERA,unknown,44.0,2.0,1,200"}, "UTC"),
    ],
)
def test_each_record_of_an_epw_file_finds_its_step(tmp_path, minutes, options, zone):
    series = read_lines(tmp_path, epw(minutes, **options), column="ghi")
    expected = (LIGHT[:, None] + np.arange(len(minutes))).ravel()
    assert_is(series, expected, steps(days=2, minutes=60 // len(minutes), zone=zone))


def test_a_stray_row_does_not_cut_an_epw_file_short(tmp_path):
    rows = epw([60])
    with pytest.raises(InputError, match="line 31 is no row of weather"):
        read_lines(tmp_path, [*rows[:30], "checked", *rows[30:]], column="ghi")


@pytest.mark.parametrize(
    ("names", "settings", "zone"),
    [
        (
            "Source,Latitude,Longitude,Time Zone,Elevation,Local Time Zone",
            "NSRDB,27.7,85.3,5.75,1300.5,5.75",
            "+05:45",
        ),
        (
            "Source,Latitude,Longitude,Time Zone,Elevation,Local Time Zone",
            "NSRDB,47.5,-52.7,0,70,-3.5",
            "UTC",
        ),
        ("Latitude,Longitude,Time Zone,Elevation", "47.5,-52.7,-3.5,70", "-03:30"),
    ],
)
@pytest.mark.parametrize("minutes", [30, 60])
def test_nsrdb_is_in_the_zone_of_its_stamps(tmp_path, names, settings, zone, minutes):
    times = steps(days=2, minutes=minutes)
    rows = [
        names,
        settings,
        "Year,Month,Day,Hour,Minute,GHI,Tdry",
        *lines(load_kw(times), load_kw(times), times=times, form="%Y,%m,%d,%H,%M"),
    ]
    series = read_lines(tmp_path, rows, column="ghi", timezone="Europe/Berlin")
    assert_is(series, load_kw(times), times.tz_localize(zone))
    assert series.unit == "W/m²" and series.location
