"""The multipliers over time that a circuit's loads and units follow, numbered as columns."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import TypeVar

from netbess.arrays import Floats, Ints
from netbess.feeder.opendss.shapes import LoadShape

CONSTANT = -1

_Either = TypeVar("_Either")


@dataclass(frozen=True, eq=False)
class Run:
    """The steps of a study's series as a run of OpenDSS, in its `yearly` mode or else in its `daily` one."""

    yearly: bool
    hours: Floats  # by step: OpenDSS's clock as it solves that step, which is at the step's end
    step_h: float
    sun: Floats | None = None  # by step: the shape of the PV systems that have none

    def take(self, steps: Ints) -> "Run":
        return Run(self.yearly, self.hours[steps], self.step_h, None if self.sun is None else self.sun[steps])

    def chosen(self, daily: _Either, yearly: _Either) -> _Either:
        return yearly if self.yearly else daily


@dataclass(frozen=True, eq=False)
class Profile:
    """What some loads or units do over time, as a multiple of their power in the feeder."""

    daily: LoadShape | None  # the shape that they follow in each mode
    yearly: LoadShape | None
    over: Callable[[Run], Floats]  # by step


class Profiles:
    """Numbers the profiles, so that loads and units that follow the same one share a column."""

    def __init__(self) -> None:
        self.found: list[Profile] = []
        self.columns: dict[Hashable, int] = {}

    def column(self, key: Hashable, profile: Profile) -> int:
        """Return the column of the first profile that was given under this key."""
        if key not in self.columns:
            self.columns[key] = len(self.found)
            self.found.append(profile)
        return self.columns[key]
