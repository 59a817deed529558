"""A few weighted days that stand for a long series.

The days that stress the limits stand for themselves. The rest are clustered, and a real day stands for each
cluster, since a mean day has a flatter price. The weights are then moved as little as will make the chosen
days add up to the whole series' energy, cost and worth to a battery.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # it loads each of its parts on first use

from netbess.arrays import Bools, Floats, Ints
from netbess.series.arbitrage import arbitrage

# Hours of storage, round-trip efficiency, and the cost of wear as a share of the mean price.
_BATTERIES = ((1, 0.88, 0), (2, 0.9, 0), (4, 0.85, 0), (7, 0.75, 0), (2, 0.9, 0.25), (3, 0.9, 0.6))
_SLOTS = 24  # of a day's shape
_SUSTAINED_H = 4
_SHAVED_H = (0, 2, 4, 8, 24)  # the widths of peak that batteries of growing size cut off
_WHOLE_DAY_H = 23
_CANDIDATES = 8  # the days nearest a cluster's mean, of which one stands for it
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
    paid: Floats | None = None,
    month: Ints | None = None,
    also: Sequence[int] = (),
) -> list[Day]:
    """Return `count` days in order of time, or every day for 0. Their weighted hours are the series'.

    All arrays are by step. `others` is (step, column): anything else that varies, such as each load class
    and each plant. `paid` is likewise: further prices, whose sums the days must give too.
    With `month`, as under a demand charge, each month's peak days come on top of `count`.
    So do the days of `also`, which count from 0.
    """
    starts = np.r_[0, np.flatnonzero(np.diff(day)) + 1]
    stops = np.r_[starts[1:], len(day)]
    if not 0 < count < len(starts):
        return [Day(int(start), int(stop), 1.0) for start, stop in zip(starts, stops, strict=True)]
    hours = (stops - starts) * step_h
    net_kw = load_kw - renewable_kw
    extra = [] if others is None else _varying(others)
    prices = [] if paid is None else [column for column in paid.clip(min=0).T if np.ptp(column) > 0]
    level = np.abs(price).mean()
    earned = [arbitrage(price, starts, step_h, size, trip, wear * level) for size, trip, wear in _BATTERIES]
    worth = np.column_stack([by_day for by_day, _ in earned])

    peaks_kw = (np.maximum.reduceat(net_kw, starts), _sustained(net_kw, starts, step_h))
    highest = [np.maximum.reduceat(series, starts) for series in (-net_kw, load_kw, *extra)]
    stresses = [peaks_kw[0], *highest[:2], peaks_kw[1], *highest[2:]]
    alone = list(dict.fromkeys(int(by_day.argmax()) for by_day in stresses if np.ptp(by_day) > 0))
    alone = alone[: min(count - 1, max(2, count // 3))]
    clusters = count - len(alone)
    alone += also
    if month is not None:
        for days in (np.flatnonzero(month[starts] == one) for one in np.unique(month[starts])):
            alone += [int(days[by_day[days].argmax()]) for by_day in peaks_kw]

    rest = np.setdiff1d(np.flatnonzero(hours >= _WHOLE_DAY_H), alone)
    features = [_shape(series, starts, stops) for series in (price, net_kw, load_kw)]
    features += [_shape(column, starts, stops) / np.sqrt(len(extra)) for column in extra]
    features += [_shape(column, starts, stops) / np.sqrt(len(prices)) for column in prices]
    features.append(2 * _scaled(worth))
    groups = [rest[rows] for rows in _clusters(np.hstack(features)[rest], clusters)]
    groups += [np.array([one]) for one in np.unique(alone)]

    sums = (price, load_kw, renewable_kw, net_kw**2, price * load_kw, price * renewable_kw, *prices)
    daily = np.column_stack([worth, hours, *(np.add.reduceat(series, starts) for series in sums)])
    # A day on its own may sell in the morning what it buys that night, which a replay can't.
    totals = np.r_[[in_a_row for _, in_a_row in earned], daily.sum(axis=0)[len(earned) :]]
    size = np.abs(daily).sum(axis=0)
    pull = np.divide(_MATCH, size, out=np.zeros_like(size), where=size > 0)
    chosen, weights = _matched(groups, pull * daily, pull * totals)
    weights *= hours.sum() / (weights @ hours[chosen])
    return [
        Day(int(starts[chosen[at]]), int(stops[chosen[at]]), float(weights[at])) for at in chosen.argsort()
    ]


def peak_days(net_kw: Floats, within: Bools, day: Ints, month: Ints, step_h: float) -> list[int]:
    """Return the days, counted from 0, that set each month's peak in the steps `within` a period.

    A store of E kWh cuts a day's k highest steps to their mean less E / (k · h). So whatever its size, the
    day that stops it has the highest such mean for some k.
    """
    starts = np.r_[0, np.flatnonzero(np.diff(day)) + 1]
    widths = [max(1, round(hours / step_h)) for hours in _SHAVED_H]
    days = np.split(np.maximum(net_kw, 0) * within, starts[1:])
    sums = np.array([[np.sort(one)[-width:].sum() for width in widths] for one in days])
    found: list[int] = []
    for one in np.unique(month[starts]):
        billed = np.flatnonzero((month[starts] == one) & np.logical_or.reduceat(within, starts))
        found += billed[sums[billed].argmax(axis=0)].tolist() if len(billed) else []
    return found


def _varying(columns: Floats) -> list[Floats]:
    """Return the columns that vary, each once and sorted. `np.unique` is slow on long ones."""
    distinct = {tuple(column.tolist()) for column in columns.T if np.ptp(column) > 0}
    return [np.array(column) for column in sorted(distinct)]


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


def _clusters(features: Floats, count: int) -> list[Ints]:
    """Return the rows of each of Ward's clusters, those nearest its mean first."""
    if len(features) <= count:
        return [np.array([row]) for row in range(len(features))]
    labels = scipy.cluster.hierarchy.fcluster(scipy.cluster.hierarchy.ward(features), count, "maxclust")
    groups = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    distances = (np.square(features[rows] - features[rows].mean(axis=0)).sum(axis=1) for rows in groups)
    return [rows[distance.argsort(kind="stable")] for rows, distance in zip(groups, distances, strict=True)]


def _matched(groups: list[Ints], daily: Floats, totals: Floats) -> tuple[Ints, Floats]:
    """Return a typical day of each group, and weights near the groups' sizes, that give the totals."""
    chosen, sizes = np.array([days[0] for days in groups]), np.array([len(days) for days in groups])
    for at in np.tile(np.argsort(-sizes, kind="stable"), 2):
        typical = groups[at][:_CANDIDATES]
        errors = sizes @ daily[chosen] + sizes[at] * (daily[typical] - daily[chosen[at]]) - totals
        chosen[at] = typical[np.square(errors).sum(axis=1).argmin()]
    moves = np.diag(1 / np.sqrt(sizes * sizes.sum()))
    matrix, wanted = np.vstack([daily[chosen].T, moves]), np.r_[totals, moves @ sizes]
    above_one, _ = scipy.optimize.nnls(matrix, wanted - matrix.sum(axis=1), maxiter=100 * len(groups))
    return chosen, 1 + above_one
