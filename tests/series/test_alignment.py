"""Series of different steps, years and zones on one set of steps."""

import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from netbess.errors import InputError
from netbess.series.align import align
from netbess.series.model import Location, Series
from netbess.series.read import read_series


def dated(start, count, minutes=60, zone=None, values=np.arange, **more):
    times = pd.date_range(start, periods=count, freq=f"{minutes}min", tz=zone)
    values = values(count) if values is np.arange else values(times)
    return Series(f"from {start}", np.asarray(values, float), times, minutes, timezone=zone, **more)


def undated(values):
    return Series("undated", np.asarray(values, float))


def beside(price, other, **options):
    aligned = align({"price": price, "other": other}, lead="price", **options)
    return pd.Series(aligned.values["other"], aligned.clock), " ".join(aligned.notes)


def at_noon(times):
    return times.hour == 11  # of UTC, at 15° east


LEAP_YEAR = dated("2024-01-01", 8784, zone="Europe/Berlin")


def test_a_typical_year_in_utc_shines_at_local_noon_on_every_day_of_a_leap_year():
    sun = dated("2023-01-01", 8760, zone="UTC", values=at_noon, typical=True, location=Location(50, 15))
    values, notes = beside(LEAP_YEAR, sun)
    assert values.sum() == 366
    assert values["2024-02-29 12:00"] == values["2024-07-01 13:00"] == 1
    assert "moved from UTC to Europe/Berlin" in notes and "29 February repeats the 28th" in notes


def test_a_year_of_8760_hours_repeats_28_february_in_a_leap_year():
    values, _ = beside(LEAP_YEAR, undated(np.arange(8760) // 24))
    assert values[[f"2024-{day} 12:00" for day in ("02-28", "02-29", "03-01", "12-31")]].tolist() == [
        58,
        58,
        59,
        364,
    ]


def test_a_leap_year_drops_29_february_in_another_year():
    days = dated("2024-01-01", 8784, values=lambda times: times.day)
    values, _ = beside(dated("2023-01-01", 8760), days)
    assert (values == values.index.day).all()


def test_one_day_of_prices_takes_its_own_date_from_a_year_of_load():
    values, _ = beside(dated("2024-03-02", 24), dated("2017-01-01", 8760))
    assert values.tolist() == list(range(60 * 24, 61 * 24))


def test_series_in_two_zones_meet_at_the_same_instant():
    values, _ = beside(dated("2024-07-02", 24, zone="Europe/Berlin"), dated("2024-07-01", 72, zone="UTC"))
    assert values.iloc[0] == 22


def test_a_local_load_of_another_year_keeps_its_hour_of_the_clock_in_summer_and_winter():
    load = dated("2012-01-01", 8784, zone="Europe/Berlin", values=lambda times: times.hour)
    values, _ = beside(LEAP_YEAR, load)
    months = values[values.index.month.isin([1, 7])]
    assert (months == months.index.hour).all()


def test_an_undated_day_follows_the_clock_through_a_day_of_25_hours():
    values, _ = beside(dated("2024-10-27", 25, zone="Europe/Berlin"), undated(range(24)))
    assert values.tolist() == [0, 1, 2, *range(2, 24)]


def test_the_days_of_prices_stamped_in_utc_follow_the_studys_zone():
    price = dated("2024-07-01 07:00", 24, zone="UTC")
    values, _ = beside(price, undated(range(24)), timezone="America/Los_Angeles")
    assert values.tolist() == list(range(24))


@given(st.sampled_from([5, 15, 30, 60]), st.sampled_from([1, 5, 10, 15, 20, 30, 60, 120]), st.integers(0, 99))
def test_a_change_of_step_keeps_the_energy(price_minutes, load_minutes, seed):
    random = np.random.default_rng(seed)
    load = dated(
        "2024-01-01", 1440 // load_minutes, load_minutes, values=lambda times: random.random(len(times))
    )
    values, _ = beside(dated("2024-01-01", 1440 // price_minutes, price_minutes), load)
    assert values.mean() == approx(load.values.mean())


def test_quarter_hours_of_load_keep_their_peak_beside_hourly_prices():
    aligned = align({"p": dated("2024-01-01", 24), "l": dated("2024-01-01", 96, 15)}, lead="p")
    assert (aligned.step_h, aligned.values["l"].max()) == (0.25, 95)
    assert aligned.values["p"][:5].tolist() == [0, 0, 0, 0, 1]


def test_undated_energies_become_power_by_the_step_that_they_turn_out_to_have(tmp_path):
    (tmp_path / "meter.csv").write_text("kWh\n" + "10\n" * 96)
    values, _ = beside(dated("2024-01-01", 24), read_series(tmp_path / "meter.csv"))
    assert values.tolist() == [40] * 96


def test_start_date_gives_undated_series_a_calendar():
    aligned = align({"x": undated(range(48))}, lead=None, start_date=datetime.date(2024, 5, 6))
    assert aligned.clock[-1] == pd.Timestamp("2024-05-07 23:00")


def test_a_series_that_misses_part_of_the_horizon_is_refused_by_that_range():
    with pytest.raises(InputError, match="nothing for 2024-01-03 00:00 to 2024-01-03 23:00"):
        beside(dated("2024-01-01", 72), dated("2024-01-01", 48))


@pytest.mark.parametrize("count", [23, 25])
def test_undated_series_of_different_lengths_are_refused(count):
    with pytest.raises(InputError, match=f"{count}"):
        beside(undated(range(24)), undated(range(count)))


@pytest.mark.parametrize(("start", "hours"), [("2025-03-30", 24), ("2025-10-25", 72), ("2025-04-01", 6000)])
def test_series_with_the_same_stamps_stay_in_step_through_a_clock_change(start, hours):
    values, _ = beside(dated(start, hours), dated(start, hours), timezone="Europe/Berlin")
    assert values.tolist() == list(range(hours))


def test_a_series_with_no_zone_and_the_prices_own_span_loses_no_hour_in_spring():
    values, _ = beside(dated("2025-03-29", 72, zone="Europe/Berlin"), dated("2025-03-29", 72))
    assert values.tolist() == list(range(72))
