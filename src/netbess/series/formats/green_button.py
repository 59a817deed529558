"""Green Button's XML (NAESB ESPI): an Atom feed whose links tie each block of readings to its unit.

The greenbutton-objects package parses with entities on, and reads no time zone, so it isn't used.
"""

import calendar
import math
import re
from xml.etree.ElementTree import Element, SubElement

import numpy as np
import pandas as pd

from netbess.errors import InputError, counted, listed
from netbess.files.text import decode
from netbess.files.xml import parse_xml
from netbess.series.formats.channels import Channel, Reading, from_channels
from netbess.series.source import Source
from netbess.series.zones import fixed_zone, zone_with_offsets, zone_with_summer_time

_UNITS = {72: "Wh", 38: "W", 73: "varh", 63: "var", 71: "VAh", 61: "VA"}
_WAYS = {1: "delivered", 19: "received", 4: "net", 20: "total"}
_ELECTRICITY = (None, 0, 1, 2)  # as `commodity`; gas may be given in Wh too
_SERVICES = {"0": "electricity", "1": "gas", "2": "water"}  # as a usage point's `kind`
_ESTIMATED = {"8", "9", "12"}  # as a reading's `quality`: from other days, along a line, or a forecast
_LAST_SECOND = 7_000_000_000  # in 2191


