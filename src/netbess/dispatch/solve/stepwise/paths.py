"""The cheapest path through the stages, exactly.

Going forward, the least cost of reaching each state is kept as a function of the charge.
"""

from typing import NamedTuple

import numpy as np

from netbess.arrays import Floats, Ints
from netbess.dispatch.solve.endings import check_time
from netbess.dispatch.solve.stepwise.pieces import Origins, Pieces, least, moved
from netbess.dispatch.solve.stepwise.stages import Stages
from netbess.dispatch.solve.stepwise.states import Units
from netbess.dispatch.tolerances import MOST_PIECES, SAME_KWH


class Path(NamedTuple):
    cost: float  # inf if there is no path
    pattern: Ints  # by step
    gain_kwh: Floats


_NO_PATH = Path(np.inf, np.zeros(0, np.intp), np.zeros(0))


def cheapest_path(stages: Stages, units: Units, trails: Ints, deadline: float) -> Path | None:
    """Return None if the functions grow too many pieces. Each is of one trail and one state of the units."""
    (low, high, _), states = stages.charge, len(units.cost)
    edges = np.searchsorted(stages.step, np.arange(len(trails) + 1)).tolist()
    first = np.array([(trails.shape[1] - 1) * states + units.first])
    pieces = Pieces(first, low[:1], high[:1], np.array([stages.offset]), np.zeros(1))
    history: list[tuple[Ints, Origins]] = []
    for t, trail_after in enumerate(trails):
        check_time(deadline)
        trail, state = np.divmod(pieces.function, states)
        piece, move = np.nonzero(units.cost[:, stages.pattern[edges[t] : edges[t + 1]]][state] < np.inf)
        if len(piece) > MOST_PIECES:
            return None
        reached, origins = moved(pieces, stages.moves, piece, move + edges[t])
        piece, move = piece[origins.pair], move[origins.pair] + edges[t]
        trail, state, pattern = trail[piece], state[piece], stages.pattern[move]
        reached = Pieces(
            trail_after[trail, pattern] * states + units.after[state, pattern],
            np.maximum(reached.low, low[t + 1]),
            np.minimum(reached.high, high[t + 1]),
            reached.base + units.cost[state, pattern],
            reached.slope,
        )
        if not len(kept := np.flatnonzero(reached.high - reached.low > SAME_KWH)):
            return _NO_PATH
        pieces, part = least(reached.only(kept))
        kept = kept[part]
        history.append((move[kept], Origins(piece[kept], origins.moved[kept], origins.kwh[kept])))

    levels = np.where(pieces.slope > 0, pieces.low, pieces.high)
    costs = np.where(pieces.function < states, pieces.base + pieces.slope * levels, np.inf)
    if np.isinf(cost := float(costs.min(initial=np.inf))):
        return _NO_PATH
    at = int(costs.argmin())
    level, taken, gains = float(levels[at]), [], []
    for moves, origins in reversed(history):
        gains.append(origins.kwh[at] if origins.moved[at] else level - origins.kwh[at])
        taken.append(moves[at])
        level, at = level - gains[-1], origins.pair[at]
    return Path(cost, stages.pattern[taken[::-1]], np.array(gains[::-1]))
