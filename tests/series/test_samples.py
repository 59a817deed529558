"""Public files as they were downloaded."""

import numpy as np
import pytest
from pytest import approx

from netbess.errors import InputError
from netbess.series.align import align
from netbess.series.read import read_series

GHI = {"column": "ghi"}
ROWS = [  # file, options, steps, minutes, mean, least, most
    ("entsoe-2019.csv", {}, 8760, 60, 0.0376666, -0.09001, 0.12146),
    ("entsoe-2024.csv", {}, 8784, 60, 0.0455703, -0.02001, 1.896),
    ("smard-2024.csv", {"column": "Deutschland/Luxemburg"}, 8784, 60, 0.078512, -0.13545, 0.93628),
    (
        "nyiso-25-hour-day.csv",
        {"column": "LBMP", "where": {"Name": "N.Y.C."}},
        25,
        60,
        0.022036,
        0.01181,
        0.03551,
    ),
    ("pjm-2025.csv", {"column": "total_lmp_da", "unit": "USD/MWh"}, 8737, 60, 0.0478744, 0.0118439, 0.548526),
    ("pvgis-tmy.csv", GHI, 8760, 60, 163.911, 0, 971),
    ("nsrdb-tmy.csv", GHI, 8760, 60, 243.258, 0, 1102),
    ("amsterdam.epw", GHI, 8760, 60, 112.155, 0, 861),
    ("pvwatts.csv", {"column": "AC System Output"}, 8760, 60, 0.687634, 0, 3.33333),
    ("office-8760.csv", {}, 8760, 60, 570.776, 183.695, 1366.41),
    ("dervet.csv", {"column": "System Load"}, 8760, 60, 7598.43, 2111.11, 18354.1),
    ("meter-15min.csv", {"timezone": "Europe/Berlin"}, 35136, 15, 159.249, None, 337.8),
]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row[0])
def test_a_public_file_gives_its_known_figures(samples, row):
    file, options, steps, minutes, mean, least, most = row
    found = read_series(samples / "series" / file, **options).summary()
    assert (found["steps"], found["step_minutes"]) == (steps, minutes)
    assert (found["mean"], found["max"]) == approx((mean, most), rel=5e-6)
    if least is None:  # the meter's only zeros stand in an hour that doesn't exist
        assert found["min"] > 0
    else:
        assert found["min"] == approx(least, rel=5e-6)


def test_a_thousands_mark_in_a_german_price_is_not_a_decimal_mark(samples):
    assert read_series(samples / "series/smard-2024.csv", "Slowenien").values.max() == approx(1.02227)


def test_a_file_of_fifteen_zones_names_the_key_that_chooses_one(samples):
    with pytest.raises(InputError, match=r'where = \{ "Name" = .*N\.Y\.C\.'):
        read_series(samples / "series/nyiso-25-hour-day.csv", "LBMP")


def test_prices_per_mwh_under_a_bare_header_draw_a_warning(samples):
    assert "very high" in read_series(samples / "series/pjm-2025.csv", "total_lmp_da").notes[-1]


@pytest.mark.parametrize("file", ["pvgis-tmy.csv", "nsrdb-tmy.csv", "amsterdam.epw"])
def test_the_sun_of_any_weather_file_peaks_near_noon_beside_german_prices(samples, file):
    series = {
        "price": read_series(samples / "series/entsoe-2024.csv"),
        "load": read_series(samples / "series/office-8760.csv"),
        "sun": read_series(samples / "series" / file, "ghi"),
    }
    aligned = align(series, lead="price")
    winter = aligned.clock.month == 1
    assert len(aligned.clock) == 8784
    assert 11.7 < np.average(aligned.clock.hour[winter] + 0.5, weights=aligned.values["sun"][winter]) < 13.1
