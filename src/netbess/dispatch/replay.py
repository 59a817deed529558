"""One candidate scheduled through the whole horizon, a day at a time."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from netbess.arrays import Floats
from netbess.audit.demand import bills_after
from netbess.audit.ledger import Ledger
from netbess.audit.network import check_network
from netbess.core.candidate import Candidate, stores_of
from netbess.core.charges import charges_of
from netbess.core.outcome import Outcome
from netbess.core.schedule import Schedule
from netbess.core.site import Period, Site
from netbess.core.window import Carried, UnitState, Window
from netbess.dispatch.attempt import Attempt, Part
from netbess.dispatch.carry import initial_state, units_after
from netbess.dispatch.formulation.build import Question
from netbess.dispatch.model_cache import program_for
from netbess.dispatch.program import Program, columns_of
from netbess.dispatch.rule_based.strategies import follow_rule
from netbess.dispatch.solve.solution import Solution
from netbess.progress import reporter

_FAR_DAYS = 7  # the foresight of a second try, before a limit is first broken
_DAYS_BEFORE = 2  # of a day that is tried alone


def replay(site: Site, planned: Outcome) -> list[Outcome]:
    """Schedule each day together with the next, keep the first, and carry its state on.

    Every window ends in the study's final charge. So the next can always follow this one's plan and then
    rest, and a battery never makes the worst violation worse.
    """
    candidate, count = planned.candidate, len(site.steps)
    whole = Window(site, (Period(0, count),), initial_state(site, candidate))
    if site.settings.dispatch.strategy != "optimal":
        return [follow_rule(whole, candidate, _question(candidate).largest_kw)]
    starts = [int(steps[0]) for steps, _ in whole.each_day()] + [count]
    days = len(starts) - 1
    attempt = Attempt(site, candidate, days)
    assert whole.carried is not None
    carried = replace(whole.carried, peak_kw=_planned_peaks(site, planned))
    day, breaking, broken = 0, False, False
    while day < days:
        reporter()(day, days)
        # A long stress may be bearable if the charge needn't be back by tomorrow night.
        for reach in (2,) if broken or not carried.stored_kwh else (2, _FAR_DAYS):
            end = min(day + reach, days)
            window = Window(site, (Period(starts[day], starts[end]),), carried)
            part = Part(partial(program_for, window), _question(candidate), candidate.buses, breaking)
            if (solved := attempt.solve(part)) is None:
                return [_cut_short(attempt.outcome(whole), day, days)]
            program, solution = solved
            if not program.decides:
                return [_idle(program, solution, attempt, whole)]
            if not (breaking := part.breaking) or end == days:
                break
        broken |= breaking
        stop = max(end - 1, day + 1)
        kept = program.schedule(solution.x).take(slice(starts[stop] - starts[day]), slice(1))
        attempt.keep(program, solution, kept.take(slice(None), slice(1 if day == 0 else 0)))
        carried = _after(Window(site, (Period(starts[day], starts[stop]),), carried), candidate, kept)
        if solution.positions is not None:
            carried = replace(carried, positions=solution.positions[starts[stop] - starts[day] - 1])
        day = stop
    return [attempt.outcome(whole)]


def try_day(site: Site, job: tuple[Candidate, int]) -> list[Outcome]:
    """Schedule the days round one step, on the kindest terms: any charge at first, and none owed at last.

    If a limit breaks here, it would break in the replay too, which takes a hundred times as long.
    """
    candidate, step = job
    day = site.steps.day
    within = np.flatnonzero((day >= day[step] - _DAYS_BEFORE) & (day <= day[step] + 1))
    stores = stores_of(site.settings, candidate)
    middle = initial_state(site, candidate).stored_kwh
    carried = Carried(
        (UnitState(True, math.inf),) * len(site.settings.generator), middle, (0.0,) * len(stores)
    )
    window = Window(site, (Period(int(within[0]), int(within[-1]) + 1),), carried)

    def any_charge(program: Program) -> tuple[Floats, Floats]:
        lower, upper = program.sized(candidate)
        first = columns_of(store.start_kwh for store in program.handles.stores)
        lower[first], upper[first] = 0, np.inf
        return lower, upper

    attempt = Attempt(site, candidate, 1)
    if solved := attempt.solve(
        Part(partial(program_for, window), _question(candidate), candidate.buses), any_charge
    ):
        attempt.keep(*solved)
        window = replace(
            window, carried=replace(carried, stored_kwh=tuple(attempt.schedules[0].start_kwh[0].tolist()))
        )
    return [replace(attempt.outcome(window), schedule=None)]


def _question(candidate: Candidate) -> Question:
    return Question(len(candidate.batteries), max((one.power_kw for one in candidate.batteries), default=0.0))


def _idle(program: Program, solution: Solution, attempt: Attempt, whole: Window) -> Outcome:
    """With nothing to schedule every step is like the first, and the audit's load flow gives the rest."""
    attempt.keep(
        program, solution, program.schedule(solution.x).take(np.zeros(len(whole), np.intp), slice(1))
    )
    return attempt.outcome(whole, may_break=True)


def _cut_short(failed: Outcome, day: int, days: int) -> Outcome:
    where = f"on day {day + 1:,} of {days:,}"
    return replace(
        failed,
        note=f"the time limit came {where}" if "time limit" in failed.note else f"{where}, {failed.note}",
    )


def _planned_peaks(site: Site, planned: Outcome) -> dict[tuple[int, int], float]:
    """Return the peaks that the sweep expects to pay for, so that no day is shaved further in vain."""
    assert planned.schedule is not None
    return _peaks(Window(site, site.periods), planned.candidate, planned.schedule)


def _peaks(window: Window, candidate: Candidate, schedule: Schedule) -> dict[tuple[int, int], float]:
    """Return the peaks that the window was handed, raised by its own."""
    if not charges_of(window.site):
        return {}
    bills = bills_after(window, check_network(Ledger(), window, candidate, schedule).grid_kva.real)
    return {(n, month): kw for n, bill in enumerate(bills) for month, kw in enumerate(bill.peak_kw.tolist())}


def _after(window: Window, candidate: Candidate, day: Schedule) -> Carried:
    """Return the state that a day leaves."""
    before = window.carried
    assert before is not None
    return Carried(
        units_after(before.units, day, window.site.step_h),
        tuple(day.stored_kwh[-1].tolist()),
        before.final_kwh,
        _peaks(window, candidate, day),
    )
