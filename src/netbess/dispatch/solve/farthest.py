"""Tangents along each battery's range and at its ends, where a proof about its directions needs them."""

from collections.abc import Iterator

import numpy as np

from netbess.arrays import Floats
from netbess.dispatch.linearise.coupling import Coupling, Point, Watch
from netbess.dispatch.linearise.room import SIGNS, ratings_kw
from netbess.dispatch.linearise.tangents import Tangents
from netbess.dispatch.solve.refine import Refiner
from netbess.dispatch.tolerances import REACH_STEPS, REACHED_SHARE, SHARES_OF_THE_WAY


def farthest_tangents(
    coupling: Coupling, refiner: Refiner, start: Point, room_kw: Floats, upper: Floats
) -> Iterator[Tangents]:
    """Yield the tangents where each battery, going each way from a point, meets a limit or its rating.

    The loss's on the way follow. Without them a relaxation takes steps of equal price for alike, and proposes
    one way after another of sharing the charge among them.
    """
    count, stores = len(coupling.window), coupling.program.handles.stores
    ratings = ratings_kw(coupling, upper)
    room = np.minimum(room_kw, ratings)
    for number, way in np.ndindex(room.shape[:2]):
        store, sign, most_kw = stores[number], SIGNS[way], ratings[number, way]
        control, point, x = coupling.variables.index(store.kw), start, start.x.copy()
        x[store.kw.columns] = sign * room[number, way]
        watches: set[Watch] = set()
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
            x[store.kw.columns] = np.clip(store.kw.at(x) - sign * back_kw, -most_kw, most_kw)
            if (np.abs(store.kw.at(x) - store.kw.at(point.x)) <= REACHED_SHARE * most_kw).all():
                break
        yield tangents
        for share in SHARES_OF_THE_WAY:
            voltage = start.flow.voltage + share * (point.flow.voltage - start.flow.voltage)
            if between := coupling.flow(start.x + share * (point.x - start.x), voltage):
                yield Tangents(coupling, between, ())
