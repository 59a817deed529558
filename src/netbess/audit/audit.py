"""Check a schedule against its study. Every reported figure is defined here, from the AC load flow."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netbess.arrays import Floats, Ints
from netbess.audit.breaches import PlaceLedger
from netbess.audit.calls import check_calls, offer_caps
from netbess.audit.case import Case, Columns
from netbess.audit.costs import grid_bill_per_h, per_day
from netbess.audit.demand import demand_cost_per_day
from netbess.audit.devices import TWINS
from netbess.audit.devices.outage import outage_survival
from netbess.audit.fleet import by_rule
from netbess.audit.ledger import Ledger
from netbess.audit.network import Balance, check_network, some_steps
from netbess.audit.supply import check_supply
from netbess.core.candidate import Candidate, price_of
from netbess.core.outcome import Figures
from netbess.core.schedule import Schedule
from netbess.core.window import Window


@dataclass(frozen=True, eq=False)
class Audit:
    """A schedule, with what the load flow makes of it."""

    window: Window
    candidate: Candidate
    schedule: Schedule
    balance: Balance
    figures: Figures

    def vm_pu(self, steps: Ints) -> Floats:
        """Return (step, phase), flowed again. A balanced feeder has one phase for each bus."""
        if not self.window.site.networked:
            return np.ones((len(steps), len(self.window.site.feeder.phases.bus)))
        parts = some_steps(self.window, self.candidate, self.schedule, steps, self.balance.positions)
        return np.vstack([flow.phase_vm_pu for flow in parts])

    @cached_property
    def columns(self) -> Columns:
        """The columns of schedule.csv, in order."""
        steps, balance = self.window.steps, self.balance
        case = Case(self.window, self.candidate, self.schedule)
        return {
            "time": steps.time,
            "price_per_kwh": steps.price_per_kwh,
            "load_kw": balance.load_kw,
            "grid_kw": balance.grid_kva.real,
            "grid_kvar": balance.grid_kva.imag,
            "loss_kw": balance.loss_kw,
            "min_vm_pu": balance.min_vm_pu,
            "max_vm_pu": balance.max_vm_pu,
            **{name: column for twin in TWINS for name, column in twin.columns(case).items()},
            **self._optional_columns(),
        }

    def _optional_columns(self) -> Columns:
        window, schedule = self.window, self.schedule
        settings = window.site.settings
        columns: Columns = {}
        if settings.load.unserved_cost_per_kwh is not None:
            columns["unserved_kw"] = schedule.unserved_kw
        if settings.grid and settings.grid.export_price_per_kwh is not None:
            columns["export_price_per_kwh"] = window.steps.export_price_per_kwh
        if self.balance.unbalance is not None:
            columns["max_unbalance"] = self.balance.unbalance
        if by_rule(schedule):
            columns["mode"] = schedule.mode
        if (window.weight != 1).any():
            columns["weight"] = window.weight
        return columns


def audit(window: Window, candidate: Candidate, schedule: Schedule) -> Audit:
    """Return a schedule's figures and the limits that it breaks."""
    ledger = PlaceLedger(window) if candidate.is_baseline else Ledger()
    case = Case(window, candidate, schedule)
    if schedule.store_kw.shape[1] != len(case.stores):
        raise ValueError(f"the schedule runs {schedule.store_kw.shape[1]} batteries of {len(case.stores)}")
    with np.errstate(invalid="ignore"):  # what isn't a number is reported as a violation
        _check_numbers(ledger, window, schedule)
        balance = check_network(ledger, window, candidate, schedule)
        reserve_kw = np.zeros(len(window)) + sum(twin.reserve_kw(case) for twin in TWINS)
        check_supply(ledger, window, schedule, balance.grid_kva, reserve_kw)
        for twin in TWINS:
            twin.check(ledger, case)
        check_calls(ledger, case, balance)
        grid_kw = balance.grid_kva.real
        costs = costs_per_day(case, grid_kw)
        lossless_bill = per_day(window, grid_bill_per_h(window, grid_kw - balance.loss_kw))
        figures = Figures(
            loss_kwh_per_day=per_day(window, balance.loss_kw),
            load_kwh_per_day=per_day(window, balance.load_kw),
            revenue_per_day=per_day(window, window.steps.price_per_kwh * balance.load_kw),
            costs_per_day=costs,
            loss_cost_per_day=costs["energy"] - lossless_bill,
            battery_cost_per_day=price_of(window.site.settings, candidate).per_day,
            min_vm_pu=float(balance.min_vm_pu.min()),
            max_vm_pu=float(balance.max_vm_pu.max()),
            max_loading_percent=float(balance.loading_percent.max()),
            peak_import_kw=float(grid_kw.max(initial=0.0)),
            violations=ledger.violations(),
            outage_survival=outage_survival(case),
            offer_caps="" if ledger.violations() else offer_caps(case, balance),
            breaches=ledger.breaches() if ledger.violations() else (),
        )
    return Audit(window, candidate, schedule, balance, figures)


def costs_per_day(case: Case, grid_kw: Floats) -> dict[str, float]:
    """Return the parts of the operating cost."""
    window = case.window
    costs = {
        "energy": per_day(window, grid_bill_per_h(window, grid_kw)),
        "demand": demand_cost_per_day(window, grid_kw),
    }
    for twin in TWINS:
        for name, cost in twin.costs_per_day(case).items():
            costs[name] = costs.get(name, 0.0) + cost
    per_kwh = window.site.settings.load.unserved_cost_per_kwh or 0.0
    return costs | {"unserved": per_kwh * per_day(window, case.schedule.unserved_kw)}


def _check_numbers(ledger: Ledger, window: Window, schedule: Schedule) -> None:
    """Record any NaN or infinity, which no comparison with a limit can be trusted to catch."""

    def record(name: str, values: Floats) -> None:
        steps = np.array([span.start for span in window.spans]) if name == "start_kwh" else None
        labels = window.steps.label if steps is None else window.steps.label[steps]
        excess = np.where(np.isfinite(values), 0.0, np.inf)
        name = re.sub(r"^store_|^(?=stored_|start_)", "battery_", name)  # as in schedule.csv
        ledger.check(
            "schedule", excess, 0.0, 1.0, lambda row, *_: f"{name} is not a number at {labels[row]}", steps
        )

    for name, values in schedule.arrays().items():
        if values.dtype.kind == "f" and not np.isfinite(values).all():
            record(name, values)
