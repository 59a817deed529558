"""From stamped rows to even steps: order, interval ends, clock changes, repeats and gaps."""

import datetime
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from netbess.arrays import Floats, Ints
from netbess.errors import InputError, counted
from netbess.series.model import MAX_STEPS, TYPICAL_YEAR
from netbess.series.times.clock_changes import (
    from_midnights,
    localise,
    minutes_between,
    zone_written_in,
)
from netbess.series.times.even_days import on_the_local_clock, zone_with_that_habit
from netbess.series.times.likely_zones import name_the_zone, zones_like, zones_that_repeat
from netbess.series.times.stamps import Stamps
from netbess.series.values.gaps import MAX_FILLED_SHARE
from netbess.series.zones import standard_zone, zone_of

_MINUTE = pd.Timedelta(minutes=1)
_RUN = 8  # this many equal steps in a row are a step of the file, not gaps


@dataclass(frozen=True, eq=False)
class Rows:
    """Values in the file's order, with NaN where one is missing."""

    name: str
    values: Floats
    label: Callable[[int], str]  # names a row: "line 12"
    advice: Callable[[int, int], str] = lambda *_: ""  # how to tell two rows with one time apart
    adds: bool = True  # two hours' values can have been summed, as those of a price can't
    cumulative: bool = False  # readings of a register, each of which holds for a moment and not for a step


@dataclass(frozen=True, eq=False)
class Timeline:
    values: Floats  # by step; NaN in gaps
    row_minutes: Floats | None  # by step: how long the file's row lasts, where that is known
    step_minutes: float | None = None
    times: pd.DatetimeIndex | None = None
    timezone: str | None = None
    typical: bool = False
    notes: tuple[str, ...] = ()


def dated_timeline(
    rows: Rows, stamps: Stamps, timezone: str | None, ending: bool | None, clock: str | None = None
) -> Timeline:
    """Put dated rows on even steps. The user's `ending` outranks the header's.

    `clock` is "local" or "standard" where it is known whether the stamps follow summer time.
    """
    assert stamps.times is not None
    order = _rows_to_read(stamps.times, rows.values)
    step = _step_minutes(stamps.times[order], rows.name)
    order, times, notes = _on_the_step(rows, order, stamps.times[order].round("min"), step)
    if times.tz and stamps.zone:
        times = times.tz_convert(zone_of(stamps.zone))
    if ending is None:
        ending = _ends_intervals(times, step) if stamps.ending is None else stamps.ending
        notes += ['stamps end their interval (if not, set stamps = "start")'] * ending
    shift = step * _MINUTE * int(ending)
    times, typical = as_one_year(times - shift)
    zone, written = timezone or stamps.zone, zone_written_in(stamps.zone, timezone)
    if clock and times.tz is None and not written:
        like = clock == "local" and zone_with_that_habit(times, rows.values[order])
        cure = name_the_zone(zones_like(like, times, to_the_hour=False) if like else ())
        raise InputError(f'{rows.name}: clock = "{clock}" needs a time zone; {cure}')
    if clock == "standard" and times.tz is None and written:
        times = times.tz_localize(zone_of(standard_zone(written)))
    if times.tz is None and stamps.midnights is not None:
        counted_in = zone if (written or "").startswith("UTC") else written
        times, _, remarks = from_midnights(times, stamps.midnights[order], counted_in, rows.name)
        times = times.tz_convert(zone_of(zone)) if zone else times
        notes += remarks
    elif times.tz is None:
        if step <= 60 and not rows.cumulative:
            rows, order, times, remarks = _with_uneven_days(rows, order, times, written, clock == "local")
            notes += remarks
        lag = step * _MINUTE if stamps.from_one else shift  # hours from 1 are numbered by their end
        times, zone, remarks = localise(times, rows.values[order], step, lag, stamps.zone, timezone)
        notes += remarks
    else:
        times = times.tz_convert(zone_of(zone or "UTC"))
    notes += [f"months of several years make one typical year, shown as {times[0].year}"] * typical
    order, times = order[times.notna()], times[times.notna()]
    order, times, remarks = _in_order(rows, order, times, None if stamps.zone else stamps.times - shift)
    values, row_minutes, times, spread = _spread(rows, order, times, step)
    notes = [f"{rows.name}: {note}" for note in (*notes, *remarks, *spread)]
    return Timeline(values, row_minutes, step, times, zone, typical or stamps.typical, tuple(notes))


