"""Files that follow the local clock, and yet give the days on which it changes 24 hours of rows.

In spring, one hour's rows only hold a place: they are 0, empty, or made from their neighbours.
In autumn, one hour's rows stand for two.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from netbess.arrays import Floats, Ints
from netbess.series.zones import STAND_INS, TOLD_BY_CHANGES, offsets_h, zone_of

_HOUR = pd.Timedelta(hours=1)
_WEEK_H = 168
_DOUBLED = (1.7, 2.3)  # times its neighbours, for an hour to be the sum of two
_ROUNDING = 2e-4  # of an hour that is the mean of its neighbours
_BY_CHANCE = 0.002  # the share of all other hours that may look the same, for a sign to count


@dataclass(frozen=True, eq=False)
class Mended:
    rows: Ints  # positions in the times that were given; those of the autumn hour come twice
    times: pd.DatetimeIndex  # by the wall clock
    shares: Floats  # of each row's value
    notes: list[str]


def on_the_local_clock(
    times: pd.DatetimeIndex, values: Floats, zone: str, known: bool, adds: bool
) -> Mended | None:
    """Give such days their 23 and 25 hours, if the file shows that habit or is `known` to have it.

    Only a quantity that `adds` up, unlike a price, can have been summed over two hours.
    """
    hours = _Hours(times, values)
    spring, autumn = hours.changes(zone)
    placeholders = {hour: hours.placeholder(hour, known) for hour in spring}
    summed = {hour: hours.summed(hour, known) if adds else None for hour in autumn}
    shown = all(placeholders.values()) if spring else any(summed.values())
    if not (spring or autumn) or not (known or shown):
        return None
    floors = times.floor("h")
    counts, shares, shifts = np.ones(len(times), np.intp), np.ones(len(times)), np.zeros(len(times))
    notes = []
    for skipped, placeholder in placeholders.items():
        unreal = floors == (placeholder or skipped)
        counts[unreal] = 0
        shifts[floors == skipped] = ((placeholder or skipped) - skipped) / _HOUR
        if unreal.any():
            notes.append(f"{skipped:%Y-%m-%d} has 23 hours, so the rows that stand for a 24th were left out")
    for repeated, both in summed.items():
        counts[floors == (both or repeated)] = 2
        shares[floors == both] = 0.5
        how = (
            "the hour that holds the sum of two was split"
            if both
            else "the hour that the clock repeats is repeated"
        )
        notes.append(f"{repeated:%Y-%m-%d} has 25 hours but rows for 24, so {how}")
    rows = np.repeat(np.arange(len(times)), counts)
    wall = (times + pd.to_timedelta(shifts, unit="h"))[rows]
    for repeated, both in summed.items():
        if both and both != repeated:  # its first half is the repeated hour's second run
            first_half = (floors[rows] == both) & ~wall.duplicated()
            wall = wall - pd.to_timedelta(first_half * ((both - repeated) / _HOUR), unit="h")
    return Mended(rows, wall, shares[rows], notes)


def zone_with_that_habit(times: pd.DatetimeIndex, values: Floats) -> str | None:
    """Return a zone on whose clock changes a file that names none has a 0 or a doubled hour."""
    hours = _Hours(times, values)
    for zone in TOLD_BY_CHANGES + STAND_INS:
        spring, autumn = hours.changes(zone)
        zeros = [hours.means.get(hours.placeholder(hour, False)) == 0 for hour in spring]
        if all(zeros) if spring else any(hours.summed(hour, False) for hour in autumn):
            return zone
    return None


class _Hours:
    """A file's mean in each hour of the wall clock."""

    def __init__(self, times: pd.DatetimeIndex, values: Floats) -> None:
        floors = times.floor("h")
        self.means = pd.Series(values).groupby(floors).mean().asfreq("h")
        self._doubled = set(floors[times.duplicated()])
        before, after = self.means.shift(1), self.means.shift(-1)
        self._ratio = self.means / ((before + after) / 2)
        self._level = (before / after).between(0.75, 1 / 0.75)
        self._lone_zero = (self.means.fillna(0) == 0) & (before.fillna(0) != 0) & (after.fillna(0) != 0)
        rounding = _ROUNDING * self.means.abs()
        between = (self.means - (before + after) / 2).abs() <= rounding
        self._made_up = (self.means == before) | (between & ((after - before).abs() > 20 * rounding))

    def changes(self, zone: str) -> tuple[list[pd.Timestamp], list[pd.Timestamp]]:
        """Return the hours that the clock skips, and those that it repeats but the file doesn't."""
        hours = self.means.index[1:-1]
        if len(hours) > _WEEK_H:  # placing an hour in a zone is slow, so only weeks with a change are tried
            edges = np.r_[np.arange(0, len(hours), _WEEK_H), len(hours) - 1]
            ends = hours[edges].tz_localize(zone_of(zone), "NaT", "NaT")
            changed = np.r_[np.diff(offsets_h(ends)) != 0, True]
            hours = hours[np.repeat(changed, np.r_[np.diff(edges), 1])]
        odd = hours[hours.tz_localize(zone_of(zone), "NaT", "NaT").isna()]
        skipped = odd.tz_localize(zone_of(zone), np.ones(len(odd), bool), "NaT").isna()
        once = [hour for hour in odd[~skipped] if not self._doubled & {hour - _HOUR, hour, hour + _HOUR}]
        return list(odd[skipped]), [hour for hour in once if not np.isnan(self.means[hour])]

    def placeholder(self, skipped: pd.Timestamp, known: bool) -> pd.Timestamp | None:
        """Return the hour that only holds a place. Where hours are numbered by their end, it is earlier."""
        if np.isnan(self.means[skipped]):
            return skipped
        hours = [skipped, skipped - _HOUR]
        if np.isnan(self.means[hours[1]]):
            return hours[1]
        return self._first(self._lone_zero, hours, known) or self._first(self._made_up, hours, False)

    def summed(self, repeated: pd.Timestamp, known: bool) -> pd.Timestamp | None:
        doubled = self._ratio.between(*_DOUBLED) & self._level
        return self._first(doubled, [repeated, repeated + _HOUR], known)

    def _first(self, signs: pd.Series, hours: list[pd.Timestamp], known: bool) -> pd.Timestamp | None:
        rare = known or signs.sum() - 1 <= _BY_CHANCE * len(signs)
        return next((hour for hour in hours if rare and signs.get(hour, False)), None)
