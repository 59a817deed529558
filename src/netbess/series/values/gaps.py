"""Short gaps are filled, with a note. Long ones are refused."""

import re

import numpy as np
import pandas as pd

from netbess.arrays import Floats, Ints
from netbess.errors import InputError, counted
from netbess.files.cells import is_number
from netbess.series.quantities import QUANTITIES, quantity_of
from netbess.series.units import Unit, names_a_price

MAX_GAP_MINUTES = 120
MAX_FILLED_SHARE = 0.1
_LONGEST_WAIT = pd.Timedelta(days=31)  # for values that are still to be published
_MARKS = (999, 999.9, 999.99, 9900, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999)
_WEATHER_MARKS = (99, 99.9, 99.99, *_MARKS)
_WEATHER = {  # by unit: the least and the most that can be, and the words that name it
    "W/m²": (-90, 2000, r"irradia|radiation|strahlung|(?<![a-z])(?:ghi|dni|dhi|poa)(?![a-z])"),
    "°C": (-95, 95, "temp(?![ol])"),
    "m/s": (0, 95, "wind.?(?:speed|geschw)"),
}


def weather_unit(header: str, unit: Unit | None) -> str | None:
    """Return the study's unit for a column of weather, and None for any other column."""
    if unit:
        return unit.name if unit.name in _WEATHER else None
    if quantity := quantity_of(header):
        return QUANTITIES[quantity][0]
    return next((name for name, (*_, words) in _WEATHER.items() if re.search(words, header.lower())), None)


def without_fill_values(values: Floats, header: str, unit: Unit | None) -> Floats:
    """Read -999 and the like as missing, unless they could be real: in a price, or among other low values.

    In weather, any run of nines is missing where no weather could reach it.
    """
    if weather := weather_unit(header, unit):
        low, high, _ = _WEATHER[weather]
        converted = values * unit.factor + unit.shift if unit else values
        marks = np.isin(np.abs(values), _WEATHER_MARKS) & ((converted < low) | (converted > high))
        marks &= bool(unit) | (values > 100) | (values < 0)  # a bare 99 may be °F
        return np.where(marks | np.isin(-values, _MARKS), np.nan, values)
    marks = np.isin(-values, _MARKS)
    real = names_a_price(header) or (values[~marks] < -99).any()
    return values if real else np.where(marks, np.nan, values)


def filled_span(
    values: Floats, cells: list[str], times: pd.DatetimeIndex, name: str, weather: bool
) -> tuple[Ints, list[str]]:
    """Return the rows from the first value to the last, without those for times that have none yet.

    Months of a word such as "n/e" say that values were not to be had. They stay, and are refused as a gap.
    Weather services mark what they haven't yet worked out in any way.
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
        blank = weather or all(
            is_number(cells[row]) or not cells[row].strip("-–—.") for row in np.flatnonzero(empty)
        )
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
