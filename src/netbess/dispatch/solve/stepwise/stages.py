"""The relaxation taken apart: what each step costs, by its binaries and the change in the store's charge.

It is all read from the compiled rows. Those that join steps in other ways, such as ramps, are left out, so
the stages are a relaxation in their turn.
"""

from dataclasses import dataclass

import numpy as np

from netbess.arrays import Floats, Ints
from netbess.dispatch.program import Program, Rows, columns_of
from netbess.dispatch.solve.stepwise.charge import Charge, charge_of
from netbess.dispatch.solve.stepwise.entries import Entries, places_in
from netbess.dispatch.solve.stepwise.moves import Moves, moves_of
from netbess.dispatch.solve.stepwise.parametric import Family, curves_of
from netbess.dispatch.tolerances import MOST_CELLS, MOST_PATTERNS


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
    directed, periods = list(handles.exchange.exporting), program.window.periods
    binaries = np.full((count, len(handles.generators) + bool(directed)), -1)
    if len(periods) > 1 or len(on) + len(directed) != len(program.commitment):
        return None
    if len(handles.stores) > 1 or 2 ** binaries.shape[1] > MOST_PATTERNS:
        return None
    binaries[:, : len(handles.generators)] = on.reshape(-1, count).T
    binaries[directed, -1:] = np.setdiff1d(program.commitment, on)[:, None]
    return binaries


def bits(patterns: Ints, count: int) -> Ints:
    return (patterns[..., None] >> np.arange(count)) & 1


def stages_of(program: Program, rows: Rows, lower: Floats, upper: Floats, deadline: float) -> Stages | None:
    """Return None where more than the units' states and one store's charge carries over from step to step.

    Likewise where the steps' programs are too large.
    """
    if (binaries := binaries_of(program)) is None:
        return None
    levels = columns_of(part for one in program.handles.stores for part in (one.start_kwh, one.stored_kwh))
    carried, chosen = np.zeros((2, len(lower)), bool)
    carried[levels] = carried[program.followers] = chosen[program.commitment] = True
    step = program.steps_of_columns.copy()
    step[binaries[binaries >= 0]] = np.nonzero(binaries >= 0)[0]
    own = (lower < upper) & ~carried & ~chosen  # what a step decides for itself
    own[columns_of(store.kw for store in program.handles.stores)] = True

    known = np.where(own | carried | chosen, 0, lower)
    entries = Entries.of(rows, own | carried | chosen, known)
    charge = charge_of(program, entries, levels, lower, upper)
    if charge is None or (own & (step < 0))[entries.column].any():
        return None

    # Keep the rows that lie within one step. A column that is then in none rests at its cheaper bound.
    across = (np.diff(entries.row, prepend=-1) == 0) & (np.diff(step[entries.column], prepend=0) != 0)
    entries = entries.only(~entries.in_rows_with(across | carried[entries.column]))
    idle = own & (np.bincount(entries.column, minlength=len(own)) == 0) & (program.cost != 0)
    known[idle] = np.where(program.cost > 0, lower, upper)[idle]

    every = bits(np.arange(2 ** binaries.shape[1]), binaries.shape[1])
    least, most = (np.append(bound, 0)[binaries][:, None] for bound in (lower, upper))
    steps, patterns = np.nonzero(((least <= every) & (every <= most)).all(axis=2))
    rows_a_step, columns_a_step = (
        len(np.unique(part)) / len(binaries) for part in (entries.row, entries.column)
    )
    if len(steps) * rows_a_step * columns_a_step > MOST_CELLS:
        return None
    family, fixed = _family(program, entries, step, binaries, steps, every[patterns], lower, upper)
    if not np.isfinite(known).all() or (curves := curves_of(family, deadline)) is None:
        return None
    curves = curves._replace(value=curves.value + fixed[curves.program])
    moves, of = moves_of(curves, charge.kwh_per_kw[steps])
    return Stages(binaries, charge, moves, steps[of], patterns[of], program.objective(known))


def _family(
    program: Program,
    entries: Entries,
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
    row_place, column_place = places_in(row_step), places_in(step[columns])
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
    held: Floats = np.vecdot(matrix[steps, :, width:], on[:, None])
    bounds = low[steps] - held[:, :-1], high[steps] - held[:, :-1], least[steps], most[steps]
    return Family(matrix[steps, :, :width], *bounds), held[:, -1]
