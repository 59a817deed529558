"""The cheapest path through the stages.

Going forward, the least cost of reaching each state is kept as a function of the charge.
"""

from typing import NamedTuple

import numpy as np

from netbess.arrays import Floats, Ints
from netbess.dispatch.solve.endings import check_time
from netbess.dispatch.solve.query import Query
from netbess.dispatch.solve.stepwise.pieces import Origins, Pieces, least, less, moved
from netbess.dispatch.solve.stepwise.runs import Run, run_along
from netbess.dispatch.solve.stepwise.stages import Stages
from netbess.dispatch.solve.stepwise.states import Units
from netbess.dispatch.tolerances import MOST_PIECES, PATH_MISS, SAME_KWH, SURE_MISS


class Path(NamedTuple):
    bound: float  # on every path's cost, and this one's; inf if there is none
    pattern: Ints  # by step
    gain_kwh: Floats


_NO_PATH = Path(np.inf, np.zeros(0, np.intp), np.zeros(0))


class _Step(NamedTuple):
    """By piece after one step: the move that was made, and from which piece before it."""

    move: Ints
    origins: Origins

    def back(self, at: int, level: float) -> tuple[Ints, Floats, int, float]:
        piece, moved, kwh = (part[at] for part in self.origins)
        gain = kwh if moved else level - kwh
        return self.move[at : at + 1], np.array([gain]), piece, level - gain


class _Reached(NamedTuple):
    """The least costs after the last step, with a function for each state of the units."""

    pieces: Pieces
    history: list[_Step | Run]

    def back_from(self, at: int, level: float) -> tuple[Ints, Floats, int, float]:
        """Return the moves and gains that lead to a level of a piece, and the first piece and level."""
        taken, gains = [], []
        for stretch in reversed(self.history):
            moves, kwh, at, level = stretch.back(at, level)
            taken.append(moves)
            gains.append(kwh)
        return np.concatenate(taken[::-1]), np.concatenate(gains[::-1]), at, level


def cheapest_path(stages: Stages, units: Units, trails: Ints, query: Query, laps: int) -> Path | None:
    """Return None if none can be proved the cheapest. At or above the cutoff, a bound will do."""
    first = np.arange(len(units.cost)) if units.first is None else np.array([units.first])
    charge = stages.charge
    start = Pieces(first, *(np.full(len(first), each) for each in (charge.low[0], charge.high[0], 0.0, 0.0)))
    if charge.cyclic:
        return _cheapest_cycle(stages, units, trails, start, query, laps)
    if (reached := _forward(stages, units, trails, start, query.deadline)) is None:
        return None
    if not len(reached.pieces.low):
        return _NO_PATH
    at, level, cost = reached.pieces.lowest()
    taken, gains, *_ = reached.back_from(at, level)
    return Path(cost + stages.offset, stages.pattern[taken], gains)


def _cheapest_cycle(
    stages: Stages, units: Units, trails: Ints, start: Pieces, query: Query, laps: int
) -> Path | None:
    """Go round again and again, each lap starting from the costs that the last ended in.

    No cycle costs less than the least that a lap adds to any state's cost. Paths forget their start where the
    store runs full or empty, so most often the second lap adds the same everywhere, and holds such a cycle.
    """
    kept = stages.charge.kept
    for _ in range(laps):
        if (reached := _forward(stages, units, trails, start, query.deadline)) is None:
            return None
        state, low, high, base, slope = reached.pieces
        if not len(state):
            return _NO_PATH
        state = state if units.first is None else np.full(len(state), units.first)
        end, piece = least(Pieces(state, low * kept, high * kept, base, slope / kept))
        added, part = less(end, start)
        if not len(part):
            return None
        at, level, bound = added.lowest()
        if bound + stages.offset >= query.cutoff:
            return _NO_PATH._replace(bound=bound + stages.offset)

        # The path that adds least begins somewhere. Look for one that adds as little, and ends there too.
        *_, first, level = reached.back_from(piece[part[at]], level / kept)
        there = (added.low - SAME_KWH <= level) & (level <= added.high + SAME_KWH)
        there &= added.function == start.function[first]
        there &= added.base + added.slope * level < bound + PATH_MISS
        for at in np.flatnonzero(there).tolist():
            taken, gains, again, begun = reached.back_from(piece[part[at]], level / kept)
            if start.function[again] == start.function[first] and abs(begun - level) < SURE_MISS:
                return Path(bound + stages.offset, stages.pattern[taken], gains)
        start = end
    return None


def _forward(stages: Stages, units: Units, trails: Ints, start: Pieces, deadline: float) -> _Reached | None:
    """On the way there is a function for each pair of a trail and a state. Only trail 0 may arrive.

    Return None if the functions grow too many pieces.
    """
    charge, states, count = stages.charge, len(units.cost), len(trails)
    edges = np.searchsorted(stages.step, np.arange(count + 1))
    plain = (np.diff(edges) == 1) & (states == trails.shape[1] == 1)
    choices = np.append(np.flatnonzero(~plain), count)
    pieces = start._replace(function=(trails.shape[1] - 1) * states + start.function)
    history: list[_Step | Run] = []
    t = 0
    while t < count and len(pieces.low):
        check_time(deadline)
        if plain[t] and pieces.convex:
            stop = int(choices[choices > t][0])
            levels = charge.low[t + 1 : stop + 1], charge.high[t + 1 : stop + 1]
            run = run_along(pieces, stages.moves, edges[t:stop], *levels)
            history.append(run)
            pieces, t = run.after, stop
            continue
        if len(pieces.low) * (edges[t + 1] - edges[t]) > MOST_PIECES:
            return None
        pieces, step = _after_step(stages, units, trails[t], pieces, np.arange(edges[t], edges[t + 1]), t)
        history.append(step)
        t += 1
    return _Reached(pieces.only(pieces.function < states), history)


def _after_step(
    stages: Stages, units: Units, trail_after: Ints, pieces: Pieces, moves: Ints, t: int
) -> tuple[Pieces, _Step]:
    trail, state = np.divmod(pieces.function, len(units.cost))
    piece, move = np.nonzero(units.cost[:, stages.pattern[moves]][state] < np.inf)
    reached, origins = moved(pieces, stages.moves, piece, moves[move])
    piece, move = piece[origins.pair], moves[move[origins.pair]]
    trail, state, pattern = trail[piece], state[piece], stages.pattern[move]
    reached = Pieces(
        trail_after[trail, pattern] * len(units.cost) + units.after[state, pattern],
        np.maximum(reached.low, stages.charge.low[t + 1]),
        np.minimum(reached.high, stages.charge.high[t + 1]),
        reached.base + units.cost[state, pattern],
        reached.slope,
    )
    kept = np.flatnonzero(reached.high - reached.low > SAME_KWH)
    pieces, part = least(reached.only(kept))
    kept = kept[part]
    return pieces, _Step(move[kept], Origins(piece[kept], origins.moved[kept], origins.kwh[kept]))
