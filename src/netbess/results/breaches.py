"""The baseline's breaches as breaches.csv's table, and summed up."""

from collections.abc import Iterator
from functools import cache, partial
from operator import attrgetter
from typing import Any

import pandas as pd

from netbess.audit.breaches import breaches_of
from netbess.audit.years import AuditedYears
from netbess.core.breaches import KINDS, Breach, places_of
from netbess.core.site import Site
from netbess.finance.annuity import DAYS_PER_YEAR
from netbess.results.operation import Run
from netbess.results.results import BREACH_COLUMNS
from netbess.results.rows import DECIMALS
from netbess.results.summary.breaches import Breaches
from netbess.results.summary.feeder import EasedLimit
from netbess.search.findings import Findings

_RELATIVE = attrgetter("relative")
_WHOLE_YEAR_DAYS = (360, 370)  # series of such a length are a year as they are


def breach_table(findings: Findings, chosen: Run | None) -> pd.DataFrame:
    """Return a row for each place, the worst of each kind first. `chosen` is what cures them, or doesn't."""
    site, by_spot = findings.study.site, dict[tuple[str, int], list[Breach]]()
    for breach in findings.breaches or ():
        if breach.hours:
            by_spot.setdefault(breach.spot, []).append(breach)
    reasons = {breach.spot: reason for breach, reason in findings.set_aside.items()}
    left = set(_broken_spots(chosen)) if chosen and by_spot else set(by_spot)
    places, rows = cache(partial(places_of, site.feeder)), list[dict[str, Any]]()
    worsts = [max(own, key=_RELATIVE) for own in by_spot.values()]
    for worst in sorted(worsts, key=lambda one: (list(KINDS).index(one.limit), -one.relative, one.place)):
        kind, spot = KINDS[worst.limit], worst.spot
        rows.append(
            {
                "kind": kind.name,
                "place": places(worst.limit).names[worst.place],
                "first_year": 1 + min(one.year for one in by_spot[spot]),
                "worst": round(worst.worst, DECIMALS),
                "limit": round(worst.bound, DECIMALS) + 0.0,
                "time": str(site.steps.time[worst.step]),
                "hours_per_year": round(worst.hours * _series_in_a_year(site), 2),
                "outcome": "set aside" if spot in reasons else "remains" if spot in left else "cured",
                "reason": reasons.get(spot, ""),
                "unit": kind.unit,
                "worst_year": 1 + worst.year,
            }
        )
    return pd.DataFrame(rows, columns=list(BREACH_COLUMNS)).astype(BREACH_COLUMNS)


def summed_up(table: pd.DataFrame) -> list[Breaches]:
    element = table.place.str.removeprefix("the ").str.partition(" ")[0] if len(table) else table.place
    alike = table.assign(element=element).groupby(["kind", "element", "outcome", "reason"], sort=False)
    return [
        Breaches(
            **rows.iloc[:1]
            .drop(columns=["time", "hours_per_year", "first_year", "worst_year"])
            .to_dict("records")[0],
            places=len(rows),
            first_year=int(rows.first_year.min()),
        )
        for _, rows in alike
    ]


def eased_limits(findings: Findings) -> list[EasedLimit]:
    """Return the places that are set aside, the most eased first for each limit."""
    site, found = findings.study.site, dict[tuple[str, int], list[Breach]]()
    for breach in findings.set_aside:
        found.setdefault((breach.limit, breach.place), []).append(breach)
    places, eased = cache(partial(places_of, site.feeder)), list[EasedLimit]()
    for (limit, place), own in found.items():
        hours = {one.year: one.hours for one in own}
        most = site.easing[limit][:, places(limit).of.searchsorted(place)].max()
        eased.append(
            EasedLimit(
                limit=limit,
                place=places(limit).names[place],
                steps=round(sum(hours.values()) / site.step_h),
                most=round(float(most), DECIMALS),
                at=str(site.steps.label[max(own, key=_RELATIVE).step]),
            )
        )
    return sorted(eased, key=lambda one: (list(KINDS).index(one.limit), -one.most))


def _series_in_a_year(site: Site) -> float:
    days = len(site.steps) * site.step_h / 24 / site.settings.horizon.years
    return 1.0 if _WHOLE_YEAR_DAYS[0] <= days <= _WHOLE_YEAR_DAYS[1] else DAYS_PER_YEAR / days


def _broken_spots(run: Run) -> Iterator[tuple[str, int]]:
    for year in run.audited.years if isinstance(run.audited, AuditedYears) else [run.audited]:
        if year.figures.violations:
            found = year.figures.breaches or breaches_of(year.window, year.candidate, year.schedule)
            yield from (breach.spot for breach in found if breach.hours)
