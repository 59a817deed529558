"""Which buses lie behind a service transformer: one from above 1 kV to below it."""

import numpy as np
import scipy

from netbess.arrays import Floats, Ints
from netbess.feeder.model import Feeder

_LOW_VOLTAGE_KV = 1.0


def secondaries(feeder: Feeder, bus_kv: Floats) -> Ints:
    """Return, by bus, the number of the low-voltage network that it is part of, or -1.

    One that has a source of its own is the feeder itself, and lies behind no transformer.
    """
    low = bus_kv < _LOW_VOLTAGE_KV
    if not low.any():
        return np.full(len(low), -1)
    ends = [
        [feeder.position[one], feeder.position[other]]
        for one, other in feeder.branches.buses
        if one in feeder.position and other in feeder.position
    ]
    pairs = np.array(ends, np.intp).reshape(-1, 2)
    one, other = feeder.node[pairs[low[pairs].all(axis=1)]].T
    links = scipy.sparse.coo_array((np.ones(len(one)), (one, other)), shape=(feeder.node_count,) * 2)
    numbers = scipy.sparse.csgraph.connected_components(links, directed=False)[1][feeder.node]
    return np.where(low & ~np.isin(numbers, numbers[feeder.is_slack]), numbers, -1)
