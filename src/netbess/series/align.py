"""One rule for putting series of different steps, years and zones on the same steps."""

import datetime
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from netbess.arrays import Floats
from netbess.errors import InputError
from netbess.series.lookup import Horizon, values_on
from netbess.series.model import MAX_STEPS, TYPICAL_YEAR, Series
from netbess.series.zones import fixed_zone, on_steady_clock, zone_of

FINEST_BORROWED_STEP_MINUTES = 15
_YEAR_MINUTES = (365 * 1440, 366 * 1440)


@dataclass(frozen=True, eq=False)
class Aligned:
    values: dict[str, Floats]  # by step, under the keys given
    clock: pd.DatetimeIndex  # the steps' starts, in the study's zone if there is one
    dated: bool  # if not, the clock's dates are nominal
    step_h: float
    notes: tuple[str, ...]  # of the alignment alone


def align(
    series: Mapping[str, Series],
    *,
    lead: str | None,
    step_minutes: float | None = None,
    timezone: str | None = None,
    start_date: datetime.date | None = None,
) -> Aligned:
    """Put every series on the steps of the lead, or of the best dated one if the lead has no dates.

    `step_minutes` and `start_date` serve series that have none of their own. With no series there is one day.
    """
    if not series:
        day = Series("one day", np.zeros(round(1440 / (step_minutes or 60))))
        alone = align({"": day}, lead="", step_minutes=step_minutes, timezone=timezone, start_date=start_date)
        return replace(alone, values={})
    if max(map(_minutes, series.values())) > 25 * 60:
        series = {key: one if key == lead else _as_any_day(one) for key, one in series.items()}
    ordered = sorted(series, key=lambda key: key != lead)
    dated = [series[key] for key in ordered if series[key].times is not None]
    stepped = {key: _with_step(series[key], step_minutes, dated) for key in ordered}
    anchor = _anchor(list(stepped.values()), start_date)
    if anchor.cut_short and anchor.times is not None:
        raise InputError(
            f"{anchor.name}: has weather only for {anchor.times[0]:%Y-%m-%d} to {anchor.times[-1]:%Y-%m-%d}, "
            "and its other rows are marked as missing; take a file that has the whole span or, "
            "to study only that part, remove those rows"
        )
    zone, notes = _study_zone(anchor, dated, timezone)
    step = min(_step(anchor), max(FINEST_BORROWED_STEP_MINUTES, min(map(_step, stepped.values()))))
    step = step if _step(anchor) % step == 0 else _step(anchor)
    horizon = _horizon(anchor, step, zone, start_date, calendar=bool(dated))
    notes += _doubts(anchor, horizon, start_date, step_minutes, list(series.values()))
    values = {}
    problems: list[str] = []
    for key in series:
        try:
            own = stepped[key] is anchor
            values[key], remarks = values_on(horizon, stepped[key] if own else _dated(stepped[key], horizon))
            notes += remarks
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*dict.fromkeys(problems))
    return Aligned(values, horizon.times, horizon.dated, step / 60, tuple(dict.fromkeys(notes)))


def _as_any_day(series: Series) -> Series:
    """A daily profile with a date in its title must not cut a longer study down to that day."""
    whole = series.titled and _minutes(series) == 1440
    return replace(series, times=None, timezone=None) if whole else series


def _step(series: Series) -> float:
    return series.step_minutes or 60


def _minutes(series: Series) -> float:
    return len(series.values) * _step(series)


def _with_step(series: Series, step_minutes: float | None, dated: list[Series]) -> Series:
    """Give an undated series the study's step, else one that makes it a day, a year or a dated one's span."""
    if series.step_minutes:
        return series
    count = len(series.values)
    spans = [*map(_minutes, dated), *_YEAR_MINUTES, 1440] if dated else []
    fitting = [span / count for span in spans if span / count in (5, 10, 15, 30, 60)]
    step = step_minutes or next(iter(fitting), 60)
    values = series.values * 60 / step if series.per_hour_assumed else series.values
    return replace(series, values=values, step_minutes=step)


