"""Tasks that schedule candidates under other terms than the study's own. Workers import this."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from netbess.core.candidate import BASELINE, Candidate
from netbess.core.outage import holds_charge
from netbess.core.outcome import Outcome, Plan
from netbess.core.site import Site, Steps
from netbess.dispatch.scheduler import solve_candidates
from netbess.feeder.changes import with_capacitor
from netbess.feeder.model import BusId
from netbess.search.breaches.easing import eased_for_draw
from netbess.search.lifetime.tasks import follow_plan, plan_candidates


def solve_without_reactive(site: Site, job: tuple[Candidate, bool]) -> list[Outcome]:
    """The job also says whether the baseline breaks a limit, which makes it likely that this will."""
    return _solve(_with(site, "battery", reactive_support=False), *job)


def solve_with_capacitor(site: Site, job: tuple[BusId, float]) -> list[Outcome]:
    """Schedule the baseline with a capacitor of some kvar at a bus, and keep only its figures."""
    (outcome,) = solve_candidates(replace(site, feeder=with_capacitor(site.feeder, *job)), [BASELINE])
    return [replace(outcome, schedule=None)]


def solve_other_holding(site: Site, candidate: Candidate) -> list[Outcome]:
    """Schedule with no charge held for an outage, or with enough for every start if the study holds none."""
    other = _with(site, "outage", required=not holds_charge(site.settings), outages_per_year=0.0)
    return [replace(_solve(other, candidate)[0], schedule=None, plan=None)]


def solve_by_strategy(site: Site, job: tuple[Candidate, str]) -> list[Outcome]:
    candidate, strategy = job
    return _solve(_with(site, "dispatch", strategy=strategy), candidate)


def solve_drawn(site: Site, job: tuple[Steps, Mapping[Candidate, Plan | None], bool]) -> list[Outcome]:
    """Schedule candidates on one Monte Carlo draw, with their build years held. Keep only their figures."""
    steps, plans, incurable = job
    drawn = eased_for_draw(replace(site, steps=steps), incurable)
    found = (follow_plan(drawn, (one, plan)) if plan else _solve(drawn, one) for one, plan in plans.items())
    return [replace(outcome, schedule=None, plan=None) for (outcome,) in found]


def _solve(site: Site, candidate: Candidate, breaking: bool = False) -> list[Outcome]:
    if site.settings.lifetime:
        return plan_candidates(site, [candidate])
    return solve_candidates(site, [candidate], breaking=breaking)


def _with(site: Site, table: str, **keys: Any) -> Site:
    changed = getattr(site.settings, table).model_copy(update=keys)
    return replace(site, settings=site.settings.model_copy(update={table: changed}))
