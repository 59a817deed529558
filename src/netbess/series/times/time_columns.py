"""Which columns of a table tell the time: by their cells where those show it, else by their names."""

import re
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np
import pandas as pd

from netbess.arrays import Floats
from netbess.errors import InputError
from netbess.files.cells import fold, is_missing, is_number, is_stamp, mostly, to_number
from netbess.files.table import Table
from netbess.series.times.dates import split_date
from netbess.series.units import unit_in_header
from netbess.series.zones import OFFSET_H, zone_in

_PARTS = {
    "year": "year|yr|jahr|annee|ano",
    "month": "month|mo|monat|mois|mes",
    "day": "day|dy|tag|jour|dia",
    "day of year": "doy|dayofyear",
    "hour": "(opr|delivery|trading)?(hours?|hr)(ofday|ofyear|ending|end|beginning|start|number)?"
    "|h[eb]?|stunde|heure|h?ora|uur|godzina",
    "minute": "minutes?|min",
    "second": "seconds?|secs?",
    "period": "(settlement|trading|time|delivery)?(period[aeo]?|interval|step)|index|t|time|zeit",
}
_TIME_HEADER = re.compile("time|date|datum|zeit|stamp|epoch|unix|fecha|^ts$|^column1$")
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\d\d){0,3}")
_COUNT = re.compile(
    r"(?:HE? ?)?(\d{1,3})(?:Q([1-4])|[ABX*])?", re.IGNORECASE
)  # a letter marks a doubled hour
_HOUR_RANGE = re.compile(r"\d{1,2} ?[-–] ?\d{1,2}")
_SERIAL = re.compile(r"[3-6]\d{4}(?:[.,]\d+)?")
_PERIODS_IN_A_DAY = (24, 48, 96, 144, 288)
_UNIX_EPOCH_AS_SERIAL = 25_569


@dataclass(frozen=True)
class TimeColumns:
    dates: list[int]  # with or without a time of day
    clocks: list[int]  # with only a time of day
    zones: list[int]  # with words such as EST and EDT
    parts: dict[str, int]  # with plain numbers, under the names in _PARTS

    @property
    def all(self) -> frozenset[int]:
        return frozenset({*self.dates, *self.clocks, *self.zones, *self.parts.values()})


def find_time_columns(table: Table) -> TimeColumns:
    found = TimeColumns([], [], [], {})
    for at in range(len(table.header)):
        sample, part = _sample(table, at), part_named(table.header[at])
        if not sample:
            continue
        if mostly(is_stamp, sample):
            (found.dates if split_date(next(filter(is_stamp, sample)))[0] else found.clocks).append(at)
        elif len(table.header) == 1:
            break
        elif _is_numeric_date(table, at):
            found.dates.append(at)
        elif part and all(map(_HOUR_RANGE.fullmatch, sample)):
            found.clocks.append(at)
        elif re.search("(?i)zone|^tz", table.header[at]) and all(map(_is_a_zone, set(sample))):
            found.zones.append(at)
        elif not part and all(re.fullmatch(r"H\d\d?Q[1-4]", cell) for cell in sample):
            found.parts.setdefault("period", at)
        elif part and _is_part(table, at):
            found.parts.setdefault(part, at)
    if table.rows:
        _add_unnamed(table, found)
    return found


def date_cells(table: Table, column: int) -> list[str]:
    """Return a date column's cells, with a spreadsheet's day numbers and Unix times written out."""
    cells = table.cells(column)
    if "" in cells and not any(":" in cell.replace("00:00:00", "") for cell in cells):
        cells = pd.Series(cells).replace("", None).ffill().fillna("").tolist()  # a merged cell for each day
    if not _is_numeric_date(table, column) or _COMPACT_DATE.fullmatch(cells[0]):
        return cells
    numbers = table.numbers(column, "," if any("," in cell for cell in cells) else ".")
    serial = np.nanmax(numbers) < 1e5
    if serial:
        numbers = (numbers - _UNIX_EPOCH_AS_SERIAL) * 86_400
    elif np.nanmax(numbers) > 1e11:
        numbers = numbers / 1000
    times = pd.to_datetime(np.round(numbers), unit="s", errors="coerce")
    return list(times.strftime("%Y-%m-%d %H:%M:%S" + ("" if serial else "Z")).fillna(""))


def with_day_numbers_as_dates(table: Table, all_of_them: bool) -> Table:
    """Write a spreadsheet's day numbers as dates: those among real dates, or else whole columns too."""
    for at in range(min(len(table.header), 6) if len(table.header) > 1 and table.rows else 0):
        cells = table.cells(at)
        numbers = list({cell for cell in cells if _SERIAL.fullmatch(cell)})
        if not numbers:
            continue
        seconds = [(float(cell.replace(",", ".")) - _UNIX_EPOCH_AS_SERIAL) * 86_400 for cell in numbers]
        times = pd.to_datetime(np.round(seconds), unit="s")
        years = {int(cell[:4]) for cell in cells if re.match(r"\d{4}-\d\d-\d\d", cell)}
        own = [row for row, cell in enumerate(cells) if _SERIAL.fullmatch(cell)]
        among = bool(years) and min(years) - 1 <= times.year.min() and times.year.max() <= max(years) + 1
        if among or (
            all_of_them and _is_numeric_date(table.take(own), at) and 2 * len(own) >= sum(map(bool, cells))
        ):
            dates = dict(zip(numbers, times.strftime("%Y-%m-%d %H:%M:%S"), strict=True))
            rows = [(*row[:at], dates.get(row[at], row[at]), *row[at + 1 :]) for row in table.rows]
            table = replace(table, rows=rows)
    return table


