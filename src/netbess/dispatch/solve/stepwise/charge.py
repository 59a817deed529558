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
    kept: float  # that share, at the end
    cyclic: bool  # it ends as it starts


def charge_of(
    program: Program, entries: Entries, levels: Ints, lower: Floats, upper: Floats
) -> Charge | None:
    """Return None if the rows aren't a plain chain. With no store, any range will do, as nothing changes."""
    count, must_cycle = len(program.window), program.window.periods[0].cyclic
    if not len(levels):
        return Charge(np.zeros(count + 1), np.ones(count + 1), np.ones((count, 2)), 1.0, must_cycle)
    (store,) = program.handles.stores
    low, high, width = lower.copy(), upper.copy(), np.bincount(entries.row, minlength=len(entries.low))
    entries = entries.only(entries.in_rows_with(np.isin(entries.column, levels)))
    alone = entries.only(width[entries.row] == 1)
    ends = np.array([alone.low[alone.row], alone.high[alone.row]]) / alone.factor
    np.maximum.at(low, alone.column, ends.min(axis=0))
    np.minimum.at(high, alone.column, ends.max(axis=0))

    # The equalities must be those from step to step, and at most one more that closes the cycle.
    equal = entries.only(((width > 1) & (entries.low == entries.high))[entries.row])
    chain = equal.only(equal.in_rows_with(~np.isin(equal.column, levels)))
    closing = equal.only(~np.isin(equal.row, chain.row))
    cyclic = sorted(closing.column) == sorted(levels[[0, -1]]) and closing.factor.sum() == 0
    if len(closing.row) != 2 * cyclic or equal.low[equal.row].any() or program.cost[levels].any():
        return None
    expected = np.column_stack([levels[:-1], levels[1:], store.charge_kw.columns, store.discharge_kw.columns])
    numbers, step = np.unique(chain.row, return_inverse=True)
    if len(numbers) != count or (must_cycle and not cyclic):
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
    low, high = low[levels] / kept - SLACK_KWH, high[levels] / kept + SLACK_KWH
    return Charge(low, high, np.where(gains, gains, 1), float(kept[-1]), bool(cyclic))
