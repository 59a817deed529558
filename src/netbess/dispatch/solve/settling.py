"""Scheduling on a feeder whose taps and capacitors answer back.

They move in steps, and remember where they were, so they have no tangents. The schedule is found with each
step's positions held, the controls then act on it, and that is repeated until they stay. What counts is the
best schedule as the controls leave it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from netbess.arrays import Bools, Floats
from netbess.dispatch.linearise.coupling import Coupling, Point
from netbess.dispatch.program import columns_of
from netbess.dispatch.solve.endings import OUT_OF_TIME, Deadline, SolverError
from netbess.dispatch.solve.solution import Solution
from netbess.dispatch.tolerances import HAIRLINE, LEAST_SHARE_KEPT, MOST_BACK_OFFS, MOST_SETTLINGS

_HUNTED = "the taps and capacitors move with each new schedule, so this is the best of those tried"
_HELD_BACK = "the battery is held back in each step where it would break a limit or move a control that does"


class HeldSolver(Protocol):
    """A solver for which the positions are fixed."""

    def solve(self, lower: Floats, upper: Floats, deadline: Deadline) -> Solution: ...

    @property
    def last(self) -> Point: ...


@dataclass(frozen=True, eq=False)
class _Round:
    held: Solution
    point: Point  # the same schedule, once the controls have acted
    stayed: bool
    steps: int  # that are scheduled; the flow may go on with those of a call

    @property
    def positions(self) -> Floats:
        assert self.point.flow.positions is not None
        return self.point.flow.positions[: self.steps]


class SettlingSolver:
    """`held_at` makes a solver for some positions (step, control), which starts from a point if given one."""

    def __init__(
        self, coupling: Coupling, held_at: Callable[[Floats, Point | None], HeldSolver], before: Floats | None
    ) -> None:
        self.program, self.coupling, self.held_at, self.before = coupling.program, coupling, held_at, before
        self._idle = coupling.window.idle_positions(before)
        self._first = held_at(self._idle, None)  # every size starts here, so none depends on the one before

    def solve(self, lower: Floats, upper: Floats, deadline: Deadline) -> Solution:
        rounds = self._rounds(self._first, self._idle, lower, upper, deadline)
        best = min(rounds, key=lambda each: each.point.merit)
        unproven = "" if rounds[-1].stayed else _HUNTED
        if self._breaks(best) and self.program.handles.stores:
            cautious = min(
                [best, *self._backed_off(lower, upper, deadline)], key=lambda each: each.point.merit
            )
            best, unproven = cautious, unproven if cautious is best else _HELD_BACK
        merit, slack = best.point.merit, best.held.objective - best.held.bound
        return Solution(best.point.x, merit, merit - slack, best.held.unproven or unproven, best.positions)

    def _breaks(self, tried: _Round) -> bool:
        return bool(self._breaking(tried).any()) or self._breaks_off_the_feeder(tried)

    def _breaking(self, tried: _Round) -> Bools:
        """By step: whether a limit of the feeder is broken by enough for the audit to mind."""
        found = np.zeros(len(self.coupling.step_of), bool)
        for excess in tried.point.excess:
            found |= excess.max(axis=1) > HAIRLINE
        return np.asarray(found.reshape(-1, tried.steps).any(axis=0))

    def _breaks_off_the_feeder(self, tried: _Round) -> bool:
        own = columns_of(each.variables for each in self.coupling.watched)
        return bool(tried.point.x[np.setdiff1d(self.program.excesses, own)].any())

    def _round(
        self, solver: HeldSolver, held: Floats, lower: Floats, upper: Floats, deadline: Deadline
    ) -> _Round:
        solution = solver.solve(lower, upper, deadline)
        if not solution.x[self.coupling.controls].any() and np.array_equal(held, self._idle):
            return _Round(solution, solver.last, True, len(held))
        point = self.coupling.settled(solver.last, self.before)
        if point is None:
            raise SolverError("the load flow diverges once the taps and capacitors have moved")
        assert point.flow.positions is not None
        return _Round(solution, point, np.array_equal(point.flow.positions[: len(held)], held), len(held))

    def _rounds(
        self, solver: HeldSolver, held: Floats, lower: Floats, upper: Floats, deadline: Deadline
    ) -> list[_Round]:
        """Go on until the positions stay, or come back to ones that were tried."""
        rounds, seen = [self._round(solver, held, lower, upper, deadline)], {held.tobytes()}
        while len(rounds) < MOST_SETTLINGS and (held := rounds[-1].positions).tobytes() not in seen:
            if rounds[-1].held.unproven == OUT_OF_TIME:
                break
            seen.add(held.tobytes())
            try:
                rounds.append(self._round(self.held_at(held, rounds[-1].point), held, lower, upper, deadline))
            except SolverError:
                break
        return rounds

    def _backed_off(self, lower: Floats, upper: Floats, deadline: Deadline) -> list[_Round]:
        """Keep to the positions that resting batteries leave, by halving their power where it moves one.

        If it moves none, it is halved where a limit breaks. Some of OpenDSS's loads jump at the edge of their
        band, and tangents don't lead back over that.
        """
        found: list[_Round] = []
        most_kva = np.zeros((len(self._idle), len(self.program.handles.stores)))
        try:
            found += self._rounds(
                self.held_at(self._idle, None), self._idle, *self._capped(lower, upper, most_kva), deadline
            )
            rest = min(found, key=lambda each: each.point.merit)
            if self._breaks(rest):
                return found
            solver, most_kva = self.held_at(rest.positions, None), most_kva + np.inf
            for _ in range(MOST_BACK_OFFS):
                found.append(
                    self._round(solver, rest.positions, *self._capped(lower, upper, most_kva), deadline)
                )
                apart = found[-1].positions - rest.positions
                moves = (np.diff(apart, axis=0, prepend=0) != 0).any(axis=1) & apart.any(axis=1)
                moves = moves if moves.any() else self._breaking(found[-1])
                if not self._breaks(found[-1]) or not moves.any():
                    break
                x, stores = found[-1].point.x, self.program.handles.stores
                kw, kvar = (
                    self.program.by_step((getattr(s, part) for s in stores), x) for part in ("kw", "kvar")
                )
                half = np.maximum(np.abs(kw), np.abs(kvar)) / 2
                half *= half > LEAST_SHARE_KEPT * np.array([store.power_kw.at(x)[0] for store in stores])
                most_kva[moves] = half[moves]
        except SolverError:
            pass  # a battery that may not rest, or no time left: what has been found stands
        return found

    def _capped(self, lower: Floats, upper: Floats, most_kva: Floats) -> tuple[Floats, Floats]:
        """Return the bounds with each store's kW and kvar within (step, store)."""
        lower, upper = lower.copy(), upper.copy()
        for store, most in zip(self.program.handles.stores, most_kva.T, strict=True):
            for variables in filter(None, (store.charge_kw, store.discharge_kw, store.kvar)):
                at = variables.columns
                lower[at], upper[at] = np.maximum(lower[at], -most), np.minimum(upper[at], most)
        return lower, upper
