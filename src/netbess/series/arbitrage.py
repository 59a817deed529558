"""A measure of each day's price spread, by which days are compared. No reported figure comes from it."""

from functools import reduce

import numpy as np

from netbess.arrays import Floats, Ints

_FINEST_STEP_H = 0.25


def arbitrage(
    price: Floats, starts: Ints, step_h: float, hours: float, round_trip: float, wear_per_kwh: float = 0.0
) -> tuple[Floats, float]:
    """Return what 1 kW with `hours` of storage earns on each day alone, and through all of them in a row.

    Either way it ends in the charge that it began with.
    """
    days = np.split(price, starts[1:])
    merged = max(1, int(_FINEST_STEP_H / step_h))
    prices = np.full((len(days), -(-max(map(len, days)) // merged) * merged), np.nan)
    for row, one in zip(prices, days, strict=True):
        row[: len(one)] = one
    prices = prices.reshape(len(days), -1, merged).mean(axis=2)
    levels = max(1, round(hours / (step_h * merged)))
    kwh, one_way = min(hours, step_h * merged), np.sqrt(round_trip)
    # best[present level, first level, day]; fmax passes over the NaN that pads a short day.
    best = np.tile(np.where(np.eye(levels + 1), 0.0, -np.inf)[:, :, None], len(days))
    for money in np.ascontiguousarray(kwh * prices.T):
        charged, discharged = best[:-1] - money / one_way, best[1:] + (money - kwh * wear_per_kwh) * one_way
        np.fmax(best[1:], charged, out=best[1:])
        np.fmax(best[:-1], discharged, out=best[:-1])
    in_a_row = reduce(lambda before, day: (before[:, :, None] + day).max(axis=1), best.T.copy())
    return best.diagonal().max(axis=1), float(in_a_row.diagonal().max())
