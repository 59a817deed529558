"""The most that a year could earn on any network, from one schedule that ignores the limits.

Without limits, two networks differ only in what they lose. So the best schedule on one of them, flowed on
the other, bounds the best there: no other schedule can gain more than the loss that it could shift.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netbess.arrays import Complexes, Floats
from netbess.audit.audit import audit
from netbess.audit.costs import per_day
from netbess.audit.demand import demand_cost_per_day
from netbess.audit.network import flows
from netbess.cache import cached_for_run
from netbess.core.candidate import stores_of
from netbess.core.outcome import Outcome
from netbess.core.site import Site
from netbess.core.window import Window
from netbess.dispatch.formulation.limits import network_limits
from netbess.dispatch.formulation.prices import money_unit
from netbess.feeder.impedance import impedance_of
from netbess.feeder.model import BusId
from netbess.feeder.sensitivity import Sensitivity
from netbess.feeder.upgrades import without_ratings

_SAFETY = 2.0  # on the loss that another schedule could shift, which is worked out to the second order
_TAP_SHARE = 0.03  # of the loss, which another schedule may change by leaving a tap a step or two away
_RIDGE = 1e-9  # of the highest resistance: two units at one bus have none between them
_MOST_KEPT_CELLS = 5000  # steps × ports


def has_sure_ceilings(site: Site) -> bool:
    """Otherwise they are estimates: on an island a kW of loss may start a unit, and a rule seeks no best.

    What `extend` adds may put any price on loss, and inverters' curves give the loss corners.
    """
    optimal = site.settings.dispatch.strategy == "optimal"
    return site.settings.grid is not None and optimal and site.extend is None and not site.feeder.inverters


@cached_for_run(maxsize=128)
def unlimited(site: Site) -> Site:
    """Return the site with no limit on its network or its grid."""
    limits, inf = site.limits, math.inf
    exchange = inf if site.settings.grid else 0.0
    return replace(
        site,
        feeder=without_ratings(site.feeder, np.arange(len(limits.max_branch_kva))),
        limits=replace(
            limits,
            min_vm_pu=np.full(limits.min_vm_pu.shape, -inf),
            max_vm_pu=np.full(limits.max_vm_pu.shape, inf),
            max_branch_kva=np.full(limits.max_branch_kva.shape, inf),
            max_angle_degree=inf,
            max_import_kw=exchange,
            max_export_kw=exchange,
            max_grid_kvar=exchange,
            saved_kvar=(-inf, inf),
            max_unbalance=None,
        ),
    )


def _window_of(site: Site) -> Window:
    """A short window is kept, since laying out its demand takes longer than flowing it."""
    cells = sum(period.stop - period.start for period in site.periods) * site.feeder.port_count
    return _kept_window(site) if cells <= _MOST_KEPT_CELLS else Window(site, site.periods)


@cached_for_run(maxsize=128)
def _kept_window(site: Site) -> Window:
    return Window(site, site.periods)


@dataclass(frozen=True, eq=False)
class _Flowed:
    """The schedule on one network. Axes are (step, unit)."""

    grid_kw: Floats
    load_kw: Floats
    loss_kw: Floats
    gradient: Complexes  # of the loss
    vm_pu: Floats
    resistance: Floats  # (unit, unit): of the lines that their currents share, at 1 pu
    within_limits: bool

    @property
    def own_resistance(self) -> Floats:
        """The loss's curvature by each unit's power."""
        return np.asarray(np.diag(self.resistance) / self.vm_pu**2)

    def most_gained_kw(self, slope: Complexes) -> Floats:
        """Return, by step, the top of a gain that has this slope and is bent down by the loss."""
        ridge = _RIDGE * (np.abs(self.resistance).max() or 1.0)
        values, vectors = np.linalg.eigh(self.resistance)
        along = np.abs((slope * self.vm_pu) @ vectors) ** 2
        return np.asarray((along / (4 * np.maximum(values, ridge))).sum(axis=1))


class Ceiling:
    """`free` is the optimum of `unlimited(site)`."""

    def __init__(self, site: Site, free: Outcome) -> None:
        assert free.schedule is not None and free.figures is not None
        self._site, self._free, self._schedule = site, free, free.schedule
        self._benefit = free.figures.market_benefit_per_day
        self._window = _window_of(site)

    def on(self, site: Site) -> float:
        """Return what the market benefit of the same year can't exceed on another network."""
        if site is self._site:
            return self._benefit
        old, new, window = self._own, self._flowed(site), self._window
        if old is None or new is None:
            return math.inf
        _, down_kw, up_kw, kvar = self._room
        slope = old.gradient - new.gradient
        shifted_kw = np.maximum(slope.real * up_kw, -slope.real * down_kw) + np.abs(slope.imag) * kvar
        reach_kva = np.hypot(np.maximum(up_kw, down_kw), kvar)
        bent = np.sqrt(np.abs(old.own_resistance - new.own_resistance)) * reach_kva
        other_kw = _SAFETY * (shifted_kw.sum(axis=1) + bent.sum(axis=1) ** 2)
        other_kw += _TAP_SHARE * site.feeder.moving * np.abs(old.loss_kw)
        saved_kw, price = old.grid_kw - new.grid_kw, window.steps.price_per_kwh
        if site.settings.grid is None:
            dearest_per_kwh = money_unit(window) / float(window.hours.mean())
            return self._benefit + dearest_per_kwh * per_day(window, np.abs(saved_kw) + other_kw)
        peaks = demand_cost_per_day(window, saved_kw + other_kw)  # no peak falls by more than the most saved
        may_export = np.minimum(old.grid_kw, new.grid_kw) < _SAFETY * up_kw.sum(axis=1)
        prices = np.array([price, np.where(may_export, window.steps.export_price_per_kwh, price)])
        if self._is_convex:
            curved_kw = _SAFETY * new.most_gained_kw(np.where(kvar > 0, slope, slope.real))
            other_kw = np.where(prices[0] == prices[1], np.minimum(other_kw, curved_kw), other_kw)
        per_h = (prices * saved_kw + np.abs(prices) * other_kw).max(axis=0)
        return self._benefit + per_day(window, per_h + price * (new.load_kw - old.load_kw)) + peaks

    @cached_property
    def _is_convex(self) -> bool:
        """Whether every move from the free optimum costs at least the loss that its own current causes."""
        site, steps = self._site, self._window.steps
        plain = has_sure_ceilings(site) and not (site.settings.generator or site.feeder.moving)
        sold, bought = steps.export_price_per_kwh, steps.price_per_kwh
        return plain and bool(self._room[0]) and bool(((sold >= 0) & (sold <= bought) & (bought > 0)).all())

    def reached(self, site: Site) -> Outcome | None:
        """Return the free optimum as the site's own, if it is on the same network and keeps to the limits."""
        if site is not self._site or not (self._own and self._own.within_limits):
            return None
        figures = audit(self._window, self._free.candidate, self._schedule).figures
        return None if figures.violations else replace(self._free, figures=figures)

    @cached_property
    def _room(self) -> tuple[list[BusId | None], Floats, Floats, Floats]:
        """Each unit's bus, and by how much its kW could fall and rise, and its kvar move, (step, unit)."""
        settings, schedule, count = self._site.settings, self._schedule, len(self._window)
        units = [
            (unit.bus, 0, unit.max_kw, unit.max_kw * math.tan(math.acos(unit.min_power_factor)))
            for unit in settings.generator
        ]
        ranges = [[np.full(count, end) for end in ends] for _, *ends in units]
        for plant, kw in zip(self._site.renewables, self._window.steps.available_kw.T, strict=True):
            ranges.append(
                [0 * kw, kw, np.full(count, plant.rated_kw * math.tan(math.acos(plant.min_power_factor)))]
            )
        stores = stores_of(settings, self._free.candidate)
        for store in stores:
            kva = store.operation.reactive_support * store.operation.inverter_kva_per_kw
            ranges.append([np.full(count, share * store.power_kw) for share in (-1, 1, kva)])
        least_kw, most_kw, most_kvar = np.reshape(ranges, (-1, 3, count)).transpose(1, 2, 0)
        kw = np.hstack([schedule.generator_kw, schedule.renewable_kw, schedule.store_kw])
        kvar = np.hstack([schedule.generator_kvar, schedule.renewable_kvar, schedule.store_kvar])
        buses = [unit.bus for unit in (*settings.generator, *self._site.renewables)]
        return (
            [*buses, *(store.bus for store in stores)],
            kw - least_kw,
            most_kw - kw,
            most_kvar + np.abs(kvar),
        )

    @cached_property
    def _own(self) -> _Flowed | None:
        return self._flowed(self._site)

    def _flowed(self, site: Site) -> _Flowed | None:
        feeder, limits, parts, within = site.feeder, site.limits, [], site is self._site
        units = feeder.outlets(self._room[0])
        for steps, flow in flows(Window(site, site.periods), self._free.candidate, self._schedule):
            if not flow.converged.all():
                return None
            gradient = Sensitivity(flow).loss_gradient() if len(units.ports) else flow.voltage
            figures = flow.grid_kva, flow.load_kva.real, flow.loss_kw
            parts.append((*figures, units.mean(gradient), units.mean(flow.vm_pu)))
            within = within and all(
                limit.excess(flow).max() <= 0 for limit in network_limits(self._window, steps)
            )
        grid_kva, load_kw, loss_kw, gradient, vm_pu = map(np.concatenate, zip(*parts, strict=True))
        if site.settings.grid:
            kw, kvar = grid_kva.real, grid_kva.imag
            within &= -limits.max_export_kw <= kw.min() <= kw.max() <= limits.max_import_kw
            within &= limits.grid_kvar[0] <= kvar.min() <= kvar.max() <= limits.grid_kvar[1]
        impedance = impedance_of(feeder)
        currents = impedance.unit_currents(units)
        shared = (np.conj(currents) @ impedance.times(currents).T).real if len(currents) else np.zeros((0, 0))
        return _Flowed(
            grid_kva.real, load_kw, loss_kw, gradient, vm_pu, (shared + shared.T) / 2, bool(within)
        )
