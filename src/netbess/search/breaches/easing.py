"""Which of the baseline's breaches are set aside, and the limits that then hold there."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Literal

import numpy as np

from netbess.arrays import Floats
from netbess.core.breaches import KINDS, Breach, places_of
from netbess.core.site import Site
from netbess.search.breaches.survey import survey

Reason = Literal["service", "incurable", "no-worse"]

_MARGIN_SHARE = 0.01
_SPARE = 1 + 1e-6  # so that the baseline itself is inside the eased limits, whatever its rounding


def may_set_aside(site: Site) -> bool:
    """Whether the study has any limit that could be set aside."""
    network, limits = site.settings.network, site.limits
    if network is None or network.existing_violations != "auto":
        return network is not None and network.existing_violations == "no-worse"
    return bool((limits.secondary >= 0).any() or any(each.any() for each in limits.unstated.values()))


def to_set_aside(site: Site, breaches: Iterable[Breach], incurable: bool) -> dict[Breach, Reason]:
    """Return the breaches that are set aside, and why. If `incurable`, nothing is feasible otherwise."""
    if not may_set_aside(site):
        return {}
    if site.settings.network and site.settings.network.existing_violations == "no-worse":
        return dict.fromkeys(breaches, "no-worse")
    feeder, limits = site.feeder, site.limits
    places, found = cache(partial(places_of, feeder)), dict[Breach, Reason]()
    tried = {limits.secondary[feeder.position[bus]] for bus in site.battery_buses if bus is not None}
    lessened = set()
    for breach in breaches:
        own = places(breach.limit)
        touched = {
            limits.secondary[feeder.position[b]] for b in own.buses[breach.place] if b in feeder.position
        }
        unstated = limits.unstated.get(breach.limit)
        if touched - {-1} and not (touched - {-1}) & tried:
            found[breach] = "service"
        elif not breach.mostly_cured and (breach.spot, breach.year) in lessened:
            found[breach] = "incurable"
        elif incurable and unstated is not None and unstated[own.of.searchsorted(breach.place)]:
            if breach.mostly_cured:  # only what the upgrades leave is set aside, which comes later
                lessened.add((breach.spot, breach.year))
            else:
                found[breach] = "incurable"
    return found


def eased(site: Site, breaches: Mapping[Breach, Reason]) -> Site:
    """Return the site with each of these places limited to its worst value in that year, and a margin.

    A place that stays within the audit's tolerance is not broken. It is allowed just what it reaches, or the
    optimiser would spend the battery on that hair.
    """
    if not any(breach.hours for breach in breaches):
        return site
    places, amounts = cache(partial(places_of, site.feeder)), dict[str, Floats]()
    for breach in breaches:
        own, margin = places(breach.limit), KINDS[breach.limit].margin
        excess = breach.excess * _SPARE
        if breach.hours:
            excess += _MARGIN_SHARE * abs(breach.bound) if margin is None else margin
        if breach.limit == "max_kva":  # an upgrade may have a limit of its own
            given = site.limits.max_branch_kva[own.of.searchsorted(breach.place)]
            excess += breach.bound - given if np.isfinite(given) else 0.0
        if breach.limit not in amounts:
            amounts[breach.limit] = np.zeros((site.settings.horizon.years, len(own.names)))
        table = amounts[breach.limit]
        table[breach.year, breach.place] = max(table[breach.year, breach.place], excess)
    return replace(site, easing={limit: table[:, places(limit).of] for limit, table in amounts.items()})


def eased_for_draw(site: Site, incurable: bool) -> Site:
    """Return a site whose series were drawn anew, with its own baseline's breaches set aside."""
    site = replace(site, easing={})
    if not may_set_aside(site):
        return site
    found = survey(site, lambda tasks: [task.function(site, task.argument)[0] for task in tasks], False)
    return eased(site, to_set_aside(site, found.lasting, incurable))
