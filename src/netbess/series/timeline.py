"""From stamped rows to even steps: order, interval ends, clock changes, repeats and gaps."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from netbess.arrays import Floats, Ints
from netbess.errors import InputError
from netbess.series.model import MAX_STEPS, TYPICAL_YEAR
from netbess.series.stamps import Stamps
from netbess.series.zones import STAND_INS, TOLD_BY_CHANGES, offsets_h, on_steady_clock, zone_of

_MINUTE = pd.Timedelta(minutes=1)
_RUN = 8  # this many equal steps in a row are a step of the file, not gaps


@dataclass(frozen=True, eq=False)
class Rows:
    """Values in the file's order, with NaN where one is missing."""

    name: str
    values: Floats
    label: Callable[[int], str]  # names a row: "line 12"
    advice: Callable[[int, int], str] = lambda *_: ""  # how to tell two rows with one time apart


@dataclass(frozen=True, eq=False)
class Timeline:
    values: Floats  # by step; NaN in gaps
    row_minutes: Floats | None  # by step: how long the file's row lasts, where that is known
    step_minutes: float | None = None
    times: pd.DatetimeIndex | None = None
    timezone: str | None = None
    typical: bool = False
    notes: tuple[str, ...] = ()


def dated_timeline(rows: Rows, stamps: Stamps, timezone: str | None, ending: bool | None) -> Timeline:
    """Put dated rows on even steps. The user's `timezone` and `ending` outrank the header's."""
    assert stamps.times is not None
    order = np.arange(len(rows.values))
    if np.median(np.sign(np.diff(np.unique(stamps.times.asi8, return_index=True)[1])).tolist() or [1]) < 0:
        order = order[::-1]  # newest first, so that the second of a doubled hour comes first too
    times, notes = stamps.times[order], []
    step = _step_minutes(times, rows.name)
    if ending is None:
        ending = _ends_intervals(times, step, stamps.zone) if stamps.ending is None else stamps.ending
        notes += ['stamps end their interval (if not, set stamps = "start")'] * ending
    shift = step * _MINUTE * int(ending)
    times, typical = _as_one_year(times - shift)
    zone = timezone or stamps.zone
    if times.tz is None and stamps.zone and stamps.zone.startswith("UTC"):
        times = times.tz_localize(zone_of(stamps.zone))
    if times.tz is None:
        times, zone, remarks = _localise(times, rows.values[order], step, shift, zone)
        notes += remarks
    else:
        times = times.tz_convert(zone_of(zone or "UTC"))
    notes += [f"months of several years make one typical year, shown as {times[0].year}"] * typical
    order, times = order[times.notna()], times[times.notna()]
    order, times, remarks = _in_order(rows, order, times)
    values, row_minutes, times, spread = _spread(rows, order, times, step)
    notes = [f"{rows.name}: {note}" for note in (*notes, *remarks, *spread)]
    return Timeline(values, row_minutes, step, times, zone, typical or stamps.typical, tuple(notes))


def undated_timeline(rows: Rows, stamps: Stamps, step_minutes: float | None) -> Timeline:
    """Put rows in the order of their hours or step numbers, where each has its own."""
    values, notes, count = rows.values, [], stamps.count
    if count is not None and len(set(count)) > 1:
        distinct, repeats = np.unique(count, return_counts=True)
        stride = float(np.median(np.diff(distinct)))
        positions = np.round((count - distinct[0]) / stride).astype(np.intp)
        if stamps.count_minutes:
            step_minutes = round(stride * stamps.count_minutes) or None
        if repeats.max() == 1 and positions.max() < MAX_STEPS and len(set(positions)) == len(count):
            values = np.full(positions.max() + 1, np.nan)
            values[positions] = rows.values
            notes += [f"{rows.name}: rows were put in order of time"] * bool((np.diff(count) < 0).any())
            if stamps.count_minutes and distinct[0] > stride and len(values) * (step_minutes or 0) != 1440:
                notes.append(f"{rows.name}: has no dates, so its first row is taken to start at midnight")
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


def _is_cyclic(positions: Ints) -> bool:
    """Whether hours run round the clock day after day, or each has the same number of rows."""
    counts = np.bincount(np.unique(positions, return_inverse=True)[1])
    return bool(counts.min() > 1 or (np.diff(positions) % len(counts) == 1).all())


