"""Outer approximation: propose a commitment, refine it on the load flow, and repeat until none is better."""

from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from netbess.arrays import Complexes, Floats
from netbess.dispatch.linearise.coupling import Coupling, Point
from netbess.dispatch.linearise.room import Stops, room_kw
from netbess.dispatch.program import Program, columns_of
from netbess.dispatch.solve.cuts import CutPool
from netbess.dispatch.solve.endings import OUT_OF_TIME, Deadline, NoScheduleError, OutOfTimeError, SolverError
from netbess.dispatch.solve.farthest import farthest_tangents
from netbess.dispatch.solve.query import Query
from netbess.dispatch.solve.refine import Refined, Refiner
from netbess.dispatch.solve.relaxation import Relaxation
from netbess.dispatch.solve.settling import SettlingSolver
from netbess.dispatch.solve.solution import Solution
from netbess.dispatch.solve.tree import Tree
from netbess.dispatch.tolerances import (
    BOTH_KW,
    DOUBTED_SHARE,
    MOST_CURTAILED,
    MOST_ROUNDS,
    MOST_RUNNERS_UP,
    PENALTY_GAP,
    REOPENED_SHARE,
)
from netbess.feeder.model import BusId


class LinearSolver:
    """Solves a site with no network, where the program is the whole problem."""

    def __init__(self, program: Program) -> None:
        self.program, self.gap = program, program.window.site.settings.solver.gap
        self.relaxation = Relaxation(program)
        self.tree = Tree(self.relaxation)

    def solve(self, lower: Floats, upper: Floats, deadline: Deadline) -> Solution:
        program = self.program
        self.tree.forget()
        found = self.tree.search(lower, upper, np.inf, self.gap, deadline)
        if found.x is None and found.complete:
            raise NoScheduleError(self.relaxation.conflict(lower, upper, deadline.hard))
        if found.x is None:
            raise OutOfTimeError
        if found.complete and program.penalty(found.x) > abs(program.objective(found.x)) / 2:
            again = self.tree.search(lower, upper, np.inf, min(self.gap, PENALTY_GAP), deadline)
            found = again if again.complete else found
        assert found.x is not None
        # Binaries are integral only within a tolerance, which a large rating would magnify.
        lower, upper = held_commitment(program, found.x, lower, upper)
        pairs = program.exclusive
        upper[pairs[np.arange(len(pairs)), found.x[pairs].argmin(axis=1)]] = 0
        self.relaxation.bound(lower, upper)
        try:
            value, x = self.relaxation.solve(deadline.hard)
        except OutOfTimeError:
            x = None
        if x is None:
            value, x = program.objective(found.x), found.x
        return Solution(x, value, found.bound, "" if found.complete else OUT_OF_TIME)


