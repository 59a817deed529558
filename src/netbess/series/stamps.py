"""Which columns of a table tell the time, and what they say, row by row."""

import re
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from netbess.errors import InputError
from netbess.files.cells import fold, is_missing, is_number, is_stamp
from netbess.files.table import Table
from netbess.series.dates import Clock, dates_from, read_clock, read_dates, split_date, start_of
from netbess.series.model import TYPICAL_YEAR
from netbess.series.zones import zone_in, zone_with_offsets

_PARTS = {
    "year": "year|yr|jahr|annee|ano",
    "month": "month|mo|monat|mois|mes",
    "day": "day|dy|tag|jour|dia",
    "hour": r"(opr|delivery|trading)?(hours?|hr)(ofday|ofyear|ending|end|beginning|start|number)?"
    r"|h[eb]?|stunde|heure|h?ora",
    "minute": "minutes?|min",
    "period": "(settlement|trading|time)?(period|interval|step)|index|t|time|zeit",
}
_TIME_HEADER = re.compile("time|date|datum|zeit|stamp|epoch|unix|fecha|^ts$|^column1$")
_END_HEADER = re.compile(
    r"(?<![a-z])(he|end|ende|ending|bis|to|until|fin)(?![a-z])|(hour|interval|period)end|^endtime"
)
_START_HEADER = re.compile(r"(?<![a-z])(hb|von|from)(?![a-z])|start|begin")
_DAY_S = 86_400


@dataclass(frozen=True, eq=False)
class Stamps:
    """A table's times as written. It has `times` if it has dates, or else may have a `count`."""

    columns: frozenset[int] = frozenset()  # those that tell the time, and so hold no values
    times: pd.DatetimeIndex | None = None  # with a zone only where the file fixes each instant
    count: np.ndarray | None = None  # hours, minutes or steps, as `count_minutes` says
    count_minutes: float | None = None  # None for plain step numbers
    zone: str | None = None
    ending: bool | None = None  # whether stamps end their interval; None where the file doesn't say
    typical: bool = False
    notes: tuple[str, ...] = ()


def read_stamps(table: Table, date_format: str | None = None) -> Stamps:
    parts = _part_columns(table)
    dated, clocks = _stamp_columns(table, set(parts.values()))
    columns = frozenset({*parts.values(), *dated, *clocks})
    dated.sort(key=lambda at: _says_ending(table.header[at]) is True)
    clocks.sort(key=lambda at: _says_ending(table.header[at]) is True)
    timed = [at for at in dated if _has_times(table, at)]
    if timed:
        stamps = _from_date_times(table, timed, date_format)
    elif dated:
        stamps = _from_dates(table, dated[0], date_format)
        stamps = _with_time_of_day(table, stamps, clocks, parts)
    elif "month" in parts and "day" in parts:
        stamps = _with_time_of_day(table, _from_parts(table, parts), clocks, parts)
    else:
        stamps = _undated(table, clocks, parts)
    titles = " ".join(" ".join(row) for row in table.titles if re.search("(?i)time|zeit", " ".join(row)))
    return replace(stamps, columns=columns, zone=stamps.zone or zone_in(titles))


