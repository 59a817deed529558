"""The networks that a study's upgrades can make, and one year scheduled on one of them."""

import math
from collections.abc import Sequence

import numpy as np

from netbess.cache import cached_for_run
from netbess.core.candidate import BASELINE, Candidate
from netbess.core.outcome import Outcome
from netbess.core.site import Site
from netbess.core.years import Works, alike_years, works_of, year_site
from netbess.dispatch.scheduler import Parts, solve_candidates
from netbess.feeder.model import BusId
from netbess.feeder.upgrades import branches_between
from netbess.schema.lifetime import BEST, Upgrade
from netbess.search.methods.estimate import Estimator

_BUSES_SOLVED = 6  # for a capacitor's best bus, of those that the loss's slope and curvature rank first
_SOLVERS_KEPT = 128


class Networks:
    """A set of upgrades is a bit for each. Solvers are kept, so that each size starts from the one before."""

    def __init__(self, site: Site, capacitor_buses: Sequence[BusId | None] | None = None) -> None:
        self.site = site
        self.capacitor_buses = _capacitor_buses(site) if capacitor_buses is None else tuple(capacitor_buses)
        self.alike = alike_years(site)
        self._works: dict[int, Works] = {}
        self._parts: Parts = {}

    def year(self, year: int, built: int) -> Site:
        """Return a year on a network. Years that are alike share the first one's, and so its solvers."""
        if built not in self._works:
            self._works[built] = works_of(self.site.settings, built, self.capacitor_buses)
        return year_site(self.site, self.alike[year], self._works[built])

    def available(self, year: int) -> int:
        """Return all that can stand in a year, which counts from 0."""
        upgrades = enumerate(self.site.settings.upgrade)
        return sum(1 << place for place, upgrade in upgrades if upgrade.earliest_year <= year + 1)

    def solve(self, site: Site, candidate: Candidate) -> Outcome:
        (outcome,) = solve_candidates(site, [candidate], self._parts)
        for key in list(self._parts)[:-_SOLVERS_KEPT]:
            del self._parts[key]
        return outcome


@cached_for_run(maxsize=4)
def _capacitor_buses(site: Site) -> tuple[BusId | None, ...]:
    capacitors = [upgrade.capacitor for upgrade in site.settings.upgrade]
    return tuple(
        (_best_bus(site, one.kvar) if one.bus == BEST else one.bus) if one else None for one in capacitors
    )


def _best_bus(site: Site, kvar: float) -> BusId:
    """Return the bus where a capacitor, built alone, leaves the baseline's first year with the least loss."""
    feeder, first = site.feeder, year_site(site, 0, Works())
    buses = [bus for bus, slack in zip(feeder.buses, feeder.is_slack, strict=True) if not slack]
    (baseline,) = solve_candidates(first, [BASELINE])
    if len(buses) > _BUSES_SOLVED and baseline.figures and math.isfinite(baseline.figures.loss_kwh_per_day):
        slope, bend = Estimator(first, baseline, buses).capacitor_loss()
        buses = [buses[at] for at in np.sort(np.argsort(slope + bend * kvar, kind="stable")[:_BUSES_SOLVED])]

    def loss(bus: BusId) -> float:
        works = Works(capacitors=((bus, kvar),))
        figures = solve_candidates(year_site(site, 0, works), [BASELINE])[0].figures
        return figures.loss_kwh_per_day if figures and math.isfinite(figures.loss_kwh_per_day) else math.inf

    return min(buses or feeder.buses, key=loss)


@cached_for_run(maxsize=4)
def reinforcements(site: Site) -> int:
    """Return the upgrades that can't cause an overload or a low voltage.

    They only raise limits and, on a feeder with no loop whose flow they could divert, lower impedances.
    """
    feeder, limits = site.feeder, site.limits
    links = {frozenset(ends) for ends in feeder.branches.buses}
    radial = len(links) <= len(np.unique(feeder.node[~feeder.is_slack]))
    rated_kva = feeder.branches.rating.min(axis=1) * feeder.branches.phases * limits.max_loading_percent / 100
    limit_kva = np.minimum(limits.max_branch_kva, rated_kva)

    def reinforces(upgrade: Upgrade) -> bool:
        return not upgrade.capacitor and all(
            (one.impedance_factor == 1 or (radial and one.impedance_factor < 1))
            and (one.max_kva or math.inf)
            >= limit_kva[branches_between(feeder, one.from_bus, one.to_bus)].max()
            for one in upgrade.branches
        )

    return sum(1 << place for place, upgrade in enumerate(site.settings.upgrade) if reinforces(upgrade))
