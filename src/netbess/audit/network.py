"""The AC load flow of a schedule, and the limits of buses and branches."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from netbess.arrays import Bools, Complexes, Floats, Ints
from netbess.audit.case import Case, Injected
from netbess.audit.devices import TWINS
from netbess.audit.ledger import RATING_TOLERANCE, VOLTAGE_TOLERANCE_PU, Bounds, Ledger, power_tolerance
from netbess.core.candidate import Candidate
from netbess.core.schedule import Schedule
from netbess.core.window import Window
from netbess.feeder.demand import Demand, Injection
from netbess.feeder.flow import Flow, flow_in_parts

_UNBALANCE_TOLERANCE = VOLTAGE_TOLERANCE_PU / 3  # what one phase that is out by as much adds
_ANGLE_TOLERANCE_DEGREE = float(np.degrees(VOLTAGE_TOLERANCE_PU))  # the same arc as a magnitude may miss by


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
    return window.demand.served(served) if (served != 1).any() else window.demand, Injection.at(
        outlets, by_unit
    )


def flows(
    window: Window, candidate: Candidate, schedule: Schedule, positions: Floats | None = None
) -> Iterator[tuple[Ints, Flow]]:
    """Yield the window's load flow in parts. The controls act, unless it is known where that takes them."""
    demand, injection = flow_inputs(window, candidate, schedule)
    if positions is None:
        return window.course(demand, injection).parts()
    return flow_in_parts(window.site.feeder, demand, injection, positions)


def voltages_pu(
    window: Window, candidate: Candidate, schedule: Schedule, positions: Floats | None = None
) -> Floats:
    """Return the magnitudes (step, phase). A balanced feeder has one phase for each bus."""
    vm_pu = np.ones((len(window), len(window.site.feeder.phases.bus)))
    if window.site.networked:
        for steps, flow in flows(window, candidate, schedule, positions):
            vm_pu[steps] = flow.phase_vm_pu
    return vm_pu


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
    balance = Balance(np.empty(count, complex), *np.full((5, count), np.nan))
    unbalance, beyond = np.zeros(count), np.zeros(len(feeder.held_nodes), bool)
    positions, hunting = np.zeros((count, len(feeder.controls))), np.zeros(count, bool)
    for steps, flow in flows(window, candidate, schedule, held):
        vm_pu = flow.phase_vm_pu[:, feeder.counted_phases] if feeder.wiring else flow.phase_vm_pu
        balance.grid_kva[steps], balance.load_kw[steps] = flow.grid_kva, flow.load_kva.real
        balance.loss_kw[steps] = flow.series_loss_kw
        balance.min_vm_pu[steps], balance.max_vm_pu[steps] = vm_pu.min(axis=1), vm_pu.max(axis=1)
        if np.isfinite(feeder.branches.rating).any():
            balance.loading_percent[steps] = flow.loading_percent.max(axis=1)
        if feeder.wiring:
            unbalance[steps] = flow.unbalance.max(axis=1, initial=0.0)
            _check_unbalance(ledger, window, steps, flow)
        if feeder.moving and held is None:
            positions[steps], hunting[steps] = flow.positions, flow.hunting
        beyond |= flow.beyond_kvar_limits.any(axis=0)
        _check_voltages(ledger, window, steps, flow.phase_vm_pu)
        _check_branches(ledger, window, steps, flow)
    ledger.check(
        "load_flow",
        np.where(np.isfinite(balance.loss_kw + balance.min_vm_pu), 0.0, np.inf),
        0.0,
        1.0,
        lambda step: f"the load flow finds no solution at {window.steps.label[step]}",
    )
    balance = replace(balance, unbalance=unbalance if feeder.wiring else None, beyond_kvar_limits=beyond)
    return replace(balance, positions=positions, hunting=hunting) if feeder.moving else balance


def _check_voltages(ledger: Ledger, window: Window, steps: Ints, vm_pu: Floats) -> None:
    def check(key: str, limit_pu: Floats, sign: int, verb: str, side: str) -> None:
        held_pu = np.broadcast_to(limit_pu + sign * window.eased(key, steps), vm_pu.shape)
        excess_pu = sign * (vm_pu - held_pu)

        def describe(row: int, at: int) -> str:
            digits = 3 if excess_pu[row, at] >= 1e-3 else 4
            return (
                f"bus {window.site.feeder.phases.names[at]} {verb} to {vm_pu[row, at]:.{digits}f} pu "
                f"at {window.steps.label[steps[row]]}, {excess_pu[row, at]:.{digits}f} {side} "
                f"the {'limit' if held_pu[row, at] == limit_pu[at] else 'eased limit'} of "
                f"{held_pu[row, at]:.{digits}f}"
            )

        ledger.check(key, excess_pu, VOLTAGE_TOLERANCE_PU, limit_pu, describe, steps, held_pu)

    limits = window.site.limits
    check("min_vm_pu", limits.min_vm_pu, -1, "falls", "below")
    check("max_vm_pu", limits.max_vm_pu, 1, "rises", "above")


def _check_unbalance(ledger: Ledger, window: Window, steps: Ints, flow: Flow) -> None:
    feeder, limit = window.site.feeder, window.site.limits.max_unbalance
    if limit is None or feeder.wiring is None:
        return
    held, buses = (
        np.broadcast_to(limit + window.eased("max_unbalance", steps), flow.unbalance.shape),
        feeder.wiring.three_phase,
    )

    def describe(row: int, at: int) -> str:
        return (
            f"bus {feeder.buses[buses[at]]} has an unbalance of {flow.unbalance[row, at]:.4f} at "
            f"{window.steps.label[steps[row]]}, above the limit of {held[row, at]:.4f} (max_unbalance)"
        )

    ledger.check("max_unbalance", flow.unbalance - held, _UNBALANCE_TOLERANCE, limit, describe, steps, held)


def _check_branches(ledger: Ledger, window: Window, steps: Ints, flow: Flow) -> None:
    limits, branches = window.site.limits, window.site.feeder.branches

    def within(tolerance: Floats | float) -> Bounds:
        return Bounds(ledger, branches.names, window.steps.label, tolerance, steps, least_scale=0.0)

    if np.isfinite(branches.rating).any():
        within(100 * RATING_TOLERANCE).at_most(
            "max_loading_percent",
            flow.loading_percent,
            limits.max_loading_percent + window.eased("max_loading_percent", steps),
            "is loaded to {} %",
        )
    if np.isfinite(most_kva := limits.max_branch_kva).any():
        tolerance = np.maximum(RATING_TOLERANCE * most_kva, power_tolerance(0.0))
        words = "carries its share of {} kVA" if window.site.feeder.wiring else "carries {} kVA"
        within(tolerance).at_most(
            "max_kva", flow.branch_kva, most_kva + window.eased("max_kva", steps), words
        )
    if np.isfinite(limits.max_angle_degree):
        within(_ANGLE_TOLERANCE_DEGREE).at_most(
            "max_angle_degree",
            np.abs(flow.angle_degree),
            limits.max_angle_degree + window.eased("max_angle_degree", steps),
            "has {}° across it",
        )