def undated_timeline(rows: Rows, stamps: Stamps, step_minutes: float | None) -> Timeline:
    """Put rows in the order of their hours or step numbers, where each has its own."""
    values, notes, count = rows.values, [], stamps.count
    if count is not None and len(set(count)) > 1:
        distinct, repeats = np.unique(count, return_counts=True)
        stride = float(np.median(np.diff(distinct)))
        if stamps.count_minutes:
            step_minutes = round(stride * stamps.count_minutes) or None
        if stamps.count_minutes == 60 and step_minutes:
            stride = step_minutes / 60  # 0.33 is a rounded third of an hour
        positions = np.round((count - distinct[0]) / stride).astype(np.intp)
        from_midnight = f"{rows.name}: has no dates, so its first row is taken to start at midnight"
        if _is_one_night(count * (stamps.count_minutes or 60), step_minutes or 60):
            notes.append(from_midnight)
        elif repeats.max() == 1 and positions.max() < MAX_STEPS and len(set(positions)) == len(count):
            values = np.full(positions.max() + 1, np.nan)
            values[positions] = rows.values
            notes += [f"{rows.name}: rows were put in order of time"] * bool((np.diff(count) < 0).any())
            if stamps.count_minutes and distinct[0] > stride and len(values) * (step_minutes or 0) != 1440:
                notes.append(from_midnight)
        elif not _is_cyclic(positions):
            second = int(pd.Index(count).duplicated().argmax())
            first = int(np.argmax(count == count[second]))
            raise InputError(
                f"{rows.name}: {rows.label(first)} and {rows.label(second)} have the same hour or step"
                + rows.advice(first, second)
            )
        elif np.diff(positions).min() >= 0 and (advice := rows.advice(0, 1)):
            raise InputError(f"{rows.name}: each hour or step has {repeats[0]} rows{advice}")
    spans = np.full(len(values), step_minutes) if step_minutes else None
    return Timeline(values, spans, step_minutes, notes=tuple(notes))


def _with_uneven_days(
    rows: Rows, order: Ints, times: pd.DatetimeIndex, zone: str | None, known: bool
) -> tuple[Rows, Ints, pd.DatetimeIndex, list[str]]:
    """Give the days on which the clock changes their 23 and 25 hours, where the file gives them 24."""
    values = rows.values[order]
    if (zone or "").startswith("UTC") or times.max() - times.min() > MAX_STEPS * 60 * _MINUTE / 2:
        return rows, order, times, []
    if not zone:
        like = rows.adds and times.is_unique and zone_with_that_habit(times, values)
        if not like:
            return rows, order, times, []
        zones = zones_like(like, times, to_the_hour=False)
        cure = name_the_zone(one for one in zones if on_the_local_clock(times, values, one, False, True))
        note = f"has a 0 or a doubled hour where the clock changes in {like}; to have it mended, {cure}"
        return rows, order, times, [note]
    mended = on_the_local_clock(times, values, zone, known, rows.adds)
    if not mended:
        return rows, order, times, []
    order, label, advice = order[mended.rows], rows.label, rows.advice
    rows = replace(
        rows,
        values=rows.values[order] * mended.shares,
        label=lambda row: label(order[row]),
        advice=lambda first, second: advice(order[first], order[second]),
    )
    undo = '; if its stamps ignore summer time, set clock = "standard"' * (not known and times.is_unique)
    return rows, np.arange(len(order)), mended.times, [note + undo for note in mended.notes]


