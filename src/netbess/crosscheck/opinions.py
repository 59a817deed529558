"""Two second opinions on a schedule: pandapower's or OpenDSS's load flow, and Ipopt's optimum."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from importlib import import_module

import numpy as np

from netbess.arrays import Floats
from netbess.audit.audit import Audit, audit, costs_per_day
from netbess.audit.case import Case
from netbess.audit.costs import per_day
from netbess.audit.ledger import ENERGY_TOLERANCE_KWH, RATING_TOLERANCE, power_tolerance
from netbess.audit.network import flow_inputs
from netbess.core.candidate import Candidate, Store, stores_of
from netbess.core.charges import billed_together
from netbess.core.schedule import Schedule
from netbess.core.window import Window
from netbess.crosscheck.opendss import Timeline, flow_by_opendss
from netbess.crosscheck.opf.model import Model
from netbess.crosscheck.opf.program import IpoptError
from netbess.feeder.flow import in_parts
from netbess.feeder.network import Network
from netbess.feeder.opendss.request import Answer
from netbess.schema.battery import Operation

__all__ = ["IpoptError", "Reflow", "ipopt_available", "ipopt_optimum", "reflow"]

_MOST_NODE_STEPS = 200_000  # in one program, which then has a million variables
_NEGLIGIBLE_KWH = ENERGY_TOLERANCE_KWH / 50


@dataclass(frozen=True)
class Reflow:
    """A schedule's figures by another program's load flow, named and defined as in `Figures`."""

    loss_kwh_per_day: float
    load_kwh_per_day: float
    market_benefit_per_day: float
    min_vm_pu: float
    max_vm_pu: float
    peak_import_kw: float
    grid_kw: Floats  # by step


def reflow(
    network: Network,
    window: Window,
    candidate: Candidate,
    schedule: Schedule,
    called: Schedule | None = None,
    timeline: Timeline | None = None,
) -> Reflow:
    """Flow every step again with the network's own program: OpenDSS, or else pandapower's `runpp`.

    With `called`, that is flowed instead, and the controls stay where the schedule has them.
    OpenDSS needs the `timeline`, since it takes none of the site's loads.
    """
    if network.scripted:
        assert timeline
        judged = flow_by_opendss(network.scripted, timeline, window, candidate, schedule, called)
    else:
        judged = _by_pandapower(network, window, candidate, schedule, called)
    grid_kw, load_kw = judged.grid_kva.real, judged.load_kva.real
    costs = costs_per_day(Case(window, candidate, schedule), grid_kw)
    return Reflow(
        loss_kwh_per_day=per_day(window, judged.loss_kw),
        load_kwh_per_day=per_day(window, load_kw),
        market_benefit_per_day=per_day(window, window.steps.price_per_kwh * load_kw) - sum(costs.values()),
        min_vm_pu=float(judged.min_vm_pu.min()),
        max_vm_pu=float(judged.max_vm_pu.max()),
        peak_import_kw=float(grid_kw.max(initial=0.0)),
        grid_kw=grid_kw,
    )


def _by_pandapower(
    network: Network, window: Window, candidate: Candidate, schedule: Schedule, called: Schedule | None
) -> Answer:
    """No controller is built from a file, so pandapower is told where the taps and shunts have settled."""
    from netbess.feeder.judge import flow_by_pandapower  # pandapower takes seconds to import

    feeder, parts = window.site.feeder, []
    positions = audit(window, candidate, schedule).balance.positions if feeder.moving else None
    demand, injection = flow_inputs(window, candidate, called or schedule)
    for steps in in_parts(feeder, range(len(window))):
        by_port = injection.take(steps).by_port(feeder.port_count)
        held = None if positions is None else positions[steps]
        flow = flow_by_pandapower(network, feeder, demand.take(steps), by_port, held)
        parts.append(
            (flow.loss_kw, flow.grid_kva, flow.load_kva, flow.vm_pu.min(axis=1), flow.vm_pu.max(axis=1))
        )
    return Answer(*map(np.concatenate, zip(*parts, strict=True)))


def ipopt_available() -> bool:
    try:
        import_module("cyipopt")
    except ImportError:
        return False
    return True


def ipopt_optimum(window: Window, candidate: Candidate, schedule: Schedule) -> Schedule:
    """Return the AC optimal power flow under the schedule's commitment, or raise IpoptError.

    Ipopt starts from mid-range outputs and no-load voltages, and never sees the schedule's powers. Only
    discrete choices are held: the commitment, a fixed cycle's blocks, and the direction of the battery or
    the grid in steps where both at once would pay. A rule-based schedule keeps its first and last charge.
    """
    return Schedule.join([_optimum(part, candidate, held) for part, held in _independent(window, schedule)])


def _independent(window: Window, schedule: Schedule) -> Iterator[tuple[Window, Schedule]]:
    """Yield the shortest runs of periods that share no daily cap and no demand charge."""
    bill = billed_together(window.site, window.steps)
    shared = window.steps.day if bill is None else bill
    first = 0
    for count, span in enumerate(window.spans, 1):
        if np.isin(shared[span.stop :], shared[: span.stop]).any():
            continue
        steps, periods = slice(window.spans[first].start, span.stop), slice(first, count)
        yield replace(window, periods=window.periods[periods]), schedule.take(steps, periods)
        first = count


def _optimum(window: Window, candidate: Candidate, schedule: Schedule) -> Schedule:
    if len(window) * (nodes := window.site.feeder.node_count) > _MOST_NODE_STEPS:
        raise IpoptError(
            f"{len(window):,} steps on {nodes:,} buses are too many for one optimal power flow "
            f"(at most {_MOST_NODE_STEPS:,} buses times steps); shorten the series"
        )
    audited = audit(window, candidate, schedule)
    grid_kw = audited.balance.grid_kva.real
    try:
        return _without_waste(window, candidate, schedule, grid_kw)
    except IpoptError:
        if audited.figures.violations:
            raise
    return _without_waste(_as_kept(audited), candidate, schedule, grid_kw)


def _as_kept(audited: Audit) -> Window:
    """Return the window with its limits eased to what a schedule needed of the audit's tolerance."""
    window, grid_kw = audited.window, audited.balance.grid_kva.real
    limits = window.site.limits
    eased = replace(
        limits,
        min_vm_pu=np.minimum(limits.min_vm_pu, audited.balance.reached.get("min_vm_pu", 1.0)),
        max_vm_pu=np.maximum(limits.max_vm_pu, audited.balance.reached.get("max_vm_pu", 1.0)),
        max_loading_percent=np.clip(
            np.nan_to_num(audited.figures.max_loading_percent),
            limits.max_loading_percent,
            limits.max_loading_percent + 100 * RATING_TOLERANCE,
        ),
        max_import_kw=max(limits.max_import_kw, grid_kw.max()),
        max_export_kw=max(limits.max_export_kw, -grid_kw.min()),
        max_grid_kvar=max(limits.max_grid_kvar, np.abs(audited.balance.grid_kva.imag).max()),
    )
    ended_kwh = audited.schedule.stored_kwh[[span[-1] for span in window.spans]].min(axis=0)
    settings, terms = window.site.settings, []
    for store, kwh in zip(stores_of(settings, audited.candidate), ended_kwh.tolist(), strict=True):
        floor_kwh = store.operation.end_kwh(store.energy_kwh)
        kept = min(kwh / floor_kwh, 1.0) if floor_kwh else None
        terms.append((kept, store))
    storage = tuple(_ending_with(kept, store) for kept, store in terms[: len(settings.storage)])
    changed: dict[str, object] = {"storage": storage}
    if new := terms[len(storage) :]:  # they share one table, so the one that fell shortest sets it
        changed["battery"] = _ending_with(*min(new, key=lambda each: each[0] or 0.0))
    return replace(
        window, site=replace(window.site, limits=eased, settings=settings.model_copy(update=changed))
    )


