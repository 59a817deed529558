"""How far the feeder lets each battery go in each step, with the other controls held.

A battery that is large for its feeder meets a limit in most steps. Refinement alone finds those steps a few
at a time, since it watches only the limits that are near. So each move stops just past the next limit.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netbess.arrays import Complexes, Floats, Ints
from netbess.dispatch.linearise.coupling import Coupling, Point
from netbess.dispatch.program import columns_of
from netbess.dispatch.tolerances import KVAR_ROOM_SHARE, NEAR_ROOM, ROOM_MARGIN, ROOM_SECANTS, SLIP
from netbess.feeder.demand import Injection
from netbess.feeder.sensitivity import Sensitivity

SIGNS = (-1, 1)  # of a battery's output: charging, and discharging


class Stops(NamedTuple):
    """Where a move of some columns ends at the latest, (way, column)."""

    columns: Ints
    room: Floats

    @staticmethod
    def of(coupling: Coupling, room_kw: Floats) -> "Stops":
        """A tangent hides how a loading curves with kvar, so a battery's kvar has stops too."""
        stores = coupling.program.handles.stores
        reactive = [number for number, store in enumerate(stores) if store.kvar]
        kvar = KVAR_ROOM_SHARE * room_kw[reactive].mean(axis=1, keepdims=True).repeat(2, axis=1)
        columns = columns_of(filter(None, [*(one.kw for one in stores), *(one.kvar for one in stores)]))
        return Stops(columns, np.concatenate([room_kw, kvar]).swapaxes(0, 1).reshape(2, len(columns)))

    def ahead_of(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the bounds on the next move. Near a stop, the limits' own rows take its place."""
        if not len(self.columns):
            return self.room[0], self.room[1]
        near = np.outer(SIGNS, x[self.columns]) >= NEAR_ROOM * self.room - SLIP
        below, above = np.where(near, np.inf, self.room)
        return -below, above


def ratings_kw(coupling: Coupling, upper: Floats) -> Floats:
    """Return the most power, (store, way, step)."""
    stores = coupling.program.handles.stores
    ways = [(store.charge_kw.at(upper), store.discharge_kw.at(upper)) for store in stores]
    return np.array(ways).reshape(-1, 2, len(coupling.window))


def room_kw(coupling: Coupling, point: Point) -> Floats:
    """Estimate the same within the feeder's limits, a little too high; inf where the rating comes first.

    The batteries rest at the point. The voltages are taken to be linear in their power, so no flow is needed.
    """
    room, flow = ratings_kw(coupling, coupling.program.upper), point.flow
    by_unit, sensitivity = coupling.outlets.inject(np.diag(coupling.kva)), Sensitivity(flow)
    for store, own in zip(coupling.program.handles.stores, room, strict=True):
        kva = np.broadcast_to(by_unit[coupling.variables.index(store.kw)], flow.voltage.shape)
        volts = sensitivity.response(kva[None]).relative[0] * flow.voltage
        for sign, most_kw in zip(SIGNS, own, strict=True):
            found_kw = _to_a_limit(coupling, point, sign * kva, sign * volts, most_kw[coupling.step_of])
            most_kw[:] = np.where(found_kw[: len(most_kw)] < most_kw, found_kw[: len(most_kw)], np.inf)
    return room


def _to_a_limit(
    coupling: Coupling, point: Point, kva: Complexes, volts: Complexes, most_kw: Floats
) -> Floats:
    """Come back by secants, until no limit is worse than at the point. Each kW adds `kva` and `volts`."""
    flow = point.flow
    ports = np.union1d(flow.injection.ports, np.flatnonzero(kva[0]))
    injected_kva, kva = flow.injection.by_port(flow.feeder.port_count)[:, ports], kva[:, ports]
    allowed = dict(zip(coupling.limits, (np.maximum(each, 0) for each in point.excess), strict=True))

    def excess_at(kw: Floats) -> Floats:
        moved = replace(
            flow,
            voltage=flow.voltage + kw[:, None] * volts,
            injection=Injection(ports, injected_kva + kw[:, None] * kva),
            sums=None,
        )
        by_limit = [(limit.excess(moved) - most).max(axis=1) for limit, most in allowed.items()]
        return np.asarray(np.max([np.full(len(kw), -np.inf), *by_limit], axis=0))

    before_kw, before = most_kw, excess_at(most_kw)
    if not (over := before > 0).any():
        return most_kw
    kw = most_kw * np.where(over, 0.75, 1)
    for _ in range(ROOM_SECANTS):
        excess = excess_at(kw)
        fall = before - excess
        back_kw = np.divide(excess * (before_kw - kw), fall, out=np.zeros(len(kw)), where=fall != 0)
        before_kw, before, kw = kw, excess, np.clip(kw - back_kw, 0, most_kw)
    return kw * (1 + ROOM_MARGIN)
