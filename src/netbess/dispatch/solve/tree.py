"""The best commitment of the relaxation, by branch and bound.

A day's relaxation is nearly integral, so a few warm solves settle it in less time than HiGHS takes to
start a MILP. Whatever needs a larger tree goes to HiGHS.
"""

from dataclasses import replace

import highspy
import numpy as np

from netbess.arrays import Floats
from netbess.dispatch.solve.branching import Branching, Proposal
from netbess.dispatch.solve.endings import Deadline, OutOfTimeError, SolverError
from netbess.dispatch.solve.highs import new_highs, run
from netbess.dispatch.solve.relaxation import Relaxation
from netbess.dispatch.solve.stepwise.search import search_stepwise
from netbess.dispatch.solve.stepwise.stages import binaries_of
from netbess.dispatch.tolerances import (
    FEW_DIRECTIONS,
    FEW_NODES,
    MOST_BREAKING_NODES,
    MOST_DIRECTED_NODES,
    MOST_NODES,
    MOST_PAIR_NODES,
    SMALL_BINARIES,
)

# On a problem with few binaries these take most of HiGHS's time, and find nothing that it wouldn't.
_SWITCHED_OFF = (
    "mip_detect_symmetry",
    "mip_heuristic_run_feasibility_jump",
    "mip_heuristic_run_rens",
    "mip_heuristic_run_rins",
    "mip_heuristic_run_root_reduced_cost",
)


class Tree:
    def __init__(self, relaxation: Relaxation, only_pairs: bool = False) -> None:
        """With `only_pairs` the commitment will be held, and the pairs are known to need HiGHS."""
        self.relaxation, self.program = relaxation, relaxation.program
        self._too_large = 2 * only_pairs  # how many searches in a row were
        self._directed = only_pairs  # whether HiGHS has needed binaries to keep each pair apart
        self._roughed = False  # whether it has had one try without them, within the present bounds
        self.branching = Branching(relaxation)
        directions = len(self.program.handles.exchange.exporting)
        self._few_exports = 0 < directions <= FEW_DIRECTIONS
        plain = MOST_NODES if len(self.program.commitment) else MOST_PAIR_NODES
        self._may_step = binaries_of(self.program) is not None and not only_pairs
        self._stepping = bool(directions) or not len(self.program.commitment)  # whether a tree is no use
        self._nodes = MOST_DIRECTED_NODES if self._few_exports else plain

    def forget(self) -> None:
        """Start afresh, as new bounds need."""
        self.branching.forget()
        self._roughed = False

    @property
    def large(self) -> bool:
        """Whether the last search went to HiGHS."""
        return self._too_large > 0

    def search(
        self,
        lower: Floats,
        upper: Floats,
        cutoff: float,
        gap: float,
        deadline: Deadline,
        may_break: bool = True,
        pause: bool = False,
    ) -> Proposal:
        """`may_break` is false once a schedule is known that breaks no limit.

        With `pause`, a long search may propose an x before it is known to be the best.
        """
        found = self._search(lower, upper, cutoff, gap, deadline.soft, may_break, pause)
        usable = not may_break or (found.x is not None and not self.program.penalty(found.x))
        if found.complete or usable or deadline.hard <= deadline.soft:
            return found
        again = self._search(lower, upper, cutoff, gap, deadline.hard, may_break, pause)
        return again if again.complete or again.x is not None else found

    def _search(
        self,
        lower: Floats,
        upper: Floats,
        cutoff: float,
        gap: float,
        deadline: float,
        may_break: bool,
        pause: bool,
    ) -> Proposal:
        self.branching.widen()
        firm = upper.copy()  # a search is far quicker with limits that can't give way
        firm[self.program.penalised] = 0
        found = partial = None
        if self._may_step and not (may_break and cutoff < np.inf):
            if not self._stepping:
                quick = self.branching.search(lower, upper, cutoff, gap, deadline, FEW_NODES, False)
                if not quick.curtailed:
                    return quick
                self._stepping = True
                self.branching.widen()
                self.branching.forget()
            found = self._step(lower, firm, cutoff, gap, deadline)
            if found and (found.x is not None or not found.complete or not may_break):
                return found
        if self.program.handles.exchange.exporting:
            self.relaxation.tighten()
        if self._too_large < 2:
            partial = self.branching.search(
                lower, upper, cutoff, gap, deadline, self._nodes, pause and self._few_exports
            )
            self._too_large = self._too_large + 1 if partial.curtailed else 0
            if not partial.curtailed:
                return partial
        if not (found := found or self._step(lower, firm, cutoff, gap, deadline)):
            rough = pause and not self._roughed and bool(len(self.program.commitment))
            self._roughed |= rough
            found = self._solve_milp(lower, firm, cutoff, gap, deadline, rough=rough)
        if found.x is not None or not found.complete or not may_break:
            return found
        # A limit must break. On a feeder, the tangents' error outweighs what a full search would gain.
        if partial and self.program.window.site.networked and (partial.x is not None or cutoff < np.inf):
            self._too_large = 0
            return partial
        found = self._solve_milp(lower, upper, cutoff, gap, deadline, MOST_BREAKING_NODES)
        return replace(found, curtailed=True)

    def _step(
        self, lower: Floats, upper: Floats, cutoff: float, gap: float, deadline: float
    ) -> Proposal | None:
        if not self._may_step:
            return None
        try:
            found = search_stepwise(self.relaxation, lower, upper, cutoff, gap, deadline)
        except OutOfTimeError:
            return Proposal(None, -np.inf, complete=False)
        self._may_step = found is not None
        return found

    def _solve_milp(
        self,
        lower: Floats,
        upper: Floats,
        cutoff: float,
        gap: float,
        deadline: float,
        nodes: int | None = None,
        rough: bool = False,
    ) -> Proposal:
        """A `rough` x may charge and discharge at once. That is far quicker, and a good guess."""
        program, highs = self.program, new_highs()
        self._directed |= not len(program.commitment)  # or there would be nothing to decide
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
            return self._solve_milp(lower, upper, cutoff, gap, deadline)
        x = np.array(highs.getSolution().col_value[: len(program.cost)])
        below = found and info.objective_function_value < cutoff
        both = below and bool(self.branching.both_ways(x).any())
        if both and not (self._directed or rough):
            self._directed = True
            return self._solve_milp(lower, upper, cutoff, gap, deadline, nodes)
        self._directed |= both
        bound, complete = min(info.mip_dual_bound, cutoff), status != ended.kTimeLimit
        return Proposal(x if below else None, bound, complete, best=not (both and rough))
