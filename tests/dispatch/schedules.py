"""A schedule with its money summed over the horizon, which is how one works it out on paper."""

from pytest import approx

import netbess


class Run:
    """One candidate of a study: the baseline, or its only battery. `run["G_kw"]` is a column."""

    def __init__(self, study, status="optimal", **candidate):
        site = study.site
        if site.battery_sizes and not candidate:
            ((kwh, kw),) = site.battery_sizes
            candidate = {"energy_kwh": kwh, "power_kw": kw}
        self.row = netbess.schedule(study, **candidate)
        assert self.row.status == status, self.row.note
        days = len(site.steps) * site.step_h / 24
        self.cost = self.row.operating_cost_per_day * days
        self.benefit = self.row.market_benefit_per_day * days

    def __getitem__(self, column):
        return self.row.table[column].tolist()


def kw(values):
    """Match powers or energies within the audit's allowance for power."""
    return approx(values, abs=0.05)


def money(value):
    return approx(value, abs=1e-3)
