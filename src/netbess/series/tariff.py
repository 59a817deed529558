"""Time-of-use periods as values by step."""

from collections.abc import Iterable, Sequence
from typing import Protocol

import numpy as np

from netbess.arrays import Floats, Ints
from netbess.errors import InputError


class Period(Protocol):
    @property
    def value(self) -> float: ...
    @property
    def hours(self) -> tuple[float, float]: ...  # from (included) to (excluded); may run over midnight
    @property
    def weekdays(self) -> Sequence[int] | None: ...  # 1 is Monday
    @property
    def months(self) -> Sequence[int] | None: ...


def tariff_values(
    default: float,
    periods: Iterable[Period],
    *,
    hour: Floats,
    step_h: float,
    weekday: Ints | None = None,
    month: Ints | None = None,
) -> Floats:
    """Return a tariff's mean over each step, given the local clock and calendar at the step's start.

    A later period overrides an earlier one. Hours after midnight go by the day on which they fall.
    """
    periods = list(periods)
    edges = np.unique([0.0, 24.0, *(edge for period in periods for edge in period.hours)])
    values = np.full((len(hour), len(edges) - 1), float(default))  # (step, part of the day)
    for period in periods:
        start, stop = period.hours
        after, before = edges[:-1] >= start, edges[:-1] < stop
        parts = after & before if start < stop else after | before
        days = _among(weekday, period.weekdays, "weekdays") & _among(month, period.months, "months")
        values = np.where(np.reshape(days, (-1, 1)) & parts, period.value, values)
    overlap_h = sum(
        np.diff(np.clip(edges + midnight, hour[:, None], hour[:, None] + step_h)) for midnight in (0, 24)
    )
    return (values * (overlap_h / np.sum(overlap_h, axis=1, keepdims=True))).sum(axis=1)


def _among(by_step: Ints | None, chosen: Sequence[int] | None, key: str) -> np.ndarray:
    if chosen is None:
        return np.array(True)
    if by_step is None:
        raise InputError(f"a period with {key} needs dates; use a dated series or set [horizon] start_date")
    return np.isin(by_step, chosen)
