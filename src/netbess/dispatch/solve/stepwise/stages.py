"""The relaxation taken apart: what each step costs, by its binaries and the change in the store's charge.

It is all read from the compiled rows. Those that join steps in other ways, such as ramps, are left out, so
the stages are a relaxation in their turn.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netbess.arrays import Bools, Floats, Ints
from netbess.dispatch.program import Program, Rows, columns_of
from netbess.dispatch.solve.stepwise.parametric import Curves, Family, curves_of
from netbess.dispatch.solve.stepwise.pieces import Moves
from netbess.dispatch.tolerances import LEAST_KEPT, MOST_PATTERNS, SAME_COST, SAME_KWH, SLACK_KWH


class Charge(NamedTuple):
    """The store's charge, in kWh that don't leak: each level is divided by the share kept since the start."""

    low: Floats  # before each step, and after the last
    high: Floats
    kwh_per_kw: Floats  # (step, side): gained by charging, and lost by discharging


@dataclass(frozen=True, eq=False)
class Stages:
    binaries: Ints  # (step, binary): columns, with -1 where a step lacks it. Pattern k sets them to k's bits
    charge: Charge
    moves: Moves  # in order of step
    step: Ints  # these two are by move
    pattern: Ints
    offset: float


def binaries_of(program: Program) -> Ints | None:
    """Return each step's binaries, the generators' first; or None if the program is of another kind."""
    handles, count = program.handles, len(program.window)
    on = columns_of(unit.on for unit in handles.generators)
    directed, (period, *more) = list(handles.exchange.exporting), program.window.periods
    binaries = np.full((count, len(handles.generators) + bool(directed)), -1)
    if more or period.cyclic or len(on) + len(directed) != len(program.commitment):
        return None
    if len(handles.stores) > 1 or 2 ** binaries.shape[1] > MOST_PATTERNS:
        return None
    binaries[:, : len(handles.generators)] = on.reshape(-1, count).T
    binaries[directed, -1:] = np.setdiff1d(program.commitment, on)[:, None]
    return binaries


def bits(patterns: Ints, count: int) -> Ints:
    return (patterns[..., None] >> np.arange(count)) & 1


def stages_of(program: Program, rows: Rows, lower: Floats, upper: Floats) -> Stages | None:
    """Return None where more than the units' states and one store's charge carries over from step to step."""
    if (binaries := binaries_of(program)) is None:
        return None
    levels = columns_of(part for one in program.handles.stores for part in (one.start_kwh, one.stored_kwh))
    carried, chosen = np.zeros((2, len(lower)), bool)
    carried[levels] = carried[program.followers] = chosen[program.commitment] = True
    step = program.steps_of_columns.copy()
    step[binaries[binaries >= 0]] = np.nonzero(binaries >= 0)[0]
    own = (lower < upper) & ~carried & ~chosen
    own[columns_of(store.kw for store in program.handles.stores)] = True

    known = np.where(own | carried | chosen, 0, lower)
    matrix, rest = rows.matrix, rows.matrix @ known
    row = np.repeat(np.arange(len(rest)), np.diff(matrix.indptr))
    open_ = (own | carried | chosen)[matrix.indices] & (matrix.data != 0)
    entries = _Entries(
        row[open_], matrix.indices[open_], matrix.data[open_], rows.lower - rest, rows.upper - rest
    )
    charge = _charge(program, entries, levels, lower, upper)
    if charge is None or (own & (step < 0))[entries.column].any():
        return None

    steps = step[entries.column]
    joining = carried[entries.column] | (
        (np.diff(entries.row, prepend=-1) == 0) & (np.diff(steps, prepend=0) != 0)
    )
    entries = entries.only(np.bincount(entries.row, joining, len(rest))[entries.row] == 0)
    idle = own & (np.bincount(entries.column, minlength=len(own)) == 0) & (program.cost != 0)
    known[idle] = np.where(program.cost > 0, lower, upper)[idle]

    every = bits(np.arange(2 ** binaries.shape[1]), binaries.shape[1])
    least, most = (np.append(bound, 0)[binaries][:, None] for bound in (lower, upper))
    steps, patterns = np.nonzero(((least <= every) & (every <= most)).all(axis=2))
    family, fixed = _family(program, entries, step, binaries, steps, every[patterns], lower, upper)
    if not np.isfinite(known).all() or (curves := curves_of(family)) is None:
        return None
    curves = curves._replace(value=curves.value + fixed[curves.program])
    moves, of = _moves(curves, charge.kwh_per_kw[steps])
    return Stages(binaries, charge, moves, steps[of], patterns[of], program.objective(known))


class _Entries(NamedTuple):
    """A matrix in order of row, with the bounds of all its rows."""

    row: Ints
    column: Ints
    factor: Floats
    low: Floats
    high: Floats

    def only(self, which: Bools) -> "_Entries":
        return self._replace(row=self.row[which], column=self.column[which], factor=self.factor[which])


def _charge(program: Program, entries: _Entries, levels: Ints, lower: Floats, upper: Floats) -> Charge | None:
    """With no store, any range will do for a charge that never changes."""
    count = len(program.window)
    if not len(levels):
        return Charge(np.zeros(count + 1), np.ones(count + 1), np.ones((count, 2)))
    (store,) = program.handles.stores
    low, high, width = lower.copy(), upper.copy(), np.bincount(entries.row, minlength=len(entries.low))
    entries = entries.only(np.bincount(entries.row, np.isin(entries.column, levels))[entries.row] > 0)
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


def _family(
    program: Program,
    entries: _Entries,
    step: Ints,
    binaries: Ints,
    steps: Ints,
    on: Ints,
    lower: Floats,
    upper: Floats,
) -> tuple[Family, Floats]:
    """Return the linear programs of some steps with their binaries `on`, and what those binaries cost.

    The parameter is the kW that the store takes.
    """
    count, stores = len(binaries), program.handles.stores
    output = columns_of(store.kw for store in stores)
    rows, first, row = np.unique(entries.row, return_index=True, return_inverse=True)
    columns = np.setdiff1d(entries.column, np.append(binaries, output))
    row_step = step[entries.column[first]]
    row_place, column_place = _places(row_step), _places(step[columns])
    height, width = row_place.max(initial=0) + 1, column_place.max(initial=0) + 2

    layout = np.hstack([np.full((count, width), -1), binaries])  # a place with no column has -1
    layout[step[columns], column_place] = columns
    layout[: len(output), width - 1] = output
    place = np.zeros(len(lower) + 1, np.intp)
    place[layout] = np.arange(layout.shape[1])
    matrix = np.zeros((count, height + 1, layout.shape[1]))
    matrix[row_step[row], row_place[row], place[entries.column]] = entries.factor
    matrix[:, -1] = np.append(program.cost, 0)[layout]
    matrix[:, :, width - 1] *= -1

    low, high = np.full((count, height), -np.inf), np.full((count, height), np.inf)
    low[row_step, row_place], high[row_step, row_place] = entries.low[rows], entries.high[rows]
    least, most = (np.append(bound, 0)[layout[:, :width]] for bound in (lower, upper))
    for store in stores:
        least[:, -1], most[:, -1] = -store.discharge_kw.at(upper), store.charge_kw.at(upper)
    held = (matrix[steps, :, width:] @ on[:, :, None])[:, :, 0]
    bounds = low[steps] - held[:, :-1], high[steps] - held[:, :-1], least[steps], most[steps]
    return Family(matrix[steps, :, :width], *bounds), held[:, -1]


def _places(groups: Ints) -> Ints:
    """Number the members of each group from 0."""
    order, places = np.argsort(groups, kind="stable"), np.empty(len(groups), np.intp)
    places[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return places


def _moves(curves: Curves, kwh_per_kw: Floats) -> tuple[Moves, Ints]:
    """Return the curves in terms of the charge, and the program of each move.

    The store's losses bend a curve where it turns from discharging to charging. If energy is worth less than
    nothing there, the curve is no longer convex, and each side is a move.
    """
    of, start, stop, value, slope = (np.repeat(part, 2) for part in curves)
    charging = np.arange(len(of)) % 2 == 1
    first = np.where(charging, np.clip(0, start, stop), start)
    last = np.where(charging, stop, np.clip(0, start, stop))
    kept = last - first > SAME_KWH
    kept |= (np.diff(of, prepend=-1) != 0) & (np.bincount(of, kept)[of] == 0)  # a curve that is one point
    scale = kwh_per_kw[of, (first + last <= 0).astype(np.intp)]
    value = value + slope * (first - start)
    ends = last * scale, value + slope * (last - first)
    of, kwh, value, slope, *ends = (part[kept] for part in (of, first * scale, value, slope / scale, *ends))

    rise = np.diff(slope, prepend=0)
    new = (np.diff(of, prepend=-1) != 0) | ((rise < -SAME_COST) & (kwh == 0))
    move, corners = np.cumsum(new) - 1, new | (np.abs(rise) > SAME_COST * 1e-3)
    final = np.flatnonzero(np.append(new[1:], True)[: len(new)])
    place = _places(move[corners])
    shape = len(final), place.max(initial=0) + 2
    moves = Moves(*(np.repeat(end[final, None], shape[1], axis=1) for end in ends), np.full(shape, np.inf))
    for table, values in zip(moves, (kwh, value, slope), strict=True):
        table[move[corners], place] = values[corners]
    np.maximum.accumulate(moves.slope, axis=1, out=moves.slope)  # against rounding
    return moves, of[new]