def _rows_to_read(times: pd.DatetimeIndex, values: Floats) -> Ints:
    """Return the rows oldest first, and only the filled ones of a column with longer steps than its file."""
    order = np.arange(len(values))
    if np.sign(np.diff(np.unique(times.asi8, return_index=True)[1])).sum() < 0:
        order = order[::-1]  # newest first, so that the second of a doubled hour comes first too
    filled = order[~np.isnan(values[order])]
    strides = np.abs(np.diff(filled))
    spaced = len(filled) > _RUN and 1 < strides.min() == np.median(strides)
    return filled if spaced and np.median(minutes_between(times[filled])) <= 60 else order


def _is_one_night(minutes: Floats, step_minutes: float) -> bool:
    """Whether the rows run step by step over midnight, for less than a day."""
    strides = np.diff(minutes)
    in_a_row = np.abs(strides % 1440 - step_minutes) < 1
    return bool(in_a_row.all() and (strides < 0).any() and len(minutes) * step_minutes < 1440)


def _is_cyclic(positions: Ints) -> bool:
    """Whether hours run round the clock day after day, or each has the same number of rows."""
    counts = np.bincount(np.unique(positions, return_inverse=True)[1])
    return bool(counts.min() > 1 or (np.diff(positions) % len(counts) == 1).all())


def _in_runs(gaps: Ints) -> np.ndarray:
    run = np.cumsum(np.r_[True, gaps[1:] != gaps[:-1]])[: len(gaps)]
    return np.bincount(run)[run] >= _RUN


def _step_minutes(times: pd.DatetimeIndex, name: str) -> int:
    distinct = times.unique().sort_values()
    if len(distinct) > 2 and (usual := (distinct[1:] - distinct[:-1]).median()) < _MINUTE * 0.9:
        raise InputError(f"{name}: its rows are {usual.seconds} seconds apart; a step is a minute at least")
    gaps = minutes_between(distinct.round("min").unique())
    if not len(gaps):
        return 60
    lengths, counts = np.unique(gaps, return_counts=True)
    step = int(gaps[_in_runs(gaps)].min(initial=lengths[counts.argmax()]))
    if step > 1440:
        raise InputError(f"{name}: its rows are {step / 1440:g} days apart; a step can be a day at most")
    return step


def _on_the_step(
    rows: Rows, order: Ints, times: pd.DatetimeIndex, step: int
) -> tuple[Ints, pd.DatetimeIndex, list[str]]:
    """Move stamps such as 23:59 by their minute, and leave out a few extra rows between whole steps."""
    if not 5 <= step <= 60 or 60 % step:
        return order, times, []
    minutes = np.asarray(times.minute)
    usual = np.bincount(minutes % step).argmax()
    off = (minutes - (0 if usual in (1, step - 1) else usual) + 1) % step - 1
    moved = times - pd.to_timedelta(off * (np.abs(off) == 1), unit="min")
    extra = (off > 1) | ((off != 0) & moved.isin(times[off == 0]))
    if extra.mean() > MAX_FILLED_SHARE:
        return order, times, []
    notes = ["stamps that are a minute off the step were moved onto it"] * bool(off[~extra].any())
    if extra.any():
        notes.append(
            f"left out {counted(extra.sum(), 'row')} between whole steps, from {rows.label(order[extra][0])}"
        )
    return order[~extra], moved[~extra], notes


def _ends_intervals(times: pd.DatetimeIndex, step: int) -> bool:
    """Whether the stamps run from one step after midnight to midnight."""
    first, last = times.min(), times.max()
    return step < 1440 and first - first.normalize() == step * _MINUTE and last == last.normalize()


def as_one_year(times: pd.DatetimeIndex) -> tuple[pd.DatetimeIndex, bool]:
    """Give one calendar to a typical year, whose months come from different years."""
    if (
        times.max() - times.min() < pd.Timedelta(days=367)
        and not (abs(times[1:] - times[:-1]).days > 300).any()
    ):
        return times, False  # no jump of a year, which spares the slow calendar fields below
    moments = ((times.month * 31 + times.day) * 24 + times.hour) * 60 + times.minute
    seams = np.diff(moments)[np.diff(times.year) != 0]
    runs_on = len(seams) > 0 and bool(((seams > 0) & (seams <= 4 * 1440)).all() and times.month.nunique() > 1)
    whole = times.month.nunique() == 12 and times.max() - times.min() >= pd.Timedelta(days=367)
    if not (whole or runs_on) or moments.nunique() < times.nunique():
        return times, False
    leap_day = (times.month == 2) & (times.day == 29)
    year = TYPICAL_YEAR + int(times[leap_day].hour.nunique() == 24)
    day = np.where(leap_day & (year == TYPICAL_YEAR), 28, times.day)
    dates = pd.DatetimeIndex(pd.to_datetime(pd.DataFrame({"year": year, "month": times.month, "day": day})))
    wall = dates + (times.tz_localize(None) - times.tz_localize(None).normalize())
    return wall.tz_localize(datetime.timezone(times[0].utcoffset()) if times.tz else None), True


