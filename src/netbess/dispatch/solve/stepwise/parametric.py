"""Many small linear programs at once, each solved for every value of one parameter.

This is the dual simplex method on a stack of dense tableaux. HiGHS has no parametric mode, and tracing the
same curves by its warm solves takes hundreds of runs.
"""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from netbess.arrays import Bools, Floats, Ints
from netbess.dispatch.solve.endings import check_time
from netbess.dispatch.tolerances import (
    DUAL_MISS,
    FAR,
    LEAST_PIVOT,
    PIVOTS_FOR_EACH_ROW,
    ROUNDED_SHARE,
    ROW_MISS,
    SURE_MISS,
)


class Family(NamedTuple):
    """Minimise the last row of matrix·x, with the other rows and x within bounds.

    The last column is the parameter. Every array's first axis is the program.
    """

    matrix: Floats
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats


class Curves(NamedTuple):
    """Straight pieces of the least objective, by program and then by parameter. Where there is no x, none."""

    program: Ints
    start: Floats
    stop: Floats
    value: Floats  # at the start
    slope: Floats


@dataclass
class _Tableaux:
    """The rows are the basic variables and the objective, in terms of the columns, which rest at `x`."""

    program: Ints
    matrix: Floats
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    x: Floats
    level: Floats  # by row; worked out afresh only after a long move, as nearly parallel cuts would blur it

    def only(self, which: Ints) -> "_Tableaux":
        return _Tableaux(*(getattr(self, part.name)[which] for part in fields(self)))

    def advance(self, at: Ints, most: Floats) -> None:
        """Raise some parameters, as far as their bounds allow."""
        stop = np.minimum(np.nextafter(self.x[at, -1] + most, np.inf), self.upper[at, -1])
        self.level[at] += self.matrix[at, :, -1] * (stop - self.x[at, -1])[:, None]
        self.x[at, -1] = stop

    def entering(self, row: Ints, rising: Bools) -> Ints:
        """Return the column that moves each row that way most cheaply, or -1, by Harris's ratio test."""
        pull = self.matrix[np.arange(len(row)), row, :-1] * np.where(rising, 1, -1)[:, None]
        free = np.where(pull > 0, self.x[:, :-1] < self.upper[:, :-1], self.x[:, :-1] > self.lower[:, :-1])
        size = np.abs(pull) * (free & (np.abs(pull) > LEAST_PIVOT))
        cost = np.maximum(self.matrix[:, -1, :-1] * np.sign(pull), 0)
        size *= size >= cost * (size / (cost + DUAL_MISS)).max(axis=1, keepdims=True)
        return np.where(size.any(axis=1), size.argmax(axis=1), -1)

    def pivot(self, at: Ints, row: Ints, column: Ints, rising: Bools) -> None:
        """In some tableaux, swap a row for a column, and rest it on the bound that it has met."""
        matrix, size = self.matrix, self.matrix[at, row, column]
        bound = np.where(rising, self.row_lower[at, row], self.row_upper[at, row])
        down, across = np.zeros(matrix.shape[:2]), np.zeros((len(matrix), matrix.shape[2]))
        down[at], across[at] = matrix[at, :, column], matrix[at, row] / size[:, None]
        move = (bound - self.level[at, row]) / size
        blurred = at[np.abs(move) > FAR * ROUNDED_SHARE]
        self.level[at] += down[at] * move[:, None]
        self.level[at, row], self.x[at, column] = self.x[at, column] + move, bound
        matrix -= np.einsum("pr,pc->prc", down, across)
        matrix[at, :, column], matrix[at, row] = down[at] / size[:, None], -across[at]
        matrix[at, row, column] = 1 / size
        for rows, columns in ((self.row_lower, self.lower), (self.row_upper, self.upper)):
            rows[at, row], columns[at, column] = columns[at, column], rows[at, row]
        self.level[blurred] = (matrix[blurred] @ self.x[blurred, :, None])[:, :, 0]


def curves_of(family: Family, deadline: float) -> Curves | None:
    """Raise each parameter from its lower bound to its upper. Return None if a program doesn't settle."""
    cost, lower, upper = family.matrix[:, -1], np.maximum(family.lower, -FAR), np.minimum(family.upper, FAR)
    x = np.select([cost > 0, cost < 0], [lower, upper], np.clip(0.0, lower, upper))
    x[:, -1] = lower[:, -1]
    level = (family.matrix @ x[:, :, None])[:, :, 0]
    rows = family.matrix.copy(), family.row_lower.copy(), family.row_upper.copy()
    live = _Tableaux(np.arange(len(x)), *rows, lower, upper, x, level)
    found = [Curves(np.zeros(0, np.intp), *np.zeros((4, 0)))]
    for _ in range(PIVOTS_FOR_EACH_ROW * sum(family.matrix.shape[1:])):
        check_time(deadline)
        each, rate = np.arange(len(live.x)), live.matrix[:, :-1, -1]
        above, below = live.row_upper - live.level[:, :-1], live.level[:, :-1] - live.row_lower
        slack = np.minimum(above, below)
        row = slack.argmin(axis=1)
        miss, rising, done = -slack[each, row], below[each, row] < 0, np.zeros(len(each), bool)

        if len(at := np.flatnonzero(miss <= ROW_MISS)):  # optimal from here until a row meets its bound
            if (np.abs(live.x[at]) == FAR).any():
                return None
            start, speed = live.x[at, -1], np.abs(rate[at])
            # Going a hair past it steps over the rows that differ from it only by rounding.
            room = np.where(rate[at] > 0, above[at], below[at]) + ROW_MISS / 2
            room = np.divide(room, speed, out=np.full(room.shape, np.inf), where=speed > LEAST_PIVOT**2)
            value, slope = (live.matrix[at, -1] * live.x[at]).sum(axis=1), live.matrix[at, -1, -1]
            live.advance(at, np.maximum(room.min(axis=1), 0))
            found.append(Curves(live.program[at], start, live.x[at, -1], value, slope))
            row[at] = room.argmin(axis=1)
            rising[at], done[at] = rate[at, row[at]] < 0, live.x[at, -1] >= live.upper[at, -1]

        column = live.entering(row, rising)
        if len(at := np.flatnonzero((column < 0) & ~done)):  # only the parameter may mend this row
            relief = np.where(rising[at], 1, -1) * rate[at, row[at]]
            mendable = (relief > LEAST_PIVOT) & (live.x[at, -1] < live.upper[at, -1])
            live.advance(at[mendable], miss[at[mendable]] / relief[mendable])
            # To call a program infeasible by a rounding error would hide schedules, so that much is let pass.
            slight = at[~mendable & (miss[at] > ROW_MISS) & (miss[at] < SURE_MISS)]
            done[at[~mendable]], done[slight] = True, False
            live.level[slight, row[slight]] += np.where(rising[slight], 1, -1) * miss[slight]
        if done.all():
            parts = [np.concatenate(part) for part in zip(*found, strict=True)]
            order = np.argsort(parts[0], kind="stable")
            return Curves(*(part[order] for part in parts))
        at = np.flatnonzero((column >= 0) & ~done)
        live.pivot(at, row[at], column[at], rising[at])
        if done.any():
            live = live.only(np.flatnonzero(~done))
    return None
