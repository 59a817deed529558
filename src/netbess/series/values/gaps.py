"""Short gaps are filled, with a note. Long ones are refused."""

import numpy as np
import pandas as pd

from netbess.arrays import Floats, Ints
from netbess.errors import InputError, counted
from netbess.series.units import names_a_price

MAX_GAP_MINUTES = 120
MAX_FILLED_SHARE = 0.1
_LONGEST_WAIT = pd.Timedelta(days=31)  # for values that are still to be published


def without_fill_values(values: Floats, header: str) -> Floats:
    """Read -999 and -9999 as missing, unless they could be real: in a price, or among other low values."""
    marks = np.isin(values, (-999, -9999))
    real = names_a_price(header) or (values[~marks] < -99).any()
    return values if real else np.where(marks, np.nan, values)


def filled_span(
    values: Floats, cells: list[str], times: pd.DatetimeIndex, name: str
) -> tuple[Ints, list[str]]:
    """Return the rows from the first value to the last, without those for times that have none yet.

    Months of a word such as "n/e" say that values were not to be had. They stay, and are refused as a gap.
    """
    kept, notes = np.ones(len(values), bool), []
    filled = times[~np.isnan(values)]
    for side, edge, empty in (
        (
            ("before its first", filled.min(), times < filled.min()),
            ("after its last", filled.max(), times > filled.max()),
        )
        if len(filled)
        else ()
    ):
        reach = abs(times[empty] - edge).max() if empty.any() else pd.Timedelta(0)
        blank = not any(cells[row].strip("-–—.9") for row in np.flatnonzero(empty))
        if reach > pd.Timedelta(minutes=MAX_GAP_MINUTES) and (blank or reach <= _LONGEST_WAIT):
            kept &= ~empty
            span = f"{times[empty].min():%Y-%m-%d %H:%M} to {times[empty].max():%Y-%m-%d %H:%M}"
            notes.append(f"{name}: left out {counted(empty.sum(), 'empty row')} {side} value, for {span}")
    return np.flatnonzero(kept), notes


def with_empty_lines(values: Floats, lines: list[int]) -> Floats:
    """Count empty lines among rows with no time as missing values, if only that makes whole days."""
    steps = np.array(lines) - lines[0]
    if len(values) % 24 == 0 or (steps[-1] + 1) % 24:
        return values
    spread = np.full(steps[-1] + 1, np.nan)
    spread[steps] = values
    return spread


def fill_gaps(
    values: Floats, times: pd.DatetimeIndex | None, step_minutes: float, name: str
) -> tuple[Floats, tuple[str, ...]]:
    """Fill NaN along a straight line, and a missing 29 February from the day before."""
    values, notes = _with_leap_day(values, times, name)
    missing = np.isnan(values)
    if not missing.any():
        return values, notes
    if missing.all():
        raise InputError(f"{name}: holds no numbers (every value is empty or NaN)")
    starts, stops = np.flatnonzero(np.diff(np.r_[False, missing, False])).reshape(-1, 2).T

    def span(gap: int) -> str:
        ends = dict.fromkeys((starts[gap], stops[gap] - 1))
        return " to ".join(
            f"step {at + 1}" if times is None else f"{times[at]:%Y-%m-%d %H:%M}" for at in ends
        )

    long = np.flatnonzero((stops - starts) * step_minutes > MAX_GAP_MINUTES)
    if len(long):
        others = f", and in {counted(len(long) - 1, 'more long gap')}" if len(long) > 1 else ""
        raise InputError(
            f"{name}: no values (missing, empty or NaN) for {span(long[0])}{others}; "
            f"only gaps of up to {MAX_GAP_MINUTES // 60} hours are filled, "
            "so supply the values or shorten the file"
        )
    if len(starts) > 2 and missing.mean() > MAX_FILLED_SHARE:
        raise InputError(f"{name}: {missing.mean():.0%} of the values are missing, the first at {span(0)}")
    steps = np.arange(len(values))
    places = ", ".join(map(span, range(min(3, len(starts))))) + (", ..." if len(starts) > 3 else "")
    filled = counted(missing.sum(), "missing value")
    note = f"{name}: filled {filled} (empty or NaN) from the neighbours: {places}"
    return np.interp(steps, steps[~missing], values[~missing]), (*notes, note)


def _with_leap_day(
    values: Floats, times: pd.DatetimeIndex | None, name: str
) -> tuple[Floats, tuple[str, ...]]:
    if times is None or not np.isnan(values).any():
        return values, ()
    leap_day = np.flatnonzero((times.month == 2) & (times.day == 29))
    if not len(leap_day) or not np.isnan(values[leap_day]).all():
        return values, ()
    before = times.get_indexer(times[leap_day] - pd.Timedelta(days=1))
    filled = values.copy()
    filled[leap_day] = np.where(before >= 0, values[before], np.nan)
    return filled, (f"{name}: has no 29 February, so the 28th is repeated",)
