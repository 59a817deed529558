"""A schedule under audit, and what the audit asks of each kind of device."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netbess.arrays import Complexes, Floats
from netbess.audit.fleet import Commitment, commitment_of
from netbess.audit.ledger import Ledger
from netbess.audit.ride_through import Ride, ride_through
from netbess.core.candidate import Candidate, Store, stores_of
from netbess.core.schedule import Schedule
from netbess.core.window import Window
from netbess.feeder.model import BusId

Columns = dict[str, NDArray[Any]]
Injected = tuple[BusId | None, Complexes]  # a bus, and the kW + j kvar into it by step


@dataclass(frozen=True, eq=False)
class Case:
    window: Window
    candidate: Candidate
    schedule: Schedule

    @cached_property
    def commitment(self) -> Commitment:
        return commitment_of(self.window, self.schedule)

    @cached_property
    def stores(self) -> tuple[Store, ...]:
        return stores_of(self.window.site.settings, self.candidate)

    @cached_property
    def before_kwh(self) -> Floats:
        """(step, store): the charge at the start of the step."""
        before_kwh = np.roll(self.schedule.stored_kwh, 1, axis=0)
        before_kwh[[span.start for span in self.window.spans]] = self.schedule.start_kwh
        return before_kwh

    @cached_property
    def ride(self) -> Ride:
        """How an outage from the start of each step goes."""
        return ride_through(self.window.site, self.stores, self.window.positions, self.before_kwh)


class Twin:
    """One kind of device, written a second time and apart from the formulation. Override what it has."""

    def injections(self, case: Case) -> list[Injected]:
        return []

    def reserve_kw(self, case: Case) -> Floats | float:
        """Return the spinning reserve that it holds, by step."""
        return 0.0

    def check(self, ledger: Ledger, case: Case) -> None:
        """Record the limits of its own that the schedule breaks."""

    def costs_per_day(self, case: Case) -> dict[str, float]:
        """Return its parts of the operating cost. Parts of the same name are summed over the devices."""
        return {}

    def columns(self, case: Case) -> Columns:
        """Return its columns of schedule.csv."""
        return {}
