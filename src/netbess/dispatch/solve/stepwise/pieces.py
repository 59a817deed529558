"""Functions of the stored energy that are straight in pieces, and need not be convex or continuous."""

from typing import NamedTuple

import numpy as np

from netbess.arrays import Bools, Floats, Ints
from netbess.dispatch.solve.stepwise.moves import Moves
from netbess.dispatch.tolerances import SAME_COST, SAME_KWH

_ROUNDING = 16 * np.finfo(float).eps


class Pieces(NamedTuple):
    """Each is `base + slope·kWh`, from `low` to `high`, and belongs to one of several functions."""

    function: Ints
    low: Floats
    high: Floats
    base: Floats
    slope: Floats

    def only(self, which: Ints | Bools) -> "Pieces":
        return Pieces(self.function[which], *(part[which] for part in self[1:]))

    @property
    def joined(self) -> Bools:
        """By piece but the last, if they are in order: whether the next goes on from it without a jump."""
        function, low, high, base, slope = self
        jump = base[1:] - base[:-1] + (slope[1:] - slope[:-1]) * low[1:]
        touching = (function[1:] == function[:-1]) & (low[1:] - high[:-1] <= SAME_KWH)
        return np.asarray(touching & (np.abs(jump) <= 10 * SAME_COST))

    @property
    def convex(self) -> bool:
        return bool((self.slope[1:] >= self.slope[:-1]).all() and self.joined.all())

    def lowest(self) -> tuple[int, float, float]:
        """Return the piece, the level and the value of the lowest point of all."""
        levels = np.where(self.slope > 0, self.low, self.high)
        values = self.base + self.slope * levels
        at = int(values.argmin())
        return at, float(levels[at]), float(values[at])


class Origins(NamedTuple):
    """How each piece of a sum came about."""

    pair: Ints
    moved: Bools  # if so, `kwh` is the change that all of the piece makes; if not, the level that it leaves
    kwh: Floats


def spread(first: Ints, count: Ints) -> tuple[Ints, Ints]:
    """Lay ranges end to end. Return each member's range, and the member."""
    owner = np.repeat(np.arange(len(count)), count)
    return owner, np.arange(len(owner)) + (first + count - np.cumsum(count))[owner]


def moved(pieces: Pieces, moves: Moves, piece: Ints, move: Ints) -> tuple[Pieces, Origins]:
    """Return what reaching each level may cost, from pairs of a piece and a move.

    The pieces are in order. The best way has equal slopes in both, so a piece goes to one corner of the move,
    and the move's own sides are needed only at the pieces' convex kinks and ends.
    """
    (function, low, high, base, slope), joined = pieces, pieces.joined
    before = np.concatenate([[-np.inf], np.where(joined, slope[:-1], -np.inf)])
    after = np.concatenate([np.where(joined, -np.inf, np.inf), [np.inf]])
    sides = moves.slope[move]
    first, corner, last = ((sides < each[piece, None]).sum(axis=1) for each in (before, slope, after))
    first = np.minimum(first, corner)
    pair, side = spread(first, np.maximum(last, corner) - first)

    shift, own = moves.kwh[move, corner], slope[piece]
    by, at = move[pair], piece[pair]
    level = np.where(side < corner[pair], low[at], high[at])
    start, rate = level + moves.kwh[by, side], moves.slope[by, side]
    pairs = np.concatenate([np.arange(len(piece)), pair])
    return Pieces(
        function[piece[pairs]],
        np.concatenate([low[piece] + shift, start]),
        np.concatenate([high[piece] + shift, level + moves.kwh[by, side + 1]]),
        np.concatenate(
            [
                base[piece] + moves.cost[move, corner] - own * shift,
                base[at] + slope[at] * level + moves.cost[by, side] - rate * start,
            ]
        ),
        np.concatenate([own, rate]),
    ), Origins(pairs, np.arange(len(pairs)) < len(piece), np.concatenate([shift, level]))


