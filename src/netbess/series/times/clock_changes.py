"""Local stamps placed in their zone, or in one whose clock changes explain their gaps and repeats."""

from itertools import product

import numpy as np
import pandas as pd

from netbess.arrays import Floats, Ints
from netbess.errors import InputError, counted
from netbess.series.times.likely_zones import name_the_zone, zones_like, zones_with_25_hours
from netbess.series.zones import (
    STAND_INS,
    TOLD_BY_CHANGES,
    offsets_h,
    on_steady_clock,
    standard_zone,
    zone_of,
    zone_with_summer_time,
)

_MINUTE = pd.Timedelta(minutes=1)

Placed = tuple[pd.DatetimeIndex, str | None, list[str]]  # the times, their zone if it is known, and notes


def localise(
    times: pd.DatetimeIndex,
    values: Floats,
    step: int,
    shift: pd.Timedelta,
    stated: str | None,
    asked: str | None,
) -> Placed:
    """Place the steps' starts, given the zone that the file states and the one that the user asks for.

    `shift` is how much later the stamps were written. A start that the clock skips becomes NaT.
    """
    if stated and stated.startswith("UTC"):
        local = asked if asked and standard_zone(asked) == stated else zone_with_summer_time(stated) or asked
        if stated != "UTC" and len(_odd_times(times, values, step)):  # "GMT+1" may well mean local time
            placed, zone, notes = _by_changes(times, values, step, shift, local)
            if placed.tz and _misfit(placed, values, step) < _misfit(times, values, step):
                return placed.tz_convert(zone_of(asked)) if asked else placed, asked or zone, notes
        zone = asked or stated
        return times.tz_localize(zone_of(stated)).tz_convert(zone_of(zone)), zone, []
    zone = zone_written_in(stated, asked)
    placed, found, notes = _by_changes(times, values, step, shift, zone)
    if not asked or zone == asked or placed.tz is None:
        return placed, found, notes
    return (
        placed.tz_convert(zone_of(asked)),
        asked,
        [*notes, f"its stamps are in {zone}, and are shown in {asked}"],
    )


def zone_written_in(stated: str | None, asked: str | None) -> str | None:
    """Return the zone of a file's stamps. The user's may refine the file's, as Europe/Madrid does CET."""
    if not stated or not asked:
        return stated or asked
    homonym = stated.startswith("America/") and asked.startswith(("Asia/", "Australia/"))  # CST, EST, PST
    alike = standard_zone(stated) == standard_zone(asked) and not stated.startswith("UTC")
    return asked if alike or homonym else stated


def from_midnights(
    times: pd.DatetimeIndex, midnights: pd.DatetimeIndex, zone: str | None, name: str
) -> Placed:
    """Place periods that are counted from each local midnight, through days of 23 and 25 hours."""

    def counted_in(name: str) -> pd.DatetimeIndex:
        first = np.ones(len(times), bool)
        return midnights.tz_localize(zone_of(name), first, "shift_forward") + (times - midnights)

    def misfit(times: pd.DatetimeIndex) -> int:
        gaps = minutes_between(times.sort_values())
        return int((gaps != np.median(gaps)).sum())

    local = min(map(counted_in, [zone] if zone else TOLD_BY_CHANGES + STAND_INS), key=misfit)
    if np.ptp(offsets_h(local)) > 0:
        if zone:
            return local, zone, []
        cure = name_the_zone(zones_like(str(local.tz), midnights, to_the_hour=False))
        return local, None, [f"has days of 23 or 25 hours, but names no time zone; {cure}"]
    if (times - midnights).max() >= pd.Timedelta(days=1):
        day = midnights[(times - midnights).argmax()]
        zones = zones_with_25_hours(day.date())
        raise InputError(
            f"{name}: {day:%Y-%m-%d} has 25 hours, which it hasn't in {zone or 'any usual zone'}; "
            + (name_the_zone(zones) if zones else "correct its date, or remove the hour that is too many")
        )
    return (local, zone, []) if zone else (times, None, [])


def minutes_between(times: pd.DatetimeIndex) -> Ints:
    return np.asarray((times[1:] - times[:-1]) // pd.Timedelta(minutes=1))


def _by_changes(
    times: pd.DatetimeIndex, values: Floats, step: int, shift: pd.Timedelta, zone: str | None
) -> Placed:
    steady = _misfit(times, values, step)
    if step > 60:
        return times, None, []
    odd = _odd_times(times, values, step)
    # An interval's end may be told by either clock, and by one in spring and the other in autumn.
    pairs = product(dict.fromkeys((0, shift // _MINUTE)), repeat=2)
    names = [zone] if zone else TOLD_BY_CHANGES + STAND_INS
    trials = [
        (name, _on_wall_clock(times + (lag := _by_half_year(times, lags)), name) - lag)
        for name, lags in sorted(product(names, pairs), key=lambda trial: len(set(trial[1])))
        if (odd + _by_half_year(odd, lags)).tz_localize(zone_of(name), "NaT", "NaT").hasnans
    ]
    name, local = min(trials, key=lambda trial: _misfit(trial[1], values, step), default=("", times))
    if not trials or local.isna().all() or _misfit(local, values, step) > steady:
        if not zone:
            return times, None, []
        local = on_steady_clock(times, zone)
        note = (
            f"its stamps ignore the clock changes of {zone}, so they keep one offset from UTC; "
            'if they follow them, with 24 hours of rows on every day, set clock = "local"'
        )
        return local, zone, [note] * bool(np.ptp(offsets_h(local)))
    notes = []
    if not zone and name in TOLD_BY_CHANGES:
        zone = name
        notes.append(f"its clock changes show the zone {name}, or one with the same clock")
    elif not zone:
        cure = name_the_zone(zones_like(name, times))
        notes.append(f"names no time zone, but its clock changes like that of {name}; {cure}")
    if local.hasnans:
        notes.append(
            f"left out {counted(local.isna().sum(), 'row')} in the hour that the clock skips in spring"
        )
    if local.dropna().nunique() > times[local.notna()].nunique():
        notes.append("kept both runs of the hour that the clock repeats in autumn")
    return local, zone, notes


def _by_half_year(times: pd.DatetimeIndex, minutes: tuple[int, ...]) -> pd.TimedeltaIndex:
    """Return the first of two lengths for each time up to June, and the second for each after it."""
    return pd.to_timedelta(np.where(times.month <= 6, *minutes), unit="min")


def _odd_times(times: pd.DatetimeIndex, values: Floats, step: int) -> pd.DatetimeIndex:
    """Return the times that are doubled, empty or left out: those that a clock change may explain."""
    distinct = times.unique().sort_values()
    left_out = distinct[:-1][minutes_between(distinct) > step] + pd.Timedelta(minutes=step)
    return times[times.duplicated() | np.isnan(values)].append(left_out)


def _on_wall_clock(times: pd.DatetimeIndex, zone: str) -> pd.DatetimeIndex:
    return times.tz_localize(zone_of(zone), ambiguous=~times.duplicated(), nonexistent="NaT")


def _misfit(times: pd.DatetimeIndex, values: Floats, step: int) -> float:
    """Count what a reading of the stamps leaves unexplained: repeats, holes, and values with no time."""
    dropped = values[times.isna()]
    gaps = minutes_between(times.dropna().sort_values())
    holes = np.maximum(gaps // step - 1, 0).sum() + np.isnan(values[times.notna()]).sum()
    return float(holes + 2 * (gaps == 0).sum() + 0.5 * np.isfinite(dropped).sum())
