"""HiGHS's branch and bound on the relaxation, for what netbess's own searches can't settle."""

import highspy
import numpy as np

from netbess.dispatch.solve.branching import Branching
from netbess.dispatch.solve.endings import OutOfTimeError, SolverError
from netbess.dispatch.solve.highs import new_highs, run
from netbess.dispatch.solve.query import Proposal, Query
from netbess.dispatch.tolerances import SMALL_BINARIES

# On a problem with few binaries these take most of HiGHS's time, and find nothing that it wouldn't.
_SWITCHED_OFF = (
    "mip_detect_symmetry",
    "mip_heuristic_run_feasibility_jump",
    "mip_heuristic_run_rens",
    "mip_heuristic_run_rins",
    "mip_heuristic_run_root_reduced_cost",
)


class Milp:
    """`directed` is whether it needs binaries to keep each pair, such as charge and discharge, apart."""

    def __init__(self, branching: Branching, directed: bool) -> None:
        self.branching, self.relaxation, self.program = branching, branching.relaxation, branching.program
        self._directed = directed or not len(self.program.commitment)  # or there would be nothing to decide

    def search(self, query: Query, nodes: int | None = None, rough: bool = False) -> Proposal:
        """A `rough` x may charge and discharge at once. That is far quicker, and a good guess."""
        (lower, upper, cutoff, gap, deadline), program, highs = query, self.program, new_highs()
        if (self._directed or self.branching.split_pairs) and not rough:
            self.branching.narrow(lower, upper, deadline)
        self.relaxation.bound(lower, upper)
        highs.passModel(self.relaxation.highs.getLp())
        for first, second in program.exclusive.tolist() if self._directed and not rough else ():
            direction = highs.getNumCol()
            highs.addVar(0, 1)
            highs.addRow(-np.inf, 0, 2, [first, direction], [1, -upper[first]])
            highs.addRow(-np.inf, upper[second], 2, [second, direction], [1, upper[second]])
        binaries = np.concatenate([program.commitment, np.arange(len(program.cost), highs.getNumCol())])
        highs.changeColsIntegrality(len(binaries), binaries, np.ones(len(binaries), np.uint8))
        highs.setOptionValue("mip_rel_gap", float(gap))
        highs.setOptionValue("objective_bound", float(cutoff))
        for name in _SWITCHED_OFF if len(binaries) <= SMALL_BINARIES else ():
            highs.setOptionValue(name, False)
        if nodes is not None:
            highs.setOptionValue("mip_max_nodes", nodes)
        try:
            run(highs, deadline, long=True)
        except OutOfTimeError:
            return Proposal(None, -np.inf, complete=False)

        status, info, ended = highs.getModelStatus(), highs.getInfo(), highspy.HighsModelStatus
        if status in (ended.kInfeasible, ended.kObjectiveBound):
            return Proposal(None, cutoff)
        if status not in (ended.kOptimal, ended.kTimeLimit, ended.kSolutionLimit):
            raise SolverError(f"HiGHS ended with: {highs.modelStatusToString(status)}")
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        if status == ended.kSolutionLimit and not found and cutoff == np.inf:
            return self.search(query)
        x = np.array(highs.getSolution().col_value[: len(program.cost)])
        below = found and info.objective_function_value < cutoff
        both = below and bool(self.branching.both_ways(x).any())
        if both and not (self._directed or rough):
            self._directed = True
            return self.search(query, nodes)
        self._directed |= both
        bound, complete = min(info.mip_dual_bound, cutoff), status != ended.kTimeLimit
        return Proposal(x if below else None, bound, complete, best=not (both and rough))
