"""A series from a file as it was downloaded: its table, then its times, then its values."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from netbess.arrays import Floats, Ints
from netbess.cache import Cache
from netbess.errors import InputError
from netbess.files.table import Table
from netbess.series import cures
from netbess.series.from_pandas import series_from_pandas
from netbess.series.model import Series
from netbess.series.source import Source
from netbess.series.table.columns import partial_register, value_columns
from netbess.series.table.opening import open_table
from netbess.series.table.registers import sum_of
from netbess.series.table.rows import Selection, how_to_tell_apart, refuse_both_ways, rows_where
from netbess.series.table.shapes import refuse_one_step_of_each_day
from netbess.series.table.titles import remarks_of, step_in_titles
from netbess.series.times.stamps import Stamps
from netbess.series.times.stated import stamps_of
from netbess.series.times.timeline import Rows, Timeline, as_one_year, dated_timeline, undated_timeline
from netbess.series.units import names_a_price, parse_unit
from netbess.series.values.convert import differenced, finished, known_unit
from netbess.series.values.cumulative import is_cumulative
from netbess.series.values.doubts import doubts
from netbess.series.values.gaps import filled_span, weather_unit, with_empty_lines, without_fill_values
from netbess.series.values.multiplier import multiplier_for
from netbess.series.values.stated_unit import as_shown, beside_a_rating, stated_unit
from netbess.series.values.status import flagged
from netbess.series.values.sums import added, added_by_time
from netbess.series.zones import zone_of

__all__ = ["open_table", "read_series", "series_from_pandas"]


def read_series(
    path: Path,
    column: str | None = None,
    where: Mapping[str, object] | None = None,
    unit: str | None = None,
    timezone: str | None = None,
    sheet: str | None = None,
    stamps: str | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    step_minutes: float | None = None,
    cumulative: bool | None = None,
    clock: str | None = None,
    multiplier: bool | None = None,
    scaled_by: float = 1.0,
    cache: Cache | None = None,
) -> Series:
    """Read one column of a table, a meter file or a weather file. The options are a study's keys.

    `scaled_by` is the scale that the caller will apply, which may be the meter's multiplier already.
    A `cache` keeps the parsed file for its other columns.
    """
    _check_options(path.name, timezone, stamps, decimal, clock)
    cache = cache or Cache()
    source = open_table(path, sheet, encoding, column, cache)
    selection = rows_where(source.table, where) if where else Selection([])
    if where:
        kept = source.stamps and source.stamps.take(np.array(selection.rows))
        source = replace(source, table=source.table.take(selection.rows), stamps=kept)
    written = stamps_of(source, date_format, timezone, step_minutes is None, cache)
    found = _read_column(source, column, written, unit, decimal)
    refuse_both_ways(source.table, selection.registers)
    parsed = known_unit(found.unit, found.name)
    if parsed.name == "kW" if parsed else not names_a_price(found.label):
        found = _with_multiplier(source.table, found, written, multiplier, scaled_by)
    rows, written = _rows(source.table, found, written, selection.registers, whole_file=not where)
    if is_cumulative(_in_order_of_time(rows.values, written), found.label, parsed, cumulative, found.name):
        rows = replace(rows, cumulative=True)
    try:
        if written.times is None:
            step = step_minutes or step_in_titles([*remarks_of(source.table), (found.label,)])
            timeline = undated_timeline(replace(rows, name=found.name), written, step)
        else:
            timeline = _dated(source, found, rows, written, timezone, stamps, clock)
        timeline = differenced(timeline, found.name) if rows.cumulative else timeline
        series = finished(found.name, replace(timeline, values=timeline.values * found.factor), found.unit)
    except InputError as error:
        raise InputError(
            *error.problems, *_what_was_chosen(source.table, selection, found, str(error))
        ) from None
    series = replace(series, location=source.location, column=found.header, titled=written.titled)
    notes = (*source.table.notes, *selection.notes, *written.notes, *found.notes, *series.notes)
    left_out = len(found.values) - len(rows.values)
    only_export = column is None and found.header in source.exports
    if only_export:
        notes += (f'{path.name}: has only "{found.header}", which is export to the grid, and not a load',)
    return replace(
        series,
        notes=(
            *notes,
            *flagged(source.table),
            *doubts(series, f"{found.label} {found.other_unit}".strip(), parsed),
        ),
        only_export=only_export,
        cut_short=found.weather and left_out * (series.step_minutes or 0) > 7 * 1440,
    )


@dataclass(frozen=True, eq=False)
class _Column:
    """The column that was asked for, or the sum of several."""

    positions: list[int]
    header: str
    label: str  # the header, after any words above it
    name: str  # for messages
    values: Floats  # by row of the table
    unit: str | None  # as the user or else the file writes it
    other_unit: str  # one that the file gives, but that is not converted, such as MVA
    notes: tuple[str, ...]
    factor: float = 1.0  # a meter's multiplier; it comes last, so that a register shows where it runs over

    @property
    def weather(self) -> bool:
        return bool(weather_unit(self.header, parse_unit(self.unit or "")))


def _read_column(
    source: Source, column: str | None, written: Stamps, unit: str | None, decimal: str | None
) -> _Column:
    table = source.table
    positions = value_columns(table, column, written.columns)
    header = sum_of(table.header[at] for at in positions)
    name = f'{table.name}, column "{header}"' if len(table.header) - len(written.columns) > 1 else table.name
    numbers = [table.numbers(at, decimal) for at in positions]
    units = [stated_unit(table, at, written.columns, source.units.get(table.header[at])) for at in positions]
    if len({parse_unit(one or "") for one in units}) > 1:
        raise InputError(f"{name}: columns in different units can't be added up")
    stated, other = (units[0], "") if parse_unit(units[0] or "") else (None, units[0] or "")
    parsed = parse_unit(unit or stated or "")
    numbers = [
        as_shown(table, at, without_fill_values(values, table.header[at], parsed), unit or stated)
        for at, values in zip(positions, numbers, strict=True)
    ]
    notes = (
        partial_register(table, positions[0], written.columns)
        if len(positions) == 1
        else (f"{name}: added up",)
    )
    if unit and stated and parse_unit(unit) != parse_unit(stated):
        notes += (f'{name}: read in {unit} as told, although the file says "{stated}"',)
    if not decimal and (cell := table.assumed_thousands(positions[0])):
        notes += (f'{name}: "{cell}" is read with a thousands mark; if it has decimals, set decimal = ","',)
    label = sum_of(map(table.full_name, positions))
    values = added(np.column_stack(numbers), name)
    if not (unit or stated):
        notes += beside_a_rating(label, values, name)
    return _Column(positions, header, label, name, values, unit or stated, other, notes)


def _with_multiplier(
    table: Table, found: _Column, written: Stamps, told: bool | None, scaled_by: float
) -> _Column:
    factors, notes = multiplier_for(
        table, found.positions[0], found.values, written.columns, found.name, told, scaled_by
    )
    found = replace(found, notes=(*found.notes, *notes))
    if factors is None:
        return found
    return replace(found, values=found.values * (factors / factors[0]), factor=float(factors[0]))


def _rows(
    table: Table, found: _Column, written: Stamps, registers: int | None, whole_file: bool
) -> tuple[Rows, Stamps]:
    """Return the rows to be put on steps, and their stamps."""
    kept: Ints = np.arange(len(table.rows))
    values = found.values
    notes: list[str] = []
    if registers is not None:
        kept, values = added_by_time(values, table.cells(registers), written, table.name)
        written = written.take(kept)
    if written.times is not None and _ends_in_a_stray_row(table, kept, written.times):
        notes.append(f"{table.name}: skipped {table.line(kept[-1])}, which lies apart from the table")
        kept, values, written = kept[:-1], values[:-1], written.take(np.arange(len(kept) - 1))
    if written.times is not None:
        cells = [table.rows[row][found.positions[0]] for row in kept]
        times = as_one_year(written.times)[0] if found.weather else written.times
        filled, empty = filled_span(values, cells, times, found.name, found.weather)
        notes += empty
        kept, values, written = kept[filled], values[filled], written.take(filled)
    elif written.count is None and whole_file and not table.sheets:
        values = with_empty_lines(values, table.lines)
        if len(values) % 24 == 23:
            notes.append(f"{table.name}: its values, from line {table.lines[0]}, are one short of whole days")
    unit = parse_unit(found.unit or "")
    rows = Rows(
        name=table.name,
        values=values,
        label=lambda row: table.line(kept[row]),
        advice=lambda one, other: how_to_tell_apart(
            table, written.columns, found.positions, kept[one], kept[other]
        ),
        adds=unit.name == "kW" if unit else not names_a_price(found.label),
    )
    return rows, replace(written, notes=(*written.notes, *notes))


def _ends_in_a_stray_row(table: Table, kept: Ints, times: pd.DatetimeIndex) -> bool:
    """Whether an empty line and a long gap part the last row from the rest, as they do a time of export."""
    if (
        len(kept) < 24
        or table.lines[kept[-1]] - table.lines[kept[-1] - 1] < 2
        or table.lines[kept[1]] - table.lines[kept[1] - 1] > 1
    ):
        return False
    return bool(times[-1] - times[:-1].max() > max(pd.Timedelta(hours=3), 2 * abs(times[1] - times[0])))


def _in_order_of_time(values: Floats, written: Stamps) -> Floats:
    return values if written.times is None else values[np.unique(written.times.asi8, return_index=True)[1]]


def _dated(
    source: Source,
    found: _Column,
    rows: Rows,
    written: Stamps,
    timezone: str | None,
    stamps: str | None,
    clock: str | None,
) -> Timeline:
    if found.header in source.ending:
        written = replace(written, ending=True)
    ending = None if stamps is None else stamps == "end" and not written.from_one
    if (
        rows.cumulative and ending is None
    ):  # a reading closes the step before it, unless it is given for a range
        opening = re.search("(?i)start|begin|anfang|previous", found.header)
        ending = written.ending is not False or not written.spans or bool(opening)
    timeline = dated_timeline(
        rows, written, timezone, ending, clock or ("local" if source.local_clock else None)
    )
    if timeline.step_minutes == 1440:
        refuse_one_step_of_each_day(source.table, found.positions[0], written.columns, found.unit)
    return timeline


def _what_was_chosen(table: Table, selection: Selection, found: _Column, problem: str) -> list[str]:
    """Return the choices of registers or sheets of which a gap may come."""
    if "no values" not in problem and "values are missing" not in problem:
        return []
    partial = [note for note in (*selection.notes, *found.notes) if " is only one of " in note]
    sheets = cures.either(cures.key("sheet", sheet) for sheet in dict.fromkeys(table.sheets or ()))
    joined = f"{table.name}: its sheets were joined; for the times of only one, set {sheets}"
    return partial or [joined] * bool(sheets)


def _check_options(
    name: str, timezone: str | None, stamps: str | None, decimal: str | None, clock: str | None
) -> None:
    if timezone:
        zone_of(timezone)
    for key, value, (one, other) in (
        ("stamps", stamps, ("start", "end")),
        ("decimal", decimal, (".", ",")),
        ("clock", clock, ("local", "standard")),
    ):
        if value not in (None, one, other):
            raise InputError(f'{name}: {key} must be "{one}" or "{other}", not "{value}"')
