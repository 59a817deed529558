"""A table for one month, whose days have only their numbers. Its sheet or its title names the month."""

import calendar
import re
from dataclasses import replace

import pandas as pd

from netbess.files.cells import fold
from netbess.files.table import Table
from netbess.series.times.dates import month_named
from netbess.series.times.stamps import OF_THE_RECORD
from netbess.series.times.time_columns import find_time_columns

DAY_HEADER = re.compile("date|day|dayofmonth|datum|tag|fecha|dia|jour")  # for folded names
_NAMED = re.compile(r"(?<![^\W\d_])([^\W\d_]{3,9})\.?[-_ ']?((?:19|20)\d\d|\d\d$)(?!\d)")
_NUMBERED = re.compile(r"(?P<first>(?:19|20)\d\d)?[-_. ]?(0[1-9]|1[0-2])(?:[-_. ]((?:19|20)\d\d))?")
_ENDINGS = "|uary?|ruary?|ch|z|il|[ei]|y|ust|t|t?ember|ober"  # of a month's name, unlike "Market"


def dated_by_month(table: Table, sheet: str | None, near: pd.Timestamp | None = None) -> Table:
    """Give days that are numbered down a column, or across the header, their month and year.

    A sheet that names only its month takes the year that puts it closest to a date `near` it.
    """
    titles = [sheet or "", *map(" ".join, table.titles[-3:])]
    found = next(filter(None, map(_month_in, titles)), None) if table.rows else None
    months = months_in(sheet)
    if not found and near and table.rows and len(months) == 1:
        found = near.year + round((near.month - months[0]) / 12), months[0]
    if not found:
        return table
    time = find_time_columns(table)
    column = time.parts.get("day", _days_called_dates(table))
    dated = any(not OF_THE_RECORD.search(table.header[at]) for at in time.dates)
    if dated or "month" in time.parts or not (time.all or column is not None):
        return table
    year, month = found
    if column is not None:
        dates = {cell: f"{year}-{month:02}-{cell:0>2}" for cell in table.cells(column) if cell.isdigit()}
        rows = [
            (*row[:column], dates.get(row[column], row[column]), *row[column + 1 :]) for row in table.rows
        ]
        table = replace(table, rows=rows)
    else:
        days = {
            str(day): f"{year}-{month:02}-{day:02}" for day in range(1, calendar.monthrange(*found)[1] + 1)
        }
        if not set(days) <= set(table.header) or "32" in table.header:
            return table
        table = replace(table, header=tuple(days.get(name, name) for name in table.header))
    note = f"{table.name}: days that have only a number take their month from their sheet's name or a title"
    return replace(table, notes=(*table.notes, note))


def _days_called_dates(table: Table) -> int | None:
    for at, header in enumerate(table.header):
        if DAY_HEADER.fullmatch(fold(header)):
            days = set(table.cells(at)) - {""}
            return at if days and all(day.isdecimal() and 1 <= int(day) <= 31 for day in days) else None
    return None


def months_in(sheet: str | None) -> list[int]:
    """Return the months that a sheet's name has among its words."""
    return [month for word in re.findall(r"[^\W\d_]+", sheet or "") if (month := _month_of(word))]


def without_month(sheet: str | None) -> str:
    """Return what the names of one series' sheets share, as "PV Jan" and "PV Feb" do."""
    return " ".join(word for word in re.findall(r"[^\W\d_]+", (sheet or "").lower()) if not _month_of(word))


def _month_of(word: str) -> int:
    return month_named(word) if re.fullmatch(_ENDINGS, word[3:].lower()) else 0


def _month_in(title: str) -> tuple[int, int] | None:
    for word, year in _NAMED.findall(title):
        if month := _month_of(word):
            return int(year) + 2000 * (len(year) == 2), month
    numbered = _NUMBERED.fullmatch(title)
    if numbered and (year := numbered["first"] or numbered[3]):
        return int(year), int(numbered[2])
    return None
