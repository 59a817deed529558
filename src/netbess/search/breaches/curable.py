"""Whether any of a study's batteries may cure the baseline's breaches, without solving them all."""

from collections.abc import Iterator, Sequence

import numpy as np

from netbess.arrays import Floats
from netbess.audit.network import flows
from netbess.core.breaches import Breach
from netbess.core.candidate import BASELINE, Candidate
from netbess.core.outcome import Outcome
from netbess.core.site import Site
from netbess.core.window import Window
from netbess.dispatch.formulation.limits import network_limits
from netbess.feeder.model import BusId
from netbess.feeder.sensitivity import Sensitivity
from netbess.search.breaches.survey import Survey
from netbess.search.lifetime.networks import Networks
from netbess.search.runner import Runner

_SAFETY = 1.5  # on what a battery is estimated to relieve, for the load flow's curvature
_MOST_PLACES = 24  # of each kind of limit whose relief is estimated, spread from the worst to the least
_BATCH = 8


def may_be_cured(runner: Runner, found: Survey, breaches: Sequence[Breach], count: int) -> bool:
    """Return False only if no candidate of up to `count` batteries keeps to the limits at these breaches."""
    site, battery = runner.site, runner.site.settings.battery
    if battery is None:
        return False
    worst = max(breaches, key=lambda one: one.relative)
    own, year = site, 0
    if site.settings.lifetime:
        networks, year = Networks(site), worst.year
        own = networks.year(year, networks.available(year))
    buses = _strong_enough(own, found.swept[year], count) if year in found.swept else site.battery_buses
    if not buses or count > 1 or battery.cycle or site.extend or site.settings.dispatch.strategy != "optimal":
        return bool(buses)  # otherwise a larger battery can do all that a smaller one can
    largest = [Candidate.one(bus, *size) for bus in buses for size in _largest(site)]
    for first, stop in zip([0, *(edges := range(1, len(largest), _BATCH))], [*edges, None], strict=True):
        batch = largest[first:stop]
        in_full = not (site.represented or site.settings.lifetime)
        tried = runner.solve(batch) if in_full else runner.try_day(batch, worst.step)
        if any(outcome.status != "infeasible" for outcome in tried):
            return True
    return False


def _largest(site: Site) -> list[tuple[float, float]]:
    """Return the sizes that no other exceeds in both kWh and kW, or all if a larger one must take in more."""
    terms, kwh = site.settings.battery, site.battery_sizes[-1][0]
    assert terms is not None
    start, end = terms.start_kwh(kwh), terms.end_kwh(kwh)
    if terms.self_discharge_per_h or (start is not None and end is not None and end > start):
        return list(reversed(site.battery_sizes))
    found: list[tuple[float, float]] = []
    for size in reversed(site.battery_sizes):
        if not found or size[1] > found[-1][1]:
            found.append(size)
    return found


def _strong_enough(site: Site, baseline: Outcome, count: int) -> Sequence[BusId | None]:
    """Return the buses at which the largest power could mend each breach by itself, the likeliest first."""
    if site.settings.grid is None or baseline.schedule is None:  # on an island, another unit gives way
        return site.battery_buses
    reach = np.full(len(site.battery_buses), np.inf)
    for shares in _relieved_shares(site, baseline):
        if count > 1:
            shares = np.sort(shares, axis=1)[:, -count:].sum(axis=1, keepdims=True)
        reach = np.minimum(reach, _SAFETY * shares.min(axis=0))
        if reach.max() < 1:
            break
    return [site.battery_buses[at] for at in np.argsort(-reach, kind="stable") if reach[at] >= 1]


def _relieved_shares(site: Site, baseline: Outcome) -> Iterator[Floats]:
    """Yield (breach, bus): how many times a battery there could take the excess away, to the first order."""
    battery, window = site.settings.battery, Window(site, site.periods)
    assert battery is not None and baseline.schedule is not None
    kw = max(kw for _, kw in site.battery_sizes)
    kvar = battery.reactive_support * battery.inverter_kva_per_kw * kw
    outlets = site.feeder.outlets(site.battery_buses)
    for steps, flow in flows(window, BASELINE, baseline.schedule):
        for limit in network_limits(window, steps) if flow.converged.all() else ():
            excess = limit.excess(flow)
            worst = excess.max(axis=0)
            broken = np.argsort(-worst)[: np.count_nonzero(worst > limit.near / 10)]
            if len(broken):
                elements = broken[np.unique(np.linspace(0, len(broken) - 1, _MOST_PLACES).astype(np.intp))]
                at = excess[:, elements].argmax(axis=0)
                slope = outlets.mean(Sensitivity(flow).weighted(at, *limit.weight(flow, at, elements)))
                yield (kw * np.abs(slope.real) + kvar * np.abs(slope.imag)) / worst[elements, None]
