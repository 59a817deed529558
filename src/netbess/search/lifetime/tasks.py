"""The tasks of a lifetime study. Each returns what its plain twin does, with levelised figures and a plan."""

from collections.abc import Sequence
from dataclasses import replace

from netbess.core.candidate import Buses, Candidate
from netbess.core.outcome import Outcome, Plan
from netbess.core.site import Site
from netbess.core.window import Window
from netbess.core.years import steps_of_year
from netbess.dispatch.replay import replay, try_day
from netbess.search.lifetime.networks import Networks, reinforcements
from netbess.search.lifetime.planner import Planner, Verdicts


def plan_candidates(site: Site, candidates: Sequence[Candidate]) -> list[Outcome]:
    """Give each candidate its best build years. Their batteries are at the same buses."""
    networks = Networks(site)
    return [Planner(networks, candidate).best() for candidate in candidates]


def follow_plan(site: Site, job: tuple[Candidate, Plan]) -> list[Outcome]:
    """Schedule a candidate with the build years of a plan, whether or not they suffice."""
    candidate, plan = job
    planner = Planner(Networks(site, plan.capacitor_buses), candidate)
    return [planner.outcome(planner.follow(plan.path, planner.solve), plan.needs)]


def try_day_of_plan(site: Site, job: tuple[Candidate, int]) -> list[Outcome]:
    """Schedule the days round one step on the kindest terms: with everything built, and no fade by cycles."""
    candidate, step = job
    networks, year, terms = Networks(site), int(site.steps.year[step]), site.settings.battery
    health = 1.0
    if terms and terms.augment_at_health is None:
        health -= (terms.fade_per_year or 0) * (year % terms.life_years)
    faded = Candidate(tuple(replace(one, energy_kwh=health * one.energy_kwh) for one in candidate.batteries))
    own = networks.year(year, networks.available(year))
    (outcome,) = try_day(own, (faded, step - steps_of_year(site, year).start))
    if not outcome.feasible and networks.available(year) & ~reinforcements(site):
        return [Outcome(candidate, "skipped")]  # a plan with less built might still keep to the limits
    return [replace(outcome, candidate=candidate)]


def solve_year(site: Site, job: tuple[int, int, Candidate, Buses]) -> list[Outcome]:
    """Schedule one year's own periods, with a set of upgrades, and the batteries as they have faded."""
    year, built, batteries, capacitor_buses = job
    networks = Networks(site, capacitor_buses)
    return [networks.solve(networks.year(year, built), batteries)]


def replay_year(site: Site, job: tuple[int, int, Candidate, Buses]) -> list[Outcome]:
    """Schedule every day of such a year."""
    (days,), (year, built, _, capacitor_buses) = solve_year(site, job), job
    return replay(Networks(site, capacitor_buses).year(year, built), days) if days.schedule else [days]


def try_day_of_year(site: Site, job: tuple[int, int, Candidate, Buses, int]) -> list[Outcome]:
    """Schedule the days round one step of a year's representative days, on the kindest terms."""
    year, built, batteries, capacitor_buses, step = job
    own = Networks(site, capacitor_buses).year(year, built)
    return try_day(own, (batteries, int(Window(own, own.periods).positions[step])))


def plan_again(site: Site, job: tuple[Candidate, Buses, Verdicts]) -> list[Outcome]:
    """Find the best build years, where replays have shown whether some years keep to the limits."""
    candidate, capacitor_buses, verdicts = job
    return [Planner(Networks(site, capacitor_buses), candidate, verdicts).best()]
