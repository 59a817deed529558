"""The signs that a network was misunderstood."""

from collections.abc import Iterator

import numpy as np

from netbess.arrays import Floats
from netbess.feeder.flow import Flow

# A mistaken unit is out by a factor of ten to a thousand. These bounds lie well outside working feeders.
_LEAST_AMPS = 2.0  # of all the loads together: 38 kW at 11 kV
_HIGHEST_DISTRIBUTION_KV = 36.0
_LOSS_SHARES = (2e-4, 0.25)
_VOLTAGES_PU = (0.8, 1.2)


def review(flow: Flow, load_kv: Floats, from_tables: bool = False) -> list[str]:
    """Return warnings of what is implausible in the flow at the saved load. `load_kv` is by load."""
    return [f"this looks implausible: {doubt}" for doubt in _doubts(flow, load_kv, from_tables)]


def _doubts(flow: Flow, load_kv: Floats, from_tables: bool) -> Iterator[str]:
    feeder = flow.feeder
    amps = (abs(feeder.loads.kva) / np.minimum(load_kv, _HIGHEST_DISTRIBUTION_KV)).sum() / np.sqrt(3)
    load_kw = feeder.loads.kva.sum().real
    if not amps:
        yield "the feeder has no load"
        return
    if amps < _LEAST_AMPS:
        yield f"the whole feeder carries {load_kw:.3g} kW; check that its loads are not in MW or per unit"
        return
    if not flow.converged[0]:
        return
    vm_pu = flow.phase_vm_pu[0]
    carried_kva = max(abs(feeder.loads.kva).sum(), abs(feeder.injections.kva).sum())
    loss_kw = flow.series_loss_kw[0]
    share = loss_kw / carried_kva
    check = "check the nominal voltage, and the units of the impedances (ohms or per unit) and the loads"
    if not _VOLTAGES_PU[0] <= vm_pu.min() <= vm_pu.max() <= _VOLTAGES_PU[1]:
        yield f"as saved, its voltages are {vm_pu.min():.3f} to {vm_pu.max():.3f} pu; {check}"
    elif share > _LOSS_SHARES[1] or (from_tables and share < _LOSS_SHARES[0]):
        yield f"as saved, it loses {loss_kw:.3g} kW in carrying {carried_kva:,.0f} kVA; {check}"
