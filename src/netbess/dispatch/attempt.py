"""One candidate's solves, and the audited outcome that they add up to."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from netbess.arrays import Floats
from netbess.audit.audit import audit
from netbess.core.candidate import Candidate
from netbess.core.outage import REQUIRED
from netbess.core.outcome import Outcome, Status
from netbess.core.schedule import Schedule
from netbess.core.site import Site
from netbess.core.window import Window
from netbess.dispatch.formulation.build import Question
from netbess.dispatch.formulation.prices import money_unit
from netbess.dispatch.program import Program
from netbess.dispatch.solve.endings import FAULTS, OUT_OF_TIME, Deadline, NoScheduleError, SolverError
from netbess.dispatch.solve.solver import Solution, Solver, solver_for
from netbess.dispatch.time_limit import time_limit_s
from netbess.feeder.model import BusId

Bounds = Callable[[Program], tuple[Floats, Floats]]
_LESS_MAY_EXIST = "a schedule that breaks the limits somewhat less may exist"


class Part:
    """A window with batteries at some buses, and its solvers, which keep what they learn from size to size.

    Most windows keep to their limits. Only one that doesn't is solved again for the least worst violation.
    """

    def __init__(
        self,
        program_of: Callable[[Question], Program],
        question: Question,
        buses: Sequence[BusId | None],
        breaking: bool = False,
        lead: Sequence[Floats] = (),
    ) -> None:
        self._program_of, self._question, self._buses, self._lead = program_of, question, buses, lead
        self._solvers: dict[bool, Solver] = {}
        self.breaking = breaking  # the last solve broke a limit, so the next is likely to

    def solve(self, bounds: Bounds, deadline: Deadline) -> tuple[Program, Solution]:
        first = None if self.breaking else self._solve(False, bounds, deadline)
        if first and not (first[0].penalty(first[1].x) and first[0].decides):
            return first
        try:
            program, solution = self._solve(True, bounds, deadline)
        except FAULTS:
            program, solution = first or self._solve(False, bounds, deadline)
            solution = replace(solution, unproven=solution.unproven or _LESS_MAY_EXIST)
        self.breaking = program.penalty(solution.x) > 0
        return program, solution

    def _solve(self, worst_first: bool, bounds: Bounds, deadline: Deadline) -> tuple[Program, Solution]:
        # A solver is put back only once it has answered: whatever went wrong must not reach the next size.
        solver = self._solvers.pop(worst_first, None) or solver_for(
            self._program_of(replace(self._question, worst_first=worst_first)),
            self._buses,
            gives_up=not worst_first,
            lead=() if worst_first else self._lead,
        )
        solution = solver.solve(*bounds(solver.program), deadline)
        self._solvers[worst_first] = solver
        return solver.program, solution


@dataclass
class Attempt:
    """One candidate's way through the parts of a horizon, within its time limit."""

    site: Site
    candidate: Candidate
    parts: int
    schedules: list[Schedule] = field(default_factory=list)
    error: Exception | None = None
    _spent_s: float = 0.0
    _slack: float = 0.0
    _size: float = 0.0
    _penalty: float = 0.0
    _unproven: str = ""

    def solve(self, part: Part, bounds: Bounds | None = None) -> tuple[Program, Solution] | None:
        """Solve a part. A failure is kept as this candidate's answer, and never raised."""
        limit_s, began = time_limit_s(self.site), time.monotonic()
        try:
            program, solution = part.solve(
                bounds or (lambda program: program.sized(self.candidate)), self._deadline(limit_s, began)
            )
            penalty = program.penalty(solution.x)
            if (
                penalty
                and solution.unproven == OUT_OF_TIME
                and solution.bound < solution.objective - 0.99 * penalty
            ):
                raise SolverError(
                    "the time limit came before a schedule within the limits was found or ruled out"
                )
        except FAULTS as error:
            self.error = error
            return None
        finally:
            self._spent_s += time.monotonic() - began
        return program, solution

    def keep(self, program: Program, solution: Solution, schedule: Schedule | None = None) -> None:
        """Take a solution as the next part's: all of its schedule, or the given first steps of it."""
        money, penalty = money_unit(program.window), program.penalty(solution.x)
        self._slack += money * max(solution.objective - solution.bound, 0)
        self._size += money * max(abs(solution.objective), 1)
        self._penalty += penalty
        self._unproven = self._unproven or solution.unproven
        if penalty > abs(solution.objective) / 2 and solution.bound < solution.objective - 1e-3 * penalty:
            self._unproven = self._unproven or _LESS_MAY_EXIST
        self.schedules.append(schedule or program.schedule(solution.x))

    def _deadline(self, limit_s: float | None, now: float) -> Deadline:
        """Half of the time is shared out evenly among the parts, and any part may draw on the other half."""
        if limit_s is None:
            return Deadline()
        hard, later = now + limit_s - self._spent_s, max(self.parts - len(self.schedules) - 1, 0)
        return Deadline(hard - later * limit_s / (2 * self.parts), hard)

    def outcome(self, window: Window, may_break: bool = False) -> Outcome:
        """Audit the parts' schedules as one. A broken limit must have been foreseen, or else allowed."""
        if self.error is not None:
            return failure(self.candidate, self.error)
        schedule = Schedule.join(self.schedules)
        figures = audit(window, self.candidate, schedule).figures
        notes = [violation.message for violation in figures.violations]
        # With no store, no schedule changes how an outage goes, so the model doesn't price that.
        beyond_help = () if schedule.store_kw.shape[1] else (REQUIRED,)
        if not (self._penalty or may_break) and any(
            one.limit not in beyond_help for one in figures.violations
        ):
            return Outcome(
                self.candidate, "failed", note="the audit rejects the schedule: " + "; ".join(notes)
            )
        status: Status = "infeasible" if notes else "feasible" if self._unproven else "optimal"
        gap = math.nan if notes or math.isinf(self._slack) else self._slack / self._size
        return Outcome(
            self.candidate,
            status,
            figures,
            schedule,
            gap,
            "; ".join(filter(None, [*notes, self._unproven, figures.offer_caps])),
        )


def failure(candidate: Candidate, error: Exception) -> Outcome:
    status: Status = "infeasible" if isinstance(error, NoScheduleError) else "failed"
    return Outcome(candidate, status, note=str(error) if isinstance(error, SolverError) else repr(error))
