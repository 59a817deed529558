"""Tap changers, regulators and switched capacitors: what each does to the feeder at each position."""

from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from netbess.arrays import Complexes, Floats, Ints


@dataclass(frozen=True, eq=False)
class ByPosition:
    """An array that depends on a control's position, known at whole steps from `first` on."""

    first: float
    values: Complexes  # the first axis is the position

    def at(self, positions: Floats | float) -> Complexes:
        """Return the values at these positions: between two steps, on the curve through the nearest six."""
        if isinstance(positions, float) and (positions - self.first).is_integer():
            return np.asarray(self.values[int(positions - self.first)])
        place = np.asarray(positions - self.first)
        whole, known = np.rint(place).astype(np.intp), len(self.values)
        if (np.abs(place - whole) < 1e-9).all():
            return np.asarray(self.values[whole])
        count = min(known, 6)
        start = np.clip(np.floor(place).astype(np.intp) - 2, 0, known - count)
        found = np.zeros(place.shape + self.values.shape[1:], complex)
        for one in range(count):
            weight = np.prod([(place - start - k) / (one - k) for k in range(count) if k != one], axis=0)
            found += (
                np.reshape(weight, np.shape(weight) + (1,) * (self.values.ndim - 1))
                * self.values[start + one]
            )
        return found


@dataclass(frozen=True, eq=False)
class Reading:
    """What the controls see in some steps."""

    voltage: Complexes  # (step, port)
    positions: Floats  # (step, control)
    lowered_h: Floats  # likewise: the hour at which it last stepped down; -inf if it hasn't
    clock_h: Floats  # by step: the hour at which it ends, from the first step's midnight


class Rule(Protocol):
    """How a control decides."""

    def wanted(self, reading: Reading, own: int) -> tuple[Floats, Floats | float]:
        """Return, by step, where control number `own` would move next, and after what delay."""


@dataclass(frozen=True, eq=False)
class Control:
    """One control, and how its element differs from what the feeder's matrices hold, which is `start`."""

    name: str  # for tables and messages
    element: str  # what it moves, as the feeder's own program knows it: "trafo.3", "Capacitor.c1"
    kind: Literal[
        "tap", "capacitor", "direction"
    ]  # a reversible regulator's direction is a control of its own
    rule: Rule
    start: float  # where it settles at the saved load: a tap's number, or how many steps are switched in
    nodes: Ints
    admittance: ByPosition  # (node, node)
    branches: Ints  # those of Feeder.branches that it changes
    branch_admittance: ByPosition  # like Branches.admittance

    def change(self, positions: Floats | float) -> Complexes:
        """Return what each of these positions adds to the admittance between `nodes`."""
        return self.admittance.at(positions) - self.admittance.at(self.start)

    def branch_change(self, positions: Floats) -> Complexes:
        return self.branch_admittance.at(positions) - self.branch_admittance.at(self.start)


def moved_within(now: Floats, move: Floats, ends: tuple[float, float]) -> Floats:
    """A control that was saved beyond its range moves only towards it."""
    return np.asarray(np.clip(now + move, np.minimum(ends[0], now), np.maximum(ends[1], now)))