def _ending_with(share: float | None, store: Store) -> Operation:
    """Return a store's table with only that share of its final charge required."""
    terms = store.operation
    if share is None:
        return terms
    in_kwh = terms.final_soc is None and (terms.final_kwh is not None or terms.initial_soc is None)
    floor_kwh = share * terms.end_kwh(store.energy_kwh)  # type: ignore[operator]
    key, value = ("final_kwh", floor_kwh) if in_kwh else ("final_soc", floor_kwh / store.energy_kwh)
    return terms.model_copy(update={key: value})


def _without_waste(window: Window, candidate: Candidate, schedule: Schedule, grid_kw: Floats) -> Schedule:
    rated_kw = np.array([store.power_kw for store in stores_of(window.site.settings, candidate)])
    idle, direction = (
        np.abs(schedule.store_kw) <= power_tolerance(rated_kw),
        np.zeros(schedule.store_kw.shape),
    )
    while True:  # each round holds at least one more step, and a held step wastes nothing
        optimum, wasted_kwh = Model(window, candidate, schedule, grid_kw, direction).solve()
        if wasted_kwh.sum() <= _NEGLIGIBLE_KWH:
            return optimum
        wasteful = wasted_kwh > _NEGLIGIBLE_KWH / wasted_kwh.size
        wanted_kw = np.where(idle, optimum.store_kw, schedule.store_kw)
        direction[wasteful] = np.where(wanted_kw > 0, 1, -1)[wasteful]