def counts(table: Table, column: int) -> Floats:
    """Return a column of hours, periods or parts of a date. "H2Q1" is the fifth quarter of an hour."""
    cells = table.cells(column)
    matches = {cell: match for cell in set(cells) if (match := _COUNT.fullmatch(cell))}
    if all(cell in matches for cell in cells):
        known = {cell: 4 * int(m[1]) + int(m[2]) - 4 if m[2] else int(m[1]) for cell, m in matches.items()}
        return np.array([known[cell] for cell in cells], float)
    numbers = table.numbers(column)
    wrong = np.isnan(numbers) | (np.abs(numbers) > 1e8)
    if wrong.any():
        raise InputError(f"{table.place(int(wrong.argmax()), column)}: the time is missing or out of range")
    return numbers


def is_count(cell: str) -> bool:
    """Whether a cell can number an hour or a period."""
    return is_number(cell) or bool(_COUNT.fullmatch(cell) or _HOUR_RANGE.fullmatch(cell))


def periods_in_a_day(last: float) -> int:
    """Return the usual number of periods in a day that is nearest to a day's last one."""
    return min(_PERIODS_IN_A_DAY, key=lambda count: abs(count - last))


def _sample(table: Table, column: int) -> list[str]:
    rows = table.rows[:: max(1, len(table.rows) // 97)] + table.rows[:5]
    return [row[column] for row in rows if not is_missing(row[column])]


def _is_a_zone(cell: str) -> bool:
    return cell in OFFSET_H or (bool(re.search(r"/|^(UTC|GMT)", cell)) and zone_in(cell) is not None)


def _bare(header: str) -> str:
    return fold(re.split(r"[\[(]", header)[0])


def part_named(header: str) -> str | None:
    if elapsed := re.fullmatch(
        "(?:time|zeit)(?:in)?(?:(h|hrs?|hours)|(min|minutes)|(s|sec|seconds))", fold(header)
    ):
        return "hour" if elapsed[1] else "minute" if elapsed[2] else "second"
    bare = _bare(header)
    return next((part for part, names in _PARTS.items() if re.fullmatch(names, bare)), None)


def _is_part(table: Table, column: int) -> bool:
    if not all(is_number(cell) or _COUNT.fullmatch(cell) for cell in _sample(table, column)):
        return False
    if _bare(table.header[column]) == "index":  # also French for a meter's reading
        numbers = [to_number(row[column], ".") or 0 for row in table.rows[:50]]
        steps = np.abs(np.diff(numbers))
        return not unit_in_header(table.header[column]) and (len(set(steps)) < 3 or np.median(steps) <= 1)
    if _bare(table.header[column]) not in ("t", "h", "min"):  # these name temperatures and the like too
        return True
    strides = np.diff(
        np.unique([to_number(cell.replace(",", "."), ".") or 0 for cell in table.cells(column)])
    )
    return (
        column < 5 and len(strides) > 0 and strides.max() < np.inf and np.ptp(strides) < 0.02 * strides.max()
    )


def _is_numeric_date(table: Table, column: int) -> bool:
    """Whether a column holds digits such as 2024010100, a spreadsheet's day numbers or Unix times."""
    sample = _sample(table, column)
    named = _TIME_HEADER.search(fold(table.header[column]))
    if all(map(_COMPACT_DATE.fullmatch, sample)):
        return bool(named) or len(sample) > 10
    if not named or not all(re.fullmatch(r"[3-6]\d{4}([.,]\d+)?|\d{9,13}(\.0+)?", cell) for cell in sample):
        return False
    numbers = [to_number(cell.replace(",", "."), ".") for cell in table.cells(column)]
    strides = np.diff(np.unique([number for number in numbers if number]))
    if not len(strides):
        return True
    usual = np.median(strides)  # "Real-time load" can look like day numbers, but doesn't step evenly
    return bool((usual <= 1 or len(sample[0]) > 8) and np.isclose(strides, usual, rtol=0.1).mean() > 0.8)


def _add_unnamed(table: Table, found: TimeColumns) -> None:
    """Add the columns of whole numbers whose values show a date, a period or a row's number."""
    timed = bool(found.clocks) or "hour" in found.parts or "period" in found.parts
    if len(table.header) < 2 or (timed and found.dates):
        return
    whole = [
        at
        for at in range(min(6, len(table.header) - 1))
        if at not in found.all and all(re.fullmatch(r"\d{1,7}", row[at]) for row in table.rows)
    ]
    leading = [counts(table, at) for at in takewhile(whole.__contains__, range(3))]
    ranges = ((1950, 2100), (1, 12), (1, 31))
    if len(leading) == 3 and all(
        a <= n.min() <= n.max() <= b for n, (a, b) in zip(leading, ranges, strict=True)
    ):
        found.parts.update(year=0, month=1, day=2)
    day = found.dates[0] if found.dates else found.parts.get("day")
    for at in (at for at in whole if at not in found.all and not timed):
        numbers = counts(table, at)
        if day is not None:
            last = pd.Series(numbers).groupby(table.cells(day)).max()
            daily = periods_in_a_day(last.median())
            in_a_day = abs(last.median() - daily) <= daily / 24 + 1 and last.max() <= daily * 25 / 24
            if in_a_day and numbers.min() <= 1 and len(set(numbers)) >= last.median():
                found.parts.setdefault("period", at)
        elif at == 0 and table.header[0] == "column 1" and _numbers_rows(numbers):
            found.parts["period"] = 0


def _numbers_rows(numbers: Floats) -> bool:
    return np.array_equal(np.sort(numbers), min(numbers.min(), 1) + np.arange(len(numbers)))
