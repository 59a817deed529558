"""A few weighted days that stand for a long series.

The days that stress the limits stand for themselves. The rest are clustered, and a real day stands for each
cluster, since a mean day has a flatter price. The weights are then moved as little as will make the chosen
days add up to the whole series' energy, cost and worth to a battery.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.cluster import hierarchy

from netbess.arrays import Floats, Ints
from netbess.series.arbitrage import daily_arbitrage

# Hours of storage, round-trip efficiency, and the cost of wear as a share of the mean price.
_BATTERIES = ((1, 0.88, 0), (2, 0.9, 0), (4, 0.85, 0), (7, 0.75, 0), (2, 0.9, 0.25), (3, 0.9, 0.6))
_SLOTS = 24  # of a day's shape
_SUSTAINED_H = 4
_WHOLE_DAY_H = 23
_MATCH = 30.0  # how much more a total's error counts than a weight's move


@dataclass(frozen=True)
class Day:
    """Steps `start` to `stop`, which count `weight` times."""

    start: int
    stop: int
    weight: float


def representative_days(
    count: int,
    *,
    day: Ints,
    step_h: float,
    price: Floats,
    load_kw: Floats,
    renewable_kw: Floats,
    others: Floats | None = None,
    month: Ints | None = None,
) -> list[Day]:
    """Return `count` days in order of time, or every day for 0. Their weighted hours are the series'.

    All arrays are by step. `others` is (step, column): anything else that varies, such as each load class
    and each plant. With `month`, as under a demand charge, each month's peak days come on top of `count`.
    """
    starts = np.r_[0, np.flatnonzero(np.diff(day)) + 1]
    stops = np.r_[starts[1:], len(day)]
    if not 0 < count < len(starts):
        return [Day(int(start), int(stop), 1.0) for start, stop in zip(starts, stops, strict=True)]
    hours = (stops - starts) * step_h
    net_kw = load_kw - renewable_kw
    extra = [] if others is None else [column for column in np.unique(others, axis=1).T if np.ptp(column) > 0]
    level = np.abs(price).mean()
    worth = np.column_stack(
        [daily_arbitrage(price, starts, step_h, size, trip, wear * level) for size, trip, wear in _BATTERIES]
    )

    sustained_kw = _sustained(net_kw, starts, step_h)
    peak_kw = np.maximum.reduceat(net_kw, starts)
    stresses = [peak_kw, -np.minimum.reduceat(net_kw, starts), np.maximum.reduceat(load_kw, starts)]
    stresses += [sustained_kw, *(np.maximum.reduceat(column, starts) for column in extra)]
    alone = list(dict.fromkeys(int(by_day.argmax()) for by_day in stresses if np.ptp(by_day) > 0))
    alone = alone[: min(count - 1, max(2, count // 3))]
    clusters = count - len(alone)
    if month is not None:
        for days in (np.flatnonzero(month[starts] == one) for one in np.unique(month[starts])):
            alone += [int(days[by_day[days].argmax()]) for by_day in (peak_kw, sustained_kw)]

    rest = np.setdiff1d(np.flatnonzero(hours >= _WHOLE_DAY_H), alone)
    features = [_shape(series, starts, stops) for series in (price, net_kw, load_kw)]
    features += [_shape(column, starts, stops) / np.sqrt(len(extra)) for column in extra]
    features.append(2 * _scaled(worth))
    weights = np.zeros(len(starts))
    weights[alone] = 1.0
    for members, medoid in _clusters(np.hstack(features)[rest], clusters):
        weights[rest[medoid]] = len(members)

    chosen = np.flatnonzero(weights)
    sums = (price, load_kw, renewable_kw, net_kw**2, price * load_kw, price * renewable_kw)
    totals = np.column_stack([hours, worth, *(np.add.reduceat(series, starts) for series in sums)])
    weights = _calibrated(weights[chosen], totals, chosen)
    weights *= hours.sum() / (weights @ hours[chosen])
    return [Day(int(starts[at]), int(stops[at]), float(w)) for at, w in zip(chosen, weights, strict=True)]


def _sustained(values: Floats, starts: Ints, step_h: float) -> Floats:
    """Return each day's highest mean over a few hours: the peak that empties a battery."""
    width = max(1, round(_SUSTAINED_H / step_h))
    days = np.split(values, starts[1:])
    return np.array([np.convolve(one, np.ones(width) / width, "valid").max() for one in days])


def _shape(values: Floats, starts: Ints, stops: Ints) -> Floats:
    """Return (day, slot) means, so that days of any length can be compared."""
    edges = np.linspace(starts, stops, _SLOTS + 1, axis=1)
    running = np.interp(edges, np.arange(len(values) + 1), np.r_[0, np.cumsum(values - values[0])])
    return _scaled(np.diff(running) / np.diff(edges))


def _scaled(features: Floats) -> Floats:
    """Give a block of features a total variance of 1 from day to day, or 0 if every day is alike."""
    spread = np.sqrt(features.var(axis=0).sum())
    return features / spread if spread > 1e-9 * np.abs(features).max() else np.zeros_like(features)


def _clusters(features: Floats, count: int) -> list[tuple[Ints, int]]:
    """Return Ward's clusters, each with the member that is nearest its mean."""
    if len(features) <= count:
        return [(np.array([row]), row) for row in range(len(features))]
    labels = hierarchy.fcluster(hierarchy.ward(features), count, "maxclust")
    groups = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    return [
        (rows, int(rows[np.square(features[rows] - features[rows].mean(axis=0)).sum(axis=1).argmin()]))
        for rows in groups
    ]


def _calibrated(weights: Floats, totals: Floats, chosen: Ints) -> Floats:
    """Return weights near the given ones, and at least 1, under which the chosen days give the totals."""
    size = np.abs(totals).sum(axis=0)
    shares = totals[:, size > 0] / size[size > 0]
    moves = np.diag(1 / np.sqrt(weights * weights.sum()))
    matrix = np.vstack([_MATCH * shares[chosen].T, moves])
    wanted = np.r_[_MATCH * shares.sum(axis=0), moves @ weights]
    return 1 + optimize.nnls(matrix, wanted - matrix.sum(axis=1), maxiter=100 * len(weights))[0]
