"""One series' mean over each step of a horizon."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from netbess.arrays import Floats, Ints
from netbess.errors import InputError
from netbess.series.model import Series
from netbess.series.values.gaps import MAX_GAP_MINUTES
from netbess.series.zones import standard_offset_h

_ELSEWHERE_H = 3.5  # no zone is further than this from its sun
_WITHIN_A_SEASON = pd.Timedelta(days=200)
_SECOND = pd.Timedelta(seconds=1)


@dataclass(frozen=True, eq=False)
class Horizon:
    anchor: Series  # whose span it is
    times: pd.DatetimeIndex
    step_minutes: float
    dated: bool  # if not, `times` serve only to count days

    @property
    def minutes(self) -> float:
        return len(self.times) * self.step_minutes

    @property
    def starts_a_year(self) -> bool:
        return self.times[0].dayofyear == 1


def values_on(horizon: Horizon, series: Series) -> tuple[Floats, list[str]]:
    """Return the series by step of the horizon, and notes on what that took."""
    step_s, own_s = round(60 * horizon.step_minutes), round(60 * (series.step_minutes or 60))
    notes = []
    if own_s != step_s:
        verb = "averaged over" if own_s < step_s else "held through"
        notes.append(f"its steps of {own_s / 60:g} minutes are {verb} the study's of {step_s / 60:g}")
    same_span = len(series.values) * own_s == len(horizon.times) * step_s
    if (series.times is None and same_span) or (series is horizon.anchor and not series.typical):
        elapsed = np.arange(len(horizon.times)) * step_s
        seconds = _slices(elapsed, step_s, own_s)
    elif series.times is None:
        seconds = _by_time_of_day(horizon, series, step_s, own_s)
        notes.append("its one day is repeated every day")
    else:
        seconds, remarks = _by_date(horizon, series, step_s, own_s)
        notes += remarks
    values = series.values[seconds // own_s].mean(axis=1)
    return values, [f"{series.name}: {note}" for note in notes]


def _slices(starts: Ints, step_s: int, own_s: int) -> Ints:
    """Cut each step into slices that lie within one step of the series: (step, slice) seconds."""
    width = math.gcd(step_s, own_s, int(np.gcd.reduce(starts)))
    return starts[:, None] + np.arange(0, step_s, width)


def _by_time_of_day(horizon: Horizon, series: Series, step_s: int, own_s: int) -> Ints:
    if len(series.values) * own_s != 86_400 or horizon.minutes < 23 * 60 or not _has_whole_days(horizon):
        raise InputError(
            f"{series.name}: has no dates and {len(series.values):,} steps of {own_s / 60:g} minutes, but "
            f"{horizon.anchor.name} has {len(horizon.anchor.values):,} of {horizon.anchor.step_minutes:g}; "
            "give it the same span, one day or one year, or set step_minutes"
        )
    wall = horizon.times.tz_localize(None)
    return _slices(np.asarray((wall - wall.normalize()) // _SECOND), step_s, own_s) % 86_400


def _has_whole_days(horizon: Horizon) -> bool:
    """Without dates, 25 steps beside 24 are a slip, not a day and an hour."""
    return horizon.anchor.times is not None or horizon.minutes % 1440 == 0


def _by_date(horizon: Horizon, series: Series, step_s: int, own_s: int) -> tuple[Ints, list[str]]:
    """Look each step up at the same time, else at the same date and time in the nearest year that has it."""
    wanted, first, notes = _on_one_clock(horizon, series)
    span_s = len(series.values) * own_s
    seconds = _slices(np.asarray((wanted - first) // _SECOND), step_s, own_s)
    moments = first + pd.to_timedelta(seconds.ravel(), unit="s")
    found = seconds.ravel().copy()
    outside = (found < 0) | (found >= span_s)
    last = first + span_s * _SECOND
    shifts = range(first.year - wanted[-1].year, last.year - wanted[0].year + 1)
    moved = np.zeros(len(found), bool)
    for years in sorted(filter(None, shifts), key=abs):
        if not outside.any():
            break
        trial = np.asarray((moments + pd.DateOffset(years=years) - first) // _SECOND)
        fits = outside & (trial >= 0) & (trial < span_s)
        found[fits] = trial[fits]
        moved |= fits
        outside &= ~fits
    if moved.any():
        notes += _other_year(series, moments[moved], moved.mean())
    if outside.any():
        _refuse_uncovered(horizon, series, outside.reshape(seconds.shape))
        covered = np.flatnonzero(~outside)
        found = found[np.clip(np.arange(len(found)), covered[0], covered[-1])].clip(0, span_s - 1)
        notes.append("falls short of the study by two hours or less, so its nearest value is held")
    return found.reshape(seconds.shape), notes


def _on_one_clock(horizon: Horizon, series: Series) -> tuple[pd.DatetimeIndex, pd.Timestamp, list[str]]:
    """Return the study's steps and the series' start, both by the series' own clock, without summer time."""
    own, times = series.times, horizon.times
    assert own is not None
    first = _standard_time(own)[0]
    if times.tz is None:
        return times, first, []
    if not series.timezone:
        wanted, notes = _without_a_zone(horizon, own)
        return wanted, first, notes
    own_h, study_h = standard_offset_h(own), standard_offset_h(times)
    wanted = times.tz_convert(None) + pd.Timedelta(hours=own_h)
    if series.location and str(times.tz) != "UTC":
        sun_h = round(series.location.longitude / 15)
        if abs((sun_h - study_h + 12) % 24 - 12) > _ELSEWHERE_H:
            note = f"is for a place far from {times.tz}, so it is matched by local time, noon to noon"
            return wanted + pd.Timedelta(hours=study_h - sun_h), first, [note]
    return wanted, first, [f"moved from {series.timezone} to {times.tz}"] * (own_h != study_h)


