"""A study resolved into arrays: all that a worker needs, with no pandas and no pandapower."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netbess.arrays import Bools, Floats, Ints
from netbess.cache import Cache
from netbess.core.breaches import Easing
from netbess.feeder.model import BusId, Feeder
from netbess.feeder.upgrades import Scalings
from netbess.schema.settings import Pv, Settings, Wind


@dataclass(frozen=True, eq=False)
class Steps:
    """Everything that varies in time. The first axis is the step."""

    time: NDArray[np.str_]  # for tables: ISO 8601 with its offset, or "18:00" where the series have no dates
    label: NDArray[np.str_]  # for messages: "18:00", "2024-03-05 18:00", "18:00 in year 3"
    day: Ints  # counts up from 0; daily caps and the day-by-day replay go by it
    month: Ints  # position in Site.month_share
    year: Ints  # of the planning horizon, from 0
    calendar_month: Ints  # of the series: 12 · its year + its month, with January as 0
    price_per_kwh: Floats  # 0 on an island
    export_price_per_kwh: Floats
    profiles: Floats  # (step, column): the multipliers that the feeder's loads and injections point to
    load_kw: Floats  # the whole load at nominal voltage
    available_kw: Floats  # (step, plant), in the order of Site.renewables
    fuel_price_per_kwh: Floats  # (step, generator), for each kWh of fuel
    efficiency: Floats  # (step, generator)
    in_charge_period: Bools  # (step, charge of [[grid.demand_charge]])
    service_price_per_kw_h: Floats  # (step, service)
    service_block: Ints  # (step, service): it changes where a block begins

    def __len__(self) -> int:
        return len(self.time)

    def take(self, steps: Ints | slice) -> "Steps":
        parts: dict[str, Any] = {each.name: getattr(self, each.name)[steps] for each in fields(self)}
        return Steps(**parts)


@dataclass(frozen=True, eq=False)
class Limits:
    """The network's and the grid's limits, with defaults applied. One that doesn't bind is infinite."""

    min_vm_pu: Floats  # by phase of `Feeder.phases`, so by bus if it is balanced; -inf where none holds
    max_vm_pu: Floats  # likewise
    max_loading_percent: Floats | float  # by branch if the file's own are held
    max_branch_kva: Floats  # by branch, at either end
    max_angle_degree: float
    max_import_kw: float  # these three are 0 on an island
    max_export_kw: float
    max_grid_kvar: float
    saved_kvar: tuple[float, float] = (-np.inf, np.inf)  # the range that the network's file gives its grid
    max_unbalance: Floats | None = None  # by three-phase bus
    # By limit and by what it is checked for: whether it is a default or the file's, and not the study's own.
    unstated: Mapping[str, Bools] = field(default_factory=dict)
    secondary: Ints = field(default_factory=lambda: np.full(1, -1))  # by bus: see `secondaries`

    @property
    def grid_kvar(self) -> tuple[float, float]:
        """The least and the most that may be drawn from the grid."""
        return max(-self.max_grid_kvar, self.saved_kvar[0]), min(self.max_grid_kvar, self.saved_kvar[1])


@dataclass(frozen=True)
class Period:
    """Steps `start` to `stop` of the horizon, scheduled in one piece."""

    start: int
    stop: int
    weight: float = 1.0  # how many times it counts
    cyclic: bool = False  # it ends in the charge and commitment that it began with, both free


@dataclass(frozen=True, eq=False)
class Site:
    """What is scheduled, where, and over which steps."""

    settings: Settings  # series given as objects are replaced by short descriptions
    feeder: Feeder  # with the study's load classes applied; `single_bus()` if there is no network
    limits: Limits
    step_h: float
    steps: Steps  # the whole horizon
    month_share: Floats  # by month: the share of a monthly demand charge that it pays
    periods: tuple[Period, ...]  # what a sweep schedules
    battery_buses: tuple[BusId | None, ...]  # empty with no battery; (1,) with no network
    battery_sizes: tuple[tuple[float, float], ...]  # kWh and kW, ascending
    easing: Easing = field(default_factory=dict)  # where breaches of the baseline are set aside
    reinforced: Mapping[Scalings, Feeder] | None = None  # a three-phase feeder under each set of upgrades
    extend: Callable[[Any], object] | None = None  # the caller's, which is given each Pyomo model
    cache: Cache = field(default_factory=Cache, repr=False)  # shared with the sites made from this one

    @property
    def networked(self) -> bool:
        return self.settings.network is not None

    @property
    def renewables(self) -> tuple[Pv | Wind, ...]:
        return self.settings.renewables

    @property
    def represented(self) -> bool:
        """Whether the sweep runs on representative days, so that its winners are replayed."""
        return self.periods[0].cyclic

    @cached_property
    def peak_load_kw(self) -> float:
        return float(self.steps.load_kw.max())