def _in_order(
    rows: Rows, order: Ints, times: pd.DatetimeIndex, written: pd.DatetimeIndex | None
) -> tuple[Ints, pd.DatetimeIndex, list[str]]:
    """Sort by time, and drop rows that only repeat another. `written` are stamps that name no zone."""
    ranks = np.lexsort((np.isnan(rows.values[order]), times.asi8))
    order, times = order[ranks], times[ranks]
    repeated = times.duplicated()
    notes = ["rows were put in order of time"] * bool((np.diff(order[~repeated]) < 0).any())
    values = rows.values[order]
    clashes = np.flatnonzero(repeated & ~np.isnan(values) & (values != np.roll(values, 1)))
    if len(clashes):
        first, second = order[clashes[0] - 1], order[clashes[0]]
        raise InputError(
            f"{rows.name}: {rows.label(first)} and {rows.label(second)} give different values for "
            f"{times[clashes[0]]:%Y-%m-%d %H:%M}"
            + (rows.advice(first, second) or _cure_for_a_repeat(written, times, second))
        )
    if repeated.any():
        notes.append(
            f"left out {counted(repeated.sum(), 'repeated row')}, from {rows.label(order[repeated][0])}"
        )
    return order[~repeated], times[~repeated], notes


def _cure_for_a_repeat(written: pd.DatetimeIndex | None, placed: pd.DatetimeIndex, row: int) -> str:
    """Offer a zone only if its clock repeats that very time."""
    zones = []
    if written is not None and written.tz is None and row < len(written):
        zones = zones_that_repeat(written[row].to_pydatetime(warn=False))
    if not zones or str(placed.tz) in zones:
        return "; remove one"
    return f"; remove one or, if the clock changes then, {name_the_zone(zones)}"


def _spread(
    rows: Rows, order: Ints, times: pd.DatetimeIndex, step: int
) -> tuple[Floats, Floats, pd.DatetimeIndex, list[str]]:
    """Lay sorted rows on the finest step. A stretch of longer steps holds each value through its step."""
    gaps = minutes_between(times)
    if (gaps % step).any():
        at = int(np.argmax(gaps % step > 0)) + 1
        raise InputError(
            f"{rows.name}: {rows.label(order[at])}: {times[at]:%Y-%m-%d %H:%M} "
            f"is off the step of {step} minutes"
        )
    positions = np.r_[0, np.cumsum(gaps // step)]
    if positions[-1] >= MAX_STEPS:
        raise InputError(
            f"{rows.name}: {times[0]:%Y-%m-%d} to {times[-1]:%Y-%m-%d} in steps of {step} minutes "
            f"is more than the limit of {MAX_STEPS:,} steps"
        )
    lengths = np.where(_in_runs(gaps) & (gaps <= max(step, 60)) & (not rows.cumulative), gaps // step, 1)
    lengths = np.r_[lengths, lengths[-1] if len(lengths) else 1]
    count = positions[-1] + lengths[-1]
    row = np.searchsorted(positions, np.arange(count), side="right") - 1
    values = np.where(np.arange(count) < (positions + lengths)[row], rows.values[order][row], np.nan)
    notes = [f"has steps of {step} and of {lengths.max() * step} minutes; the longer were split"]
    even = pd.date_range(times[0], periods=count, freq=step * _MINUTE)
    return values, lengths[row] * float(step), even, notes * bool(lengths.max() > 1)
