"""One finalist's audited schedule, as tables by step, by bus, and by month or year."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from netbess.arrays import Bools, Floats
from netbess.audit.audit import Audit
from netbess.audit.costs import per_day
from netbess.audit.devices.generator import running_cost_per_h
from netbess.audit.fleet import commitment_of
from netbess.audit.years import AuditedYears, audit_of
from netbess.core.outcome import Outcome
from netbess.core.schedule import Schedule
from netbess.core.site import Period, Site
from netbess.core.window import Window
from netbess.core.years import steps_of_year
from netbess.results.rows import DECIMALS, figure_of
from netbess.results.summary.evidence import Operation, PeriodFigures

_IDLE_KW = 0.05  # the audit's tolerance
_MOST_VOLTAGES = 3_000_000  # in voltages.csv, which is then about 27 MB


@dataclass(frozen=True, eq=False)
class Run:
    window: Window
    decisions: Schedule
    audited: Audit | AuditedYears

    def schedule(self) -> pd.DataFrame:
        """Return schedule.csv's table."""
        table = pd.DataFrame(self.audited.columns)
        for name in table.select_dtypes(float):
            table[name] = table[name].round(2 * DECIMALS if "price" in name else DECIMALS) + 0.0
        return table

    def voltages(self) -> pd.DataFrame:
        """Return voltages.csv's table: every step, or the days that matter if that is too much."""
        names, steps = self.window.site.feeder.phases.names, np.arange(len(self.window))
        if len(steps) * len(names) > _MOST_VOLTAGES:
            balance, day = self.audited.balance, self.window.steps.day
            kw = balance.grid_kva.real
            measures = -balance.min_vm_pu, balance.max_vm_pu, balance.loading_percent, kw, -kw
            worst = [np.nanargmax(each) for each in measures if np.isfinite(each).any()]
            steps = steps[np.isin(day, day[worst or 0])]
        table = pd.DataFrame(self.audited.vm_pu(steps).round(DECIMALS))
        table.insert(0, "time", self.window.steps.time[steps].astype(object))
        return table.set_axis(["time", *names], axis="columns")

    def voltage_range(self) -> dict[str, list[float | None]]:
        """Return each bus's lowest and highest voltage."""
        feeder, reached = self.window.site.feeder, self.audited.balance.reached
        ends = {
            end: feeder.by_bus(way, reached.get(f"{end}_vm_pu", np.ones(len(feeder.phases.bus))))
            for end, way in (("min", np.fmin), ("max", np.fmax))
        }
        return {end: [figure_of(value) for value in values] for end, values in ends.items()}

    def operation(self) -> Operation:
        """Return for how long each source supplies and how much, the costs, and the battery's end charges."""
        site, decisions = self.window.site, self.decisions
        supplying = {
            unit.name: decisions.generator_on[:, i] for i, unit in enumerate(site.settings.generator)
        }
        for index, plant in enumerate(site.renewables):
            supplying[plant.name] = decisions.renewable_kw[:, index] > _IDLE_KW
        for name in (*(unit.name for unit in site.settings.storage), "battery"):
            supplying[name] = self._column(f"{name}_kw") > _IDLE_KW
        if site.settings.grid:
            supplying["grid"] = self._column("grid_kw") > _IDLE_KW
        running = running_cost_per_h(self.window, decisions, commitment_of(self.window, decisions))
        first_kwh = decisions.start_kwh[0, len(site.settings.storage) :]
        several = {"each_initial_kwh": first_kwh.round(DECIMALS).tolist()} if len(first_kwh) > 1 else {}
        return Operation(
            operating_h_per_day={
                name: figure_of(per_day(self.window, on.astype(float))) for name, on in supplying.items()
            },
            supplied_kwh_per_day={
                name: figure_of(per_day(self.window, self._column(f"{name}_kw").clip(min=0)))
                for name in supplying
            },
            costs_per_day={kind: figure_of(c) for kind, c in self.audited.figures.costs_per_day.items()},
            running_cost_per_day={
                unit.name: figure_of(per_day(self.window, per_h))
                for unit, per_h in zip(site.settings.generator, running.T, strict=True)
            },
            initial_kwh=figure_of(first_kwh.sum()),
            final_kwh=figure_of(self._column("battery_stored_kwh")[-1]),
            **several,
        )

    def by_period(self) -> list[PeriodFigures]:
        """Return figures for each year of a planning horizon, else for each month of a replayed series."""
        steps = self.window.steps
        if steps.year.max() > 0:
            return [self._period(f"Year {year + 1}", steps.year == year) for year in np.unique(steps.year)]
        if not self.window.site.represented or self.window.periods[0].cyclic:
            return []
        dated = re.match(r"\d{4}-\d\d", steps.time[0])
        months = steps.time.astype("U7") if dated else np.char.mod("Month %d", steps.month + 1)
        return [self._period(str(month), months == month) for month in dict.fromkeys(months)]

    def _period(self, name: str, within: Bools) -> PeriodFigures:
        def daily(kw: Floats) -> float | None:
            return figure_of(24 * np.average(kw[within], weights=self.window.hours[within]))

        return PeriodFigures(
            period=name,
            load_kwh_per_day=daily(self._column("load_kw")),
            loss_kwh_per_day=daily(self._column("loss_kw")),
            discharge_kwh_per_day=daily(self._column("battery_kw").clip(min=0)),
            peak_import_kw=figure_of(self._column("grid_kw")[within].max().clip(min=0)),
            min_vm_pu=figure_of(self._column("min_vm_pu")[within].min()),
        )

    def _column(self, name: str) -> Floats:
        return np.asarray(self.audited.columns[name], dtype=float)


def run_of(site: Site, outcome: Outcome, replay: Outcome | None = None) -> Run | None:
    """Return the run over the whole horizon if it was replayed, else over the sweep's periods."""
    periods = site.periods
    if replay and replay.schedule:
        spans = [steps_of_year(site, year) for year in range(len(replay.plan.years))] if replay.plan else []
        periods, outcome = (
            tuple(Period(span.start, span.stop) for span in spans or [slice(0, len(site.steps))]),
            replay,
        )
    if outcome.schedule is None:
        return None
    window = Window(site, periods)
    return Run(window, outcome.schedule, audit_of(window, outcome))
