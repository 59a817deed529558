"""AEMO's NEM12 meter data: a 200 record opens a channel, and each 300 record is one day of it.

The nemreader package passes over a day that is cut short, with only a line in a log, so it isn't used.
"""

import datetime
import math
import re
from dataclasses import dataclass

from netbess.errors import InputError
from netbess.files.cells import is_missing, to_number
from netbess.files.grid import Grid, Row
from netbess.series.formats.channels import Channel, Reading, from_channels
from netbess.series.source import Source
from netbess.series.zones import zone_of

MARKET_TIME = "UTC+10:00"  # all year, in every state
_PREFIXES = {"": 1e-3, "k": 1.0, "m": 1e3}
_UNITS = {"wh": "kWh", "w": "kW", "varh": "kvarh", "var": "kvar", "vah": "kVAh", "va": "kVA"}
_WAYS = {"E": "import", "B": "export"}
_ESTIMATED = ("E", "S", "F")  # a forward estimate, a substitute and a final substitute
_STANDING = {"A": 3, "F": 2, "S": 1}  # of readings with one time of update


@dataclass(frozen=True)
class _Details:
    """What a 200 record says of the days under it."""

    channel: Channel
    count: int  # of intervals in a day
    factor: float  # turns its values into the channel's unit
    meter: str


def read(grid: Grid) -> Source | None:
    first = grid.rows[0]
    kind = first[1].upper() if first[0] == "100" and len(first) > 1 else ""
    if kind == "NEM13":
        raise InputError(f"{grid.name}: NEM13 holds only totals over months; ask for interval data, as NEM12")
    headless = first[0] == "200" and len(first) > 8 and [row[0] for row in grid.rows[1:2]] == ["300"]
    if kind != "NEM12" and not headless:
        return None
    several = len({row[1:2] for row in grid.rows if row[0] == "200"}) > 1
    channels: dict[str, Channel] = {}
    details, sent = None, 0.0
    for row, line in zip(grid.rows, grid.lines, strict=True):
        place = f"{grid.name}: line {line}"
        if row[0] == "100":
            sent = _moment(row, 2)
        elif row[0] == "200":
            details = _details(row, channels, several, place)
        elif row[0] == "300" and details:
            details.channel.readings += _day(row, details, sent, line, place)
        elif row[0] == "400" and details and len(row) > 3:
            _mark(row, details, place)
        elif row[0] not in ("400", "500", "900") and len(row) > 2:
            raise InputError(f'{place}: "{row[0][:20]}" is no NEM12 record here; download the file again')
    filled = [channel for channel in channels.values() if channel.readings]
    if not filled:
        raise InputError(f"{grid.name}: a NEM12 file with no interval data (300 records)")
    notes = [f"{grid.name}: NEM12 meter data, in market time ({MARKET_TIME})"]
    notes += [f"{grid.name}: has no closing 900 record, so it may be cut short"] * all(
        row[0] != "900" for row in grid.rows
    )
    return from_channels(grid.name, filled, MARKET_TIME, (*grid.notes, *notes))


def _details(row: Row, channels: dict[str, Channel], several: bool, place: str) -> _Details:
    """Read a 200 record, and add its channel if that is new."""
    minutes = to_number(row[8].replace(",", "."), ".") if len(row) > 8 else None
    if minutes not in (1, 5, 10, 15, 30, 60):
        raise InputError(
            f"{place}: a 200 record needs a unit and the minutes of an interval; download it again"
        )
    known = re.fullmatch(f"([km]?)({'|'.join(_UNITS)})", row[7].lower())
    unit, factor = (_UNITS[known[2]], _PREFIXES[known[1]]) if known else (row[7], 1.0)
    way = _WAYS.get(row[4][:1].upper())
    name = " ".join(filter(None, (row[1] * several, row[4], way)))
    channel = Channel(name, unit, unit.endswith("h"), export=way == "export")
    return _Details(channels.setdefault(channel.header, channel), round(1440 / minutes), factor, row[6])


def _moment(row: Row, at: int) -> float:
    """Return a time such as 202401311200, with or without seconds, as a number that sorts; or else 0."""
    number = to_number("".join(row[at : at + 1]).replace(",", "."), ".") or 0.0
    return number * (100 if number < 1e13 else 1)


def _day(row: Row, details: _Details, sent: float, line: int, place: str) -> list[Reading]:
    count, minutes = details.count, 1440 // details.count
    cells, quality = row[2 : 2 + count], "".join(row[2 + count :][:1])
    values = [math.nan if is_missing(cell) else to_number(cell.replace(",", "."), ".") for cell in cells]
    if len(cells) < count or None in values or quality[:1].isdigit():
        raise InputError(
            f"{place}: a day of {minutes}-minute intervals needs {count} numbers; download it again"
        )
    try:
        if not re.fullmatch(r"(19|20)\d{6}", row[1]):
            raise ValueError
        day = datetime.datetime.strptime(row[1], "%Y%m%d").replace(tzinfo=zone_of(MARKET_TIME))
    except ValueError:
        raise InputError(f'{place}: "{row[1][:20]}" is not a date such as 20240131') from None
    midnight, seconds, updated = round(day.timestamp()), 60 * minutes, _moment(row, count + 5) or sent
    readings = (
        Reading(
            midnight + at * seconds, seconds, (value or 0.0) * details.factor, line, revision=(1, updated)
        )
        for at, value in enumerate(values)
    )
    return [_with_quality(reading, quality, details.meter) for reading in readings]


def _mark(row: Row, details: _Details, place: str) -> None:
    """Give some of the last day's intervals the quality that a 400 record states."""
    count, readings = details.count, details.channel.readings
    numbered = row[1].isdecimal() and row[2].isdecimal() and 1 <= int(row[1]) <= int(row[2]) <= count
    if not numbered or len(readings) < count:
        raise InputError(f"{place}: a 400 record must name intervals of the day before it")
    for at in range(int(row[1]) - 1 - count, int(row[2]) - count):
        readings[at] = _with_quality(readings[at], row[3], details.meter)


def _with_quality(reading: Reading, quality: str, meter: str) -> Reading:
    """N marks zeros that stand for no data. A forward estimate gives way to any reading, however old."""
    flag = quality[:1].upper()
    return reading._replace(
        value=math.nan if flag == "N" else reading.value,
        estimated=flag in _ESTIMATED,
        revision=(flag != "E", reading.revision[1], _STANDING.get(flag, 0)),
        meter="" if flag == "E" else meter,
    )
