"""NSRDB and SAM weather: a row of settings' names, a row of their values, and then an ordinary table.

pvlib's reader takes only whole hours for a zone, and needs settings that many of these files leave blank.
"""

from dataclasses import replace

from netbess.errors import InputError
from netbess.files.cells import fold
from netbess.files.grid import Grid
from netbess.files.table import table_of
from netbess.series.formats.weather import location_of, number, with_place
from netbess.series.quantities import usual_units
from netbess.series.source import Source
from netbess.series.table.asides import steps_only
from netbess.series.units import parse_unit
from netbess.series.zones import fixed_zone


def read(grid: Grid) -> Source | None:
    rows = grid.rows
    if len(rows) < 4 or not {"year", "month", "day", "hour"} <= set(map(fold, rows[2][:100])):
        return None
    settings = dict(zip(map(fold, rows[0]), rows[1], strict=False))

    def setting(*names: str) -> float | None:
        return next((found for name in names if (found := number(settings.get(name))) is not None), None)

    place = location_of(setting("latitude", "lat"), setting("longitude", "lon"), setting("elevation", "elev"))
    if place is None and fold(rows[0][0]) != "source":
        return None
    hours = setting("timezone", "tz")  # of the stamps; "Local Time Zone" is that of the place
    if hours is not None and abs(hours) > 14:
        raise InputError(f"{grid.name}: line {grid.lines[1]}: a Time Zone of {hours:g} hours is impossible")
    zone = None if hours is None else fixed_zone(hours)
    table = steps_only(table_of(replace(grid, rows=rows[2:], lines=grid.lines[2:])))
    if not table.rows:
        return None
    stated = {name: settings.get(f"{fold(name)}units", "") for name in table.header}
    units = usual_units(table.header) | {name: unit for name, unit in stated.items() if parse_unit(unit)}
    minutes = {
        row[at] for at, name in enumerate(table.header) if fold(name) == "minute" for row in table.rows
    }
    sampled = None if not minutes else number(min(minutes)) if len(minutes) == 1 else 0.0
    table = with_place(table, "NSRDB", place, zone)
    return Source(table, zone=zone, units=units, location=place, sampled_minutes=sampled)
