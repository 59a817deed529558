"""The limits of the feeder and the grid that a schedule breaks, by place and year."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from netbess.arrays import Floats, Ints
from netbess.audit.ledger import Ledger
from netbess.audit.network import check_network
from netbess.audit.supply import check_supply
from netbess.core.breaches import KINDS, Breach, places_of
from netbess.core.candidate import Candidate
from netbess.core.schedule import Schedule
from netbess.core.window import Window


class PlaceLedger(Ledger):
    """Keeps the worst of each place too."""

    def __init__(self, window: Window) -> None:
        super().__init__()
        self._window = window
        self._places: dict[str, Ints] = {}
        self._found: dict[tuple[str, int, int], Breach] = {}

    def breaches(self) -> tuple[Breach, ...]:
        return tuple(self._found.values())

    def check(
        self,
        limit: str,
        excess: Floats,
        tolerance: Floats | float,
        scale: Floats | float,
        describe: Callable[..., str],
        steps: Ints | None = None,
        bound: Floats | float = np.nan,
    ) -> None:
        super().check(limit, excess, tolerance, scale, describe, steps)
        if limit not in KINDS or not (excess > 0).any():
            return
        window = self._window
        if limit not in self._places:
            self._places[limit] = places_of(window.site.feeder, limit).of
        steps = np.arange(len(window)) if steps is None else steps
        over, broken, bounds = (
            np.broadcast_to(each, excess.shape).reshape(len(steps), -1)
            for each in (np.fmax(excess, 0), excess > tolerance, bound)
        )
        for year in np.unique(years := window.steps.year[steps]).tolist():
            rows = np.flatnonzero(years == year)
            columns = np.flatnonzero(over[rows].any(axis=0))
            places, firsts = np.unique(self._places[limit][columns], return_index=True)
            for place, own in zip(places.tolist(), np.split(columns, firsts[1:]), strict=False):
                cells = np.ix_(rows, own)
                row, column = divmod(int(over[cells].argmax()), len(own))
                worst = rows[row], own[column]
                hours = float(window.hours[steps[rows]] @ broken[cells].any(axis=1))
                step = int(window.positions[steps[worst[0]]])
                self._add(Breach(limit, place, year, step, float(bounds[worst]), float(over[worst]), hours))

    def _add(self, breach: Breach) -> None:
        key = breach.limit, breach.place, breach.year
        if known := self._found.get(key):
            worse = max(known, breach, key=lambda one: one.excess)
            breach = replace(worse, hours=known.hours + breach.hours)
        self._found[key] = breach


def breaches_of(window: Window, candidate: Candidate, schedule: Schedule) -> tuple[Breach, ...]:
    """Return the breaches of any schedule. Those of the baseline are among its figures already."""
    ledger = PlaceLedger(window)
    with np.errstate(invalid="ignore"):
        balance = check_network(ledger, window, candidate, schedule)
        check_supply(ledger, window, schedule, balance.grid_kva, np.zeros(len(window)))
    return ledger.breaches()