def least(pieces: Pieces) -> tuple[Pieces, Ints]:
    """Return the lower envelope of each function's pieces, in order, and the piece that each is part of."""
    if not (count := len(pieces.low)):
        return pieces, np.zeros(0, np.intp)
    ends, owners = np.concatenate([pieces.low, pieces.high]), np.tile(pieces.function, 2)
    order = np.argsort(ends + owners * (np.ptp(ends) + 1))
    new = np.concatenate([[True], np.abs(np.diff(ends[order])) > SAME_KWH])
    new[1:] |= np.diff(owners[order]) != 0
    place, grid = np.empty(2 * count, np.intp), ends[order[new]]
    place[order] = np.cumsum(new) - 1
    piece, cell = spread(place[:count], place[count:] - place[:count])
    low, high, rank, width = grid[:-1], grid[1:], np.arange(len(grid) - 1.0), 1.0

    found = []
    while len(piece):
        base, slope = pieces.base[piece], pieces.slope[piece]
        left, right = base + slope * low[cell], base + slope * high[cell]
        first, last = _lowest_by_cell(left, cell, len(low)), _lowest_by_cell(right, cell, len(low))
        cells = np.flatnonzero(first >= 0)
        first, last = first[cells], last[cells]
        lead, lag = left[last] - left[first], right[first] - right[last]
        noise = SAME_COST + _ROUNDING * np.maximum(np.abs(base[first]), np.abs(base[last]))
        margin, span = np.minimum(lead, lag), (high - low)[cells]
        whole = (margin <= noise) | (margin * span <= (lead + lag) * SAME_KWH)  # or they cross at an end
        at = cells[whole]
        found.append((rank[at], low[at], high[at], piece[np.where(lag <= lead, first, last)[whole]]))
        if whole.all():
            break

        # Where the lowest at the two ends differ, look again on each side of their crossing.
        at, first, last, lead, lag = (part[~whole] for part in (cells, first, last, lead, lag))
        number = np.full(len(low), -1)
        number[at] = np.arange(len(at))
        cell = number[cell]
        kept = np.flatnonzero(cell >= 0)
        kept = kept[(left[kept] <= left[last][cell[kept]]) & (right[kept] <= right[first][cell[kept]])]
        piece, cell = np.tile(piece[kept], 2), np.concatenate([cell[kept], cell[kept] + len(at)])
        crossing, width = low[at] + (high[at] - low[at]) * lead / (lead + lag), width / 2
        low, high = np.concatenate([low[at], crossing]), np.concatenate([crossing, high[at]])
        rank = np.concatenate([rank[at], rank[at] + width])

    if not found:
        return pieces.only(piece), piece
    rank, low, high, piece = (np.concatenate(part) for part in zip(*found, strict=True))
    order = np.argsort(rank)
    low, high, piece = low[order], high[order], piece[order]
    starts = np.flatnonzero(np.concatenate([[True], piece[1:] != piece[:-1], [True]]))
    piece = piece[starts[:-1]]
    return pieces.only(piece)._replace(low=low[starts[:-1]], high=high[starts[1:] - 1]), piece


def less(pieces: Pieces, other: Pieces) -> tuple[Pieces, Ints]:
    """Return the difference of two envelopes where both exist, and the first one's piece for each piece."""
    width = np.ptp(np.concatenate([pieces.low, pieces.high, other.low, other.high])) + 1
    own, others = pieces.function * width, other.function * width
    first = np.searchsorted(other.high + others, pieces.low + own)
    piece, under = spread(first, np.searchsorted(other.low + others, pieces.high + own, "right") - first)
    above, below = pieces.only(piece), other.only(under)
    low, high = np.maximum(above.low, below.low), np.minimum(above.high, below.high)
    kept = high - low > SAME_KWH
    difference = Pieces(above.function, low, high, above.base - below.base, above.slope - below.slope)
    return difference.only(kept), piece[kept]


def _lowest_by_cell(values: Floats, cell: Ints, count: int) -> Ints:
    """Return by cell the place of its lowest value, or -1."""
    lowest, place = np.full(count, np.inf), np.full(count, -1)
    np.minimum.at(lowest, cell, values)
    at = np.flatnonzero(values == lowest[cell])[::-1]
    place[cell[at]] = at
    return place