def _without_a_zone(horizon: Horizon, own: pd.DatetimeIndex) -> tuple[pd.DatetimeIndex, list[str]]:
    """Return the study's steps as a series that names no zone would stamp them."""
    times, written = horizon.times, None if horizon.anchor.typical else horizon.anchor.times
    short = own.tz is None and own[-1] - own[0] < _WITHIN_A_SEASON
    if own.tz is None and written is not None and written.tz is None and (short or own[0] == written[0]):
        return written[0] + (times - times[0]), []  # neither shows a clock change, so like stamps match
    if short and own[0] == times[0].tz_localize(None) and own[-1] - own[0] == times[-1] - times[0]:
        return own[0] + (times - times[0]), []
    if short:
        return times.tz_localize(None), ["names no time zone, so it is read by the study's clock"]
    return _standard_time(times), ["names no time zone, so it is read in the study's standard time"]


def _standard_time(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return (
        times if times.tz is None else times.tz_convert(None) + pd.Timedelta(hours=standard_offset_h(times))
    )


def _other_year(series: Series, moments: pd.DatetimeIndex, share: float) -> list[str]:
    own = series.times
    assert own is not None
    origin = "a typical year" if series.typical else f"{own[0]:%Y-%m-%d} to {own[-1]:%Y-%m-%d}"
    if share < 0.5:
        return [f"covers {origin}; steps outside that take the same date and time of the year that it has"]
    note = f"covers {origin}, and is matched by date and time of day, not by weekday"
    repeated = _has_leap_day(moments) and not _has_leap_day(pd.date_range(own[0].date(), own[-1].date()))
    return [note + ("; 29 February repeats the 28th" if repeated else "")]


def _has_leap_day(times: pd.DatetimeIndex) -> bool:
    return bool(((times.month == 2) & (times.day == 29)).any())


def _refuse_uncovered(horizon: Horizon, series: Series, outside: np.ndarray) -> None:
    """Let through only a shortfall of two hours or less at the horizon's ends."""
    covered = np.flatnonzero(~outside.ravel())
    minutes = outside.mean(axis=1).sum() * horizon.step_minutes
    if len(covered) and minutes <= MAX_GAP_MINUTES and np.ptp(covered) + 1 == len(covered):
        return
    own, missing = series.times, horizon.times[outside.any(axis=1)]
    assert own is not None
    raise InputError(
        f"{series.name}: covers {own[0]:%Y-%m-%d %H:%M} to {own[-1]:%Y-%m-%d %H:%M}, so it has nothing for "
        f"{missing[0]:%Y-%m-%d %H:%M} to {missing[-1]:%Y-%m-%d %H:%M} of {horizon.anchor.name}, in any year; "
        "extend the one or shorten the other"
    )
