"""The AC load flow of a schedule."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from netbess.arrays import Bools, Complexes, Floats, Ints
from netbess.audit.case import Case, Injected
from netbess.audit.devices import TWINS
from netbess.audit.feeder_limits import Reached, check_limits, passes, watched, worst_of
from netbess.audit.ledger import Ledger
from netbess.cache import keep_latest
from netbess.core.candidate import Candidate
from netbess.core.schedule import Schedule
from netbess.core.window import Window
from netbess.feeder.demand import Demand, Injection
from netbess.feeder.flow import Flow, flow_in_parts
from netbess.feeder.model import Feeder
from netbess.feeder.settle import Course

_MOST_RECALLED = 16


@dataclass(frozen=True, eq=False)
class Balance:
    """Where the power goes. The first axis is the step."""

    grid_kva: Complexes
    load_kw: Floats  # served
    loss_kw: Floats
    min_vm_pu: Floats
    max_vm_pu: Floats
    loading_percent: Floats  # of the most loaded branch; NaN if none is rated
    unbalance: Floats | None = None  # of the worst bus, on a feeder that is solved phase by phase
    positions: Floats | None = None  # (step, control), where controls move
    hunting: Bools | None = None  # likewise, by step: they found no rest
    beyond_kvar_limits: Bools | None = None  # by held node: its generator leaves its saved range in some step
    reached: Reached = field(default_factory=dict)


def injections(window: Window, candidate: Candidate, schedule: Schedule) -> list[Injected]:
    """Return what each device puts into its bus: the generators, then the renewables, then the stores."""
    case = Case(window, candidate, schedule)
    return [injection for twin in TWINS for injection in twin.injections(case)]


def served_share(window: Window, schedule: Schedule) -> Floats:
    """Return, by step, the share of every load that isn't shed."""
    load_kw = window.steps.load_kw
    return 1 - np.divide(schedule.unserved_kw, load_kw, out=np.zeros(len(window)), where=load_kw > 0)


def flow_inputs(window: Window, candidate: Candidate, schedule: Schedule) -> tuple[Demand, Injection]:
    """Return the demand that is served, and what the schedule injects."""
    served, injected = served_share(window, schedule), injections(window, candidate, schedule)
    outlets = window.site.feeder.outlets([bus for bus, _ in injected])
    by_unit = np.array([kva for _, kva in injected], complex).reshape(-1, len(window)).T
    demand = window.demand.served(served) if (served != 1).any() else window.demand
    return demand, Injection.at(outlets, by_unit)


def flows(window: Window, candidate: Candidate, schedule: Schedule) -> Iterator[tuple[Ints, Flow]]:
    """Yield the window's load flow in parts, with the controls acting."""
    return window.course(*flow_inputs(window, candidate, schedule)).parts()


def some_steps(
    window: Window, candidate: Candidate, schedule: Schedule, steps: Ints, positions: Floats | None
) -> Iterator[Flow]:
    """Yield the load flow of these steps in parts, with the controls where the whole window's leaves them."""
    demand, injection = flow_inputs(window, candidate, schedule)
    inputs = demand.take(steps), injection.take(steps), None if positions is None else positions[steps]
    return (flow for _, flow in flow_in_parts(window.site.feeder, *inputs))


def check_network(
    ledger: Ledger, window: Window, candidate: Candidate, schedule: Schedule, held: Floats | None = None
) -> Balance:
    """Flow the schedule, and record the limits of the network that it breaks. Controls may be `held`."""
    feeder, count = window.site.feeder, len(window)
    if not window.site.networked:
        load_kw = window.steps.load_kw - schedule.unserved_kw
        grid_kw = load_kw - sum(kva.real for _, kva in injections(window, candidate, schedule))
        nominal_pu = np.ones(count)
        return Balance(
            grid_kw.astype(complex), load_kw, np.zeros(count), nominal_pu, nominal_pu, np.full(count, np.nan)
        )
    demand, injection = flow_inputs(window, candidate, schedule)
    if held is None:
        balance = _recalled_or_flowed(ledger, window, window.course(demand, injection))
    else:
        balance = _flowed(ledger, window, flow_in_parts(feeder, demand, injection, held))
    ledger.check(
        "load_flow",
        np.where(np.isfinite(balance.loss_kw + balance.min_vm_pu), 0.0, np.inf),
        0.0,
        1.0,
        lambda step: f"the load flow finds no solution at {window.steps.label[step]}",
    )
    return balance


def _recalled_or_flowed(ledger: Ledger, window: Window, course: Course) -> Balance:
    """A schedule is audited again under eased limits, and for the tables. Only a breach needs a new flow."""
    kept, steps = course.feeder.once(_kept), np.arange(len(window))
    balance = kept.get(course.key)
    if balance is None or any(
        key not in balance.reached or passes(window, steps, key, limit, balance.reached[key])
        for key, limit in watched(window).items()
    ):
        balance = _flowed(ledger, window, course.parts())
    keep_latest(kept, course.key, balance, _MOST_RECALLED)
    return balance


def _kept(_: Feeder) -> dict[bytes, Balance]:
    return {}


def _flowed(ledger: Ledger, window: Window, parts: Iterator[tuple[Ints, Flow]]) -> Balance:
    feeder, count, limits = window.site.feeder, len(window), watched(window)
    balance = Balance(np.empty(count, complex), *np.full((5, count), np.nan))
    unbalance, beyond = np.zeros(count), np.zeros(len(feeder.held_nodes), bool)
    positions, hunting = np.zeros((count, len(feeder.controls))), np.zeros(count, bool)
    reached: Reached = {}
    for steps, flow in parts:
        vm_pu = flow.phase_vm_pu.compress(feeder.counted_phases, axis=1)
        balance.grid_kva[steps], balance.load_kw[steps] = flow.grid_kva, flow.load_kva.real
        balance.loss_kw[steps] = flow.series_loss_kw
        balance.min_vm_pu[steps], balance.max_vm_pu[steps] = vm_pu.min(axis=1), vm_pu.max(axis=1)
        if "max_loading_percent" in limits:
            balance.loading_percent[steps] = flow.loading_percent.max(axis=1)
        if feeder.wiring:
            unbalance[steps] = flow.unbalance.max(axis=1, initial=0.0)
        if flow.hunting is not None:
            positions[steps], hunting[steps] = flow.positions, flow.hunting
        beyond |= flow.beyond_kvar_limits.any(axis=0)
        own = check_limits(ledger, window, limits, steps, flow)
        reached = worst_of([reached, own]) if reached else own
    balance = replace(
        balance, unbalance=unbalance if feeder.wiring else None, beyond_kvar_limits=beyond, reached=reached
    )
    return replace(balance, positions=positions, hunting=hunting) if feeder.moving else balance