class NetworkSolver:
    """Solves one size after another at the same buses, each from the last one's commitment and cuts.

    The first may start from a `lead`: a solution at other buses, and then its rivals.
    """

    def __init__(
        self,
        program: Program,
        buses: Sequence[BusId | None],
        positions: Floats | None = None,
        start: Point | None = None,
        gives_up: bool = False,
        lead: Sequence[Floats] = (),
    ) -> None:
        self.program, self.gap = program, program.window.site.settings.solver.gap
        self.coupling, self.relaxation = Coupling(program, buses, positions), Relaxation(program)
        self.tree, self.refiner = Tree(self.relaxation), Refiner(self.coupling)
        self.pool = CutPool(self.coupling, self.relaxation)
        self._solved: deque[Point] = deque([start] if start else [], maxlen=2)
        self._gives_up, self._lead = gives_up, lead
        self._learnt: list[Point] = []  # the points whose tangents were pooled for the present size

    @property
    def last(self) -> Point:
        """The point of the last solution."""
        return self._solved[-1]

    def solve(self, lower: Floats, upper: Floats, deadline: Deadline) -> Solution:
        self.pool.next_candidate()
        self.tree.forget()
        self._learnt = []
        start = self._begin(lower, upper, deadline.hard)
        if isinstance(start, Refined):
            self._solved.append(start.point)
            return Solution(start.point.x, start.point.merit, start.point.merit)
        anchor, guess = start
        best: Refined | None = None
        tried: set[bytes] = set()
        curtailed, pause, surely_best = 0, True, True
        unsettled, unproven, bound = np.inf, f"{MOST_ROUNDS} commitments were tried without a proof", -np.inf
        for number in range(MOST_ROUNDS):
            if guess is not None:
                try:
                    refined = self._try(
                        guess, best.point if best else anchor, lower, upper, best, deadline.hard
                    )
                except OutOfTimeError:
                    unproven = OUT_OF_TIME
                    break
                if refined and (best is None or refined.point.merit < best.point.merit):
                    best = refined
                converged = refined is not None and refined.converged
                # The first guess is the last size's, and may not suit this one: its failure proves nothing.
                if not converged and number:
                    unsettled = min(unsettled, bound)  # its best schedule is unknown, so its bound stands
                # Only the relaxation's best x shows, by coming again, that its commitment holds no better.
                again = self._tried_before(guess, tried)
                pause = not again and number < MOST_ROUNDS // 2
                exhausted = refined is None or refined.free_directions or (again and surely_best)
                if (converged or number) and exhausted:
                    if not len(self.program.commitment):
                        bound, unproven = np.inf, ""
                        break
                    self.relaxation.exclude(guess)
                if best and bound >= self._cutoff(best) and not self.pool.load_varies:
                    unproven = ""
                    break
                sound = refined and converged and not self.program.penalty(refined.point.x)
                if best and sound and not exhausted and len(self.program.commitment) and self.tree.large:
                    best = self._best_directions(guess, lower, upper, best, tried, deadline)
            may_break = best is None or (self.program.penalty(best.point.x) > 0 and not self._gives_up)
            found = self.tree.search(lower, upper, self._cutoff(best), self.gap, deadline, may_break, pause)
            guess, bound, surely_best = found.x, found.bound, found.best or found.curtailed
            if not found.complete and (best or guess is None):
                unproven = OUT_OF_TIME
                break
            curtailed += found.curtailed
            if guess is None or (best and curtailed > MOST_CURTAILED):
                unproven = ""
                break
        if best is None:
            if unproven == OUT_OF_TIME:
                raise OutOfTimeError
            if tried or unproven:
                raise SolverError("no commitment gave a schedule on which the load flow settles")
            raise NoScheduleError(self.relaxation.conflict(lower, upper, deadline.hard))
        if not unproven and unsettled < self._cutoff(best):
            unproven = "the load flow did not settle for every commitment"
        elif not unproven and self.pool.load_varies and not self.program.penalty(best.point.x):
            best = self._among_runners_up(best, bound, lower, upper, deadline.soft)
        self._solved.append(best.point)
        rivals = [point.x for point in self._learnt if point is not best.point]
        return Solution(best.point.x, best.point.merit, min(bound, unsettled), unproven, rivals=rivals)

    def _among_runners_up(
        self, best: Refined, bound: float, lower: Floats, upper: Floats, deadline: float
    ) -> Refined:
        """Try the commitments that seem only a little worse, since the load's tangent errs either way."""
        last = best.point.x
        with suppress(OutOfTimeError):
            for _ in range(MOST_RUNNERS_UP if len(self.program.commitment) else 0):
                if (cutoff := best.point.merit + DOUBTED_SHARE * abs(best.point.merit)) <= bound:
                    break
                self.relaxation.exclude(last)
                if (guess := self.tree.runner_up(Query(lower, upper, cutoff, self.gap, deadline))) is None:
                    break
                last, refined = guess, self._try(guess, best.point, lower, upper, best, deadline)
                if refined and refined.converged and refined.point.merit < best.point.merit:
                    best = refined
        return best

    def _best_directions(
        self,
        guess: Floats,
        lower: Floats,
        upper: Floats,
        best: Refined,
        tried: set[bytes],
        deadline: Deadline,
    ) -> Refined:
        """Search one commitment's directions for the batteries, and rule it out if that is finished.

        With the units held, a battery's reach is far shorter, and so is the search.
        """
        held, tree = (
            held_commitment(self.program, guess, lower, upper),
            Tree(self.relaxation, only_pairs=True),
        )
        try:
            for _ in range(MOST_ROUNDS):
                found = tree.search(*held, self._cutoff(best), self.gap, deadline, may_break=False)
                if not found.complete:
                    break
                if found.x is None or self._tried_before(found.x, tried):
                    self.relaxation.exclude(guess)
                    break
                refined = self._try(found.x, best.point, lower, upper, best, deadline.hard)
                if not (refined and refined.converged):
                    break
                best = min(best, refined, key=lambda each: each.point.merit)
        except OutOfTimeError:
            pass
        tree.branching.widen()
        return best

    def _begin(self, lower: Floats, upper: Floats, deadline: float) -> Refined | tuple[Point, Floats | None]:
        """Return a point whose flow converges, and the commitment to try first, if there is one.

        With nothing to commit, refinement alone most often gives the answer, which is then returned.
        """
        program = self.program
        if self._lead and not self._solved:
            first, *rivals = (self.coupling.flow(self._scaled(x, upper)) for x in self._lead)
            if first:
                for rival in filter(None, rivals):
                    self.pool.learn(self.refiner.tangents(rival), best=False)
                return first, first.x
        if self._solved:
            last, (x, voltage) = self._solved[-1], self._extrapolated(upper)
            return self.coupling.flow(x, voltage) or self.refiner.approach(last, x)[0] or last, x

        point = self._first_point(lower, upper)
        room = None if program.handles.generators else room_kw(self.coupling, point)  # they would change it
        if room is not None:
            self.refiner.stops = Stops.of(self.coupling, room)
        refined = (
            None if len(program.commitment) else self.refiner.refine(point, lower, upper, None, deadline)
        )
        if refined and refined.converged and refined.free_directions:
            return refined
        relaxed = refined.point if refined else self.refiner.roughly(point, lower, upper, deadline)
        if room is not None:
            for tangents in farthest_tangents(self.coupling, self.refiner, relaxed, room, upper):
                self.pool.learn(tangents, best=False)
        if not refined:
            self.pool.learn(self.refiner.tangents(point), best=True)
        self.pool.learn(refined.tangents if refined else self.refiner.tangents(relaxed), best=True)
        self._learnt.append(relaxed)
        return relaxed, None

    def _extrapolated(self, upper: Floats) -> tuple[Floats, Complexes]:
        """Guess the next size's schedule and voltages: along the line through the last two, else scaled."""
        program, first, last = self.program, self._solved[0], self._solved[-1]
        size, moved = program.sizes, last.x - first.x
        before, ahead = moved[size], upper[size] - last.x[size]
        reach = ahead @ before / (before @ before) if before.any() else 0.0
        in_line = (np.abs(ahead - reach * before) <= 1e-5 * np.abs(ahead)).all()
        if moved[program.commitment].any() or not (0 < reach <= 2 and in_line):
            return self._scaled(last.x, upper), last.flow.voltage
        x, controls = last.x.copy(), self.coupling.controls
        x[controls] += reach * moved[controls]
        x[size] = upper[size]
        return x, last.flow.voltage + reach * (last.flow.voltage - first.flow.voltage)

    def _scaled(self, x: Floats, upper: Floats) -> Floats:
        """Return a schedule with each battery's output in proportion to its new size."""
        x, size = x.copy(), self.program.sizes
        for battery in self.program.handles.batteries:
            grown = battery.power_kw.at(upper) / battery.power_kw.at(x)
            x[columns_of(filter(None, (battery.kw, battery.kvar)))] *= grown
        x[size] = upper[size]
        return x

    def _first_point(self, lower: Floats, upper: Floats) -> Point:
        """Start with the units idle, or with more and more of their output if the feeder needs it."""
        controls = self.coupling.controls
        for share in (0, 0.25, 0.5, 1):
            x = np.clip(0.0, lower, upper)
            x[controls] = share * np.where(np.isfinite(upper[controls]), upper[controls], 0)
            if point := self.coupling.flow(x):
                return point
        when = self.coupling.diverges_at(x)
        raise SolverError(f"the load flow diverges at {when}, with the units idle and with them running")

    def _try(
        self,
        guess: Floats,
        anchor: Point,
        lower: Floats,
        upper: Floats,
        best: Refined | None,
        deadline: float,
    ) -> Refined | None:
        """Refine a guess's commitment, and teach the relaxation what was found."""
        if len(self.coupling.variables) == 1:  # with more controls, a guess strays further than the anchor
            anchor = self.refiner.approach(anchor, guess)[0] or anchor
        refined = self.refiner.refine(
            anchor, *held_commitment(self.program, guess, lower, upper), guess, deadline
        )
        if refined:
            merit = refined.point.merit
            self._learnt.append(refined.point)
            if self.program.objective(guess) - merit > REOPENED_SHARE / 2 * abs(merit):
                self.tree.branching.forget()  # the relaxation was too high here, and so may its bounds be
            better = best is None or merit < best.point.merit
            self.pool.learn(refined.tangents, better, refined=True)
            self.pool.cap_gluts(refined)
        else:
            reached = self.refiner.approach(anchor, guess)[0] or anchor
            self.pool.learn(self.refiner.tangents(reached), best is None)
        return refined

    def _tried_before(self, guess: Floats, tried: set[bytes]) -> bool:
        """Record a try of a commitment with its directions for the batteries."""
        program = self.program
        key = (guess[program.commitment] > 0.5).tobytes() + (guess[program.exclusive] > BOTH_KW).tobytes()
        again = key in tried
        tried.add(key)
        return again

    def _cutoff(self, best: Refined | None) -> float:
        if best is None:
            return np.inf
        merit, penalty = best.point.merit, self.program.penalty(best.point.x)
        return merit - max(self.gap * abs(merit - penalty) + min(self.gap, PENALTY_GAP) * penalty, 1e-7)


Solver = LinearSolver | NetworkSolver | SettlingSolver


def solver_for(
    program: Program,
    buses: Sequence[BusId | None],
    before: Floats | None = None,
    gives_up: bool = False,
    lead: Sequence[Floats] = (),
) -> Solver:
    """Return a solver with the candidate's batteries at these buses.

    The feeder's taps and capacitors start from their positions `before`, unless the window says where.
    One that `gives_up` may stop once it has shown that a limit must break, without seeking by how little.
    """
    if program.window.site.feeder.moving:
        return SettlingSolver(Coupling(program, buses), partial(NetworkSolver, program, buses), before)
    return (
        NetworkSolver(program, buses, gives_up=gives_up, lead=lead)
        if program.window.site.networked
        else LinearSolver(program)
    )


def held_commitment(program: Program, x: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Return the bounds with x's commitment fixed."""
    lower, upper = lower.copy(), upper.copy()
    columns = np.concatenate([program.commitment, program.followers])
    lower[columns] = upper[columns] = np.abs(np.round(x[columns]))
    return lower, upper
