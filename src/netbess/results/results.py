"""What a run found, as plain tables: all that is saved, and all that the report draws on."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from netbess.arrays import Floats
from netbess.results.summary.base import difference
from netbess.results.summary.document import ROLES, Summary
from netbess.results.summary.evidence import Operation, PeriodFigures, Spread, StrategyRow
from netbess.results.summary.inputs import SiteFacts
from netbess.results.summary.lifetime import Plan
from netbess.results.summary.money import Appraisal
from netbess.results.summary.row import FEASIBLE, Contrast, Row, same_candidate

_LONGEST_DRAWN_DAYS = 7.1  # a week, even with a clock change
BREACH_COLUMNS = {
    **{"kind": object, "place": object, "first_year": int, "worst": float, "limit": float, "time": object},
    **{"hours_per_year": float, "outcome": object, "reason": object, "unit": object, "worst_year": int},
}


@dataclass(frozen=True, eq=False)
class Results:
    """A finished run. Tables by step cover the whole horizon where it was replayed."""

    summary: Summary
    candidates: pd.DataFrame
    schedule: pd.DataFrame  # of summary.shown
    voltages: pd.DataFrame  # likewise: `time`, then a column for each bus or phase
    other_schedules: Mapping[str, pd.DataFrame]  # by role, or by strategy
    feeder: dict[str, Any]  # buses, branches, units, voltage limits and each finalist's voltage range
    controls: pd.DataFrame = field(default_factory=pd.DataFrame)  # of summary.shown; empty if there are none
    breaches: pd.DataFrame = field(default_factory=pd.DataFrame)  # it has no columns if they weren't sought

    @property
    def site(self) -> SiteFacts:
        return self.summary.site

    @property
    def is_long(self) -> bool:
        """Whether the series is too long to draw step by step."""
        return self.site.days_per_year > _LONGEST_DRAWN_DAYS

    @property
    def voltages_cut(self) -> str:
        """The sentence that says so, if voltages.csv leaves steps out."""
        if not 0 < len(self.voltages) < len(self.schedule):
            return ""
        return (
            "The whole of voltages.csv would be too large to open, so it has only the days of the lowest and "
            "highest voltage, the highest loading, and the highest and lowest import."
        )

    @cached_property
    def batteries(self) -> pd.DataFrame:
        return self.candidates[self.candidates.energy_kwh > 0]

    @cached_property
    def feasible_batteries(self) -> pd.DataFrame:
        return self.batteries[self.batteries.status.isin(FEASIBLE)]

    @cached_property
    def singles(self) -> pd.DataFrame:
        """The candidates of one battery, which alone have one bus and one size to be drawn at."""
        table = self.batteries
        return table[table.batteries_kw == ""] if "batteries_kw" in table else table

    @property
    def has_sets(self) -> bool:
        return len(self.singles) < len(self.batteries)

    @property
    def comparable(self) -> bool:
        """Whether the baseline is a way to run the site, so that a battery can be said to gain on it."""
        return self.summary.baseline.status != "infeasible"

    @property
    def set_aside(self) -> int:
        """At how many places a breach of the baseline's is set aside."""
        return self.summary.feeder.eased_places if self.summary.feeder else 0

    def replayed(self, role: str) -> bool:
        """Whether a role's final figures are those of the replay of every day."""
        return self.final_row(role) is self.summary.replay_of(role)

    def unfinished_replay(self, role: str) -> Row | None:
        """Return the role's or the baseline's replay, if it failed and so left the sweep's figures."""
        rows = (self.summary.replay_of(each) for each in (role, "baseline"))
        return next((row for row in rows if row and row.status == "failed"), None)

    def index_of(self, row: Row) -> int:
        """Return a row's place in the candidates' table."""
        table = self.candidates
        if row.is_set:
            return int(
                table.index[(table.batteries == row.batteries) & (table.batteries_kw == row.batteries_kw)][0]
            )
        table = self.singles
        same_size = table[(table.energy_kwh == row.energy_kwh) & (table.power_kw == row.power_kw)]
        return int(same_size.index[same_size.bus.tolist().index(row.bus) if len(same_size) > 1 else 0])

    def steps_up(self, role: str) -> list[tuple[Row, Contrast | None]]:
        """Return the best row for each number of batteries, with what it adds to the one before."""
        rows = self.summary.by_count.get(role, [])
        before = [self.summary.baseline if self.comparable else None, *rows]
        return [(row, row.against(last) if last else None) for row, last in zip(rows, before, strict=False)]

    @property
    def featured_role(self) -> str:
        """Whose schedule and money the report gives: the shown battery, else the most beneficial one."""
        if self.summary.shown.is_battery or self.summary.best_by_benefit is None:
            return "shown"
        return "best_by_benefit"

    @property
    def featured(self) -> Row:
        return self.swept_row(self.featured_role)

    @property
    def money(self) -> Appraisal | None:
        """The featured battery's appraisal."""
        return self.summary.appraisal_of(self.featured_role)

    @property
    def operation(self) -> Operation | None:
        """What each source did in the featured schedule."""
        return self.summary.operation.get(self.owner_of(self.featured_role))

    @property
    def finalists(self) -> list[str]:
        """The roles to set side by side, each candidate once. With no network, loss picks no winner."""
        wanted = ["baseline", "best_by_benefit", *["best_by_loss"] * self.site.networked, "shown"]
        if self.summary.requested:
            wanted = ["baseline", "shown"]
        first: dict[str, str] = {}
        for role in filter(self.summary.row_of, wanted):
            first.setdefault(self.owner_of(role), role)
        return list(first.values())

    @property
    def appraisals(self) -> dict[str, Appraisal]:
        """Those of the finalists, by role."""
        return {role: money for role in self.finalists if (money := self.summary.appraisal_of(role))}

    @property
    def spreads(self) -> dict[str, Spread]:
        """Those of the finalists that were scheduled again on Monte Carlo draws, by role."""
        return {role: spread for role in self.finalists if (spread := self.summary.spread_of(role))}

    def position_of(self, bus: Any) -> int:
        """Return where a bus stands in `feeder["buses"]`. A phase stands for its bus."""
        return self._positions[str(bus).split(".")[0] if "phases" in self.feeder else str(bus)]

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {str(bus): index for index, bus in enumerate(self.feeder["buses"])}

    def owner_of(self, role: str) -> str:
        """Return the role under which a role's tables are kept: the first with the same candidate."""
        row = self.swept_row(role)
        return next(r for r in ("shown", *ROLES) if same_candidate(self.summary.row_of(r), row))

    def schedule_of(self, role: str) -> pd.DataFrame:
        """Return a role's schedule, which is empty if its solve failed."""
        owner = self.owner_of(role)
        return self.schedule if owner == "shown" else self.other_schedules.get(owner, pd.DataFrame())

    def plan_of(self, role: str) -> Plan | None:
        """Return a role's plan in a lifetime study, if it was solved."""
        lifetime = self.summary.lifetime
        return lifetime.plans.get(self.owner_of(role)) if lifetime and self.summary.row_of(role) else None

    @property
    def taxed(self) -> bool:
        flows = (flow for money in self.appraisals.values() for flow in money.cash_flows)
        return any(flow.tax or flow.credit for flow in flows)

    @cached_property
    def years(self) -> pd.DataFrame:
        """years.csv: each year of the baseline and of each winner. It is empty but in a lifetime study."""
        return self.summary.lifetime.table() if self.summary.lifetime else pd.DataFrame()

    def periods_of(self, role: str) -> list[PeriodFigures]:
        """Return a role's figures by month or by year; none for a short series."""
        return self.summary.by_period.get(self.owner_of(role), [])

    def swept_row(self, role: str) -> Row:
        """Return the sweep's figures for a role that some candidate has."""
        row = self.summary.row_of(role)
        if row is None:
            raise KeyError(role)
        return row

    def final_row(self, role: str) -> Row:
        """Return a role's replayed figures if it and the baseline have some, else those of the sweep."""
        replayed = self.summary.replay_of(role)
        if replayed and replayed.total_benefit_per_day is not None and not self.unfinished_replay(role):
            return replayed
        return self.swept_row(role)

    def contrast(self, role: str, other: str = "baseline") -> Contrast | None:
        """Return how much better one role's final figures are than another's."""
        if self.replayed(role) != self.replayed(other):  # only like is set against like
            return self.swept_row(role).against(self.swept_row(other))
        return self.final_row(role).against(self.final_row(other))

    def before(self, role: str) -> Row:
        """Return the baseline over the same days as a role's final figures."""
        return self.final_row("baseline") if self.replayed(role) else self.summary.baseline

    def beats_baseline(self, role: str) -> bool:
        """Whether a winner is better than no battery at its own aim."""
        if role == "best_by_benefit":
            return self.summary.battery_pays
        contrast = self.contrast(role)
        return contrast is not None and contrast.loss_saved_kwh_per_day > 0

    def net_of(self, gain_per_day: float) -> float | None:
        """Return what is left of a gain after the featured battery's cost."""
        return difference(gain_per_day, self.featured.battery_cost_per_day)

    @property
    def given_against_best(self) -> Contrast | None:
        """How much better the best battery is than a given one that is feasible."""
        cases = self.summary.comparison or {}
        given, best = cases.get("given"), cases.get("best")
        return best.against(given) if best and given and given.feasible else None

    @property
    def foresight(self) -> tuple[StrategyRow, StrategyRow, float] | None:
        """The optimal strategy, the cheapest feasible rule, and how much more a day the rule costs."""
        rows = {row.strategy: row for row in self.summary.strategies if row.feasible}
        optimal = rows.pop("optimal", None)
        if optimal is None:
            return None
        dearer = [
            (rule, c.operating_cost_saved_per_day) for rule in rows.values() if (c := optimal.against(rule))
        ]
        return (optimal, *min(dearer, key=lambda pair: pair[1])) if dearer else None

    @property
    def peak_load_kw(self) -> float:
        return float(self.schedule.load_kw.max())

    @property
    def stored_kwh(self) -> Floats:
        """The featured battery's charge at the start, and at the end of each step."""
        initial_kwh = self.operation.initial_kwh if self.operation else None
        return np.array([initial_kwh, *self.schedule_of(self.featured_role).battery_stored_kwh], float)

    def each_stored_kwh(self) -> list[Floats]:
        """The same for each of several batteries."""
        table, firsts = (
            self.schedule_of(self.featured_role),
            self.operation.each_initial_kwh if self.operation else [],
        )
        return [
            np.array([first, *table[f"battery{n}_stored_kwh"]], float) for n, first in enumerate(firsts, 1)
        ]

    def network_own_kw(self, schedule: pd.DataFrame) -> pd.Series:
        """Return what the network's own generators supply: all that the study's sources don't."""
        sources = ["grid", *(unit["name"] for unit in self.feeder["units"]), "battery"]
        return schedule.load_kw + schedule.loss_kw - sum(schedule[f"{name}_kw"] for name in sources)