def _minutes_between(times: pd.DatetimeIndex) -> Ints:
    return np.asarray((times[1:] - times[:-1]) // _MINUTE)


def _in_runs(gaps: Ints) -> np.ndarray:
    run = np.cumsum(np.r_[True, gaps[1:] != gaps[:-1]])[: len(gaps)]
    return np.bincount(run)[run] >= _RUN


def _step_minutes(times: pd.DatetimeIndex, name: str) -> int:
    distinct = times.unique().sort_values()
    gaps = _minutes_between(distinct)
    if not len(gaps):
        return 60
    lengths, counts = np.unique(gaps, return_counts=True)
    step = int(gaps[_in_runs(gaps)].min(initial=lengths[counts.argmax()]))
    if step > 1440:
        raise InputError(f"{name}: its rows are {step / 1440:g} days apart; a step can be a day at most")
    return step


def _ends_intervals(times: pd.DatetimeIndex, step: int, zone: str | None) -> bool:
    """Whether the stamps run from one step after midnight to midnight."""
    local = times.tz_convert(zone_of(zone)) if times.tz and zone else times
    first, last = local.min(), local.max()
    return step < 1440 and first - first.normalize() == step * _MINUTE and last == last.normalize()


def _as_one_year(times: pd.DatetimeIndex) -> tuple[pd.DatetimeIndex, bool]:
    """Give one calendar to a typical year, whose months come from different years."""
    months = pd.Series(times.year).groupby(times.month.to_numpy()).nunique()
    if len(months) < 12 or months.max() > 1 or times.max() - times.min() < pd.Timedelta(days=367):
        return times, False
    leap_day = (times.month == 2) & (times.day == 29)
    year = TYPICAL_YEAR + int(leap_day.sum() > 1)
    day = np.where(leap_day & (year == TYPICAL_YEAR), 28, times.day)
    dates = pd.DatetimeIndex(pd.to_datetime(pd.DataFrame({"year": year, "month": times.month, "day": day})))
    return (dates + (times - times.normalize())).tz_localize(times.tz), True


def _localise(
    times: pd.DatetimeIndex, values: Floats, step: int, shift: pd.Timedelta, zone: str | None
) -> tuple[pd.DatetimeIndex, str | None, list[str]]:
    """Place local stamps in their zone, or in one whose clock changes explain their gaps and repeats."""
    steady = _misfit(times, values, step)
    if step > 60 or (not steady and not zone):
        return times, None, []
    trials = [
        (name, _on_wall_clock(times + lag, name) - lag)
        for name in ([zone] if zone else TOLD_BY_CHANGES + STAND_INS)
        for lag in dict.fromkeys((pd.Timedelta(0), shift))  # an interval's end may be told by either clock
    ]
    name, local = min(trials, key=lambda trial: _misfit(trial[1], values, step))
    changes = np.ptp(offsets_h(local.dropna())) > 0 if local.notna().any() else False
    if _misfit(local, values, step) >= steady:
        if not zone:
            return times, None, []
        note = f"its stamps ignore the clock changes of {zone}, so they keep one offset from UTC"
        return on_steady_clock(times, zone), zone, [note] * bool(changes)
    notes = []
    if not zone:
        zone = name if name in TOLD_BY_CHANGES else None
        notes.append(f'names no time zone, but its clock changes like that of {name}; set timezone = "..."')
    if local.hasnans:
        notes.append(f"left out {local.isna().sum()} row(s) in the hour that the clock skips in spring")
    if times.has_duplicates and changes:
        notes.append("kept both runs of the hour that the clock repeats in autumn")
    return local, zone, notes


def _on_wall_clock(times: pd.DatetimeIndex, zone: str) -> pd.DatetimeIndex:
    return times.tz_localize(zone_of(zone), ambiguous=~times.duplicated(), nonexistent="NaT")


def _misfit(times: pd.DatetimeIndex, values: Floats, step: int) -> float:
    """Count what a reading of the stamps leaves unexplained: repeats, holes, and values with no time."""
    dropped = values[times.isna()]
    gaps = _minutes_between(times.dropna().sort_values())
    holes = np.maximum(gaps // step - 1, 0).sum() + np.isnan(values[times.notna()]).sum()
    return float(holes + 2 * (gaps == 0).sum() + 0.5 * np.isfinite(dropped).sum())


def _in_order(rows: Rows, order: Ints, times: pd.DatetimeIndex) -> tuple[Ints, pd.DatetimeIndex, list[str]]:
    """Sort by time, and drop rows that only repeat another."""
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
            + (
                rows.advice(first, second)
                or '; remove one or, if the clock changes then, set timezone = "..."'
            )
        )
    if repeated.any():
        notes.append(f"left out {repeated.sum()} repeated row(s), from {rows.label(order[repeated][0])}")
    return order[~repeated], times[~repeated], notes


def _spread(
    rows: Rows, order: Ints, times: pd.DatetimeIndex, step: int
) -> tuple[Floats, Floats, pd.DatetimeIndex, list[str]]:
    """Lay sorted rows on the finest step. A stretch of longer steps holds each value through its step."""
    gaps = _minutes_between(times)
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
    lengths = np.where(_in_runs(gaps) & (gaps <= max(step, 60)), gaps // step, 1)
    lengths = np.r_[lengths, lengths[-1] if len(lengths) else 1]
    count = positions[-1] + lengths[-1]
    row = np.searchsorted(positions, np.arange(count), side="right") - 1
    values = np.where(np.arange(count) < (positions + lengths)[row], rows.values[order][row], np.nan)
    notes = [f"has steps of {step} and of {lengths.max() * step} minutes; the longer were split"]
    even = pd.date_range(times[0], periods=count, freq=step * _MINUTE)
    return values, lengths[row] * float(step), even, notes * bool(lengths.max() > 1)
