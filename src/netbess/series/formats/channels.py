"""A meter's channels, each a list of readings, as one table with a column for each channel."""

import math
from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

import pandas as pd

from netbess.errors import InputError, counted
from netbess.files.cells import StoredNumber
from netbess.files.table import Table
from netbess.series.model import MAX_STEPS
from netbess.series.source import Source
from netbess.series.times.stamps import Stamps
from netbess.series.zones import zone_of


class Reading(NamedTuple):
    start: int  # in seconds of Unix time
    seconds: int
    value: float  # NaN if there is none
    line: int
    estimated: bool = False  # or substituted
    revision: tuple[float, ...] = ()  # of two readings for one time, the higher replaces the lower
    meter: str = ""  # only a meter's own readings revise one another; empty for any meter


@dataclass
class Channel:
    name: str
    unit: str
    summed: bool  # an energy, which a longer reading shares among the steps that it spans
    export: bool  # of energy that is fed in
    readings: list[Reading] = field(default_factory=list)

    @property
    def header(self) -> str:
        return f"{self.name} ({self.unit})"


def from_channels(name: str, channels: list[Channel], zone: str, notes: tuple[str, ...]) -> Source:
    """Return the table of the channels, each on its own shortest step."""
    cells: dict[int, list[str]] = {}
    lines: dict[int, int] = {}
    for at, channel in enumerate(channels):
        steps, revised = _by_step(name, channel, zone)
        for time, step in steps.items():
            row = cells.setdefault(time, [""] * len(channels))
            row[at] = "" if math.isnan(step.value) else StoredNumber(f"{step.value:.15g}")
            lines.setdefault(time, step.line)
        estimated = [time for time, step in steps.items() if step.estimated]
        for what, times in (("takes revised readings", revised), ("has estimates or substitutes", estimated)):
            if times:
                days = pd.to_datetime(list(times), unit="s", utc=True).tz_convert(zone_of(zone)).date
                notes += (
                    f"{name}: {channel.name} {what} on {counted(len(set(days)), 'day')}, "
                    f"from {min(days)}: {len(times):,} of its {counted(len(steps), 'step')}",
                )
    times = sorted(cells)
    header = tuple(channel.header for channel in channels)
    table = Table(
        name, header, [tuple(cells[time]) for time in times], [lines[time] for time in times], notes
    )
    stamps = Stamps(times=pd.to_datetime(times, unit="s", utc=True), zone=zone, ending=False, spans=True)
    return Source(table, stamps, exports=frozenset(one.header for one in channels if one.export))


def _by_step(name: str, channel: Channel, zone: str) -> tuple[dict[int, Reading], set[int]]:
    """Return the latest revision of each step by its start, and the starts of those that it changed."""
    lengths = [reading.seconds for reading in channel.readings]
    step = math.gcd(*lengths)
    if step < 60 or sum(lengths) > step * MAX_STEPS:
        raise InputError(f"{name}: {channel.name} has steps under a minute, or more than {MAX_STEPS:,} steps")
    steps: dict[int, Reading] = {}
    revised = set()
    for reading in sorted(channel.readings, key=attrgetter("revision"), reverse=True):
        if channel.summed and reading.seconds > step:
            reading = reading._replace(value=reading.value / (reading.seconds // step))
        for time in range(reading.start, reading.start + reading.seconds, step):
            held = steps.get(time)
            if held is None or math.isnan(held.value):
                steps[time] = reading
            elif not math.isnan(reading.value) and not math.isclose(held.value, reading.value):
                if held.revision == reading.revision or reading.meter not in ("", held.meter):
                    when = pd.Timestamp(time, unit="s", tz=zone_of(zone))
                    raise InputError(
                        f"{name}: {channel.name} has two different readings for {when:%Y-%m-%d %H:%M}, "
                        "and nothing shows that one revises the other; remove the one that doesn't hold"
                    )
                revised.add(time)
    return steps, revised
