"""Weather files (PVGIS, NSRDB, TMY3, EPW), read by pvlib."""

import io
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from netbess.errors import InputError, counted
from netbess.files.grid import Grid, Row
from netbess.files.table import Table
from netbess.series.model import Location
from netbess.series.stamps import Stamps
from netbess.series.zones import fixed_zone, offsets_h

# pvlib's name for a quantity: its unit, what EPW writes where it is missing, and the formats' own headers.
QUANTITIES = {
    "ghi": ("W/m²", 9999, ("G(h)", "GHI", "GHI (W/m^2)")),
    "dni": ("W/m²", 9999, ("Gb(n)", "DNI", "DNI (W/m^2)", "Beam Irradiance (W/m^2)")),
    "dhi": ("W/m²", 9999, ("Gd(h)", "DHI", "DHI (W/m^2)", "Diffuse Irradiance (W/m^2)")),
    "poa_global": ("W/m²", 9999, ("G(i)", "Plane of Array Irradiance (W/m^2)")),
    "temp_air": ("°C", 99.9, ("T2m", "Temperature", "Dry-bulb (C)", "Ambient Temperature (C)")),
    "wind_speed": ("m/s", 999, ("WS10m", "Wind Speed", "Wspd (m/s)", "Wind Speed (m/s)")),
}
_TMY3_MISSING = -9900


@dataclass(frozen=True, eq=False)
class Weather:
    table: Table  # under the file's own headers
    stamps: Stamps
    location: Location
    sampled_minutes: float | None  # how far into its step irradiance was sampled; None for a step's mean


def quantity_of(header: str) -> str | None:
    """Return pvlib's name for a weather file's header."""
    return next(
        (name for name, (*_, own) in QUANTITIES.items() if header.lower() in map(str.lower, (name, *own))),
        None,
    )


def read_weather(grid: Grid) -> Weather | None:
    """Return the weather in a file of a known format, and None for any other."""
    grid = _without_titles(grid)
    found = _format(grid.rows)
    if found is None:
        return None
    kind, first_row, reader = found
    from pvlib import iotools

    try:
        frame, meta = reader(iotools, _as_published(grid, first_row))
        place = meta.get("inputs", meta)
        place = {key.lower(): value for key, value in place.items()}
        height = place.get("altitude", place.get("elevation", 0))
        location = Location(float(place["latitude"]), float(place["longitude"]), float(height))
        ends = frame.index[[0, -1]]
    except (ValueError, KeyError, IndexError, TypeError, AttributeError, StopIteration) as error:
        if kind != "EPW":
            return None  # cut short or edited; it still has a header, so it can be read as any table
        raise InputError(f"{grid.name}: not a readable EPW file ({str(error)[:120]})") from error
    times = frame.index - pd.Timedelta(hours=int(kind == "TMY3"))  # its stamps end their hour
    hourly = kind == "PVGIS" or (times.minute == times.minute[0]).all()
    sampled = times.minute[0] * hourly + 60 * place.get("irradiance time offset", 0)
    zone = fixed_zone(offsets_h(ends)[0])
    stamps = Stamps(times=times.floor("h") if hourly else times, zone=zone, ending=False)
    note = f"{grid.name}: {kind} weather for {location.latitude:g}°, {location.longitude:g}°, in {zone}"
    lines = grid.lines[first_row : first_row + len(frame)]
    table = Table(grid.name, tuple(frame.columns), _cells(frame, kind), lines, (*grid.notes, note))
    return Weather(table, stamps, location, sampled if kind in ("PVGIS", "NSRDB") else None)


def _without_titles(grid: Grid) -> Grid:
    """Drop any rows that were added above the one with which a weather file starts."""
    top = next((at for at in range(min(len(grid.rows), 20)) if _format(grid.rows[at : at + 30])), 0)
    if not top:
        return grid
    note = f"{grid.name}: skipped {counted(top, 'row')} above the table, from line {grid.lines[0]}"
    return replace(grid, rows=grid.rows[top:], lines=grid.lines[top:], notes=(*grid.notes, note))


def _format(rows: list[Row]) -> tuple[str, int, Callable[[Any, str], tuple[pd.DataFrame, dict]]] | None:
    """Return the format's name, its first row of data, and its reader."""
    starts = [row[0] for row in rows[:30]]
    if len(starts) < 4:
        return None
    if starts[0].upper() == "LOCATION" and "DATA PERIODS" in starts:
        return "EPW", 8, lambda tools, text: tools.read_epw(io.StringIO(text))
    if starts[1] == "Date (MM/DD/YYYY)" and len(rows[0]) == 7:
        return "TMY3", 2, lambda tools, text: tools.read_tmy3(io.StringIO(text), map_variables=False)
    if starts[0] == "Source" and starts[2] == "Year":
        return "NSRDB", 3, lambda tools, text: tools.read_nsrdb_psm4(io.StringIO(text), map_variables=False)
    if starts[0].startswith("Latitude (decimal") and "time(UTC)" in starts:
        first = starts.index("time(UTC)") + 1
        return (
            "PVGIS",
            first,
            lambda tools, text: tools.read_pvgis_tmy(io.BytesIO(text.encode()), "csv", False),
        )
    if starts[0].startswith("Latitude (decimal") and "time" in starts:
        first = starts.index("time") + 1
        return "PVGIS", first, lambda tools, text: tools.read_pvgis_hourly(io.StringIO(text), "csv", False)
    return None


def _as_published(grid: Grid, first_row: int) -> str:
    """Undo what a spreadsheet or another locale did to the file, because pvlib reads only the original."""
    lines = [
        ",".join(
            re.sub(r"(?<=\d),(?=\d)", ".", cell).replace(",", " ") if "," in cell else cell for cell in row
        )
        for row in grid.rows
    ]
    stop = next((at for at in range(first_row, len(lines)) if not lines[at][0].isdigit()), len(lines))
    return "\n".join(lines[:stop]) + "\n\n"


def _cells(frame: pd.DataFrame, kind: str) -> list[Row]:
    frame = frame.replace(_TMY3_MISSING, np.nan)
    if kind == "EPW":
        frame = frame.replace({name: code for name, (_, code, _) in QUANTITIES.items()}, np.nan)
    return list(map(tuple, frame.astype(str).to_numpy().tolist()))
