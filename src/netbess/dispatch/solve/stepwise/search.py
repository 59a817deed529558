"""The stages' cheapest path, as a proposal for the whole relaxation."""

import time

import numpy as np

from netbess.dispatch.solve.endings import OutOfTimeError, check_time
from netbess.dispatch.solve.highs import for_now
from netbess.dispatch.solve.query import Proposal, Query
from netbess.dispatch.solve.relaxation import Relaxation
from netbess.dispatch.solve.stepwise.paths import cheapest_path
from netbess.dispatch.solve.stepwise.stages import bits, stages_of
from netbess.dispatch.solve.stepwise.states import trails_of, units_of
from netbess.dispatch.tolerances import DUAL_MISS, MOST_LAPS, PATH_MISS, STEPPING_SHARE

# HiGHS's options for each try. It presolves only where it has no basis yet, which then takes a third of the
# pivots. Its own tolerance on duals, over hundreds of kW, can add up to more than the gap.
_CONFIRMING: tuple[tuple[str, str | float], ...] = (
    ("presolve", "choose"),
    ("dual_feasibility_tolerance", DUAL_MISS / 10),
)


def search_stepwise(relaxation: Relaxation, query: Query, laps: int = MOST_LAPS) -> Proposal | None:
    """Return None if this method can't settle the matter, which on a cycle it tries for so many `laps`.

    The path's bound holds for every x. HiGHS then solves the relaxation with the path's binaries held, and
    must come to that bound. It doesn't if a row binds that the stages leave out.
    """
    try:  # it has no schedule until it ends, so it leaves most of the time to a search that would have one
        deadline = time.monotonic() + STEPPING_SHARE * check_time(query.deadline)
        return _search(relaxation, query._replace(deadline=deadline), laps)
    except OutOfTimeError:
        return None


def _search(relaxation: Relaxation, query: Query, laps: int) -> Proposal | None:
    (lower, upper, cutoff, gap, deadline), program = query, relaxation.program
    if (stages := stages_of(program, relaxation.rows(), lower, upper, deadline)) is None:
        return None
    binaries = stages.binaries
    units = units_of(program, 2 ** binaries.shape[1])
    trails = trails_of(program, binaries, relaxation.excluded)
    if (path := cheapest_path(stages, units, trails, query, laps)) is None:
        return None
    if path.bound >= cutoff:
        return Proposal(None, path.bound)

    lower, upper, present = lower.copy(), upper.copy(), binaries >= 0
    lower[binaries[present]] = upper[binaries[present]] = bits(path.pattern, binaries.shape[1])[present]
    if len(pairs := program.exclusive):
        upper[np.where(path.gain_kwh > 0, pairs[:, 1], pairs[:, 0])] = 0
    relaxation.bound(lower, upper)
    for option in _CONFIRMING:
        with for_now(relaxation.highs, *option):
            value, x = relaxation.solve(deadline)
        if abs(value - path.bound) <= max(gap * abs(path.bound), PATH_MISS):
            return Proposal(x if value < cutoff else None, path.bound)
    return None
