"""A table's stamps, with what its format and its titles say of them."""

import re
from dataclasses import replace

from netbess.cache import Cache
from netbess.errors import InputError
from netbess.files.cells import is_word
from netbess.files.table import Table
from netbess.series.source import Source
from netbess.series.table.titles import (
    day_reported,
    ending_in_titles,
    remarks_of,
    zone_in_titles,
    zone_settings,
)
from netbess.series.times.day_order import with_day_order
from netbess.series.times.likely_zones import name_the_zone, zones_meant_by
from netbess.series.times.stamps import Stamps, read_stamps
from netbess.series.times.time_columns import periods_in_a_day

_NAMES_A_SERIES = re.compile(r"(?i)node|zone|name|hub|area|region|meter|location|value|register|channel")


def stamps_of(
    source: Source, date_format: str | None, timezone: str | None, any_step: bool, cache: Cache
) -> Stamps:
    """Return the stamps. Unless the user gave the step, numbered rows may be those of a title's day."""
    if source.stamps:
        return source.stamps
    table = source.table
    stamps = cache.lru(read_stamps)(table, date_format)  # a study reads many columns of one file
    if stamps.times is not None:
        return _as_stated(source, stamps, timezone)
    day = day_reported(table.titles)
    if not day or not _is_one_day(table, stamps) or not (any_step or stamps.count_minutes):
        return stamps
    dated = replace(table, header=(*table.header, "date"), rows=[(*row, day) for row in table.rows])
    try:
        found = _as_stated(replace(source, table=dated), read_stamps(dated, date_format), timezone)
    except InputError as error:
        if _holds_several_series(table):
            raise
        return replace(stamps, notes=(f"{table.name}: the date in its title is not used ({error})",))
    note = f"{table.name}: its rows have no date, so they take {day} from its title"
    return replace(found, columns=stamps.columns, titled=True, notes=(note, *found.notes))


def _is_one_day(table: Table, stamps: Stamps) -> bool:
    """Whether the rows are the steps of one whole day, once or for each of several series."""
    if stamps.count is None:
        return False
    steps = len(set(stamps.count))
    daily = periods_in_a_day(steps)
    span = (stamps.count.max() - stamps.count.min()) * (stamps.count_minutes or 1440 / daily)
    if abs(steps - daily) not in (0, daily // 24) or not 22 * 60 <= span < 25 * 60:
        return False
    in_a_row = stamps.count_minutes is None or stamps.count[0] <= 60  # unlike a day from 06:00 to 06:00
    return in_a_row and (len(stamps.count) <= daily * 25 // 24 or _holds_several_series(table))


def _holds_several_series(table: Table) -> bool:
    return any(
        _NAMES_A_SERIES.search(header) and is_word(table.rows[0][at]) and len(set(table.cells(at))) > 1
        for at, header in enumerate(table.header)
    )


def _as_stated(source: Source, stamps: Stamps, timezone: str | None) -> Stamps:
    assert stamps.times is not None
    table, titles = source.table, remarks_of(source.table)
    zone, notes = stamps.zone or source.zone, []
    if not zone and stamps.times.tz is None:
        if zone := zone_in_titles(titles):
            notes.append(f"{table.name}: its titles give the zone {zone}")
        elif unknown := zone_settings(titles):
            cure = (
                f"its stamps are taken to be in {timezone}"
                if timezone
                else name_the_zone(zones_meant_by(unknown[0]))
            )
            notes.append(
                f'{table.name}: its titles give the zone as "{unknown[0]}", which is not known; {cure}'
            )
    if stamps.undecided:
        stamps = with_day_order(table, stamps, zone or timezone)
    ending = ending_in_titles(titles) if stamps.ending is None else stamps.ending
    return replace(stamps, zone=zone, ending=ending, notes=(*stamps.notes, *notes))
