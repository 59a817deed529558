"""The worst violation, which an infeasible schedule makes least before anything else."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netbess.arrays import Floats, Ints
from netbess.core.window import Window
from netbess.dispatch.formulation.limits import POINTS
from netbess.dispatch.formulation.model import Excess, Model, columns_of
from netbess.dispatch.formulation.prices import violation_price, worst_hours
from netbess.dispatch.formulation.varying import Numbers, value_in


@dataclass(frozen=True, eq=False)
class Worst:
    """One variable, in basis points, that is at least every excess relative to its limit."""

    column: int
    excesses: Ints  # their columns
    points: Floats  # for each unit of each

    def at(self, x: Floats) -> float:
        """Return the least that it may be."""
        return float((x[self.excesses] * self.points).max(initial=0))


def add_worst(model: Model) -> Callable[[Window], Worst]:
    model = model.part("worst", "the worst violation")
    worst = model.add("points", count=1)
    model.pay(worst, lambda w: violation_price(w.site, worst_first=True) * worst_hours(w) / POINTS)
    ranked = [(excess.variables, _points(excess)) for excess in model.excesses if excess.ranked]
    for number, (amounts, points) in enumerate(ranked):
        for amount, each in zip(amounts, model.given(f"points{number}", points, len(amounts)), strict=True):
            model.require("at least each excess", worst[0] >= each * amount)
    columns = columns_of(amounts for amounts, _ in ranked)

    def worst_in(window: Window) -> Worst:
        each = (np.full(len(amounts), value_in(window, points)) for amounts, points in ranked)
        return Worst(int(worst.columns[0]), columns, np.concatenate([np.zeros(0), *each]))

    return worst_in


def _points(excess: Excess) -> Numbers:
    """Return the points for each unit of an excess."""
    limit = excess.limit
    return (lambda w: POINTS / limit(w)) if callable(limit) else POINTS / limit
