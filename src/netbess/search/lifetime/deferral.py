"""What a battery at each bus would defer, estimated from the baseline's load flow alone. For screening."""

from dataclasses import dataclass, replace

import numpy as np

from netbess.arrays import Complexes, Floats, Ints
from netbess.audit.network import flows
from netbess.core.levelised import level, upgrade_cost_per_day
from netbess.core.outcome import Outcome
from netbess.core.site import Site
from netbess.core.window import Window
from netbess.core.years import each_year, works_of, year_site
from netbess.dispatch.formulation.limits import network_limits
from netbess.feeder.model import Outlets
from netbess.feeder.sensitivity import Sensitivity
from netbess.finance.annuity import DAYS_PER_YEAR

_KVAR_SHARE = 0.7  # of the inverter, taken as free for kvar while it also gives kW


@dataclass(frozen=True, eq=False)
class _Strain:
    """One year of the baseline without an upgrade that it needs."""

    year: int
    excess: Floats  # by step: over the limit that is broken most
    day: Ints
    relief: Complexes  # by bus: what a kW, and a kvar, there change of that excess


class Deferral:
    def __init__(self, site: Site, baseline: Outcome, buses: Outlets) -> None:
        self._site, self._count, plan = site, len(buses.ports), baseline.plan
        self._strains: dict[int, list[_Strain]] = {}
        for number, (window, year) in enumerate(each_year(site, baseline) if plan else ()):
            assert plan is not None
            built = plan.years[number].built
            for upgrade in (place for place, need in enumerate(plan.needs) if need and built >> place & 1):
                works = works_of(site.settings, built & ~(1 << upgrade), plan.capacitor_buses)
                weaker = replace(window, site=year_site(site, number, works))
                self._strains.setdefault(upgrade, []).append(_strain(number, weaker, year, buses))

    def saving_per_day(self, energy_kwh: float, power_kw: float) -> Floats:
        """Return, by bus, the levelised charges of the years for which the battery would hold the limits."""
        settings, saved = self._site.settings, np.zeros(self._count)
        for upgrade, strains in self._strains.items():
            holds = np.ones(self._count, bool)
            for strain in strains:
                holds &= self._suffices(strain, energy_kwh, power_kw)
                charges = upgrade_cost_per_day(settings, 1 << upgrade) * np.eye(settings.horizon.years)
                saved += holds * level(settings, charges[strain.year])
        return saved

    def _suffices(self, strain: _Strain, energy_kwh: float, power_kw: float) -> Floats:
        terms = self._site.settings.battery
        assert terms is not None
        over = ~(strain.excess <= 0)
        kvar = terms.reactive_support * _KVAR_SHARE * terms.inverter_kva_per_kw * power_kw
        left = np.maximum(strain.excess[over, None] - kvar * np.abs(strain.relief.imag), 0)
        needed_kw = left / np.maximum(np.abs(strain.relief.real), 1e-12)  # (step, bus)
        days = np.unique(strain.day[over])[:, None] == strain.day[over]
        usable = terms.max_soc - terms.min_soc
        fade = (terms.fade_per_year or 0) + (terms.fade_per_cycle or 0) * DAYS_PER_YEAR * usable
        health = max(1 - fade * (strain.year % terms.life_years), terms.augment_at_health or 0)
        kwh = energy_kwh * health * usable * terms.discharge_efficiency
        lasts = (self._site.step_h * days @ needed_kw <= kwh).all(axis=0)
        return np.asarray(lasts & (needed_kw <= power_kw).all(axis=0))


def _strain(year: int, window: Window, baseline: Outcome, buses: Outlets) -> _Strain:
    assert baseline.schedule is not None
    parts = list(flows(window, baseline.candidate, baseline.schedule))
    found = [(limit, flow) for steps, flow in parts for limit in network_limits(window, steps)]
    if not found or not all(flow.converged.all() for _, flow in parts):
        return _Strain(
            year, np.full(len(window), np.inf), window.steps.day, np.zeros(len(buses.ports), complex)
        )
    limit, flow = max(found, key=lambda pair: pair[0].excess(pair[1]).max())
    worst = limit.excess(flow)
    step, element = (np.array([each]) for each in np.unravel_index(worst.argmax(), worst.shape))
    excess = np.concatenate([one.excess(part).max(axis=1) for one, part in found if one.name == limit.name])
    slope = Sensitivity(flow).weighted(step, *limit.weight(flow, step, element))[0]
    return _Strain(year, excess, window.steps.day, buses.mean(slope))
