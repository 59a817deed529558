"""Candidates in, audited outcomes out."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from netbess.arrays import Floats
from netbess.cache import cached_for_run
from netbess.core.candidate import BatteryAt, Buses, Candidate
from netbess.core.charges import billed_together
from netbess.core.outcome import Outcome
from netbess.core.site import Period, Site
from netbess.core.window import Window
from netbess.dispatch.attempt import Attempt, Part
from netbess.dispatch.formulation.build import Question
from netbess.dispatch.model_cache import program_for
from netbess.dispatch.program import Program
from netbess.dispatch.rule_based.strategies import follow_rule
from netbess.dispatch.solve.endings import FAULTS, Deadline
from netbess.dispatch.solve.solver import Solution, solver_for

_SIZE_DECIMALS = 4

Parts = dict[tuple[Site, tuple[Period, ...], Question], Part]


def solve_candidates(
    site: Site,
    candidates: Sequence[Candidate],
    kept: Parts | None = None,
    breaking: bool = False,
    leader: Candidate | None = None,
) -> list[Outcome]:
    """Schedule candidates whose batteries are at the same buses. Each starts from the one before it.

    So does a later call for the same buses, if it is given the solvers that this one has `kept`.
    Saying that a limit is likely to break spares a solve where it does. The first candidate starts from the
    `leader`, which has as many batteries, at other buses.
    """
    buses, question = candidates[0].buses, _question(site, candidates)
    if site.settings.dispatch.strategy != "optimal":
        return [follow_rule(_window(site), candidate, question.largest_kw) for candidate in candidates]
    groups = _independent_parts(site)
    attempts = [Attempt(site, candidate, len(groups)) for candidate in candidates]
    leads = _leads(site, question, leader) if leader else {}
    for periods in groups:
        part = Part(partial(_program, site, periods), question, buses, breaking, leads.get(periods, ()))
        if kept is not None:
            part = kept.setdefault((site, periods, question), part)
        for attempt in attempts:
            if attempt.error is None and (solved := attempt.solve(part)):
                attempt.keep(*solved)
    return [attempt.outcome(_window(site)) for attempt in attempts]


def _question(site: Site, candidates: Sequence[Candidate]) -> Question:
    battery = site.settings.battery
    largest_kw = max((one.power_kw for each in candidates for one in each.batteries), default=0.0)
    if largest_kw and battery and not battery.cycle:
        largest_kw = max(largest_kw, *(kw for _, kw in site.battery_sizes))  # one program for the whole sweep
    return Question(len(candidates[0].batteries), largest_kw)


def solved_parts(site: Site, candidate: Candidate) -> Iterator[tuple[Program, Solution]]:
    """Yield the program and the optimum of each part of a candidate's periods, or raise SolverError."""
    for periods in _independent_parts(site):
        part = Part(partial(_program, site, periods), _question(site, [candidate]), candidate.buses)
        yield part.solve(lambda program: program.sized(candidate), Deadline())


def try_extend(site: Site, candidate: Candidate) -> None:
    """Build a candidate's first program, so that a fault of the site's `extend` is raised to its caller."""
    program_for(Window(site, _independent_parts(site)[0]), _question(site, [candidate]))


def solve_following(site: Site, job: tuple[Sequence[Candidate], Candidate]) -> list[Outcome]:
    """Schedule candidates after a leader, which each process solves once for all that follow it."""
    return solve_candidates(site, job[0], leader=job[1])


def may_follow(site: Site) -> bool:
    """Whether a leader spares any work, which is the search for the generators' first commitment.

    Under a time limit it would take time that belongs to no candidate.
    """
    settings = site.settings
    by_size = settings.battery is not None and settings.battery.cycle is not None  # each has its own program
    if by_size or settings.lifetime or settings.solver.time_limit_s is not None:
        return False
    return bool(settings.generator) and site.networked and not site.feeder.moving


@cached_for_run(maxsize=4)
def _leads(site: Site, question: Question, leader: Candidate) -> dict[tuple[Period, ...], list[Floats]]:
    """Return the leader's schedule and its rivals, in each part where it keeps to the limits."""
    leads = {}
    for periods in _independent_parts(site):
        with suppress(*FAULTS):
            program = _program(site, periods, question)
            found = solver_for(program, leader.buses, gives_up=True).solve(*program.sized(leader), Deadline())
            if not program.penalty(found.x):
                leads[periods] = [found.x, *found.rivals]
    return leads


def solve_size(site: Site, buses: Buses) -> list[Outcome]:
    """Return the batteries with the most total benefit at some buses, with their sizes as variables."""
    least, most = (
        Candidate.alike(buses, *end(site.battery_sizes, axis=0).tolist()) for end in (np.min, np.max)
    )
    window, attempt = _window(site), Attempt(site, most, 1)
    question = Question(len(buses), most.batteries[0].power_kw, sizing=True)
    part = Part(partial(program_for, window), question, buses)
    if solved := attempt.solve(part, lambda program: (program.sized(least)[0], program.sized(most)[1])):
        attempt.keep(*solved)
        program, solution = solved
        sizes = [
            [round(float(size.at(solution.x)[0]), _SIZE_DECIMALS) for size in (one.energy_kwh, one.power_kw)]
            for one in program.handles.batteries
        ]
        attempt.candidate = Candidate(
            tuple(BatteryAt(bus, *size) for bus, size in zip(buses, sizes, strict=True))
        )
    return [attempt.outcome(window)]


def _independent_parts(site: Site) -> list[tuple[Period, ...]]:
    """Group the periods so that only those that share a demand charge's bill are solved together."""
    bill = billed_together(site, site.steps)
    parts: list[tuple[Period, ...]] = []
    for period in site.periods:
        if bill is not None and parts and bill[parts[-1][-1].stop - 1] == bill[period.start]:
            parts[-1] += (period,)
        else:
            parts.append((period,))
    return parts


@cached_for_run(maxsize=64)
def _program(site: Site, periods: tuple[Period, ...], question: Question) -> Program:
    return program_for(Window(site, periods), question)


@cached_for_run(maxsize=2)
def _window(site: Site) -> Window:
    return Window(site, site.periods)
