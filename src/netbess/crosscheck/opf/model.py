"""The multi-period AC optimal power flow of a window, with a schedule's discrete choices held."""

from dataclasses import replace

import numpy as np

from netbess.arrays import Bools, Floats, Ints
from netbess.audit.case import Case
from netbess.audit.devices.store import stored_kwh_of
from netbess.audit.fleet import setting
from netbess.audit.ledger import power_tolerance
from netbess.audit.network import injections
from netbess.audit.supply import sheddable_kw
from netbess.core.candidate import Candidate
from netbess.core.schedule import Schedule
from netbess.core.services import published_as
from netbess.core.window import Window
from netbess.crosscheck.opf.battery import add_battery
from netbess.crosscheck.opf.demand import add_demand_charges
from netbess.crosscheck.opf.network import Network, add_network
from netbess.crosscheck.opf.outage import add_outage
from netbess.crosscheck.opf.program import COST, Program
from netbess.crosscheck.opf.service import add_services
from netbess.crosscheck.opf.units import add_generators, add_renewables

_LOSS_FLOOR = 0.01  # of the mean absolute price
_TOKEN_PER_KWH = 1e-4  # the floor where there is no price


class Model:
    """Minimises operating cost less revenue.

    `grid_kw` is the schedule's exchange, whose sign is held where export earns more than import costs.
    `direction` is that of `add_battery`, by step and store.
    """

    def __init__(
        self, window: Window, candidate: Candidate, schedule: Schedule, grid_kw: Floats, direction: Floats
    ) -> None:
        self.window, self.schedule, self.case = window, schedule, Case(window, candidate, schedule)
        self.program = program = Program()
        site = window.site
        ratings = [*setting(site.settings.generator, "max_kw"), *setting(site.renewables, "rated_kw")]
        self._size_kw = site.peak_load_kw if site.peak_load_kw > 0 else max([*ratings, candidate.power_kw, 1])

        self.generator = add_generators(program, window, self.case.commitment)
        self.renewable = add_renewables(program, window)
        self.stores = [
            add_battery(program, self.case, n, direction[:, n]) for n in range(len(self.case.stores))
        ]
        add_outage(program, self.case, self.stores)
        self.served = self._add_shedding()
        network = add_network(program, window, self._size_kw, self.served)
        exporting = grid_kw < -power_tolerance(site.peak_load_kw)
        self._connect(network, self._extra_loss_cost(exporting))
        self.offers, calls = add_services(program, self.case, self.stores)
        for sign, called_kw in calls.items():
            self._add_call(sign, called_kw)
        self._add_reserve(self._add_grid(network, exporting))

    def _add_shedding(self) -> Ints | None:
        cost_per_kwh = self.window.site.settings.load.unserved_cost_per_kwh
        if cost_per_kwh is None:
            return None
        most_kw = sheddable_kw(self.window)
        served = self.program.variables(most_kw == 0, 1.0, 1.0, 1.0)
        self.program.add(COST, -cost_per_kwh * self.window.hours * most_kw, served)
        return served

    def _extra_loss_cost(self, exporting: Bools) -> Floats:
        """Return by step what a kW of loss is charged on top of its price, so that none is made for gain."""
        window = self.window
        floor = _LOSS_FLOOR * np.abs(window.site.steps.price_per_kwh).mean() or _TOKEN_PER_KWH
        price = np.where(exporting, window.steps.export_price_per_kwh, window.steps.price_per_kwh)
        return np.maximum(floor - price, 0) * window.hours * window.site.networked

    def _connect(self, network: Network, loss_cost: Floats) -> None:
        """Inject each device at its node, and charge for what is injected but not served."""
        program, stores = self.program, self.stores
        injected = injections(self.window, self.case.candidate, self.schedule)
        nodes = np.array([self.window.site.feeder.node_of(bus) for bus, _ in injected], np.intp)
        kw = np.column_stack(
            [self.generator[0], self.renewable[0], *(store.discharge_kw for store in stores)]
        )
        kvar = np.column_stack([self.generator[1], self.renewable[1], *(store.kvar for store in stores)])
        known = kw.shape[1]
        program.add(network.balance[:, nodes[:known]], -1, np.dstack([kw, kvar]))
        for node, store in zip(nodes[known - len(stores) : known], stores, strict=True):
            program.add(network.balance[:, node, 0], 1, store.charge_kw)
        for node, (_, kva) in zip(nodes[known:], injected[known:], strict=True):  # any other device is held
            program.add(network.balance[:, node], -np.column_stack([kva.real, kva.imag]))
        program.add(COST, loss_cost[:, None], np.column_stack([kw, network.exchange[..., 0]]))
        program.add(COST, -loss_cost, [*(store.charge_kw for store in stores), network.load_kw])

    def _add_call(self, sign: int, called_kw: Ints) -> None:
        """Flow the same schedule with the batteries called, within the same limits and at no cost."""
        program, site, count = self.program, self.window.site, len(self.window)
        network = add_network(program, self.window, self._size_kw, self.served)
        self._connect(network, np.zeros(count))
        nodes = [site.feeder.node_of(bus) for bus in self.case.candidate.buses]
        program.add(network.balance[:, nodes, 0], -sign, called_kw)
        for part, ends in enumerate(self._exchange_ranges()[: 1 + site.networked]):
            program.add(program.between(*ends, self._size_kw)[:, None], 1, network.exchange[..., part])

    def _exchange_ranges(self) -> list[tuple[Floats, Floats]]:
        """Return the least and the most kW, and kvar, that may be drawn from the grid, by step."""
        window, limits = self.window, self.window.site.limits
        imports, exports, kvar = (
            window.eased(limit) + np.zeros(len(window))
            for limit in ("max_import_kw", "max_export_kw", "grid.min_power_factor")
        )
        return [
            (-limits.max_export_kw - exports, limits.max_import_kw + imports),
            (limits.grid_kvar[0] - kvar, limits.grid_kvar[1] + kvar),
        ]

    def _add_grid(self, network: Network, exporting: Bools) -> Ints:
        program, window, size_kw = self.program, self.window, self._size_kw
        steps, ((least_kw, most_kw), kvar) = window.steps, self._exchange_ranges()
        spread = steps.price_per_kwh - steps.export_price_per_kwh
        exports, imports = (spread < 0) & exporting, (spread < 0) & ~exporting
        grid_kw = program.variables(
            np.where(imports, 0, least_kw),
            np.where(exports, 0, most_kw),
            size_kw,
            0,
        )
        total = program.between(0, 0, np.full(len(window), size_kw))
        program.add(total, -1, grid_kw)
        program.add(total[:, None], 1, network.exchange[..., 0])
        least_kvar, most_kvar = (end[:, None] for end in kvar)
        rows = program.between(least_kvar, most_kvar, size_kw, window.site.networked)
        program.add(rows, 1, network.exchange[..., 1])

        price = np.where(exports, steps.export_price_per_kwh, steps.price_per_kwh)
        program.add(COST, window.hours * price, grid_kw)
        program.add(COST, -window.hours * steps.price_per_kwh, network.load_kw)
        cheaper = np.flatnonzero(spread > 0)
        export_kw = program.variables(0, np.inf, np.full(len(cheaper), size_kw))
        program.add(
            program.between(0, np.inf, np.full(len(cheaper), size_kw)), 1, [export_kw, grid_kw[cheaper]]
        )
        program.add(COST, (window.hours * spread)[cheaper], export_kw)
        add_demand_charges(program, window, grid_kw, size_kw)
        return grid_kw

    def _add_reserve(self, grid_kw: Ints) -> None:
        site = self.window.site
        needed_kw = site.settings.reserve.load_fraction * self.window.steps.load_kw
        from_grid = site.settings.grid is not None and site.settings.grid.provides_reserve
        least_kw = needed_kw - (site.limits.max_import_kw if from_grid else 0)
        held = np.column_stack([self.generator[2], *(store.reserve_kw for store in self.stores)])
        for per_import_kw in (0.0, -1.0) if from_grid else (0.0,):  # export frees no more than all capacity
            rows = self.program.between(least_kw, np.inf, self._size_kw, needed_kw > 0)
            self.program.add(rows[:, None], 1, held)
            self.program.add(rows, per_import_kw, grid_kw)

    def solve(self) -> tuple[Schedule, Floats]:
        """Return the optimum, and the kWh (step, store) wasted by charging and discharging at once."""
        x, window = self.program.solve(), self.window

        def by_store(name: str, rows: int = len(window)) -> Floats:
            return np.array([x[getattr(store, name)] for store in self.stores]).reshape(-1, rows).T

        charge_kw, discharge_kw = by_store("charge_kw"), by_store("discharge_kw")
        kw, start_kwh = discharge_kw - charge_kw, by_store("start_kwh", len(window.periods))
        stored_kwh, wasted_kwh = np.zeros(kw.shape), np.minimum(charge_kw, discharge_kw) * window.site.step_h
        for number, store in enumerate(self.case.stores):
            stored_kwh[:, number] = stored_kwh_of(window, store, kw[:, number], start_kwh[:, number])
            wasted_kwh[:, number] *= (
                1 / store.operation.discharge_efficiency - store.operation.charge_efficiency
            )
        optimum = replace(
            self.schedule,
            generator_kw=x[self.generator[0]],
            generator_kvar=x[self.generator[1]],
            generator_reserve_kw=x[self.generator[2]],
            renewable_kw=x[self.renewable[0]],
            renewable_kvar=x[self.renewable[1]],
            store_kw=kw,
            store_kvar=by_store("kvar"),
            store_reserve_kw=by_store("reserve_kw"),
            stored_kwh=stored_kwh,
            start_kwh=start_kwh,
            published={
                **self.schedule.published,
                **{published_as(n): x[kw] for n, kw in enumerate(self.offers)},
            },
            unserved_kw=sheddable_kw(window) * (0 if self.served is None else 1 - x[self.served]),
        )
        return optimum, wasted_kwh
