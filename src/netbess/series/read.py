"""A series from a file as it was downloaded, or from pandas."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

from netbess.errors import InputError
from netbess.files.grid import parse_grid
from netbess.files.table import Table, table_of
from netbess.files.text import read_bytes
from netbess.series.columns import (
    how_to_tell_apart,
    numeric_columns,
    rows_where,
    unit_in_own_column,
    value_column,
)
from netbess.series.gaps import fill_gaps, with_empty_lines, without_fill_values
from netbess.series.model import MAX_STEPS, Series
from netbess.series.shapes import as_one_row_a_step, upright
from netbess.series.stamps import Stamps, read_stamps
from netbess.series.timeline import Rows, Timeline, dated_timeline, undated_timeline
from netbess.series.titles import unit_in_titles, zone_in_titles
from netbess.series.units import names_a_price, parse_unit, price_doubts, unit_in_header
from netbess.series.weather import QUANTITIES, Weather, quantity_of, read_weather
from netbess.series.zones import offsets_h, zone_of, zone_with_offsets

MAX_MAGNITUDE = 1e12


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
) -> Series:
    """Read one column of a CSV, Excel or weather file.

    `stamps` is "start" or "end", and `step_minutes` serves only a file that shows no step of its own.
    """
    _check_options(path.name, timezone, stamps, decimal)
    table, weather = open_table(path, sheet, encoding)
    if where:
        table, weather = rows_where(table, where), None
    written = weather.stamps if weather else _stamps_of(table, date_format)
    naive = written.times is not None and written.times.tz is None
    if naive and not written.zone and not timezone and (zone := zone_in_titles(table)):
        note = f'{table.name}: its title rows give the zone {zone}; if not, set timezone = "..."'
        written = replace(written, zone=zone, notes=(*written.notes, note))
    at = value_column(table, column, written.columns)
    header = table.header[at]
    rows = Rows(
        name=f'{table.name}, column "{header}"'
        if len(table.header) - len(written.columns) > 1
        else table.name,
        values=without_fill_values(table.numbers(at, decimal), header),
        label=lambda row: f"line {table.lines[row]}",
        advice=partial(how_to_tell_apart, table, written.columns | {at}),
    )
    if written.times is None and written.count is None and not where:
        rows = replace(rows, values=with_empty_lines(rows.values, table.lines))
        if len(rows.values) % 24 == 23:
            note = f"{table.name}: its values, from line {table.lines[0]}, are one short of whole days"
            written = replace(written, notes=(*written.notes, note))
    if written.times is None:
        timeline = undated_timeline(rows, written, step_minutes)
    else:
        ending = None if stamps is None else stamps == "end"
        timeline = dated_timeline(replace(rows, name=table.name), written, timezone, ending)
    quantity = quantity_of(header) if weather else None
    stated = QUANTITIES[quantity][0] if quantity else _stated_unit(table, at, written.columns)
    series = _finish(rows.name, timeline, unit or stated)
    notes = (*table.notes, *written.notes, *series.notes)
    if unit and stated and parse_unit(unit) != parse_unit(stated):
        notes += (f'{rows.name}: read in {unit} as told, although the file says "{stated}"',)
    if names_a_price(header):
        notes += price_doubts(series)
    return replace(series, location=weather.location if weather else None, notes=notes)


def series_from_pandas(series: pd.Series, name: str, frame: pd.DataFrame | None = None) -> Series:
    """Take values in the study's units. A DatetimeIndex gives the steps' starts.

    Without one, times are sought as in a file: in the index, and in the `frame` that the series is part of.
    """
    try:
        values = series.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: holds something other than numbers ({error})") from error
    if not 0 < len(values) <= MAX_STEPS:
        raise InputError(f"{name}: has {len(values):,} values; a series has 1 to {MAX_STEPS:,}")
    if np.isinf(values).any():
        raise InputError(f"{name}: the value at {series.index[np.isinf(values).argmax()]} is infinite")
    rows = Rows(name, values, lambda row: f"position {row}")
    index = series.index.to_timestamp() if isinstance(series.index, pd.PeriodIndex) else series.index
    if not isinstance(index, pd.DatetimeIndex):
        written = _stamps_in(series.to_frame() if frame is None else frame, name)
        dated = written.times is not None
        timeline = (
            dated_timeline(rows, written, None, None) if dated else undated_timeline(rows, written, None)
        )
        found = _finish(name, timeline, None)
        return replace(found, notes=(*written.notes, *found.notes))
    if index.hasnans:
        raise InputError(f"{name}: the time at position {index.isna().argmax()} is missing")
    zone = getattr(index.tz, "key", None) or getattr(index.tz, "zone", None)
    if index.tz and not zone:
        zone = zone_with_offsets(index, offsets_h(index))
    times = (index.tz_convert("UTC") if zone else index).as_unit("ns").round("min")
    return _finish(name, dated_timeline(rows, Stamps(times=times, zone=zone), None, False), None)


def _stamps_in(frame: pd.DataFrame, name: str) -> Stamps:
    """Read the times in a frame's index and columns. Plain numbers are positions or values, and no times."""
    labels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    cells = {}
    for part in (*labels, *(column for _, column in frame.items())):
        if part.dtype.kind == "m":
            cells["minute"] = (part / pd.Timedelta(minutes=1)).astype(str)
        elif not pd.api.types.is_numeric_dtype(part):
            cells[str(part.name or "time")] = part.astype(str)
    if not cells:
        return Stamps()
    rows = [(*row, "") for row in zip(*cells.values(), strict=True)]  # A lone column would count as values.
    return read_stamps(Table(name, (*cells, "value"), rows, list(range(1, len(rows) + 1))), None)


