"""One load flow of a network as saved."""

from dataclasses import replace
from typing import Any

import numpy as np

from netbess.arrays import Bools
from netbess.errors import InputError, listed
from netbess.feeder.demand import demand_of
from netbess.feeder.flow import solve_flow
from netbess.feeder.model import Feeder
from netbess.feeder.network import Network

_TIE_PU = 1e-10  # of buses that differ only by rounding, the first is named


def describe_flow(network: Network) -> dict[str, Any]:
    """Return the figures of `netbess flow`. `buses` counts the supplied ones."""
    feeder = network.feeder
    demand = demand_of(feeder)
    flow = solve_flow(feeder, demand)
    if not flow.converged[0]:
        if feeder.held_kvar is not None and solve_flow(replace(feeder, acting=False), demand).converged[0]:
            raise InputError(
                f"{network.name}: the load flow converges only if generators exceed their kvar limits; check "
                "those, or pass --controls frozen"
            )
        raise diverged(network.name, demand.load_kva(1.0).sum().real)
    vm_pu, phases = flow.phase_vm_pu[0], feeder.phases
    lowest = np.where(feeder.counted_phases, vm_pu, np.inf)
    at = int((lowest <= lowest.min() + _TIE_PU).argmax())
    more: dict[str, Any] = {}
    if feeder.wiring:
        more = {"min_vm_phase": phases.names[at], "max_unbalance": float(flow.unbalance.max(initial=0.0))}
    if shown := {control.name: control.start for control in feeder.controls if control.kind != "direction"}:
        more["controls"] = shown
    notes = list(network.notes)
    if flow.beyond_kvar_limits.any():
        notes.append(f"{network.name}: {kvar_limits_ignored(feeder, flow.beyond_kvar_limits[0])}")
    return {
        "buses": len(feeder.buses),
        "load_kw": float(flow.load_kva[0].real),
        "loss_kw": float(flow.series_loss_kw[0]),
        "min_vm_pu": float(lowest.min()),
        "min_vm_bus": feeder.buses[phases.bus[at]],
        **more,
        "understood": network.understood,
        "notes": notes,
    }


def kvar_limits_ignored(feeder: Feeder, beyond: Bools) -> str:
    """Return the note on generators that go beyond their limits. `beyond` is by held node."""
    buses = [feeder.buses[at] for at in np.flatnonzero(np.isin(feeder.node, feeder.held_nodes[beyond]))]
    return (
        f"a generator holds the voltage at bus {listed(buses)} with more kvar than its saved limit, "
        "since the controls are frozen"
    )


def diverged(name: str, load_kw: float) -> InputError:
    """Return the error for a network that has no load flow even before anything is added to it."""
    return InputError(
        f"{name}: the load flow does not converge with {load_kw:,.0f} kW of load; check the units of the "
        "loads (kW or MW) and the impedances (ohms or per unit), and the nominal voltage"
    )
