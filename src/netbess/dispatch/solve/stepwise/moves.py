"""A step's cost by the change in the store's charge, from its cost by the store's power."""

from typing import NamedTuple

import numpy as np

from netbess.arrays import Floats, Ints
from netbess.dispatch.solve.stepwise.entries import places_in
from netbess.dispatch.solve.stepwise.parametric import Curves
from netbess.dispatch.tolerances import SAME_COST, SAME_KWH, SAME_SLOPE


class Moves(NamedTuple):
    """Convex costs of a change in the stored energy, each by its corners. Rows are padded at the end."""

    kwh: Floats  # (move, corner)
    cost: Floats
    slope: Floats  # after each corner: inf from the last on


def moves_of(curves: Curves, kwh_per_kw: Floats) -> tuple[Moves, Ints]:
    """Return the moves, and the program that each is of. The efficiencies are by (program, side).

    The store's losses bend a curve where it turns from discharging to charging. If energy is worth less than
    nothing there, the curve is no longer convex, and each side is a move.
    """
    turn = np.clip(0, curves.start, curves.stop)
    piece = np.repeat(np.arange(len(turn)), 2)
    first, last = (np.column_stack(ends).ravel() for ends in ((curves.start, turn), (turn, curves.stop)))
    of, kept = curves.program[piece], last - first > SAME_KWH
    kept |= (np.diff(of, prepend=-1) != 0) & (np.bincount(of, kept)[of] == 0)  # a curve that is one point
    piece, of, first, last = piece[kept], of[kept], first[kept], last[kept]
    side = (first + last <= 0).astype(np.intp)
    scale = kwh_per_kw[of, side]
    slope = curves.slope[piece] / scale

    def cost_at(kw: Floats) -> Floats:
        return np.asarray(curves.value[piece] + curves.slope[piece] * (kw - curves.start[piece]))

    rise = np.diff(slope, prepend=0)
    new = (np.diff(of, prepend=-1) != 0) | ((rise < -SAME_COST) & (np.diff(side, prepend=0) != 0))
    move, corners = np.cumsum(new) - 1, new | (np.abs(rise) > SAME_SLOPE)
    final, place = np.flatnonzero(np.roll(new, -1)), places_in(move[corners])

    def table(at_corners: Floats, at_end: Floats) -> Floats:
        filled = np.repeat(at_end[final, None], place.max(initial=0) + 2, axis=1)
        filled[move[corners], place] = at_corners[corners]
        return filled

    rising = np.maximum.accumulate(table(slope, np.full(len(slope), np.inf)), axis=1)  # against rounding
    return Moves(table(first * scale, last * scale), table(cost_at(first), cost_at(last)), rising), of[new]
