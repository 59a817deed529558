"""A lifetime study taken apart. Given its upgrades and its batteries' health, a year is a plain study."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from netbess.cache import cached_for_run
from netbess.core.breaches import Easing
from netbess.core.candidate import Candidate
from netbess.core.outcome import Outcome, Year
from netbess.core.site import Limits, Period, Site
from netbess.core.window import Window
from netbess.feeder.changes import with_capacitor
from netbess.feeder.model import BusId, Feeder
from netbess.feeder.upgrades import Scalings, branches_between, with_impedance, without_ratings
from netbess.finance.annuity import DAYS_PER_YEAR
from netbess.schema.lifetime import Upgrade, UpgradedBranch
from netbess.schema.settings import Settings

_ROUNDING = 1e-9  # ten years at 2 % leave a health of 0.8, and not just below it
_COUNTING = ("time", "label", "day", "month", "year")  # the fields of Steps that only say when a step is


@dataclass(frozen=True)
class Works:
    """What some upgrades change in the network, together."""

    branches: tuple[UpgradedBranch, ...] = ()
    capacitors: tuple[tuple[BusId, float], ...] = ()  # each one's bus and kvar

    @property
    def scalings(self) -> Scalings:
        changed = (one for one in self.branches if one.impedance_factor != 1)
        return tuple((one.from_bus, one.to_bus, one.impedance_factor) for one in changed)


def standing(settings: Settings, built: int) -> list[Upgrade]:
    return [upgrade for place, upgrade in enumerate(settings.upgrade) if built >> place & 1]


def works_of(settings: Settings, built: int, capacitor_buses: Sequence[BusId | None]) -> Works:
    capacitors = (
        (bus, upgrade.capacitor.kvar)
        for place, (upgrade, bus) in enumerate(zip(settings.upgrade, capacitor_buses, strict=True))
        if built >> place & 1 and upgrade.capacitor and bus is not None
    )
    return Works(tuple(one for each in standing(settings, built) for one in each.branches), tuple(capacitors))


def steps_of_year(site: Site, year: int) -> slice:
    """Years count from 0 here, as in `Steps.year`."""
    length = len(site.steps) // site.settings.horizon.years
    return slice(year * length, (year + 1) * length)


@cached_for_run(maxsize=4)
def alike_years(site: Site) -> tuple[int, ...]:
    """Return, for each year, the first with the same series. Without growth, one year stands for all."""
    first: dict[bytes, int] = {}
    return tuple(first.setdefault(_digest(site, year), year) for year in range(site.settings.horizon.years))


def _digest(site: Site, year: int) -> bytes:
    span, digest = steps_of_year(site, year), hashlib.sha256()
    for field in fields(site.steps):
        if field.name not in _COUNTING:
            digest.update(getattr(site.steps, field.name)[span].tobytes())
    for by_year in site.easing.values():
        digest.update(by_year[year].tobytes())
    digest.update(repr(_periods_within(site, span)).encode())
    return digest.digest()


def _periods_within(site: Site, span: slice) -> tuple[Period, ...]:
    return tuple(
        replace(period, start=period.start - span.start, stop=period.stop - span.start)
        for period in site.periods
        if span.start <= period.start < span.stop
    )


@cached_for_run(maxsize=256)
def year_site(site: Site, year: int, works: Works) -> Site:
    """Return one year as a site of its own, on the network as the works leave it."""
    span = steps_of_year(site, year)
    steps = site.steps.take(span)
    months = slice(steps.month.min(), steps.month.max() + 1)
    feeder, limits = _network(site, works)
    return replace(
        site,
        settings=_plain_settings(site),
        feeder=feeder,
        limits=limits,
        steps=replace(
            steps, day=steps.day - steps.day[0], month=steps.month - months.start, year=0 * steps.year
        ),
        easing=_easing(site, year, limits),
        month_share=site.month_share[months],
        periods=_periods_within(site, span),
    )


def _easing(site: Site, year: int, limits: Limits) -> Easing:
    """An upgrade's own limit in kVA replaces the one that was eased, unless the eased one is higher."""
    easing = {limit: by_year[[year]] for limit, by_year in site.easing.items()}
    if "max_kva" in easing:
        given = np.isfinite(site.limits.max_branch_kva)
        raised = np.subtract(
            limits.max_branch_kva, site.limits.max_branch_kva, np.zeros(len(given)), where=given
        )
        easing["max_kva"] = np.where(easing["max_kva"] > 0, np.maximum(easing["max_kva"] - raised, 0), 0)
    return easing


