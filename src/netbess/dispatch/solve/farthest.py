"""Tangents along each battery's range and at its ends, where a proof about its directions needs them."""

from collections.abc import Iterator

import numpy as np

from netbess.arrays import Floats
from netbess.dispatch.formulation.model import Variables, columns_of
from netbess.dispatch.linearise.coupling import Coupling, Point, Watch
from netbess.dispatch.linearise.room import SIGNS, ratings_kw
from netbess.dispatch.linearise.tangents import Tangents
from netbess.dispatch.solve.refine import Refiner
from netbess.dispatch.tolerances import KVAR_ASIDE, REACH_STEPS, REACHED_SHARE, SHARES_OF_THE_WAY


def farthest_tangents(
    coupling: Coupling, refiner: Refiner, start: Point, room_kw: Floats, upper: Floats
) -> Iterator[Tangents]:
    """Yield the tangents where each battery, going each way from a point, meets a limit or its rating.

    The loss's on the way follow. Without them a relaxation takes steps of equal price for alike, and proposes
    one way after another of sharing the charge among them. A limit curves with kvar, so a battery that gives
    kvar also goes there with more of it, and with less.
    """
    stores, ratings = coupling.program.handles.stores, ratings_kw(coupling, upper)
    room, kvars = np.minimum(room_kw, ratings), columns_of(filter(None, (one.kvar for one in stores)))
    if len(kvars) and coupling.program.penalty(start.x):  # its kvar is then anywhere
        x = start.x.copy()
        x[kvars] = 0
        start = refiner.approach(start, x)[0] or start
    for number, way in np.ndindex(room.shape[:2]):
        store, x = stores[number], start.x.copy()
        x[store.kw.columns] = SIGNS[way] * room[number, way]
        going = store.kw, SIGNS[way], ratings[number, way]
        yield (tangents := _at_the_end(refiner, start, x, *going))
        end = tangents.point
        for share in SHARES_OF_THE_WAY:
            voltage = start.flow.voltage + share * (end.flow.voltage - start.flow.voltage)
            if between := coupling.flow(start.x + share * (end.x - start.x), voltage):
                yield Tangents(coupling, between, ())
        if not store.kvar:
            continue
        for sign in SIGNS:
            x = end.x.copy()
            x[store.kvar.columns] += sign * KVAR_ASIDE * room[number].mean(axis=0)
            yield _at_the_end(refiner, end, x, *going)


def _at_the_end(
    refiner: Refiner, point: Point, x: Floats, kw: Variables, sign: int, most_kw: Floats
) -> Tangents:
    """Go from a point to x, and from there by Newton's method on a battery's kW to the nearest limit."""
    coupling, watches = refiner.coupling, set[Watch]()
    count, control = len(coupling.window), coupling.variables.index(kw)
    for _ in range(REACH_STEPS):
        point = refiner.approach(point, x)[0] or point
        watches |= {watch for watch in coupling.watches(point) if len(watch.elements) == 1}
        tangents, x = Tangents(coupling, point, watches), point.x.copy()
        rows = np.arange(tangents.watched.start, tangents.watched.stop)
        rows = rows[(sign * tangents.slope[rows, control] > 0) & (tangents.steps[rows] < count)]
        back_kw = np.full(count, -np.inf)
        np.maximum.at(
            back_kw, tangents.steps[rows], sign * tangents.value[rows] / tangents.slope[rows, control]
        )
        x[kw.columns] = np.clip(kw.at(x) - sign * back_kw, -most_kw, most_kw)
        if (np.abs(kw.at(x) - kw.at(point.x)) <= REACHED_SHARE * most_kw).all():
            break
    return tangents
