"""A measure of each day's price spread, by which days are compared. No reported figure comes from it."""

import numpy as np

from netbess.arrays import Floats, Ints

_FINEST_STEP_H = 0.25


def daily_arbitrage(
    price: Floats, starts: Ints, step_h: float, hours: float, round_trip: float, wear_per_kwh: float = 0.0
) -> Floats:
    """Return what 1 kW with `hours` of storage earns on each day, ending in the charge that it began with."""
    days = np.split(price, starts[1:])
    merged = max(1, int(_FINEST_STEP_H / step_h))
    prices = np.full((len(days), -(-max(map(len, days)) // merged) * merged), np.nan)
    for row, one in zip(prices, days, strict=True):
        row[: len(one)] = one
    prices = prices.reshape(len(days), -1, merged).mean(axis=2)
    levels = max(1, round(hours / (step_h * merged)))
    kwh, one_way = min(hours, step_h * merged), np.sqrt(round_trip)
    # best[day, first level, present level]; fmax passes over the NaN that pads a short day.
    best = np.tile(np.where(np.eye(levels + 1), 0.0, -np.inf), (len(days), 1, 1))
    for money in kwh * prices.T[:, :, None, None]:
        charged, discharged = (
            best[..., :-1] - money / one_way,
            best[..., 1:] + (money - kwh * wear_per_kwh) * one_way,
        )
        best[..., 1:] = np.fmax(best[..., 1:], charged)
        best[..., :-1] = np.fmax(best[..., :-1], discharged)
    return best.diagonal(axis1=1, axis2=2).max(axis=1)
