"""The stages' cheapest path, as a proposal for the whole relaxation."""

import numpy as np

from netbess.arrays import Floats
from netbess.dispatch.solve.branching import Proposal
from netbess.dispatch.solve.relaxation import Relaxation
from netbess.dispatch.solve.stepwise.paths import cheapest_path
from netbess.dispatch.solve.stepwise.stages import bits, stages_of
from netbess.dispatch.solve.stepwise.states import trails_of, units_of
from netbess.dispatch.tolerances import PATH_MISS


def search_stepwise(
    relaxation: Relaxation, lower: Floats, upper: Floats, cutoff: float, gap: float, deadline: float
) -> Proposal | None:
    """Return None if this method can't settle the matter.

    The path's cost bounds every x. HiGHS then solves the relaxation with the path's binaries held, and must
    come to the same cost. It doesn't if a row binds that the stages leave out.
    """
    program = relaxation.program
    if (stages := stages_of(program, relaxation.rows(), lower, upper)) is None:
        return None
    binaries = stages.binaries
    units, trails = (
        units_of(program, 2 ** binaries.shape[1]),
        trails_of(program, binaries, relaxation.excluded),
    )
    if (path := cheapest_path(stages, units, trails, deadline)) is None:
        return None
    if path.cost >= cutoff:
        return Proposal(None, path.cost)

    lower, upper, present = lower.copy(), upper.copy(), binaries >= 0
    lower[binaries[present]] = upper[binaries[present]] = bits(path.pattern, binaries.shape[1])[present]
    if len(pairs := program.exclusive):
        upper[np.where(path.gain_kwh > 0, pairs[:, 1], pairs[:, 0])] = 0
    relaxation.bound(lower, upper)
    value, x = relaxation.solve(deadline)
    if not abs(value - path.cost) <= max(gap * abs(path.cost), PATH_MISS):
        return None
    return Proposal(x if value < cutoff else None, path.cost)
