"""A file's table of steps, with all that its format says of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from netbess.files.table import Table
from netbess.series.model import Location
from netbess.series.times.stamps import Stamps


@dataclass(frozen=True, eq=False)
class Source:
    table: Table
    stamps: Stamps | None = None  # by row, where the format fixes them; else they are read from the table
    zone: str | None = None  # of stamps that are read from the table
    local_clock: bool = False  # they follow summer time, although every day has 24 hours of rows
    ending: frozenset[str] = frozenset()  # the columns that hold the mean of the step before their stamp
    units: Mapping[str, str] = field(default_factory=dict)  # by header
    exports: frozenset[str] = frozenset()  # a meter's channels of energy that is fed in
    location: Location | None = None  # of weather
    sampled_minutes: float | None = None  # how far into its step irradiance was sampled; None for a mean
