"""Rule-based strategies: the one model, solved a step at a time."""

import math
import time
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from netbess.arrays import Floats
from netbess.audit.audit import audit
from netbess.audit.devices.store import daily_discharge_kwh
from netbess.cache import cached_for_run
from netbess.core.candidate import Candidate, stores_of
from netbess.core.outcome import Outcome
from netbess.core.schedule import Schedule
from netbess.core.site import Period, Site
from netbess.core.window import Carried, UnitState, Window
from netbess.dispatch.attempt import failure
from netbess.dispatch.carry import initial_state, units_after
from netbess.dispatch.formulation.build import Question
from netbess.dispatch.model_cache import program_for
from netbess.dispatch.program import Program, columns_of
from netbess.dispatch.rule_based.offers import in_whole_blocks
from netbess.dispatch.rule_based.prices import as_rules_see
from netbess.dispatch.solve.endings import FAULTS, Deadline
from netbess.dispatch.solve.solver import Solution, solver_for
from netbess.dispatch.time_limit import time_limit_s
from netbess.progress import counted_off
from netbess.schema.settings import Generator

_IMPORT_KW = 0.01  # less than this is no import
_TIE = 1e-9
_STATE_DECIMALS = 4  # charges that differ by less are a solver's rounding


def follow_rule(window: Window, candidate: Candidate, largest_kw: float) -> Outcome:
    """Schedule a candidate by its study's strategy."""
    site, parts = window.site, []
    limit_s = time_limit_s(site)
    deadline = time.monotonic() + (limit_s or math.inf)
    try:
        for period in window.periods:
            walk = _Walk(site, candidate, largest_kw, deadline)
            if period.cyclic:
                walk.through(period)  # a representative day starts as the same day would have left it
            parts.append(walk.through(period))
    except FAULTS as error:
        return failure(candidate, error)
    schedule = in_whole_blocks(window, Schedule.join(parts))
    figures = audit(window, candidate, schedule).figures
    notes = [violation.message for violation in figures.violations]
    note = "; ".join([*notes, f"by the {site.settings.dispatch.strategy} rule"])
    return Outcome(candidate, "infeasible" if notes else "feasible", figures, schedule, note=note)


@dataclass
class _Spent:
    """The day's use so far of all that has a daily cap."""

    share: float  # of a whole day's caps, which this day gets
    capped: Floats | float = 0.0  # by cap
    discharge_kwh: Floats | float = 0.0  # by store


class _Decision(NamedTuple):
    """What a rule does in one step."""

    schedule: Schedule
    positions: Floats | None  # where it leaves the feeder's taps and capacitors
    capped: Floats  # its use of each daily cap


