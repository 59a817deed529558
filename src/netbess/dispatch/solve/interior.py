"""Convex quadratic programs, by interior-point solvers. PIQP is the quicker, and Clarabel the surer."""

from typing import NamedTuple

import numpy as np
import piqp
from scipy import sparse

from netbess.arrays import Floats
from netbess.dispatch.solve.endings import OutOfTimeError, check_time
from netbess.dispatch.tolerances import MOST_ROW_MISS


class Quadratic(NamedTuple):
    """Minimise x·hessian·x / 2 + cost·x. The hessian is given by its upper triangle."""

    hessian: sparse.csc_matrix
    cost: Floats
    equalities: sparse.csc_matrix
    level: Floats
    inequalities: sparse.csc_matrix
    low: Floats
    high: Floats
    lower: Floats  # on x
    upper: Floats


class Answer(NamedTuple):
    x: Floats
    on_level: Floats  # duals
    on_high: Floats


def solve_quadratic(problem: Quadratic, deadline: float) -> Answer | None:
    """PIQP takes no time limit, so its few iterations run to their end."""
    check_time(deadline)
    return (
        _by_piqp(problem, 3)
        or _by_clarabel(problem, False, deadline)
        or _by_clarabel(problem, True, deadline)
        or _by_piqp(problem, 0)  # scaling can make a program with a single feasible point seem to have none
    )


def _by_piqp(problem: Quadratic, scalings: int) -> Answer | None:
    solver = piqp.SparseSolver()
    settings = solver.settings
    settings.eps_abs, settings.eps_rel = 1e-6, 1e-12
    settings.eps_duality_gap_abs, settings.eps_duality_gap_rel = 1e-5, 1e-10
    settings.max_iter, settings.preconditioner_iter = 40, scalings
    solver.setup(*problem)
    if solver.solve() != piqp.PIQP_SOLVED and not _optimal_all_the_same(solver, problem):
        return None
    return Answer(solver.result.x.copy(), solver.result.y.copy(), solver.result.z_u.copy())


def _optimal_all_the_same(solver: piqp.SparseSolver, problem: Quadratic) -> bool:
    """Whether its last point meets the conditions of an optimum, each within its tolerance.

    A store that is all but empty and may not charge leaves no room inside the bounds. Its duals then grow
    until they magnify a rounding error in the rows into a gap that never closes.
    """
    info, settings = solver.result.info, solver.settings
    bounds = 2 * (len(problem.cost) + len(problem.high))
    return bool(
        info.status == piqp.PIQP_MAX_ITER_REACHED
        and max(info.primal_res, info.dual_res) <= settings.eps_abs
        and info.mu * bounds <= settings.eps_duality_gap_abs
    )


def _by_clarabel(problem: Quadratic, equilibrate: bool, deadline: float) -> Answer | None:
    import clarabel

    identity, equal = sparse.identity(len(problem.cost)), len(problem.level)
    rows = [problem.equalities, problem.inequalities, -problem.inequalities, identity, -identity]
    bounds = np.concatenate([problem.level, problem.high, -problem.low, problem.upper, -problem.lower])
    finite = np.isfinite(bounds)
    matrix = sparse.vstack(rows, format="csr")[finite].tocsc()
    cones = [clarabel.ZeroConeT(equal), clarabel.NonnegativeConeT(int(finite.sum()) - equal)]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.equilibrate_enable = False, 1, equilibrate
    settings.time_limit = check_time(deadline)
    found = clarabel.DefaultSolver(
        problem.hessian, problem.cost, matrix, bounds[finite], cones, settings
    ).solve()
    if found.status == clarabel.SolverStatus.MaxTime:
        raise OutOfTimeError
    if found.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        return None
    # Its tolerance is relative to the largest numbers, and a store of energy adds up what each step misses.
    miss = matrix @ np.array(found.x) - bounds[finite]
    if max(miss.max(initial=0), -miss[:equal].min(initial=0)) > MOST_ROW_MISS:
        return None
    duals = np.zeros(len(bounds))
    duals[finite] = found.z
    return Answer(np.array(found.x), duals[:equal], duals[equal : equal + len(problem.high)])
