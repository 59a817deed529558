"""Steps in a row that leave no choice but the store's power, taken at once while the cost stays convex.

A convex move from a convex function only merges their sides in order of slope. In plain lists that is many
times as quick as the general step, and most steps of a replay are such.
"""

from bisect import insort
from typing import NamedTuple

import numpy as np

from netbess.arrays import Floats, Ints
from netbess.dispatch.solve.stepwise.moves import Moves
from netbess.dispatch.solve.stepwise.pieces import Pieces
from netbess.dispatch.tolerances import SAME_KWH

_Side = tuple[float, float, float, int]  # slope, kWh, cost, and its move's place in the run, or -1


class Run(NamedTuple):
    """To reach a level, every side below it is taken: those that were cut off, and those still there."""

    before: Pieces
    after: Pieces
    moves: Ints
    least_kwh: Floats  # by move: its gain with only the sides that were cut off
    places: Ints  # by piece after: the place of its side

    def back(self, at: int, level: float) -> tuple[Ints, Floats, int, float]:
        """Return the moves and gains that lead to a level, and the piece and level that they leave."""
        kwh = np.clip(level, self.after.low, self.after.high) - self.after.low
        gains = self.least_kwh + np.bincount(self.places + 1, kwh, len(self.moves) + 1)[1:]
        level -= float(gains.sum())
        return self.moves, gains, int(np.searchsorted(self.before.high[:-1], level)), level


def run_along(pieces: Pieces, moves: Moves, taken: Ints, low: Floats, high: Floats) -> Run:
    """Make these moves from one convex function, keeping within `low` and `high` after each."""
    widths = pieces.high - pieces.low
    sides: list[_Side] = [
        (slope, kwh, slope * kwh, -1)
        for slope, kwh in zip(pieces.slope.tolist(), widths.tolist(), strict=True)
    ]
    kwh, cost, slopes = moves.kwh[taken], moves.cost[taken], moves.slope[taken]
    first, last = float(pieces.low[0]), float(pieces.high[-1])
    value, gains = float(pieces.base[0] + pieces.slope[0] * first), [*kwh[:, 0].tolist(), 0.0]
    each = (part.tolist() for part in (kwh, cost, slopes, low, high))
    for place, (corners, costs, own, lowest, highest) in enumerate(zip(*each, strict=True)):
        for corner in range(own.index(np.inf)):
            side = corners[corner + 1] - corners[corner], costs[corner + 1] - costs[corner]
            insort(sides, (own[corner], *side, place))
        first, last, value = first + corners[0], last + corners[-1], value + costs[0]
        for _, gain, paid, owner in _cut(sides, 0, lowest - first):
            gains[owner], value = gains[owner] + gain, value + paid
        _cut(sides, -1, last - highest)
        first, last = max(first, lowest), min(last, highest)
        if last - first <= SAME_KWH:
            sides = []
            break

    slope, width, paid, places = np.array(sides).reshape(-1, 4).T
    edges, values = first + np.cumsum([0, *width]), value + np.cumsum([0, *paid])
    after = Pieces(
        np.zeros(len(slope), np.intp), edges[:-1], edges[1:], values[:-1] - slope * edges[:-1], slope
    )
    return Run(pieces, after, taken, np.array(gains[:-1]), places.astype(np.intp))


def _cut(sides: list[_Side], end: int, kwh: float) -> list[_Side]:
    """Take so many kWh off one end, and return them."""
    gone = []
    while kwh > 0 and sides:
        slope, width, cost, place = sides[end]
        if width <= kwh:
            gone.append(sides.pop(end))
        else:
            gone.append((slope, kwh, cost * kwh / width, place))
            sides[end] = slope, width - kwh, cost - gone[-1][2], place
        kwh -= width
    return gone