def _sample(table: Table, column: int) -> list[str]:
    rows = table.rows[:: max(1, len(table.rows) // 97)] + table.rows[:5]
    return [row[column] for row in rows if not is_missing(row[column])]


def _part_columns(table: Table) -> dict[str, int]:
    """Return the columns of plain numbers that are named as a part of a date or as a count of steps."""
    parts: dict[str, int] = {}
    for at, header in enumerate(table.header):
        name = fold(re.split(r"[\[(]", header)[0])
        part = next((part for part, names in _PARTS.items() if re.fullmatch(names, name)), None)
        sample = _sample(table, at)
        if part and len(table.header) > 1 and sample and all(map(is_number, sample)):
            values = table.numbers(at)
            counts = np.ptp(np.diff(np.unique(values)), axis=0) == 0 if len(set(values)) > 1 else False
            if not _is_numeric_date(table, at) and (name not in ("t", "h", "min") or (counts and at < 5)):
                parts.setdefault(part, at)
    unnamed = table.header[0] == "column 1" and len(table.header) > 1
    if unnamed and table.cells(0) in (
        [str(row + first) for row in range(len(table.rows))] for first in (0, 1)
    ):
        parts.setdefault("period", 0)
    return parts


def _stamp_columns(table: Table, taken: set[int]) -> tuple[list[int], list[int]]:
    """Return the columns with dates, and those with only a time of day."""
    dated, clocks = [], []
    for at in set(range(len(table.header))) - taken:
        stamps = [cell for cell in _sample(table, at) if is_stamp(cell)]
        if 2 * len(stamps) > len(_sample(table, at)):
            (dated if split_date(stamps[0])[0] else clocks).append(at)
        elif _is_numeric_date(table, at):
            dated.append(at)
    return sorted(dated), sorted(clocks)


def _is_numeric_date(table: Table, column: int) -> bool:
    """Whether a column holds a spreadsheet's day numbers, Unix times or digits such as 2024010100."""
    sample = _sample(table, column)
    if len(table.header) < 2 or not sample or not _TIME_HEADER.search(fold(table.header[column])):
        return False
    return all(re.fullmatch(r"[3-6]\d{4}([.,]\d+)?|\d{8,14}(\.0+)?", cell) for cell in sample)


def _date_cells(table: Table, column: int) -> list[str]:
    cells = table.cells(column)
    if not _is_numeric_date(table, column) or re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d(\d\d)*", cells[0]):
        return cells
    numbers = table.numbers(column, "," if any("," in cell for cell in cells) else ".")
    serial = np.nanmax(numbers) < 1e5
    seconds = (numbers - 25_569) * _DAY_S if serial else numbers / (1000 if np.nanmax(numbers) > 1e11 else 1)
    times = pd.to_datetime(np.round(seconds), unit="s", errors="coerce")
    return list(times.strftime("%Y-%m-%d %H:%M:%S" + ("" if serial else "Z")).fillna(""))


def _has_times(table: Table, column: int) -> bool:
    """Whether a date column's time of day varies, as that of a spreadsheet's plain dates doesn't."""
    return len({split_date(start_of(cell))[1][:5] for cell in _date_cells(table, column)[:500]}) > 1


def _says_ending(header: str) -> bool | None:
    words = re.sub("(?<=[a-z])(?=[A-Z])", " ", header).lower()
    return False if _START_HEADER.search(words) else True if _END_HEADER.search(words) else None


def _from_date_times(table: Table, columns: list[int], date_format: str | None) -> Stamps:
    """Read the first column. Where one is in UTC and another local, the pair gives the zone."""
    universal = [at for at in columns if zone_in(table.header[at]) == "UTC"]
    stamps = _from_dates(table, (universal or columns)[0], date_format)
    local = [at for at in columns if at not in universal and not _says_ending(table.header[at])]
    if not universal or not local or stamps.times is None or stamps.ending:
        return stamps
    other = _from_dates(table, local[0], date_format).times
    assert other is not None
    instants = stamps.times if stamps.times.tz else stamps.times.tz_localize("UTC")
    hours = np.asarray((other.tz_localize(None) - instants.tz_convert(None)) / pd.Timedelta(hours=1))
    if np.abs(hours).max() > 14:
        return stamps
    zone = zone_in(table.header[local[0]]) or zone_with_offsets(instants, hours)
    return replace(stamps, times=instants, zone=zone)


def _from_dates(table: Table, column: int, date_format: str | None) -> Stamps:
    header, cells = table.header[column], _date_cells(table, column)
    place = partial(table.place, column=column)
    fields, rests = zip(*(split_date(start_of(cell)) for cell in cells), strict=True)
    if () in fields:
        raise InputError(f'{place(fields.index(()))}: "{cells[fields.index(())][:40]}" is not a date')
    stated = re.search("(?i)(dd.mm|mm.dd).yy", header)
    readings = read_dates(list(fields), place, date_format or (stated[0] if stated else None))
    clock = read_clock(list(rests), place)
    dates, notes = _likeliest(readings, clock, cells[0], place(0))
    ending = False if start_of(cells[0]) != cells[0] else _says_ending(header)
    stamps = Stamps(times=dates, zone=zone_in(header), ending=ending, typical=len(fields[0]) < 3, notes=notes)
    return _at_clock(stamps, clock)


def _likeliest(
    readings: dict[str, pd.DatetimeIndex], clock: Clock, first: str, place: str
) -> tuple[pd.DatetimeIndex, tuple[str, ...]]:
    """Choose between day first and month first: days follow one another, and clocks change on Sundays."""
    if len(readings) == 1 or readings["dmy"].equals(readings["mdy"]) or re.match(r"\d+\.\d+\.", first):
        return next(iter(readings.values())), ()
    day_first, month_first = readings["dmy"], readings["mdy"]
    if day_first.nunique() > 1:
        dates = min(day_first, month_first, key=lambda dates: dates.max() - dates.min())
        if dates.nunique() < 12 or np.ptp(clock.seconds) > 0 or len(dates) > 12:
            return dates, ()
        raise InputError(
            f'{place}: "{first}" may be day or month first; set date_format = "DD/MM/YYYY" or the like'
        )
    sundays = [dates for dates in (day_first, month_first) if dates[0].dayofweek == 6]
    if len(sundays) == 1 and len(set(clock.seconds)) < len(clock.seconds):
        dates = sundays[0]
    else:
        dates = month_first if re.search(r"(?i)[ap]m|^\d/|^\d+/\d/", first) else day_first
    order = "MM/DD/YYYY" if dates is day_first else "DD/MM/YYYY"
    return dates, (
        f'{place}: "{first}" may be day or month first, and was read as {dates[0]:%Y-%m-%d}; '
        f'for the other, set date_format = "{order}"',
    )


def _at_clock(stamps: Stamps, clock: Clock) -> Stamps:
    assert stamps.times is not None
    times = (stamps.times + pd.to_timedelta(clock.seconds, unit="s")).round("min")
    if np.isnan(clock.offsets_h).any():
        return replace(stamps, times=times)
    instants = (times - pd.to_timedelta(clock.offsets_h, unit="h")).tz_localize("UTC")
    return replace(stamps, times=instants, zone=zone_with_offsets(instants, clock.offsets_h))


def _filled_numbers(table: Table, column: int) -> np.ndarray:
    numbers = table.numbers(column)
    wrong = np.isnan(numbers) | (np.abs(numbers) > 1e7)
    if wrong.any():
        raise InputError(f"{table.place(int(wrong.argmax()), column)}: the time is missing or out of range")
    return numbers


def _from_parts(table: Table, parts: dict[str, int]) -> Stamps:
    month, day = _filled_numbers(table, parts["month"]), _filled_numbers(table, parts["day"])
    leap = bool(((month == 2) & (day == 29)).any())
    year = (
        _filled_numbers(table, parts["year"]) if "year" in parts else np.full(len(day), TYPICAL_YEAR + leap)
    )
    dates = dates_from(year, month, day)
    if dates.hasnans:
        raise InputError(f"{table.place(int(dates.isna().argmax()), parts['day'])}: there is no such date")
    return Stamps(times=dates, typical="year" not in parts)


def _clock_column(table: Table, column: int) -> tuple[Clock, bool | None]:
    cells = table.cells(column)
    if "" in cells:
        raise InputError(f"{table.place(cells.index(''), column)}: the time is missing")
    clock = read_clock([start_of(cell) for cell in cells], partial(table.place, column=column))
    return clock, False if start_of(cells[0]) != cells[0] else _says_ending(table.header[column])


def _with_time_of_day(table: Table, stamps: Stamps, clocks: list[int], parts: dict[str, int]) -> Stamps:
    """Add to the dates a column of clock times, of hours and minutes, or of numbered periods."""
    assert stamps.times is not None
    column = clocks[0] if clocks else parts.get("hour", parts.get("period"))
    if column is None:
        return stamps
    dates = stamps.times
    stamps = replace(stamps, times=dates, zone=zone_in(table.header[column]) or stamps.zone)
    if clocks:
        clock, ending = _clock_column(table, column)
        return _at_clock(replace(stamps, ending=ending), clock)
    numbers = _filled_numbers(table, column)
    if "minute" in parts:
        minutes = 60 * numbers + _filled_numbers(table, parts["minute"])
        return replace(stamps, times=dates + pd.to_timedelta(minutes, unit="min"))
    if numbers.max() < 1 or (numbers % 1).any():  # hours with fractions, or a spreadsheet's shares of a day
        hours = numbers * (24 if numbers.max() <= 1 and "hour" not in parts else 1)
        return replace(stamps, times=(dates + pd.to_timedelta(hours, unit="h")).round("min"))
    if "hour" in parts and "period" in parts:  # quarters or fifths numbered within each hour
        within = _filled_numbers(table, parts["period"])
        if within.min() == 1 and within.max() in (2, 4, 6, 12):
            numbers = (numbers - numbers.min()) * within.max() + within
    return _numbered(stamps, dates, numbers, table.place(0, column))


def _numbered(stamps: Stamps, dates: pd.DatetimeIndex, numbers: np.ndarray, place: str) -> Stamps:
    """Read periods numbered within each day, from 0 or from 1."""
    first = min(numbers.min(), 1)
    positions = numbers - first
    last = pd.Series(positions).groupby(dates).max() + 1
    daily = min((24, 48, 96, 144, 288), key=lambda count: abs(count - last.median()))
    if last.max() > daily * 25 / 24:
        raise InputError(
            f"{place}: periods up to {numbers.max():g} don't fit a day; write times such as 13:00"
        )
    changes = (last.index.dayofweek == 6) & (abs(last - daily) == daily / 24)
    slip = (
        ((last - daily) * changes).cumsum().shift(fill_value=0)
    )  # days of 23 and 25 periods, counted through
    if not pd.Series(positions).groupby(dates).nunique()[changes].equals(last[changes].astype(int)):
        slip *= 0
    times = dates + pd.to_timedelta((positions + slip[dates].to_numpy()) * 1440 / daily, unit="min")
    note = f"{place}: number {first:g} is the {1440 // daily} minutes from midnight"
    return replace(stamps, times=times, ending=False, notes=(*stamps.notes, note))


def _undated(table: Table, clocks: list[int], parts: dict[str, int]) -> Stamps:
    if clocks:
        clock, ending = _clock_column(table, clocks[0])
        minutes = np.round(clock.seconds / 60)
        if len(minutes) > 2 and minutes[-1] == 0 and minutes[1] == 2 * minutes[0]:
            minutes[-1] = 1440  # stamps that end their interval
        return Stamps(count=minutes, count_minutes=1.0, ending=ending)
    if "minute" in parts:
        hours = _filled_numbers(table, parts["hour"]) if "hour" in parts else 0
        return Stamps(count=60 * hours + _filled_numbers(table, parts["minute"]), count_minutes=1.0)
    if "hour" in parts:
        hours = _filled_numbers(table, parts["hour"])
        return Stamps(count=hours, count_minutes=60.0 if (hours % 1).any() else None)
    return Stamps(count=_filled_numbers(table, parts["period"])) if "period" in parts else Stamps()
