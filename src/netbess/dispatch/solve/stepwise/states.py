"""What must be remembered from step to step, other than the charge, and what switching costs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netbess.arrays import Bools, Floats, Ints
from netbess.core.window import whole_steps
from netbess.dispatch.program import Program
from netbess.dispatch.solve.stepwise.stages import bits
from netbess.dispatch.tolerances import MOST_STATES


class Units(NamedTuple):
    """A state says for how long each generator has been on or off, as far as that restricts it."""

    first: int | None  # None where it is the last one
    after: Ints  # (state, pattern)
    cost: Floats  # the same; inf where a unit may not switch yet


def units_of(program: Program, patterns: int) -> Units:
    """The program's own bounds hold a unit to what it owes from before the first step."""
    window = program.window
    units, count = window.site.settings.generator, len(window)
    least = [
        [
            min(max(1, whole_steps(hours, window.site.step_h)), count)
            for hours in (one.min_down_h, one.min_up_h)
        ]
        for one in units
    ]
    while math.prod(map(sum, least)) > MOST_STATES:
        max(least, key=sum)[:] = 1, 1
    on = bits(np.arange(patterns), len(units))
    prices = program.cost[program.followers].reshape(-1, 2, count).min(axis=2).tolist()
    first, after, cost = 0, np.zeros((1, patterns), np.intp), np.zeros((1, patterns))
    for (down, up), (start, stop), wanted, initial in zip(
        least, prices, on.T, window.initial_units, strict=True
    ):
        own = np.arange(down + up)[:, None]  # the steps of being off, and then those of being on
        running = own >= down
        served, switch = np.where(running, down + up, down) - 1, running != wanted
        then = np.where(switch, wanted * down, np.minimum(own + 1, served))
        price = np.where(switch, np.where(own < served, np.inf, np.where(wanted, start, stop)), 0)
        first = first * len(own) + down - 1 + up * initial.on
        after = (after[:, None] * len(own) + then).reshape(-1, patterns)
        cost = (cost[:, None] + price).reshape(-1, patterns)
    return Units(None if window.periods[0].cyclic else first, after, cost)


def trails_of(program: Program, binaries: Ints, excluded: Sequence[Bools]) -> Ints:
    """Return (step, trail, pattern): the trail after the step. All paths start on the last.

    A trail is the number, from 1, of the last excluded commitment that a path has followed so far, or else 0.
    """
    count, width = binaries.shape
    trails = np.zeros((count, len(excluded) + 1, 2**width), np.intp)
    for number in range(len(excluded), 0, -1):
        on = np.zeros(len(program.cost) + 1, np.intp)
        on[program.commitment] = excluded[number - 1]
        patterns = on[binaries] @ 2 ** np.arange(width)
        trail = len(excluded)
        for t, pattern in enumerate(patterns.tolist()):
            trails[t, trail, pattern] = trails[t, trail, pattern] or number
            trail = trails[t, trail, pattern]
    return trails