def open_table(path: Path, sheet: str | None, encoding: str | None) -> tuple[Table, Weather | None]:
    """Return a file's table, parsed once for as long as its bytes stay the same."""
    return _parse(read_bytes(path), path.name, sheet, encoding)


@lru_cache(maxsize=4)
def _parse(data: bytes, name: str, sheet: str | None, encoding: str | None) -> tuple[Table, Weather | None]:
    grid = parse_grid(data, name, sheet, encoding)
    if weather := read_weather(grid):
        return weather.table, weather
    table = table_of(upright(grid))
    if not table.rows:
        raise InputError(f"{table.name}: has a header but no rows")
    return as_one_row_a_step(table), None


_stamps_of = lru_cache(maxsize=4)(read_stamps)


def _check_options(name: str, timezone: str | None, stamps: str | None, decimal: str | None) -> None:
    if timezone:
        zone_of(timezone)
    if stamps not in (None, "start", "end"):
        raise InputError(f'{name}: stamps must be "start" or "end", not "{stamps}"')
    if decimal not in (None, ".", ","):
        raise InputError(f'{name}: decimal must be "." or ",", not "{decimal}"')


def _stated_unit(table: Table, column: int, time_columns: frozenset[int]) -> str | None:
    """Return the unit in the cells, in the header, in a column of its own, or in a title row."""
    header, alone = table.header[column], numeric_columns(table, time_columns) == [column]
    found = [
        table.unit_in_cells(column),
        unit_in_header(header),
        unit_in_own_column(table, column, alone),
        unit_in_titles(table, header, alone),
    ]
    return next((text for text in found if text and parse_unit(text)), None)


def _finish(name: str, timeline: Timeline, written_unit: str | None) -> Series:
    """Convert to the study's units and fill the gaps."""
    values, notes, unit = timeline.values, list(timeline.notes), None
    if len(values) > MAX_STEPS:
        raise InputError(f"{name}: {len(values):,} steps are more than the limit of {MAX_STEPS:,}")
    if (np.abs(values) > MAX_MAGNITUDE).any():
        raise InputError(f"{name}: {np.nanmax(np.abs(values)):g} is beyond the limit of {MAX_MAGNITUDE:g}")
    if written_unit:
        unit = parse_unit(written_unit)
        if unit is None:
            raise InputError(
                f'{name}: unit "{written_unit}" is unknown; '
                "write one like EUR/MWh, ct/kWh, MW, kWh, W/m2, km/h or %"
            )
        values = values * unit.factor + unit.shift
        if unit.per_step and timeline.row_minutes is not None:
            values = values * 60 / timeline.row_minutes
        if unit.per_step:
            step = f"{timeline.step_minutes:g} minutes" if timeline.step_minutes else "step"
            notes.append(f"{name}: converted from {written_unit} in each {step} to {unit.name}")
            if len(values) >= 24 and (np.diff(values) >= 0).all() and (np.diff(values) > 0).mean() > 0.5:
                notes.append(f"{name}: never falls; if these are a meter's readings, give their differences")
        elif unit.factor != 1 or unit.shift:
            notes.append(f"{name}: converted from {written_unit} to {unit.name}")
    values, filled = fill_gaps(values, timeline.times, timeline.step_minutes or 60, name)
    return Series(
        name=name,
        values=values.copy(),
        times=timeline.times,
        step_minutes=timeline.step_minutes,
        unit=unit.name if unit else None,
        currency=unit.currency if unit else None,
        timezone=timeline.timezone,
        typical=timeline.typical,
        per_hour_assumed=bool(unit and unit.per_step and timeline.row_minutes is None),
        notes=(*notes, *filled),
    )
