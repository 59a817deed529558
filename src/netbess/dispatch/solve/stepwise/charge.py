"""The store's charge from step to step, as the compiled rows state it."""

from typing import NamedTuple

import numpy as np

from netbess.arrays import Floats, Ints
from netbess.dispatch.program import Program
from netbess.dispatch.solve.stepwise.entries import Entries
from netbess.dispatch.tolerances import LEAST_KEPT, SLACK_KWH


class Charge(NamedTuple):
    """The store's charge, in kWh that don't leak: each level is divided by the share kept since the start."""

    low: Floats  # before each step, and after the last
    high: Floats
    kwh_per_kw: Floats  # (step, side): gained by charging, and lost by discharging


def charge_of(
    program: Program, entries: Entries, levels: Ints, lower: Floats, upper: Floats
) -> Charge | None:
    """With no store, any range will do for a charge that never changes."""
    count = len(program.window)
    if not len(levels):
        return Charge(np.zeros(count + 1), np.ones(count + 1), np.ones((count, 2)))
    (store,) = program.handles.stores
    low, high, width = lower.copy(), upper.copy(), np.bincount(entries.row, minlength=len(entries.low))
    entries = entries.only(entries.in_rows_with(np.isin(entries.column, levels)))
    alone = entries.only(width[entries.row] == 1)
    ends = np.array([alone.low[alone.row], alone.high[alone.row]]) / alone.factor
    np.maximum.at(low, alone.column, ends.min(axis=0))
    np.minimum.at(high, alone.column, ends.max(axis=0))

    # The equalities must be those from step to step, and no others: a cyclic charge has one more.
    chain = entries.only(((width > 1) & (entries.low == entries.high))[entries.row])
    expected = np.column_stack([levels[:-1], levels[1:], store.charge_kw.columns, store.discharge_kw.columns])
    numbers, step = np.unique(chain.row, return_inverse=True)
    if len(numbers) != count or chain.low[numbers].any() or program.cost[levels].any():
        return None
    matching = chain.column[:, None] == expected[step]
    if not matching.any(axis=1).all():
        return None
    factors = np.zeros((count, 4))
    factors[step, matching.argmax(axis=1)] = chain.factor
    factors /= factors[:, 1:2]
    kept = np.cumprod([1, *-factors[:, 0]])
    if kept[-1] < LEAST_KEPT:
        return None
    gains = np.abs(factors[:, 2:]) / kept[1:, None]
    return Charge(low[levels] / kept - SLACK_KWH, high[levels] / kept + SLACK_KWH, np.where(gains, gains, 1))
