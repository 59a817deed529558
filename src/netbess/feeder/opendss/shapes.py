"""A script's shapes, and what OpenDSS reads from them at a given hour or year."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from netbess.arrays import Floats, Ints
from netbess.errors import InputError

_SAME_H = 1e-5  # an hour so near to a point's is that point's


@dataclass(frozen=True, eq=False)
class Shape:
    """Values over time. They are `step_h` apart, with the first at that hour, or else at `hours`."""

    name: str
    values: Floats
    step_h: float | None
    hours: Floats | None = None
    held: bool = False  # `Interpolation=edge`: each point lasts until the next

    @property
    def span_h(self) -> float:
        """After so long it wraps round."""
        return round(len(self.values) * (self.step_h or 0) if self.hours is None else self.hours[-1], 3)

    def at(self, hours: Floats) -> Floats:
        """Return the values that OpenDSS takes at these hours of its clock."""
        count = len(self.values)
        if count == 1:
            return np.full(len(hours), self.values[0])
        if not count:
            raise InputError(f"the shape {self.name} has npts but no values; give it mult, or a file")
        if self.step_h:
            points = (np.floor if self.held else np.rint)(hours / self.step_h)  # a tie goes to the even one
            return self.values[(points.astype(np.intp) - 1) % count]
        if self.hours is None or self.hours[-1] <= 0 or (np.diff(self.hours) < 0).any():
            raise InputError(f"the shape {self.name} has no interval, so it needs hours that rise")
        last = self.hours[-1]
        hours = np.where(hours > last, hours - np.trunc(hours / last) * last, hours)
        after = np.searchsorted(self.hours, hours - _SAME_H).clip(max=count - 1)
        before = np.append(0, self.values)[after]  # it rises to its first point from 0 at hour 0
        between = np.interp(hours, np.append(0, self.hours), np.append(0, self.values))
        on_point = np.abs(self.hours[after] - hours) < _SAME_H
        return np.where(on_point, self.values[after], before if self.held else between)


class LoadShape(NamedTuple):
    kw: Shape
    kvar: Shape | None  # `qmult`
    actual: bool  # its values are kW and kvar, and no multipliers


def shapes_of(
    values: dict[str, Any], shapes: dict[str, LoadShape]
) -> tuple[LoadShape | None, LoadShape | None]:
    """Return the `daily` and the `yearly` shape of an element with these properties. A fixed one has none."""
    daily, yearly = ((values.get(mode) or "").lower() for mode in ("Daily", "Yearly"))
    return (None, None) if values.get("Status") == "Fixed" else (shapes.get(daily), shapes.get(yearly))


@dataclass(frozen=True)
class GrowthShape:
    """From each of `years` on, every year's load is `rates` times that of the year before."""

    name: str
    years: tuple[float, ...]
    rates: tuple[float, ...]

    def at(self, years: Ints) -> Floats:
        """Return the load in these years, over that of the shape's first. OpenDSS's year 0 has no growth."""
        passed = np.arange(self.years[0], years.max())
        rates = np.take(self.rates, np.searchsorted(self.years, passed, "right") - 1)
        return np.append(1, np.cumprod(rates))[np.searchsorted(passed, years) * (years != 0)]