@cached_for_run(maxsize=4)
def _plain_settings(site: Site) -> Settings:
    settings = site.settings
    ageless = dict.fromkeys(("fade_per_year", "fade_per_cycle", "augment_at_health", "augment_cost_per_kwh"))
    return settings.model_copy(
        update={
            "upgrade": (),
            "finance": None,
            "battery": settings.battery and settings.battery.model_copy(update=ageless),
            "horizon": settings.horizon.model_copy(update={"years": 1}),
        }
    )


@cached_for_run(maxsize=128)
def _network(site: Site, works: Works) -> tuple[Feeder, Limits]:
    """Where two upgrades change one branch, their factors multiply and the higher limit holds."""
    feeder, limits = site.feeder, site.limits
    max_kva = np.zeros(len(feeder.branches.names))
    for branch in works.branches:
        rows = branches_between(feeder, branch.from_bus, branch.to_bus)
        max_kva[rows] = np.maximum(max_kva[rows], branch.max_kva or 0)
    if works.scalings:
        feeder = (
            site.reinforced[works.scalings] if site.reinforced else with_impedance(feeder, works.scalings)
        )
    if max_kva.any():
        feeder = without_ratings(feeder, np.flatnonzero(max_kva))
        limits = replace(limits, max_branch_kva=np.where(max_kva > 0, max_kva, limits.max_branch_kva))
    for bus, kvar in works.capacitors:
        feeder = with_capacitor(feeder, bus, kvar)
    return feeder, limits


def each_year(site: Site, outcome: Outcome) -> Iterator[tuple[Window, Outcome]]:
    """Yield each year of a plan with its own schedule, or else the one outcome of a plain study."""
    if (plan := outcome.plan) is None:
        yield Window(site, site.periods), outcome
        return
    step = period = 0
    for number, year in enumerate(plan.years):
        own = year_site(site, number, works_of(site.settings, year.built, plan.capacitor_buses))
        window = Window(own, (Period(0, len(own.steps)),) if plan.replayed else own.periods)
        steps, periods = slice(step, step + len(window)), slice(period, period + len(window.periods))
        yield (
            window,
            replace(year.outcome, schedule=outcome.schedule and outcome.schedule.take(steps, periods)),
        )
        step, period = steps.stop, periods.stop


@dataclass(frozen=True)
class Aged:
    """A candidate at the start of a year."""

    candidate: Candidate  # with the energy that each battery has left
    bought_kwh: float = 0.0
    renewed: bool = False


def aged(settings: Settings, new: Candidate, earlier: Sequence[Year]) -> Aged:
    """Return the batteries as the year after the `earlier` ones finds them. Power doesn't fade."""
    terms = settings.battery
    if terms is None or not earlier or new.is_baseline:
        return Aged(new)
    if len(earlier) % round(terms.life_years) == 0:
        return Aged(new, renewed=True)
    last, batteries, bought_kwh = earlier[-1], [], 0.0
    for battery, before, kwh_per_day in zip(
        new.batteries, last.outcome.candidate.batteries, last.discharge_kwh_per_day, strict=True
    ):
        lost_kwh = (terms.fade_per_year or 0) * battery.energy_kwh
        lost_kwh += (terms.fade_per_cycle or 0) * DAYS_PER_YEAR * kwh_per_day
        left_kwh = max(float(f"{before.energy_kwh - lost_kwh:.12g}"), 0.0)
        if left_kwh < ((terms.augment_at_health or 0) - _ROUNDING) * battery.energy_kwh:
            bought_kwh, left_kwh = bought_kwh + battery.energy_kwh - left_kwh, battery.energy_kwh
        batteries.append(replace(battery, energy_kwh=left_kwh))
    return Aged(Candidate(tuple(batteries)), bought_kwh)
