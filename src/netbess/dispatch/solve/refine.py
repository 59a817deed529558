"""The best continuous variables for one commitment, by sequential quadratic programming on the load flow."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from netbess.arrays import Bools, Floats
from netbess.dispatch.formulation.prices import loss_floor_per_kwh, loss_markup_per_kwh, money_unit
from netbess.dispatch.linearise.coupling import Coupling, Point, Watch
from netbess.dispatch.linearise.curvature import Curvature, Kinks
from netbess.dispatch.linearise.room import Stops
from netbess.dispatch.linearise.tangents import Tangents
from netbess.dispatch.solve.endings import check_time
from netbess.dispatch.solve.quadratic import Held
from netbess.dispatch.tolerances import (
    BOTH_KW,
    CLEARLY_BOTH_SHARE,
    MOST_HALVINGS,
    MOST_STEPS,
    NO_LOSS_KW,
    PATIENCE,
    ROUGH_STEPS,
    SETTLED_PU,
    SLIP,
)


@dataclass(frozen=True, eq=False)
class Refined:
    """The best point found for a commitment."""

    point: Point
    tangents: Tangents  # at the point, or a negligible move from it
    converged: bool
    free_directions: bool  # no step's direction, charge or discharge, had to be held
    glutted: Bools  # by step: energy there is worth less than nothing
    kvar_glutted: Bools  # likewise, reactive power


class Refiner:
    """Refines one commitment after another, each starting from the last one's duals and watches."""

    def __init__(self, coupling: Coupling) -> None:
        self.coupling = coupling
        program, site = coupling.program, coupling.window.site
        self._loss = coupling.need.loss_kw.columns
        per_kwh = coupling.window.hours / money_unit(coupling.window)
        self._floor = loss_floor_per_kwh(site) * per_kwh
        self._least_surcharge = -loss_markup_per_kwh(coupling.window) * per_kwh
        self._curvature = Curvature()
        self._watches: set[Watch] = set()
        self.stops = Stops(np.zeros(0, np.intp), np.zeros((2, 0)))
        self._torn = b"", np.zeros(0, bool)  # the last bounds, and the pairs that went both ways
        guess = np.maximum(program.cost[self._loss], self._floor)
        self._duals: dict[Hashable, float] = {("loss_kw", t): each for t, each in enumerate(guess.tolist())}

    def refine(
        self, start: Point, lower: Floats, upper: Floats, guess: Floats | None, deadline: float
    ) -> Refined | None:
        """Return the best point within the bounds, or None if none was found.

        Where the battery would charge and discharge at once, it keeps to the direction that `guess` has.
        With no guess, the first such point is returned.
        """
        pairs, upper, key = self.coupling.program.exclusive, upper.copy(), lower.tobytes() + upper.tobytes()
        if self._torn[0] != key:
            self._torn = key, np.zeros(len(pairs), bool)
        torn = self._torn[1]
        both = torn.copy()
        while True:
            if guess is not None:
                apart = pairs[both]
                decided = guess[apart].max(axis=1, keepdims=True) > BOTH_KW
                leaning = np.where(decided, guess[apart], start.x[apart])
                upper[apart[np.arange(len(apart)), leaning.argmin(axis=1)]] = 0
            held = self._held(lower, upper)
            if held.contradictory or (found := self._descend(start, held, deadline)) is None:
                return None
            start, tangents, glutted = found
            both = start.x[pairs].min(axis=1) > BOTH_KW
            torn |= both
            if guess is None or not both.any():
                worth = np.array([self._duals.get(("grid_kvar", t), 0.0) for t in range(len(glutted))])
                converged, on = tangents is not None, self.coupling.program.commitment
                if tangents is None or not np.array_equal(tangents.point.x[on], start.x[on]):
                    tangents = self.tangents(start)
                return Refined(start, tangents, converged, not torn.any(), glutted, worth < -self._floor)

    def _held(self, lower: Floats, upper: Floats) -> Held:
        """Where a fixed cycle settles a battery's kW, its inverter's circle is just a bound on kvar."""
        program, narrowed = self.coupling.program, False
        held, lower, upper = Held(program, lower, upper), lower.copy(), upper.copy()
        for inverter in program.inverters:
            kw, kvar, power = inverter.kw.columns, inverter.kvar.columns, inverter.power_kw.columns
            known = ~(held.free[kw] | held.free[power])
            rating = inverter.kva_per_kw * held.upper[power]
            spare = np.sqrt(np.maximum(rating**2 - held.lower[kw[known]] ** 2, 0))
            at = kvar[known]
            lower[at], upper[at] = np.maximum(lower[at], -spare), np.minimum(upper[at], spare)
            narrowed |= bool(known.any())
        return Held(program, lower, upper) if narrowed else held

    def tangents(self, point: Point) -> Tangents:
        self._watches |= self.coupling.watches(point)
        return Tangents(self.coupling, point, self._watches)

    def hessians(self, tangents: Tangents) -> Floats:
        """Return the curvature (step, control, control) of the cost, by the duals of the last refinement."""
        return Curvature().at(tangents, np.array([self._duals.get(key, 0.0) for key in tangents.keys]))

    def roughly(self, point: Point, lower: Floats, upper: Floats, deadline: float) -> Point:
        """Return the best point of a few steps, with the binaries free to take any share."""
        found = self._descend(point, Held(self.coupling.program, lower, upper), deadline, rough=True)
        return found[0] if found else point

    def _descend(
        self, point: Point, held: Held, deadline: float, rough: bool = False
    ) -> tuple[Point, Tangents | None, Bools] | None:
        """Return the last point, its tangents if it converged, and the steps where loss had a surcharge."""
        coupling, program = self.coupling, self.coupling.program
        self._watches = {
            watch for watch in self._watches if self._duals.get(watch, 0) > 1e-3 * self._floor[0]
        }
        clearly_kw = np.maximum(CLEARLY_BOTH_SHARE * held.upper[program.exclusive].max(axis=1), BOTH_KW)
        surcharge, best, inside, kinks = np.zeros(len(self._loss)), None, False, Kinks()
        for number in range(ROUGH_STEPS if rough else MOST_STEPS):
            check_time(deadline)
            tangents = self.tangents(point)
            cost = program.cost.copy()
            cost[self._loss] += surcharge
            used = np.array([self._duals.get(key, 0.0) for key in tangents.keys])
            least, most = self.stops.ahead_of(point.x)
            problem = (
                tangents,
                kinks.added_to(self._curvature.at(tangents, used), tangents, used),
                self._curvature.factors,
                cost,
                deadline,
            )
            fenced = held.within(self.stops.columns, least, most)
            solved = fenced.solve(*problem) or (None if fenced is held else held.solve(*problem))
            if solved is None:
                break
            x, duals = solved
            # Where a limit makes energy worthless, a surcharge keeps loss from being sought.
            worth = duals[: len(surcharge)].copy()
            surcharge, before = np.maximum(surcharge + self._floor - worth, self._least_surcharge), surcharge
            duals[: len(surcharge)] = np.maximum(worth, self._floor)
            self._duals = dict(zip(tangents.keys, duals.tolist(), strict=True))

            share = 1.0 if number < PATIENCE or number % 4 == 3 else 0.5
            reached, share = self.approach(point, x, share)
            if reached is None:
                break
            move_pu = np.abs(reached.flow.voltage - point.flow.voltage).max()
            point, inside = reached, inside or share == 1
            if number and inside and not rough and (x[program.exclusive].min(axis=1) > clearly_kw).any():
                return point, None, surcharge > self._floor  # its directions must be decided first
            if not inside or coupling.overload_kva(point.x):
                continue
            slip = (point.x - x)[program.excesses].max(initial=0)
            steady = np.abs(surcharge - before) < self._floor / 2 + 1e-6 * np.abs(surcharge)
            priced = (steady | (np.abs(point.x[self._loss]) < NO_LOSS_KW)).all()
            # Curvature from the duals of a broken limit shortens a move that isn't the last.
            priced &= (np.abs(used) <= 2 * np.abs(duals) + 1).all()
            stopped = (np.minimum(x[self.stops.columns] - least, most - x[self.stops.columns]) < SLIP).any()
            if share == 1 and move_pu < SETTLED_PU and slip < SLIP and priced and not stopped:
                return point, tangents, surcharge > self._floor
            if best is None or point.merit < best.merit:
                best = point
        if best is None and rough:
            best = point
        return None if best is None else (best, None, surcharge > self._floor)

    def approach(self, point: Point, x: Floats, share: float = 1.0) -> tuple[Point | None, float]:
        """Go that share of the way to x, or as much less as the load flow needs to converge."""
        for _ in range(MOST_HALVINGS):
            reached = self.coupling.flow(
                x if share == 1 else point.x + share * (x - point.x), point.flow.voltage
            )
            if reached is not None:
                return reached, share
            share /= 2
        return None, 0.0
