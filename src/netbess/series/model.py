"""A cleaned time series: finite values at even steps, in the study's units."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netbess.arrays import Floats

MAX_STEPS = 1_100_000
TYPICAL_YEAR = 2023  # the calendar given to a year that has none of its own; the next is a leap year


@dataclass(frozen=True)
class Location:
    latitude: float
    longitude: float
    altitude_m: float = 0.0


@dataclass(frozen=True, eq=False)
class Series:
    """Each value is the mean over its step."""

    name: str  # for messages
    values: Floats
    times: pd.DatetimeIndex | None = None  # the steps' starts; None without dates
    step_minutes: float | None = None  # None where the file doesn't show it
    unit: str | None = None
    currency: str | None = None
    # None if unknown. `times` may then still carry a zone that stands in for one with the same clock changes.
    timezone: str | None = None
    typical: bool = False  # a year that stands for any year
    per_hour_assumed: bool = False  # energies with no known step, turned into power as if it were an hour
    location: Location | None = None
    notes: tuple[str, ...] = ()
    column: str | None = None  # the header that it was read from
    titled: bool = False  # one day, whose date only a title gives
    only_export: bool = False  # energy fed in, which was read since its file has nothing else
    cut_short: bool = False  # weather whose file has over a week of empty rows at an end

    def summary(self) -> dict[str, Any]:
        stamps = None if self.times is None else self._stamps(self.times[[0, -1]])
        return {
            "steps": len(self.values),
            "step_minutes": self.step_minutes or 60,
            "unit": self.unit,
            "mean": float(self.values.mean()),
            "min": float(self.values.min()),
            "max": float(self.values.max()),
            "first": stamps[0] if stamps else None,
            "last": stamps[1] if stamps else None,
            "timezone": self.timezone,
            "column": self.column,
            "total_kwh": float(self.values.sum()) * (self.step_minutes or 60) / 60
            if self.unit == "kW"
            else None,
            "notes": list(self.notes),
        }

    def frame(self) -> pd.DataFrame:
        """Return the series as a table that reads back as the same series."""
        header = f"value ({self.unit})" if self.unit else "value"
        if self.times is not None:
            return pd.DataFrame({"time": self._stamps(self.times), header: self.values})
        steps = np.arange(len(self.values))
        if self.step_minutes:
            return pd.DataFrame({"minute": steps * self.step_minutes, header: self.values})
        return pd.DataFrame({"step": steps, header: self.values})

    def _stamps(self, times: pd.DatetimeIndex) -> list[str]:
        shown = times if self.timezone else times.tz_localize(None)
        return [time.isoformat(timespec="minutes") for time in shown]
