"""The part of a site's horizon that one schedule covers, and the state that it starts from."""

import math
import re
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Any, TypeVar, cast

import numpy as np

from netbess.arrays import Complexes, Floats, Ints
from netbess.core.breaches import KINDS
from netbess.core.site import Period, Site, Steps
from netbess.feeder.demand import Demand, Injection, demand_of
from netbess.feeder.flow import as_injection
from netbess.feeder.settle import Course

Reader = TypeVar("Reader", bound=Callable[..., Any])

_SHORTEST_DAY_H = 23  # a clock change doesn't make a part day


@dataclass(frozen=True)
class UnitState:
    """A generator before the first step."""

    on: bool
    hours: float  # for how long it has been on, or off
    kw: float | None = None  # None leaves a running unit's first step free of ramps


@dataclass(frozen=True)
class Carried:
    """What earlier steps hand on, in place of the study's own initial state."""

    units: tuple[UnitState, ...]
    stored_kwh: tuple[float, ...]  # by store
    final_kwh: tuple[float, ...]  # the floor on the charge after the last step
    # By place in `charges_of` and month: import that is already paid for.
    peak_kw: Mapping[tuple[int, int], float] = field(default_factory=dict)
    positions: Floats | None = None  # by control of the feeder; None for where they settle at the saved load


@dataclass(frozen=True, eq=False)
class Window:
    """Periods laid end to end. Its steps count from 0, and each period has its own start and end."""

    site: Site
    periods: tuple[Period, ...]
    carried: Carried | None = None

    def __len__(self) -> int:
        return self.spans[-1].stop

    @cached_property
    def spans(self) -> tuple[range, ...]:
        """Each period's steps in this window."""
        edges = np.cumsum([0, *(period.stop - period.start for period in self.periods)]).tolist()
        return tuple(map(range, edges, edges[1:]))

    @cached_property
    def positions(self) -> Ints:
        """By step: which of the horizon's steps it is."""
        return np.concatenate([np.arange(period.start, period.stop) for period in self.periods])

    @cached_property
    def steps(self) -> Steps:
        return self.site.steps.take(self.positions)

    @cached_property
    def clock_h(self) -> Floats:
        """By step: the time of day at which it starts."""
        found = (re.search(r"(\d\d):(\d\d)", time) for time in self.steps.time.tolist())
        return np.array([int(clock[1]) + int(clock[2]) / 60 if clock else 0.0 for clock in found])

    def eased(self, limit: str, steps: Ints | slice = slice(None)) -> Floats | float:
        """Return by how much a limit is eased, in its own unit: (step, place), or by step for the grid."""
        if limit not in self.site.easing:
            return 0.0
        table = self.site.easing[limit][self.steps.year[steps]]
        return np.asarray(table[:, 0] if KINDS[limit].at == "grid" else table)

    def course(
        self, demand: Demand, injection: Injection | Complexes | None = None, before: Floats | None = None
    ) -> Course:
        """Return the window with the feeder's controls acting, from their positions `before` it.

        Each later period starts afresh, from where they settle at the saved load.
        """
        if before is None and self.carried:
            before = self.carried.positions
        feeder, restarts = self.site.feeder, [span.start for span in self.spans[1:]]
        ends_h = self.clock_h + self.site.step_h if feeder.moving else None
        return Course(feeder, demand, as_injection(injection, demand), before, ends_h, restarts)

    def idle_positions(self, before: Floats | None = None) -> Floats:
        """Return where the controls settle (step, control) with no unit of the study running."""
        return self.course(self.demand, None, before).settled().positions

    @cached_property
    def _kept(self) -> dict[Hashable, Any]:
        return {}

    @cached_property
    def demand(self) -> Demand:
        return demand_of(self.site.feeder, self.steps.profiles)

    @cached_property
    def saved_kw(self) -> Floats:
        """By step: what the network file's own generators and storage inject."""
        if not len(self.site.feeder.injections.kva):
            return np.zeros(len(self))
        return self.demand.saved_kw

    @cached_property
    def weight(self) -> Floats:
        """By step: how many times it counts."""
        return np.repeat([period.weight for period in self.periods], [len(span) for span in self.spans])

    @cached_property
    def hours(self) -> Floats:
        """By step: the hours of the horizon that it stands for."""
        return self.weight * self.site.step_h

    @cached_property
    def days(self) -> float:
        return float(self.hours.sum() / 24)

    @cached_property
    def initial_units(self) -> tuple[UnitState, ...]:
        """Each generator before a period that isn't cyclic."""
        if self.carried:
            return self.carried.units
        return tuple(
            UnitState(True, unit.initial_on_h, unit.initial_kw)
            if unit.initial_on_h is not None
            else UnitState(False, math.inf if unit.initial_off_h is None else unit.initial_off_h)
            for unit in self.site.settings.generator
        )

    def each_day(self) -> Iterator[tuple[Ints, float]]:
        """Yield each day's steps, with the share of a daily cap that it gets."""
        for steps in np.split(np.arange(len(self)), np.flatnonzero(np.diff(self.steps.day)) + 1):
            hours = len(steps) * self.site.step_h
            yield steps, 1.0 if hours >= _SHORTEST_DAY_H else hours / 24


def once_per_window(read: Reader) -> Reader:
    """Keep a function's answers with the window that is its first argument, and no longer than it."""

    @wraps(read)
    def kept(window: Window, *others: Hashable) -> Any:
        key = read, others
        if key not in window._kept:
            window._kept[key] = read(window, *others)
        return window._kept[key]

    return cast(Reader, kept)


def whole_steps(hours: float, step_h: float) -> int:
    """Return a duration rounded up to whole steps."""
    return math.ceil(hours / step_h - 1e-9) if hours > 0 else 0