def _anchor(series: list[Series], start_date: datetime.date | None) -> Series:
    """Return the series whose span is the horizon. The lead comes first in the list."""
    real = [one for one in series if one.times is not None and not one.typical]
    undated = [one for one in series if one.times is None]
    if real:
        return real[0] if real[0] is series[0] else min(real, key=_minutes)
    return max(undated if undated and start_date else series, key=_minutes)


def _study_zone(anchor: Series, dated: list[Series], timezone: str | None) -> tuple[str | None, list[str]]:
    """Return the zone asked for, else the anchor's, else the best that another series offers."""
    if timezone:
        return timezone, []
    zoned = sorted(
        (one for one in dated if one.timezone), key=lambda one: (one is not anchor, one.timezone == "UTC")
    )
    if not zoned:
        return None, []
    source = zoned[0]
    zone = source.timezone
    if zone == "UTC" and source.location:
        zone = fixed_zone(round(source.location.longitude / 15))
    elif source is anchor:
        return zone, []
    return zone, [f"local time is taken to be {zone}, from {source.name}, as the study names no timezone"]


def _horizon(
    anchor: Series, step: float, zone: str | None, start_date: datetime.date | None, calendar: bool
) -> Horizon:
    count = round(_minutes(anchor) / step)
    if count > MAX_STEPS:
        raise InputError(f"{anchor.name}: {count:,} steps are more than the limit of {MAX_STEPS:,}")
    own = anchor.times
    if own is not None and anchor.typical and _minutes(anchor) in _YEAR_MINUTES:
        start = pd.Timestamp(start_date or own[0].date())
    elif own is None:
        start = pd.Timestamp(
            start_date or datetime.date(TYPICAL_YEAR + (count * step == _YEAR_MINUTES[1]), 1, 1)
        )
    else:
        start = own[0]
    frequency = pd.Timedelta(minutes=step)
    if start.tz and anchor.timezone:
        start = start.tz_convert(zone_of(zone or anchor.timezone))
    elif zone and start.tz:  # its clock changes are known, but not its zone
        start = on_steady_clock(pd.DatetimeIndex([start.tz_localize(None)]), zone)[0]
    elif zone:
        naive = pd.date_range(start, periods=count, freq=frequency)
        start = on_steady_clock(naive if own is not None and not anchor.typical else naive[:1], zone)[0]
    dated = calendar or start_date is not None
    times = pd.date_range(start if dated else start.tz_localize(None), periods=count, freq=frequency)
    return Horizon(anchor, times, step, dated)


def _dated(series: Series, horizon: Horizon) -> Series:
    """Give an undated year its calendar, from 1 January."""
    minutes = _minutes(series)
    in_step = math.isclose(minutes, horizon.minutes) and (
        horizon.anchor.times is None or horizon.starts_a_year
    )
    if series.times is not None or minutes not in _YEAR_MINUTES or in_step:
        return series
    start = f"{TYPICAL_YEAR + (minutes == _YEAR_MINUTES[1])}-01-01"
    times = pd.date_range(start, periods=len(series.values), freq=pd.Timedelta(minutes=_step(series)))
    return replace(series, times=times, typical=True)


def _doubts(
    anchor: Series,
    horizon: Horizon,
    start_date: datetime.date | None,
    step: float | None,
    given: list[Series],
) -> list[str]:
    """Note a calendar that was assumed, and keys that had no effect."""
    real = anchor.times is not None and not anchor.typical
    notes = []
    if horizon.dated and not real and not start_date:
        first = horizon.times[0]
        notes.append(
            f"no series names a year, so the study starts on {first:%A %Y-%m-%d}; set start_date to move it"
        )
    if real and start_date and start_date != horizon.times[0].date():
        notes.append(f"start_date has no effect, because {anchor.name} has its own dates")
    if step and step != horizon.step_minutes and all(one.step_minutes for one in given):
        notes.append(
            f"step_minutes has no effect, because the time stamps give steps of {horizon.step_minutes:g}"
        )
    if not step and not horizon.dated and len(anchor.values) in (48, 96, 288, 17_520, 35_040, 35_136):
        notes += [
            f"{one.name}: has no time stamps, so its {len(one.values):,} steps are hours; "
            "if not, set step_minutes"
            for one in given
            if not one.step_minutes and one.name == anchor.name
        ]
    return notes
