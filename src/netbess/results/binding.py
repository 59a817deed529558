"""The limit that decides a lifetime study, and how near each plan comes to it in each year."""

from dataclasses import dataclass, replace

import numpy as np

from netbess.arrays import Floats
from netbess.audit.ledger import Ledger
from netbess.audit.network import check_network
from netbess.core.outcome import Outcome
from netbess.core.site import Site
from netbess.core.window import Window
from netbess.core.years import each_year, works_of, year_site
from netbess.results.rows import figure_of
from netbess.results.summary.lifetime import Binding

_LEAST_BAND_PU = 0.01


@dataclass(frozen=True, eq=False)
class _Reached:
    """The worst of a year at every limit: each branch, each bus's two voltages, and import and export."""

    names: list[str]
    units: list[str]
    values: Floats
    limits: Floats
    shares: Floats  # 1 at the limit. A voltage's is of the way there from 1 pu. 0 where it is set aside


class Gauge:
    """Reads one limit off any plan of a site."""

    def __init__(self, site: Site, baseline: Outcome, place: int, reached: _Reached) -> None:
        self._site, self._place = site, place
        self.binding = Binding(
            name=reached.names[place],
            unit=reached.units[place],
            limit=float(reached.limits[place]),
            nothing_built=self.read(baseline, built=0),
        )

    def read(self, outcome: Outcome, built: int | None = None) -> list[float | None]:
        """Return each year's worst value: on the plan's own networks, or on the one with only `built`."""
        return [
            figure_of(_reached(_on(self._site, outcome, number, window, built), year).values[self._place])
            for number, (window, year) in enumerate(each_year(self._site, outcome))
        ]


def gauge_of(site: Site, baseline: Outcome) -> Gauge | None:
    """Choose the limit that forces the baseline's dearest upgrade, or else the one it comes nearest to."""
    if (plan := baseline.plan) is None:
        return None
    years, upgrades = list(each_year(site, baseline)), site.settings.upgrade
    needed = [place for place, need in enumerate(plan.needs) if need]
    broken = [number for number, year in enumerate(plan.years) if not year.outcome.feasible]
    if needed and not broken:
        dearest = max(needed, key=lambda place: upgrades[place].capital_cost)
        number = (plan.build_years[dearest] or 1) - 1
        cases = [(number, plan.years[number].built & ~(1 << dearest))]
    else:
        cases = [(number, plan.years[number].built) for number in broken[:1] or (0, len(years) - 1)]
    found = (_reached(_on(site, baseline, at, years[at][0], built), years[at][1]) for at, built in cases)
    reached = max(found, key=lambda each: np.nan_to_num(each.shares).max())
    shares = np.nan_to_num(reached.shares)
    return Gauge(site, baseline, int(shares.argmax()), reached) if shares.max() > 0 else None


def _on(site: Site, outcome: Outcome, year: int, window: Window, built: int | None) -> Window:
    assert outcome.plan is not None
    if built is None:
        return window
    return replace(
        window, site=year_site(site, year, works_of(site.settings, built, outcome.plan.capacitor_buses))
    )


def _reached(window: Window, year: Outcome) -> _Reached:
    assert year.schedule is not None
    feeder, limits = window.site.feeder, window.site.limits
    balance = check_network(Ledger(), window, year.candidate, year.schedule)
    reached, grid_kw, phases = balance.reached, balance.grid_kva.real, len(limits.min_vm_pu)
    loading = np.zeros(len(feeder.branches.names)) + np.maximum(
        reached.get("max_loading_percent", 0.0) / limits.max_loading_percent,
        reached.get("max_kva", 0.0) / limits.max_branch_kva,
    )
    low, high = reached.get("min_vm_pu", np.full(phases, np.inf)), reached.get("max_vm_pu", np.zeros(phases))
    if np.isnan(balance.loss_kw).any():  # a step has no load flow, so the year's worst is unknown
        loading, low, high = (np.full(len(each), np.nan) for each in (loading, low, high))
    exchange = np.array(
        [
            kw.max() / limit if limit > 0 else 0.0
            for kw, limit in ((grid_kw, limits.max_import_kw), (-grid_kw, limits.max_export_kw))
        ]
    )
    with np.errstate(invalid="ignore"):
        drop = 1 + (limits.min_vm_pu - low) / np.maximum(1 - limits.min_vm_pu, _LEAST_BAND_PU)
        rise = 1 + (high - limits.max_vm_pu) / np.maximum(limits.max_vm_pu - 1, _LEAST_BAND_PU)
    percent = 100 * np.concatenate([loading, exchange])

    def aside(count: int, *keys: str) -> Floats:
        return np.zeros(count) + sum(
            np.atleast_1d(window.eased(key, np.zeros(1, np.intp))).ravel() for key in keys
        )

    eased = [
        aside(len(loading), "max_loading_percent", "max_kva"),
        *(aside(1, key) for key in ("max_import_kw", "max_export_kw")),
        *(aside(len(low), key) for key in ("min_vm_pu", "max_vm_pu")),
    ]
    return _Reached(
        names=[
            *feeder.branches.names,
            "import",
            "export",
            *(f"{end} voltage at bus {bus}" for end in ("lowest", "highest") for bus in feeder.phases.names),
        ],
        units=["%"] * len(percent) + ["pu"] * 2 * len(low),
        values=np.concatenate([percent, low, high]),
        limits=np.concatenate([np.full(len(percent), 100.0), limits.min_vm_pu, limits.max_vm_pu]),
        shares=np.where(np.concatenate(eased) > 0, 0, np.concatenate([percent / 100, drop, rise])),
    )
