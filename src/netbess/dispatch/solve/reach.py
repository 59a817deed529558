"""Cuts against charging and discharging at once, from how far each can go in its own step.

Where energy is worth less than nothing, the relaxation wastes it by doing both at the battery's full rating.
But the feeder, the grid's limits or the generators often allow far less of either alone.
"""

import highspy
import numpy as np

from netbess.arrays import Floats
from netbess.dispatch.program import columns_of
from netbess.dispatch.solve.highs import new_highs, run
from netbess.dispatch.solve.relaxation import Cuts, Relaxation
from netbess.dispatch.tolerances import LONG_COLUMNS, MOST_RELIEF, REACH_MARGIN_KW, RELIEF

REACH = "reach"  # the key of these cuts


def reach_cuts(relaxation: Relaxation, lower: Floats, upper: Floats, deadline: float) -> Cuts:
    """Return a cut for each pair that can't reach its bounds.

    Without the rows that join steps, one linear program finds every step's reach at once. Shedding load or
    breaking a limit would reach further, so each unit of that is allowed some kW of relief.
    """
    program, highs = relaxation.program, new_highs()
    step, count = program.steps_of_columns, len(program.window)
    relaxation.bound(lower, upper)
    highs.passModel(relaxation.highs.getLp())
    joining = np.flatnonzero(relaxation.joining(lower < upper))
    highs.deleteRows(len(joining), joining)

    giving = np.append(program.excesses, columns_of(filter(None, [program.handles.need.unserved_kw])))
    giving = giving[step[giving] >= 0]
    relieving = giving[np.argsort(step[giving], kind="stable")].reshape(count, -1)
    relief = np.clip(RELIEF * program.cost[relieving], RELIEF, MOST_RELIEF)
    reach = upper[program.exclusive]
    for pairs, own in zip(program.exclusive.reshape(-1, count, 2), reach.reshape(-1, count, 2), strict=True):
        for side in (0, 1):
            cost = np.zeros(len(lower))
            cost[relieving], cost[pairs[:, side]], cost[pairs[:, 1 - side]] = relief, -1, 1
            highs.changeColsCost(len(cost), np.arange(len(cost)), cost)
            run(highs, deadline, len(cost) > LONG_COLUMNS)
            if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                kw = -np.bincount(step + 1, cost * highs.getSolution().col_value)[1:]
                own[:, side] = np.clip(kw + REACH_MARGIN_KW, REACH_MARGIN_KW, own[:, side])

    short = np.flatnonzero((reach < upper[program.exclusive]).any(axis=1) & (reach > 0).all(axis=1))
    reach, steps = reach[short], short % count
    factors = reach[:, ::-1] / reach.max(axis=1, keepdims=True)  # of first / reach + second / reach ≤ 1
    return Cuts(
        [REACH] * len(short),
        np.column_stack([program.exclusive[short], relieving[steps]]),
        np.column_stack([factors, -relief[steps]]),
        np.full(len(short), -np.inf),
        reach.min(axis=1),
    )
