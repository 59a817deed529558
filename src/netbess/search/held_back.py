"""What a limit keeps a battery from earning: its gain with no limits at all, less its own."""

import math

from netbess.audit.audit import audit
from netbess.core.candidate import Candidate
from netbess.core.outcome import Outcome, Plan
from netbess.core.site import Site
from netbess.core.window import Window
from netbess.core.years import works_of, year_site
from netbess.dispatch.scheduler import solve_candidates
from netbess.search.findings import HeldBack
from netbess.search.lifetime.ceiling import unlimited
from netbess.search.runner import Runner, Task

_NOTABLE_SHARE = 0.05  # of what it could gain
_NOTABLE_PER_DAY = 0.01


def held_back(runner: Runner, outcome: Outcome, baseline: Outcome) -> HeldBack | None:
    """Return what the limits cost a battery, if it and the baseline are feasible and that is worth a word."""
    site, candidate = runner.site, outcome.candidate
    limited = site.networked or math.isfinite(min(site.limits.max_import_kw, site.limits.max_export_kw))
    optimal = site.settings.dispatch.strategy == "optimal"
    if candidate.is_baseline or not (outcome.feasible and baseline.feasible):
        return None
    if not (site.settings.grid and limited and optimal):
        return None
    lost, benefits, cause = 0.0, [], ""
    for one, sign in ((outcome, 1), (baseline, -1)):
        with runner.uncounted():
            (free,) = runner.run([Task(solve_unlimited, (one.candidate, one.plan), (one.candidate,))])
        own = one.plan.years[0].outcome.figures if one.plan else one.figures
        if not (own and free.figures and (cause or free.figures.violations)):
            return None
        cause = cause or free.figures.violations[0].message
        lost += sign * (free.figures.market_benefit_per_day - own.market_benefit_per_day)
        benefits.append(free.figures.market_benefit_per_day)
    notable = max(_NOTABLE_SHARE * (benefits[0] - benefits[1]), _NOTABLE_PER_DAY)
    return HeldBack(candidate, lost, cause) if lost > notable else None


def solve_unlimited(site: Site, job: tuple[Candidate, Plan | None]) -> list[Outcome]:
    """Schedule a candidate's first year with no limits. Its figures name those that this would break."""
    candidate, plan = job
    if plan:
        site = year_site(site, 0, works_of(site.settings, plan.path[0], plan.capacitor_buses))
    (free,) = solve_candidates(unlimited(site), [candidate])
    if not (free.feasible and free.schedule):
        return [Outcome(candidate, free.status)]
    return [
        Outcome(candidate, free.status, audit(Window(site, site.periods), candidate, free.schedule).figures)
    ]
