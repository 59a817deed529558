"""A plan's schedule audited year by year, each on its own network and with the batteries as they then are."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netbess.arrays import Floats, Ints
from netbess.audit.audit import Audit, audit
from netbess.audit.case import Columns
from netbess.audit.feeder_limits import worst_of
from netbess.audit.network import Balance
from netbess.core.outcome import Figures, Outcome
from netbess.core.window import Window
from netbess.core.years import each_year


@dataclass(frozen=True, eq=False)
class AuditedYears:
    """The years' audits laid end to end, with the plan's levelised figures."""

    years: list[Audit]
    figures: Figures

    @cached_property
    def balance(self) -> Balance:
        parts = {
            name: [vars(year.balance)[name] for year in self.years] for name in vars(self.years[0].balance)
        }
        beyond, reached = parts.pop("beyond_kvar_limits"), worst_of(parts.pop("reached"))
        joined = {name: np.concatenate(each) for name, each in parts.items() if each[0] is not None}
        return Balance(
            **joined,
            beyond_kvar_limits=None if beyond[0] is None else np.any(beyond, axis=0),
            reached=reached,
        )

    def vm_pu(self, steps: Ints) -> Floats:
        """Return what `Audit.vm_pu` does, for steps that are in order."""
        edges = np.cumsum([0, *(len(year.window) for year in self.years)])
        parts = zip(self.years, edges, np.split(steps, np.searchsorted(steps, edges[1:-1])), strict=False)
        return np.vstack([year.vm_pu(own - first) for year, first, own in parts if len(own)])

    @cached_property
    def columns(self) -> Columns:
        """The columns of schedule.csv. A year whose days all count once has no `weight` of its own."""
        names = dict.fromkeys(name for year in self.years for name in year.columns)
        joined = {
            name: np.concatenate([year.columns.get(name, year.window.weight) for year in self.years])
            for name in names
        }
        lengths = [len(year.window) for year in self.years]
        return joined | {"year": np.repeat(np.arange(1, len(lengths) + 1), lengths)}


def audit_of(window: Window, outcome: Outcome) -> Audit | AuditedYears:
    """Audit an outcome's schedule, which covers the window."""
    assert outcome.schedule is not None and outcome.figures is not None
    if outcome.plan is None:
        return audit(window, outcome.candidate, outcome.schedule)
    years = each_year(window.site, outcome)
    audits = [audit(own, year.candidate, year.schedule) for own, year in years if year.schedule]
    return AuditedYears(audits, outcome.figures)