def read(data: bytes, name: str, encoding: str | None) -> Source | None:
    if not data[:200].replace(b"\x00", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<"):
        return None
    text = decode(data, name, encoding).text
    if not re.search(r"naesb\.org/espi|IntervalReading", text):
        return None
    root = parse_xml(text, name)
    if root.find(".//ReadingType") is None:
        _add_reading_type(root)
    entries = list(root.iter("entry")) or [root]
    channels: dict[tuple[str, Element], Channel] = {}
    others, count = 0, 0
    meters = [entry for entry in entries if entry.find(".//MeterReading") is not None]
    kinds = {
        link: kind
        for entry in entries
        for kind in entry.iter("ReadingType")
        for link in _links(entry, "self") or [""]
    }
    unlinked = list(root.iter("ReadingType")) if len(kinds) < 2 else []
    points = [(entry, service) for entry in entries if (service := _service_in(entry))]
    for entry in entries:
        readings = list(entry.iter("IntervalReading"))
        if not readings:
            continue
        owner = next((meter for meter in meters if _owns(meter, entry)), entry)
        services = [service for point, service in points if _owns(point, owner) or _owns(point, entry)]
        services = services or [service for _, service in points]
        if services and "electricity" not in services:
            others += len(readings)
            continue
        meter, kind = _kind_of(owner, kinds, unlinked, name)
        unit = _UNITS.get(_whole(kind, "uom", name) or 0)
        if not unit or _whole(kind, "commodity", name) not in _ELECTRICITY:
            others += len(readings)
            continue
        way = _WAYS.get(_whole(kind, "flowDirection", name) or 1, "reading")
        summed = unit.endswith("h") and _whole(kind, "accumulationBehaviour", name) not in (1, 3, 9)
        channel = channels.setdefault((meter, kind), Channel(way, unit, summed, way == "received"))
        scale, usual = _whole(kind, "powerOfTenMultiplier", name) or 0, _whole(kind, "intervalLength", name)
        if abs(scale) > 12:
            raise InputError(f"{name}: a powerOfTenMultiplier of {scale} is impossible")
        for reading in readings:
            count += 1
            value = _value(reading, name) * 10.0**scale
            estimated = any((mark.text or "").strip() in _ESTIMATED for mark in reading.iter("quality"))
            channel.readings.append(
                Reading(*_period(reading, usual, name), value, count, estimated, revision=(not estimated,))
            )
    if not channels:
        held = sorted({service for _, service in points} - {"electricity"})
        raise InputError(
            f"{name}: a Green Button file with no interval readings of electricity in Wh or W"
            + f"; it meters {listed(held)}, so download the file of the electricity meter" * bool(held)
        )
    kept = _of_steps(list(channels.values()))
    others += count - sum(len(channel.readings) for channel in kept)
    zone = _zone(root, max(reading.start for reading in kept[0].readings), name)
    notes = [f"{name}: Green Button meter data, shown in {zone}"]
    notes += [f"{name}: left out {counted(others, 'reading')} of whole days or not of electricity"] * bool(
        others
    )
    return from_channels(name, kept, zone, tuple(notes))


def _add_reading_type(root: Element) -> None:
    """Some utilities, such as Duke Energy, give the unit and the step at the head of the readings instead."""
    units = {(unit.text or "").strip().lower() for unit in root.iter("unitOfMeasure")}
    steps = {(step.text or "").strip() for step in root.iter("secondsPerInterval")}
    if units == {"kwh"} and len(steps) == 1:
        kind = SubElement(root, "ReadingType")
        for tag, text in {"uom": "72", "powerOfTenMultiplier": "3", "intervalLength": steps.pop()}.items():
            SubElement(kind, tag).text = text


def _links(entry: Element, relation: str) -> list[str]:
    return [link.get("href", "").rstrip("/") for link in entry.findall("link") if link.get("rel") == relation]


def _service_in(entry: Element) -> str | None:
    """Return what an entry's usage point meters, if it has one that says so."""
    if code := (entry.findtext(".//ServiceCategory/kind") or "").strip():
        return _SERVICES.get(code, "another service")
    word = (entry.findtext(".//serviceType") or "").strip().lower()
    return "electricity" if word.startswith("electric") else word[:20] or None


def _owns(parent: Element, child: Element) -> bool:
    """Whether links put one entry under another, as a block is under its MeterReading."""
    related, below = _links(parent, "related"), tuple(f"{link}/" for link in _links(parent, "self"))
    own = [*_links(child, "up"), *_links(child, "self")]
    return parent is child or any(link in related or link.startswith(below) for link in own)


def _kind_of(
    meter: Element, kinds: dict[str, Element], unlinked: list[Element], name: str
) -> tuple[str, Element]:
    """Return a MeterReading's link, and its ReadingType."""
    found = [kinds[link] for link in _links(meter, "related") if link in kinds]
    if found and meter.find(".//MeterReading") is not None:
        return "".join(_links(meter, "self")), found[0]
    if len(unlinked) != 1:
        raise InputError(
            f"{name}: no one ReadingType gives the unit of its readings; download it again, or as CSV"
        )
    return "", unlinked[0]


def _whole(parent: Element, path: str, name: str) -> int | None:
    text = (parent.findtext(path) or "").strip()
    if text and not re.fullmatch(r"[-+]?[0-9]{1,18}", text):
        raise InputError(f'{name}: "{text[:40]}" in <{path}> is not a whole number')
    return int(text) if text else None


def _period(reading: Element, usual: int | None, name: str) -> tuple[int, int]:
    start, length = (
        _whole(reading, "timePeriod/start", name),
        _whole(reading, "timePeriod/duration", name) or usual,
    )
    if start is None or not length or not 0 < start < _LAST_SECOND or not 0 < length < _LAST_SECOND - start:
        raise InputError(f"{name}: an IntervalReading has no sound start and duration; download it again")
    return start, 60 * round(length / 60) or length  # some meters write 899 seconds for a quarter of an hour


def _value(reading: Element, name: str) -> float:
    text = (reading.findtext("value") or "").strip()
    if text and not re.fullmatch(r"[-+]?[0-9]{1,18}(\.[0-9]*)?", text):
        raise InputError(f'{name}: "{text[:40]}" in <value> is not a number')
    return float(text) if text else math.nan


def _of_steps(channels: list[Channel]) -> list[Channel]:
    """Leave out daily or monthly totals beside finer readings, and number channels that are named alike."""
    fine = [one for one in channels if min(reading.seconds for reading in one.readings) <= 3600]
    kept: list[Channel] = []
    for one in fine or channels:
        times = {start for start, *_ in one.readings}
        twins = [other for other in kept if (other.name.split()[0], other.unit) == (one.name, one.unit)]
        if len(twins) == 1 and not times & {start for start, *_ in twins[0].readings}:
            twins[0].readings += one.readings  # another meter or step took over
            continue
        one.name += f" {len(twins) + 1}" * bool(twins)
        kept.append(one)
    return kept


def _zone(root: Element, last: int, name: str) -> str:
    """Return the zone whose clock keeps the feed's rules in the year of the `last` reading."""
    local = root.find(".//LocalTimeParameters")
    seconds = None if local is None else _whole(local, "tzOffset", name)
    if local is None or seconds is None or abs(seconds) > 14 * 3600:
        return "UTC"
    hours, ahead = round(seconds / 60) / 60, (_whole(local, "dstOffset", name) or 0) / 3600
    rules = [(local.findtext(tag) or "").strip().upper() for tag in ("dstStartRule", "dstEndRule")]
    standard = fixed_zone(hours)
    if not ahead or "FFFFFFFF" in rules:
        return standard
    start, end = (_day_of(rule, pd.Timestamp(last, unit="s").year) for rule in rules)
    if start and end:
        noons = [day + pd.Timedelta(hours=hour - hours) for day in (start, end) for hour in (-12, 36)]
        zone = zone_with_offsets(pd.DatetimeIndex(noons), hours + ahead * np.array([0, 1, 1, 0]))
        if zone != "UTC":
            return zone
    return zone_with_summer_time(standard) or standard  # its rules are no place's


def _day_of(rule: str, year: int) -> pd.Timestamp | None:
    """Return the date that a DstRuleType gives, or None if it gives none."""
    bits = int(rule, 16) if re.fullmatch("[0-9A-F]{8}", rule) else 0
    month, operator, day, weekday = bits >> 28, bits >> 25 & 7, bits >> 20 & 31, bits >> 17 & 7
    if not 1 <= month <= 12:
        return None
    # The operator means: that day, the weekday on or after it, the month's first to fifth, or its last.
    earliest = (day, day, 1, 8, 15, 22, 29, calendar.monthrange(year, month)[1] - 6)[operator]
    date = pd.Timestamp(year, month, 1, tz="UTC") + pd.Timedelta(days=earliest - 1)
    return date + pd.Timedelta(days=(weekday - date.isoweekday()) % 7 if operator else 0)
