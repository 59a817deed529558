"""Notes on a study that is valid, but may not be what its author meant."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from netbess.arrays import Floats
from netbess.core.site import Site
from netbess.feeder.impedance import impedance_of
from netbess.schema.battery import Operation, Storage
from netbess.study.assemble.incomes import advise_on_outage
from netbess.study.assemble.limits import kvar_per_kw
from netbess.study.assemble.sizes import Size, named
from netbess.study.problems import Place, Problems
from netbess.study.rules.across_tables import each_store

Note = Callable[[Place, str], None]  # takes a key of a battery's table


def advise(site: Site, load_kvar: Floats, problems: Problems) -> None:
    """Record the notes that need the whole resolved site."""
    if site.settings.grid:
        _export_price(site, problems)
    else:
        problems.note((), "there is no [grid], so the site is an island")
        _reactive_supply(site, load_kvar, problems)
    advise_on_outage(site, problems)
    for place, store in each_store(site.settings):
        sizes = [(store.energy_kwh, store.power_kw)] if isinstance(store, Storage) else site.battery_sizes
        for advice in (_free_energy, _final_charge, _fixed_cycle):
            advice(store, sizes, site, partial(_note, problems, place))
    if site.settings.battery and site.settings.battery.outlay(1, 1) == 0:
        problems.note(("battery",), "it has no costs, so any gain makes it pay")


def _note(problems: Problems, table: Place, key: Place, message: str) -> None:
    problems.note((*table, *key), message)


def _export_price(site: Site, problems: Problems) -> None:
    above = site.steps.export_price_per_kwh > site.steps.price_per_kwh
    if above.any():
        problems.note(
            ("grid", "export_price_per_kwh"),
            f"is above the import price in {above.sum():,} of {len(above):,} steps, first at "
            f"{site.steps.label[above.argmax()]}; the site never buys and sells in the same step",
        )


def _reactive_supply(site: Site, load_kvar: Floats, problems: Problems) -> None:
    settings = site.settings
    if len(site.feeder.held_nodes):  # a generator of the file makes whatever kvar its voltage needs
        return
    supply = site.steps.available_kw @ np.array([kvar_per_kw(p.min_power_factor) for p in site.renewables])
    feeder, shunts = site.feeder, site.feeder.admittance.sum().imag
    if feeder.wiring:
        shunts = -impedance_of(feeder).no_load_kva.imag
    supply = supply + feeder.injections.kva.imag.sum() + shunts
    for unit in settings.generator:
        by_factor = unit.max_kw * kvar_per_kw(unit.min_power_factor)
        supply += max(0, by_factor if unit.max_kvar is None else min(by_factor, unit.max_kvar))
    supply += sum(one.inverter_kva_per_kw * one.power_kw for one in settings.storage if one.reactive_support)
    worst = int(np.argmax(load_kvar - supply))
    if load_kvar[worst] > max(supply[worst], 0):
        helped = settings.battery and settings.battery.reactive_support
        problems.note(
            (),
            f"on an island the units must supply the reactive load: {load_kvar[worst]:,.0f} kvar at "
            f"{site.steps.label[worst]}, but they can make {supply[worst]:,.0f} at most"
            f"{' without a battery' if helped else ''}; "
            "lower their min_power_factor, which is 1 unless given",
        )


def _free_energy(battery: Operation, sizes: Sequence[Size], site: Site, note: Note) -> None:
    ends = [(battery.start_kwh(kwh), battery.end_kwh(kwh)) for kwh, _ in sizes]
    if not site.represented and any(start is not None and end < start for start, end in ends):
        note(
            (),
            "it may end with less charge than it starts with; that energy is free, and flatters the battery",
        )


def _final_charge(battery: Operation, sizes: Sequence[Size], site: Site, note: Note) -> None:
    if site.represented:
        return
    steps = site.periods[0].stop - site.periods[0].start
    kept = (1 - battery.self_discharge_per_h) ** site.step_h
    charging_h = site.step_h * (steps if kept == 1 else (1 - kept**steps) / (1 - kept))

    def reaches(kwh: float, kw: float) -> bool:
        start, end = battery.start_kwh(kwh), battery.end_kwh(kwh)
        kw = kw if battery.max_charge_kw is None else min(kw, battery.max_charge_kw)
        gained = charging_h * battery.charge_efficiency * kw
        return start is None or end is None or start * kept**steps + gained >= end - 1e-6

    if short := [size for size in sizes if not reaches(*size)]:
        note(
            ("final_soc" if battery.final_kwh is None else "final_kwh",),
            f"can't be reached within the power limit, even by charging throughout, for {named(short)}",
        )


def _fixed_cycle(battery: Operation, sizes: Sequence[Size], site: Site, note: Note) -> None:
    if not (cycle := battery.cycle):
        return
    peak = battery.cycle_shapes(site.step_h)[1].max()

    def runs(kwh: float, kw: float) -> bool:
        usable = battery.highest_kwh(kwh) - battery.lowest_kwh(kwh)
        needs = (cycle.charge_h * kw * battery.charge_efficiency, kw, peak * kw)
        limits = (usable, battery.max_charge_kw, battery.max_discharge_kw)
        return all(limit is None or need <= limit + 1e-6 for need, limit in zip(needs, limits, strict=True))

    if idle := [size for size in sizes if not runs(*size)]:
        note(("cycle",), f"a whole cycle exceeds the usable energy or a power limit of {named(idle)}")
