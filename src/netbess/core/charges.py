"""A site's demand charges, laid on its months."""

import math
from dataclasses import dataclass

import numpy as np

from netbess.arrays import Bools, Floats, Ints
from netbess.cache import cached_for_run
from netbess.core.site import Site, Steps

FLAT_CHARGE = "any hour"  # the name that `demand_charge_per_kw_month` goes by
_LONGEST_YEAR_DAYS = 366.1


@dataclass(frozen=True, eq=False)
class Charge:
    """One demand charge. Months are positions in `Site.month_share`."""

    name: str
    column: int | None  # in Steps.in_charge_period; None if it holds in every step
    per_kw: Floats  # by month: what a billed kW costs, which is 0 outside the charge's months
    ratchet: Floats  # (month, other month): the share of the other's peak that is billed at least

    def within(self, steps: Steps) -> Bools:
        """Return by step whether it lies in the charge's period."""
        return np.ones(len(steps), bool) if self.column is None else steps.in_charge_period[:, self.column]


@cached_for_run(maxsize=4)
def charges_of(site: Site) -> tuple[Charge, ...]:
    """Return the charges that cost something: the flat one, and then those by period."""
    grid, count = site.settings.grid, len(site.month_share)
    if grid is None:
        return ()
    charges = []
    if grid.demand_charge_per_kw_month:
        per_kw = grid.demand_charge_per_kw_month * site.month_share
        charges.append(Charge(FLAT_CHARGE, None, per_kw, np.zeros((count, count))))
    for column, terms in enumerate(grid.demand_charge):
        billed = np.isin(site.steps.calendar_month % 12 + 1, terms.months or range(1, 13))
        per_kw = terms.per_kw_month * site.month_share * np.isin(range(count), site.steps.month[billed])
        if per_kw.any():
            ratchet = np.where(_months_back(site) <= terms.ratchet_months, terms.ratchet_share, 0.0)
            charges.append(Charge(terms.name, column, per_kw, ratchet))
    return tuple(charges)


def billed_together(site: Site, steps: Steps) -> Ints | None:
    """Return a number by step, equal where the steps' peaks meet in a bill. None if there is no charge."""
    charges = charges_of(site)
    if not charges:
        return None
    return steps.year if any(charge.ratchet.any() for charge in charges) else steps.month


def _months_back(site: Site) -> Floats:
    """Return (month, other month): how long before the other was. Each year of a horizon wraps on itself."""
    steps, back = site.steps, np.full((len(site.month_share),) * 2, np.inf)
    for year in np.unique(steps.year):
        within = steps.year == year
        months, first = np.unique(steps.month[within], return_index=True)
        dated = steps.calendar_month[within][first]
        # A year that begins in mid-month touches thirteen months, and is still one year.
        years = max(within.sum() * site.step_h / 24 / _LONGEST_YEAR_DAYS, np.ptp(dated) / 12)
        back[np.ix_(months, months)] = (dated[:, None] - dated - 1) % (12 * math.ceil(years)) + 1
    np.fill_diagonal(back, np.inf)
    return back