class _Walk:
    """The state that a rule carries from one step to the next."""

    def __init__(self, site: Site, candidate: Candidate, largest_kw: float, deadline: float) -> None:
        self.site, self.candidate, self.deadline = site, candidate, Deadline(deadline, deadline)
        self.question = Question(len(candidate.batteries), largest_kw)
        start = initial_state(site, candidate)
        self.units, self.stored_kwh = start.units, np.array(start.stored_kwh)
        self.positions: Floats | None = None  # of the feeder's taps and capacitors
        self.daily_kwh = np.array([daily_discharge_kwh(one) for one in stores_of(site.settings, candidate)])
        self._decided: dict[int, tuple[Hashable, _Decision]] = {}  # by step, with the state that led to it

    def through(self, period: Period) -> Schedule:
        steps, first_kwh, self.positions = [], self.stored_kwh, None
        for day, share in counted_off(list(Window(self.site, (period,)).each_day())):
            spent = _Spent(share)
            steps += [self._step(period.start + step, spent) for step in day.tolist()]
        return replace(Schedule.join(steps), start_kwh=first_kwh[None])

    def _step(self, step: int, spent: _Spent) -> Schedule:
        """A day's second run most often falls into the first one's states, and then needs no solve."""
        step_h, state = self.site.step_h, self._state(spent)
        if self._decided.get(step, [None])[0] != state:
            self._decided[step] = state, self._decide(step, spent)
        schedule, self.positions, capped = self._decided[step][1]
        self.units, self.stored_kwh = units_after(self.units, schedule, step_h), schedule.stored_kwh[0]
        spent.capped += capped
        spent.discharge_kwh += np.maximum(schedule.store_kw[0], 0) * step_h
        return schedule

    def _state(self, spent: _Spent) -> Hashable:
        """Return all that the next step's decision rests on."""
        counted_kwh = np.where(np.isfinite(self.daily_kwh), spent.discharge_kwh, 0)
        positions = () if self.positions is None else self.positions
        numbers = np.concatenate([self.stored_kwh, counted_kwh, spent.capped, positions], axis=None)
        return self._essential_units(), tuple(numbers.round(_STATE_DECIMALS).tolist())

    def _essential_units(self) -> tuple[UnitState, ...]:
        units = zip(self.site.settings.generator, self.units, strict=True)
        return tuple(_essential(unit, state, self.site.step_h) for unit, state in units)

    def _decide(self, step: int, spent: _Spent) -> _Decision:
        site = self.site
        mode, program, solution = self._best_mode(step, spent, worst_first=False)
        if program.penalty(solution.x) and program.decides:
            mode, program, solution = self._best_mode(step, spent, worst_first=True)
        x, imported_kw = program.settle(solution.x), program.handles.imported_kw
        assert imported_kw is not None
        if (
            site.settings.dispatch.strategy == "mix-mode"
            and mode != "on-off"
            and imported_kw.at(x)[0] < _IMPORT_KW
        ):
            mode = "continuous-run"

        return _Decision(
            replace(program.schedule(x), mode=np.array([mode])),
            None if solution.positions is None else solution.positions[-1],
            np.array([cap.spent.at(x)[0] for cap in program.handles.caps]),
        )

    def _best_mode(self, step: int, spent: _Spent, worst_first: bool) -> tuple[str, Program, Solution]:
        site, strategy = self.site, self.site.settings.dispatch.strategy
        # Continuous run is power sharing that happens to import nothing, so it needs no solve of its own.
        modes = ["power-sharing", "on-off"] if strategy == "mix-mode" else [strategy]
        units = self._essential_units()
        best: tuple[str, Program, Solution] | None = None
        for mode in modes:
            question = replace(self.question, mode=mode, worst_first=worst_first)
            program = _program(as_rules_see(site), step, units, question)
            solution = self._solve(program, spent)
            if best is None or solution.objective < best[2].objective - _TIE * abs(best[2].objective):
                best = mode, program, solution
        assert best is not None
        return best

    def _solve(self, program: Program, spent: _Spent) -> Solution:
        (lower, upper), caps, stores = (
            program.sized(self.candidate),
            program.handles.caps,
            program.handles.stores,
        )
        allowed, start = columns_of(cap.allowed for cap in caps), columns_of(one.start_kwh for one in stores)
        left = np.array([cap.per_day for cap in caps]) * spent.share - spent.capped
        lower[allowed] = upper[allowed] = np.maximum(left, 0)
        lower[start] = upper[start] = self.stored_kwh
        discharge = columns_of(store.discharge_kw for store in stores)
        left_kwh = self.daily_kwh * spent.share - spent.discharge_kwh
        upper[discharge] = np.clip(left_kwh / self.site.step_h, 0, upper[discharge])
        return solver_for(program, self.candidate.buses, self.positions).solve(lower, upper, self.deadline)


def _essential(unit: Generator, state: UnitState, step_h: float) -> UnitState:
    """Forget what can't affect the next step, so that candidates share programs."""
    longest_h = max(unit.min_up_h, unit.min_down_h, unit.cold_after_h or 0) + step_h
    limits = unit.ramp_up_kw_per_h, unit.ramp_down_kw_per_h, unit.shutdown_kw
    return UnitState(state.on, min(state.hours, longest_h), None if limits == (None,) * 3 else state.kw)


@cached_for_run(maxsize=512)
def _program(site: Site, step: int, units: tuple[UnitState, ...], question: Question) -> Program:
    empty = (0.0,) * (len(site.settings.storage) + question.count)
    return program_for(Window(site, (Period(step, step + 1),), Carried(units, empty, empty)), question)
