"""What was understood of a network, and the signs that it was misunderstood."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandapower as pp

from netbess.feeder.compiler import LOAD_KINDS, elements
from netbess.feeder.demand import demand_of
from netbess.feeder.flow import solve_flow
from netbess.feeder.model import BusId, Feeder
from netbess.feeder.saved import Saved

# A mistaken unit is out by a factor of ten to a thousand. These bounds lie well outside working feeders.
_LEAST_AMPS = 2.0  # of all the loads together: 38 kW at 11 kV
_HIGHEST_DISTRIBUTION_KV = 36.0
_LOSS_SHARES = (2e-4, 0.25)
_VOLTAGES_PU = (0.8, 1.2)


def review(
    saved: Saved, net: pp.pandapowerNet, ids: tuple[BusId, ...], feeder: Feeder
) -> tuple[dict[str, Any], list[str]]:
    """Return the facts that `netbess flow` shows under "understood", and warnings of what is implausible."""
    supplied = np.array([bus in feeder.position for bus in ids])
    loads = elements(net, LOAD_KINDS, supplied)
    shunts = net.shunt[net.shunt.in_service.astype(bool) & supplied[net.shunt.bus]]
    kv = net.bus.vn_kv.to_numpy()
    facts: dict[str, Any] = {
        "kv": sorted({float(f"{level:.6g}") for level in kv[supplied]}, reverse=True),
        "source_buses": [feeder.buses[at] for at in np.flatnonzero(feeder.is_slack)],
        "branches": len(feeder.branches.names),
        "loads": len(loads),
        "load_kvar": float(loads.kva.sum().imag),
        "generation_kw": float(feeder.injections.kva.sum().real),
        "capacitor_kvar": float(-1000 * (shunts.q_mvar * shunts.step).clip(upper=0).sum()) + 0.0,
    }
    if saved.columns:
        facts["columns"] = [column._asdict() for column in saved.columns]
    amps = (loads.kva.abs() / np.minimum(kv[loads.bus], _HIGHEST_DISTRIBUTION_KV)).sum() / np.sqrt(3)
    doubts = _doubts(feeder, amps, from_tables=bool(saved.columns))
    return facts, [f"this looks implausible: {doubt}" for doubt in doubts]


def _doubts(feeder: Feeder, amps: float, from_tables: bool) -> Iterator[str]:
    load_kw = feeder.loads.kva.sum().real
    if not amps:
        yield "the feeder has no load"
        return
    if amps < _LEAST_AMPS:
        yield f"the whole feeder carries {load_kw:.3g} kW; check that its loads are not in MW or per unit"
        return
    flow = solve_flow(feeder, demand_of(feeder))
    if not flow.converged[0]:
        return
    vm_pu = flow.vm_pu[0, feeder.node]
    carried_kva = max(abs(feeder.loads.kva).sum(), abs(feeder.injections.kva).sum())
    share = flow.loss_kw[0] / carried_kva
    check = "check the nominal voltage, and the units of the impedances (ohms or per unit) and the loads"
    if not _VOLTAGES_PU[0] <= vm_pu.min() <= vm_pu.max() <= _VOLTAGES_PU[1]:
        yield f"as saved, its voltages are {vm_pu.min():.3f} to {vm_pu.max():.3f} pu; {check}"
    elif share > _LOSS_SHARES[1] or (from_tables and share < _LOSS_SHARES[0]):
        yield f"as saved, it loses {flow.loss_kw[0]:.3g} kW in carrying {carried_kva:,.0f} kVA; {check}"
